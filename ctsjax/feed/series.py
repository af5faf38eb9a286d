"""The series feed (Foglia Manzillo 2017, section 2.1.1), ready to close on the finite array.

The field solution is the corporate feed's. It has every mode along the guide and in the stubs, and
the coupling between all stubs outside. It holds for a guide that is endless along y.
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
    """Return the rectangle under a stub, with z downward from the roof.

    Its openings lead to the guide before it, to the stub, and to the guide after it.
    """
    one = basis.one_edge()
    starts = jnp.array([[0, 0], [0, 0], [width, 0]])
    stops = jnp.array([[0, gap], [width, 0], [width, gap]])
    fluxes = jnp.array([-one, basis.two_edges(), one])
    return Junction(jnp.array([width, gap]), starts, stops, fluxes)


def _assemble(cells: TwoPort, size: int) -> Array:
    """Assemble cells whose exits are a slot and the next cell's entry. The slots come last."""
    count = cells.entry.shape[2]
    width = len(cells.entry)
    nodes = np.arange((count + 1) * width).reshape(-1, width)
    slots = nodes.size + np.arange(count * size).reshape(count, size)
    index = np.hstack([nodes[:-1], slots, nodes[1:]]).T
    local = network.whole(cells)
    matrix = jnp.zeros((nodes.size + slots.size,) * 2 + local.shape[3:], complex)
    return matrix.at[index[:, None], index].add(local)


def series(feed: SeriesFeed, slots: Slots, accuracy: Accuracy) -> Interior:
    """Prepare the stubs, the guide between them, and its load or its wall, for `close`."""
    count = slots.count or 1
    basis, size = feed_basis(accuracy)
    stubs = place_stubs(feed, slots)
    gaps = jnp.hstack([jnp.broadcast_to(gap, (count, 1)) for gap in stubs.gaps])
    lengths = jnp.hstack([jnp.broadcast_to(length, (count, 1)) for length in stubs.lengths])
    widths = gaps[:, 0]
    gap = jnp.asarray(feed.gap)
    end = slots.period / 2 if feed.short is None else feed.short
    between = jnp.append(slots.period - widths[1:] / 2, end) - widths / 2

    risers = np.arange(gaps.size).reshape(gaps.shape)
    onward = gaps.size + np.arange(count)
    chains = [*risers, *onward[:, None]]
    line_gaps = jnp.append(gaps, jnp.full(count, gap))
    flat = np.arange(line_gaps.size) >= gaps.size
    lines = stepped(line_gaps, jnp.append(lengths, between), chains, flat, basis)
    lines = lines._replace(exit=with_fluxes(lines.exit, risers[:, -1], basis.slot()))
    lead = (widths[0] - slots.period) / 2
    plate = (slots.period - slots.width) * (count - 1) / count
    metal = line_metal(lines).at[2, risers[:, -1]].set(plate)
    metal = metal.at[2, -1].set(0.0 if feed.short is None else gap)

    expansion = expansion_for([gap, gaps.max()], accuracy)
    runs = runs_reaction(lines, metal, [list(chain) for chain in chains], basis, expansion)
    junctions = jax.vmap(lambda width: _junction(width, gap, basis))(widths)
    tees = junctions_reaction(junctions, [count], basis, expansion)

    def reaction(kt: Array, wall: Array | None) -> TwoPort:
        joined = runs(kt**2, wall)
        (tee,) = tees(kt**2, wall)
        stub = joined.pick(slice(count)).truncated(size)
        matrix = _assemble(network.branch(tee, stub, joined.pick(slice(count, None))), size)
        port = guide.endless_guide(Opening(0.0, 1.0, basis.one_edge()), basis, kt * gap)
        first, last = slice(basis.size), slice(count * basis.size, (count + 1) * basis.size)
        matrix = matrix.at[first, first].add(port).at[last, last].add(port)
        # No flux passes a wall, so its unknowns are left out.
        inside = slice(last.stop if feed.short is None else last.start)
        slot = slice(last.stop, None)
        return TwoPort(matrix[inside, inside], matrix[inside, slot], matrix[slot, slot])

    def cross(kt: Array) -> Array:
        return riser_cross_reaction(lines, risers.tolist(), basis, kt)

    mirrored = np.zeros(count, bool)
    return Interior(reaction, cross, expansion, size, np.arange(count), mirrored, gap, lead)
