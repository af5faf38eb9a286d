"""The outline of a union of axis-aligned rectangles."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

Rectangle = tuple[float, float, float, float]


def _grid_lines(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct coordinates, and each edge's number among them, counted from one."""
    lines, index = np.unique(edges, return_inverse=True)
    # Rounding can leave one edge on both sides of a step of the grid.
    distinct = np.append(True, np.diff(lines) > 1.5e-9)
    return lines[distinct], np.cumsum(distinct)[index]


def outline(rectangles: Sequence[Rectangle], within: Rectangle | None = None) -> list[np.ndarray]:
    """Return closed loops of corner points, in metres, with the region on their left.

    The region is the union of the rectangles (x0, z0, x1, z1) or, given `within`, what they
    leave of that rectangle. Edges less than a nanometre apart are one.
    """
    boxes = np.round([*rectangles, within or rectangles[0]], 9)
    xs, columns = _grid_lines(boxes[:, 0::2])
    zs, rows = _grid_lines(boxes[:, 1::2])
    filled = np.zeros((xs.size + 1, zs.size + 1), bool)
    for (i0, i1), (j0, j1) in zip(columns[:-1], rows[:-1], strict=True):
        filled[i0:i1, j0:j1] = True
    if within is not None:
        filled[1:-1, 1:-1] = ~filled[1:-1, 1:-1]

    following = defaultdict(list)
    for i, j in np.argwhere(filled[1:, :-1] != filled[1:, 1:]):
        start, stop = ((i, j), (i + 1, j)) if filled[i + 1, j + 1] else ((i + 1, j), (i, j))
        following[start].append(stop)
    for i, j in np.argwhere(filled[:-1, 1:] != filled[1:, 1:]):
        start, stop = ((i, j), (i, j + 1)) if filled[i, j + 1] else ((i, j + 1), (i, j))
        following[start].append(stop)

    loops = []
    for first in list(following):
        path = []
        point = first
        while following[point]:
            path.append(point)
            point = following[point].pop()
        if path:
            nodes = np.array(path)
            turns = (np.roll(nodes, 1, axis=0) != np.roll(nodes, -1, axis=0)).all(axis=1)
            loops.append(np.column_stack([xs[nodes[turns, 0]], zs[nodes[turns, 1]]]))
    return loops
