"""A plane wave leaving toward +z, described by its tangential field (E_x, E_y)."""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex

from ctsjax.numerics.special import decibels, squared_magnitude

Field = Complex[Array, "2 *lanes"]


def intensity(field: Field, u: Array, v: Array) -> Array:
    """cos²θ·|E|², toward the direction cosines (u, v): an aperture's radiation intensity."""
    normal = squared_magnitude(u * field[0] + v * field[1])
    return (1 - u * u - v * v) * squared_magnitude(field).sum(axis=0) + normal


def right_share(field: Field, theta: Array, phi: Array) -> Array:
    """The share of the power that is right-hand circular (IEEE, exp(+jωt))."""
    e_theta = (field[0] * jnp.cos(phi) + field[1] * jnp.sin(phi)) / jnp.cos(theta)
    e_phi = field[1] * jnp.cos(phi) - field[0] * jnp.sin(phi)
    right, left = (squared_magnitude(e_theta + sign * 1j * e_phi) for sign in (1, -1))
    return (right + 1e-300) / (right + left + 2e-300)


def axial_ratio_db(share: Array) -> Array:
    """From the share of the power in either hand. A linear wave gives 100 dB."""
    right, left = jnp.sqrt(share + 1e-30), jnp.sqrt(1 - share + 1e-30)
    return -2 * decibels(jnp.maximum(jnp.abs(right - left) / (right + left), 1e-5))
