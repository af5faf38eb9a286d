"""The designs that no other beats in every respect."""

import numpy as np


def front(costs: np.ndarray) -> np.ndarray:
    """The rows of `costs` on the Pareto front, sorted by the first column. Lower is better.

    Of equal rows, only the first is kept.
    """
    left = np.flatnonzero(np.isfinite(costs).all(axis=1))
    left = left[np.lexsort(costs[left].T[::-1])]
    if costs.shape[1] == 2:
        second = costs[left, 1]
        return left[second < np.minimum.accumulate(np.append(np.inf, second))[:-1]]
    kept = []
    while left.size:
        kept.append(left[0])
        left = left[(costs[left] < costs[left[0]]).any(axis=1)]
    return np.array(kept, int)
