"""The usual plain flange of each standard waveguide."""

from typing import NamedTuple

import shapely

from ctsjax.workshop.shapes import Area

# For square flanges: the side; the holes' spacing along the broad wall and across it; their size.
_SQUARE = {
    "WR-112": ("UG-51/U", 47.63, 34.34, 37.44, 4.3),
    "WR-90": ("UG-39/U", 41.28, 30.99, 32.51, 4.3),
    "WR-75": ("UBR120", 38.1, 26.42, 28.5, 4.1),
    "WR-62": ("UG-419/U", 33.35, 25.25, 24.28, 3.7),
    "WR-42": ("UG-595/U", 22.23, 16.26, 17.02, 3.0),
    "WR-34": ("UG-1530/U", 22.23, 16.26, 17.02, 3.0),
    "WR-28": ("UG-599/U", 19.05, 12.7, 13.46, 3.0),
}
# For round ones: the diameter, and that of the circle of four screws.
_ROUND = {
    **dict.fromkeys(("WR-22", "WR-19"), ("UG-383/U", 28.58, 23.81)),
    "WR-15": ("UG-385/U", 19.05, 14.29),
    **{f"WR-{n}": ("UG-387/U", 19.05, 14.29) for n in (12, 10, 8, 6, 5, 4, 3)},
}
# The tap drill for a 4-40 UNC thread.
_TAP_DRILL = 2.26
_BLANK_BORDER = 12.0


class Flange(NamedTuple):
    """A flange's face, in (y, z) about its guide's axis, and the centres and size of its holes."""

    note: str
    face: Area
    holes: list[tuple[float, float]]
    hole_diameter: float

    @property
    def width(self) -> float:
        return 2 * self.face.bounds[2]


def _square(side: float) -> Area:
    return shapely.box(-side / 2, -side / 2, side / 2, side / 2)


def flange_for(waveguide: str | None, width: float) -> Flange:
    """That of a standard guide. Any other guide, of that `width`, gets one with no holes."""
    if waveguide in _SQUARE:
        name, side, along, across, diameter = _SQUARE[waveguide]
        holes = [(a * along / 2, b * across / 2) for a in (-1, 1) for b in (-1, 1)]
        return Flange(f"Flange {name}.", _square(side), holes, diameter)
    if waveguide in _ROUND:
        name, diameter, circle = _ROUND[waveguide]
        holes = [(a * circle / 2, b * circle / 2) for a, b in ((1, 0), (0, 1), (-1, 0), (0, -1))]
        note = f"Flange {name}: tap its holes 4-40 UNC, and add its dowels and its raised face."
        return Flange(note, shapely.Point(0, 0).buffer(diameter / 2), holes, _TAP_DRILL)
    note = "The flange is blank: drill it to suit its mate."
    return Flange(note, _square(width + 2 * _BLANK_BORDER), [], 0.0)
