"""Evaluates a design on a grid of directions and frequencies."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.copies import listed
from ctsjax.feed.parts import SeriesFeed
from ctsjax.layers.parts import has_sheets
from ctsjax.runtime.devices import current_device, spread
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.spec.bounds import Goal
from ctsjax.spec.problem import Design
from ctsjax.spec.sweep import Spans, distinct, within

# Ranges of angles are filled in to this step when there are goals.
_ANGLE_STEP = math.radians(5)
# Points that an accelerator is given at once, from as many antennas as that takes.
_ACCELERATOR_POINTS = 8192
LOSSES = (
    "mismatch_loss_db",
    "feed_loss_db",
    "layer_loss_db",
    "pillbox_loss_db",
    "spillover_db",
    "switch_loss_db",
)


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
    def of(cls, design: Design, dense_points: int | None = None) -> "Grid":
        """The sweep's points and, if there are goals, dense ones between them.

        For many antennas, give fewer `dense_points` than the design has; angles are then coarser.
        """
        sweep, goals, pillbox = design.sweep, design.goals, design.template.pillbox

        def axis(spans: Spans, step: float, named: Iterable[Spans | None]) -> np.ndarray:
            wanted = [
                1 + math.ceil((s.stop - s.start) / step - 1e-9) if goals else 1 for s in spans
            ]
            edges = np.array([end for each in named for span in each or () for end in span[:2]])
            values = [span.values(count) for span, count in zip(spans, wanted, strict=True)]
            return distinct(np.concatenate([*values, edges[within(spans, edges)]]))

        covered = sum(span.stop - span.start for span in sweep.frequency) or 1.0
        step = covered / ((dense_points or design.settings.dense_points) - 1)
        angle_step = _ANGLE_STEP * (2 if dense_points else 1)
        return cls(
            axis(sweep.frequency, step, (goal.frequency for goal in goals)),
            axis(sweep.theta, angle_step, (goal.theta for goal in goals)),
            axis(sweep.phi, angle_step, ()),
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
        """Lay out an array along `points`."""
        return values.T if self.beams else values.reshape(*values.shape[:-1], *self.shape)

    def survey(self, figures: dict[str, np.ndarray]) -> "Survey":
        """From figures at its `points`."""
        return Survey(self, {name: self.from_points(values) for name, values in figures.items()})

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
            name: np.concatenate([values, other.figures[name]], axis=-1)[..., order]
            for name, values in self.figures.items()
        }
        return Survey(dataclasses.replace(self.grid, frequency=frequency[order]), figures)


def goal_figures(design: Design) -> set[str]:
    """The figures that the goals need, and S11 where there is one."""
    has_port = design.template.slots or design.template.layers or design.template.block
    return {"theta", *["s11"] * bool(has_port)}.union(*(goal.figures for goal in design.goals))


def tabulated(design: Design) -> set[str]:
    """The figures that the result files and the goals need."""
    antenna, names = design.template, goal_figures(design)
    lossy = antenna.metal or (antenna.slots and antenna.slots.loss_tangent is not None)
    series = isinstance(antenna.feed, SeriesFeed)
    if has_sheets(antenna.layers):
        names |= {"axial_ratio_db", "right_share"}
    if antenna.layers or antenna.block or antenna.pillbox or lossy or series:
        names |= {"insertion_loss_db", "efficiency", "scattering", *LOSSES}
    if series or any(goal.held_limit and "E" in goal.held_limit.planes for goal in design.goals):
        names.add("sll_e_db")
    if antenna.pillbox is not None:
        names |= {"beam_angle", "beamwidth", "sll_db", "crossover_db"}
        names |= {"directivity_dbi", "gain_dbi", "realised_gain_dbi", "scan_loss_db"}
        names |= {"envelope_db", "sll_e_db", "aperture_efficiency"}
    if "sll_e_db" in names:
        names |= {"envelope_e_db", "beam_angle_e", "beamwidth_e"}
    return names


def batch_size(design: Design, points: int) -> int:
    """Points per call: enough to repay the work done once per geometry, and few for progress."""
    antenna = design.template
    cost = max(1, (antenna.count or 1) // 16) ** 2 * (8 if has_sheets(antenna.layers) else 1)
    cost *= 1 if antenna.pillbox is None else len(antenna.pillbox.horns)
    cost *= 2 if antenna.feed and listed(antenna.feed, antenna.count or 1) else 1
    return min(points, max(1, (512 if points < 8192 else 2048) // cost))


def even_batch(design: Design, points: int) -> int:
    """A `batch_size` that divides the points with the least to spare."""
    return math.ceil(points / math.ceil(points / batch_size(design, points)))


def numbers_of(antenna: Antenna) -> np.ndarray:
    """Its leaves, as a program takes them."""
    return np.array(jax.tree.leaves(antenna), float)


class Solver:
    """A compiled model that gives the named figures at any points, for antennas like a design's.

    A call takes `batch` points of each of `antennas`; None is as many as suit the device.
    """

    def __init__(
        self,
        design: Design,
        fine: bool,
        names: set[str],
        batch: int,
        monitor: Monitor,
        task: str,
        antennas: int | None = 1,
        seldom: bool = False,
    ) -> None:
        model, count = design.model(fine), design.antenna.count or 1
        if antennas is None:
            lanes = _ACCELERATOR_POINTS * min(1, (16 / count) ** 2)
            antennas = 1 if current_device().platform == "cpu" else max(1, int(lanes // batch))
        figures: Any = functools.partial(model.figures, sorted(names))
        numbers = numbers_of(design.antenna)
        if antennas > 1:
            figures, numbers = jax.vmap(figures, (0, None)), np.tile(numbers, (antennas, 1))
        example = numbers, Points(*np.ones((3, batch)))
        self.program = Program(
            figures, ("figures", model, sorted(names)), example, monitor, task, seldom
        )
        self._batch, self._antennas, self._monitor = batch, antennas, monitor
        self._axis = -1 if design.template.pillbox is None else -2

    def many(self, numbers: np.ndarray, points: Points, task: str | None = None) -> dict[str, Any]:
        """`at` for each row of `numbers`, on a new first axis."""
        count, together, ticks = points.frequency.size, self._antennas, itertools.count(1)
        firsts = range(0, count, self._batch)
        batches = [
            points.pick(np.arange(first, first + self._batch).clip(max=count - 1))
            for first in firsts
        ]
        calls = list(itertools.product(range(0, len(numbers), together), batches))

        def solve(call: tuple[int, Points]) -> dict[str, Any]:
            row, batch = call
            rows = numbers.take(range(row, row + together), axis=0, mode="clip")
            found = self.program(rows if together > 1 else rows[0], batch)
            if task is not None:
                self._monitor.progress(
                    task, next(ticks), math.ceil(len(calls) / jax.process_count())
                )
            return found

        def joined(*parts: np.ndarray) -> np.ndarray:
            table = np.reshape(parts, (-1, len(batches), together, *parts[0].shape[together > 1 :]))
            table = np.concatenate(table.swapaxes(0, 1), self._axis).take(range(count), self._axis)
            return table.reshape(-1, *table.shape[2:])[: len(numbers)]

        return jax.tree.map(joined, *spread(solve, calls))

    def at(self, antenna: Antenna, points: Points, task: str | None = None) -> dict[str, Any]:
        """Each figure, with the points on its last axis, or on the one before the beams."""
        return jax.tree.map(lambda x: x[0], self.many(numbers_of(antenna)[None], points, task))

    def survey(self, antenna: Antenna, grid: Grid, task: str | None = None) -> Survey:
        """Every figure on a grid."""
        return grid.survey(self.at(antenna, grid.points, task))


def dense_solver(design: Design, fine: bool, monitor: Monitor) -> Solver:
    """The solver for a design's own grid."""
    batch = batch_size(design, Grid.of(design).points.frequency.size)
    return Solver(design, fine, tabulated(design), batch, monitor, "the model")
