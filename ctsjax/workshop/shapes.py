"""Solids as outlines that are drawn out along one axis, and the pieces that are made of them."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely
from shapely import Polygon

Axis = Literal["x", "y", "z"]
# Any of Shapely's geometries, of which only the polygons count.
Area = Any
# Coordinates that agree to a nanometre are the same.
DIGITS = 6
_SPECK = 1e-8
_CRACK = 1e-4
_FAR = 1e6


def mm(metres: Any) -> float:
    """A length of the antenna's, in this package's unit."""
    return round(1e3 * float(metres), DIGITS)


def polygons(area: Area) -> list[Polygon]:
    """Each connected part of an area."""
    parts = shapely.get_parts(shapely.get_parts(area))
    return [part for part in parts if isinstance(part, Polygon) and part.area > _SPECK]


def sealed(area: Area) -> Area:
    """An area without the cracks that rounding leaves where its parts meet along a slanted line."""
    return area.buffer(_CRACK, join_style="mitre").buffer(-_CRACK, join_style="mitre")


def corners(ring: Any) -> np.ndarray:
    """The points of a closed ring at which it turns, each once."""
    points = np.array(ring.coords)[:-1].round(DIGITS)
    points = points[np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1) > 3e-6]
    before, after = points - np.roll(points, 1, axis=0), np.roll(points, -1, axis=0) - points
    turn = before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]
    return points[np.abs(turn) > 2e-6 * np.linalg.norm(before + after, axis=1)]


def without_holes(area: Area) -> Iterator[Polygon]:
    """Polygons that make up an area, cut along y wherever one would have a hole."""
    for polygon in polygons(area):
        if not polygon.interiors:
            yield polygon
            continue
        x = Polygon(polygon.interiors[len(polygon.interiors) // 2]).point_on_surface().x
        for side in (-_FAR, _FAR):
            yield from without_holes(polygon & shapely.box(x, -_FAR, side, _FAR))


class Prism(NamedTuple):
    """An area drawn out from `low` to `high`. It lies in the other two axes, in their order."""

    area: Area
    low: float
    high: float
    axis: Axis = "z"

    @property
    def bounds(self) -> np.ndarray:
        """Its least x, y and z, and its greatest, as two rows."""
        box = np.reshape(self.area.bounds, (2, 2))
        return np.insert(box, "xyz".index(self.axis), [self.low, self.high], axis=1)

    def section(self, axis: Axis, at: float) -> Area:
        """Its cut by a plane, in the other two axes."""
        if axis == self.axis:
            return self.area if self.low < at < self.high else Polygon()
        cut = "xyz".replace(self.axis, "").index(axis)
        line = shapely.LineString(np.insert([[-_FAR], [_FAR]], cut, at, axis=1))
        is_own_first = "xyz".replace(axis, "")[0] == self.axis
        boxes = []
        for chord in shapely.get_parts(self.area & line):
            if chord.length:
                start, stop = chord.bounds[1 - cut :: 2]
                own_first = self.low, start, self.high, stop
                own_last = start, self.low, stop, self.high
                boxes.append(shapely.box(*(own_first if is_own_first else own_last)))
        return shapely.union_all(boxes)


def section(prisms: Iterable[Prism], axis: Axis, at: float) -> Area:
    """The cut of several prisms together."""
    return shapely.union_all([Polygon(), *(prism.section(axis, at) for prism in prisms)])


def bounds(prisms: Iterable[Prism]) -> np.ndarray:
    """The least x, y and z of several prisms, and the greatest."""
    each = np.array([prism.bounds for prism in prisms])
    return np.array([each[:, 0].min(axis=0), each[:, 1].max(axis=0)])


def levels(prisms: Iterable[Prism]) -> np.ndarray:
    """Every z at which one of them has a level face."""
    found: list[float] = []
    for prism in prisms:
        is_upright = prism.axis == "z"
        found += (
            [prism.low, prism.high] if is_upright else [*shapely.get_coordinates(prism.area)[:, 1]]
        )
    return np.unique(np.round(found, DIGITS))


class Hole(NamedTuple):
    """A round hole along an axis. Its `centre` is in the other two."""

    centre: tuple[float, float]
    diameter: float
    low: float
    high: float
    axis: Axis = "z"

    @property
    def prism(self) -> Prism:
        """The same with flat sides, for drawing."""
        disc = shapely.Point(self.centre).buffer(self.diameter / 2, quad_segs=4)
        return Prism(disc, self.low, self.high, self.axis)


@dataclasses.dataclass
class Piece:
    """One solid: its `stock`, less its `cuts` and its `holes`. The `note` says how it is made."""

    name: str
    material: str
    note: str
    stock: list[Prism]
    cuts: list[Prism] = dataclasses.field(default_factory=list)
    holes: list[Hole] = dataclasses.field(default_factory=list)

    def section(self, axis: Axis, at: float) -> Area:
        """Its cut by a plane."""
        taken = [*self.cuts, *(hole.prism for hole in self.holes)]
        return section(self.stock, axis, at) - section(taken, axis, at)
