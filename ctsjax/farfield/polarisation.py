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


def right_share(field: Field, u: Array, v: Array) -> Array:
    """The share of the power toward (u, v) that is right-hand circular (IEEE, exp(+jωt)).

    The components are those of Ludwig's third definition, which are regular at broadside.
    """
    cosine = jnp.sqrt(1 - u * u - v * v)
    radial = (u * field[0] + v * field[1]) / (cosine * (1 + cosine))
    first = field[0] + u * radial
    second = field[1] + v * radial
    right, left = (squared_magnitude(first + sign * 1j * second) for sign in (1, -1))
    return (right + 1e-300) / (right + left + 2e-300)


def axial_ratio_db(share: Array) -> Array:
    """Return the axial ratio from the share of power in either hand. A linear wave has 100 dB."""
    right, left = jnp.sqrt(share + 1e-30), jnp.sqrt(1 - share + 1e-30)
    return -2 * decibels(jnp.maximum(jnp.abs(right - left) / (right + left), 1e-5))


def wave_figures(power: Array, field: Field, u: Array, v: Array) -> dict[str, Array]:
    """The loss and the polarisation of a wave that carries that share of the incident power."""
    share = right_share(field, u, v)
    return {
        "insertion_loss_db": -decibels(power),
        "axial_ratio_db": axial_ratio_db(share),
        "right_share": share,
    }
