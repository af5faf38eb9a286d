"""Evaluates a design on a grid of directions and frequencies."""

import copy
import functools
import itertools
import math
from typing import Any

import jax
import numpy as np

from ctsjax.antenna.figures import FIGURES, INPUT
from ctsjax.antenna.parts import Antenna
from ctsjax.errors import is_out_of_memory
from ctsjax.feed.copies import listed
from ctsjax.layers.parts import is_anisotropic
from ctsjax.layers.printed import printed_sheets
from ctsjax.runtime.devices import current_device, is_accelerated, spread
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Grid, Points, Survey

# An accelerator's memory that is allowed for a plain point, and all of it if it does not say.
_POINT_BYTES = 400_000
_GRADIENT_BYTES = 800_000
_USUAL_BYTES = 12e9
# The interpreter solves so many plain points in about the time that compiling their model takes.
_INTERPRETED_POINTS = 20_000


def goal_figures(problem: Problem) -> set[str]:
    """The figures that the goals need, and S11 where there is one."""
    names = {"theta", "s11"} if INPUT.is_met(problem.template) else {"theta"}
    return names.union(*(goal.figures for goal in problem.goals))


def tabulated(problem: Problem) -> set[str]:
    """The figures that the result files and the goals need."""
    names = goal_figures(problem) | {"scattering"}
    names |= {figure.name for figure in FIGURES.values() if figure.is_listed(problem.template)}
    if any(goal.held_limit and "E" in goal.held_limit.planes for goal in problem.goals):
        names.add("sll_e_db")
    # A figure is listed with those that it takes to read it.
    if "sll_e_db" in names:
        names |= {"envelope_e_db", "beam_angle_e", "beamwidth_e"}
    if "axial_ratio_db" in names:
        names.add("right_share")
    if problem.template.is_modal:
        names |= {"feed_s11", "ports"} if "isolation_db" in names else {"feed_s11"}
    return names


