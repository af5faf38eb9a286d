"""The grid of directions and frequencies on which a design is judged, and figures on it."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ctsjax.declaration.spans import Spans, distinct, values_in, within
from ctsjax.spec.bounds import Bound
from ctsjax.spec.problem import Problem

# Ranges of angles are filled in to this step when there are goals.
_ANGLE_STEP = math.radians(5)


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
    def of(cls, problem: Problem, dense_points: int | None = None) -> "Grid":
        """The sweep's points and, if there are goals, dense ones between them.

        For many antennas, give fewer `dense_points` than the design has; angles are then coarser.
        """
        sweep = problem.sweep
        pillbox = problem.template.pillbox

        def axis(spans: Spans, step: float, named: Iterable[Spans | None]) -> np.ndarray:
            wanted = [
                1 + math.ceil((s.stop - s.start) / step - 1e-9) if problem.is_judged_densely else 1
                for s in spans
            ]
            edges = np.array([end for each in named for span in each or () for end in span[:2]])
            values = [values_in(span, count) for span, count in zip(spans, wanted, strict=True)]
            return distinct(np.concatenate([*values, edges[within(spans, edges)]]))

        covered = sum(span.stop - span.start for span in sweep.frequency) or 1.0
        step = covered / ((dense_points or problem.settings.dense_points) - 1)
        angle_step = _ANGLE_STEP * (2 if dense_points else 1)
        return cls(
            axis(sweep.frequency, step, (goal.frequency for goal in problem.goals)),
            axis(sweep.theta, angle_step, (goal.theta for goal in problem.goals)),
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

    @property
    def planes(self) -> np.ndarray:
        """The plane φ of each cell. A pillbox's beams all lie in the H-plane."""
        return np.array(math.pi / 2) if self.beams else self.from_points(self.points.phi)

    def from_points(self, values: np.ndarray) -> np.ndarray:
        """Lay out an array along `points`."""
        if self.beams:
            return values.mT
        return values.reshape(*values.shape[:-1], *self.shape)

    def survey(self, figures: dict[str, np.ndarray]) -> "Survey":
        """Lay out figures that were solved at its `points`."""
        return Survey(self, {name: self.from_points(values) for name, values in figures.items()})

    def to_points(self, values: np.ndarray) -> np.ndarray:
        """The reverse of `from_points`."""
        return values.T if self.beams else values.ravel()

    def mask(self, goal: Bound) -> np.ndarray:
        """Where a goal applies."""
        rows = np.ones(self.shape[0], bool)
        if goal.beams is not None:
            rows = np.isin(np.arange(rows.size), goal.beams)
        elif goal.theta is not None:
            rows = np.tile(within(goal.theta, self.theta), self.phi.size)
        columns = np.ones(self.frequency.size, bool)
        if goal.frequency:
            columns = within(goal.frequency, self.frequency)
        return rows[:, None] & columns


class Fit(NamedTuple):
    """What a fitted sweep did.

    Attributes:
        solved: The frequencies at which the fields were solved.
        error: The estimate for the fitted waves, or None if the fit did not settle.
        worked_out: The frequencies at which the figures are not interpolated.
    """

    solved: np.ndarray
    error: float | None
    worked_out: np.ndarray


class Survey(NamedTuple):
    """Fields of `Response` on a grid. Without a `fit`, every frequency was solved."""

    grid: Grid
    figures: dict[str, np.ndarray]
    fit: Fit | None = None

    @property
    def worked_out(self) -> "Survey":
        """The survey without the frequencies at which its figures are interpolated."""
        if self.fit is None:
            return self
        is_kept = np.isin(self.grid.frequency, self.fit.worked_out)
        grid = dataclasses.replace(self.grid, frequency=self.grid.frequency[is_kept])
        return Survey(grid, {name: x[..., is_kept] for name, x in self.figures.items()}, self.fit)

    def with_columns(self, other: "Survey") -> "Survey":
        """This survey with the figures of another, at some of the same frequencies."""
        columns = np.searchsorted(self.grid.frequency, other.grid.frequency)
        figures = {name: values.copy() for name, values in self.figures.items()}
        for name, values in figures.items():
            values[..., columns] = other.figures[name]
        return self._replace(figures=figures)

    def merged(self, other: "Survey") -> "Survey":
        """This survey and another of the same directions, with their frequencies in order."""
        frequency = np.concatenate([self.grid.frequency, other.grid.frequency])
        order = np.argsort(frequency, kind="stable")
        figures = {
            name: np.concatenate([values, other.figures[name]], axis=-1)[..., order]
            for name, values in self.figures.items()
        }
        return Survey(dataclasses.replace(self.grid, frequency=frequency[order]), figures)
