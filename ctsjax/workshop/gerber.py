"""Writes Gerber X2 images and Excellon drill files, in millimetres.

Only regions and plain holes are needed. Gerbonara 1.5 writes some statements that the format does
not allow, so it serves only to read these files back in the tests.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from ctsjax.workshop.shapes import Area, corners, polygons, without_holes

_PROFILE_WIDTH = 0.1


def _path(ring: object) -> Iterator[str]:
    points = np.rint(1e6 * corners(ring)).astype(np.int64).tolist()
    for number, (x, y) in enumerate([*points, points[0]]):
        yield f"X{x}Y{y}D0{1 if number else 2}*"


def _image(function: str, statements: Iterable[str]) -> str:
    # Attributes are given as the format's standard comments, which older readers pass over.
    header = [f"G04 #@! TF.FileFunction,{function}*", "G04 #@! TF.FilePolarity,Positive*"]
    header += ["%FSLAX46Y46*%", "%MOMM*%", f"%ADD10C,{_PROFILE_WIDTH}*%", "%LPD*%", "G01*", "D10*"]
    return "\n".join([*header, *statements, "M02*", ""])


def regions(area: Area, function: str) -> str:
    """An image that is dark over an area. `function` is its Gerber file function."""
    parts = (["G36*", *_path(x.exterior), "G37*"] for x in without_holes(area))
    return _image(function, (line for part in parts for line in part))


def profile(outline: Area) -> str:
    """The image of a board's edge."""
    return _image("Profile,NP", (line for x in polygons(outline) for line in _path(x.exterior)))


def drills(centres: Iterable[tuple[float, float]], diameter: float, is_plated: bool) -> str:
    """A drill file with holes of one size."""
    kind = "Plated" if is_plated else "NonPlated"
    header = ["M48", f"; {kind} holes", "METRIC", f"T01C{diameter:.4f}", "%", "G05", "T01"]
    return "\n".join([*header, *(f"X{x:.4f}Y{y:.4f}" for x, y in centres), "M30", ""])
