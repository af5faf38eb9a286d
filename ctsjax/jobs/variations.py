"""Runs the variations of a batch, some at a time."""

import dataclasses
import math
from typing import Any

import jax
import numpy as np

from ctsjax.analysis.assessment import analyse
from ctsjax.analysis.dense import Surveys
from ctsjax.analysis.monte_carlo import faults_of, solve_builds, stand_in_goals
from ctsjax.analysis.screening import may_have_cautions
from ctsjax.analysis.survey import Solver, goal_figures, numbers_of, solver_of_many
from ctsjax.antenna.checks import cautions
from ctsjax.antenna.keys import declared, keyed, with_leaves
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.free import Free
from ctsjax.designfile import writer
from ctsjax.designfile.batch_tables import changed
from ctsjax.designfile.reader import from_data
from ctsjax.designfile.writer import to_toml
from ctsjax.errors import DesignError, ModelError
from ctsjax.feed.geometry import height
from ctsjax.jobs.antenna import as_written, rounded
from ctsjax.optimize.journal import Journal
from ctsjax.optimize.multistart import Context
from ctsjax.optimize.search import check_searchable, optimise
from ctsjax.results import tables
from ctsjax.runtime.devices import spread
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.batch import Plan
from ctsjax.spec.problem import Problem
from ctsjax.spec.resolve import check_sizes
from ctsjax.spec.sampling import Grid

Columns = dict[str, np.ndarray]
# What a process takes before it holds any result, and per point of a chunk at work.
_BASE_BYTES = 8e8
_POINT_BYTES = 400


class Variations:
    """Runs a batch by reading each variation as a file, and analysing or designing it."""

    chunk = 1
    grid: Grid | None = None

    def __init__(self, problem: Problem, plan: Plan, fine: bool, monitor: Monitor) -> None:
        self.problem = problem
        self.plan = plan
        self.fine = fine
        self.monitor = monitor
        self.goals = problem.goals or stand_in_goals(problem)
        self.names = tables.goal_columns(self.goals)
        self.room = plan.batch.memory - _BASE_BYTES
        if (needed := 40 * plan.size * (len(plan.axes) + len(self.goals) + 4)) > self.room:
            raise DesignError(
                f"batch.memory: the table of {plan.size:,} designs takes"
                f" {(needed + _BASE_BYTES) / 1e9:.1f} GB. Raise it, or give fewer designs."
            )
        self.values = plan.columns(0, plan.size, problem.settings.seed)
        # A part from limits is laid out anew for each variation, unless its own dimensions vary.
        stated = problem.stated
        laid_out = keyed(problem.template).keys() - keyed(stated.antenna).keys()
        if any(axis.key in laid_out for axis in plan.axes):
            stated = problem.restated()
        self._data = writer.tables(stated, problem.template)

    def _read(self, number: int) -> Problem:
        values = {
            axis.key: axis.spelt(column[number].item())
            for axis, column in zip(self.plan.axes, self.values, strict=True)
        }
        problem = from_data(changed(self._data, values), self.problem.name)
        return dataclasses.replace(problem, is_draft=self.problem.is_draft)

    def text(self, number: int, found: Columns) -> str:
        """A variation's design file."""
        return str(found["toml"][number])

    def _one(self, number: int) -> dict[str, Any]:
        row: dict[str, Any] = dict.fromkeys(self.names, np.nan)
        row |= {"height_mm": np.nan} if self.problem.template.feed else {}
        row |= {"met": False, "within_limits": False, "fault": "", "warning": "", "toml": ""}
        monitor = Monitor(lambda *_: self.monitor.check())
        surveys: Surveys = {}
        try:
            problem = self._read(number)
            if self.plan.batch.job == "design":
                check_searchable(problem)
                context = Context(self.fine, monitor, Journal(), surveys=surveys)
                problem = as_written(optimise(problem, context))
            problem = rounded(problem)
            judged = dataclasses.replace(problem, goals=problem.goals or self.goals)
            analysis = analyse(judged, self.fine, monitor, surveys=surveys)
        except (DesignError, ModelError) as error:
            return row | {"fault": str(error).splitlines()[0]}
        antenna = problem.antenna
        row |= {name: x.achieved for name, x in zip(self.names, analysis.outcomes, strict=True)}
        row |= self._sizes(antenna, numbers_of(antenna)[None], problem)
        return {name: np.ravel(value)[0] for name, value in row.items()} | {
            "met": all(outcome.met for outcome in analysis.outcomes),
            "warning": " ".join(analysis.warnings),
            "toml": to_toml(problem),
        }

    @staticmethod
    def _sizes(antenna: Antenna, numbers: np.ndarray, problem: Problem) -> Columns:
        structure = jax.tree.structure(antenna)
        found = {"within_limits": np.array(faults_of(structure, numbers, problem.limits)) == ""}
        many = with_leaves(antenna, numbers.T)
        if many.feed and many.slots:
            found["height_mm"] = 1e3 * height(many.feed, many.slots) * np.ones(len(numbers))
        return found

    def run(self, chunks: list[tuple[int, int]]) -> list[Columns]:
        """The results of the designs from each start to each stop."""
        rows = spread(self._one, [start for start, _ in chunks], teamed=True)
        return [{name: np.array([value]) for name, value in row.items()} for row in rows]

    def doubts(self, numbers: np.ndarray) -> list[str]:
        """Warnings from a closer look at these designs."""
        return []


