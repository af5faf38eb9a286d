"""Starts that keep every limit. Nothing here compiles."""

import dataclasses

import numpy as np
from scipy.optimize import least_squares

from ctsjax.antenna.validity import SLACK, DesignError, broken, clearances
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.optimize.design import Design
from ctsjax.optimize.free import Coordinates, fill, free_values

# A start is moved this share of its range off a bound.
_INSET = 0.01
# How far from a limit the barrier is felt, in wavelengths.
_REACH = 0.01
_STEP = 1e-7


@dataclasses.dataclass
class Region:
    """The coordinates of a design's free values, and which of them keep its clearances."""

    design: Design

    def __post_init__(self) -> None:
        self.coordinates = Coordinates(free_values(self.design.template))
        self.wavelength = SPEED_OF_LIGHT / self.design.sweep.band[1]

    def margins(self, z: np.ndarray) -> np.ndarray:
        """Every clearance at z, or a column of them for each of its rows."""
        rows = np.atleast_2d(z)
        antenna = fill(self.design.template, self.coordinates.decode(rows))
        found = [each.margin for each in clearances(antenna, self.design.limits)]
        table = np.ones((len(found) + 1, len(rows)))
        for row, margin in zip(table, found, strict=False):
            row[:] = margin
        return table if z.ndim == 2 else table[:, 0]

    def linearised(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The clearances and their Jacobian. They are nearly linear, so differences serve."""
        table = self.margins(z + _STEP * np.eye(z.size + 1, z.size, -1))
        return table[:, 0], (table[:, 1:] - table[:, :1]) / _STEP

    def barrier(self, z: np.ndarray) -> tuple[float, np.ndarray]:
        """A loss that is infinite past any limit and fades away from it, with its gradient."""
        margins, slopes = self.linearised(z)
        room, reach = margins + SLACK / 2, _REACH * self.wavelength
        if room.min() <= 0:
            return np.inf, 0 * z
        return float(np.log1p(reach / room).sum()), -reach / (room * (room + reach)) @ slopes

    def contains(self, z: np.ndarray) -> bool:
        return bool(self.margins(z).min() > -SLACK / 4)

    def start(self, inset: float = _INSET) -> np.ndarray:
        """The design's start, moved as little as it takes to be clear of every limit."""
        first = z = self.coordinates.encode({}, inset)
        if self.margins(z).min() > 1e-2 * inset * self.wavelength:
            return z
        for clear in np.array([0.2, 0.002]) * inset * self.wavelength if z.size else ():

            def residuals(z: np.ndarray, clear: float = clear) -> np.ndarray:
                lack = np.minimum(self.margins(z) - clear, 0) / clear
                return np.concatenate([lack, 1e-2 * (z - first)])

            def jacobian(z: np.ndarray, clear: float = clear) -> np.ndarray:
                margins, slopes = self.linearised(z)
                return np.vstack(
                    [(margins < clear)[:, None] * slopes / clear, 1e-2 * np.eye(z.size)]
                )

            z = least_squares(residuals, z, jacobian, max_nfev=100).x
            if self.contains(z):
                return z
        if self.contains(written := self.coordinates.encode({})):
            return written
        antenna = fill(self.design.template, self.coordinates.decode(z))
        faults = broken(antenna, self.design.limits)
        raise DesignError(
            "\n".join([*faults[:3], "No choice of the free values was found that mends this."])
        )

    def scattered(self, z: np.ndarray, spread: float, random: np.random.Generator) -> np.ndarray:
        """A random point about z. Each coordinate moves as far as the limits let it."""
        z = z.copy()
        floor = np.minimum(self.margins(z), 1e-6) / 2 - SLACK / 8
        for index in random.permutation(z.size):
            trial = z.copy()
            trial[index] = np.clip(z[index] + spread * random.normal(), -1.4, 1.4)
            if (self.margins(trial) >= floor).all():
                z = trial
        return z
