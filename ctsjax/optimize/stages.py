"""Splits a design into cheap ones of a part each, which give the joint search its start.

A stage judges the whole antenna's figures, on the shortcut that it names: the parts that are tuned
after it are taken as ideal, and those before it as they were left.
"""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctsjax.analysis.scoring import worst_cell
from ctsjax.analysis.survey import Grid, Solver, Survey
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.shortcuts import IdealSlots, InfiniteArray, SheetsAsLoad, Shortcut
from ctsjax.feed.parts import SeriesFeed
from ctsjax.layers.parts import Layers, Slab, has_sheets
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.bounds import Goal
from ctsjax.spec.free import Values, fill, free_values
from ctsjax.spec.problem import Design
from ctsjax.spec.sweep import Span, Spans, nearest
from ctsjax.spec.tolerances import Variation

GAINS = frozenset({"directivity", "gain", "realised_gain"})
_OF_THE_SLOTS = GAINS | {
    "s11",
    "bandwidth",
    "insertion_loss",
    "mismatch_loss",
    "layer_loss",
    "blind_margin",
}
METRICS_OF = {
    "pillbox": GAINS
    | {"sll", "envelope", "mask", "beam_angle", "beamwidth", "crossover", "scan_loss"}
    | {"spillover", "pillbox_loss"},
    "polarizer": _OF_THE_SLOTS | {"axial_ratio"},
    "feed": _OF_THE_SLOTS
    | {"sll_e", "envelope_e", "mask", "beam_angle_e", "beamwidth_e", "aperture_efficiency"}
    | {"feed_loss", "efficiency"},
}
# The gain that the pillbox leaves to spare is small, and no later part can add much to it. So that
# it does not cap the margins which their other goals seek, it counts this many times over.
_SPARE_GAIN_WEIGHT = 4.0
_SURVEYED_FREQUENCIES = 9


class Stage(NamedTuple):
    """A design in which one part is free. Its free values are those of the whole."""

    name: str
    design: Design


def _cover(layers: Layers) -> Layers:
    """The slabs under the first sheet, less any air on top of them."""
    slabs = list(itertools.takewhile(lambda layer: isinstance(layer, Slab), layers))
    while slabs and slabs[-1] == Slab(getattr(slabs[-1], "thickness", 0.0)):
        slabs.pop()
    return tuple(slabs)


def _pillbox_alone(design: Design, antenna: Antenna) -> Antenna:
    """The design's own pillbox, under the slots of `antenna`."""
    pillbox = design.template.pillbox
    assert pillbox is not None
    if antenna.metal is not None and pillbox.height is None:
        pillbox = dataclasses.replace(pillbox, height=antenna.pillbox_height)
    return Antenna(antenna.slots, pillbox=pillbox, metal=antenna.metal)


def survey_beams(design: Design, values: Values, monitor: Monitor) -> Survey:
    """The beams' angles, gains and losses on ideal slots, at a few frequencies."""
    source = fill(_pillbox_alone(design, fill(design.template, values)), values)
    alone = dataclasses.replace(design, template=source, tolerances=None, shortcut=IdealSlots())
    names = {"theta", "aperture_efficiency", "efficiency"} | {f"{name}_dbi" for name in GAINS}
    solver = Solver(alone, False, names, 1, monitor, "the beams", seldom=True)
    return solver.survey(source, Grid.of(design, _SURVEYED_FREQUENCIES))


def at_beam_angles(design: Design, beams: Survey) -> Design:
    """The sweep and the goals at the angles that the beams have in the middle of the band."""
    middle = nearest(beams.grid.frequency, np.array(np.mean(design.sweep.band)))
    angles = np.abs(beams.figures["theta"][:, middle]).round(3)

    def spans(values: np.ndarray) -> Spans:
        return tuple(Span(angle, angle) for angle in np.unique(values))

    def narrowed(goal: Goal) -> Goal:
        theta = None if goal.beams is None else spans(angles[list(goal.beams)])
        return dataclasses.replace(goal, beams=None, theta=theta)

    sweep = dataclasses.replace(design.sweep, theta=spans(angles))
    return dataclasses.replace(design, sweep=sweep, goals=tuple(map(narrowed, design.goals)))


def _without_pillbox(goal: Goal, beams: Survey, array_width: float) -> Goal:
    """The goal with the pillbox's share taken out, at the least that share is where it applies."""
    where = beams.grid.mask(goal)
    if goal.metric == "efficiency":
        share = beams.figures["efficiency"][where].min()
        return dataclasses.replace(goal, target=goal.target / share)
    effective_width = 10 * np.log10(beams.figures["aperture_efficiency"] * array_width)
    if goal.metric in GAINS:
        share = (beams.figures[goal.figure] - effective_width)[where].min()
        return dataclasses.replace(
            goal, target=goal.target - share, margin_weight=_SPARE_GAIN_WEIGHT
        )
    if goal.limit is not None and goal.limit.mask is not None and goal.limit.mask.absolute:
        # The mask is lowered by the most that the pillbox adds to the gain, not the least.
        share = (beams.figures["gain_dbi"] - effective_width)[where].max()
        return dataclasses.replace(goal, target=goal.target + share)
    return goal


