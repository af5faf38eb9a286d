"""Closes a feed of either kind on the finite array, with its layers."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.feed.network import TwoPort
from ctsjax.feed.rectangles import Expansion
from ctsjax.layers.parts import Layers
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.lanes import block, diagonal, map_lanes, transpose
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
        reaction: Of k_t and the walls' constant. Its entry holds the endless input guide, whose net
            flux is the first unknown, and its exit `size` functions for each slot in `numbers`.
        cross: Of k_t: the reaction of the E_y family, for one slot or for each.
        numbers: The slots from the left. If they are only the right half, the field is even.
        mirrored: Which of them have their functions turned over.
        gap: Of the input guide.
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
    """The walls' constant, or None where nothing has loss and real arithmetic will do."""
    lossless = metal is None and not jnp.iscomplexobj(permittivity)
    return None if lossless else wall_constant(metal, permittivity, k0)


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
    count, (*_, size, numbers, mirrored, gap, lead) = slots.count or 1, interior
    share = numbers.size / count
    blocks = coupling(slots, layers, count, size, accuracy)

    # The unknowns are the feed's, the slots' E_x in the feed's order, then their E_y. Mirroring
    # a slot turns over its odd functions and, against E_x, its E_y.
    family, parity = families(size, accuracy.scalar)
    mirror = parity * (-1.0) ** family
    order = np.argsort(np.tile(family, numbers.size), kind="stable")
    position, function = np.divmod(order, family.size)
    slot, sign = numbers[position], np.where(mirrored[position], mirror[function], 1.0)

    def outer_matrix(mutual: Array) -> Array:
        sources = [(slot, sign), (count - 1 - slot, sign * mirror[function])][: 1 + (share < 1)]
        places = (
            (source - slot[:, None] + count - 1, function[:, None], function)
            for source, _ in sources
        )
        index = np.array([np.ravel_multi_index(x, mutual.shape[:3]).ravel() for x in places])
        weight = np.array([np.outer(sign, other).ravel() for _, other in sources])
        rows = mutual.reshape(-1, mutual.shape[-1])
        return Picks(index, weight, len(rows))(rows).reshape(slot.size, slot.size, -1)

    def solved(k0: Array, v: Array, load: Array | None) -> Aperture:
        kt, wall = guide_wavenumber(slots, k0, v), walls(metal, slots.permittivity, k0)
        entry, link, inner = interior.reaction(kt, wall)
        if not accuracy.scalar:
            cross = guide.cross_scale(slots, v) * interior.cross(kt)[: size - 1, : size - 1]
            cross = guide.repeat(cross, numbers.size)
            link = block([[link, jnp.zeros((len(link), *cross.shape[1:]))]])
            inner = diagonal(inner, cross)
        outer = outer_matrix(blocks(k0, v))
        if load is not None:
            outer += np.diag(function == 0)[..., None] * load
        matrix = block([[entry, link], [transpose(link), inner + outer]])
        fluxes = solve(matrix, jnp.zeros(matrix.shape[1:]).at[0].set(-2 * share))
        fluxes *= coverage(slots, layers, k0, v, accuracy)
        fluxes *= nan_unless(kt.real**2 <= interior.expansion.limit)

        advance = jnp.exp(1j * kt * lead)
        s11 = (-1 - fluxes[0] / (1j * kt * gap)) * advance**2
        fluxes = fluxes[len(entry) :] * advance
        leaving = (fluxes.conj() * (outer * fluxes).sum(axis=1)).sum(axis=0) * kt**2
        delivered = -leaving.imag / (share * gap * jnp.abs(kt) ** 3)

        fluxes = (fluxes * sign[:, None])[np.lexsort((function, slot))]
        fluxes = fluxes.reshape(numbers.size, family.size, -1)
        if share < 1:
            fluxes = jnp.concatenate([fluxes[::-1] * mirror[:, None], fluxes])
        return to_aperture(s11, fluxes, size, gap * kt**3 / k0, delivered)

    return map_lanes(solved, k0, v, load, size=lanes_for(order.size + size))
