"""A design's model as two programs, so that waves may be fitted between them."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ctsjax.analysis.fitting import Waves
from ctsjax.analysis.survey import batch_size, tabulated
from ctsjax.antenna.solution import solve_fields
from ctsjax.runtime.devices import spread
from ctsjax.runtime.model import Model
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Grid, Points, Survey

# Frequencies in a call of the solvers: few, since the fit asks for few at a time.
_FREQUENCIES = 4
# Beams or points in a call that gives the figures. A pattern has hundreds of directions.
_LANES_WITH_PATTERNS = 24
_LANES = 512


def _solve(model: Model, numbers: Any, span: Points, points: Points) -> Any:
    fitted = tuple(span) if model.accuracy.cell_nodes else None
    return solve_fields(model.antenna(numbers), tuple(points), model.accuracy, span=fitted)


class Halves:
    """`solve` runs the field solvers, and `finish` turns their waves into the tabulated figures.

    Attributes:
        together: How many frequencies it pays to solve at once.
    """

    def __init__(self, problem: Problem, fine: bool, monitor: Monitor) -> None:
        model, names = problem.model(fine), sorted(tabulated(problem))
        grid = Grid.of(problem)
        directions = grid.theta.size * grid.phi.size
        self._monitor = monitor
        self._beams = grid.beams or 1
        self.together = 2 if problem.template.is_modal else _FREQUENCIES
        each = 1 if problem.template.is_modal else _FREQUENCIES
        self._solved = batch_size(problem, each * directions)
        has_patterns = grid.beams or "sll_e_db" in names
        self._finished = max(1, (_LANES_WITH_PATTERNS if has_patterns else _LANES) // self._beams)
        widest = np.abs(grid.theta).max()
        self._span = Points(grid.frequency[[0, -1]], np.full(2, widest), grid.phi[[0, 0]])

        numbers = np.zeros(model.structure.num_leaves)
        solve = jax.jit(functools.partial(_solve, model))
        example = numbers, self._span, Points(*np.ones((3, self._solved)))

        def finished_example() -> tuple:
            lanes = self._finished * self._beams
            shapes = solve.eval_shape(*example)
            solution = {k: np.zeros((*x.shape[:-1], lanes), x.dtype) for k, x in shapes.items()}
            return numbers, Points(*np.ones((3, self._finished))), solution

        self._solver = Program(
            solve, ("solve", model.solvers), example, monitor, "the model", True, 4
        )
        self._finisher = Program(
            functools.partial(model.finish, names),
            ("finish", model, names, self._finished),
            finished_example,
            monitor,
            "the figures",
            seldom=True,
            held=1,
        )
        self.programs = [self._solver, self._finisher]

    def _in_batches(self, run: Callable[[np.ndarray], Any], count: int, size: int) -> list[Any]:
        """Run on the numbers of so many points at a time. The last batch repeats its last."""

        def batch(start: int) -> Any:
            self._monitor.check()
            return run(np.arange(start, start + size).clip(max=count - 1))

        return spread(batch, range(0, count, size))

    def solve(self, numbers: np.ndarray, grid: Grid) -> Waves:
        """The waves on a grid."""
        points = grid.points
        count = points.frequency.size
        parts = self._in_batches(
            lambda some: self._solver(numbers, self._span, points.pick(some)), count, self._solved
        )

        def laid_out(name: str) -> np.ndarray:
            lanes = np.concatenate([part[name] for part in parts], -1)[..., : count * self._beams]
            shape = (*lanes.shape[:-1], count, *([grid.beams] if grid.beams else []))
            return grid.from_points(lanes.reshape(shape))

        return {name: laid_out(name) for name in parts[0]}

    def finish(self, numbers: np.ndarray, grid: Grid, waves: Waves) -> Survey:
        """The figures of the waves on a grid."""
        points = grid.points
        count = points.frequency.size
        by_point = {
            name: (x.mT if grid.beams else x).reshape(*x.shape[:-2], count, self._beams)
            for name, x in waves.items()
        }

        def finished(some: np.ndarray) -> Any:
            lanes = some.size * self._beams
            solution = {
                k: x[..., some, :].reshape(*x.shape[:-2], lanes) for k, x in by_point.items()
            }
            return self._finisher(numbers, points.pick(some), solution)

        parts = self._in_batches(finished, count, self._finished)
        axis = -2 if grid.beams else -1
        joined = {name: np.concatenate([part[name] for part in parts], axis) for name in parts[0]}
        return grid.survey({name: x.take(range(count), axis) for name, x in joined.items()})
