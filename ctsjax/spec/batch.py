"""The variations of a design that a batch runs."""

import dataclasses
import math
import warnings
from typing import Any, Literal

import numpy as np

MOST_DESIGNS = 2_000_000


@dataclasses.dataclass(frozen=True)
class Axis:
    """One key of a design file, and either its `values` or a range with `points` on a grid.

    Values are in internal units; `unit` is the one written out, and `factor` its size in them.
    """

    key: str
    unit: str
    factor: float
    values: tuple[Any, ...] = ()
    lower: float = 0.0
    upper: float = 0.0
    points: int = 0

    @property
    def size(self) -> int:
        return len(self.values) or self.points

    def spelt(self, value: float) -> Any:
        """As a file has it."""
        return f"{value / self.factor:.12g} {self.unit}" if self.unit else value

    def at(self, shares: np.ndarray) -> np.ndarray:
        """For shares from 0 to 1."""
        if self.values:
            return np.array(self.values)[
                (shares * len(self.values)).astype(int).clip(max=len(self.values) - 1)
            ]
        return self.lower + (self.upper - self.lower) * shares


@dataclasses.dataclass(frozen=True)
class Plan:
    """A grid over the axes or, given `samples`, that many points of a Sobol sequence.

    Attributes:
        memory: Bytes that the process may use.
        pareto: Columns to trade against each other; none is every goal, and the height.
    """

    axes: tuple[Axis, ...]
    samples: int | None = None
    job: Literal["analyze", "design"] = "analyze"
    memory: float = 2e9
    dense_points: int = 40
    pareto: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """How many designs there are."""
        return self.samples or math.prod(axis.size for axis in self.axes)

    def columns(self, start: int, stop: int, seed: int) -> list[np.ndarray]:
        """Each axis's value in those designs."""
        if self.samples is None:
            indices = np.unravel_index(np.arange(start, stop), [axis.size for axis in self.axes])
            pairs = zip(self.axes, indices, strict=True)
            return [
                x.at((n + 0.5) / x.size if x.values else n / max(x.size - 1, 1)) for x, n in pairs
            ]
        from scipy.stats import qmc  # noqa: PLC0415

        sequence = qmc.Sobol(len(self.axes), seed=seed)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            shares = (sequence.fast_forward(start) if start else sequence).random(stop - start)
        return [axis.at(column) for axis, column in zip(self.axes, shares.T, strict=True)]
