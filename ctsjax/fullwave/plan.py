"""A pillbox in plan, as the finite elements take it. Points are x + jy, in metres."""

import cmath
import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctsjax.fullwave.walls import Conductor, surface_impedance


class Guide(NamedTuple):
    """Parallel plates, with what fills them. A `metal` of None is perfect."""

    height: float
    filling: complex = 1.0
    metal: Conductor | None = None

    def wavenumber(self, k0: float) -> complex:
        """Return that of the TEM wave, with the loss in the filling and in both plates."""
        impedance = 0.0 if self.metal is None else surface_impedance(self.metal, k0)
        return k0 * cmath.sqrt(self.filling * (1 - 2j * impedance / (k0 * self.height)))


class PlanHorn(NamedTuple):
    """A horn that is cut in a metal block, which is endless behind.

    Attributes:
        centre: Of its mouth.
        backward: The direction of its depth.
        profile: Depths and widths, from the mouth to the port. Straight walls join them.
        wall: By how much the block is wider than the horn, on each side.
    """

    centre: complex
    backward: complex
    profile: Sequence[tuple[float, float]]
    wall: float

    def point(self, depth: float, side: float) -> complex:
        """Return the point at that depth behind the mouth, and that far across it."""
        return self.centre + self.backward * complex(depth, side)

    def in_units_of(self, unit: float) -> "PlanHorn":
        """Return the same horn with every length divided by `unit`."""
        profile = [(depth / unit, width / unit) for depth, width in self.profile]
        return PlanHorn(self.centre / unit, self.backward, profile, self.wall / unit)


@dataclasses.dataclass(frozen=True)
class Plan:
    """The two guides of a pillbox, which meet along the reflector.

    Attributes:
        depth: The reflector's x, as a polynomial in 2y/D.
        output: The x at which the upper guide's loss ends.
        line: The x of the line on which the field is wanted.
        has_metal_sides: Of the lower guide and of the upper one. Other sides are unbounded, and
            the reflector is then the face of a block as wide as itself.
        back_wall: The x of a metal wall across the lower guide; None absorbs.
    """

    diameter: float
    depth: np.polynomial.Polynomial
    output: float
    line: float
    guide: Guide
    has_metal_sides: tuple[bool, bool]
    back_wall: float | None = None

    def in_units_of(self, unit: float) -> "Plan":
        """Return the same plan with every length in its plane divided by `unit`."""
        return dataclasses.replace(
            self,
            diameter=self.diameter / unit,
            depth=self.depth / unit,
            output=self.output / unit,
            line=self.line / unit,
            back_wall=None if self.back_wall is None else self.back_wall / unit,
        )


class PlanResolution(NamedTuple):
    """How finely a plan is cut up. Lengths are in wavelengths of the filling.

    Attributes:
        order: Of the polynomials.
        size: Of the largest element.
        corner: The size of the elements at a metal edge.
        absorber: Its depth.
        spare_functions: On the reflector, beyond those that its length in wavelengths needs.
    """

    order: int = 6
    size: float = 0.6
    corner: float = 0.04
    absorber: float = 1.2
    spare_functions: int = 40


NORMAL = PlanResolution()
FINE = PlanResolution(order=8, corner=0.012, absorber=1.8, spare_functions=90)
