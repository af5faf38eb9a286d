"""Cuts one branch of a feed into lines and junctions.

Each level has a T, and a bend in two rectangles: one before the corner block and one over it.
They share the opening into the next trunk, each taking the part above it, so the block may be
narrower or wider than that trunk. Flux counts toward the slots.
"""

import functools
import itertools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.feed.geometry import Run, Stage
from ctsjax.feed.rectangles import Junction, Line
from ctsjax.numerics.openings import Basis, Opening

# The shortest line, as a share of its gap.
_SHORTEST = 1e-4


class Pieces(NamedTuple):
    """A feed's rectangles, stacked.

    `chains` lists the lines of each trunk, then of each arm, then of each riser; `arms` says how
    many unlike arms each level has, and each ends in a trunk or a riser of its own. `junctions`
    has every T, then the rectangles before the blocks, then those over them. The input is
    lengthened by its gap, which `lead` gives, so that its port lies clear of the first step.
    """

    lines: Line
    chains: list[list[int]]
    junctions: Junction
    lead: Array
    arms: tuple[int, ...]


class Bend(NamedTuple):
    """A bend's dimensions. It takes `approach` of the arm, ahead of both trunk and block."""

    gap: Any
    outlet: Any
    block_width: Any
    block_height: Any
    approach: Any

    @property
    def length(self) -> Array:
        return self.approach + jnp.maximum(self.outlet, self.block_width)


def bend_of(stage: Stage) -> Bend:
    """Return a stage's bend. A plain bend is one with a block of no height."""
    gap, outlet = stage.arm.gaps[-1], stage.outlet
    width, height = outlet / 2, 0 * gap
    if stage.corner is not None:
        corner: Any = stage.corner
        present = corner.width > _SHORTEST * gap
        width = jnp.where(present, corner.width, width)
        height = jnp.where(present, corner.height, height)
    room = jnp.maximum(stage.arm.lengths[-1] - jnp.maximum(outlet, width), _SHORTEST * gap)
    return Bend(gap, outlet, width, height, room * gap / (2 * room + 1.2 * gap))


def _with_shadow(target: Opening, source: Opening, distance: Array, basis: Basis) -> Array:
    """The target's fluxes, with the last replaced by the static field of a nearby edge.

    A step just beyond a T or just before a bend leaves its mark in the middle of their openings,
    where polynomials follow it badly. `distance` is in gaps.
    """
    order = np.arange(1, basis.modes)

    def modes(opening: Opening) -> Array:
        position = opening.start + (opening.stop - opening.start) * basis.rule.nodes
        return jnp.cos(np.pi * position[:, None] * order)

    singular = (source.fluxes[0] + source.fluxes[1]) @ modes(source)
    shadow = modes(target) @ (singular * jnp.exp(-np.pi * (order - 1) * jnp.tanh(distance)))
    return jnp.asarray(target.fluxes).at[-1].set(shadow * basis.rule.weights)


def _junctions(tee: Array, bend: Bend, side: Array, approach: Array, basis: Basis) -> Junction:
    """One level's three junctions, each with the openings entry, middle and exit."""
    both, one = basis.two_edges(), basis.one_edge()
    width, height = tee
    gap, outlet = bend.gap, bend.outlet
    block, step = bend.block_width, bend.block_height
    before = bend.length - block
    clear = gap - step
    split = jnp.maximum(1 - block / outlet, 1e-9)
    sides = [[width, height], [before, gap], [block, clear]]
    starts = [
        [[0, 0], [0, 0], [width, 0]],
        [[0, gap], [before, step], [before - split * outlet, gap]],
        [[block, 0], [0, 0], [block - (1 - split) * outlet, clear]],
    ]
    stops = [
        [[width, 0], [0, height], [width, height]],
        [[0, 0], [before, gap], [before, gap]],
        [[block, clear], [0, clear], [block, clear]],
    ]
    fluxes = [
        [-both, side, side],
        [-approach, one, basis.one_edge(0.0, split)],
        [0 * one, -one, basis.one_edge(split, 1.0)],
    ]
    return Junction(*(jnp.array(part) for part in (sides, starts, stops, fluxes)))


def _runs(stages: list[Stage], riser: Run) -> list[Run]:
    """List every trunk, then every arm, then the riser."""
    return [stage.trunk for stage in stages] + [stage.arm for stage in stages] + [riser]


def chains_of(runs: list[Run]) -> list[np.ndarray]:
    """Return the numbers of each run's lines, when all are stacked."""
    counts = np.cumsum([len(run.gaps) for run in runs])
    return np.split(np.arange(counts[-1]), counts[:-1])


