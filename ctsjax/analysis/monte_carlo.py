"""Monte Carlo: a design's goals over many builds, and the errors that matter most."""

import dataclasses
import math
from typing import Any, NamedTuple

import jax
import numpy as np

from ctsjax.analysis.scoring import Outcome, judge
from ctsjax.analysis.survey import Solver, goal_figures, numbers_of, solver_of_many
from ctsjax.antenna.checks import SLACK, clearances, margin_table
from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.ranges import sign_clearances
from ctsjax.declaration.clearances import FeedLimits
from ctsjax.layers.parts import is_anisotropic
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.bounds import Bound
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Grid, Survey
from ctsjax.spec.variation import Variation


def faults_of(structure: Any, numbers: np.ndarray, limits: FeedLimits) -> list[str]:
    """For each row of `numbers`, what makes that antenna impossible or breaks a limit, if any."""
    antenna = structure.unflatten(numbers.T)
    faults = [""] * len(numbers)
    for each in reversed([*sign_clearances(antenna), *clearances(antenna, limits)]):
        for row in np.flatnonzero(margin_table([each], len(numbers)).min(axis=0) < -SLACK):
            faults[row] = f"{each.key}: {each.fault}"
    return faults


class Builds(NamedTuple):
    """Antennas on one grid, with a first axis along them. A `fault` makes one's figures NaN."""

    grid: Grid
    figures: dict[str, np.ndarray]
    faults: list[str]

    @property
    def sound(self) -> np.ndarray:
        return np.array([not fault for fault in self.faults])

    def survey(self, number: int) -> Survey:
        return Survey(self.grid, {name: values[number] for name, values in self.figures.items()})

    def outcomes(self, goal: Bound, problem: Problem) -> list[Outcome | None]:
        """The goal's outcome for each antenna, or None for one with a fault."""
        return [
            None if fault else judge(goal, self.survey(n), problem.sweep.frequency)
            for n, fault in enumerate(self.faults)
        ]

    def achieved(self, goal: Bound, problem: Problem) -> np.ndarray:
        """The goal's worst figure for each antenna, or NaN for one with a fault."""
        if goal.metric == "bandwidth":
            return np.array([x.achieved if x else np.nan for x in self.outcomes(goal, problem)])
        values = goal.value(self.figures)[:, self.grid.mask(goal)]
        worst = values[np.arange(len(values)), goal.miss(values).argmax(axis=1)]
        return np.where(self.sound, worst, np.nan)


def solve_builds(
    problem: Problem, solver: Solver, grid: Grid, numbers: np.ndarray, task: str | None
) -> Builds:
    """Antennas like the design's, from rows of `numbers`. Only physical ones are solved."""
    faults = faults_of(jax.tree.structure(problem.template), numbers, FeedLimits())
    physical = np.array([not fault for fault in faults])
    solved = numbers[physical] if physical.any() else numbers_of(problem.antenna)[None]
    found = solver.many(solved, grid.points, task)
    figures = {}
    for name, values in found.items():
        laid = values.swapaxes(1, 2) if grid.beams else grid.from_points(values)
        figures[name] = np.full((len(numbers), *laid.shape[1:]), np.nan, laid.dtype)
        figures[name][physical] = laid[: physical.sum()]
        finite = np.isfinite(figures[name]).reshape(len(numbers), -1).all(axis=1)
        for row in np.flatnonzero(physical & ~finite):
            faults[row] = f"the model gave no finite {name}"
    return Builds(grid, figures, faults)


def at_percentile(goal: Bound, outcomes: list[Outcome | None], nominal: Outcome) -> Outcome:
    """The outcome of the build that the goal's percentile of them is no worse than.

    If that build has a fault, the goal is missed, and the worst sound build's figure stands in.
    """
    sound = sorted(filter(None, outcomes), key=lambda each: goal.miss(each.achieved))
    rank = math.ceil((goal.percentile or 100) / 100 * len(outcomes) - 1e-9)
    outcome = sound[min(rank, len(sound)) - 1] if sound else nominal
    met = outcome.met and rank <= len(sound)
    return dataclasses.replace(outcome, met=met, percentile=goal.percentile)


def wilson(passed: int, count: int) -> tuple[float, float]:
    """The 95% confidence interval of a share (Wilson 1927)."""
    z = 1.959964
    half = z * math.sqrt(passed * (count - passed) / count + z * z / 4)
    low, high = ((passed + z * z / 2 + side * half) / (count + z * z) for side in (-1, 1))
    return max(low, 0.0), min(high, 1.0)


def stand_in_goals(problem: Problem) -> tuple[Bound, ...]:
    """Upper bounds on the main figures, for ranking antennas that have no goals."""
    antenna = problem.template
    has = {
        "s11": "s11" in goal_figures(problem),
        "sll": antenna.pillbox,
        "axial_ratio": is_anisotropic(antenna.layers),
    }
    return tuple(Bound(metric, "below", 1.0, "dB") for metric, present in has.items() if present)


class Sensitivity(NamedTuple):
    """How much worse one standard deviation of an error makes each goal's worst figure."""

    key: str
    changes: list[float]


class Workshop:
    """Makes and solves the builds of a design that has tolerances."""

    def __init__(self, problem: Problem, fine: bool, monitor: Monitor) -> None:
        assert problem.tolerances is not None
        self.variation = Variation(problem.template, problem.tolerances)
        self.problem = dataclasses.replace(problem, template=self.variation.template)
        self.goals = tuple(goal for goal in problem.goals if goal.percentile) or problem.goals
        self.grid = Grid.of(problem, problem.tolerances.dense_points)
        ranked = self.goals or stand_in_goals(problem)
        names = goal_figures(dataclasses.replace(problem, goals=ranked))
        count = problem.tolerances.builds
        self.solver = solver_of_many(
            self.problem, fine, names, self.grid, count, monitor, "the builds"
        )

    def solve(self, antenna: Any, draws: np.ndarray, task: str | None = None) -> Builds:
        """The builds of `antenna`, which is the variation's template filled in."""
        numbers = self.variation.numbers(antenna, draws)
        return solve_builds(self.problem, self.solver, self.grid, numbers, task)

    def sensitivities(self, goals: tuple[Bound, ...]) -> list[Sensitivity]:
        """Move one error at a time, both ways, and rank them with the worst first.

        The copies of a dimension move in seeded random senses.
        """
        labels = np.array([source.label for source in self.variation.sources])
        keys = list(dict.fromkeys(labels.tolist()))
        senses = np.random.default_rng(0).choice([-1.0, 1.0], labels.size)
        draws = np.array([side * senses * (labels == key) for key in keys for side in (-1, 1)])
        nominal_first = np.vstack([0 * senses, draws])
        builds = self.solve(self.problem.antenna, nominal_first, "Ranking the errors")
        misses = np.array([goal.miss(builds.achieved(goal, self.problem)) for goal in goals])
        changes = np.fmax(misses[:, 1::2], misses[:, 2::2]) - misses[:, :1]
        weights = [FIGURES[goal.metric].weight / (100 if goal.unit == "%" else 1) for goal in goals]
        scales = [
            1 / goal.target
            if FIGURES[goal.metric].relative or goal.metric in ("bandwidth", "axial_ratio")
            else 1
            for goal in goals
        ]
        rank = np.nan_to_num(changes.T * weights * scales, nan=np.inf).max(axis=1)
        order = np.argsort(-rank, kind="stable")
        return [Sensitivity(keys[n], changes[:, n].tolist()) for n in order]
