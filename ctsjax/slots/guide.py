"""The guide below a slot, or below the feed's input, as its opening sees it."""

import math

import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex

from ctsjax.numerics.openings import Basis, Opening, project, static_modes
from ctsjax.numerics.special import decay, reciprocal
from ctsjax.slots.parts import Slots


def mode_decay(size: Array, modes: int) -> Complex[Array, "modes lanes"]:
    """Return γ·W of each mode in a guide of electrical `size` k_t·W."""
    return decay((math.pi * jnp.arange(modes)[:, None]) ** 2 - size**2)


def modal_sum(left: Array, right: Array, factors: Array) -> Array:
    """Sum leftₘ·rightₘᵀ·factorₘ over the modes, lane by lane."""
    return (left[:, None] * right) @ factors


def repeat(matrix: Array, count: int) -> Array:
    """Put `count` copies along a diagonal or, given four axes, the blocks on the third."""
    blocks = matrix[:, None] if matrix.ndim == 3 else jnp.moveaxis(matrix, 2, 0)[:, :, None]
    copies = jnp.eye(count)[:, None, :, None, None] * blocks
    return copies.reshape(count * len(matrix), count * len(matrix), -1)


def endless_guide(opening: Opening, basis: Basis, size: Array) -> Complex[Array, "b b lanes"]:
    """Return the reaction of the E_x family in an endless guide of electrical `size`."""
    overlap, static = project(opening, basis)
    factors = reciprocal(mode_decay(size, basis.modes)) - static_modes(basis.modes)[:, None]
    return static[..., None] + modal_sum(overlap, overlap, factors)


def cross_reaction(overlap: Array, static: Array, admittance: Array) -> Array:
    """Reaction of the E_y family, given each sine mode's −(∂E_y/∂z)·W/E_y as `admittance`.

    An E_y function is the integral of an E_x function without net flux, so its overlap with a
    sine is that function's overlap with the cosine, over mπ.
    """
    share = static_modes(overlap.shape[1])[:, None]
    factors = share * (share * admittance - 1)
    return static[1:, 1:, None] + modal_sum(overlap[1:], overlap[1:], factors)


def cross_scale(slots: Slots, v: Array) -> Array:
    """Return the factor that brings `cross_reaction` to the scale of `outer_reaction`."""
    return -slots.permittivity / (slots.permittivity - v * v) ** 2
