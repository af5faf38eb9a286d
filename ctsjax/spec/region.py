"""The region in which the free values keep every limit, and a start in it. Nothing compiles."""

import dataclasses

import jax
import numpy as np

from ctsjax.antenna.checks import SLACK, broken, clearances, margin_table, rows_of
from ctsjax.antenna.keys import with_leaves
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.risers import riser_clearances
from ctsjax.declaration.clearances import Clearance
from ctsjax.declaration.free import Values, at_start, fill, free_values
from ctsjax.errors import DesignError
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.spec.coordinates import Coordinates
from ctsjax.spec.problem import Problem
from ctsjax.spec.variation import COMPARED, Variation

# A start is moved this share of its range off a bound.
_INSET = 0.01
# Of the differences that give the clearances' slopes, in the coordinates.
_STEP = 1e-7
# With tolerances, parts stay this many standard deviations from running into each other.
_SIGMAS = 4


@dataclasses.dataclass
class Region:
    """The coordinates of a design's free values but the `pinned`, and which keep its clearances.

    One of these keeps the risers long enough to stop E_y. It is given up where the free values
    cannot keep it, and `has_short_riser` is then true.
    """

    problem: Problem
    pinned: Values = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        free = [x for x in free_values(self.problem.template) if x not in self.pinned]
        self.coordinates = Coordinates(free)
        self.wavelength = SPEED_OF_LIGHT / self.problem.sweep.band[1]
        self._reserve = np.zeros(1)
        self.has_short_riser = False
        if riser_clearances(self.problem.antenna, self.problem.limits.riser_wave):
            self.has_short_riser = not self._has_start()
        if self.problem.tolerances is not None and free:
            self._reserve = self._room_for_errors()
            if not self._has_start():
                self._reserve = np.zeros(1)

    def _has_start(self) -> bool:
        try:
            self.start()
        except DesignError:
            return False
        return True

    def _clearances(self, antenna: Antenna) -> list[Clearance]:
        limits = self.problem.limits
        wave = None if self.has_short_riser else limits.riser_wave
        return [*clearances(antenna, limits), *riser_clearances(antenna, wave)]

    def _room_for_errors(self) -> np.ndarray:
        problem = self.problem
        assert problem.tolerances is not None
        variation = Variation(problem.template, problem.tolerances, copies=False)
        nominal = at_start(variation.template)
        numbers = variation.numbers(nominal, variation.draws(64, 0, COMPARED))
        columns = np.vstack([jax.tree.leaves(nominal), numbers]).T
        found = self._clearances(with_leaves(nominal, columns))
        table = margin_table(found, columns.shape[1])
        is_physical = np.repeat([x.limit is None for x in found], list(map(rows_of, found)))
        physical = np.append(is_physical, 0)
        movable = self.linearised(self.coordinates.encode({}, _INSET))[1].any(axis=1)
        bias = (table[:, 0] - table.mean(axis=1)).clip(0)
        return (bias + _SIGMAS * table.std(axis=1)) * physical * movable

    def values(self, z: np.ndarray) -> Values:
        """Every free value at z, the pinned too."""
        return {**self.pinned, **self.coordinates.decode(z)}

    def margins(self, z: np.ndarray) -> np.ndarray:
        """Every clearance at z, or a column of them for each of its rows."""
        table = self._table(self.coordinates.values(np.atleast_2d(z)))
        return table if z.ndim == 2 else table[:, 0]

    def _table(self, rows: np.ndarray) -> np.ndarray:
        values = {**self.pinned, **dict(zip(self.coordinates.free, rows.T, strict=True))}
        found = self._clearances(fill(self.problem.template, values))
        return margin_table(found, len(rows)) - self._reserve[:, None]

    def linearised(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The clearances and their Jacobian. They are nearly linear, so differences serve."""
        table = self.margins(z + _STEP * np.eye(z.size + 1, z.size, -1))
        return table[:, 0], (table[:, 1:] - table[:, :1]) / _STEP

    def linearised_in_values(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same by the values that move, in place of their coordinates."""
        steps = _STEP * np.array([x.max - x.min or 1.0 for x in self.coordinates.free])
        table = self._table(values + steps * np.eye(values.size + 1, values.size, -1))
        return table[:, 0], (table[:, 1:] - table[:, :1]) / steps

    def contains(self, z: np.ndarray) -> bool:
        """Whether z lies where a descent may end, and so where a later stage must start."""
        return bool(self.margins(z).min() > -SLACK / 2)

    def admits(self, antenna: Antenna) -> bool:
        """Whether an antenna keeps every clearance, with no room held for errors."""
        return bool(margin_table(self._clearances(antenna), 1).min() >= -SLACK)

    def start(self, inset: float = _INSET, near: Values | None = None) -> np.ndarray:
        """The design's start, or values `near` it, moved as little as clears every limit."""
        first = z = self.coordinates.encode(near or {}, inset)
        if self.margins(z).min() > 1e-2 * inset * self.wavelength:
            return z
        from scipy.optimize import least_squares  # noqa: PLC0415

        for clear in np.array([0.2, 0.002]) * inset * self.wavelength if z.size else ():

            def residuals(z: np.ndarray, clear: float = clear) -> np.ndarray:
                lack = np.minimum(self.margins(z) - clear, 0) / clear
                return np.concatenate([lack, 1e-2 * (z - first)])

            def jacobian(z: np.ndarray, clear: float = clear) -> np.ndarray:
                margins, slopes = self.linearised(z)
                lack = (margins < clear)[:, None] * slopes / clear
                return np.vstack([lack, 1e-2 * np.eye(z.size)])

            z = least_squares(residuals, z, jacobian, max_nfev=25 if self.pinned else 100).x
            if self.contains(z):
                return z
        if self.contains(written := self.coordinates.encode(near or {})):
            return written
        antenna = fill(self.problem.template, self.values(z))
        faults = broken(antenna, self.problem.limits)
        advice = "No choice of the free values was found that mends this."
        raise DesignError("\n".join([*faults[:3], advice]))
