"""Where a feed's rectangles lie. Plain arithmetic, so it serves floats and traced values alike."""

import itertools
from typing import Any, NamedTuple

from ctsjax.feed.parts import Corner, Feed, Section
from ctsjax.numerics.outline import Rectangle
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


def _vertical(sections: tuple[Section, ...], base: Any, slots: Slots) -> Run:
    gaps = [slots.width if section.gap is None else section.gap for section in sections]
    lengths: list[Any] = [section.length for section in sections]
    return Run(gaps, list(itertools.accumulate(lengths, initial=base)))


def place(feed: Feed, slots: Slots) -> tuple[list[Stage], Run]:
    """Each level, and the riser."""
    stages, base = [], 0.0
    above = [level.trunk for level in feed.levels[1:]] + [feed.riser]
    for number, (level, following) in enumerate(zip(feed.levels, above, strict=True)):
        trunk = _vertical(level.trunk, base, slots)
        offset = slots.period * 2.0 ** (len(feed.levels) - number - 2)
        outlet = _vertical(following, 0.0, slots).gaps[0]
        lengths: list[Any] = [section.length for section in level.arm[:-1]]
        edges = [*itertools.accumulate(lengths, initial=trunk.gaps[-1] / 2), offset + outlet / 2]
        arm = Run([section.gap for section in level.arm], edges)
        stages.append(Stage(trunk, arm, level.corner, offset, outlet))
        base = trunk.edges[-1] + arm.gaps[-1]
    return stages, _vertical(feed.riser, base, slots)


def longest_side(feed: Feed, slots: Slots) -> list[Any]:
    """The largest of these bounds every gap, and every side of a T or a bend."""
    stages, riser = place(feed, slots)
    sides = list(riser.gaps)
    for stage in stages:
        sides += [*stage.trunk.gaps, *stage.arm.gaps, stage.outlet + stage.arm.gaps[-1] / 2]
        sides += [] if stage.corner is None else [stage.corner.width]
    return sides


def cross_section(feed: Feed, slots: Slots) -> list[Rectangle]:
    """The whole dielectric-filled space as rectangles (x0, z0, x1, z1) that do not overlap."""
    stages, riser = place(feed, slots)
    rectangles: list[Rectangle] = []

    def add(axes: list[float], x0: float, z0: float, x1: float, z1: float) -> None:
        if x1 != x0 and z1 > z0:
            left, right = sorted((float(x0), float(x1)))
            rectangles.extend((x + left, float(z0), x + right, float(z1)) for x in axes)

    def add_vertical(axes: list[float], run: Run) -> None:
        for gap, (z0, z1) in zip(run.gaps, itertools.pairwise(run.edges), strict=True):
            add(axes, -gap / 2, z0, gap / 2, z1)

    axes = [0.0]
    for stage in stages:
        add_vertical(axes, stage.trunk)
        floor, (gaps, edges) = stage.floor, stage.arm
        corner = stage.corner or Corner(0.0, 0.0)
        stops = [*edges[1:-1], edges[-1] - corner.width]
        add(axes, -stops[0], floor, stops[0], floor + gaps[0])
        for side in (-1, 1):
            for gap, (x0, x1) in zip(gaps[1:], itertools.pairwise(stops), strict=True):
                add(axes, side * x0, floor, side * x1, floor + gap)
            add(axes, side * stops[-1], floor + corner.height, side * edges[-1], floor + gaps[-1])
        axes = [x + side * float(stage.offset) for x in axes for side in (-1, 1)]
    add_vertical(axes, riser)
    return rectangles
