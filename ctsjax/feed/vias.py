"""Rows of vias as the vertical walls of a feed in LTCC or a circuit board."""

import dataclasses
import math

import numpy as np

from ctsjax.numerics.outline import Rectangle, outline

# A length may pass its limit by this much, in metres.
_ROUNDING = 1e-9


def _message(key: str, problem: str, bound: str, limit: float) -> str:
    return f"process.via_{key}: it {problem}. Give {bound} {limit * 1e3:.4g} mm."


@dataclasses.dataclass(frozen=True)
class Vias:
    """A row's diameter and pitch along y, and the least that the process allows, in metres."""

    diameter: float
    pitch: float
    min_diameter: float | None = None
    min_pitch: float | None = None

    @property
    def setback(self) -> float:
        """How far a row's axis lies behind the solid wall that it stands for.

        The mean of the planes that a grating of cylinders reflects from when charged and when
        polarised. Good to a few percent of the radius up to a diameter of 0.7 pitches.
        """
        fill = math.pi * self.diameter / (2 * self.pitch)
        charged = math.log(2 * fill) - 2 * fill**4 / (9 + 6 * fill**2)
        return self.pitch / (4 * math.pi) * (charged + 2 * fill**2 / (1 + fill**2 / 3))

    @property
    def least_wall(self) -> float:
        """The thinnest wall that has room for a row on each face."""
        return 2 * self.setback + (self.min_pitch or self.pitch)

    def fault(self, wavelength: float) -> str | None:
        """What is wrong with rows like these, for the shortest wavelength in the filling.

        The rules against leaks are those of Deslandes and Wu (2006).
        """
        diameter, pitch = self.diameter, self.pitch
        if self.min_diameter and self.min_diameter > diameter + _ROUNDING:
            problem = "is below process.min_via_diameter"
            return _message("diameter", problem, "at least", self.min_diameter)
        if self.min_pitch and self.min_pitch > pitch + _ROUNDING:
            return _message("pitch", "is below process.min_via_pitch", "at least", self.min_pitch)
        if 1.01 * diameter > pitch + _ROUNDING:
            return _message("pitch", "makes the vias touch", "more than", diameter)
        leak_limits = {"two diameters": 2 * diameter, "a quarter wavelength": wavelength / 4}
        for name, most in leak_limits.items():
            if pitch > most + _ROUNDING:
                return _message("pitch", f"is over {name}, so the rows leak", "at most", most)
        return None

    def rows(self, rectangles: list[Rectangle]) -> np.ndarray:
        """Return a line for each row: the x of its axis, and the z of its bottom and of its top."""
        found = []
        for loop in outline(rectangles):
            for (x, start), (_, stop) in zip(loop, np.roll(loop, -1, axis=0), strict=True):
                if start != stop:
                    axis = x + math.copysign(self.setback, stop - start)
                    found.append((axis, min(start, stop), max(start, stop)))
        return np.array(sorted(found))
