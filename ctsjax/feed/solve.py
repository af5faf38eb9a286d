"""The feed closed on the finite array.

A field solution of the whole cross-section, with every mode between the discontinuities and the
coupling between all slots. It replaces the single-mode cascade of Foglia Manzillo (2017),
chapter 4. The guides are endless along y, their metal is perfect and their filling has no loss.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ctsjax.feed.geometry import longest_side, place
from ctsjax.feed.network import slot_order
from ctsjax.feed.parts import Feed
from ctsjax.feed.pieces import cut
from ctsjax.feed.rectangles import Expansion
from ctsjax.feed.tree import riser_cross_reaction, tree_reaction
from ctsjax.layers.parts import Layers, has_sheets
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.lanes import block, diagonal, map_lanes, transpose
from ctsjax.numerics.linalg import solve
from ctsjax.numerics.openings import Basis, Opening
from ctsjax.slots import guide
from ctsjax.slots.arrays import coverage, lanes_for, to_aperture
from ctsjax.slots.coupling import coupling
from ctsjax.slots.parts import Aperture, Slots, guide_wavenumber
from ctsjax.slots.spectrum import families


def fed_array(
    feed: Feed, slots: Slots, layers: Layers, k0: Array, v: Array, accuracy: Accuracy
) -> Aperture:
    """Solve the feed, the slots and the layers together, scanned to v in the H-plane."""
    count, symmetric = 2 ** len(feed.levels), not has_sheets(layers)
    basis = Basis.choose(accuracy.pick(5, 8), accuracy)
    size = basis.size - (2 if accuracy.scalar else 1)
    # An even field in a guide narrower than a wavelength reaches the port in one mode.
    ports = 1 if symmetric and accuracy.guide_size < 0.9 else basis.size
    share = 0.5 if symmetric else 1.0

    stages, riser = place(feed, slots)
    pieces = cut(stages, riser, basis)
    expansion = Expansion.choose(jnp.array(longest_side(feed, slots)).max(), accuracy)
    closed = tree_reaction(pieces, basis, expansion, size, symmetric)
    blocks = coupling(slots, layers, count, size, accuracy)

    # The unknowns are the port's, the slots' E_x in the tree's order, then their E_y. Mirroring
    # a slot turns over its odd functions and, against E_x, its E_y.
    numbers, mirrored = (part[int(count * (1 - share)) :] for part in slot_order(len(feed.levels)))
    family, parity = families(size, accuracy.scalar)
    mirror = parity * (-1.0) ** family
    order = np.argsort(np.tile(family, numbers.size), kind="stable")
    position, function = np.divmod(order, family.size)
    slot, sign = numbers[position], np.where(mirrored[position], mirror[function], 1.0)

    def outer_matrix(mutual: Array) -> Array:
        def between(source: np.ndarray, source_sign: np.ndarray) -> Array:
            index = source - slot[:, None] + count - 1, function[:, None], function
            rows = lax.optimization_barrier(mutual.reshape(-1, mutual.shape[-1]))
            picked = lax.optimization_barrier(rows[np.ravel_multi_index(index, mutual.shape[:3])])
            return picked * np.outer(sign, source_sign)[..., None]

        image = between(count - 1 - slot, sign * mirror[function]) if symmetric else 0.0
        return between(slot, sign) + image

    def solved(k0: Array, v: Array) -> Aperture:
        kt = guide_wavenumber(slots, k0, v)
        entry, link, exit = lax.optimization_barrier(closed(kt**2))
        port = guide.endless_guide(
            Opening(0.0, 1.0, basis.two_edges()[:ports]), basis, kt * pieces.lead
        )
        link, inner = link[:ports], exit
        if not accuracy.scalar:
            cross = riser_cross_reaction(pieces, basis, kt)[: size - 1, : size - 1]
            cross = guide.repeat(guide.cross_scale(slots, v) * cross, numbers.size)
            link = block([[link, jnp.zeros((ports, *cross.shape[1:]))]])
            inner = diagonal(exit, cross)
        inner += outer_matrix(blocks(k0, v))
        matrix = block([[entry[:ports, :ports] + share * port, link], [transpose(link), inner]])
        fluxes = solve(matrix, jnp.zeros(matrix.shape[1:]).at[0].set(-2 * share))
        fluxes *= coverage(slots, layers, k0, v, accuracy) * nan_unless(kt**2 <= expansion.limit)

        advance = jnp.exp(1j * kt * pieces.lead)
        s11 = (-1 - fluxes[0] / (1j * kt * pieces.lead)) * advance**2
        fluxes = (fluxes[ports:] * sign[:, None] * advance)[np.lexsort((function, slot))]
        fluxes = fluxes.reshape(numbers.size, family.size, -1)
        if symmetric:
            fluxes = jnp.concatenate([fluxes[::-1] * mirror[:, None], fluxes])
        return to_aperture(s11, fluxes, size, pieces.lead * kt**3 / k0)

    return map_lanes(solved, k0, v, size=lanes_for(ports + order.size))
