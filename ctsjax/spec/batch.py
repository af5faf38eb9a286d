"""The variations of a design that a batch runs."""

import dataclasses
import math
import warnings
from typing import Any, Literal

import numpy as np

from ctsjax import units
from ctsjax.declaration.keys import REQUIRED, choice, nested, other, setting, whole
from ctsjax.declaration.ranges import Range
from ctsjax.declaration.tables import Table
from ctsjax.spec.tolerances import QUANTITY

MOST_DESIGNS = 2_000_000


class Vary(Table):
    """One axis of a batch. Its values are spelt as in a file, since the key decides their unit."""

    key: str = other(
        {"type": "string"},
        "Any number of the file, such as `slots.width` or `goal[0].below`; * is any text.",
        REQUIRED,
    )
    values: Any = other(QUANTITY, "Its values.", many=(1, MOST_DESIGNS))
    start: Any = other(QUANTITY, "Or a range.", name="from")
    stop: Any = other(QUANTITY, "Its end.", name="to")
    by: Any = other(QUANTITY, "Or this much to either side, in its unit or in percent.")
    points: int = whole(2, 2**63, "Of a range, on a grid.", 5)


class Batch(Table):
    """The variations of a design that `sweep` runs."""

    vary: tuple[Vary, ...] = nested(Vary, "The axes.", many=(1, 1000))
    job: Literal["analyze", "design"] = choice(
        ("analyze", "design"), "What is done with each variation.", "analyze"
    )
    samples: int | None = whole(
        1, 2**63, "That many points of a Sobol sequence; omitted, the whole grid.", None
    )
    memory: float = setting(
        Range(units.MEMORY, 1e9, 1e13), "That each process may use; default 2 GB.", 2e9
    )
    dense_points: int = whole(2, 20_000, "The least number of frequencies for an evaluation.", 40)
    pareto: tuple[str, ...] = other(
        {"type": "string"},
        "Columns to trade; default every goal, and the height if it varies.",
        (),
        many=(0, 1000),
    )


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
        """The value as a design file spells it."""
        return f"{value / self.factor:.12g} {self.unit}" if self.unit else value

    def at(self, shares: np.ndarray) -> np.ndarray:
        """Its values at these shares of the way along it, from 0 to 1."""
        if self.values:
            index = (shares * self.size).astype(int).clip(max=self.size - 1)
            return np.array(self.values)[index]
        return self.lower + (self.upper - self.lower) * shares

    def on_grid(self, index: np.ndarray) -> np.ndarray:
        """Its values at these indices of a grid."""
        return self.at((index + 0.5) / self.size if self.values else index / max(self.size - 1, 1))


@dataclasses.dataclass(frozen=True)
class Plan:
    """A batch with its axes resolved: a grid over them, or some points of a Sobol sequence."""

    batch: Batch
    axes: tuple[Axis, ...]

    @property
    def size(self) -> int:
        """How many designs there are."""
        return self.batch.samples or math.prod(axis.size for axis in self.axes)

    def columns(self, start: int, stop: int, seed: int) -> list[np.ndarray]:
        """Each axis's value in those designs."""
        if self.batch.samples is None:
            indices = np.unravel_index(np.arange(start, stop), [axis.size for axis in self.axes])
            return [axis.on_grid(n) for axis, n in zip(self.axes, indices, strict=True)]
        from scipy.stats import qmc  # noqa: PLC0415

        sequence = qmc.Sobol(len(self.axes), seed=seed)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            shares = (sequence.fast_forward(start) if start else sequence).random(stop - start)
        return [axis.at(column) for axis, column in zip(self.axes, shares.T, strict=True)]
