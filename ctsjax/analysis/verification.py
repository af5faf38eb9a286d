"""Compares the model with scalar finite elements, on what those can solve of a cross-section."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.beams import at_beam_angles, survey_beams
from ctsjax.analysis.comparison import loss_columns, s11_columns
from ctsjax.analysis.scoring import summits
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.clearances import FeedLimits
from ctsjax.declaration.spans import listed, single
from ctsjax.fullwave.scenes import scene_of
from ctsjax.fullwave.solver import Discretisation, FiniteElements, Scene, Solution
from ctsjax.layers.parts import Slab, is_anisotropic
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.runtime.devices import spread
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.bounds import Bound
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Points
from ctsjax.spec.sweep import Sweep

# Order, elements per shortest wavelength, rings at corners; air and absorber in longest ones.
_MESHES = ((3, 5, 2, 0.2, 0.4), (4, 6, 3, 0.25, 0.55), (4, 8, 4, 0.35, 0.75), (4, 12, 5, 0.45, 1.0))
_MOST_UNKNOWNS = 400_000
_MOST_POINTS = 12
# Refining stops once the answer changes by less than this share of the limit.
_SETTLED = 0.2
# A goal fills in the sweep's ranges, where spikes may hide. This one is for that alone.
ANY_MATCH = Bound("s11", "below", 0.0, "dB")


def _slabs(antenna: Antenna) -> tuple[Slab, ...]:
    """Its slabs, less any of air on top."""
    slabs = [layer for layer in antenna.layers if isinstance(layer, Slab)]
    while slabs and slabs[-1].eps_r == 1 and not slabs[-1].loss_tangent:
        slabs.pop()
    return tuple(slabs)


def mixes_polarisations(antenna: Antenna, sweep: Sweep) -> bool:
    """Whether the sweep scans out of the E-plane, where the slots meet another material."""
    slots = antenna.slots
    if slots is None or (slots.eps_r == 1 and not slots.loss_tangent and not _slabs(antenna)):
        return False
    off_plane = np.abs(np.sin(listed(sweep.phi))) > 1e-9
    return bool(np.any(listed(sweep.theta)) and off_plane.any())


def checkable(
    problem: Problem, monitor: Monitor, in_cell: bool = False
) -> tuple[Problem | None, list[str]]:
    """As much of a cross-section as is a scalar problem, and what that leaves unchecked.

    `in_cell` says that the layers are checked by themselves, in their printed cell.
    """
    antenna = problem.antenna
    unchecked = []
    if in_cell and antenna.slots is None:
        return None, []
    if in_cell:
        unchecked.append(
            "The printed sheets' effect on the slots and on S11. Both solvers were given the"
            " cross-section without them."
        )
    elif is_anisotropic(antenna.layers):
        unchecked.append(
            "The sheets, their axial ratio and their effect on S11. Both solvers were given the"
            " antenna without them."
        )
    if antenna.slots is None and antenna.block is None:
        if antenna.layers:
            unchecked.append("Layers without slots.")
        return None, unchecked
    sweep = problem.sweep
    if antenna.pillbox is not None:
        sweep = at_beam_angles(problem, survey_beams(problem, {}, monitor)).sweep

    slots = antenna.slots
    if mixes_polarisations(antenna, sweep):
        e_plane = slots is not None and slots.count is None
        unchecked.append(
            f"Scans out of the E-plane, which mix the polarisations at a slab or at filled slots."
            f" {'The E-plane' if e_plane else 'Broadside'} was checked instead."
        )
        zeroed: dict[str, Any] = {"phi" if e_plane else "theta": (single(0.0),)}
        sweep = dataclasses.replace(sweep, **zeroed)
    if slots is not None:
        unchecked.append("Patterns: only S11 and the power lost in the feed are compared.")
    template = Antenna(slots, _slabs(antenna), antenna.feed, None, antenna.metal, antenna.block)
    return Problem(problem.stated, template, sweep, FeedLimits(), (ANY_MATCH,)), unchecked


def chosen(analysis: Analysis) -> np.ndarray:
    """Points of the survey: the band's edges, its worst peaks, and where S11 changes fastest."""
    s11 = analysis.survey.figures["s11"]
    if s11.size <= _MOST_POINTS:
        return np.arange(s11.size)
    numbers = np.arange(s11.size).reshape(s11.shape)
    size = np.abs(s11)
    peaks = np.argsort(-np.where(summits(size), size, -1).ravel())[:4]
    steepest = np.abs(np.diff(s11, prepend=s11[:, :1])).argmax()
    rows = np.linspace(0, len(s11) - 1, 3).round().astype(int)
    corners = numbers[[0, -1]][:, [0, -1]].ravel()
    return np.unique([*corners, *peaks, steepest, *numbers[rows, s11.shape[1] // 2]])


class Answer(NamedTuple):
    """The finite elements' S11 at one point, and its change in the last refinement."""

    s11: complex
    error: float
    solution: Solution
    solver: FiniteElements


def _refined(scene: Scene, points: Points, limit: float, tick: Monitor, task: str) -> list[Answer]:
    u, v = (np.sin(points.theta) * turn(points.phi) for turn in (np.cos, np.sin))
    lowest = (points.frequency * np.sqrt(1 - v * v * (scene.slabs is not None))).min()
    densest = max(np.real([scene.filling, *(eps for _, eps in scene.slabs or ())]))
    shortest = SPEED_OF_LIGHT / points.frequency.max() / math.sqrt(densest)
    longest = SPEED_OF_LIGHT / lowest
    answers: list[Answer] = []
    for number, (order, per_wave, rings, air, absorber) in enumerate(_MESHES):
        tick.progress(task, number, len(_MESHES))
        element = min(shortest, 3 * (scene.period or math.inf)) / per_wave
        grid = Discretisation(order, element, rings, air * longest, absorber * longest)
        solver = FiniteElements(scene, lowest, grid)
        waves = list(zip(points.frequency, u, v, strict=True))
        solutions = spread(lambda wave: solver.solve(*wave), waves)  # noqa: B023
        errors = [
            np.abs(new.waves - old.solution.waves).max() * math.sqrt(scene.driven)
            for new, old in zip(solutions, answers, strict=False)
        ]
        errors = errors or [math.inf] * len(solutions)
        answers = [
            Answer(solver.reflection(x), error, x, solver)
            for x, error in zip(solutions, errors, strict=True)
        ]
        if max(errors) < _SETTLED * limit or (number and solver.unknowns > _MOST_UNKNOWNS):
            break
    tick.progress(task, 1, 1)
    return answers


def answer_columns(analysis: Analysis, index: np.ndarray, answers: list[Answer]) -> dict[str, Any]:
    """The columns of verify.csv, at the survey's points of `index`."""
    points = analysis.survey.grid.points.pick(index)
    figures = analysis.survey.figures
    model = figures["s11"].ravel()[index]
    found = np.array([answer.s11 for answer in answers])
    columns = s11_columns(points, model, found, np.array([answer.error for answer in answers]))
    lost = np.array([answer.solution.dissipated for answer in answers])
    if "scattering" in figures:
        waves = figures["scattering"][:, 0].reshape(len(figures["scattering"]), -1)[:, index].T
        columns["difference"] = np.abs(waves - [x.solution.waves for x in answers]).max(axis=1)
    else:
        # What a series feed's load takes counts as lost.
        loads = (x.solution.waves[x.solver.scene.driven :] for x in answers)
        lost = lost + [np.sum(np.abs(load) ** 2) for load in loads]
    if "feed_loss_db" in figures:
        columns |= loss_columns(model, figures["feed_loss_db"].ravel()[index], lost)
    return columns


def finite_elements(
    antenna: Antenna, points: Points, limit: float, monitor: Monitor
) -> list[Answer]:
    """Solve each point, refining until well within `limit`. A mesh serves a band of up to 3:1."""
    scene = scene_of(antenna)
    found: dict[int, Answer] = {}
    seen = points.frequency * np.sqrt(1 - (np.sin(points.theta) * np.sin(points.phi)) ** 2)
    groups = np.floor(np.log(seen / seen.min()) / math.log(3))
    for group in np.unique(groups):
        index = np.flatnonzero(groups == group)
        task = f"Finite elements from {points.frequency[index].min() / 1e9:.4g} GHz"
        answers = _refined(scene, points.pick(index), limit, monitor, task)
        found.update(zip(index, answers, strict=True))
    return [found[number] for number in sorted(found)]
