"""HFSS: .ffd files, and reports as CSV."""

import math
import re
from typing import Any

import numpy as np

from ctsjax import units
from ctsjax.errors import DesignError
from ctsjax.farfield.pattern import Pattern
from ctsjax.farfield.sphere import from_components
from ctsjax.formats.delimited import Table, filled, read_table
from ctsjax.formats.lines import Lines
from ctsjax.formats.patterns import samples

_HEADING = re.compile(r"([^[]*?) *\[([^]]*)\](?: *- *(.*))?")
_TRACE = re.compile(r"(?:(\w+)\()?(re|realizedgain|gain|dir)(theta|phi|total|rhcp|lhcp|l3x|l3y)\)?")
_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "nV": 1e-9, "pV": 1e-12, "fV": 1e-15}
_VOLTS |= {"kV": 1e3}
_POWERS = {"realizedgain": "incident", "gain": "accepted", "dir": "radiated"}
_AXES = {"freq": units.FREQUENCY, "theta": units.DEGREES, "phi": units.DEGREES}


def read_ffd(lines: Lines) -> list[Pattern]:
    """Read a .ffd file, which states neither the drive nor the phase origin."""
    ranges = [lines.row(n, 3, f"the start, stop and count of {x}") for n, x in enumerate("θφ")]
    counts = [lines.count(n, row[2], "the count") for n, row in enumerate(ranges)]
    size = math.prod(counts)
    if size > len(lines):
        raise lines.cut_short(f"its {counts[0]:,} by {counts[1]:,} samples")
    axes = (np.linspace(a, b, count) for (a, b, _), count in zip(ranges, counts, strict=True))
    theta, phi = (x.ravel() for x in np.meshgrid(*axes, indexing="ij"))

    def keyword(index: int, word: str) -> float | None:
        if index >= len(lines) or not lines.text[index].lower().startswith(word):
            return None
        return lines.row(index, 1, f"the {word}", lines.text[index][len(word) :].lstrip(", "))[0]

    listed = keyword(2, "frequencies")
    index = 2 if listed is None else 3
    blocks = []
    for _ in range(1 if listed is None else lines.count(2, listed, "the number of frequencies")):
        frequency = keyword(index, "frequency")
        if frequency is not None:
            index += 1
        elif listed is not None:
            if index >= len(lines):
                raise lines.cut_short(f"the last of its {listed:g} frequencies")
            raise lines.fault(index, 'expected "Frequency". A count is wrong: correct it.')
        field = samples.pairs(lines.rows(range(index, index + size), 4, "the field's samples"))
        hertz = math.nan if frequency is None else frequency
        blocks.append(samples.from_samples(lines, index - 1, theta, phi, field, hertz))
        index += size
    lines.finish(index)
    return samples.stacked(blocks)


def is_report_header(cells: list[str]) -> bool:
    """Say whether one of these cells names a far-field trace."""
    names = (_HEADING.fullmatch(cell[:1000]) for cell in cells)
    return any(name and _TRACE.fullmatch(name[1].lower()) for name in names)


