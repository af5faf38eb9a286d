"""Chooses the frequencies at which to solve, and fits the waves between them.

Only what is analytic in frequency is fitted: S11, the slots' fields and the line sources, never a
figure in decibels. Several fits pass through different samples. Where they differ most, another
frequency is solved, until they agree everywhere.
"""

from collections.abc import Callable, Collection

import numpy as np

from ctsjax.analysis.scoring import summits
from ctsjax.numerics.rational import Consensus

# A solution by name, with the axes of a grid's rows and of its frequencies last.
Waves = dict[str, np.ndarray]

# The fields whose sizes mean nothing by themselves. Those in a group share a scale.
_SCALED = (("e_x", "e_y"), ("line_source",), ("sheets",))
# A round adds one frequency for so many that are solved, so that a long search takes few rounds.
_GROWTH = 5
# A resonance shows if it moves the waves by so many times the tolerance.
_VISIBLE = 30


def _swap_powers(waves: Waves) -> Waves:
    """Exchange the delivered power for the absorbed, which is smaller and smoother, or back."""
    if "delivered" not in waves:
        return waves
    return waves | {"delivered": 1 - np.abs(waves["s11"]) ** 2 - waves["delivered"]}


def _table(waves: Waves) -> np.ndarray:
    """The waves in units of their sizes, by row of the grid, function and frequency."""
    flat = {name: x.reshape(-1, *x.shape[-2:]) for name, x in _swap_powers(waves).items()}
    for group in _SCALED:
        if parts := [flat.pop(name) for name in group if name in flat]:
            whole = np.concatenate(parts)
            flat[group[0]] = whole / (np.linalg.norm(whole, axis=0).max() or 1.0)
    return np.concatenate([*flat.values()]).swapaxes(0, 1)


class FittedBand:
    """The waves across a band, from those that `solve` gives at some sorted frequencies.

    Attributes:
        solved: The frequencies that have been solved, in order.
        error: The estimate of the fit's error, or the most by which it has since missed a solution.
    """

    def __init__(
        self, solve: Callable[[np.ndarray], Waves], first: np.ndarray, tolerance: float
    ) -> None:
        self._solve, self._tolerance = solve, tolerance
        self._middle, self._width = first[[0, -1]].mean(), np.ptp(first)
        self.solved, self._waves = first, solve(first)
        self._fits: list[Consensus] = []
        self.error = np.inf

    def _x(self, frequency: np.ndarray) -> np.ndarray:
        return (frequency - self._middle) / self._width

    def _add(self, frequency: np.ndarray, waves: Waves) -> None:
        whole = np.concatenate([self.solved, frequency])
        order = np.argsort(whole)
        self.solved = whole[order]
        self._waves = {
            name: np.concatenate([known, waves[name]], axis=-1)[..., order]
            for name, known in self._waves.items()
        }

    def _refit(self, frequency: np.ndarray) -> np.ndarray:
        """Fit what has been solved, and give the estimated error at these frequencies."""
        self._fitted = _swap_powers(self._waves)
        self._fits = [Consensus(self._x(self.solved), row) for row in _table(self._waves)]
        return np.max([fit.matrix(self._x(frequency))[1] for fit in self._fits], axis=0)

    def settle(self, frequency: np.ndarray, most: int, together: int) -> bool:
        """Solve more of these frequencies until the rest can be fitted, or say that they cannot.

        It solves `most` in all, and a multiple of `together` at a time.
        """
        while all(np.isfinite(x).all() for x in self._waves.values()):
            errors = np.where(np.isin(frequency, self.solved), 0.0, self._refit(frequency))
            self.error = float(errors.max())
            if self.error <= self._tolerance:
                return True
            if self.solved.size >= most:
                break
            peaks = np.flatnonzero(summits(errors) & (errors > 0))
            count = together * -(-self.solved.size // (_GROWTH * together))
            chosen = frequency[np.sort(peaks[np.argsort(-errors[peaks])][:count])]
            self._add(chosen, self._solve(chosen))
        return False

    def check(self, frequency: np.ndarray) -> None:
        """Solve at these frequencies too, and count the fit's miss there in its error."""
        if (new := np.setdiff1d(frequency, self.solved)).size:
            expected, found = self.at(new), self._solve(new)
            both = _table(
                {name: np.concatenate([expected[name], found[name]], -1) for name in found}
            )
            missed = np.linalg.norm(both[..., : new.size] - both[..., new.size :], axis=1)
            self.error = max(self.error, float(np.nan_to_num(missed, nan=np.inf).max()))
            self._add(new, found)

    def at(self, frequency: np.ndarray, names: Collection[str] | None = None) -> Waves:
        """The waves, or those named, as they were solved or else as they were last fitted."""
        matrices = [fit.matrix(self._x(frequency))[0] for fit in self._fits]
        fitted = {}
        for name in self._fitted.keys() & (names or self._fitted):
            values = self._fitted[name]
            rows = [values[..., row, :] @ matrix for row, matrix in enumerate(matrices)]
            whole = np.stack(rows, axis=-2)
            fitted[name] = whole if np.iscomplexobj(values) else whole.real
        fitted = _swap_powers(fitted)
        _, columns, known = np.intersect1d(frequency, self.solved, return_indices=True)
        for name, values in fitted.items():
            values[..., columns] = self._waves[name][..., known]
        return dict(sorted(fitted.items()))

    def resonances(self, widest: float) -> np.ndarray:
        """The fit's resonances in the band with a half-width under `widest`, strongest first."""
        found = [fit.resonances() for fit in self._fits]
        poles, sizes = map(np.concatenate, zip(*found, strict=True))
        is_kept = (np.abs(poles.real) < 0.5) & (np.abs(poles.imag) * self._width < widest)
        is_kept &= sizes > _VISIBLE * self._tolerance
        return self._middle + self._width * poles.real[is_kept][np.argsort(-sizes[is_kept])]
