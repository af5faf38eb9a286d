"""The closed feed: its reaction between the input and the slots."""

import itertools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.feed import network, rectangles
from ctsjax.feed.network import TwoPort
from ctsjax.feed.pieces import Pieces
from ctsjax.feed.rectangles import Expansion, Junction, Line
from ctsjax.numerics.openings import Basis, project, static_modes
from ctsjax.slots import guide

# A function of k_t² and of the walls' constant, which is None without loss.
Reaction = Callable[[Array, Array | None], TwoPort]


def line_metal(lines: Line, leads: Array | float = 0.0) -> Array:
    """Each line's metal: its side walls, less the `leads` to a port, and the face at each end."""
    faces = [lines.gap * (1 - jnp.abs(end.stop - end.start)) for end in (lines.entry, lines.exit)]
    return jnp.stack([2 * (lines.length - leads), *faces])


def runs_reaction(
    lines: Line, metal: Array, chains: list[list[int]], basis: Basis, expansion: Expansion
) -> Reaction:
    """Each chain of lines joined, on a new third axis."""
    terms = jax.vmap(lambda line: rectangles.line_terms(line, basis, expansion), out_axes=-1)(lines)

    def reaction(k_squared: Array, wall: Array | None) -> TwoPort:
        if wall is None:
            factors = rectangles.line_factors(lines, expansion, k_squared)
        else:
            factors = rectangles.lossy_line_factors(lines, metal, expansion, k_squared, wall)

        def batch(numbers: Array) -> TwoPort:
            picked = factors[:, :, numbers]
            parts = zip(
                terms[..., numbers], (picked[0], picked[1], picked[2 % len(picked)]), strict=True
            )
            return TwoPort(*(expansion.combine(*part, k_squared) for part in parts))

        return network.cascade(batch, chains)

    return reaction


def junctions_reaction(
    junctions: Junction, counts: list[int], basis: Basis, expansion: Expansion
) -> Callable[[Array, Array | None], list[Array]]:
    """The junctions' three-ports, in groups of `counts`."""
    terms = jax.vmap(lambda x: rectangles.junction_terms(x, basis, expansion), out_axes=-1)(
        junctions
    )
    walls = jax.vmap(lambda x: rectangles.junction_walls(x, basis, expansion), out_axes=-1)(
        junctions
    )

    def reaction(k_squared: Array, wall: Array | None) -> list[Array]:
        poles = rectangles.junction_factors(junctions.sides, expansion, k_squared)
        if wall is None:
            return [
                expansion.combine(terms[..., part], poles[:, part], k_squared)
                for part in _slices(counts)
            ]
        whole = expansion.combine(terms[..., len(poles) :, :], poles[:0], k_squared)
        whole += rectangles.lossy_modes(*walls, poles, wall)
        return [whole[..., part, :] for part in _slices(counts)]

    return reaction


def _slices(counts: list[int]) -> list[slice]:
    return list(
        itertools.starmap(slice, itertools.pairwise(itertools.accumulate(counts, initial=0)))
    )


def tree_reaction(
    pieces: Pieces, plate: Array, basis: Basis, expansion: Expansion, slot_size: int, half: bool
) -> Reaction:
    """The whole tree or its right `half`. `plate` is each slot's share of the metal between them.

    Where a level's two subtrees are mirror images only one is solved, so N slots take log₂N steps.
    """
    counts = pieces.arms
    trunks, arms = _slices([1, *counts[:-1]]), _slices(list(counts))
    tees, bends = trunks[-1].stop, arms[-1].stop
    metal = line_metal(pieces.lines).at[0, 0].add(-2 * pieces.lead)
    metal = metal.at[2, np.array([chain[-1] for chain in pieces.chains[tees + bends :]])].set(plate)
    all_runs = runs_reaction(pieces.lines, metal, pieces.chains, basis, expansion)
    all_junctions = junctions_reaction(pieces.junctions, [tees, bends, bends], basis, expansion)
    alike = counts.count(1)

    def reaction(k_squared: Array, wall: Array | None) -> TwoPort:
        runs, (tee, before, over) = all_runs(k_squared, wall), all_junctions(k_squared, wall)
        arm = network.join(
            runs.pick(slice(tees, tees + bends)), network.close_middle(before + over)
        )
        entry, link, exit = runs.pick(slice(tees + bends, None))
        tree = TwoPort(entry, link[:, :slot_size], exit[:slot_size, :slot_size])
        for level in reversed(range(alike, len(counts))):
            loads = network.join(arm.pick(arms[level]), tree)
            left, right = (loads.pick(slice(side, None, 2)) for side in (0, 1))
            joined = network.branch(tee[..., trunks[level], :], left, right)
            tree = network.join(runs.pick(trunks[level]), joined)
        tree = tree.pick(0)
        if not alike:
            return tree

        halves = network.join(network.halve(tee[..., :alike, :]), arm.pick(slice(alike)).pick(None))
        for level in reversed(range(alike)):
            both, trunk = TwoPort(*(x[:, :, :, level] for x in halves)), runs.pick(level)
            if half and level == 0:
                return network.join(
                    network.join(TwoPort(*(x / 2 for x in trunk)), both.pick(0)), tree
                )
            unfolded = network.unfold(network.join(both, tree.pick(None)), tee[0, 0, :, :, level])
            tree = network.join(trunk, unfolded)
        return tree

    return reaction


def riser_cross_reaction(lines: Line, risers: list[list[int]], basis: Basis, kt: Array) -> Array:
    """Each riser as its slot's E_y family sees it. It is cut off, and ends in section one."""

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

    numbers = np.array(risers)
    picked = jax.tree.map(lambda part: part[numbers.ravel()], lines)
    sections = jax.vmap(two_port, out_axes=2)(picked, (numbers == numbers[:, :1]).ravel())
    chains = [list(row) for row in np.arange(numbers.size).reshape(numbers.shape)]
    return network.cascade(sections.pick, chains).exit
