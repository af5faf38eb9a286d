"""The pillbox's beams by themselves, for work on the other parts that leaves the pillbox out."""

import dataclasses

import numpy as np

from ctsjax.analysis.survey import Solver
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.shortcuts import IdealSlots
from ctsjax.declaration.free import Values, fill
from ctsjax.declaration.spans import Spans, nearest, single
from ctsjax.pillbox.plan import central_sines
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.bounds import Bound
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Grid, Survey

_SURVEYED_FREQUENCIES = 9
_GAINS = {"directivity_dbi", "gain_dbi", "realised_gain_dbi"}
_FIGURES = {"theta", "aperture_efficiency", "efficiency", *_GAINS}


def pillbox_alone(problem: Problem, antenna: Antenna) -> Antenna:
    """The design's own pillbox and port, under the slots of `antenna`.

    A modal pillbox keeps the turns and the feed of `antenna` too, which set the path to the slots.
    """
    template = problem.template
    pillbox = template.pillbox
    assert pillbox is not None and antenna.pillbox is not None
    if pillbox.is_modal:
        pillbox = dataclasses.replace(pillbox, **antenna.pillbox.pieces)
        return dataclasses.replace(antenna, layers=(), pillbox=pillbox, port=template.port)
    if antenna.metal is not None and pillbox.height is None:
        pillbox = dataclasses.replace(pillbox, height=antenna.pillbox_height)
    return Antenna(antenna.slots, pillbox=pillbox, metal=antenna.metal)


def _source(problem: Problem, values: Values) -> Antenna:
    return fill(pillbox_alone(problem, fill(problem.template, values)), values)


def beams_solver(problem: Problem, values: Values, monitor: Monitor) -> Solver:
    """The solver of `survey_beams`."""
    part = problem.part(_source(problem, values))
    alone = dataclasses.replace(part, tolerances=None, shortcut=IdealSlots())
    return Solver(alone, False, _FIGURES, 3, monitor, "the beams", seldom=True)


def survey_beams(problem: Problem, values: Values, monitor: Monitor) -> Survey:
    """The beams' angles, gains and losses on ideal slots, at a few frequencies."""
    grid = Grid.of(problem, _SURVEYED_FREQUENCIES)
    return beams_solver(problem, values, monitor).survey(_source(problem, values), grid)


def guessed_beams(problem: Problem, values: Values) -> Survey:
    """A survey like that, with each beam along its horn's central ray and every other figure 1."""
    grid = Grid.of(problem, _SURVEYED_FREQUENCIES)
    theta = np.arcsin(central_sines(fill(problem.template, values)))
    figures = dict.fromkeys(_FIGURES, np.ones(grid.shape))
    return Survey(grid, figures | {"theta": np.broadcast_to(theta[:, None], grid.shape)})


def at_beam_angles(problem: Problem, beams: Survey) -> Problem:
    """The sweep and the goals at the angles that the beams have in the middle of the band."""
    middle = nearest(beams.grid.frequency, np.array(np.mean(problem.sweep.band)))
    angles = np.abs(beams.figures["theta"][:, middle]).round(3)

    def spans(values: np.ndarray) -> Spans:
        return tuple(single(angle) for angle in np.unique(values))

    def narrowed(goal: Bound) -> Bound:
        theta = None if goal.beams is None else spans(angles[list(goal.beams)])
        return dataclasses.replace(goal, beams=None, theta=theta)

    sweep = dataclasses.replace(problem.sweep, theta=spans(angles))
    return dataclasses.replace(problem, sweep=sweep, goals=tuple(map(narrowed, problem.goals)))
