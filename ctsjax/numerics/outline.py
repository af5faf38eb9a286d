"""The outline of a union of axis-aligned rectangles."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

Rectangle = tuple[float, float, float, float]


def outline(rectangles: Sequence[Rectangle], within: Rectangle | None = None) -> list[np.ndarray]:
    """Closed loops of corner points, in metres, with the region on their left.

    The region is the union of the rectangles (x0, z0, x1, z1) or, given `within`, what they
    leave of that rectangle. Edges less than a nanometre apart are one.
    """
    boxes = np.round([*rectangles, within or rectangles[0]], 9)
    (xs, columns), (zs, rows) = (np.unique(boxes[:, n::2], return_inverse=True) for n in (0, 1))
    # Rounding can leave one edge on both sides of a step of the grid.
    merged = [np.cumsum(np.append(True, np.diff(axis) > 1.5e-9)) for axis in (xs, zs)]
    xs, zs = (
        axis[np.unique(index, return_index=True)[1]]
        for axis, index in zip((xs, zs), merged, strict=True)
    )
    filled = np.zeros((xs.size + 1, zs.size + 1), bool)
    cells = zip(merged[0][columns][:-1], merged[1][rows][:-1], strict=True)
    for (i0, i1), (j0, j1) in cells:
        filled[i0:i1, j0:j1] = True
    if within is not None:
        filled[1:-1, 1:-1] = ~filled[1:-1, 1:-1]

    following = defaultdict(list)
    for i, j in np.argwhere(filled[1:, :-1] != filled[1:, 1:]):
        start, stop = ((i, j), (i + 1, j))[:: 1 if filled[i + 1, j + 1] else -1]
        following[start].append(stop)
    for i, j in np.argwhere(filled[:-1, 1:] != filled[1:, 1:]):
        start, stop = ((i, j), (i, j + 1))[:: 1 if filled[i, j + 1] else -1]
        following[start].append(stop)

    loops = []
    for first in list(following):
        path, point = [], first
        while following[point]:
            path.append(point)
            point = following[point].pop()
        if path:
            nodes = np.array(path)
            turns = (np.roll(nodes, 1, axis=0) != np.roll(nodes, -1, axis=0)).all(axis=1)
            loops.append(np.column_stack([xs[nodes[turns, 0]], zs[nodes[turns, 1]]]))
    return loops
