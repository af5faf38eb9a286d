"""Physical constants, and the type of a dimension."""

import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

SPEED_OF_LIGHT = 299_792_458.0
FREE_SPACE_IMPEDANCE = 376.730313412

Scalar = float | Array


def wavenumber(frequency: ArrayLike) -> Array:
    """Free-space wavenumber in rad/m."""
    return 2 * math.pi / SPEED_OF_LIGHT * jnp.asarray(frequency)