def stepped(
    gap: Array, length: Array, chains: list[np.ndarray], flat: np.ndarray, basis: Basis
) -> Line:
    """Return chains of lines that are wholly open at both ends.

    Steps are centred or, where `flat`, on a floor with their edge, and so their start, in the roof.
    """
    first, last = (np.array([chain[end] for chain in chains]) for end in (0, -1))
    fluxes = jnp.where(flat[:, None, None], basis.one_edge(), basis.two_edges())

    def end(neighbour: Array, outermost: np.ndarray) -> Opening:
        share = jnp.minimum(neighbour / gap, 1.0).at[outermost].set(1.0)
        start = jnp.where(flat, share, (1 - share) / 2)
        return Opening(start, jnp.where(flat, 0.0, 1 - start), fluxes)

    entry, exit = end(jnp.roll(gap, 1), first), end(jnp.roll(gap, -1), last)
    return Line(gap, jnp.maximum(length, _SHORTEST * gap), entry, exit)


def with_fluxes(opening: Opening, lines: np.ndarray, fluxes: Any) -> Opening:
    """Give the openings of some `lines` in a batch other functions."""
    return opening._replace(fluxes=jnp.asarray(opening.fluxes).at[lines].set(fluxes))


def _cut_path(stages: list[Stage], riser: Run, basis: Basis) -> tuple[Line, Junction]:
    bends = [bend_of(stage) for stage in stages]
    runs = _runs(stages, riser)
    chains = chains_of(runs)
    first, last = (np.array([chain[end] for chain in chains]) for end in (0, -1))
    arms = slice(len(stages), -1)

    gap = jnp.array([gap for run in runs for gap in run.gaps])
    length = jnp.array([length for run in runs for length in run.lengths])
    length = length.at[last[arms]].add(-jnp.array([bend.length for bend in bends]))
    flat = np.isin(np.arange(gap.size), np.concatenate(chains[arms]))
    lines = stepped(gap, length.at[0].add(gap[0]), chains, flat, basis)
    entry, exit = lines.entry, lines.exit

    # A T or a bend meets its line with one edge: on the floor, or on the inner wall.
    opened = np.isin(np.arange(gap.size), first)
    start, stop = jnp.where(opened, 0.0, entry.start), jnp.where(opened, 1.0, entry.stop)
    entry = with_fluxes(Opening(start, stop, entry.fluxes), first[1:], basis.one_edge())
    exit = with_fluxes(exit, last[-1], basis.slot())

    def shadowed(target: Opening, source: Opening, numbers: np.ndarray) -> Array:
        ends = jax.tree.map(lambda part: part[numbers], (target, source, lines.length / gap))
        return jax.vmap(functools.partial(_with_shadow, basis=basis))(*ends)

    sides = shadowed(entry, exit, first[arms])
    approaches = shadowed(exit, entry, last[arms])
    entry, exit = with_fluxes(entry, first[arms], sides), with_fluxes(exit, last[arms], approaches)
    tees = jnp.array([[stage.trunk.gaps[-1], stage.arm.gaps[0]] for stage in stages])
    all_bends = Bend(*(jnp.array(part) for part in zip(*bends, strict=True)))
    by_level = jax.vmap(functools.partial(_junctions, basis=basis), out_axes=1)
    return lines._replace(entry=entry, exit=exit), by_level(tees, all_bends, sides, approaches)


def cut(stages: list[Stage], riser: Run, basis: Basis) -> Pieces:
    """Cut up a feed that `place` has laid out, whose copies are alike."""
    lines, junctions = _cut_path(stages, riser, basis)
    chains = [list(chain) for chain in chains_of(_runs(stages, riser))]
    junctions = jax.tree.map(lambda part: part.reshape(-1, *part.shape[2:]), junctions)
    return Pieces(lines, chains, junctions, lines.gap[0], (1,) * len(stages))


def cut_paths(stages: list[Stage], riser: Run, paths: int, basis: Basis) -> Pieces:
    """Cut up a feed that was laid out along `paths` in the tree's order: all, or the right half."""
    placed = jax.tree.map(lambda x: jnp.broadcast_to(x, (paths, 1))[:, 0], (stages, riser))
    lines, junctions = jax.vmap(functools.partial(_cut_path, basis=basis))(*placed)

    arms = tuple(paths >> n for n in reversed(range(len(stages))))
    trunks = (1, *arms[:-1])
    runs = _runs(stages, riser)
    picked = [
        [(path, line) for line in chain]
        for chain, copies in zip(chains_of(runs), (*trunks, *arms, paths), strict=True)
        for path in range(0, paths, paths // copies)
    ]
    numbers = itertools.count()
    chains = [[next(numbers) for _ in chain] for chain in picked]
    index = tuple(np.concatenate(picked).T)
    lines = jax.tree.map(lambda part: part[index], lines)

    # A T lies on the first path through it, but its right opening on the last.
    rows = [
        (path, kind, level, path + paths // copies - 1 if kind == 0 else path)
        for kind, counts in enumerate((trunks, arms, arms))
        for level, copies in enumerate(counts)
        for path in range(0, paths, paths // copies)
    ]
    path, kind, level, last = np.array(rows).T
    right = junctions.fluxes[last, kind, level, 2]
    junctions = jax.tree.map(lambda part: part[path, kind, level], junctions)
    junctions = junctions._replace(fluxes=junctions.fluxes.at[:, 2].set(right))
    return Pieces(lines, chains, junctions, lines.gap[0], arms)
