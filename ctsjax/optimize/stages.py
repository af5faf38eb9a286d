"""Splits a design into cheap ones of a part each, which give the joint search its start.

A stage judges the whole antenna's figures, on the shortcut that it names: the parts that are tuned
after it are taken as ideal, and those before it as they were left.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ctsjax.analysis.beams import at_beam_angles, pillbox_alone
from ctsjax.analysis.scoring import worst_cell
from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.shortcuts import (
    IdealSlots,
    InfiniteArray,
    MeandersAsCircuits,
    SheetsAsLoad,
    Shortcut,
    TurnsAlone,
)
from ctsjax.declaration.free import Values, fill, free_values
from ctsjax.feed.parts import SeriesFeed
from ctsjax.layers.parts import Layers, Slab, is_anisotropic
from ctsjax.layers.printed import printed_sheets
from ctsjax.optimize import thresholds
from ctsjax.spec.bounds import Bound
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Survey
from ctsjax.spec.variation import Variation


class Stage(NamedTuple):
    """A design in which one part is free. Its free values are those of the whole.

    If it `goes_on`, it starts where the stage before it ended, and tries no other start.
    """

    name: str
    problem: Problem
    goes_on: bool = False

    @property
    def is_pillbox(self) -> bool:
        """That stage has nearly the whole's figures, and too much arithmetic to interpret."""
        return self.name == "pillbox"


def is_gain(goal: Bound) -> bool:
    """Whether it bounds the directivity or a gain, to which every part adds its share."""
    return goal.unit == "dBi"


def _cover(layers: Layers) -> Layers:
    """The slabs under the first sheet, less any air on top of them."""
    slabs = list(itertools.takewhile(lambda layer: isinstance(layer, Slab), layers))
    while slabs and slabs[-1] == Slab(slabs[-1].depth):
        slabs.pop()
    return tuple(slabs)


def _of_polarizer(antenna: Antenna) -> dict[str, Any]:
    """The parts that the polarizer's stage tunes."""
    return {"slots": antenna.slots, "layers": antenna.layers, "printed": antenna.printed}


def _without_pillbox(goal: Bound, beams: Survey, array_width: float) -> Bound:
    """The goal with the pillbox's share taken out, at the least that share is where it applies."""
    where = beams.grid.mask(goal)
    if goal.metric == "efficiency":
        share = beams.figures["efficiency"][where].min()
        return dataclasses.replace(goal, target=goal.target / share)
    effective_width = 10 * np.log10(beams.figures["aperture_efficiency"] * array_width)
    if is_gain(goal):
        share = (beams.figures[goal.figure] - effective_width)[where].min()
        return dataclasses.replace(
            goal, target=goal.target - share, margin_weight=thresholds.SPARE_GAIN_WEIGHT
        )
    if goal.limit is not None and goal.limit.mask is not None and goal.limit.mask.absolute:
        # The mask is lowered by the most that the pillbox adds to the gain, not the least.
        share = (beams.figures["gain_dbi"] - effective_width)[where].max()
        return dataclasses.replace(goal, target=goal.target + share)
    return goal


def _taken(name: str, goals: tuple[Bound, ...]) -> Iterator[Bound]:
    """The goals that a stage can judge. Of a mask, it takes its own plane."""
    plane = "H" if name == "pillbox" else "E"
    for goal in goals:
        is_shared = is_gain(goal) or goal.metric == "efficiency"
        if name not in FIGURES[goal.metric].stages:
            continue
        if is_shared and name != "pillbox" and goal.sense != "above":
            continue
        if goal.metric != "mask":
            yield goal
        elif goal.limit is not None and plane in goal.limit.planes:
            yield dataclasses.replace(goal, limit=dataclasses.replace(goal.limit, planes=(plane,)))


def _taken_at_the_port(problem: Problem) -> Iterator[Bound]:
    """The goals on the match that a modal pillbox must meet, with room left for the feed's echo."""
    for goal in problem.goals:
        if goal.metric == "s11" and goal.sense == "below":
            yield dataclasses.replace(goal, target=goal.target - thresholds.ROOM_FOR_ECHO_DB)
        elif goal.metric in ("bandwidth", "mismatch_loss", "insertion_loss"):
            yield goal


def _stage(name: str, problem: Problem, antenna: Antenna, shortcut: Shortcut) -> Iterator[Stage]:
    """The stage, if it has both a goal and a free value. It keeps the errors that it can feel."""
    goals = problem.goals if name == "turns" else tuple(_taken(name, problem.goals))
    if name == "pillbox" and antenna.is_modal:
        goals += tuple(_taken_at_the_port(problem))
    tolerances = problem.tolerances
    if tolerances and not any(x.leaves for x in Variation(antenna, tolerances).sources):
        tolerances = None
    if goals and free_values(antenna):
        changes: dict[str, Any] = {"goals": goals, "tolerances": tolerances, "shortcut": shortcut}
        changes["is_draft"] = problem.is_draft or all(
            goal.target >= thresholds.DRAFT_S11_DB for goal in goals if goal.metric == "s11"
        )
        yield Stage(name, dataclasses.replace(problem.part(antenna), **changes))


