"""Lays out a feed from limits alone: how many sections it has, their bounds and a start."""

import contextlib
import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from ctsjax.declaration.clearances import FeedLimits
from ctsjax.declaration.free import Free, at_start
from ctsjax.errors import DesignError
from ctsjax.feed.copies import map_dimensions
from ctsjax.feed.parts import Corner, Feed, FeedLayout, Level, Section, SeriesFeed
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.slots.parts import Slots
from ctsjax.spec.digits import to_digits
from ctsjax.spec.problem import Problem
from ctsjax.spec.region import Region


class _Counts(NamedTuple):
    """How many sections the first trunk, each middle one, the last and the riser have."""

    first: int
    middle: int
    last: int
    riser: int


# These are tried in turn, from rich to plain.
_PLANS = ((2, 2, 3, 4), (2, 2, 2, 3), (2, 1, 2, 3), (2, 1, 1, 2), (1, 1, 1, 2))
# Under tolerances the first trunk gets room to widen, so that the long first arms are not thin.
_WIDENING = (3, 2, 2, 4)
_MOST_ARM_SECTIONS = 4


def free_length(start: float, lower: float, upper: float) -> Any:
    """A free value with bounds in whole micrometres, and a start of few digits between them."""
    lower = math.ceil(lower * 1e6 - 1e-6) / 1e6
    upper = max(math.floor(upper * 1e6 + 1e-6) / 1e6, 1.05 * lower)
    margin = 0.02 * min(upper - lower, lower)
    return Free(to_digits(float(np.clip(start, lower + margin, upper - margin))), lower, upper)


def completed_limits(problem: Problem, input_gap: float, height: float) -> FeedLimits:
    """The design's limits, with any that it leaves out set from the wavelength or to `height`."""
    slots = problem.antenna.slots
    given = problem.limits
    assert slots is not None
    shortest = SPEED_OF_LIGHT / math.sqrt(slots.eps_r) / problem.sweep.band[1]
    between_slots = max(float(slots.period - slots.width), 1e-6)
    return dataclasses.replace(
        given,
        max_height=given.max_height or round(height, 5),
        min_gap=given.min_gap or round(min(shortest / 20, input_gap / 2), 6),
        min_wall=given.min_wall or round(min(shortest / 25, 0.9 * between_slots), 6),
    )


def fitted(problem: Problem, feed: Feed | SeriesFeed, limits: FeedLimits) -> Problem:
    """The design with this feed, at a start that keeps the limits. Raises `DesignError`."""
    template = dataclasses.replace(problem.template, feed=feed)
    fed = dataclasses.replace(problem, template=template, limits=limits)
    region = Region(fed)
    return fed.starting_at(region.coordinates.decode(region.start(inset=1e-3)))


