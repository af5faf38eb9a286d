"""Quantities as design files spell them."""

import functools
import math
import re
import unicodedata
from typing import Any, NamedTuple

import pint


class Kind(NamedTuple):
    """A kind of quantity: its name, its unit inside the program, and the one written out."""

    name: str
    internal: str
    written: str
    example: str


LENGTH = Kind("a length", "m", "mm", "4 mm")
FREQUENCY = Kind("a frequency", "Hz", "GHz", "29.25 GHz")
ANGLE = Kind("an angle", "rad", "deg", "30 deg")
DEGREES = Kind("an angle", "deg", "deg", "30 deg")
INDUCTANCE = Kind("an inductance", "H", "nH", "1.39 nH")
CAPACITANCE = Kind("a capacitance", "F", "fF", "12.2 fF")
LEVEL = Kind("a level", "dB", "dB", "-20 dB")
GAIN = Kind("a directivity", "dBi", "dBi", "28 dBi")
PERCENTAGE = Kind("a percentage", "percent", "percent", "95 %")
NUMBER = Kind("a plain number", "", "", "2.2")

# Pint's own list is left out: there a mil is an angle, and an angle has no dimension.
_DEFINITIONS = f"""
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
tera- = 1e12 = T-
meter = [length] = m = metre
inch = 0.0254 * meter = in = inches
mil = 25.4e-6 * meter = thou
micron = 1e-6 * meter
hertz = [frequency] = Hz
radian = [angle] = rad
degree = {math.pi / 180!r} * radian = deg
henry = [inductance] = H
farad = [capacitance] = F
decibel = [level] = dB = dBi = dBic
percent = [share]
"""
_SPELLINGS = {"°": "deg", "%": "percent", "mHz": "millihertz", "inch": "inch"} | {
    unit.lower(): unit
    for unit in ["Hz", "kHz", "MHz", "GHz", "THz", "dB", "dBi", "deg", "nH", "pH", "fF", "pF"]
}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([A-Za-z°%]*)")


@functools.cache
def _registry() -> pint.UnitRegistry:
    registry: pint.UnitRegistry = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.strip().splitlines())
    return registry


@functools.cache
def _factor(unit: str, into: str) -> float:
    return float(_registry().Quantity(1.0, unit).to(into).magnitude) if unit != into else 1.0


def parse(value: Any, kind: Kind) -> float:
    """A value from a file, in the kind's internal unit. Raises ValueError with the fix."""
    example = kind.example if kind is NUMBER else f'"{kind.example}"'
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"expected {kind.name}, such as {example}.")
    text = unicodedata.normalize("NFKC", str(value).replace("º", "°")).strip()
    match = _QUANTITY.fullmatch(text.replace("−", "-").replace("–", "-").replace("μ", "u"))
    if match is None:
        hint = " with a decimal point" if "," in text else ""
        raise ValueError(f"cannot read {text[:40]!r}. Write {kind.name}{hint}, such as {example}.")
    number, unit = float(match[1]), match[2]
    if kind is NUMBER and unit:
        raise ValueError(f"{text!r} has a unit. Write {kind.name}, such as {example}.")
    if kind is not NUMBER and not unit:
        spelt = f"{match[1]} {kind.written}".replace("percent", "%")
        raise ValueError(f'{text} has no unit. Write it in quotes with one, such as "{spelt}".')
    try:
        number *= _factor(_SPELLINGS.get(unit, _SPELLINGS.get(unit.lower(), unit)), kind.internal)
    except (pint.PintError, ValueError):
        raise ValueError(f"{text!r} is not {kind.name}. Write one such as {example}.") from None
    if not abs(number) < 1e18:
        raise ValueError(f"{text!r} is too large. Write {kind.name}, such as {example}.")
    return number


def spell(value: float, kind: Kind) -> str | float:
    """The reverse of `parse`, to twelve digits."""
    digits = f"{value / _factor(kind.written, kind.internal):.12g}"
    return f"{digits} {kind.written}".replace("percent", "%") if kind.written else float(digits)
