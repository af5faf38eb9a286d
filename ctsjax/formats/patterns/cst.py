"""CST: .ffs files, and the ASCII export."""

import re
from typing import Any

import numpy as np

from ctsjax.farfield.pattern import FedPattern, Pattern
from ctsjax.farfield.sphere import from_components
from ctsjax.formats.lines import Lines
from ctsjax.formats.patterns import samples

_COLUMN = re.compile(r"([^][]{1,40})\[([^][]{0,20})\]")
_POWERS = {"dir.": "radiated", "dir": "radiated", "gain": "accepted", "grlz": "incident"}
_COMPONENTS = {"theta": "theta", "phi": "phi", "left": "left", "right": "right"}
_COMPONENTS |= {"horiz": "x", "verti": "y", "cross": "x", "copol": "y"}
# A header's radiated power may differ from the integral by this share without remark.
_SLACK = 0.05


def _power(stimulated: float, accepted: float) -> tuple[float, str]:
    """Return the power that the gain is taken against, and which it is. CST's unknown is −1."""
    if stimulated > 0:
        return stimulated, "incident"
    return accepted, "accepted" if accepted > 0 else "unstated"


def read_ffs(lines: Lines) -> list[Pattern]:
    """Read a .ffs file of version 3. Its Position is taken as the phase origin."""
    data = [n for n, line in enumerate(lines.text) if not line.startswith("//")]
    # Indices beyond the end let `Lines` report a file that is cut short.
    data += range(len(lines), len(lines) + 8)
    if (version := lines.row(data[0], 1, "the version")[0]) != 3:
        raise lines.fault(data[0], f"this is version {version:g}. Export version 3.0.")
    if data[1] < len(lines) and lines.text[data[1]].lower() != "farfield":
        raise lines.fault(data[1], 'the data type is not "Farfield". Export a far-field source.')
    what = "the number of frequencies"
    count = lines.count(data[2], lines.row(data[2], 1, what)[0], what)
    origin, z, x = lines.rows(data[3:6], 3, "the position and the axes")
    frame_warnings = samples.turned_frame(z, x, [[0, 0, 1], [1, 0, 0]])
    stated: dict[str, Any] = {"origin": origin, "warnings": frame_warnings}
    at = 6 + 4 * count
    levels = lines.rows(data[6:at], 1, "the powers and frequencies")
    blocks = []
    for radiated, accepted, stimulated, frequency in levels.reshape(-1, 4):
        counts = lines.row(data[at], 2, "the counts of φ and θ")
        phis, thetas = (lines.count(data[at], value, "a count") for value in counts)
        rows = data[at + 1 : at + 1 + phis * thetas]
        table = lines.rows(rows, 6, "the field's samples")
        phi, theta = table[:, :2].T
        samples.require_grid(lines, rows[-1], theta, phi)
        field = samples.pairs(table[:, 2:])
        power, stated["power_is"] = _power(stimulated, accepted)
        block = samples.from_samples(lines, data[at], theta, phi, field, frequency, power, **stated)
        if stimulated > 0:
            share = accepted / stimulated if accepted > 0 else np.nan
            block = FedPattern(**vars(block), accepted_share=np.array([share]))
        if radiated > 0 and abs(off := block.radiated_power[0] / radiated - 1) > _SLACK:
            block = block.warned(
                f"At {frequency / 1e9:.6g} GHz its samples integrate to {off:+.0%} of the"
                f" {radiated:.4g} W that its header says is radiated."
            )
        blocks.append(block)
        at += 1 + len(rows)
    lines.finish(data[at])
    return samples.stacked(blocks)


def ascii_header(lines: Lines) -> int | None:
    """Return the index of the line that names the columns of an ASCII export, if there is one."""
    named = (re.search(r"\[deg\.?\].*Abs\(", line[:400]) for line in lines.text[:50])
    return next((n for n, match in enumerate(named) if match), None)


def _spherical(parts: dict[str, Any], theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Return E_θ and E_φ, of shape (samples, 2), from two components of any kind.

    Circular components may be built on θ and φ, or on Ludwig's vectors. The pole tells which.
    """
    pole = theta == 0
    angle = np.radians(phi)
    if "left" in parts and pole.any():
        right, left = parts["right"][pole], parts["left"][pole]
        turn = np.exp(1j * angle[pole])
        if np.std(right * turn) + np.std(left / turn) < np.std(right) + np.std(left):
            angle = 0 * angle
    return from_components(angle, **parts)


def read_ascii(lines: Lines) -> list[Pattern]:
    """Read an ASCII export, which states neither its frequency nor its phase origin."""
    header = ascii_header(lines) or 0
    columns = [
        (re.sub(r"\s|abs\(|\)", "", name.lower()), unit.strip().lower())
        for name, unit in _COLUMN.findall(lines.text[header][:1000])
    ]
    names = [name for name, _ in columns]
    if len(names) < 7 or set(names[:2]) != {"theta", "phi"}:
        raise lines.fault(
            header, "expected θ, φ, a total and two components. Export the 3D plot in θ and φ."
        )
    quantity = names[2]
    parts = [_COMPONENTS.get(names[n][:5], "") for n in (3, 5)]
    if quantity not in (*_POWERS, "e", "v"):
        raise lines.fault(header, f"it holds {quantity!r}. Export the E-field, or a gain.")
    if set(parts) not in ({"theta", "phi"}, {"x", "y"}, {"left", "right"}):
        raise lines.fault(header, "its components are unknown. Export those of θ and φ.")
    first = header + 1
    if first < len(lines) and lines.text[first].startswith("---"):
        first += 1
    table = lines.rows(range(first, len(lines)), len(names), "the field's samples")
    theta, phi = table[:, [names.index("theta"), names.index("phi")]].T
    if len(np.unique(table[:, :2], axis=0)) < len(np.unique(table, axis=0)):
        raise lines.fault(header, "directions repeat with other values. Export one far field.")
    warnings = samples.hole_warnings(lines, theta, phi)

    def component(column: int) -> np.ndarray:
        size = table[:, column]
        _, unit = columns[column]
        if unit.startswith("db"):
            size = samples.from_decibels(size)
        elif size.min() < 0:
            problem = f"{names[column]!r} is negative, though its unit is not in decibels"
            raise lines.fault(header, f"{problem}. Correct that unit.")
        elif quantity in _POWERS:
            size = np.sqrt(size)
        size = size * {"m": 1e-3, "u": 1e-6}.get(unit.removeprefix("db").strip("(")[:1], 1)
        phase = table[:, column + 1]
        return samples.phasor(size, np.degrees(phase) if "rad" in columns[column + 1][1] else phase)

    field = _spherical(dict(zip(parts, map(component, (3, 5)), strict=True)), theta, phi)
    stated: dict[str, Any] = {}
    if quantity in _POWERS:
        field = samples.volts(field)
        stated = {"power": 1.0, "power_is": _POWERS[quantity]}
    if "copol" in (names[3][:5], names[5][:5]):
        warnings.append("Its co-polar component is taken to lie along y, as by default.")
    return [samples.from_samples(lines, first, theta, phi, field, **stated).warned(*warnings)]
