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
    """Join each chain of lines. The chains lie along a new third axis."""
    terms = jax.vmap(lambda line: rectangles.line_terms(line, basis, expansion), out_axes=-1)(lines)

    def reaction(k_squared: Array, wall: Array | None) -> TwoPort:
        if wall is None:
            factors = rectangles.line_factors(lines, expansion, k_squared)
        else:
            factors = rectangles.lossy_line_factors(lines, metal, expansion, k_squared, wall)

        def batch(numbers: Array) -> TwoPort:
            picked = factors[:, :, numbers]
            # Without loss, the exit has the entry's factors.
            ends = picked[0], picked[1], picked[0 if wall is None else 2]
            parts = zip(terms[..., numbers], ends, strict=True)
            return TwoPort(*(expansion.combine(*part, k_squared) for part in parts))

        return network.cascade(batch, chains)

    return reaction


def junctions_reaction(
    junctions: Junction, counts: list[int], basis: Basis, expansion: Expansion
) -> Callable[[Array, Array | None], list[Array]]:
    """The junctions' three-ports, in groups of `counts`."""
    axes = (0, None, None)
    terms = jax.vmap(rectangles.junction_terms, axes, out_axes=-1)(junctions, basis, expansion)
    walls = jax.vmap(rectangles.junction_walls, axes, out_axes=-1)(junctions, basis, expansion)
    groups = _slices(counts)

    def reaction(k_squared: Array, wall: Array | None) -> list[Array]:
        poles = rectangles.junction_factors(junctions.sides, expansion, k_squared)
        if wall is None:
            return [expansion.combine(terms[..., n], poles[:, n], k_squared) for n in groups]
        whole = expansion.combine(terms[..., len(poles) :, :], poles[:0], k_squared)
        whole += rectangles.lossy_modes(*walls, poles, wall)
        return [whole[..., n, :] for n in groups]

    return reaction


def _slices(counts: list[int]) -> list[slice]:
    ends = itertools.accumulate(counts, initial=0)
    return [slice(start, stop) for start, stop in itertools.pairwise(ends)]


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
        runs = all_runs(k_squared, wall)
        tee, before, over = all_junctions(k_squared, wall)
        bend = network.close_middle(before + over)
        arm = network.join(runs.pick(slice(tees, tees + bends)), bend)
        tree = runs.pick(slice(tees + bends, None)).truncated(slot_size)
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
            both = TwoPort(*(x[:, :, :, level] for x in halves))
            trunk = runs.pick(level)
            if half and level == 0:
                half_trunk = TwoPort(*(part / 2 for part in trunk))
                return network.join(network.join(half_trunk, both.pick(0)), tree)
            unfolded = network.unfold(network.join(both, tree.pick(None)), tee[0, 0, :, :, level])
            tree = network.join(trunk, unfolded)
        return tree

    return reaction


def riser_cross_reaction(lines: Line, risers: list[list[int]], basis: Basis, kt: Array) -> Array:
    """Each riser as its slot's E_y family sees it. It is cut off, and ends in section one."""

    def two_port(line: Line, endless: Array) -> TwoPort:
        entry, entry_static = project(line.entry, basis)
        exit, exit_static = project(line.exit, basis)
        gamma = guide.mode_decay(kt * line.gap, basis.modes)
        fall = jnp.where(endless, 0.0, jnp.exp(-gamma * line.length / line.gap))
        scale = gamma / (1 - fall * fall)
        near = (1 + fall * fall) * scale
        far = -2 * fall * scale * static_modes(basis.modes)[:, None] ** 2
        at_entry = guide.cross_reaction(entry, entry_static, near)
        link = guide.modal_sum(entry[1:], exit[1:], far)
        return TwoPort(at_entry, link, guide.cross_reaction(exit, exit_static, near))

    numbers = np.array(risers)
    picked = jax.tree.map(lambda part: part[numbers.ravel()], lines)
    sections = jax.vmap(two_port, out_axes=2)(picked, (numbers == numbers[:, :1]).ravel())
    chains = [list(row) for row in np.arange(numbers.size).reshape(numbers.shape)]
    return network.cascade(sections.pick, chains).exit