class SameShape(Variations):
    """Only numbers of the antenna vary, so one program evaluates them all on one grid."""

    grid: Grid

    def __init__(self, problem: Problem, plan: Plan, fine: bool, monitor: Monitor) -> None:
        super().__init__(problem, plan, fine, monitor)
        leaves = keyed(problem.antenna)
        self._where = [list(leaves).index(axis.key) for axis in plan.axes]
        self._ranges = [declared(problem.antenna)[axis.key].range for axis in plan.axes]
        for axis, column, allowed in zip(plan.axes, self.values, self._ranges, strict=True):
            in_range = (column >= allowed.least) & (column <= allowed.most)
            usable = column[in_range & ((column > 0) | (allowed.least < 0))]
            ends = (usable.min(), usable.max()) if usable.size else [leaves[axis.key]] * 2
            leaves[axis.key] = Free(ends[0], *ends)
        template = with_leaves(problem.antenna, leaves.values())
        self._sized = dataclasses.replace(
            problem, template=template, goals=self.goals, tolerances=None
        )
        check_sizes(self._sized)
        self.grid = Grid.of(problem, plan.batch.dense_points)
        points = math.prod(self.grid.shape)
        self._curves = 80 * points * plan.size < self.room / 2
        most = min(self.room / 2 // (_POINT_BYTES * points), 2048, max(32, plan.size // 16))
        self.chunk = math.ceil(plan.size / math.ceil(plan.size / max(1, int(most))))
        self._solver = self._solver_at(fine, self.chunk, "the model")

    @staticmethod
    def suits(problem: Problem, plan: Plan) -> bool:
        """Rounding, tapes and tolerances need each variation read by itself."""
        plain = not (problem.process.grid or problem.tapes or problem.tolerances)
        leaves = keyed(problem.antenna)
        varies_numbers = all(axis.key in leaves for axis in plan.axes)
        return plain and plan.batch.job == "analyze" and varies_numbers

    def _solver_at(self, fine: bool, count: int, task: str) -> Solver:
        names = goal_figures(self._sized)
        return solver_of_many(self._sized, fine, names, self.grid, count, self.monitor, task)

    def _numbers(self, rows: np.ndarray) -> np.ndarray:
        numbers = np.tile(numbers_of(self.problem.antenna), (len(rows), 1))
        numbers[:, self._where] = np.column_stack([column[rows] for column in self.values])
        return numbers

    def _antenna(self, numbers: np.ndarray) -> Antenna:
        return with_leaves(self.problem.antenna, numbers.tolist())

    def text(self, number: int, found: Columns) -> str:
        antenna = self._antenna(self._numbers(np.array([number]))[0])
        return to_toml(dataclasses.replace(self.problem, template=antenna))

    def _chunk(self, start: int, stop: int) -> Columns:
        numbers = self._numbers(np.arange(start, stop))
        builds = solve_builds(self._sized, self._solver, self.grid, numbers, None)
        for axis, index, allowed in zip(self.plan.axes, self._where, self._ranges, strict=True):
            column = numbers[:, index]
            for row in np.flatnonzero((column < allowed.least) | (column > allowed.most)):
                builds.faults[row] = f"{axis.key}: is outside the range that it may have"
        found = {}
        met = builds.sound
        for name, goal in zip(self.names, self.goals, strict=True):
            found[name] = builds.achieved(goal, self.problem)
            met &= goal.is_met(found[name])
        warnings = [""] * len(numbers)
        rows = np.flatnonzero(builds.sound)
        frequency, theta, phi = self.grid.frequency, builds.figures["theta"], self.grid.planes
        for row in rows[may_have_cautions(self.problem.antenna, numbers[rows], self.grid)]:
            antenna = self._antenna(numbers[row])
            warnings[row] = " ".join(cautions(antenna, frequency, theta[row], phi))
        found |= self._sizes(self.problem.antenna, numbers, self.problem)
        found |= {"met": met, "fault": np.array(builds.faults), "warning": np.array(warnings)}
        if self._curves and "s11" in builds.figures:
            found["s11"] = np.where(builds.sound[:, None, None], builds.figures["s11"], np.nan * 1j)
        return found

    def run(self, chunks: list[tuple[int, int]]) -> list[Columns]:
        return [self._chunk(*chunk) for chunk in chunks]

    def doubts(self, numbers: np.ndarray) -> list[str]:
        if not numbers.size or "s11" not in goal_figures(self._sized):
            return []
        if self.problem.template.single_mode:
            return [
                "feed.method: single-mode circuits may be off by 0.1 or more in S11. Analyze a"
                " variation to see by how much."
            ]
        solvers = (
            self._solver,
            self._solver_at(not self.fine, numbers.size, "the convergence check"),
        )
        first, second = (x.many(self._numbers(numbers), self.grid.points)["s11"] for x in solvers)
        change = np.abs(first - second).reshape(len(numbers), -1).max(axis=1)
        if change.max() <= (0.01 if self.fine else 0.005):
            return []
        level = "draft" if self.problem.is_draft else "normal"
        return [
            f"S11 is not converged: in design {numbers[change.argmax()]}, one of {numbers.size}"
            f" checked, it changes by {change.max():.2g} between {level} and fine accuracy."
            + ("" if self.fine else " Use --accuracy fine.")
        ]
