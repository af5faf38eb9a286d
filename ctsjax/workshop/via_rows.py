"""Places the vias that stand for one tape's vertical walls."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import shapely
from scipy.spatial import KDTree

from ctsjax.feed.vias import Vias
from ctsjax.workshop.shapes import Area, corners, mm, polygons

# Vias of two tapes that are this near are stacked.
STACKED = 1e-3
# A wall that turns by more than this gets a via in its corner.
_SHARP = math.radians(20)
# Where two rows meet, a via or two may give way. A longer gap, in pitches, is a leak.
_LONGEST_GAP = 2.6


def _runs(ring: shapely.LinearRing) -> Iterator[shapely.LineString]:
    """The stretches of a ring between its sharp corners."""
    points = corners(ring) @ [1, 1j]
    turns = np.angle((np.roll(points, -1) - points) / (points - np.roll(points, 1)))
    sharp = np.flatnonzero(np.abs(turns) > _SHARP).tolist() or [0]
    for start, stop in itertools.pairwise([*sharp, sharp[0] + points.size]):
        run = points.take(range(start, stop + 1), mode="wrap")
        yield shapely.LineString(np.column_stack([run.real, run.imag]))


def _filled(run: shapely.LineString, stacked: np.ndarray, pitch: float, least: float) -> np.ndarray:
    """Points along a run, evenly between its ends and the vias on it that are already there."""
    points = shapely.points(stacked)
    fixed = shapely.line_locate_point(run, points[shapely.dwithin(run, points, STACKED)])
    found: list[float] = [run.length]
    for start, stop in itertools.pairwise(np.unique([0.0, *fixed, run.length])):
        count = min(math.ceil((stop - start) / pitch - 1e-3), int((stop - start) / least + 1e-3))
        found += np.linspace(start, stop, max(count, 1), endpoint=False).tolist()
    return shapely.get_coordinates(shapely.line_interpolate_point(run, np.sort(found)))


def _thinned(points: np.ndarray, least: float) -> np.ndarray:
    """The points, less each that is too near an earlier one."""
    is_kept = np.ones(len(points), bool)
    for first, second in sorted(KDTree(points).query_pairs(0.995 * least)):
        is_kept[second] &= not is_kept[first]
    return points[is_kept]


def place_vias(
    filled: Area, board: Area, below: np.ndarray, vias: Vias, stagger: float
) -> tuple[np.ndarray, np.ndarray | None]:
    """The vias around the guides of one tape, and a point at which they leak, if any.

    Each is stacked on one of those `below`, or lies at least `stagger` from them all.
    """
    pitch = mm(vias.pitch)
    least = mm(vias.min_pitch or vias.pitch)
    inside = board.buffer(-mm(vias.diameter))
    behind = filled.buffer(mm(vias.setback), join_style="mitre")
    rings = [ring for x in polygons(behind) for ring in (x.exterior, *x.interiors)]
    walls = shapely.MultiLineString(rings)
    shapely.prepare(walls)
    stacked = below[shapely.dwithin(walls, shapely.points(below), STACKED)]
    new = np.vstack([_filled(run, stacked, pitch, least) for x in rings for run in _runs(x)])
    new = new[shapely.contains_xy(inside, *new.T)]
    if below.size:
        new = new[KDTree(below).query(new)[0] >= max(stagger - STACKED, STACKED)]
    placed = _thinned(np.vstack([stacked, new]), least)

    probes = shapely.get_coordinates(shapely.segmentize(walls & inside, pitch / 4))
    distance = KDTree(placed).query(probes)[0]
    return placed, probes[distance.argmax()] if distance.max() > _LONGEST_GAP * pitch / 2 else None
