"""Cross-sections as rectangles (x0, z0, x1, z1) of dielectric-filled space that do not overlap."""

import itertools
from typing import Any

import jax
import numpy as np

from ctsjax.feed.geometry import Run, Stage, place, place_block, place_stubs
from ctsjax.feed.parts import Block, Corner, Feed, SeriesFeed
from ctsjax.numerics.outline import Rectangle
from ctsjax.slots.parts import Slots


def _on_path(placed: Any, number: int) -> Any:
    return jax.tree.map(lambda x: float(np.ravel(x)[number % np.size(x)]), placed)


def _kept(boxes: list[Rectangle]) -> list[Rectangle]:
    return [(min(a, c), b, max(a, c), d) for a, b, c, d in boxes if a != c and d > b]


def _vertical(axes: list[float], runs: list[Run]) -> list[Rectangle]:
    return [
        (x - run.gaps[n] / 2, run.edges[n], x + run.gaps[n] / 2, run.edges[n + 1])
        for n in range(len(runs[0].gaps))
        for x, run in zip(axes, runs, strict=True)
    ]


def _arm(stage: Stage, axis: float, side: int) -> list[Rectangle]:
    """Return an arm's rectangles, outward from the trunk. The last lies over the corner block."""
    gaps, edges = stage.arm.gaps, stage.arm.edges
    corner = stage.corner or Corner(0.0, 0.0)
    stops = [axis + side * x for x in (0.0, *edges[1:-1], edges[-1] - corner.width, edges[-1])]
    floors = [stage.floor] * len(gaps) + [stage.floor + corner.height]
    roofs = [stage.floor + gap for gap in (*gaps, gaps[-1])]
    spans = zip(itertools.pairwise(stops), floors, roofs, strict=True)
    return [(x0, z0, x1, z1) for (x0, x1), z0, z1 in spans]


def _tee(left: Stage, right: Stage, axis: float) -> list[Rectangle]:
    (first, *lefts), (second, *rights) = _arm(left, axis, -1), _arm(right, axis, 1)
    return [(first[2], *second[1:]), *lefts, *rights]


def slot_axes(slots: Slots, count: int) -> list[float]:
    """Return the x of each slot's centre."""
    return ((np.arange(count) - (count - 1) / 2) * float(slots.period)).tolist()


def _series(feed: SeriesFeed, slots: Slots, count: int) -> list[Rectangle]:
    axes = slot_axes(slots, count)
    stubs = place_stubs(feed, slots)
    end = axes[-1] + float(slots.period / 2 if feed.short is None else feed.short)
    guide = (axes[0] - float(slots.period / 2), 0.0, end, float(feed.gap))
    return [guide, *_vertical(axes, [_on_path(stubs, n) for n in range(count)])]


def cross_section(feed: Feed | SeriesFeed, slots: Slots) -> list[Rectangle]:
    """Return the rectangles of a whole feed."""
    assert slots.count is not None
    if isinstance(feed, SeriesFeed):
        return _kept(_series(feed, slots, slots.count))
    stages, riser = place(feed, slots)
    boxes = []
    axes = [0.0]
    for stage in stages:
        arms = [_on_path(stage, n) for n in range(0, slots.count, slots.count // len(axes) // 2)]
        boxes += _vertical(axes, [arm.trunk for arm in arms[::2]])
        for left, right, axis in zip(arms[::2], arms[1::2], axes, strict=True):
            boxes += _tee(left, right, axis)
        axes = [x + side * float(stage.offset) for x in axes for side in (-1, 1)]
    return _kept(boxes + _vertical(axes, [_on_path(riser, n) for n in range(slots.count)]))


def block_section(block: Block) -> tuple[list[Rectangle], list[Rectangle]]:
    """Return a block's rectangles, and its ports as rectangles of no length.

    The ports are the input, the right output and the left output, in that order.
    """
    stage, riser = _on_path(place_block(block), 0)
    trunk = _vertical([0.0], [stage.trunk])
    floor = stage.floor
    gaps, edges = stage.arm.gaps, stage.arm.edges
    if not block.arm:
        (a, _, b, _), (c, _, d, _) = trunk[0], trunk[-1]
        return trunk, [(a, 0.0, b, 0.0), (c, floor, d, floor)]
    if block.trunk:
        boxes = trunk + _tee(stage, stage, 0.0)
        ports = [(*trunk[0][:3], 0.0)]
    else:
        boxes = _arm(stage, 0.0, 1)
        ports = [(0.0, floor, 0.0, floor + gaps[0])]
    for side in (1, -1) if block.ports == 3 else (1,):
        if block.riser:
            boxes += _vertical([side * stage.offset], [riser])
            x0, _, x1, top = boxes[-1]
            ports.append((x0, top, x1, top))
        else:
            ports.append((side * edges[-1], floor, side * edges[-1], floor + gaps[-1]))
    return _kept(boxes), ports
