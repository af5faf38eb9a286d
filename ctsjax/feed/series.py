"""The series feed (Foglia Manzillo 2017, section 2.1.1), ready to close on the finite array.

The same field solution as the corporate feed's: every mode along the guide and in the stubs, and
the coupling between all stubs outside. The guide is endless along y.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.feed import network
from ctsjax.feed.closure import Interior
from ctsjax.feed.geometry import place_stubs
from ctsjax.feed.network import TwoPort
from ctsjax.feed.parts import SeriesFeed
from ctsjax.feed.pieces import stepped, with_fluxes
from ctsjax.feed.rectangles import Junction
from ctsjax.feed.solve import expansion_for, feed_basis
from ctsjax.feed.tree import junctions_reaction, line_metal, riser_cross_reaction, runs_reaction
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.openings import Basis, Opening
from ctsjax.slots import guide
from ctsjax.slots.parts import Slots


def _junction(width: Array, gap: Array, basis: Basis) -> Junction:
    """Under a stub, with z downward from the roof. Its openings: before, the stub's, after."""
    one = basis.one_edge()
    parts = (
        [width, gap],
        [[0, 0], [0, 0], [width, 0]],
        [[0, gap], [width, 0], [width, gap]],
        [-one, basis.two_edges(), one],
    )
    return Junction(*map(jnp.array, parts))


def _assemble(cells: TwoPort, size: int) -> Array:
    """One matrix from cells whose exits are a slot and the next cell's entry; the slots last."""
    count, width = cells.entry.shape[2], len(cells.entry)
    nodes = np.arange((count + 1) * width).reshape(-1, width)
    slots = nodes.size + np.arange(count * size).reshape(count, size)
    index = np.hstack([nodes[:-1], slots, nodes[1:]]).T
    local = network.whole(cells)
    matrix = jnp.zeros((nodes.size + slots.size,) * 2 + local.shape[3:], complex)
    return matrix.at[index[:, None], index].add(local)


def series(feed: SeriesFeed, slots: Slots, accuracy: Accuracy) -> Interior:
    """The stubs, the guide between them, and its load or its wall."""
    count, (basis, size), stubs = slots.count or 1, feed_basis(accuracy), place_stubs(feed, slots)
    gaps, lengths = (
        jnp.hstack([jnp.broadcast_to(x, (count, 1)) for x in part])
        for part in (stubs.gaps, stubs.lengths)
    )
    widths, gap = gaps[:, 0], jnp.asarray(feed.gap)
    end = slots.period / 2 if feed.short is None else feed.short
    between = jnp.append(slots.period - widths[1:] / 2, end) - widths / 2

    risers = np.arange(gaps.size).reshape(gaps.shape)
    onward = gaps.size + np.arange(count)
    chains = [*risers, *onward[:, None]]
    lines = stepped(
        jnp.append(gaps, jnp.full(count, gap)),
        jnp.append(lengths, between),
        chains,
        np.arange(onward[-1] + 1) >= gaps.size,
        basis,
    )
    lines = lines._replace(exit=with_fluxes(lines.exit, risers[:, -1], basis.slot()))
    lead = (widths[0] - slots.period) / 2
    metal = (
        line_metal(lines)
        .at[2, risers[:, -1]]
        .set((slots.period - slots.width) * (count - 1) / count)
    )
    metal = metal.at[2, -1].set(0.0 if feed.short is None else gap)

    expansion = expansion_for([gap, gaps.max()], accuracy)
    runs = runs_reaction(lines, metal, [list(chain) for chain in chains], basis, expansion)
    junctions = jax.vmap(lambda width: _junction(width, gap, basis))(widths)
    tees = junctions_reaction(junctions, [count], basis, expansion)

    def reaction(kt: Array, wall: Array | None) -> TwoPort:
        joined, (tee,) = runs(kt**2, wall), tees(kt**2, wall)
        entry, link, exit = joined.pick(slice(count))
        stub = TwoPort(entry, link[:, :size], exit[:size, :size])
        matrix = _assemble(network.branch(tee, stub, joined.pick(slice(count, None))), size)
        port = guide.endless_guide(Opening(0.0, 1.0, basis.one_edge()), basis, kt * gap)
        first, last = slice(basis.size), slice(count * basis.size, (count + 1) * basis.size)
        matrix = matrix.at[first, first].add(port).at[last, last].add(port)
        # No flux passes a wall, so its unknowns are left out.
        inside, slot = (
            slice(last.stop if feed.short is None else last.start),
            slice(last.stop, None),
        )
        return TwoPort(matrix[inside, inside], matrix[inside, slot], matrix[slot, slot])

    def cross(kt: Array) -> Array:
        return riser_cross_reaction(lines, risers.tolist(), basis, kt)

    return Interior(
        reaction, cross, expansion, size, np.arange(count), np.zeros(count, bool), gap, lead
    )