def _field(traces: dict[tuple, tuple[str, np.ndarray]], phi: np.ndarray) -> tuple[Any, dict]:
    """Return (E_θ, E_φ) for each row, and what else the traces state of the pattern.

    `traces` maps (function, quantity, component) to a unit and values. The quantity "re" is rE.
    """

    def trace(quantity: str, part: str, *functions: str) -> Any:
        for function in functions:
            if (found := traces.get((function, quantity, part))) is not None:
                unit, values = found
                if "ang" in function:
                    return np.degrees(values) if "rad" in (unit or function) else values
                if function.startswith("db"):
                    return samples.from_decibels(values)
                if quantity != "re":
                    return np.sqrt(np.abs(values))
                if unit not in _VOLTS:
                    raise ValueError(f"rE is in {unit!r}. Export it in V or mV.")
                return values * _VOLTS[unit]
        return None

    def size(quantity: str, part: str) -> Any:
        return trace(quantity, part, "mag", "", "abs", "db", "db20" if quantity == "re" else "db10")

    def complex_field(part: str) -> Any:
        real, imaginary = trace("re", part, "re"), trace("re", part, "im")
        if real is not None and imaginary is not None:
            return real + 1j * imaginary
        angle = trace("re", part, "ang_deg", "cang_deg", "ang_rad", "cang_rad")
        magnitude = None if angle is None else size("re", part)
        return None if magnitude is None else samples.phasor(magnitude, angle)

    for first, second in (("theta", "phi"), ("l3x", "l3y")):
        if (a := complex_field(first)) is not None and (b := complex_field(second)) is not None:
            components = {first.removeprefix("l3"): a, second.removeprefix("l3"): b}
            return from_components(np.radians(phi), **components), {}
    for quantity in (*_POWERS, "re"):
        for parts in (["theta", "phi"], ["total"], ["rhcp", "lhcp"], ["l3x", "l3y"]):
            found = [size(quantity, part) for part in parts]
            if all(x is not None for x in found):
                stated: dict[str, Any] = {"has_phase": False}
                if parts[0] != "theta":
                    found = [np.linalg.norm(found, axis=0), 0 * phi]
                    stated["warnings"] = ("Only its total is known, which stands as E_θ.",)
                if quantity == "re":
                    return np.column_stack(found), stated
                stated |= {"power": 1.0, "power_is": _POWERS[quantity]}
                return samples.volts(np.column_stack(found)), stated
    raise ValueError("it has only a part of the field. Export rETheta and rEPhi, or a total gain.")


def _variations(lines: Lines, table: Table) -> tuple[dict[str, Any], dict[str, dict]]:
    """Return the swept variables and, for each variation that a wide table names, its traces."""
    sweeps: dict[str, Any] = {}
    traces: dict[str, dict] = {}
    for column, heading in enumerate(table.headings):
        if match := _HEADING.fullmatch(heading[:1000]):
            name, unit, variation = match.groups("")
            name = name.lower()
            if trace := _TRACE.fullmatch(name):
                found = unit, filled(lines, table, column)
                traces.setdefault(variation, {})[trace.groups("")] = found
            elif not variation and "(" not in name:
                factor = units.parse(f"1 {unit}", _AXES[name]) if name in _AXES else 1
                sweeps[name] = factor * filled(lines, table, column)
    if any("iwave" in name.lower() for name in (*sweeps, *traces)):
        raise ValueError(
            "this is the field scattered from an incident wave (IWaveTheta, IWavePhi), not an"
            " antenna pattern. Export the far field of a driven port."
        )
    return sweeps, traces


def read_report(lines: Lines) -> list[Pattern]:
    """Read a report: long, with a row for each sample, or wide, with a column for each cut."""
    table = read_table(lines, is_report_header, '"Theta [deg]", "re(rETheta) [V]", …')
    # Each row holds the frequency, or −1 if there is none, and then θ, φ, E_θ and E_φ.
    rows = []
    try:
        sweeps, variations = _variations(lines, table)
        for variation, traces in variations.items():
            values = {x.lower(): y for x, y in re.findall(r"(\w+)='([^']*)'", variation)}
            axes = {x: units.parse(y, _AXES[x]) for x, y in values.items() if x in _AXES} | sweeps
            for name in {"theta", "phi"} - axes.keys():
                raise ValueError(f"it has no {name.title()}. Sweep it in the report.")
            keys = np.broadcast_arrays(axes.get("freq", -1.0), axes["theta"], axes["phi"])
            field, stated = _field(traces, np.broadcast_to(axes["phi"], len(table.values)))
            rows.append(np.column_stack([*np.broadcast_arrays(*keys, field[:, 0])[:3], field]))
    except DesignError:
        raise
    except ValueError as error:
        raise lines.fault(table.header, str(error)) from None
    blocks = []
    found = np.concatenate(rows)
    found = found[np.argsort(found[:, 0].real, kind="stable")]
    for block in np.split(found, np.flatnonzero(np.diff(found[:, 0].real)) + 1):
        (frequency, *_), theta, phi = block[:, :3].real.T
        if len(np.unique(block[:, 1:3].real, axis=0)) < len(block):
            raise lines.fault(
                table.header,
                "directions repeat at one frequency, so this is not one pattern. Export one value"
                " of every other variable.",
            )
        samples.require_grid(lines, len(lines), theta, phi)
        stated["frequency"] = math.nan if frequency == -1 else frequency
        blocks.append(samples.from_table(lines, table.header, block[:, 1:], **stated))
    return samples.stacked(blocks)
