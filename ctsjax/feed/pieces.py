"""Cuts one branch of a feed into lines and junctions.

Each level has a T, and a bend in two rectangles: one before the corner block and one over it.
They share the opening into the next trunk, each taking the part above it, so the block may be
narrower or wider than that trunk. Flux counts toward the slots.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.feed.geometry import Run, Stage
from ctsjax.feed.rectangles import Junction, Line
from ctsjax.numerics.openings import Basis, Opening

_TWO_EDGES, _ONE_EDGE, _SLOT = range(3)

# The shortest line, as a share of its gap.
_SHORTEST = 1e-4


class Pieces(NamedTuple):
    """A feed's rectangles, stacked.

    `chains` lists the lines of each trunk, then of each arm, then of the riser. `junctions` has
    every level's T, then the rectangles before the blocks, then those over them. The input is
    lengthened by its gap, which `lead` gives, so that its port lies clear of the first step.
    """

    lines: Line
    chains: list[list[int]]
    junctions: Junction
    lead: Array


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
    """A plain bend is one with a block of no height."""
    gap, outlet = stage.arm.gaps[-1], stage.outlet
    width, height = outlet / 2, 0 * gap
    if stage.corner is not None:
        present = stage.corner.width > _SHORTEST * gap
        width = jnp.where(present, stage.corner.width, width)
        height = jnp.where(present, stage.corner.height, height)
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
    (width, height), (gap, outlet, block, step, _) = tee, bend
    before, clear = bend.length - block, gap - step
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


def cut(stages: list[Stage], riser: Run, basis: Basis) -> Pieces:
    """Cut up a feed that `place` has laid out."""
    bends = [bend_of(stage) for stage in stages]
    runs = [stage.trunk for stage in stages] + [stage.arm for stage in stages] + [riser]
    chains = np.split(
        np.arange(sum(len(run.gaps) for run in runs)), np.cumsum([len(r.gaps) for r in runs[:-1]])
    )
    first, last = (np.array([chain[end] for chain in chains]) for end in (0, -1))
    arms = slice(len(stages), -1)

    gap = jnp.array([gap for run in runs for gap in run.gaps])
    length = jnp.array([length for run in runs for length in run.lengths])
    length = length.at[last[arms]].add(-jnp.array([bend.length for bend in bends]))
    length = jnp.maximum(length.at[0].add(gap[0]), _SHORTEST * gap)
    flat = np.isin(np.arange(gap.size), np.concatenate(chains[arms]))
    fluxes = jnp.array([basis.two_edges(), basis.one_edge(), basis.slot()])

    def end(neighbour: Array, outermost: np.ndarray) -> tuple[Array, Array, np.ndarray]:
        """Steps are centred, or on the floor with their edge, and so their start, in the roof."""
        share = jnp.minimum(neighbour / gap, 1.0).at[outermost].set(1.0)
        start = jnp.where(flat, share, (1 - share) / 2)
        return start, jnp.where(flat, 0.0, 1 - start), np.where(flat, _ONE_EDGE, _TWO_EDGES)

    # A T or a bend meets its line with one edge: on the floor, or on the inner wall.
    start, stop, kind = end(jnp.roll(gap, 1), first)
    kind[first[1:]] = _ONE_EDGE
    entry = Opening(start.at[first].set(0.0), stop.at[first].set(1.0), fluxes[kind])
    start, stop, kind = end(jnp.roll(gap, -1), last)
    kind[-1] = _SLOT

    exit = Opening(start, stop, fluxes[kind])

    def shadowed(target: Opening, source: Opening, lines: np.ndarray) -> Array:
        ends = jax.tree.map(lambda part: part[lines], (target, source, length / gap))
        return jax.vmap(functools.partial(_with_shadow, basis=basis))(*ends)

    sides, approaches = shadowed(entry, exit, first[arms]), shadowed(exit, entry, last[arms])
    entry = entry._replace(fluxes=jnp.asarray(entry.fluxes).at[first[arms]].set(sides))
    exit = exit._replace(fluxes=jnp.asarray(exit.fluxes).at[last[arms]].set(approaches))
    junctions = jax.vmap(functools.partial(_junctions, basis=basis), out_axes=1)(
        jnp.array([[stage.trunk.gaps[-1], stage.arm.gaps[0]] for stage in stages]),
        Bend(*(jnp.array(part) for part in zip(*bends, strict=True))),
        sides,
        approaches,
    )
    return Pieces(
        Line(gap, length, entry, exit),
        [list(chain) for chain in chains],
        jax.tree.map(lambda part: part.reshape(-1, *part.shape[2:]), junctions),
        gap[0],
    )