def _taken(name: str, goals: tuple[Goal, ...]) -> Iterator[Goal]:
    """The goals that a stage can judge. Of a mask, it takes its own plane."""
    plane = "H" if name == "pillbox" else "E"
    for goal in goals:
        is_shared = goal.metric in GAINS or goal.metric == "efficiency"
        if goal.metric not in METRICS_OF[name]:
            continue
        if is_shared and name != "pillbox" and goal.sense != "above":
            continue
        if goal.metric != "mask":
            yield goal
        elif goal.limit is not None and plane in goal.limit.planes:
            yield dataclasses.replace(goal, limit=dataclasses.replace(goal.limit, planes=(plane,)))


def _stage(name: str, design: Design, antenna: Antenna, shortcut: Shortcut) -> Iterator[Stage]:
    """The stage, if it has both a goal and a free value. It keeps the errors that it can feel."""
    goals = tuple(_taken(name, design.goals))
    tolerances = design.tolerances
    if tolerances and not any(x.leaves for x in Variation(antenna, tolerances).sources):
        tolerances = None
    if goals and free_values(antenna):
        changes = {"goals": goals, "tolerances": tolerances, "shortcut": shortcut}
        yield Stage(name, dataclasses.replace(design, template=antenna, **changes))  # type: ignore[arg-type]


def _taper_loss_db(design: Design) -> float:
    """The directivity that the goals on E-plane sidelobes must cost.

    A Taylor taper loses about 0.045 dB for each decibel by which its sidelobes lie below −15 dB.
    """
    levels = [
        goal.target
        for goal in design.goals
        if goal.metric in ("sll_e", "envelope_e") and goal.sense == "below"
    ]
    return 0.045 * max(-15 - min(levels, default=0.0), 0.0)


def pillbox_stage(design: Design, values: Values, whole: Survey | None = None) -> Iterator[Stage]:
    """The pillbox's stage, with its goals on gain raised by what the other parts lose.

    That loss is taken from a survey of the `whole` antenna. Before there is one, it is the least
    that the E-plane's taper can lose.
    """

    def raised(goal: Goal) -> Goal:
        if goal.metric not in GAINS or goal.sense != "above":
            return goal
        if whole is None:
            return dataclasses.replace(goal, target=goal.target + _taper_loss_db(design))
        figures = whole.figures
        lost = -10 * np.log10(figures["aperture_efficiency"])
        if goal.metric != "directivity":
            lost = lost + figures["feed_loss_db"] + figures["layer_loss_db"]
        if goal.metric == "realised_gain":
            lost = lost + figures["mismatch_loss_db"]
        worst = worst_cell(goal, whole, design.sweep.frequency)
        return dataclasses.replace(goal, target=goal.target + float(lost[worst]))

    pillbox = _pillbox_alone(design, fill(design.template, values))
    goals = tuple(map(raised, design.goals))
    yield from _stage("pillbox", dataclasses.replace(design, goals=goals), pillbox, IdealSlots())


def stages(design: Design, values: Values, monitor: Monitor) -> Iterator[Stage]:
    """Pillbox, polarizer, feed. Each is built on `values` as they stand when it is asked for."""
    template = design.template
    sheets = has_sheets(template.layers)
    if template.count is None or isinstance(template.feed, SeriesFeed):
        return
    if not (sheets or template.pillbox):
        return

    if template.pillbox is not None:
        yield from pillbox_stage(design, values)
        if not free_values((template.slots, template.feed, template.layers)):
            return
        beams = survey_beams(design, values, monitor)
        array_width = template.count * float(fill(template.slots, values).period)
        goals = tuple(_without_pillbox(goal, beams, array_width) for goal in design.goals)
        design = at_beam_angles(dataclasses.replace(design, goals=goals), beams)

    template = dataclasses.replace(template, pillbox=None)
    if sheets:
        # The feed is not solved here. It stays, so that the slots keep their distance from it.
        fixed = fill(template, values)
        polarizer = dataclasses.replace(fixed, slots=template.slots, layers=template.layers)
        yield from _stage("polarizer", design, polarizer, InfiniteArray())
        tuned = fill(template, values)
        template = dataclasses.replace(template, slots=tuned.slots, layers=tuned.layers)
    if template.feed is not None:
        cover = _cover(template.layers) if sheets and not template.single_mode else template.layers
        covered = dataclasses.replace(design, template=dataclasses.replace(template, layers=cover))
        shortcut = SheetsAsLoad(len(cover), covered.accuracy(fine=False))
        yield from _stage("feed", design, template, shortcut)
