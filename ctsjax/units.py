"""Quantities as design files spell them."""

import functools
import math
import re
import unicodedata
from typing import Any, NamedTuple

from ctsjax.errors import DesignError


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
GAIN = Kind("a gain", "dBi", "dBi", "28 dBi")
PERCENTAGE = Kind("a percentage", "percent", "percent", "95 %")
CONDUCTIVITY = Kind("a conductivity", "S/m", "S/m", "5.8e7 S/m")
RESISTANCE = Kind("a resistance", "ohm", "ohm", "50 ohm")
POWER = Kind("a power", "W", "W", "10 mW")
MEMORY = Kind("an amount of memory", "B", "GB", "2 GB")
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
siemens = [conductance] = S
ohm = [resistance]
watt = [power] = W
byte = [memory] = B
"""
# These are read in any letter case. Others are not: mW and MW, or mS and MS, both occur.
_ANY_CASE = "Hz kHz MHz GHz THz dB dBi deg rad nH pH fF pF mm cm um mil in inch ohm MB GB S/m"
_SPELLINGS = {"°": "deg", "%": "percent", "ohms": "ohm"} | {x.lower(): x for x in _ANY_CASE.split()}
_PLAIN = str.maketrans({"−": "-", "–": "-", "μ": "u", "Ω": "ohm"})
_QUANTITY = re.compile(
    r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*([A-Za-z]*(?:/[cm]?m)?|[°%])"
)
_LONGEST = 100


@functools.cache
def _registry() -> Any:
    import pint  # noqa: PLC0415

    registry: Any = pint.UnitRegistry(None)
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
    if isinstance(value, int) and abs(value) > 10**18:
        raise ValueError(f"the number is too large. Write {kind.name}, such as {example}.")
    # Normalising would join a superscript to the digits before it.
    text = re.sub("[²³¹⁰-₟]", "?", str(value)[: _LONGEST + 1].replace("º", "°"))
    text = unicodedata.normalize("NFKC", text).strip()
    match = _QUANTITY.fullmatch(text.translate(_PLAIN)) if len(str(value)) <= _LONGEST else None
    if match is None:
        hint = " with a decimal point" if "," in text else ""
        raise ValueError(f"cannot read {text[:40]!r}. Write {kind.name}{hint}, such as {example}.")
    number, unit = float(match[1]), match[2]
    if kind is NUMBER and unit:
        raise ValueError(f"{text!r} has a unit. Write {kind.name}, such as {example}.")
    if kind is not NUMBER and not unit:
        spelt = f"{match[1]} {kind.written}".replace("percent", "%")
        raise ValueError(f'{text} has no unit. Write it in quotes with one, such as "{spelt}".')
    if unit == "mHz":
        raise ValueError(f'{text!r} is in millihertz. For megahertz, write "{match[1]} MHz".')
    try:
        number *= _factor(_SPELLINGS.get(unit.lower(), unit), kind.internal)
    # Pint's errors share no base but this with those of its parser.
    except Exception:
        raise ValueError(f"{text!r} is not {kind.name}. Write one such as {example}.") from None
    if not abs(number) < 1e18:
        raise ValueError(f"{text!r} is too large. Write {kind.name}, such as {example}.")
    return number


def size_of(kind: Kind) -> float:
    """Of the unit that is written out, in the internal one."""
    return _factor(kind.written, kind.internal)


def option(flag: str, value: Any, kind: Kind) -> float:
    """`parse` for a command's option. Raises `DesignError`."""
    try:
        return parse(value, kind)
    except ValueError as error:
        raise DesignError(f"{flag}: {error}") from None


def spell(value: float, kind: Kind) -> str | float:
    """The reverse of `parse`, to twelve digits."""
    digits = f"{value / size_of(kind):.12g}"
    return f"{digits} {kind.written}".replace("percent", "%") if kind.written else float(digits)


def is_percentage(value: Any) -> bool:
    """Whether a value from a file is written as a percentage."""
    return str(value).strip().endswith(("%", "percent"))