def _taper_loss_db(problem: Problem) -> float:
    """The directivity that the goals on E-plane sidelobes must cost."""
    levels = [
        goal.target
        for goal in problem.goals
        if goal.metric in ("sll_e", "envelope_e") and goal.sense == "below"
    ]
    return thresholds.TAPER_LOSS * max(thresholds.TAPER_FROM_DB - min(levels, default=0.0), 0.0)


def _turns_stage(problem: Problem, values: Values) -> Iterator[Stage]:
    """Match the transition and the bend, each by itself.

    They are then left alone. A search that was free to would use a transition's reflection to shape
    the beam, which is where the model is weakest.
    """
    fixed = fill(problem.template, values)
    assert problem.template.pillbox is not None and fixed.pillbox is not None
    pillbox = dataclasses.replace(fixed.pillbox, **problem.template.pillbox.pieces)
    goals = (Bound("s11", "below", thresholds.TURNS_S11_DB, "dB"),)
    alone = dataclasses.replace(problem, goals=goals, tolerances=None)
    yield from _stage("turns", alone, dataclasses.replace(fixed, pillbox=pillbox), TurnsAlone())


def pillbox_stage(problem: Problem, values: Values, whole: Survey | None = None) -> Iterator[Stage]:
    """The pillbox's stage, with its goals on gain raised by what the other parts lose.

    That loss is taken from a survey of the `whole` antenna. Before there is one, it is the least
    that the E-plane's taper can lose.
    """

    def raised(goal: Bound) -> Bound:
        if not is_gain(goal) or goal.sense != "above":
            return goal
        if whole is None:
            return dataclasses.replace(goal, target=goal.target + _taper_loss_db(problem))
        figures = whole.figures
        lost = -10 * np.log10(figures["aperture_efficiency"])
        if goal.metric != "directivity":
            lost = lost + figures["feed_loss_db"] + figures["layer_loss_db"]
        if goal.metric == "realised_gain" and problem.template.is_modal:
            lost = lost - 10 * np.log10(1 - np.abs(figures["feed_s11"]) ** 2)
        elif goal.metric == "realised_gain":
            lost = lost + figures["mismatch_loss_db"]
        worst = worst_cell(goal, whole, problem.sweep.frequency)
        return dataclasses.replace(goal, target=goal.target + float(lost[worst]))

    pillbox = pillbox_alone(problem, fill(problem.template, values))
    goals = tuple(map(raised, problem.goals))
    yield from _stage("pillbox", dataclasses.replace(problem, goals=goals), pillbox, IdealSlots())


def _circuits_stage(problem: Problem) -> Iterator[Stage]:
    """The same problem on ideal sheets, if every printed sheet is a meander that was laid out."""
    sheets = printed_sheets(problem.stated.antenna.layers).values()
    if sheets and all(sheet.awaits_layout for sheet in sheets):
        within = problem.model(fine=False).shortcut
        middle = float(np.mean(problem.sweep.band))
        shortcut = MeandersAsCircuits(middle, within)
        yield Stage("ideal stack", dataclasses.replace(problem, shortcut=shortcut))


def is_free_above_the_pillbox(template: Antenna) -> bool:
    """Whether any stage follows the pillbox's."""
    return bool(free_values((template.slots, template.feed, template.layers, template.printed)))


def stages(
    problem: Problem, values: Values, beams_of: Callable[[Problem, Values], Survey]
) -> Iterator[Stage]:
    """Turns, pillbox, polarizer, feed. Each is built on `values` as they stand when it comes.

    `beams_of` surveys a pillbox's beams, at whose angles the later stages work.
    """
    template = problem.template
    sheets = is_anisotropic(template.layers)
    if template.count is None or isinstance(template.feed, SeriesFeed):
        yield from _circuits_stage(problem)
        return
    if not (sheets or template.pillbox):
        return

    if template.pillbox is not None:
        yield from _turns_stage(problem, values)
        yield from pillbox_stage(problem, values)
        if not is_free_above_the_pillbox(template):
            return
        beams = beams_of(problem, values)
        array_width = template.count * float(fill(template.slots, values).period)
        goals = tuple(_without_pillbox(goal, beams, array_width) for goal in problem.goals)
        problem = at_beam_angles(dataclasses.replace(problem, goals=goals), beams)

    template = dataclasses.replace(template, pillbox=None, port=None)
    if sheets:
        # The feed is not solved here. It stays, so that the slots keep their distance from it.
        fixed = fill(template, values)
        polarizer = dataclasses.replace(fixed, **_of_polarizer(template))
        for stage in _stage("polarizer", problem, polarizer, InfiniteArray()):
            circuits = list(_circuits_stage(stage.problem))
            yield from circuits
            yield stage._replace(goes_on=bool(circuits))
        tuned = fill(template, values)
        template = dataclasses.replace(template, **_of_polarizer(tuned))
    if template.feed is not None:
        cover = _cover(template.layers) if sheets and not template.single_mode else template.layers
        covered = problem.part(dataclasses.replace(template, layers=cover))
        sizes = covered.search_model(fine=False).accuracy
        shortcut = SheetsAsLoad(len(cover), sizes.scalar, sizes.slowest_index)
        yield from _stage("feed", problem, template, shortcut)
