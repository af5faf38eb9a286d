"""A far field as a table: an HFSS report, or a chamber's cuts.

It may be long, with a row for each sample, or wide, with a column for each cut or frequency.
"""

import math
from typing import Any

import numpy as np

from ctsjax import units
from ctsjax.farfield.pattern import Pattern
from ctsjax.farfield.sphere import from_components
from ctsjax.formats.delimited import Table, split_heading
from ctsjax.formats.lines import Lines
from ctsjax.formats.patterns import samples
from ctsjax.formats.patterns.headings import Trace, axis_of, trace_of

WANTED = "Theta [deg], Phi [deg], Gain [dBi]"
_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6, "nV": 1e-9, "pV": 1e-12, "fV": 1e-15}
_VOLTS |= {"kV": 1e3}
# What is added to a level in each unit: a dipole has 2.15 dBi, and fields are kept in volts.
_OFFSETS = {"dbd": 2.15, "dbuv": -120.0, "dbµv": -120.0, "dbmv": -60.0}
_GAINS = ("incident", "accepted", "radiated")
# The components that make up a whole field, and Ludwig's names for those that keep their phase.
_WHOLES = (("theta", "phi"), ("total",), ("rhcp", "lhcp"), ("l3x", "l3y"), ("co", "cross"))
_COMPLEX = {("theta", "phi"): ("theta", "phi"), ("l3x", "l3y"): ("x", "y")}
# The columns of one cut, by their quantity, component and part.
Traces = dict[tuple[str, str, str], tuple[int, Trace]]


def is_header(cells: list[str]) -> bool:
    """Say whether these cells name an angle, and something of a far field."""
    traces = list(filter(None, map(trace_of, cells)))
    assigned = [name for trace in traces for name, _ in trace.assigned]
    names = {*map(axis_of, cells), *map(axis_of, assigned)} - {None, "freq"}
    return bool(traces and (names or any("iwave" in cell.lower() for cell in cells)))


def _volts(table: Table, column: int, trace: Trace) -> float:
    unit = (trace.unit or "V").removesuffix("/m")
    if trace.quantity == "field" and unit not in _VOLTS:
        name = split_heading(table.headings[column])[0]
        raise table.ambiguous(column, f"is in {unit!r}, which is no voltage", f"{name} [V]")
    return _VOLTS.get(unit, 1.0)


def _amplitude(table: Table, column: int, trace: Trace) -> np.ndarray:
    """A column of sizes as amplitudes: volts, the root of a gain, or to no known scale."""
    unit = (trace.unit or "").lower().removesuffix("/m")
    values = table.numbers(column, in_decibels=trace.unit is None or unit.startswith("db"))
    is_power = trace.quantity in (*_GAINS, "power")
    # With no unit, a negative value shows that it is in decibels. So does nothing else.
    if unit.startswith("db") or (trace.unit is None and values.min() < 0):
        return samples.from_decibels(values + _OFFSETS.get(unit, 0.0))
    is_unknown = trace.unit is None and trace.quantity != "field"
    if is_unknown or values.min() < 0 or (trace.quantity in _GAINS and unit):
        name = "Gain" if trace.quantity in _GAINS else "Amplitude"
        decibels = f"{name} [{'dBi' if trace.quantity in _GAINS else 'dB'}]"
        raise table.ambiguous(column, "may be in decibels or linear", decibels, f"{name} linear")
    return np.sqrt(values) if is_power else values * _volts(table, column, trace)


def _complex_columns(traces: Traces, component: str) -> list[tuple[int, Trace]]:
    """The two columns that give a component of the field with its phase, if there are such."""
    for parts in (("re", "im"), ("size", "phase")):
        keys = [("field", component, part) for part in parts]
        if all(key in traces for key in keys):
            return [traces[key] for key in keys]
    return []


def _complex(table: Table, first: tuple[int, Trace], second: tuple[int, Trace]) -> np.ndarray:
    if first[1].part == "re":
        real, imaginary = (table.numbers(n) * _volts(table, n, x) for n, x in (first, second))
        return real + 1j * imaginary
    column, trace = second
    degrees = table.scaled(column, "phase", trace.unit or "", units.DEGREES)
    return samples.phasor(_amplitude(table, *first), degrees)


def _field(
    table: Table, traces: Traces, phi: np.ndarray
) -> tuple[np.ndarray, dict[str, Any]] | None:
    """Return (E_θ, E_φ) for each row, and what else the traces state of the pattern."""
    for pair, names in _COMPLEX.items():
        columns = [_complex_columns(traces, component) for component in pair]
        if all(columns):
            parts = {name: _complex(table, *x) for name, x in zip(names, columns, strict=True)}
            return from_components(np.radians(phi), **parts), {}
    quantities = (*_GAINS, "field", "power", "level")
    lone = [(name,) for name in ("co", "rhcp", "lhcp", "theta", "phi", "l3x", "l3y")]
    for wholes in (_WHOLES, lone):
        for quantity, components in ((q, c) for q in quantities for c in wholes):
            keys = [(quantity, component, "size") for component in components]
            if not all(key in traces for key in keys):
                continue
            sizes = [_amplitude(table, *traces[key]) for key in keys]
            stated: dict[str, Any] = {"has_phase": False}
            if components != _WHOLES[0]:
                sizes = [np.linalg.norm(sizes, axis=0), 0 * phi]
                known = "total" if wholes is _WHOLES else f'component "{components[0]}"'
                stated["warnings"] = (f"Only its {known} is known, which stands as E_θ.",)
            if quantity not in _GAINS:
                return np.column_stack(sizes), stated
            return samples.volts(np.column_stack(sizes)), stated | {
                "power": 1.0,
                "power_is": quantity,
            }
    return None


