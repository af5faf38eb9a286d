"""The frequencies and directions at which a design is judged."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ctsjax.antenna.model import Polarization


class Span(NamedTuple):
    """Every value from `start` to `stop`, written out at `points` of them; or a single value."""

    start: float
    stop: float
    points: int = 1

    def values(self, at_least: int = 1) -> np.ndarray:
        """Its points, with as many between each pair as it takes to have `at_least`."""
        steps = self.points - 1
        factor = math.ceil((at_least - 1) / steps) if steps else 1
        return self.start + (self.stop - self.start) * (
            np.arange(steps * max(factor, 1) + 1) / max(steps * max(factor, 1), 1)
        )


Spans = tuple[Span, ...]


def listed(spans: Spans) -> np.ndarray:
    """The points as the file lists them."""
    return np.concatenate([span.values() for span in spans])


def within(spans: Spans, values: np.ndarray) -> np.ndarray:
    """Which values lie in any span."""
    slack = 1e-9 * (np.abs(values) + 1e-3)
    return np.any([(values >= a - slack) & (values <= b + slack) for a, b, _ in spans], axis=0)


def distinct(values: np.ndarray) -> np.ndarray:
    """Sorted, without those that differ only by rounding."""
    ordered = np.sort(values)
    return ordered[np.append(True, np.diff(ordered) > 1e-12 * (np.abs(ordered[1:]) + 1))]


def nearest(values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The index in the sorted `values` of each of `wanted`."""
    return np.searchsorted((values[1:] + values[:-1]) / 2, wanted)


@dataclasses.dataclass(frozen=True)
class Sweep:
    """In hertz and radians. With a pillbox the angles are not used."""

    frequency: Spans
    theta: Spans = (Span(0.0, 0.0),)
    phi: Spans = (Span(math.pi / 2, math.pi / 2),)
    polarization: Polarization = "TM"

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency."""
        return min(s.start for s in self.frequency), max(s.stop for s in self.frequency)
