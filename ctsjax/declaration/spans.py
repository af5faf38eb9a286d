"""Ranges of frequency or angle, and the values in them."""

import math
from typing import NamedTuple

import numpy as np


class Span(NamedTuple):
    """Every frequency or angle from `start` to `stop`, in hertz or radians.

    A goal holds throughout the span. The result tables list it at so many evenly spaced `points`.
    """

    start: float
    stop: float
    points: int = 15


Spans = tuple[Span, ...]


def single(value: float) -> Span:
    """The span that holds one value alone."""
    return Span(value, value, 1)


def values_in(span: Span, at_least: int = 1) -> np.ndarray:
    """A span's points, with as many more between each pair as it takes to have `at_least`."""
    steps = span.points - 1
    if steps:
        steps *= max(math.ceil((at_least - 1) / steps), 1)
    return span.start + (span.stop - span.start) * (np.arange(steps + 1) / max(steps, 1))


def listed(spans: Spans) -> np.ndarray:
    """The points that the result tables list."""
    return np.concatenate([values_in(span) for span in spans])


def within(spans: Spans, values: np.ndarray) -> np.ndarray:
    """Whether each value lies in any of the spans, allowing for rounding."""
    slack = 1e-9 * (np.abs(values) + 1e-3)
    inside = [(values >= span.start - slack) & (values <= span.stop + slack) for span in spans]
    return np.any(inside, axis=0)


def distinct(values: np.ndarray) -> np.ndarray:
    """The values in order, without those that differ only by rounding."""
    ordered = np.sort(values)
    return ordered[np.append(True, np.diff(ordered) > 1e-12 * (np.abs(ordered[1:]) + 1))]


def nearest(values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The index of the nearest of the sorted `values` to each of `wanted`."""
    return np.searchsorted((values[1:] + values[:-1]) / 2, wanted)
