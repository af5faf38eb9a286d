"""S-parameters as a plain table, as analysers and solvers export them. The reference is 50 Ω."""

import re
from typing import NamedTuple

import numpy as np

from ctsjax import units
from ctsjax.formats.delimited import Table, split_heading
from ctsjax.formats.lines import Lines
from ctsjax.formats.network import Network, in_order, network_of

_FREQUENCY = re.compile(r"f|freq(uency|uencies)?\.?|stimulus|frequenz")
_ENTRY = re.compile(r"(?<![a-z])s(?:t?\( *([^,()]+?) *, *([^,()]+?) *\)|[ _]?(\d)[ ,_]?(\d)(?!\d))")
_REFLECTION = re.compile(r"return ?loss|\brl\b|v?swr|reflection|gamma")
# What a column holds of its entry, by a word in its heading. The first that is found counts.
_PARTS = {
    "re": {"re", "real"},
    "im": {"im", "imag", "imaginary"},
    "phase": {"phase", "ang", "cang", "angle", "arg", "deg", "degrees", "rad", "°"},
    "vswr": {"vswr", "swr"},
    "db": {"db", "db20", "logmag", "mlog", "log"},
    "magnitude": {"mag", "magnitude", "abs", "lin", "linear", "linmag", "mlin", "amplitude"},
}
_OTHER_WORDS = {"delay", "impedance", "ohm", "ohms", "z", "y", "theta", "phi", "loss", "ratio"}


class _Trace(NamedTuple):
    """A column. `part` is empty if its heading does not say what it holds."""

    ports: tuple[str, str]
    part: str
    is_named: bool
    words: frozenset[str]


def _trace(heading: str) -> _Trace | None:
    text = heading.lower()[:1000].partition(" - ")[0]
    entry = _ENTRY.search(text)
    is_reflection = bool(_REFLECTION.search(text))
    words = frozenset(re.findall(r"[a-z]+\d*|°", _ENTRY.sub(" ", text)))
    part = next((name for name, known in _PARTS.items() if known & words), "")
    if (words - {"loss"} if is_reflection else words) & _OTHER_WORDS:
        return None
    if entry is not None:
        first, second = filter(None, entry.groups())
        return _Trace((first, second), part, True, words)
    is_plain = part and words <= set().union(*_PARTS.values(), {"in", "part", "u"})
    return _Trace(("1", "1"), part, is_reflection, words) if is_reflection or is_plain else None


def _frequency_column(headings: list[str]) -> int | None:
    names = (split_heading(heading)[0] for heading in headings)
    return next((n for n, name in enumerate(names) if _FREQUENCY.fullmatch(name)), None)


def is_header(cells: list[str]) -> bool:
    """Say whether these cells name a frequency and something that may be an S-parameter."""
    return _frequency_column(cells) is not None and any(map(_trace, cells))


def names_a_reflection(cells: list[str]) -> bool:
    """Say whether they name a frequency and, beyond doubt, a reflection."""
    traces = filter(None, map(_trace, cells))
    return is_header(cells) and any(x.is_named and x.ports[0] == x.ports[1] for x in traces)


def _magnitude(table: Table, parts: dict[str, tuple[int, _Trace]]) -> np.ndarray | None:
    """The size of an entry, from the first column that gives it."""
    for part in ("db", "magnitude", "vswr", ""):
        if part not in parts:
            continue
        column, trace = parts[part]
        values = table.numbers(column, in_decibels=part in ("db", ""))
        is_loss = bool(trace.words & {"return", "returnloss", "rl"})
        name = "S{}{}".format(*trace.ports)
        if part == "vswr":
            if values.min() < 1:
                raise table.ambiguous(column, "falls below 1, so it is no VSWR", f"{name} [dB]")
            return (values - 1) / (values + 1)
        # A return loss is written with either sign.
        if is_loss and part != "magnitude":
            return 10 ** (-np.sign(np.median(values)) * values.clip(-400, 400) / 20)
        if part == "db" or (not part and values.min() < 0):
            return 10 ** (values.clip(max=400) / 20)
        if part and values.min() >= 0:
            return values
        doubt = "may be in decibels or linear"
        raise table.ambiguous(column, doubt, f"{name} [dB]", f"{name} linear")
    return None


def _entry(table: Table, parts: dict[str, tuple[int, _Trace]]) -> tuple[np.ndarray, bool] | None:
    """An entry's values, and whether they have a phase."""
    if "re" in parts and "im" in parts:
        return table.numbers(parts["re"][0]) + 1j * table.numbers(parts["im"][0]), True
    if (size := _magnitude(table, parts)) is None:
        return None
    if "phase" not in parts:
        return size + 0j, False
    column, trace = parts["phase"]
    unit = "rad" if "rad" in trace.words else "deg" if trace.words & {"deg", "degrees", "°"} else ""
    degrees = table.scaled(column, "S{}{} phase".format(*trace.ports), unit, units.DEGREES)
    return size * np.exp(1j * np.radians(degrees)), True


def _port_numbers(names: list[str]) -> dict[str, int]:
    """Ports go by the numbers in their names, or else in the order in which they are named."""
    digits = [re.findall(r"\d{1,3}", name)[:1] for name in names]
    numbers = [int(found[0]) - 1 for found in digits if found]
    is_numbered = len(set(numbers)) == len(names) and min(numbers) >= 0
    return dict(zip(names, numbers if is_numbered else range(len(names)), strict=True))


def read_network_table(lines: Lines) -> Network:
    """Read a table with a row for each frequency. An entry that it lacks is zero."""
    table = Table(lines, is_header, "frequency [Hz], S11 [dB], S11 phase [deg]")
    column = _frequency_column(table.headings)
    assert column is not None
    frequency = table.scaled(column, *split_heading(table.headings[column]), units.FREQUENCY)
    if frequency.min() < 0:
        raise lines.fault(
            table.indices[frequency.argmin()], "the frequency is negative. Correct it."
        )

    columns: dict[tuple[str, str], dict[str, tuple[int, _Trace]]] = {}
    ports = "1", "1"
    for number, trace in enumerate(map(_trace, table.headings)):
        if trace is not None and number != column:
            # A heading such as "Phase" alone goes with the entry before it.
            ports = trace.ports if trace.is_named else ports
            columns.setdefault(ports, {}).setdefault(trace.part, (number, trace))
    entries = {key: x for key, parts in columns.items() if (x := _entry(table, parts)) is not None}
    if not entries:
        raise table.fault(
            "it gives no entry's size. Export magnitudes, or real and imaginary parts."
        )

    numbers = _port_numbers(list(dict.fromkeys(name for key in entries for name in key)))
    s = np.zeros((len(table), *[max(numbers.values()) + 1] * 2), complex)
    for (row, source), (values, _) in entries.items():
        s[:, numbers[row], numbers[source]] = values
    # Segments that meet measure a point twice, and noise may part the two.
    if np.unique(frequency).size <= len(table) / 2:
        table.refuse_repeats(frequency, s, "frequency")
    rows, notes = in_order(lines, table.indices, frequency, s)
    has_phase = all(is_complex for _, is_complex in entries.values())
    data = network_of(frequency[rows], s[rows], 50.0)
    return Network(data, lines.where(table.indices[0]), (*notes, *table.warnings), has_phase)
