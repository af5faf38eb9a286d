"""Rational fits of many functions that share their poles, in NumPy.

The form is the barycentric one of AAA (Nakatsukasa, Sète and Trefethen 2018), with one set of
weights for all the functions (Lietaert et al. 2022). SciPy's AAA fits a single function. Shared
weights need far fewer samples, since every function helps to place each pole.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

# Combinations of the functions that are smaller than this share of the largest are rounding.
_NOISE = 1e-10


class Rational(NamedTuple):
    """It passes through the samples that `support` marks, at the real abscissae `x`."""

    x: np.ndarray
    support: np.ndarray
    weights: np.ndarray

    def matrix(self, x: np.ndarray) -> np.ndarray:
        """Each sample's share in the value at each x. Rows of samples times this give the fit."""
        apart = x - self.x[self.support, None]
        terms = self.weights[:, None] / np.where(apart == 0, 1e-100, apart)
        shares = np.zeros((self.x.size, x.size), complex)
        with np.errstate(all="ignore"):
            shares[self.support] = terms / terms.sum(axis=0)
        return np.nan_to_num(shares)

    def resonances(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The poles, and how far each moves the functions on the real axis."""
        nodes = self.x[self.support]
        arrow = np.diag(np.append(0j, nodes))
        arrow[0, 1:], arrow[1:, 0] = self.weights, 1
        with np.errstate(all="ignore"):
            poles = linalg.eigvals(arrow, np.diag(np.append(0.0, np.ones(nodes.size))))
            poles = poles[np.isfinite(poles)]
            inverse = 1 / (poles[:, None] - nodes)
            residues = samples[:, self.support] @ (self.weights * inverse).T
            sizes = np.linalg.norm(residues, axis=0) / np.abs(inverse**2 @ self.weights)
            return poles, np.nan_to_num(sizes / np.abs(poles.imag))


def _compressed(samples: np.ndarray) -> np.ndarray:
    """A few combinations of the rows that hold them all, and keep the distances between columns."""
    _, sizes, rows = linalg.svd(samples, full_matrices=False, lapack_driver="gesvd")
    kept = sizes >= _NOISE * sizes[0]
    return sizes[kept, None] * rows[kept]


def _fit(x: np.ndarray, samples: np.ndarray, support: np.ndarray) -> Rational:
    """Pass through the `support`, and come as near as possible to the other samples."""
    differences = samples[:, ~support, None] - samples[:, None, support]
    loewner = (differences / (x[~support, None] - x[support])).reshape(-1, support.sum())
    square = np.linalg.qr(loewner, mode="r")
    return Rational(x, support, linalg.svd(square, lapack_driver="gesvd")[2][-1].conj())


class Consensus:
    """Three fits of rows of samples, each of which leaves out another third of them.

    Noise gives a fit false poles, but each in other places. So at each x the two fits that agree
    best are trusted, and their distance is the estimate of the error.
    """

    def __init__(self, x: np.ndarray, samples: np.ndarray) -> None:
        self._samples = _compressed(samples)
        thirds = np.arange(x.size) % 3
        thirds[[0, -1]] = -1
        self._fits = [_fit(x, self._samples, thirds != left_out) for left_out in range(3)]

    def matrix(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `Rational.matrix`, with the estimate of the error at each x."""
        matrices = np.array([fit.matrix(x) for fit in self._fits])
        values = self._samples @ matrices
        apart = np.linalg.norm(values - np.roll(values, 1, axis=0), axis=1)
        return np.choose(apart.argmin(axis=0), matrices), apart.min(axis=0)

    def resonances(self) -> tuple[np.ndarray, np.ndarray]:
        """As `Rational.resonances`, of the poles that two fits agree on."""
        (poles, sizes), *others = (fit.resonances(self._samples) for fit in self._fits)
        elsewhere = np.concatenate([found for found, _ in others])
        apart = np.abs(poles[:, None] - elsewhere).min(axis=1, initial=np.inf)
        is_real = apart < np.abs(poles.imag)
        return poles[is_real], sizes[is_real]