def _cost(problem: Problem) -> int:
    """The work in a point, over that of a plain 16-slot feed."""
    antenna = problem.template
    cost = max(1, (antenna.count or 1) // 16) ** 2 * (8 if is_anisotropic(antenna.layers) else 1)
    if printed_sheets(antenna.layers) and antenna.count is None:
        # The cell is solved at a few nodes in each call, which costs more than all its points.
        cost = 1 if problem.accuracy(fine=False).cell_nodes else 32
    cost *= 1 if antenna.pillbox is None else len(antenna.pillbox.horns)
    cost = max(2 * cost, 32) if antenna.is_modal else cost
    return cost * (2 if antenna.feed and listed(antenna.feed, antenna.count or 1) else 1)


def batch_size(problem: Problem, points: int) -> int:
    """Points per call: enough to repay the work done once per geometry, and few for progress."""
    return min(points, max(1, (512 if points < 8192 else 2048) // _cost(problem)))


def antennas_at_once(problem: Problem, points: int, with_gradient: bool = False) -> int:
    """How many antennas of so many points fill this thread's device, as a power of two."""
    if not is_accelerated():
        return 1
    memory = (current_device().memory_stats() or {}).get("bytes_limit", _USUAL_BYTES)
    each = points * _cost(problem) * (_GRADIENT_BYTES if with_gradient else _POINT_BYTES)
    return 1 << max(int(memory // each), 1).bit_length() - 1


def even_batch(problem: Problem, points: int) -> int:
    """A `batch_size` that divides the points with the least to spare."""
    return math.ceil(points / math.ceil(points / batch_size(problem, points)))


def numbers_of(antenna: Antenna) -> np.ndarray:
    """Its leaves, as a program takes them."""
    return np.array(jax.tree.leaves(antenna), float)


class Solver:
    """A model that gives the named figures at any points, for antennas like a design's.

    A call takes `batch` points of each of `antennas`. If the device runs out of memory, it takes
    fewer from then on. `seldom` is as for `Program`.
    """

    def __init__(
        self,
        problem: Problem,
        fine: bool,
        names: set[str],
        batch: int,
        monitor: Monitor,
        task: str,
        antennas: int = 1,
        seldom: bool = False,
    ) -> None:
        model = problem.model(fine)

        @functools.cache
        def program(antennas: int, batch: int) -> Program:
            figures: Any = functools.partial(model.figures, sorted(names))
            numbers = np.zeros(model.structure.num_leaves)
            if antennas > 1:
                figures = jax.vmap(figures, (0, None))
                numbers = np.tile(numbers, (antennas, 1))
            example = numbers, Points(*np.ones((3, batch)))
            key = "figures", model, sorted(names)
            return Program(figures, key, example, monitor, task, seldom, held=1)

        self._program = program
        self._names = names
        self._batch = batch
        self._antennas = antennas
        self._monitor = monitor
        self._axis = -1 if problem.template.pillbox is None else -2

    @property
    def program(self) -> Program:
        return self._program(self._antennas, self._batch)

    def many(self, numbers: np.ndarray, points: Points, task: str | None = None) -> dict[str, Any]:
        """Solve as `at` does for each row of `numbers`, which make a new first axis."""
        while True:
            try:
                return self._many(numbers, points, task)
            except Exception as error:
                # Other processes would not know to split their shares in the same way.
                can_split = self._antennas * self._batch > 1 and jax.process_count() == 1
                if not (can_split and is_out_of_memory(error)):
                    raise
            if self._antennas > 1:
                self._antennas //= 2
            else:
                self._batch //= 2

    def _many(self, numbers: np.ndarray, points: Points, task: str | None) -> dict[str, Any]:
        count = points.frequency.size
        together, program = self._antennas, self.program
        ticks = itertools.count(1)
        # The last batch is filled up with its last point.
        indices = (np.arange(n, n + self._batch) for n in range(0, count, self._batch))
        batches = [points.pick(index.clip(max=count - 1)) for index in indices]
        calls = list(itertools.product(range(0, len(numbers), together), batches))

        def solve(call: tuple[int, Points]) -> dict[str, Any]:
            row, batch = call
            rows = numbers.take(range(row, row + together), axis=0, mode="clip")
            found = program(rows if together > 1 else rows[0], batch)
            if task is not None:
                total = math.ceil(len(calls) / jax.process_count())
                self._monitor.progress(task, next(ticks), total)
            return {name: values for name, values in found.items() if name in self._names}

        def joined(*parts: np.ndarray) -> np.ndarray:
            shape = parts[0].shape[1:] if together > 1 else parts[0].shape
            table = np.reshape(parts, (-1, len(batches), together, *shape))
            table = np.concatenate(table.swapaxes(0, 1), self._axis).take(range(count), self._axis)
            return table.reshape(-1, *table.shape[2:])[: len(numbers)]

        return jax.tree.map(joined, *spread(solve, calls))

    def at(self, antenna: Antenna, points: Points, task: str | None = None) -> dict[str, Any]:
        """Each figure, with the points on its last axis, or on the one before the beams."""
        return jax.tree.map(lambda x: x[0], self.many(numbers_of(antenna)[None], points, task))

    def only(self, names: set[str]) -> "Solver":
        """A solver with the same program, which keeps only the named figures."""
        narrowed = copy.copy(self)
        narrowed._names = names
        return narrowed

    def survey(self, antenna: Antenna, grid: Grid, task: str | None = None) -> Survey:
        """Every figure on a grid."""
        return grid.survey(self.at(antenna, grid.points, task))


def dense_solver(problem: Problem, fine: bool, monitor: Monitor) -> Solver:
    """The solver for every point of a design's own grid."""
    points = Grid.of(problem).points.frequency.size
    is_light = problem.template.slots is None and problem.template.pillbox is None
    work = points * _cost(problem) / (20 if is_light else 1)
    seldom = work <= _INTERPRETED_POINTS
    batch = batch_size(problem, points)
    if is_accelerated() and not seldom:
        batch = min(points, antennas_at_once(problem, 1))
    return Solver(problem, fine, tabulated(problem), batch, monitor, "the model", seldom=seldom)


def solver_of_many(
    problem: Problem,
    fine: bool,
    names: set[str],
    grid: Grid,
    count: int,
    monitor: Monitor,
    task: str,
) -> Solver:
    """A solver for about `count` antennas at a time, in calls with little to spare."""
    points = grid.points.frequency.size
    batch = points if is_accelerated() else even_batch(problem, points)
    antennas = math.ceil(count / math.ceil(count / antennas_at_once(problem, batch)))
    return Solver(problem, fine, names, batch, monitor, task, antennas)
