"""Closes a feed of either kind on the finite array, with its layers.

The unknowns are the fluxes through the feed's input and through the slots. Galerkin's method makes
H continuous across each opening, so the reactions of the feed and of the space above add up to one
matrix. It replaces the joint analysis of Foglia Manzillo (2017), section 4.4, and holds for guides
that are endless along y. Beyond the sizes that `Accuracy` covers, the result is NaN.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.feed.network import TwoPort, whole
from ctsjax.feed.rectangles import Expansion
from ctsjax.layers.parts import Layers
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.lanes import block, diagonal, map_lanes
from ctsjax.numerics.linalg import solve
from ctsjax.numerics.metal import Metal, wall_constant
from ctsjax.numerics.picks import Picks
from ctsjax.slots import guide
from ctsjax.slots.arrays import coverage, lanes_for, to_aperture
from ctsjax.slots.coupling import coupling
from ctsjax.slots.parts import Aperture, Slots, guide_wavenumber
from ctsjax.slots.spectrum import families


class Interior(NamedTuple):
    """A feed as its slots see it.

    Attributes:
        reaction: Gives the feed's reaction from k_t and the walls' constant. Its entry holds the
            endless input guide, whose net flux is the first unknown, and its exit holds `size`
            functions for each slot in `numbers`.
        cross: Gives the reaction of the E_y family from k_t, for one slot or for each.
        numbers: The slots, counted from the left. With only the right half, the field is even.
        mirrored: Says which of those slots have their functions turned over.
        gap: The gap of the input guide.
        lead: How far before the input its port lies.
    """

    reaction: Callable[[Array, Array | None], TwoPort]
    cross: Callable[[Array], Array]
    expansion: Expansion
    size: int
    numbers: np.ndarray
    mirrored: np.ndarray
    gap: Array
    lead: Array


def walls(metal: Metal | None, permittivity: Array, k0: Array) -> Array | None:
    """Return the walls' constant, or None where nothing has loss and real arithmetic will do."""
    lossless = metal is None and not jnp.iscomplexobj(permittivity)
    return None if lossless else wall_constant(metal, permittivity, k0)


class _Unknowns(NamedTuple):
    """For each unknown on the slots: its slot, its function, and its sign in the feed's frame."""

    slot: np.ndarray
    function: np.ndarray
    sign: np.ndarray


def _slot_unknowns(interior: Interior, family: np.ndarray, mirror: np.ndarray) -> _Unknowns:
    """List the slots' E_x functions in the feed's order, and then their E_y functions."""
    order = np.argsort(np.tile(family, interior.numbers.size), kind="stable")
    position, function = np.divmod(order, family.size)
    sign = np.where(interior.mirrored[position], mirror[function], 1.0)
    return _Unknowns(interior.numbers[position], function, sign)


def _outer_matrix(mutual: Array, tests: _Unknowns, sources: list[_Unknowns]) -> Array:
    """Gather the blocks of `coupling` into a matrix (test, source, lane), summed over `sources`."""
    own_block = len(mutual) // 2
    index, weight = [], []
    for source in sources:
        distance = source.slot - tests.slot[:, None]
        place = (own_block + distance, tests.function[:, None], source.function)
        index.append(np.ravel_multi_index(place, mutual.shape[:3]).ravel())
        weight.append(np.outer(tests.sign, source.sign).ravel())
    rows = mutual.reshape(-1, mutual.shape[-1])
    picks = Picks(np.array(index), np.array(weight), len(rows))
    return picks(rows).reshape(tests.slot.size, tests.slot.size, -1)


def close(
    interior: Interior,
    slots: Slots,
    layers: Layers,
    metal: Metal | None,
    k0: Array,
    v: Array,
    accuracy: Accuracy,
    load: Array | None = None,
) -> Aperture:
    """Solve the feed, the slots and the layers together, scanned to v in the H-plane.

    A `load` is added to each slot's own reaction on its net flux.
    """
    count = slots.count or 1
    size, numbers = interior.size, interior.numbers
    solved_share = numbers.size / count
    blocks = coupling(slots, layers, count, size, accuracy)

    # Mirroring a slot turns over its odd functions and, against E_x, its E_y.
    family, parity = families(size, accuracy.scalar)
    mirror = parity * (-1.0) ** family
    unknowns = _slot_unknowns(interior, family, mirror)
    slot, function, sign = unknowns.slot, unknowns.function, unknowns.sign
    sources = [unknowns]
    if solved_share < 1:
        # Each slot's image in the left half radiates too.
        sources.append(_Unknowns(count - 1 - slot, function, sign * mirror[function]))

    def solved(k0: Array, v: Array, load: Array | None) -> Aperture:
        kt = guide_wavenumber(slots, k0, v)
        feed = interior.reaction(kt, walls(metal, slots.permittivity, k0))
        if not accuracy.scalar:
            cross = guide.cross_scale(slots, v) * interior.cross(kt)[: size - 1, : size - 1]
            cross = guide.repeat(cross, numbers.size)
            link = block([[feed.link, jnp.zeros((len(feed.link), *cross.shape[1:]))]])
            feed = TwoPort(feed.entry, link, diagonal(feed.exit, cross))
        outer = _outer_matrix(blocks(k0, v), unknowns, sources)
        if load is not None:
            outer += np.diag(function == 0)[..., None] * load
        matrix = whole(feed._replace(exit=feed.exit + outer))
        fluxes = solve(matrix, jnp.zeros(matrix.shape[1:]).at[0].set(-2 * solved_share))
        fluxes *= coverage(slots, layers, k0, v, accuracy)
        fluxes *= nan_unless(kt.real**2 <= interior.expansion.limit)

        advance = jnp.exp(1j * kt * interior.lead)
        s11 = (-1 - fluxes[0] / (1j * kt * interior.gap)) * advance**2
        fluxes = fluxes[len(feed.entry) :] * advance
        leaving = (fluxes.conj() * (outer * fluxes).sum(axis=1)).sum(axis=0) * kt**2
        delivered = -leaving.imag / (solved_share * interior.gap * jnp.abs(kt) ** 3)

        fluxes = (fluxes * sign[:, None])[np.lexsort((function, slot))]
        fluxes = fluxes.reshape(numbers.size, family.size, -1)
        if solved_share < 1:
            fluxes = jnp.concatenate([fluxes[::-1] * mirror[:, None], fluxes])
        return to_aperture(s11, fluxes, size, interior.gap * kt**3 / k0, delivered)

    return map_lanes(solved, k0, v, load, size=lanes_for(slot.size + size))
