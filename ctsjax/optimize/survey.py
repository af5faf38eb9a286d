"""Evaluates a design on a grid of directions and frequencies."""

import dataclasses
import math
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np

from ctsjax.antenna.model import respond
from ctsjax.antenna.parts import Antenna
from ctsjax.layers.parts import has_sheets
from ctsjax.optimize.design import Design
from ctsjax.optimize.goals import Goal
from ctsjax.optimize.monitor import Monitor
from ctsjax.optimize.sweep import Spans, distinct, within

# Ranges of angles are filled in to this step when there are goals.
_ANGLE_STEP = math.radians(5)
_CACHED_PROGRAMS = 16


class Points(NamedTuple):
    """Where a model is solved, as arrays of one length. A pillbox solves all beams at each."""

    frequency: np.ndarray
    theta: np.ndarray
    phi: np.ndarray

    def pick(self, index: Any) -> "Points":
        return Points(*(part[index] for part in self))


@dataclasses.dataclass(frozen=True)
class Grid:
    """Sorted axes. Arrays on it have a row per beam, or per (φ, θ), and a column per frequency."""

    frequency: np.ndarray
    theta: np.ndarray
    phi: np.ndarray
    beams: int

    @classmethod
    def of(cls, design: Design) -> "Grid":
        """The sweep's points and, if there are goals, dense ones between them."""
        sweep, goals, pillbox = design.sweep, design.goals, design.template.pillbox

        def axis(spans: Spans, step: float, named: Iterable[Spans | None]) -> np.ndarray:
            wanted = [
                1 + math.ceil((s.stop - s.start) / step - 1e-9) if goals else 1 for s in spans
            ]
            edges = np.array([end for each in named for span in each or () for end in span[:2]])
            values = [span.values(count) for span, count in zip(spans, wanted, strict=True)]
            return distinct(np.concatenate([*values, edges[within(spans, edges)]]))

        covered = sum(span.stop - span.start for span in sweep.frequency) or 1.0
        step = covered / (design.settings.dense_points - 1)
        return cls(
            axis(sweep.frequency, step, (goal.frequency for goal in goals)),
            axis(sweep.theta, _ANGLE_STEP, (goal.theta for goal in goals)),
            axis(sweep.phi, _ANGLE_STEP, ()),
            0 if pillbox is None else len(pillbox.horns),
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.beams or self.theta.size * self.phi.size, self.frequency.size

    @property
    def points(self) -> Points:
        phi, theta, frequency = np.meshgrid(self.phi, self.theta, self.frequency, indexing="ij")
        return Points(frequency.ravel(), theta.ravel(), phi.ravel())

    def from_points(self, values: np.ndarray) -> np.ndarray:
        """Lay out an array that has a first axis along `points`."""
        return values.T if self.beams else values.reshape(self.shape)

    def to_points(self, values: np.ndarray) -> np.ndarray:
        """The reverse of `from_points`."""
        return values.T if self.beams else values.ravel()

    def mask(self, goal: Goal) -> np.ndarray:
        """Where a goal applies."""
        rows = np.ones(self.shape[0], bool)
        if goal.beams is not None:
            rows = np.isin(np.arange(rows.size), goal.beams)
        elif goal.theta is not None:
            rows = np.tile(within(goal.theta, self.theta), self.phi.size)
        everywhere = np.ones(self.frequency.size, bool)
        return rows[:, None] & (
            within(goal.frequency, self.frequency) if goal.frequency else everywhere
        )


class Survey(NamedTuple):
    """Fields of `Response` on a grid."""

    grid: Grid
    figures: dict[str, np.ndarray]

    def merged(self, other: "Survey") -> "Survey":
        """With the frequencies of another."""
        frequency = np.concatenate([self.grid.frequency, other.grid.frequency])
        order = np.argsort(frequency, kind="stable")
        figures = {
            name: np.concatenate([values, other.figures[name]], axis=1)[:, order]
            for name, values in self.figures.items()
        }
        return Survey(dataclasses.replace(self.grid, frequency=frequency[order]), figures)


def tabulated(design: Design) -> set[str]:
    """The figures that the result files and the goals need."""
    antenna = design.template
    names = {"theta"}.union(*(goal.figures for goal in design.goals))
    if antenna.slots is not None or antenna.layers:
        names.add("s11")
    if has_sheets(antenna.layers):
        names |= {"axial_ratio_db", "right_share"}
    if antenna.layers:
        names.add("insertion_loss_db")
    if antenna.pillbox is not None:
        names |= {"beam_angle", "beamwidth", "sll_db"}
        names |= {"directivity_dbi"} if antenna.count else set()
    return names


def batch_size(design: Design, points: int) -> int:
    """Points per call: enough to repay the work done once per geometry, and few for progress."""
    antenna = design.template
    cost = max(1, (antenna.count or 1) // 16) ** 2 * (8 if has_sheets(antenna.layers) else 1)
    cost *= 1 if antenna.pillbox is None else len(antenna.pillbox.horns)
    return min(points, max(1, (512 if points < 8192 else 2048) // cost))


class Solver:
    """A compiled model that gives the named figures at any points, for antennas like a design's."""

    _programs: dict[tuple, Any] = {}  # noqa: RUF012

    def __init__(
        self, design: Design, fine: bool, names: set[str], batch: int, monitor: Monitor, task: str
    ) -> None:
        leaves, structure = jax.tree.flatten(design.antenna)
        accuracy, polarization = design.accuracy(fine), design.sweep.polarization

        def figures(numbers: jax.Array, points: Points) -> dict[str, Any]:
            response = respond(
                jax.tree.unflatten(structure, numbers), *points, accuracy, polarization
            )
            found = {name: getattr(response, name) for name in names}
            return {name: figure for name, figure in found.items() if figure is not None}

        key = (structure, accuracy, polarization, frozenset(names), batch)
        if key not in self._programs:
            if len(self._programs) >= _CACHED_PROGRAMS:
                del self._programs[next(iter(self._programs))]
            example = np.array(leaves, float), Points(*np.ones((3, batch)))
            self._programs[key] = monitor.compile(task, figures, *example)
        self._program, self._batch, self._monitor = self._programs[key], batch, monitor
        self._beams = design.template.pillbox is not None

    def at(self, antenna: Antenna, points: Points, task: str | None = None) -> dict[str, Any]:
        """Each figure, with the points on its last axis, or on the one before the beams."""
        numbers, count = np.array(jax.tree.leaves(antenna), float), points.frequency.size

        def solve(first: int) -> dict[str, Any]:
            index = np.minimum(np.arange(first, first + self._batch), count - 1)
            return jax.device_get(self._program(numbers, points.pick(index)))

        # The matrices are too small for one call to keep several cores busy.
        batches, firsts = [], range(0, count, self._batch)
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
        try:
            for batch in pool.map(solve, firsts):
                batches.append(batch)
                if task is not None:
                    self._monitor.progress(task, len(batches), len(firsts))
        finally:
            pool.shutdown(cancel_futures=True)
        axis = -2 if self._beams else -1
        return jax.tree.map(lambda *x: np.concatenate(x, axis).take(range(count), axis), *batches)

    def survey(self, antenna: Antenna, grid: Grid, task: str | None = None) -> Survey:
        """Every figure on a grid."""
        figures = self.at(antenna, grid.points, task)
        return Survey(grid, {name: grid.from_points(values) for name, values in figures.items()})


def dense_solver(design: Design, fine: bool, monitor: Monitor) -> Solver:
    """The solver for a design's own grid."""
    batch = batch_size(design, Grid.of(design).points.frequency.size)
    return Solver(design, fine, tabulated(design), batch, monitor, "the model")
