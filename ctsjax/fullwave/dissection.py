"""Eliminates the unknowns of a periodic grid by nested dissection, keeping no factors.

SciPy's sparse LU is too slow in three dimensions. Here nearly all the work is on dense blocks.
"""

import numpy as np
from scipy import linalg, sparse

# So few unknowns are eliminated at once.
_LEAF = 200


class _Dissection:
    """A matrix whose first unknowns have places on a grid."""

    def __init__(self, matrix: sparse.csr_array, places: np.ndarray) -> None:
        self.rows = matrix
        self.columns = matrix.T.tocsr()
        self.places = places
        self.is_gone = np.zeros(matrix.shape[0], bool)

    def _cut(self, inside: np.ndarray, wraps: frozenset[int]) -> tuple[int, np.ndarray] | None:
        """Return the axis of the smallest cut, and the side of each unknown: −1, 1, or 0 on it."""
        cuts = []
        for axis, along in enumerate(self.places[inside].T):
            planes = np.unique(along[along % 2 == 0])
            planes = planes[(planes > along.min()) & (planes < along.max())]
            if planes.size:
                sides = np.sign(along - planes[np.abs(planes - np.median(along)).argmin()])
                if axis in wraps:
                    sides[along == 0] = 0
                cuts.append((axis, sides))
        return min(cuts, key=lambda cut: np.count_nonzero(cut[1] == 0), default=None)

    def eliminate(self, inside: np.ndarray, wraps: frozenset[int]) -> tuple[np.ndarray, np.ndarray]:
        """Return the unknowns that border on those `inside`, and what their matrix gains."""
        own = inside
        halves = []
        if len(inside) > _LEAF and (cut := self._cut(inside, wraps)) is not None:
            axis, sides = cut
            own = inside[sides == 0]
            halves = [self.eliminate(inside[sides == side], wraps - {axis}) for side in (-1, 1)]
        self.is_gone[own] = True
        rows = self.rows[own]
        columns = self.columns[own]
        touched = np.unique(
            np.concatenate([rows.indices, columns.indices, *(x for x, _ in halves)])
        )
        border = touched[~self.is_gone[touched]]

        count = len(own)
        members = np.concatenate([own, border])
        front = np.zeros((len(members), len(members)), complex)
        front[:count] = rows[:, members].toarray()
        front[count:, :count] = columns[:, border].toarray().T
        order = np.argsort(members)
        while halves:
            theirs, gain = halves.pop()
            at = order[np.searchsorted(members, theirs, sorter=order)]
            for row, values in zip(at, gain, strict=True):
                front[row][at] += values
        factors = linalg.lu_factor(front[:count, :count], check_finite=False)
        solved = linalg.lu_solve(factors, front[:count, count:], check_finite=False)
        gain = front[count:, :count] @ solved
        return border, np.subtract(front[count:, count:], gain, out=gain)


def project_inverse(
    matrix: sparse.csr_array, loads: sparse.csr_array, places: np.ndarray
) -> np.ndarray:
    """Return loadsᴴ·matrix⁻¹·loads.

    `places` has three integers for each unknown: 2n on an axis's nth grid plane, and 2n + 1 in the
    interval after it. Only unknowns of one element may be coupled. The first two axes wrap round.
    """
    scale = sparse.diags_array(np.abs(matrix.diagonal()) ** -0.5)
    loads = scale @ loads
    bordered = sparse.block_array([[scale @ matrix @ scale, loads], [loads.conj().T, None]])
    dissection = _Dissection(bordered.tocsr(), places)
    border, gain = dissection.eliminate(np.arange(len(places)), frozenset({0, 1}))
    found = np.zeros((loads.shape[1], loads.shape[1]), complex)
    found[np.ix_(border - len(places), border - len(places))] = -gain
    return found
