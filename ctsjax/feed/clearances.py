"""What a feed's dimensions must leave room for.

Plain NumPy, so that a check compiles nothing. Each dimension may be an array of variants; where
copies differ, a margin has a row for each path to a slot.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ctsjax.declaration.clearances import Clearance, FeedLimits
from ctsjax.feed.geometry import Run, Stage, place, place_block, place_stubs
from ctsjax.feed.parts import Block, Feed, SeriesFeed
from ctsjax.slots.parts import Slots


def _distance(dx: Any, dz: Any) -> Any:
    """Return the distance between rectangles dx and dz apart, negative if they overlap."""
    return np.where((dx > 0) & (dz > 0), np.hypot(dx, dz), np.maximum(dx, dz))


def _wall(margin: Any, key: str, between: str, fix: str, limits: FeedLimits) -> Clearance:
    if limits.via_wall is None and limits.min_wall is None:
        return Clearance(margin, key, f"{between} overlap", fix)
    limit = "the rows of vias" if limits.side_wall > limits.wall else "min_wall"
    return Clearance(margin, key, f"the wall between {between} is too thin", fix, limit)


def _gap(gap: Any, key: str, limits: FeedLimits) -> Iterator[Clearance]:
    if limits.min_gap is not None:
        yield Clearance(gap - limits.min_gap, key, "too narrow", "Widen it", "min_gap")


def _run(run: Run, key: str, pitch: Any, limits: FeedLimits) -> Iterator[Clearance]:
    """Yield a run's clearances. `pitch` is the distance to the next copy, if there is one."""
    for n, gap in enumerate(run.gaps):
        if pitch is not None:
            margin = pitch - gap - limits.side_wall
            fix = "Narrow this gap, or widen slots.period"
            yield _wall(margin, f"{key}[{n}].gap", "neighbouring guides", fix, limits)
        yield from _gap(gap, f"{key}[{n}].gap", limits)
        # A narrower section between two wider ones leaves a fin of metal.
        if limits.min_wall is not None and 0 < n < len(run.gaps) - 1:
            depth = np.minimum(run.gaps[n - 1], run.gaps[n + 1]) - gap
            margin = np.maximum(run.lengths[n] - limits.min_wall, -depth)
            fault = "this narrow section leaves too thin a fin"
            yield Clearance(margin, f"{key}[{n}].length", fault, "Lengthen it", "min_wall")


def _bend(stage: Stage, key: str, limits: FeedLimits) -> Iterator[Clearance]:
    last = stage.arm.lengths[-1]
    gap = stage.arm.gaps[-1]
    fault = "the arm's sections run under the next trunk, so the guides overlap"
    fix = "Shorten them, or narrow the trunk below or the first section above"
    yield Clearance(last - stage.outlet, f"{key}.arm", fault, fix)
    if stage.corner is None:
        return
    width, height = stage.corner.width, stage.corner.height
    fault = "the block is wider than the arm's last section"
    yield Clearance(last - width, f"{key}.corner.width", fault, "Narrow it")
    fault = "the block reaches the arm's roof"
    yield Clearance(0.999 * gap - height, f"{key}.corner.height", fault, "Lower it")
    if limits.min_gap is not None:
        passage = _distance(stage.outlet - width, gap - height) - limits.min_gap
        fault = "the passage past the block is too narrow"
        yield Clearance(passage, f"{key}.corner", fault, "Make the block smaller", "min_gap")


def _staggered(
    step: Any, key: str, limits: FeedLimits, is_there: Any = True
) -> Iterator[Clearance]:
    """Two rows of vias that are `step` apart must be stacked, or far enough from each other."""
    if limits.via_stagger is not None:
        is_stacked = (np.abs(step) < 1e-9) | ~np.asarray(is_there)
        margin = np.where(is_stacked, limits.via_stagger, np.abs(step) - limits.via_stagger)
        fault = "its row of vias is too near the row in the next tape"
        yield Clearance(margin, key, fault, "Make the step larger", "process.min_via_stagger")


def _staggered_run(run: Run, key: str, limits: FeedLimits) -> Iterator[Clearance]:
    for n in range(1, len(run.gaps)):
        yield from _staggered((run.gaps[n] - run.gaps[n - 1]) / 2, f"{key}[{n}].gap", limits)


def _staggered_stage(stage: Stage, key: str, limits: FeedLimits) -> Iterator[Clearance]:
    yield from _staggered_run(stage.trunk, f"{key}.trunk", limits)
    lengths = [*stage.arm.lengths[:-1], stage.arm.lengths[-1] - stage.outlet]
    for n, length in enumerate(lengths):
        yield from _staggered(length, f"{key}.arm[{n}]", limits)
    if stage.corner is not None:
        is_there = np.asarray(stage.corner.height) > 0
        yield from _staggered(stage.corner.width, f"{key}.corner.width", limits, is_there)


