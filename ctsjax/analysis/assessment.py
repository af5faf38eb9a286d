"""Judges a design as written: its figures, its goals, and how far they can be trusted."""

import collections
import contextlib
import dataclasses
import time
from collections.abc import Iterator

import numpy as np

from ctsjax.analysis.convergence import (
    Change,
    Probe,
    change_warnings,
    check_convergence,
    probe_solver,
)
from ctsjax.analysis.correction import corrected
from ctsjax.analysis.dense import DenseSweep, Surveys
from ctsjax.analysis.monte_carlo import Builds, Workshop, at_percentile
from ctsjax.analysis.review import review
from ctsjax.analysis.scoring import Outcome, judge
from ctsjax.analysis.survey import tabulated
from ctsjax.antenna.checks import broken, cautions
from ctsjax.antenna.parts import Antenna
from ctsjax.errors import ModelError
from ctsjax.feed.parts import SeriesFeed
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.bounds import Bound
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Survey
from ctsjax.spec.tapes import stack_fault
from ctsjax.spec.variation import REPORTED

# A change past this share of its limit leaves the points not probed in doubt. A draft is allowed
# the whole limit, since it was asked for in spite of that doubt.
_DOUBT = 0.6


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

    @property
    def level(self) -> str:
        """The name of the accuracy that its figures have."""
        return "fine" if self.fine else "draft" if self.problem.is_draft else "normal"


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


def _power_warnings(antenna: Antenna, figures: dict[str, np.ndarray]) -> Iterator[str]:
    """Warn if more power comes out of the model than goes in."""
    if "s11" not in figures or antenna.single_mode:
        return
    radiated = 10 ** (-figures.get("insertion_loss_db", np.inf) / 10)
    # A lossy guide's waves do not carry their powers separately.
    slack = 0.002 + float(getattr(antenna.slots or antenna.block, "loss_tangent", None) or 0)
    most = (np.abs(figures["s11"]) ** 2 + radiated).max()
    if most > 1 + slack:
        yield (
            f"The model returns {most:.3f} times the incident power, so its figures are wrong"
            " by at least that much. Move the sheets further from the slots."
        )


def _warnings(problem: Problem, survey: Survey, changes: tuple[Change, ...]) -> Iterator[str]:
    antenna = problem.antenna
    figures = survey.figures
    yield from problem.notes
    yield from broken(antenna, problem.limits)
    beam_e = figures["beam_angle_e"] if isinstance(antenna.feed, SeriesFeed) else None
    grid = survey.grid
    yield from cautions(antenna, grid.frequency, figures["theta"], grid.planes, beam_e)
    yield from review(problem, survey)
    if problem.tapes and (fault := stack_fault(antenna, problem.tapes)):
        yield fault
    yield from change_warnings(changes, problem)
    yield from _power_warnings(antenna, figures)
    if survey.fit is not None and survey.fit.error is None:
        yield (
            "sweep.frequency: the fitted sweep did not settle, so every frequency was solved. Set"
            " optimizer.fit = false to save the attempt."
        )


def _over_builds(analysis: Analysis, workshop: Workshop) -> Analysis:
    """Judge each goal that has a percentile on builds that no search has seen."""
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


def _prepare_all(problem: Problem, fine: bool, monitor: Monitor, dense: DenseSweep) -> None:
    """Make the programs side by side, and wait for all so that the evaluation is timed alone."""
    programs = [*dense.programs, probe_solver(problem, not fine, monitor).program]
    if fine and not problem.template.single_mode:
        programs.append(probe_solver(problem, fine, monitor).program)
    if problem.tolerances:
        programs.insert(0, Workshop(problem, fine, monitor).solver.program)
    for program in programs:
        program.prepare()
    for program in programs:
        program.compiled()


def _at_fine(problem: Problem, normal: Survey, monitor: Monitor) -> Survey:
    """The survey at fine accuracy. A modal pillbox costs too much to solve it all again."""
    task = "Evaluating again, at fine accuracy"
    if problem.template.is_modal:
        solver = probe_solver(problem, True, monitor).only(tabulated(problem))
        return corrected(problem, normal, solver, task)
    return DenseSweep(problem, True, monitor).survey(problem.antenna, task)


def analyse(
    problem: Problem,
    fine: bool,
    monitor: Monitor,
    searched: float = 0.0,
    surveys: Surveys | None = None,
) -> Analysis:
    """Evaluate a design at its start; at fine accuracy after all, if normal proves too coarse.

    `searched` is time already spent optimising it, and `surveys` are those made meanwhile.
    """
    seconds = {"compile": monitor.compile_seconds, "run": searched, "check": 0.0}

    @contextlib.contextmanager
    def timed() -> Iterator[None]:
        started = time.perf_counter()
        compiled = monitor.compile_seconds
        yield
        waited = monitor.compile_seconds - compiled
        seconds["compile"] += waited
        seconds["run"] += time.perf_counter() - started - waited

    dense = DenseSweep(problem, fine, monitor, surveys)
    _prepare_all(problem, fine, monitor, dense)
    seconds["compile"] = monitor.compile_seconds
    with timed():
        survey = dense.survey(problem.antenna, "Evaluating")
    _refuse_failures(problem, survey)
    started = time.perf_counter()
    probe, changes = check_convergence(problem, fine, survey.worked_out, monitor)
    seconds["check"] = time.perf_counter() - started
    doubt = 1.0 if problem.is_draft else _DOUBT
    doubtful = any(change.largest > doubt * change.limit for change in changes)
    if doubtful and not fine and not problem.template.single_mode:
        fine = True
        with timed():
            survey = _at_fine(problem, survey, monitor)
        _refuse_failures(problem, survey)
    outcomes = tuple(judge(goal, survey, problem.sweep.frequency) for goal in problem.goals)
    if fine:
        changes = tuple(change._replace(limit=2 * change.limit) for change in changes)
    warnings = tuple(_warnings(problem, survey.worked_out, changes))
    analysis = Analysis(problem, fine, survey, outcomes, probe, changes, warnings, seconds)
    if problem.tolerances is None:
        return analysis
    with timed():
        return _over_builds(analysis, Workshop(problem, fine, monitor))
