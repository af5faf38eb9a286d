"""The closed feed: its reaction between the input and the slots."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.feed import network, rectangles
from ctsjax.feed.network import TwoPort
from ctsjax.feed.pieces import Pieces
from ctsjax.feed.rectangles import Expansion, Line
from ctsjax.numerics.openings import Basis, project, static_modes
from ctsjax.slots import guide


def tree_reaction(
    pieces: Pieces, basis: Basis, expansion: Expansion, slot_size: int, symmetric: bool
) -> Callable[[Array], TwoPort]:
    """A function of k_t² that gives the whole tree or, if `symmetric`, its right half.

    A level's two subtrees are mirror images, so N slots take log₂N steps.
    """
    levels = len(pieces.chains) // 2
    line_terms = jax.vmap(lambda line: rectangles.line_terms(line, basis, expansion), out_axes=-1)(
        pieces.lines
    )
    junction_terms = jax.vmap(
        lambda junction: rectangles.junction_terms(junction, basis, expansion), out_axes=-1
    )(pieces.junctions)

    def reaction(k_squared: Array) -> TwoPort:
        factors = rectangles.line_factors(pieces.lines, expansion, k_squared)

        def lines(numbers: Array) -> TwoPort:
            terms = line_terms[..., numbers]
            near, far = factors[:, :, numbers]
            parts = zip(terms, (near, far, near), strict=True)
            return TwoPort(*(expansion.combine(*part, k_squared) for part in parts))

        poles = rectangles.junction_factors(pieces.junctions.sides, expansion, k_squared)
        tees, before, over = (
            expansion.combine(junction_terms[..., part], poles[:, part], k_squared)
            for part in (slice(n * levels, (n + 1) * levels) for n in range(3))
        )
        runs = network.cascade(lines, pieces.chains)
        arms = network.join(runs.pick(slice(levels, -1)), network.close_middle(before + over))
        halves = network.join(network.halve(tees), TwoPort(*(x[:, :, None] for x in arms)))

        entry, link, exit = runs.pick(-1)
        tree = TwoPort(entry, link[:, :slot_size], exit[:slot_size, :slot_size])
        for level in reversed(range(levels)):
            half, trunk = TwoPort(*(x[:, :, :, level] for x in halves)), runs.pick(level)
            if symmetric and level == 0:
                return network.join(
                    network.join(TwoPort(*(x / 2 for x in trunk)), half.pick(0)), tree
                )
            branch = network.join(half, TwoPort(*(x[:, :, None] for x in tree)))
            tree = network.join(trunk, network.unfold(branch, tees[0, 0, :, :, level]))
        return tree

    return reaction


def riser_cross_reaction(pieces: Pieces, basis: Basis, kt: Array) -> Array:
    """The riser as a slot's E_y family sees it. That is cut off, and ends in the first section."""

    def two_port(line: Line, endless: Array) -> TwoPort:
        (entry, entry_static), (exit, exit_static) = (project(end, basis) for end in line[2:])
        gamma = guide.mode_decay(kt * line.gap, basis.modes)
        fall = jnp.where(endless, 0.0, jnp.exp(-gamma * line.length / line.gap))
        scale = gamma / (1 - fall * fall)
        near = (1 + fall * fall) * scale
        far = -2 * fall * scale * static_modes(basis.modes)[:, None] ** 2
        return TwoPort(
            guide.cross_reaction(entry, entry_static, near),
            guide.modal_sum(entry[1:], exit[1:], far),
            guide.cross_reaction(exit, exit_static, near),
        )

    numbers = np.array(pieces.chains[-1])
    lines = jax.tree.map(lambda part: part[numbers], pieces.lines)
    sections = jax.vmap(two_port, out_axes=2)(lines, numbers == numbers[0])
    return network.cascade(sections.pick, [list(range(numbers.size))]).exit[:, :, 0]