def _swept(table: Table) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return the frequency, θ and φ that the columns give, and what was assumed of them."""
    columns: dict[str, int] = {}
    for column, heading in enumerate(table.headings):
        if (axis := axis_of(heading)) is not None:
            columns.setdefault(axis, column)

    def read(axis: str) -> np.ndarray:
        kind = units.FREQUENCY if axis == "freq" else units.DEGREES
        return table.scaled(columns[axis], *split_heading(table.headings[columns[axis]]), kind)

    axes: dict[str, np.ndarray] = {
        axis: read(axis) for axis in ("freq", "theta", "phi") if axis in columns
    }
    if "altitude" in columns and "theta" not in axes:
        axes["theta"] = 90 - read("altitude")
    others = [axis for axis in ("angle", "azimuth", "elevation") if axis in columns]
    if "theta" in axes:
        return axes | (
            {"phi": read("azimuth")} if "azimuth" in others and "phi" not in axes else {}
        ), []
    angles = {axis: values for axis in others if (values := read(axis)).any()}
    if len(angles) > 1:
        column = columns.get("elevation", columns[others[0]])
        unit = split_heading(table.headings[column])[1] or "deg"
        doubt = "may count down from the z axis, as θ does, or up from the horizon"
        raise table.ambiguous(column, doubt, f"Theta [{unit}]", f"Altitude [{unit}]")
    notes = []
    for axis, values in angles.items():
        axes["theta"] = values
        notes.append(
            f"Its column {table.headings[columns[axis]]!r} is taken as θ, from the z axis."
        )
    return axes, notes


def _cuts(table: Table) -> dict[tuple, Traces]:
    """The traces by the variables that their headings assign, and by their labels."""
    cuts: dict[tuple, Traces] = {}
    for column, trace in enumerate(map(trace_of, table.headings)):
        if trace is not None:
            key = trace.quantity, trace.component, trace.part
            # HFSS numbers a trace that is added again, which matters only if it repeats a cut.
            is_copy = trace.label.startswith("_")
            label = "" if is_copy and key not in cuts.get((trace.assigned, ""), {}) else trace.label
            cuts.setdefault((trace.assigned, label), {}).setdefault(key, (column, trace))
    return cuts


def _assigned(table: Table, assigned: tuple) -> tuple[dict[str, float], str]:
    """The frequency and the angles that a heading assigns, and its other variables in words."""
    axes, others = {}, []
    for name, value in assigned:
        axis = axis_of(name)
        if axis not in ("freq", "theta", "phi"):
            others.append(f"{name}={value}")
            continue
        is_bare = axis != "freq" and value.strip()[-1:].isdigit()
        kind = units.FREQUENCY if axis == "freq" else units.DEGREES
        try:
            axes[axis] = units.parse(f"{value} deg" if is_bare else value, kind)
        except ValueError as error:
            raise table.fault(f"{name}: {error}") from None
    return axes, " ".join(others)


def read_table(lines: Lines) -> list[Pattern]:
    """Read a pattern for each set of columns that is not just another cut or frequency."""
    table = Table(lines, is_header, WANTED)
    if any("iwave" in heading.lower() for heading in table.headings):
        raise table.fault(
            "this is the field scattered from an incident wave (IWaveTheta, IWavePhi), not an"
            " antenna pattern. Export the far field of a driven port."
        )
    swept, notes = _swept(table)
    # Each row holds the frequency, or −1 if there is none, and then θ, φ, E_θ and E_φ.
    groups: dict[tuple, tuple[dict[str, Any], list[np.ndarray]]] = {}
    for (assigned, label), traces in _cuts(table).items():
        fixed, name = _assigned(table, assigned)
        axes = fixed | swept
        if "theta" not in axes:
            axes["theta"] = 90.0
            notes.append("It states no θ, so it is taken as the cut at θ = 90°.")
        if "phi" not in axes:
            axes["phi"] = 0.0
            notes.append("It states no φ, so it is taken as the cut at φ = 0.")
        where = axes.get("freq", -1.0), axes["theta"], axes["phi"]
        keys = np.column_stack([np.broadcast_to(x, len(table)) for x in where])
        if (found := _field(table, traces, keys[:, 2])) is not None:
            field, stated = found
            stated["name"] = f"{name} {label}".strip()
            rows = groups.setdefault(tuple(stated.items()), (stated, []))[1]
            rows.append(np.column_stack([keys, field]))
    if not groups:
        raise table.fault(
            "it has only a part of the field. Export rETheta and rEPhi, or a gain or a level."
        )
    blocks = []
    for stated, parts in groups.values():
        for part in parts:
            table.refuse_repeats(part[:, :3].real, part[:, 3:], "direction")
        said = (*stated.get("warnings", ()), *dict.fromkeys(notes), *table.warnings)
        blocks += _by_frequency(table, np.concatenate(parts), stated | {"warnings": said})
    return samples.stacked(blocks)


def _by_frequency(table: Table, rows: np.ndarray, stated: dict[str, Any]) -> list[Pattern]:
    lines = table.lines
    rows = rows[np.argsort(rows[:, 0].real, kind="stable")]
    blocks = []
    for block in np.split(rows, np.flatnonzero(np.diff(rows[:, 0].real)) + 1):
        (frequency, *_), theta, phi = block[:, :3].real.T
        if len(np.unique(block[:, 1:3].real, axis=0)) < len(np.unique(block[:, 1:], axis=0)):
            raise table.fault("two columns give the same cut with other values. Keep one of them.")
        holes = samples.hole_warnings(lines, theta, phi)
        hertz = math.nan if frequency == -1 else frequency
        pattern = samples.from_table(lines, table.header, block[:, 1:], frequency=hertz, **stated)
        blocks.append(pattern.warned(*holes))
    return blocks
