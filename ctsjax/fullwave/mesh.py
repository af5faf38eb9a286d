"""Triangles on a union of rectangles, graded toward the metal's edges."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import Delaunay, KDTree
from skfem import MeshTri

from ctsjax.numerics.outline import Rectangle, outline

_GRADING = 0.25


def contains(rectangles: Sequence[Rectangle], points: np.ndarray) -> np.ndarray:
    """Say which of the points, of shape (2, ...), lie in any of the rectangles."""
    x, z = points
    inside = np.zeros(x.shape, bool)
    for x0, z0, x1, z1 in rectangles:
        inside |= (x0 - 2e-9 <= x) & (x <= x1 + 2e-9) & (z0 - 2e-9 <= z) & (z <= z1 + 2e-9)
    return inside


def mirrored(half: MeshTri) -> MeshTri:
    """Join a mesh of x ≥ 0 to its mirror image, so that both sides of a unit cell match."""
    count = half.p.shape[1]
    image = np.where(half.p[0] < 1e-10, np.arange(count), count + np.arange(count))
    points = np.hstack([half.p, half.p * [[-1], [1]]])
    return MeshTri(points, np.hstack([half.t, image[half.t]])).remove_unused_nodes()


def _divide(start: np.ndarray | float, stop: np.ndarray | float, size: float) -> np.ndarray:
    return np.linspace(start, stop, math.ceil(np.abs(stop - start).max() / size) + 1)


def _inner_grid(box: Rectangle, size: float) -> np.ndarray:
    x0, z0, x1, z1 = box
    x, z = np.meshgrid(_divide(x0, x1, size)[1:-1], _divide(z0, z1, size)[1:-1])
    return np.column_stack([x.ravel(), z.ravel()])


def _conforming(segments: np.ndarray, interior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Delaunay points and triangles, halving the segments until each is an edge."""
    for _ in range(40):
        ends = np.concatenate([segments.reshape(-1, 2), interior]).round(12)
        points, index = np.unique(ends, axis=0, return_inverse=True)
        triangles = Delaunay(points).simplices
        sides = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=-1), axis=-1)
        wanted = np.sort(index[: 2 * len(segments)].reshape(-1, 2), axis=-1)
        missing = ~np.isin(wanted @ [len(points), 1], sides @ [len(points), 1])
        if not missing.any():
            return points, triangles
        start, stop = segments[missing].swapaxes(0, 1)
        halves = [np.stack([end, (start + stop) / 2], axis=1) for end in (start, stop)]
        segments = np.concatenate([segments[~missing], *halves])
    raise ValueError("The outline crosses itself, so it cannot be meshed.")


def _rings(corners: np.ndarray, size: float, rings: int) -> list[np.ndarray]:
    """Radii of the rings around each corner, shrinking to well within its nearest neighbour."""
    nearest = np.minimum(KDTree(corners).query(corners, 2)[0][:, 1], size)
    outer = np.ceil(np.log(nearest / size) / math.log(_GRADING) - 1).clip(0) * (rings > 1)
    return [
        reach * _GRADING ** np.concatenate([np.arange(-n, 0) + 0.5, np.arange(1, rings + 1)])
        for reach, n in zip(nearest, outer.astype(int), strict=True)
    ]


def _clear_of(segments: np.ndarray, points: np.ndarray, room: np.ndarray) -> np.ndarray:
    """The points that lie further than their `room` from every segment and from each other."""
    low, high = segments.min(axis=1), segments.max(axis=1)
    nearby = KDTree(segments.mean(axis=1)).query(points, min(12, len(segments)))[1]
    apart = np.maximum(low[nearby] - points[:, None], points[:, None] - high[nearby]).clip(0)
    kept = np.linalg.norm(apart, axis=2).min(axis=1) > room
    for number, close in enumerate(KDTree(points).query_ball_point(points, room)):
        if kept[number] and any(kept[n] and n != number and room[n] <= room[number] for n in close):
            kept[number] = False
    return points[kept]


def triangulate(
    rectangles: Sequence[Rectangle], size: float, rings: int, interfaces: Sequence[Rectangle] = ()
) -> MeshTri:
    """Triangles about `size` across, with `rings` ever smaller rings around re-entrant corners.

    No triangle crosses one of the `interfaces`, which run straight from wall to wall.
    """
    loops = outline(rectangles)
    corners = np.concatenate(loops)
    after = np.concatenate([np.roll(loop, -1, axis=0) - loop for loop in loops])
    before = np.concatenate([loop - np.roll(loop, 1, axis=0) for loop in loops])
    sharp = before[:, 0] * after[:, 1] < before[:, 1] * after[:, 0]
    around = _rings(corners, size, rings)
    radii = {tuple(corners[n]): around[n][:, None] for n in np.flatnonzero(sharp)}
    crossings = np.round(np.reshape(interfaces, (-1, 2)), 9)

    def side(start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        along = np.sign(stop - start)
        length = np.abs(stop - start).max()
        inside = (np.abs(crossings - start) + np.abs(crossings - stop)).sum(axis=1) < length + 3e-9
        inside &= np.minimum(*(np.abs(crossings - end).max(axis=1) for end in (start, stop))) > 3e-9
        if inside.any():
            middle = start + along * np.abs(crossings[inside][0] - start).max()
            return np.concatenate([side(start, middle), side(middle, stop)])
        middle = _divide(start, stop, size)
        room = min(0.7 * length / (len(middle) - 1), 0.4 * length)
        near, far = (radii.get(tuple(end), np.empty((0, 1))) for end in (start, stop))
        near, far = near[near[:, 0] < room], far[far[:, 0] < room]
        near_points, far_points = start + along * near[::-1], stop - along * far
        points = np.vstack([start, near_points, middle[1:-1], far_points, stop])
        return np.stack([points[:-1], points[1:]], axis=1)

    def corner(point: np.ndarray) -> np.ndarray:
        """An interface's end, as the outline has it."""
        same = np.abs(corners - point).max(axis=1) < 3e-9
        return corners[same][0] if same.any() else point

    ends = [*zip(corners, corners + after, strict=True), *crossings.reshape(-1, 2, 2)]
    segments = np.concatenate([side(corner(start), corner(stop)) for start, stop in ends])
    interior = [_inner_grid(box, size) for box in rectangles]
    room = [np.full(len(grid), size / 4) for grid in interior]
    for n in np.flatnonzero(sharp):
        for direction in (-after[n], before[n]):
            interior.append(corners[n] + np.sign(direction) * around[n][:, None])
            room.append(around[n] / 3)
    spread = _clear_of(segments, np.concatenate(interior), np.concatenate(room))
    points, triangles = _conforming(segments, spread)

    first, second = (points[triangles[:, 1:]] - points[triangles[:, :1]]).swapaxes(0, 1)
    solid = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) > 1e-20
    kept = triangles[solid & contains(rectangles, points[triangles].mean(axis=1).T)]
    mesh = MeshTri(np.ascontiguousarray(points.T), np.ascontiguousarray(kept.T))
    return mesh.remove_unused_nodes()
