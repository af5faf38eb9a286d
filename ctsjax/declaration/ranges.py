"""The kinds of number that a design holds, and the range in which each makes sense."""

import math
from typing import NamedTuple

from ctsjax import units


class Range(NamedTuple):
    """A kind of quantity, and the least and the most of it that a design may state, in SI units.

    Most ranges are wider than any antenna needs, and serve to catch a wrong unit. `check` then
    asks only for the sign that they imply. If a range is `physical`, it asks for the range itself.
    """

    kind: units.Kind
    least: float = -math.inf
    most: float = math.inf
    physical: bool = False

    def checked(self, number: float) -> float:
        """The number itself. Raises ValueError if it lies outside the range."""
        if number < self.least:
            raise ValueError(
                f"{self._say(number)} is too small. Give at least {self._say(self.least)}."
            )
        if number > self.most:
            raise ValueError(
                f"{self._say(number)} is too large. Give at most {self._say(self.most)}."
            )
        return number

    def _say(self, number: float) -> str:
        return str(units.spell(number, self.kind)).removesuffix(".0")


_NEARLY_GRAZING = math.radians(89.9) + 1e-15

SIZE = Range(units.LENGTH, 1e-7, 100.0)
SIZE_OR_ZERO = Range(units.LENGTH, 0.0, 100.0)
SHIFT = Range(units.LENGTH, -100.0, 100.0)
PERMITTIVITY = Range(units.NUMBER, 1.0, 1000.0, physical=True)
LOSS_TANGENT = Range(units.NUMBER, 0.0, 10.0)
FREQUENCY = Range(units.FREQUENCY, 1e6, 1e14)
SCAN = Range(units.ANGLE, -_NEARLY_GRAZING, _NEARLY_GRAZING, physical=True)
TURN = Range(units.ANGLE, -2 * math.pi - 1e-15, 2 * math.pi + 1e-15)
