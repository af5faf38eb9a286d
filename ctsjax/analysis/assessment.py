"""Judges a design as written: its figures, its goals, and how far they can be trusted."""

import collections
import contextlib
import dataclasses
import math
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ctsjax.analysis.monte_carlo import Builds, Workshop, at_percentile
from ctsjax.analysis.review import review
from ctsjax.analysis.scoring import Outcome, judge, scrutinise, worst_cell
from ctsjax.analysis.survey import Solver, batch_size, dense_solver, tabulated
from ctsjax.antenna.checks import broken, cautions
from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.parts import Response
from ctsjax.declaration.figures import Figure
from ctsjax.declaration.spans import nearest
from ctsjax.errors import ModelError
from ctsjax.feed.parts import SeriesFeed
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.bounds import Bound
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Points, Survey
from ctsjax.spec.tapes import stack_fault
from ctsjax.spec.variation import REPORTED

_MOST_PATTERNS = 4
_MOST_PROBES = 48
# A change past this share of its limit leaves the points not probed in doubt.
_DOUBT = 0.6


class Change(NamedTuple):
    """The largest difference in a figure between the two accuracies, and what is acceptable."""

    label: str
    largest: float
    limit: float
    unit: str


class Probe(NamedTuple):
    """Every figure and pattern at a few points, at fine accuracy.

    A single-mode feed is given the field solution at normal accuracy instead.

    Attributes:
        central: How many of the points, which come first, lie in the middle of the band.
        worst: For each goal, the number of the point where it is worst, and of the beam if any.
    """

    points: Points
    figures: dict[str, Any]
    central: int
    worst: list[tuple[int, ...]]


@dataclasses.dataclass(frozen=True)
class Analysis:
    """All that is reported of a design. `seconds` has compile, run and check.

    With tolerances, `builds` are fresh ones, and `judged` has their outcomes for each goal that
    the yield counts.
    """

    problem: Problem
    fine: bool
    survey: Survey
    outcomes: tuple[Outcome, ...]
    probe: Probe
    changes: tuple[Change, ...]
    warnings: tuple[str, ...]
    seconds: dict[str, float]
    builds: Builds | None = None
    judged: dict[Bound, list[Outcome | None]] = dataclasses.field(default_factory=dict)


def _refuse_failures(problem: Problem, survey: Survey) -> None:
    for name, values in survey.figures.items():
        if not np.isfinite(values).all():
            frequency = survey.grid.frequency[np.nonzero(~np.isfinite(values))[-1][0]]
            pillbox = problem.template.pillbox
            fix = (
                'The reflected rays cross, or turn back: write pillbox.method = "physical".'
                if pillbox is not None and pillbox.method == "geometrical"
                else "Move that frequency or a dimension by a part in a thousand."
            )
            raise ModelError(
                f"The model gave no finite {name} at {frequency / 1e9:.6g} GHz, so nothing was"
                f" written. {fix}"
            )


