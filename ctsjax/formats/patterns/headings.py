"""What the headings of a far-field table mean: those of HFSS's reports, and of plain tables."""

import re
from typing import NamedTuple

from ctsjax.formats.delimited import split_heading

# An altitude is an elevation above the x–y plane. A lone "angle" runs along one cut.
_AXES = {
    "theta": r"theta|θ|th|polar( angle)?|theta angle",
    "phi": r"phi|φ|ϕ|phi angle|cut",
    "freq": r"f|freq(uency)?\.?",
    "altitude": r"altitude",
    "elevation": r"el|elev(ation)?( angle)?",
    "azimuth": r"az|azi(m|muth)?( angle)?",
    "angle": r"angle|position|scan( angle)?|winkel",
}
_HFSS = re.compile(
    r"(?:(\w+)\()?(re|realizedgain|gain|dir)(theta|phi|total|rhcp|lhcp|l3x|l3y)\)?(_\d+)?"
    r" *(?:\[([^]]*)\])?",
    re.IGNORECASE,
)
_HFSS_FUNCTIONS = {"": "size", "mag": "size", "abs": "size", "re": "re", "im": "im"}
_HFSS_FUNCTIONS |= dict.fromkeys(("db", "db10", "db20", "db10normalize", "db20normalize"), "size")
_HFSS_FUNCTIONS |= dict.fromkeys(("ang_deg", "cang_deg", "ang_rad", "cang_rad"), "phase")
_HFSS_QUANTITIES = {
    "re": "field",
    "realizedgain": "incident",
    "gain": "accepted",
    "dir": "radiated",
}
_ASSIGNED = re.compile(r"([^\s=,;(\[]+) *= *(?:'([^']*)'|([-+.\de]+ *(?:deg|°|[kmgt]?hz)?))", re.I)
_HERTZ = re.compile(r"(?<![\w.])[\d.]+ *[kmgt]hz\b", re.IGNORECASE)
_DECIBELS = re.compile(r"\bdb(?:ic?|d|m|v|uv|µv|w)?\b")

# The words of a plain heading. Within each table, the first entry that is found counts.
_QUANTITIES = {
    "incident": {"realized", "realised", "rlzd", "grlz"},
    "accepted": {"gain"},
    "radiated": {"directivity", "dir"},
    "power": {"power"},
    "field": {"e", "etheta", "ephi", "eth", "eph", "field"},
    "level": {"amplitude", "amp", "level", "magnitude", "mag", "abs", "pattern", "s21", "s12"},
}
_COMPONENTS = {
    "theta": {"theta", "etheta", "eth", "θ", "eθ"},
    "phi": {"phi", "ephi", "eph", "φ", "eφ"},
    "rhcp": {"rhcp", "rh", "right"},
    "lhcp": {"lhcp", "lh", "left"},
    "cross": {"cross", "xpol", "crosspol", "cx", "xp"},
    "co": {"co", "copol"},
    "total": {"total", "tot"},
}
_PARTS = {"re": {"re", "real"}, "im": {"im", "imag"}, "phase": {"phase", "pha", "arg", "ang"}}
_RELATIVE = {"normalized", "normalised", "norm", "relative", "rel"}
_FILLERS = {
    "pol",
    "polar",
    "in",
    "linear",
    "lin",
    "deg",
    "rad",
    "v",
    "mv",
    "m",
    "log",
    "part",
    "ieee",
}
_NO_LEVELS = {"axial", "ratio", "ar", "efficiency", "s11", "vswr", "loss", "tilt", "isolation"}


class Trace(NamedTuple):
    """What a column holds.

    Attributes:
        quantity: "field"; a gain against the "incident", "accepted" or "radiated" power; or a
            "power" or a "level" to no known scale.
        part: "size", "phase", "re" or "im".
        unit: As it is spelt. It is None if nothing says whether a size is in decibels.
        assigned: The values that its heading gives to variables, such as those of its cut.
        label: Any other words, which tell it from like columns.
    """

    quantity: str
    component: str
    part: str
    unit: str | None
    assigned: tuple[tuple[str, str], ...]
    label: str


def axis_of(heading: str) -> str | None:
    """Return the variable that a column sweeps, if it is one that a far field has."""
    name, unit = split_heading(heading)
    found = (axis for axis, spelt in _AXES.items() if re.fullmatch(spelt, name))
    return None if unit.lower().startswith("db") else next(found, None)


def is_of_hfss(heading: str) -> bool:
    """Say whether a heading is that of a trace in an HFSS report."""
    return _HFSS.match(heading[:200]) is not None


def _first(table: dict[str, set[str]], words: set[str], default: str) -> str:
    return next((name for name, known in table.items() if known & words), default)


def _of_hfss(match: re.Match[str], assigned: tuple) -> Trace | None:
    function, quantity, component, copy = (x.lower() for x in match.groups("")[:4])
    if function not in _HFSS_FUNCTIONS:
        return None
    quantity, unit = _HFSS_QUANTITIES[quantity], match[5] or ""
    if function.startswith("db"):
        # HFSS's dB() takes the factor that suits the quantity. Another one changes its meaning.
        if function[2:4] == ("10" if quantity == "field" else "20"):
            return None
        unit = unit if unit.lower().startswith("db") else "dB"
        quantity = "level" if "normalize" in function else quantity
    elif "ang" in function:
        unit = unit or function[-3:]
    return Trace(quantity, component, _HFSS_FUNCTIONS[function], unit, assigned, copy)


def trace_of(heading: str) -> Trace | None:
    """Return what a column holds of a far field, or None if it holds nothing of one."""
    heading = heading[:1000]
    assigned = tuple((x[1].lower(), x[2] or x[3] or "") for x in _ASSIGNED.finditer(heading))
    text = _ASSIGNED.sub(" ", heading)
    assigned += tuple(("freq", hertz) for hertz in _HERTZ.findall(text))
    text = _HERTZ.sub(" ", text).strip(" -,")
    if match := _HFSS.fullmatch(text):
        return _of_hfss(match, assigned)
    if axis_of(heading) or re.match(r"\w+\(\w*\(|\w+\((re|gain|dir|realizedgain)\w", text.lower()):
        return None

    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", text).lower()
    spaced = re.sub(r"\b([eh])[- ]?plane\b", r"\1plane", spaced).replace("x-pol", "xpol")
    decibels = _DECIBELS.search(spaced)
    words = set(re.findall(r"[^\W_]+", _DECIBELS.sub(" ", spaced)))
    known = set().union(*_QUANTITIES.values(), *_COMPONENTS.values(), *_PARTS.values())
    if words & _NO_LEVELS or not (decibels or words & known or (assigned and not words)):
        return None
    quantity, part = _first(_QUANTITIES, words, "level"), _first(_PARTS, words, "size")
    unit = decibels[0] if decibels else split_heading(text)[1] or None
    if words & {"linear", "lin"} and not decibels:
        unit = ""
    if quantity in ("level", "power") and unit in ("dbi", "dbic", "dbd"):
        quantity = "accepted"
    if words & _RELATIVE or (part != "size" and quantity != "field"):
        quantity = "power" if quantity == "power" else "level"
    label = " ".join(sorted(words - known - _RELATIVE - _FILLERS - {(unit or "").lower()}))
    return Trace(quantity, _first(_COMPONENTS, words, "total"), part, unit, assigned, label)
