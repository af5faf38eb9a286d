"""Amplifiers whose gain and phase depend on their drive and their load.

The wave toward the load is T times the drive. T is of second order in the load's reflection Γ and
its conjugate, with coefficients that are polynomials in the drive's decibels. Harmonics and memory
are left out, and the model holds only within the table that it was fitted to.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ctsjax.errors import DesignError, ModelError

_MOST_DEGREE = 5


class LoadPull(NamedTuple):
    """Rows of the drive in dBm, the load's reflection against 50 Ω, and T there."""

    drive_dbm: np.ndarray
    reflection: np.ndarray
    transfer: np.ndarray


def _terms(reflection: Any) -> Any:
    """Return the six monomials of Γ and its conjugate, on a new last axis."""
    mirror = reflection.conj()
    powers = [1 + 0 * mirror, reflection, mirror, reflection**2, reflection * mirror, mirror**2]
    return reflection.__array_namespace__().stack(powers, axis=-1)


def dbm(waves: Any) -> Any:
    """Return the power, in dBm, of waves in √W."""
    return 10 * waves.__array_namespace__().log10(waves.real**2 + waves.imag**2 + 1e-33) + 30


@dataclasses.dataclass(frozen=True)
class Amplifier:
    """A fit that holds from `low` to `high` dBm, and up to a reflection of `reach`.

    `coefficients` has the shape (Chebyshev degrees, 6), and `residual` is the relative rms error.
    """

    coefficients: np.ndarray
    low: float
    high: float
    reach: float
    residual: float

    def transfer(self, drive_dbm: Any, reflection: Any) -> Any:
        """Return T. Outside the table's drives it is that at the nearest."""
        xp = reflection.__array_namespace__()
        x = xp.clip((2 * drive_dbm - self.low - self.high) / max(self.high - self.low, 1e-9), -1, 1)
        total = 0
        # Chebyshev's recurrence starts from the degrees −1 and 0.
        before, now = x, 1 + 0 * x
        for row in self.coefficients:
            total += now * (_terms(reflection) @ row)
            before, now = now, 2 * x * now - before
        return total

    def outputs(self, drives: np.ndarray, scattering: np.ndarray) -> np.ndarray:
        """Return the waves into an array, each amplifier being loaded by its active reflection."""
        from scipy.optimize import root  # noqa: PLC0415

        on = np.abs(drives) > 1e-9 * np.abs(drives).max()
        alone = (drives * self.transfer(dbm(drives), 0 * drives))[on]

        def mismatch(parts: np.ndarray) -> np.ndarray:
            waves = alone * np.ascontiguousarray(parts).view(complex)
            loads = scattering[np.ix_(on, on)] @ waves / waves
            error = (drives[on] * self.transfer(dbm(drives[on]), loads) - waves) / alone
            return error.view(float)

        found = root(mismatch, np.ones_like(alone).view(float), tol=1e-12)
        if not np.abs(found.fun).max() < 1e-8:
            raise ModelError(
                "The amplifiers and the array have no steady state near their uncoupled one. The"
                " active reflections are too large: limit them with --max-reflection."
            )
        waves = 0 * drives
        waves[on] = alone * found.x.view(complex)
        return waves

    def drives_for(self, waves: np.ndarray, reflection: np.ndarray, most: float) -> np.ndarray:
        """Find drives whose outputs are in proportion to `waves`. The strongest is `most` dBm."""
        levels = np.linspace(most - 120, most, 24_001)[:, None]
        output = np.maximum.accumulate(levels + dbm(self.transfer(levels, reflection)) - 30)
        wanted = dbm(waves) + (output[-1] - dbm(waves)).min()
        curves = zip(wanted, output.T, strict=True)
        found = np.array([np.interp(level, curve, levels[:, 0]) for level, curve in curves])
        turn = np.angle(waves) - np.angle(self.transfer(found, reflection))
        return 10 ** (found / 20 - 1.5) * np.exp(1j * turn) * (wanted > output[0])


def fit(table: LoadPull) -> Amplifier:
    """Fit by least squares on the relative error, to the highest degree that the table fixes."""
    drive = table.drive_dbm
    low, high = float(drive.min()), float(drive.max())
    reach = float(np.abs(table.reflection).max())
    x = (2 * drive - low - high) / max(high - low, 1e-9)
    for degree in reversed(range(min(np.unique(drive.round(0)).size, _MOST_DEGREE + 1))):
        basis = chebyshev.chebvander(x, degree)[..., None] * _terms(table.reflection)[:, None]
        matrix = basis.reshape(x.size, -1) / table.transfer[:, None]
        found, _, rank, _ = np.linalg.lstsq(matrix, np.ones(x.size), rcond=1e-5)
        if rank == matrix.shape[1]:
            residual = math.sqrt(np.mean(np.abs(matrix @ found - 1) ** 2))
            return Amplifier(found.reshape(-1, 6), low, high, reach, residual)
    raise DesignError(
        "--load-pull: its loads are too few to fit. Give at least six at each drive, and not all"
        " on one circle or line."
    )


def example_load_pull() -> LoadPull:
    """Tabulate a made-up 20 dB amplifier that saturates at 1 W and has a mismatched output."""
    loads = np.append(0, np.outer([0.2, 0.4, 0.6], np.exp(2j * math.pi * np.arange(8) / 8)))
    drive, reflection = (x.ravel() for x in np.meshgrid(np.arange(-10.0, 13, 2), loads))
    linear = 10 / (1 - (0.2 + 0.1j) * reflection)
    swing = np.abs(linear * (1 + 0.3 * reflection)) ** 2 * 10 ** (drive / 10 - 3)
    transfer = linear * (1 + swing**2) ** -0.25 * np.exp(0.2j * swing / (1 + swing))
    return LoadPull(drive, reflection, transfer)
