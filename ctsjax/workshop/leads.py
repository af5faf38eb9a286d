"""The plain waveguide from each horn's steps to the back face, where the flanges stand in a row.

A lead bends gently in its H-plane, to end square to that face and clear of its neighbour's flange.
It delays the wave. The model leaves out its loss, and its reflection, which at this radius is
negligible.
"""

import math

import numpy as np
from scipy.optimize import isotonic_regression

# The least radius of a bend, in widths of the guide.
_RADIUS = 4.0
_SEGMENTS = 24


def _spread(wanted: np.ndarray, pitch: float) -> np.ndarray:
    """The positions nearest to those `wanted`, which are in order, that lie `pitch` apart."""
    steps = pitch * np.arange(wanted.size)
    return isotonic_regression(wanted - steps).x + steps


def bends(starts: np.ndarray, ways: np.ndarray, width: float, pitch: float) -> list[np.ndarray]:
    """The centre line of each lead, as points x + jy, until all run along x and `pitch` apart.

    Each leaves its start along its way, which is a complex number of size one.
    """
    order = np.argsort(starts.imag)
    slopes = ways.imag / ways.real
    length = 0.0
    while True:
        length += width / 4
        runs = starts.real.max() + length - starts.real
        ends = np.empty(starts.size)
        ends[order] = _spread((starts.imag + slopes * runs / 2)[order], pitch)
        rises = ends - starts.imag
        at_ends = np.abs([6 * rises - 4 * slopes * runs, 6 * rises - 2 * slopes * runs]) / runs**2
        if at_ends.max() <= 1 / (_RADIUS * width):
            break
    t = np.linspace(0, 1, _SEGMENTS + 1)[:, None]
    cubics = (
        starts + runs * t + 1j * (rises * t * t * (3 - 2 * t) + slopes * runs * t * (1 - t) ** 2)
    )
    return list(cubics.T)


def outline(line: np.ndarray, way: complex, width: float, end: float) -> np.ndarray:
    """The corners of a guide along a centre line, which then runs straight on to x = `end`."""
    along = np.gradient(line)
    along = np.array([way, *(along[1:-1] / np.abs(along[1:-1])), 1, 1])
    line = np.append(line, complex(end, line[-1].imag))
    beside = 1j * along * width / 2
    return np.concatenate([line - beside, (line + beside)[::-1]])


def longest_bend(width: float, sideways: float, tilt: float) -> float:
    """About the most that `bends` takes along x, to move a lead `sideways` and to undo a `tilt`."""
    radius = _RADIUS * width
    return math.sqrt(6 * sideways * radius) + radius * math.tan(tilt) + width / 2
