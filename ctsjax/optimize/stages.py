"""Splits a design into cheap ones of a part each, which give the joint search its start."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.parts import SeriesFeed
from ctsjax.layers.parts import Layers, Slab, has_sheets
from ctsjax.optimize.design import Design
from ctsjax.optimize.free import Values, fill, free_values
from ctsjax.optimize.goals import Goal
from ctsjax.optimize.monitor import Monitor
from ctsjax.optimize.survey import Points, Solver
from ctsjax.optimize.sweep import Span, Spans

_PILLBOX_METRICS = {
    "sll",
    "directivity",
    "beam_angle",
    "beamwidth",
    "crossover",
    "scan_loss",
    "spillover",
    "pillbox_loss",
    "gain",
    "realised_gain",
}
_POLARIZER_METRICS = {
    "axial_ratio",
    "insertion_loss",
    "s11",
    "bandwidth",
    "layer_loss",
    "blind_margin",
}
_FEED_METRICS = {
    "s11",
    "bandwidth",
    "insertion_loss",
    "aperture_efficiency",
    "sll_e",
    "beamwidth_e",
    "feed_loss",
    "mismatch_loss",
    "blind_margin",
}


class Stage(NamedTuple):
    """A design in which one part is free. Its free values are those of the whole."""

    name: str
    design: Design
    ideal_slots: bool = False


def _cover(layers: Layers) -> Layers:
    """The slabs that the feed must match: a tuned polarizer is nearly transparent."""
    slabs = list(itertools.takewhile(lambda layer: isinstance(layer, Slab), layers))
    while slabs and slabs[-1] == Slab(getattr(slabs[-1], "thickness", 0.0)):
        slabs.pop()
    return tuple(slabs)


def at_beam_angles(design: Design, antenna: Antenna, monitor: Monitor) -> Design:
    """The sweep and the goals at the angles of the pillbox's beams."""
    assert antenna.slots is not None
    source = Antenna(antenna.slots, pillbox=antenna.pillbox)
    alone = dataclasses.replace(design, template=source, tolerances=None)
    solver = Solver(alone, False, {"theta"}, 1, monitor, "the beam angles", seldom=True)
    middle = Points(np.mean(design.sweep.band, keepdims=True), np.zeros(1), np.zeros(1))
    angles = np.abs(solver.at(source, middle)["theta"][0]).round(3)

    def spans(values: np.ndarray) -> Spans:
        return tuple(Span(angle, angle) for angle in np.unique(values))

    def narrowed(goal: Goal) -> Goal:
        theta = None if goal.beams is None else spans(angles[list(goal.beams)])
        return dataclasses.replace(goal, beams=None, theta=theta)

    sweep = dataclasses.replace(design.sweep, theta=spans(angles))
    return dataclasses.replace(design, sweep=sweep, goals=tuple(map(narrowed, design.goals)))


def stages(design: Design, values: Values, monitor: Monitor) -> Iterator[Stage]:
    """Pillbox, polarizer, feed. Each is built on `values` as they stand when it is asked for."""
    template, sheets = design.template, has_sheets(design.template.layers)
    if (
        template.count is None
        or isinstance(template.feed, SeriesFeed)
        or not (sheets or template.pillbox)
    ):
        return

    def stage(name: str, base: Design, metrics: set[str], **parts: Any) -> Iterator[Stage]:
        antenna = Antenna(**{"slots": fill(template, values).slots, **parts})
        goals = tuple(goal for goal in base.goals if goal.metric in metrics)
        if goals and free_values(antenna):
            part = dataclasses.replace(base, template=antenna, goals=goals, tolerances=None)
            yield Stage(name, part, ideal_slots=antenna.pillbox is not None)

    base = design
    if template.pillbox is not None:
        pillbox, metal = template.pillbox, fill(template, values).metal
        if metal is not None and pillbox.height is None:
            pillbox = dataclasses.replace(pillbox, height=fill(template, values).pillbox_height)
        yield from stage("pillbox", design, _PILLBOX_METRICS, pillbox=pillbox, metal=metal)
        if not free_values((template.feed, template.layers)):
            return
        base = at_beam_angles(design, fill(template, values), monitor)
    if sheets:
        endless = dataclasses.replace(fill(template, values).slots, count=None)  # type: ignore[type-var]
        yield from stage(
            "polarizer", base, _POLARIZER_METRICS, slots=endless, layers=template.layers
        )
    if template.feed is not None:
        # Slots that no polarizer has been tuned to may still move.
        rest = fill(template, values) if sheets else template
        parts = {"slots": rest.slots, "layers": _cover(rest.layers), "metal": template.metal}
        yield from stage("feed", base, _FEED_METRICS, feed=template.feed, **parts)
