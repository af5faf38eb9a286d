"""The kinds of value in a design file: numbers that may be free, and ranges."""

import math
from typing import Any, NamedTuple

from ctsjax import units
from ctsjax.antenna.keys import last_name
from ctsjax.errors import unknown
from ctsjax.spec.free import Free
from ctsjax.spec.sweep import Span, Spans
from ctsjax.units import Kind

MOST_POINTS = 1_000_000
MOST_SLOTS = 256


def _check_keys(table: dict, required: list[str], optional: list[str], example: str) -> None:
    for key in table.keys() - {*required, *optional}:
        raise ValueError(f'unknown key "{key}". {unknown(key, required + optional)}')
    for key in required:
        if key not in table:
            raise ValueError(f'"{key}" is missing. Write {example}.')


class Number(NamedTuple):
    """A quantity and the range, in internal units, in which it makes sense."""

    kind: Kind
    least: float = -math.inf
    most: float = math.inf

    def fixed(self, value: Any) -> float:
        """Read a value that cannot be free."""
        if isinstance(value, dict):
            raise ValueError(f"this cannot be free. Write one value, such as {self.kind.example}.")
        number = units.parse(value, self.kind)
        if number < self.least:
            raise ValueError(f"{value} is too small. Give at least {self.spell(self.least)}.")
        if number > self.most:
            raise ValueError(f"{value} is too large. Give at most {self.spell(self.most)}.")
        return number

    def read(self, value: Any) -> float | Free:
        """Read a value, or a table of its start and bounds."""
        if not isinstance(value, dict):
            return self.fixed(value)
        _check_keys(value, ["min", "max"], ["start"], "{ start = …, min = …, max = … }")
        lower, upper = self.fixed(value["min"]), self.fixed(value["max"])
        if lower > upper:
            raise ValueError(f"min ({value['min']}) is above max ({value['max']}). Swap them.")
        start = self.fixed(value["start"]) if "start" in value else (lower + upper) / 2
        slack = 1e-12 * max(abs(lower), abs(upper))
        if not lower - slack <= start <= upper + slack:
            raise ValueError(f"start ({value['start']}) is outside min and max. Move it between.")
        return Free(min(max(start, lower), upper), lower, upper) if upper - lower > slack else start

    def copies(self, value: Any) -> Any:
        """`read`, or a list of such with one for each copy."""
        if not isinstance(value, list):
            return self.read(value)
        if not 0 < len(value) <= MOST_SLOTS:
            raise ValueError(f"give one value, or a list of at most {MOST_SLOTS}.")
        return tuple(map(self.read, value)) if len(value) > 1 else self.read(value[0])

    def spell(self, value: Any) -> Any:
        """The reverse of `copies`."""
        if isinstance(value, tuple):
            return list(map(self.spell, value))
        if isinstance(value, Free):
            numbers = {"start": value.start, "min": value.lower, "max": value.upper}
            return {key: self.spell(number) for key, number in numbers.items()}
        return units.spell(value, self.kind)

    def _span(self, value: Any) -> Span:
        if not isinstance(value, dict) or value.keys() & {"min", "max"}:
            return Span(self.fixed(value), self.fixed(value))
        _check_keys(value, ["from", "to"], ["points"], "{ from = …, to = …, points = 15 }")
        start, stop, points = (
            self.fixed(value["from"]),
            self.fixed(value["to"]),
            value.get("points", 15),
        )
        if stop < start:
            raise ValueError(f"from ({value['from']}) is above to ({value['to']}). Swap them.")
        if type(points) is not int or not (2 if stop > start else 1) <= points <= MOST_POINTS:
            raise ValueError(f"points must be a whole number from 2 to {MOST_POINTS:,}.")
        return Span(start, stop, points if stop > start else 1)

    def spans(self, value: Any) -> Spans:
        """Read a value, a range, or a list of them."""
        if value == []:
            raise ValueError(f'the list is empty. Give a value, such as "{self.kind.example}".')
        return tuple(map(self._span, value if isinstance(value, list) else [value]))

    def spell_spans(self, spans: Spans) -> Any:
        """The reverse of `spans`."""
        items = [
            {"from": self.spell(a), "to": self.spell(b), "points": n} if n > 1 else self.spell(a)
            for a, b, n in spans
        ]
        return items if len(items) > 1 else items[0]


SIZE = Number(units.LENGTH, 1e-7, 100.0)
SIZE_OR_ZERO = Number(units.LENGTH, 0.0, 100.0)
SHIFT = Number(units.LENGTH, -100.0, 100.0)
FLARE = Number(units.LENGTH, 1e-7)
PERMITTIVITY = Number(units.NUMBER, 1.0, 1000.0)
LOSS_TANGENT = Number(units.NUMBER, 0.0, 10.0)
INDUCTANCE = Number(units.INDUCTANCE, 1e-15)
CAPACITANCE = Number(units.CAPACITANCE, 0.0, 1e-6)
FREQUENCY = Number(units.FREQUENCY, 1e6, 1e14)
SCAN = Number(units.ANGLE, -math.radians(89.9) - 1e-15, math.radians(89.9) + 1e-15)
TURN = Number(units.ANGLE, -2 * math.pi - 1e-15, 2 * math.pi + 1e-15)
CONDUCTIVITY = Number(units.CONDUCTIVITY, 1e4, 1e12)
ROUGHNESS = Number(units.LENGTH, 0.0, 1e-4)
QUALITY = Number(units.NUMBER, 0.1)
LOSS = Number(units.LEVEL, 0.0, 100.0)

_BY_NAME = {
    "eps_r": PERMITTIVITY,
    "loss_tangent": LOSS_TANGENT,
    "inductance": INDUCTANCE,
    "capacitance": CAPACITANCE,
    "rotation": TURN,
    "tilt": SCAN,
    "quality": QUALITY,
    "conductivity": CONDUCTIVITY,
    "roughness": ROUGHNESS,
    "switch_loss": LOSS,
    "offset": SHIFT,
    "shape": SHIFT,
    "flare": FLARE,
}


def number_at(key: str) -> Number:
    """What kind of number an antenna has under that key."""
    return _BY_NAME.get(last_name(key), SIZE_OR_ZERO)
