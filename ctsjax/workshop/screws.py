"""Metric screws: their holes, and where there is room for them."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from ctsjax.workshop.shapes import Area, Axis, Hole

# A thread needs this many of its diameters of metal across it, and is so many of them deep.
_ROOM = 1.6
_DEPTH = 2.5
# A plate's screws are about so many of their diameters apart.
_SPACING = 9


class Screw(NamedTuple):
    """A coarse thread, by its diameter, its tap drill and its clearance hole (ISO 273, medium)."""

    size: float
    tap: float
    clearance: float

    @property
    def name(self) -> str:
        return f"M{self.size:g}"

    @property
    def depth(self) -> float:
        return _DEPTH * self.size

    @property
    def reach(self) -> float:
        """How far from its axis there must be metal."""
        return _ROOM * self.size / 2

    def through(
        self, centre: tuple[float, float], low: float, high: float, axis: Axis = "z"
    ) -> Hole:
        """The hole that it passes."""
        return Hole(centre, self.clearance, low, high, axis)

    def tapped(
        self, centre: tuple[float, float], low: float, high: float, axis: Axis = "z"
    ) -> Hole:
        """The hole that it grips, as it is drilled."""
        return Hole(centre, self.tap, low, high, axis)


SCREWS = (
    Screw(5, 4.2, 5.5),
    Screw(4, 3.3, 4.5),
    Screw(3, 2.5, 3.4),
    Screw(2.5, 2.05, 2.9),
    Screw(2, 1.6, 2.4),
    Screw(1.6, 1.25, 1.8),
    Screw(1, 0.75, 1.2),
)


def for_frame(width: float) -> Screw:
    """The screw for a frame of that width."""
    return next(screw for screw in SCREWS if screw.size <= width / 3)


def in_profile(profile: Area, largest: Screw) -> tuple[Screw | None, list[tuple[float, float]]]:
    """The largest screw that a bar's end has room for, and one or two places for it."""
    for screw in SCREWS[SCREWS.index(largest) :]:
        room = profile.buffer(-screw.reach, join_style="mitre")
        if room.is_empty:
            continue
        deeper = room.buffer(-screw.reach, join_style="mitre")
        points = shapely.get_coordinates(room if deeper.is_empty else deeper)
        apart = np.linalg.norm(points[:, None] - points, axis=2)
        places = points[list(np.unravel_index(apart.argmax(), apart.shape))]
        if apart.max() < 2 * screw.size:
            places = shapely.get_coordinates(room.point_on_surface())
        return screw, [(x, z) for x, z in places.round(2).tolist()]
    return None, []


def around(outline: Area, screw: Screw, keep_out: Area) -> list[tuple[float, float]]:
    """Places along the sides of a rectangle, less those too near what they must `keep_out` of."""
    x0, y0, x1, y1 = outline.bounds
    xs, ys = (
        np.linspace(low, high, 1 + math.ceil((high - low) / (_SPACING * screw.size))).round(1)
        for low, high in ((x0, x1), (y0, y1))
    )
    places = [
        (x, y) for x in xs.tolist() for y in ys.tolist() if x in xs[[0, -1]] or y in ys[[0, -1]]
    ]
    return [place for place in places if keep_out.distance(shapely.Point(place)) > screw.reach]