@dataclasses.dataclass
class _Brief:
    """What a layout starts from. Wavelengths are in the filling."""

    slots: Slots
    levels: int
    input_gap: float | Free
    height: float
    gap: float
    wall: float
    shortest_wave: float
    middle_wave: float
    tapered: bool
    staggered: bool

    def free_gap(self, start: float, pitch: float = math.inf) -> Any:
        """Below the first higher mode's cut-off, and clear of the neighbour."""
        return free_length(start, self.gap, min(0.45 * self.shortest_wave, pitch - self.wall))

    def refuse_impossible(self) -> None:
        width, period = float(self.slots.width), float(self.slots.period)
        lowest = self.levels * (self.gap + self.wall)
        needs = [
            ("min_wall", self.wall, period - width, "the metal between two slots"),
            ("min_gap", self.gap, at_start(self.input_gap), "feed.input_gap"),
            ("min_gap", self.gap, width, "slots.width"),
            ("min_gap", self.gap, period / 2, "half of slots.period, which the last T must fit"),
        ]
        for key, value, most, what in needs:
            if value > most + 1e-9:
                raise DesignError(
                    f"feed.{key}: no feed fits, as {value * 1e3:.4g} mm is more than {what}"
                    f" ({most * 1e3:.4g} mm). Lower feed.{key}."
                )
        if self.height <= lowest:
            raise DesignError(
                f"feed.max_height: no feed fits in {self.height * 1e3:.4g} mm, as {self.levels}"
                f" levels of min_gap and min_wall take more than {lowest * 1e3:.4g} mm."
                " Raise it, or lower those."
            )

    def feed(self, plan: _Counts) -> Feed | None:
        """A T halves the gap and even tapers restore it; None if the plan is too tall."""
        width, period = float(self.slots.width), float(self.slots.period)
        trunks = [plan.first, *[plan.middle] * (self.levels - 2), plan.last][: self.levels]
        stem = min(max(0.3 * period, 2.2 * self.gap), 0.45 * period, 0.4 * self.shortest_wave)
        low = max(stem / 2, 1.03 * self.gap)
        stem = max(stem, 1.03 * self.gap)
        plainest = plan.riser == 2
        tiny = self.shortest_wave / 100
        share = (0.95 * self.height - self.levels * stem) / (sum(trunks) + plan.riser)
        # No section is shorter than a wall, so none can leave a thinner fin.
        least = tiny / 10 if plainest else max(self.wall, tiny)
        if not plainest and share < max(1.5 * least, self.middle_wave / 16):
            return None

        def vertical(first: Any, gaps: np.ndarray, pitch: float) -> list[Section]:
            length = min(max(share, 1.05 * self.wall), self.middle_wave / 5)
            longest = min(self.height, max(self.middle_wave / 2, 2 * self.wall))
            sections = []
            for n, gap in enumerate(gaps):
                # Rows of vias that start stacked could never cross the ban on small steps.
                gap *= 1 + 0.01 * n * self.staggered
                free = self.free_gap(gap, pitch) if n or first is None else first
                sections.append(Section(free, free_length(length, least, longest)))
            return sections

        levels = []
        entry = at_start(self.input_gap)
        for number, count in enumerate(trunks):
            offset = period * 2.0 ** (self.levels - number - 2)
            gaps = np.geomspace(stem, entry, count)[::-1]
            trunk = vertical(None if number else self.input_gap, gaps, 4 * offset)
            run = offset - stem
            fit = min(math.ceil(6 * run / self.middle_wave), int(run / (3 * least)))
            arms = 1 if plainest else int(np.clip(fit, 1, _MOST_ARM_SECTIONS))
            arms = max(arms, 2) if self.tapered else arms
            gaps = np.geomspace(low, stem, arms + 1)
            step = min(run / (arms + 0.5), self.middle_wave / 4)
            longest = min(offset, self.middle_wave)
            arm = [Section(self.free_gap(g), free_length(step, least, longest)) for g in gaps[:-2]]
            arm.append(Section(self.free_gap(gaps[-2])))
            if self.tapered and number:
                # Both arms share their first gap, so the power splits at the steps just beyond.
                arm[0] = Section(arm[0].gap, free_length(step / 3, tiny / 2, longest))
            entry = gaps[-1] if arms > 1 else low
            block = (free_length(0.2 * x, tiny / 2, 0.45 * self.shortest_wave) for x in gaps[-2:])
            levels.append(Level(tuple(trunk), tuple(arm), Corner(*block)))
        *riser, top = vertical(None, np.geomspace(entry, width, plan.riser), period)
        feed = Feed(tuple(levels), (*riser, Section(None, top.length)))
        return map_dimensions(feed, 2**self.levels, _each_copy) if self.tapered else feed


def _each_copy(key: str, value: Any, copies: int) -> Any:
    """A free value for each copy right of the centre. The steps in trunks stay level."""
    level = key.endswith("length") and ".arm[" not in key
    if copies <= 2 or level or not isinstance(value, Free):
        return value
    return tuple(dataclasses.replace(value) for _ in range(copies // 2))


def lay_out(problem: Problem, layout: FeedLayout, robust: bool) -> Problem:
    """Give a design with slots and limits a feed in which every dimension is free.

    A limit that is left out is set from the wavelength, and written into the result. A
    `tapered` feed has dimensions of its own for each copy, so that its dividers may be unequal.
    """
    if layout.tapered and layout.method != "field":
        raise DesignError('feed.method: "single-mode" needs all copies alike. Remove it.')
    input_gap: Any = layout.input_gap
    slots = problem.antenna.slots
    assert slots is not None and slots.count is not None
    levels = slots.count.bit_length() - 1
    lowest, highest = problem.sweep.band
    speed = SPEED_OF_LIGHT / math.sqrt(slots.eps_r)
    shortest = speed / highest
    middle = 2 * speed / (lowest + highest)
    limits = completed_limits(problem, at_start(input_gap), 0.6 * (levels + 1) * middle)
    height, gap, wall = limits.max_height, limits.min_gap, limits.min_wall
    assert height is not None and gap is not None and wall is not None
    brief = _Brief(
        slots,
        levels,
        input_gap,
        height,
        gap,
        wall,
        shortest,
        middle,
        layout.tapered,
        limits.via_stagger is not None,
    )
    if not isinstance(problem.template.slots and problem.template.slots.width, Free):
        brief.refuse_impossible()

    plans = (_WIDENING, *_PLANS) if robust else _PLANS
    for plan in plans:
        if feed := brief.feed(_Counts(*plan)):
            chosen = dataclasses.replace(feed, method=layout.method)
            with contextlib.suppress(DesignError):
                return fitted(problem, chosen, limits)
    brief.refuse_impossible()
    raise DesignError(
        "feed.max_height: no feed was found that fits these limits. Raise it, or lower"
        " feed.min_gap or feed.min_wall."
    )
