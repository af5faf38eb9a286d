"""The corporate feed, ready to close on the finite array.

This is a field solution of the whole cross-section, with every mode between the discontinuities and
the coupling between all slots. It replaces the single-mode cascade of Foglia Manzillo (2017),
chapter 4. It holds for guides that are endless along y.
"""

import jax.numpy as jnp
from jax import Array, lax

from ctsjax.feed.closure import Interior
from ctsjax.feed.copies import is_mirrored, listed
from ctsjax.feed.geometry import place, sides_of
from ctsjax.feed.network import TwoPort, slot_order
from ctsjax.feed.parts import Feed
from ctsjax.feed.pieces import cut, cut_paths
from ctsjax.feed.rectangles import Expansion
from ctsjax.feed.tree import riser_cross_reaction, tree_reaction
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.openings import Basis, Opening
from ctsjax.slots import guide
from ctsjax.slots.parts import Slots


def feed_basis(accuracy: Accuracy) -> tuple[Basis, int]:
    """The functions on a feed's openings, and how many of them a slot keeps."""
    basis = Basis.choose(accuracy.pick(5, 8, draft=4), accuracy)
    return basis, max(basis.size - (2 if accuracy.scalar else 1), 3)


def expansion_for(sides: list, accuracy: Accuracy) -> Expansion:
    """The expansion that covers rectangles with these sides."""
    longest = jnp.array(jnp.broadcast_arrays(*sides)).max()
    return Expansion.choose(lax.stop_gradient(longest), accuracy)


def corporate(feed: Feed, slots: Slots, even: bool, accuracy: Accuracy) -> Interior:
    """Prepare the tree for `close`. `even` says that all above the slots is mirror-symmetric."""
    count = 2 ** len(feed.levels)
    basis, size = feed_basis(accuracy)
    half = even and is_mirrored(feed)
    # An even field in a guide narrower than a wavelength reaches the port in one mode.
    ports = 1 if half and accuracy.guide_size < 0.9 else basis.size
    numbers, mirrored = slot_order(len(feed.levels))

    paths = numbers[count // 2 :] if is_mirrored(feed) else numbers
    stages, riser = place(feed, slots, paths)
    if listed(feed, count):
        pieces = cut_paths(stages, riser, paths.size, basis)
    else:
        pieces = cut(stages, riser, basis)
    expansion = expansion_for(sides_of(stages, riser), accuracy)
    plate = jnp.asarray(slots.period - slots.width) * (count - 1) / count
    closed = tree_reaction(pieces, plate, basis, expansion, size, half)

    def reaction(kt: Array, wall: Array | None) -> TwoPort:
        tree = lax.optimization_barrier(closed(kt**2, wall))
        opening = Opening(0.0, 1.0, basis.two_edges()[:ports])
        port = guide.endless_guide(opening, basis, kt * pieces.lead) / (2 if half else 1)
        return TwoPort(tree.entry[:ports, :ports] + port, tree.link[:ports], tree.exit)

    def cross(kt: Array) -> Array:
        risers = pieces.chains[-pieces.arms[-1] :]
        found = riser_cross_reaction(pieces.lines, risers, basis, kt)
        if not half and 1 < len(risers) < count:
            # Only the right half was cut up, and the left half repeats it.
            return jnp.concatenate([found, found], axis=2)
        return found

    kept = slice(count // 2 if half else 0, None)
    gap = pieces.lead  # The input was lengthened by its own gap.
    return Interior(reaction, cross, expansion, size, numbers[kept], mirrored[kept], gap, lead=gap)
