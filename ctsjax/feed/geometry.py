"""Where a feed's rectangles lie. Plain arithmetic, so it serves floats and traced values alike."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ctsjax.feed.copies import along_paths
from ctsjax.feed.parts import Block, Corner, Feed, Section, SeriesFeed
from ctsjax.slots.parts import Slots


class Run(NamedTuple):
    """Consecutive sections with every dimension filled in; `edges` bound them along the run."""

    gaps: list[Any]
    edges: list[Any]

    @property
    def lengths(self) -> list[Any]:
        return [stop - start for start, stop in itertools.pairwise(self.edges)]


class Stage(NamedTuple):
    """A level in place: the trunk's edges are z, the arm's are x from the trunk's axis."""

    trunk: Run
    arm: Run
    corner: Corner | None
    offset: Any
    outlet: Any

    @property
    def floor(self) -> Any:
        return self.trunk.edges[-1]


def _run(sections: tuple[Section, ...], base: Any, width: Any = None) -> Run:
    gaps = [width if section.gap is None else section.gap for section in sections]
    lengths: list[Any] = [section.length for section in sections]
    return Run(gaps, list(itertools.accumulate(lengths, initial=base)))


def _up_to_the_plate(run: Run) -> Run:
    """End every copy of a run at their mean height, where the slots lie."""
    *edges, top = run.edges
    return Run(run.gaps, [*edges, top.mean(axis=0, keepdims=True) if np.ndim(top) == 2 else top])


def place(feed: Feed, slots: Slots, numbers: np.ndarray | None = None) -> tuple[list[Stage], Run]:
    """Lay out each level and the riser. Where copies differ, each of `numbers` has a row."""
    count = 2 ** len(feed.levels)
    feed = along_paths(feed, count, np.arange(count) if numbers is None else numbers)
    stages = []
    base = 0.0
    above = [level.trunk for level in feed.levels[1:]] + [feed.riser]
    for number, (level, following) in enumerate(zip(feed.levels, above, strict=True)):
        trunk = _run(level.trunk, base)
        offset = slots.period * 2.0 ** (len(feed.levels) - number - 2)
        outlet = slots.width if following[0].gap is None else following[0].gap
        lengths: list[Any] = [section.length for section in level.arm[:-1]]
        edges = [*itertools.accumulate(lengths, initial=trunk.gaps[-1] / 2), offset + outlet / 2]
        arm = Run([section.gap for section in level.arm], edges)
        stages.append(Stage(trunk, arm, level.corner, offset, outlet))
        base = trunk.edges[-1] + arm.gaps[-1]
    return stages, _up_to_the_plate(_run(feed.riser, base, slots.width))


def place_stubs(feed: SeriesFeed, slots: Slots) -> Run:
    """The stubs, from the guide's floor at z = 0. Where they differ, each has a row."""
    assert slots.count is not None
    sections = along_paths(feed, slots.count, np.arange(slots.count)).stub
    return _up_to_the_plate(_run(sections, feed.gap, slots.width))


def place_block(block: Block) -> tuple[Stage, Run]:
    """A block as one level of a feed. A run that it lacks stands in as a square of guide."""
    gap = (block.arm or block.trunk)[-1].gap
    square = (Section(gap, gap),)
    trunk = _run(block.trunk or square, 0.0)
    arm = _run(block.arm or square, trunk.gaps[-1] / 2 if block.trunk else 0.0)
    riser = _run(block.riser or square, trunk.edges[-1] + gap)
    outlet = riser.gaps[0]
    return Stage(trunk, arm, block.corner, arm.edges[-1] - outlet / 2, outlet), riser


def sides_of(stages: list[Stage], riser: Run) -> list[Any]:
    """The largest of these bounds every gap, and every side of a T or a bend."""
    sides = list(riser.gaps)
    for stage in stages:
        sides += [*stage.trunk.gaps, *stage.arm.gaps, stage.outlet + stage.arm.gaps[-1] / 2]
        if stage.corner is not None:
            sides.append(stage.corner.width)
    return sides


def longest_side(feed: Feed | SeriesFeed, slots: Slots) -> list[Any]:
    """Return `sides_of` for a feed of either kind."""
    if isinstance(feed, SeriesFeed):
        return [feed.gap, *place_stubs(feed, slots).gaps]
    return sides_of(*place(feed, slots))


def height(feed: Feed | SeriesFeed, slots: Slots) -> Any:
    """Return each variant's height, from the input or a series feed's floor to the slots."""
    run = place_stubs(feed, slots) if isinstance(feed, SeriesFeed) else place(feed, slots)[1]
    return np.squeeze(run.edges[-1])


def path_length(feed: Feed, slots: Slots) -> Any:
    """Return the length of guide from the input to a slot, along the middle of each section."""
    return height(feed, slots) + slots.period * (2 ** len(feed.levels) - 1) / 2
