"""Rows of vias as the vertical walls of a feed in LTCC or a circuit board."""

import dataclasses
import math

import numpy as np

from ctsjax.numerics.outline import Rectangle, outline


@dataclasses.dataclass(frozen=True)
class Vias:
    """Their diameter and pitch along y, and the least that the process allows, in metres."""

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
        rules = [
            (
                "diameter",
                self.min_diameter or 0,
                self.diameter,
                "is below process.min_via_diameter",
                "at least",
                self.min_diameter,
            ),
            (
                "pitch",
                self.min_pitch or 0,
                self.pitch,
                "is below process.min_via_pitch",
                "at least",
                self.min_pitch,
            ),
            (
                "pitch",
                1.01 * self.diameter,
                self.pitch,
                "makes the vias touch",
                "more than",
                self.diameter,
            ),
            (
                "pitch",
                self.pitch,
                2 * self.diameter,
                "is over two diameters, so the rows leak",
                "at most",
                2 * self.diameter,
            ),
            (
                "pitch",
                self.pitch,
                wavelength / 4,
                "is over a quarter wavelength, so the rows leak",
                "at most",
                wavelength / 4,
            ),
        ]
        for key, low, high, problem, sense, limit in rules:
            if low > high + 1e-9:
                return f"process.via_{key}: it {problem}. Give {sense} {(limit or 0) * 1e3:.4g} mm."
        return None

    def rows(self, rectangles: list[Rectangle]) -> np.ndarray:
        """x of the axis, z of the bottom and z of the top of each row."""
        found = []
        for loop in outline(rectangles):
            for (x, start), (_, stop) in zip(loop, np.roll(loop, -1, axis=0), strict=True):
                if start != stop:
                    found.append(
                        (x + math.copysign(self.setback, stop - start), *sorted((start, stop)))
                    )
        return np.array(sorted(found))