def _probe_cells(
    survey: Survey, worst: list[tuple[int, int]], more: int
) -> tuple[list[tuple[int, int]], int]:
    """Mid-band, the band's edges, where each goal is `worst`, and `more` for S11."""
    grid, (rows, columns) = survey.grid, survey.grid.shape
    middle = int(nearest(grid.frequency, grid.frequency[[0, -1]].mean()))
    directions = [0] if grid.beams else np.unique(np.linspace(0, rows - 1, _MOST_PATTERNS).round())
    cells = [(int(row), middle) for row in directions]
    cells += [(row, column) for row in (0, rows - 1) for column in (0, columns - 1)]
    cells += worst
    if (s11 := survey.figures.get("s11")) is not None:
        # Truncation errs most on a resonance, where S11 changes fastest.
        steepest = np.argsort(-np.abs(np.diff(s11, prepend=s11[:, :1])).ravel())[: more // 3]
        spread = np.linspace(0, s11.size - 1, more).round()
        cells += [divmod(int(n), columns) for n in (np.abs(s11).argmax(), *steepest, *spread)]
    unique = dict.fromkeys((0 if grid.beams else row, column) for row, column in cells)
    return list(unique), len(directions)


def probe_solver(problem: Problem, fine: bool, monitor: Monitor) -> Solver:
    """Gives every figure and pattern, a point at a time.

    A single-mode feed is probed by the field solution at normal accuracy instead.
    """
    names = {field.name for field in dataclasses.fields(Response)} - {"part_figures"} | tabulated(
        problem
    )
    if problem.template.single_mode:
        feed, fine = dataclasses.replace(problem.template.feed, method="field"), False  # type: ignore[type-var]
        problem = dataclasses.replace(
            problem, template=dataclasses.replace(problem.template, feed=feed)
        )
    return Solver(problem, fine, names, 1, monitor, "the convergence check", seldom=True)


def _changes(
    problem: Problem, survey: Survey, index: np.ndarray, probed: dict[str, Any]
) -> Iterator[Change]:
    """How much each figure differs between the survey and the probe at the points of `index`."""
    compared: dict[str, Figure] = {}
    for figure in FIGURES.values():
        if figure.name in survey.figures and not figure.minor:
            compared.setdefault(figure.name, figure)
    for goal in problem.goals:
        compared.setdefault(goal.figure, FIGURES[goal.metric])
    for name, figure in compared.items():
        pair = survey.grid.to_points(survey.figures[name])[index], probed[name]
        if figure.meaningful is not None:
            pair = np.clip(pair, *figure.meaningful)
        largest = figure.factor * float(np.nan_to_num(np.abs(pair[0] - pair[1]), nan=99.0).max())
        unit = "" if name == "s11" else figure.unit.replace("dBi", "dB")
        yield Change(figure.label, largest, figure.converged, unit)


def _check_convergence(
    problem: Problem, fine: bool, survey: Survey, monitor: Monitor
) -> tuple[Probe, tuple[Change, ...]]:
    grid = survey.grid
    worst = [worst_cell(goal, survey, problem.sweep.frequency) for goal in problem.goals]
    cells, central = _probe_cells(survey, worst, batch_size(problem, _MOST_PROBES))
    index = np.ravel_multi_index(tuple(np.array(cells).T), grid.shape)
    points = grid.points.pick(index)
    figures = probe_solver(problem, not fine, monitor).at(problem.antenna, points, "Checking")
    changes = tuple(_changes(problem, survey, index, figures))
    if fine and not problem.template.single_mode:
        figures = probe_solver(problem, fine, monitor).at(problem.antenna, points, "Radiating")
    places: list[tuple[int, ...]] = [
        (cells.index((0, column)), row) if grid.beams else (cells.index((row, column)),)
        for row, column in worst
    ]
    return Probe(points, figures, central, places), changes


def _warnings(problem: Problem, survey: Survey, changes: tuple[Change, ...]) -> list[str]:
    grid, antenna = survey.grid, problem.antenna
    phi = np.array(math.pi / 2) if grid.beams else grid.from_points(grid.points.phi)
    found = [*problem.notes, *broken(antenna, problem.limits)]
    series = isinstance(antenna.feed, SeriesFeed)
    beam = survey.figures["beam_angle_e"] if series else None
    found += cautions(antenna, grid.frequency, survey.figures["theta"], phi, beam)
    found += review(problem, survey)
    if problem.tapes and (fault := stack_fault(antenna, problem.tapes)):
        found.append(fault)
    for number, (label, largest, limit, unit) in enumerate(changes):
        amount = f"{largest:.2g} {unit}".strip()
        if antenna.single_mode and (largest > limit or not number):
            found.append(
                f"feed.method: with single-mode circuits, {label} is off by up to {amount} against"
                " the field solution. Remove the key before you build."
            )
        elif largest > limit:
            found.append(
                f"{label} is not converged: it changes by {amount} between normal and fine"
                " accuracy. The fine figures are given; confirm them with another solver."
            )
    if "s11" in survey.figures:
        radiated = 10 ** (-survey.figures.get("insertion_loss_db", np.inf) / 10)
        # A lossy guide's waves do not carry their powers separately.
        slack = 0.002 + float(getattr(antenna.slots or antenna.block, "loss_tangent", None) or 0)
        most = (np.abs(survey.figures["s11"]) ** 2 + radiated).max()
        if most > 1 + slack and not antenna.single_mode:
            found.append(
                f"The model returns {most:.3f} times the incident power, so its figures are wrong"
                " by at least that much. Move the sheets further from the slots."
            )
    return found


def _over_builds(analysis: Analysis, workshop: Workshop) -> Analysis:
    """With each goal that has a percentile judged on builds that no search has seen."""
    problem = analysis.problem
    assert problem.tolerances is not None
    draws = workshop.variation.draws(problem.tolerances.builds, problem.settings.seed, REPORTED)
    builds = workshop.solve(workshop.problem.antenna, draws, "Solving the builds")
    judged = {goal: builds.outcomes(goal, problem) for goal in workshop.goals}
    outcomes = tuple(
        at_percentile(goal, judged[goal], outcome) if goal.percentile else outcome
        for goal, outcome in zip(problem.goals, analysis.outcomes, strict=True)
    )
    warnings = analysis.warnings
    if faults := collections.Counter(filter(None, builds.faults)):
        warnings += (
            f"tolerance: {faults.total()} of {len(draws)} builds are not physical or could not be"
            f" solved, and count as failures. Most often, {faults.most_common(1)[0][0]}.",
        )
    return dataclasses.replace(
        analysis, outcomes=outcomes, warnings=warnings, builds=builds, judged=judged
    )


def analyse(problem: Problem, fine: bool, monitor: Monitor, searched: float = 0.0) -> Analysis:
    """Evaluate a design at its start; at fine accuracy after all, if normal proves too coarse.

    `searched` is time already spent optimising it.
    """
    seconds = {"compile": monitor.compile_seconds, "run": searched, "check": 0.0}

    @contextlib.contextmanager
    def timed() -> Iterator[None]:
        started, compiled = time.perf_counter(), monitor.compile_seconds
        yield
        seconds["compile"] += (waited := monitor.compile_seconds - compiled)
        seconds["run"] += time.perf_counter() - started - waited

    def evaluated(fine: bool, task: str) -> tuple[Survey, tuple[Outcome, ...]]:
        solver = dense_solver(problem, fine, monitor)
        with timed():
            survey = scrutinise(problem, problem.antenna, solver, task)
        _refuse_failures(problem, survey)
        return survey, tuple(judge(goal, survey, problem.sweep.frequency) for goal in problem.goals)

    # They compile side by side, and the evaluation waits for all so that it is timed alone.
    programs = [
        dense_solver(problem, fine, monitor).program,
        probe_solver(problem, not fine, monitor).program,
    ]
    if fine and not problem.template.single_mode:
        programs.append(probe_solver(problem, fine, monitor).program)
    programs += [Workshop(problem, fine, monitor).solver.program] if problem.tolerances else []
    for program in programs:
        program.prepare()
    for program in programs:
        program.compiled()
    seconds["compile"] = monitor.compile_seconds
    survey, outcomes = evaluated(fine, "Evaluating")
    started = time.perf_counter()
    probe, changes = _check_convergence(problem, fine, survey, monitor)
    seconds["check"] = time.perf_counter() - started
    doubtful = any(change.largest > _DOUBT * change.limit for change in changes)
    if doubtful and not fine and not problem.template.single_mode:
        fine = True
        survey, outcomes = evaluated(fine, "Evaluating again, at fine accuracy")
    if fine:
        changes = tuple(change._replace(limit=2 * change.limit) for change in changes)
    warnings = tuple(_warnings(problem, survey, changes))
    analysis = Analysis(problem, fine, survey, outcomes, probe, changes, warnings, seconds)
    if problem.tolerances is None:
        return analysis
    with timed():
        return _over_builds(analysis, Workshop(problem, fine, monitor))
