"""Slots on endless guides, all driven alike.

Galerkin's method on the slot's field, with the edge singularity built in, takes the place of the
mode matching of Foglia Manzillo (2017), section 3.1.1. The slots are endless along y and the metal
is perfect; otherwise the solution is full-wave. Outside its `coverage` it gives NaN.
"""

import dataclasses
import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.layers.parts import Layers, has_sheets, is_anisotropic
from ctsjax.layers.solved import at_scan
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.lanes import concatenate, diagonal, map_lanes
from ctsjax.numerics.linalg import solve
from ctsjax.numerics.openings import Basis, Opening, project
from ctsjax.numerics.quadrature import tail_weights
from ctsjax.numerics.special import squared_magnitude
from ctsjax.slots import guide
from ctsjax.slots.coupling import coupling, harmonics
from ctsjax.slots.parts import Aperture, Slots, guide_wavenumber
from ctsjax.slots.spectrum import families, functions, outer_reaction


def slowest_permittivity(layers: Layers) -> list[Scalar]:
    """The largest of these bounds (k/k₀)² of the guided waves that the slots can excite."""
    return [1.0, *(layer.guided_permittivity for layer in layers)]


def coverage(slots: Slots, layers: Layers, k0: Array, v: Array, accuracy: Accuracy) -> Array:
    """Return one where `accuracy` covers these slots, and NaN elsewhere."""
    per_wavelength = k0 / (2 * math.pi)
    covered = (
        (per_wavelength * slots.period <= accuracy.period_size)
        & (jnp.array(slowest_permittivity(layers)).max() <= accuracy.slowest_index**2)
        & (per_wavelength * slots.width * jnp.sqrt(slots.eps_r) <= accuracy.guide_size)
        & (slots.period <= accuracy.period_ratio * slots.width)
        & (slots.width <= slots.period + 1e-9)
    )
    # A sheet on the plate itself would change the edge fields that the basis assumes.
    covered &= not has_sheets(layers[:1])
    if accuracy.scalar:
        hollow = jnp.asarray(slots.eps_r == 1) & (not layers)
        hollow &= slots.loss_tangent is None
        covered &= (hollow | (v == 0)) & (not is_anisotropic(layers))
    return nan_unless(covered)


def lanes_for(unknowns: int) -> int:
    """Return how many systems of this size to hold at once."""
    return max(1, min(32, 400_000 // unknowns**2))


def to_aperture(s11: Array, fluxes: Array, size: int, power: Array, delivered: Array) -> Aperture:
    """Split a solution into its families, and scale it from `power` incident to one."""
    amplitudes = fluxes / jnp.sqrt(power)
    return Aperture(s11, amplitudes[:, :size], amplitudes[:, size:], delivered)


def _drive(
    slots: Slots, outer: Array, basis: Basis, k0: Array, v: Array, accuracy: Accuracy
) -> Aperture:
    """Close `outer` on endless guides that each bring H_y = 1."""
    count = slots.count or 1
    kt = guide_wavenumber(slots, k0, v)
    size = kt * slots.width
    opening = Opening(0.0, 1.0, basis.slot())
    inner = guide.endless_guide(opening, basis, size)
    if not accuracy.scalar:
        cross = guide.cross_reaction(*project(opening, basis), guide.mode_decay(size, basis.modes))
        inner = diagonal(inner, guide.cross_scale(slots, v) * cross)
    drive = jnp.zeros((count, len(inner), k0.size)).at[:, 0].set(-2.0)
    fluxes = solve(outer + guide.repeat(inner, count), drive.reshape(-1, k0.size))
    fluxes = fluxes.reshape(drive.shape)
    reflections = -1 - fluxes[:, 0] / (1j * size)
    accepted = 1 - squared_magnitude(reflections).mean(axis=0)
    power = count * slots.width * kt**3 / k0
    return to_aperture(reflections.mean(axis=0), fluxes, basis.size, power, accepted)


def unit_cell(
    slots: Slots, layers: Layers, k0: Array, u: Array, v: Array, accuracy: Accuracy
) -> Aperture:
    """Solve one slot of the infinite array, at any size. k₀, u and v may be complex."""
    basis = Basis.choose(accuracy.pick(6, 12, draft=4), accuracy)
    family, _ = families(basis.size, accuracy.scalar)
    kinds = np.unique(family)
    last = harmonics(accuracy)
    order = np.arange(-last, last + 1)[:, None]
    weights = tail_weights(np.abs(order) / (last + 0.5)) / slots.period

    kx = k0 * u + 2 * math.pi * order / slots.period
    tests, sources = functions(slots, basis.size, accuracy.scalar, kx)
    reaction = outer_reaction(slots, at_scan(layers, k0, u, v), kinds, k0, kx / k0, v) * weights
    rows = [
        jnp.einsum("imf,jmf->ijf", tests[family == kind], reaction[kind, family] * sources)
        for kind in kinds
    ]
    return _drive(dataclasses.replace(slots, count=None), concatenate(rows), basis, k0, v, accuracy)


def infinite_array(
    slots: Slots, layers: Layers, k0: Array, u: Array, v: Array, accuracy: Accuracy
) -> Aperture:
    """Solve one slot of the infinite array, scanned to the direction cosines (u, v)."""

    def solved(k0: Array, u: Array, v: Array) -> Aperture:
        covered = k0 * coverage(slots, layers, k0, v, accuracy)
        return unit_cell(slots, layers, covered, u, v, accuracy)

    return map_lanes(solved, k0, u, v, size=32)


def slot_reaction(slots: Slots, s11: Array, k0: Array, v: Array) -> Array:
    """Return the reaction that a slot's net flux sees in an infinite array, from its S11."""
    return 2 / (1j * guide_wavenumber(slots, k0, v) * slots.width * (1 + s11))


def finite_array(slots: Slots, layers: Layers, k0: Array, v: Array, accuracy: Accuracy) -> Aperture:
    """Solve the finite array with no feed, scanned to v in the H-plane. S11 is the slots' mean."""
    assert slots.count is not None
    basis = Basis.choose(accuracy.pick(4, 7), accuracy)
    blocks = coupling(slots, layers, slots.count, basis.size, accuracy)
    numbers = np.arange(slots.count)

    def solved(k0: Array, v: Array) -> Aperture:
        mutual = blocks(k0, v) * coverage(slots, layers, k0, v, accuracy)
        outer = jnp.swapaxes(mutual[numbers - numbers[:, None] + numbers[-1]], 1, 2)
        outer = outer.reshape(numbers.size * mutual.shape[1], -1, k0.size)
        return _drive(slots, outer, basis, k0, v, accuracy)

    return map_lanes(solved, k0, v, size=lanes_for(2 * basis.size * slots.count))
