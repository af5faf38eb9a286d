"""Free values. A template is an antenna with a `Free` in place of some of its numbers."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from ctsjax.errors import DesignError


def real_number(value: Any) -> float:
    """A finite number of Python, NumPy or JAX as a float. Raises ValueError for anything else."""
    is_scalar = isinstance(value, int | float) or getattr(value, "shape", None) == ()
    if not is_scalar or np.asarray(value).dtype.kind not in "iuf":
        raise ValueError(f"expected a real number in SI units, not {repr(value)[:60]}.")
    if not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number.")
    return float(value)


@dataclasses.dataclass(frozen=True, eq=False)
class Free:
    """A number of a part that the optimiser may move, from `start`, between `min` and `max`.

    One `Free` that stands in several places of an antenna keeps them all equal.
    """

    start: float
    min: float
    max: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            try:
                object.__setattr__(self, name, real_number(value))
            except ValueError as error:
                raise DesignError(f"Free: {name}: {error}") from None
        if self.min > self.max:
            raise DesignError(f"Free: min ({self.min:g}) is above max ({self.max:g}). Swap them.")
        if not self.min <= self.start <= self.max:
            raise DesignError(
                f"Free: start ({self.start:g}) is outside min ({self.min:g}) and max"
                f" ({self.max:g}). The order is start, min, max."
            )


Values = Mapping[Free, Any]


def free_values(template: Any) -> list[Free]:
    """The free values in a fixed order. One that stands in several places is listed once."""
    return list(dict.fromkeys(x for x in jax.tree.leaves(template) if isinstance(x, Free)))


def substitute(template: Any, value: Callable[[Free], Any]) -> Any:
    """The template with every free value replaced by a function of it."""
    return jax.tree.map(lambda x: value(x) if isinstance(x, Free) else x, template)


def fill(template: Any, values: Values) -> Any:
    """The template with `values` put in. A free value that they lack is put at its start."""
    return substitute(template, lambda free: values.get(free, free.start))


def at_start(template: Any) -> Any:
    """The template with every free value at its start."""
    return fill(template, {})
