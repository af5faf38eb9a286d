"""Triangles on a union of rectangles, graded toward the metal's edges."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import Delaunay, KDTree
from skfem import MeshTri

from ctsjax.numerics.outline import Rectangle, outline

_GRADING = 0.25


def contains(rectangles: Sequence[Rectangle], points: np.ndarray) -> np.ndarray:
    """Which of the points (2, ...) lie in any of the rectangles."""
    x, z = points
    inside = np.zeros(x.shape, bool)
    for x0, z0, x1, z1 in rectangles:
        inside |= (x0 - 2e-9 <= x) & (x <= x1 + 2e-9) & (z0 - 2e-9 <= z) & (z <= z1 + 2e-9)
    return inside


def _divide(start: np.ndarray | float, stop: np.ndarray | float, size: float) -> np.ndarray:
    return np.linspace(start, stop, math.ceil(np.abs(stop - start).max() / size) + 1)


def _conforming(segments: np.ndarray, interior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Delaunay triangles, with the segments halved until each is an edge."""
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


def _rings(corners: np.ndarray, size: float, rings: int) -> np.ndarray:
    """Radii of the rings around each corner: geometric, from within its nearest neighbour."""
    nearest = KDTree(corners).query(corners, 2)[0][:, 1]
    return np.minimum(nearest, size)[:, None] * _GRADING ** np.arange(1, rings + 1)


def triangulate(rectangles: Sequence[Rectangle], size: float, rings: int) -> MeshTri:
    """Triangles about `size` across, with `rings` ever smaller rings around re-entrant corners."""
    loops = outline(rectangles)
    corners = np.concatenate(loops)
    after = np.concatenate([np.roll(loop, -1, axis=0) - loop for loop in loops])
    before = np.concatenate([loop - np.roll(loop, 1, axis=0) for loop in loops])
    sharp = before[:, 0] * after[:, 1] < before[:, 1] * after[:, 0]
    radii = dict(zip(map(tuple, corners[sharp]), _rings(corners, size, rings)[sharp], strict=True))

    segments = []
    interior = [
        np.stack(np.meshgrid(*(_divide(box[n], box[n + 2], size)[1:-1] for n in (0, 1))), axis=-1)
        for box in rectangles
    ]
    for loop in loops:
        for previous, start, stop in zip(
            np.roll(loop, 1, 0), loop, np.roll(loop, -1, 0), strict=True
        ):
            along = np.sign(stop - start)
            near, far = (radii.get(tuple(end), np.empty(0))[:, None] for end in (start, stop))
            middle = _divide(start, stop, size)[1:-1]
            points = np.vstack(
                [start, start + along * near[::-1], middle, stop - along * far, stop]
            )
            segments.append(np.stack([points[:-1], points[1:]], axis=1))
            interior += [start - along * near, start + np.sign(start - previous) * near]
    points, triangles = _conforming(
        np.concatenate(segments), np.concatenate([part.reshape(-1, 2) for part in interior])
    )

    first, second = (points[triangles[:, 1:]] - points[triangles[:, :1]]).swapaxes(0, 1)
    solid = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) > 1e-20
    kept = triangles[solid & contains(rectangles, points[triangles].mean(axis=1).T)]
    mesh = MeshTri(np.ascontiguousarray(points.T), np.ascontiguousarray(kept.T))
    return mesh.remove_unused_nodes()
