"""Writes solids as STEP, through Netgen's OpenCascade. It is imported only if that is installed."""

import functools
import itertools
import operator
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from netgen import occ

from ctsjax.errors import DesignError
from ctsjax.workshop.shapes import Axis, Hole, Piece, Prism, corners, polygons

# Facets make a curve if there are so many, and each turns from the last by under so many radians
# and is about as long.
_FEWEST_FACETS = 6
_SMOOTH_TURN = 0.06
_SMOOTH_GROWTH = 0.3


def _point(flat: Any, along: float, axis: Axis) -> Any:
    return occ.Pnt(*np.insert(np.array(flat, float), "xyz".index(axis), along).tolist())


def _direction(axis: Axis, length: float) -> Any:
    return occ.Vec(*(length * (name == axis) for name in "xyz"))


def _runs(ring: Any) -> Iterator[np.ndarray]:
    """The corners of each side of a ring. The facets of one smooth curve make one side."""
    flat = corners(ring if ring.is_ccw else ring.reverse())
    points = flat @ [1, 1j]
    change = np.log((np.roll(points, -1) - points) / (points - np.roll(points, 1)))
    is_smooth = (np.abs(change.imag) < _SMOOTH_TURN) & (np.abs(change.real) < _SMOOTH_GROWTH)
    ends = np.flatnonzero(~is_smooth).tolist() or list(range(points.size))
    for start, stop in itertools.pairwise([*ends, ends[0] + points.size]):
        run = flat.take(range(start, stop + 1), axis=0, mode="wrap")
        yield from [run] if len(run) > _FEWEST_FACETS else map(np.array, itertools.pairwise(run))


def _drawn_out(ring: Any, prism: Prism) -> Any:
    runs = ([_point(corner, prism.low, prism.axis) for corner in run] for run in _runs(ring))
    sides = [occ.SplineInterpolation(run) if run[2:] else occ.Segment(*run) for run in runs]
    return occ.Face(occ.Wire(sides)).Extrude(_direction(prism.axis, prism.high - prism.low))


def _solids(prisms: Iterable[Prism]) -> list[Any]:
    return [
        functools.reduce(
            operator.sub, (_drawn_out(x, prism) for x in (part.exterior, *part.interiors))
        )
        for prism in prisms
        if prism.high > prism.low
        for part in polygons(prism.area)
    ]


def _cylinder(hole: Hole) -> Any:
    start = _point(hole.centre, hole.low, hole.axis)
    way = getattr(occ, hole.axis.upper())
    return occ.Cylinder(start, way, hole.diameter / 2, hole.high - hole.low)


def _named(piece: Piece) -> Any:
    """A piece's solid, with its name. Raises `DesignError` if it falls apart."""
    shape = functools.reduce(operator.add, _solids(piece.stock))
    for cut in _solids(piece.cuts):
        shape -= cut
    for axis in "xyz":
        if holes := [_cylinder(hole) for hole in piece.holes if hole.axis == axis]:
            shape -= occ.Compound(holes)
    solids = list(shape.solids)
    if len(solids) != 1:
        raise DesignError(
            f"{piece.name}: its cuts leave it in {len(solids)} parts, so it cannot be made. Look"
            " in the design's report for a wall that has no thickness."
        )
    solids[0].name = piece.name
    return solids[0]


def to_step(pieces: list[Piece]) -> bytes:
    """A file with a named solid for each piece. Raises `DesignError` if one falls apart."""
    solids = [_named(piece) for piece in pieces]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "solids.step")
        occ.Compound(solids).WriteStep(str(path))
        return path.read_bytes()
