"""The coordinates in which free values are moved."""

from typing import Any, NamedTuple

import numpy as np

from ctsjax.declaration.free import Free, Values


class Ranges(NamedTuple):
    """The ends of each value's range on its scale, and whether that is logarithmic."""

    low: Any
    high: Any
    is_log: Any

    def values(self, z: Any) -> Any:
        """At z, or at each of its rows, in NumPy or in JAX."""
        xp = z.__array_namespace__()
        scaled = self.low + (self.high - self.low) * (1 + xp.sin(z)) / 2
        return xp.where(self.is_log, xp.exp(xp.where(self.is_log, scaled, 0)), scaled)


class Coordinates:
    """Unbounded coordinates for free values.

    A sine maps them into the bounds, so an optimum on a bound is an ordinary minimum. A value
    that spans more than a factor of four moves on a logarithmic scale.
    """

    def __init__(self, free: list[Free]) -> None:
        self.free = free
        self._lower, self._upper = np.array([[x.min, x.max] for x in free]).reshape(-1, 2).T
        self._log = (self._lower > 0) & (self._upper > 4 * self._lower)
        self._low, self._high = self._scaled(self._lower), self._scaled(self._upper)
        self.ranges = Ranges(self._low, self._high, self._log)

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.where(self._log, np.log(np.where(self._log, values, 1)), values)

    def values(self, z: np.ndarray) -> np.ndarray:
        """At z, or at each of its rows."""
        return np.clip(self.ranges.values(z), self._lower, self._upper)

    def slopes(self, z: np.ndarray) -> np.ndarray:
        """Of each value against its coordinate."""
        return np.where(self._log, self.values(z), 1) * (self._high - self._low) * np.cos(z) / 2

    def decode(self, z: np.ndarray) -> Values:
        """`values`, by free value."""
        return dict(zip(self.free, self.values(z).T, strict=True))

    def encode(self, values: Values, inset: float = 0.0) -> np.ndarray:
        """`inset` moves a value off its bound, where its gradient vanishes, by that share."""
        scaled = self._scaled(np.array([values.get(x, x.start) for x in self.free]))
        share = (scaled - self._low) / (self._high - self._low)
        return np.arcsin(2 * np.clip(share, inset, 1 - inset) - 1)
