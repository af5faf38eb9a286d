"""A periodic cell of slabs and copper, and its grid of bricks, graded toward the copper's edges."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctsjax.fullwave.cover import Dielectric

# Coordinates closer than this, in metres, are one plane of the grid.
SAME = 1e-8
# The narrowest trace or gap sets the size of the bricks at an edge, but only within these shares
# of a wavelength.
_DETAIL = (1 / 400, 1 / 80)

Periods = tuple[float, float]


class Copper(NamedTuple):
    """Perfectly conducting rectangles (x0, x1, y0, y1), which may touch or leave the cell.

    It takes no room in the stack, but displaces what lies within its `thickness` above its plane,
    or below it if that is negative.
    """

    rectangles: Sequence[Sequence[float]]
    thickness: float = 0.0


class Stack(NamedTuple):
    """Layers from z = 0 upward, with air on both sides.

    The `rotation` turns the cell's axes from x toward y.
    """

    layers: Sequence[Dielectric | Copper]
    periods: Periods
    rotation: float = 0.0

    @property
    def levels(self) -> list[float]:
        """The z at which each layer starts, and then that of the top."""
        rises = (x.thickness if isinstance(x, Dielectric) else 0.0 for x in self.layers)
        return [0.0, *itertools.accumulate(rises)]

    @property
    def sheets(self) -> list[tuple[float, Copper]]:
        """The copper, with the z of its plane."""
        placed = zip(self.levels, self.layers, strict=False)
        return [(z, layer) for z, layer in placed if isinstance(layer, Copper)]

    @property
    def refractive_index(self) -> float:
        """The largest refractive index."""
        slabs = (layer for layer in self.layers if isinstance(layer, Dielectric))
        return math.sqrt(max([1.0, *(slab.permittivity.real for slab in slabs)]))

    def permittivity(self, z: float) -> complex:
        """Return the relative permittivity at a height."""
        for layer, (low, high) in zip(self.layers, itertools.pairwise(self.levels), strict=True):
            if isinstance(layer, Dielectric) and low <= z < high:
                return layer.permittivity
        return 1.0


class CellResolution(NamedTuple):
    """How fine a grid is.

    Attributes:
        edge: The size of a brick at the copper's edge, over the narrowest trace or gap.
        growth: The largest ratio between neighbouring bricks.
        largest: The size of any brick, in the shortest wavelength.
    """

    edge: float
    growth: float
    largest: float


COARSE = CellResolution(0.4, 10.0, 0.15)
FINE = CellResolution(0.15, 7.0, 0.1)


class Bricks(NamedTuple):
    """The grid of one slice of a stack.

    Attributes:
        planes: Along x, y and z. The last of x and of y is a period after the first.
        permittivities: Of each interval along z.
        is_copper: With index 2n on an axis's nth plane, and 2n + 1 in the interval after it.
    """

    planes: tuple[np.ndarray, np.ndarray, np.ndarray]
    permittivities: np.ndarray
    is_copper: np.ndarray


def _distinct(values: Sequence[float] | np.ndarray) -> np.ndarray:
    ordered = np.sort(values)
    return ordered[np.diff(ordered, prepend=-np.inf) > SAME]


def _edges(sheets: Sequence[Copper], axis: int, period: float) -> np.ndarray:
    """Return where the copper has edges along x or y, within one period."""
    spans = [x[2 * axis : 2 * axis + 2] for sheet in sheets for x in sheet.rectangles]
    ends = [end for span in spans if span[1] - span[0] < period - SAME for end in span]
    return _distinct((np.array(ends) + SAME) % period - SAME)


def _closed(edges: np.ndarray, period: float) -> np.ndarray:
    """Return the edges with the first again, a period later."""
    return np.append(edges, edges[:1] + period)


def _graded(
    planes: np.ndarray, edges: np.ndarray, smallest: float, growth: float, largest: float
) -> np.ndarray:
    """Divide the intervals between `planes` into ones that grow away from the `edges`."""
    found = [planes[0]]
    for start, end in itertools.pairwise(planes):
        samples = start + (end - start) * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
        middles = (samples[1:] + samples[:-1]) / 2
        distance = np.abs(middles[:, None] - edges).min(axis=1, initial=np.inf)
        size = np.minimum((smallest / (growth - 1) + distance) * math.log(growth), largest)
        passed = np.append(0, np.cumsum(np.diff(samples) / size))
        count = max(1, math.ceil(passed[-1] - 1e-3))
        found.extend(np.interp(np.linspace(0, passed[-1], count + 1)[1:], passed, samples))
    return np.array(found)


def _within(planes: np.ndarray, start: float, end: float, period: float = math.inf) -> np.ndarray:
    """Return which of an axis's planes and intervals lie in a span, its ends included."""
    places = np.interp(np.arange(2 * len(planes) - 1) / 2, np.arange(len(planes)), planes)
    past = places - start + SAME / 4
    if period < math.inf:
        past = past[:-1] % period
    return (past >= 0) & (past <= end - start + SAME / 2)


def _snapped(planes: np.ndarray, value: float, period: float) -> float:
    """Return a coordinate, moved onto the plane that stands for it if there is one."""
    apart = (planes - value + period / 2) % period - period / 2
    nearest = apart[np.abs(apart).argmin()]
    return value + nearest if abs(nearest) < 2 * SAME else value


def bricks(
    stack: Stack,
    faces: tuple[float, float],
    wavelength: float,
    widest: float,
    resolution: CellResolution,
) -> Bricks:
    """Mesh the stack between two heights. No brick is wider than `widest` along x or y."""
    low, high = faces
    inside = [(z, sheet) for z, sheet in stack.sheets if low < z < high]
    sheets = [sheet for _, sheet in inside]
    features = [
        np.diff(_closed(_edges([sheet], axis, period), period)).min(initial=math.inf)
        for sheet in sheets
        for axis, period in enumerate(stack.periods)
    ]
    detail = wavelength * float(np.clip(min(features) / wavelength, *_DETAIL))
    smallest = resolution.edge * detail
    largest = resolution.largest * wavelength / stack.refractive_index

    across = []
    for axis, period in enumerate(stack.periods):
        edges = _closed(_edges(sheets, axis, period), period)
        planes = edges if edges.size else np.array([0.0, period])
        across.append(_graded(planes, edges, smallest, resolution.growth, min(largest, widest)))
    surfaces = np.array([z + rise for z, sheet in inside for rise in (0.0, sheet.thickness)])
    joints = [z for z in stack.levels if low < z < high]
    levels = _distinct([low, high, *surfaces, *joints])
    zs = _graded(levels, surfaces, smallest, resolution.growth, largest)

    xs, ys = across
    is_copper = np.zeros((2 * len(xs) - 2, 2 * len(ys) - 2, 2 * len(zs) - 1), bool)
    for z, sheet in inside:
        bottom, top = sorted(zs[np.abs(zs - z - rise).argmin()] for rise in (0.0, sheet.thickness))
        for rectangle in sheet.rectangles:
            covered = []
            for axis, (planes, period) in enumerate(zip(across, stack.periods, strict=True)):
                start, end = (_snapped(planes, x, period) for x in rectangle[2 * axis :][:2])
                covered.append(_within(planes, start, end, period))
            is_copper[np.ix_(*covered, _within(zs, bottom, top))] = True
    permittivities = np.array([stack.permittivity(z) for z in (zs[1:] + zs[:-1]) / 2])
    return Bricks((xs, ys, zs), permittivities, is_copper)