def _overhead(stages: list[Stage], riser: Run, limits: FeedLimits) -> list[Any]:
    """The metal between the first stage's guides and all that lies above, less the least wall."""
    stage = stages[0]
    wall = limits.wall
    gaps, edges = stage.arm.gaps, stage.arm.edges
    axis = stage.offset - (limits.side_wall - wall)
    margins = []
    runs = [above.trunk for above in stages[1:]] + [riser]
    for depth, run in enumerate(runs):
        for i, gap in enumerate(gaps):
            roof = stage.floor + gap
            for j, width in enumerate(run.gaps):
                margin = _distance(axis - width / 2 - edges[i + 1], run.edges[j] - roof) - wall
                if depth == 0:
                    # Straight along the guide there is no metal, only around a fin.
                    fin = gap - gaps[-1]
                    if j > 0:
                        fin = np.maximum(fin, width - run.gaps[0])
                    margin = np.maximum(margin, -fin)
                if depth or j or i < len(gaps) - 1:
                    margins.append(margin)
            if depth + 1 < len(stages):
                above = stages[depth + 1]
                reach = axis - above.arm.edges[-1]
                margins.append(_distance(reach - edges[i + 1], above.floor - roof) - wall)
        if depth + 1 < len(stages):
            axis = axis - stages[depth + 1].offset
    for width, top in zip(stage.trunk.gaps[:-1], stage.trunk.edges[1:], strict=False):
        margins.append(np.maximum(stage.floor - top - wall, stage.trunk.gaps[-1] - width))
    return margins


def feed_clearances(feed: Feed, slots: Slots, limits: FeedLimits) -> Iterator[Clearance]:
    """Yield every clearance of a corporate feed."""
    stages, riser = place(feed, slots)
    yield from _run(riser, "feed.riser", slots.period, limits)
    yield from _staggered_run(riser, "feed.riser", limits)
    for number, stage in enumerate(stages):
        key = f"feed.level[{number}]"
        yield from _run(stage.trunk, f"{key}.trunk", 4 * stage.offset if number else None, limits)
        yield from _run(stage.arm, f"{key}.arm", None, limits)
        yield from _bend(stage, key, limits)
        yield from _staggered_stage(stage, key, limits)
        between = "this arm and the guides above or below it"
        fix = "Lower the arm's gaps, or lengthen the trunk sections next to it"
        for margin in _overhead(stages[number:], riser, limits):
            yield _wall(margin, f"{key}.arm", between, fix, limits)
    yield from _top(riser, "feed", "feed.riser", limits)


def _top(run: Run, table: str, key: str, limits: FeedLimits) -> Iterator[Clearance]:
    if np.ndim(run.edges[-1]) == 2:
        fault = "one copy's last section starts above the slots"
        yield Clearance(run.lengths[-1] - 1e-8, key, fault, "Lengthen it")
    if limits.max_height is not None:
        margin = limits.max_height - run.edges[-1]
        fix = "Shorten its vertical sections"
        yield Clearance(margin, f"{table}.max_height", "the feed is too tall", fix, "max_height")


def series_clearances(feed: SeriesFeed, slots: Slots, limits: FeedLimits) -> Iterator[Clearance]:
    """Yield every clearance of a series feed."""
    stubs = place_stubs(feed, slots)
    yield from _run(stubs, "series.stub", slots.period, limits)
    yield from _staggered_run(stubs, "series.stub", limits)
    yield from _gap(feed.gap, "series.gap", limits)
    if feed.short is not None:
        last = stubs.gaps[0][-1] if np.ndim(stubs.gaps[0]) == 2 else stubs.gaps[0]
        fault = "the end wall lies under the last stub"
        yield Clearance(feed.short - last / 2, "series.short", fault, "Move it further on")
    yield from _top(stubs, "series", "series.stub", limits)


def block_clearances(block: Block) -> Iterator[Clearance]:
    """Yield every clearance of a block."""
    if block.riser:
        stage, riser = place_block(block)
        yield from _bend(stage, "block", FeedLimits())
        if block.trunk:
            yield from _run(riser, "block.riser", 2 * stage.offset, FeedLimits())
        for margin in _overhead([stage], riser, FeedLimits()):
            fault = "the arm and the guides above or below it overlap"
            yield Clearance(margin, "block.arm", fault, "Lower the arm's gaps")
