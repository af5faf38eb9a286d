"""Says what a Touchstone or far-field file holds."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctsjax.farfield import sphere
from ctsjax.farfield.pattern import Pattern
from ctsjax.formats.csv_files import records
from ctsjax.formats.lines import Lines
from ctsjax.formats.network import Network
from ctsjax.formats.networks import is_network, network_in
from ctsjax.formats.patterns.reader import format_of, patterns_in
from ctsjax.jobs.report import Report, job
from ctsjax.report.document import Document, Figures, Paragraph, Table

_MOST_ROWS = 20
_MOST_CURVES = 6
# Measured data may pass one, or differ from its transpose, by this much.
_NOISE = 0.02


def _of_network(name: str, network: Network) -> Report:
    """Report on a network. It is judged passive and reciprocal only if its ports carry power."""
    data = network.data
    traits: dict[str, bool] = {}
    if np.all(data.z0.real > 0) and network.has_phase:
        s = network.referred_to(data.z0.real).data.s
        traits["passive"] = bool(np.linalg.norm(s, 2, axis=(1, 2)).max() <= 1 + _NOISE)
        traits["reciprocal"] = bool(np.abs(s - s.swapaxes(1, 2)).max() <= _NOISE)
    s11 = np.abs(data.s[:, 0, 0])
    least_db = 20 * math.log10(s11.min() + 1e-15)
    best_frequency = float(data.f[s11.argmin()])
    summary = {
        "kind": "network",
        "ports": data.nports,
        "frequencies_hz": data.f.tolist(),
        "reference_ohm": np.column_stack([data.z0[0].real, data.z0[0].imag]).tolist(),
        "passive": traits.get("passive"),
        "reciprocal": traits.get("reciprocal"),
        "least_s11_db": least_db,
        "least_s11_frequency_hz": best_frequency,
    }
    ports = "ports" if data.nports > 1 else "port"
    verdicts = "".join(f"; {x}" if holds else f"; not {x}" for x, holds in traits.items())
    said = Paragraph(
        f"A network of {data.nports} {ports}, at {data.f.size:,} frequencies in {network.band}"
        f"{verdicts}. S11 is least at {best_frequency / 1e9:.6g} GHz: {least_db:.2f} dB."
    )

    def document() -> Document:
        from ctsjax.report.axes import curves  # noqa: PLC0415

        levels = 20 * np.log10(np.abs(data.s[:, :_MOST_CURVES, 0].T) + 1e-15)
        lines = {f"S{n}1": level for n, level in enumerate(levels, 1)}
        figure = curves(data.f / 1e9, lines, "Frequency (GHz)", "dB", -80)
        content: list[Any] = [said, Figures([("From port 1", figure)])]
        return Document("A file of S-parameters.", {"Content": content})

    warnings = list(network.warnings)
    if np.ptp(data.z0, axis=0).any():
        warnings.append("Its reference changes with the frequency. That of the first is given.")
    return Report(
        name,
        summary,
        warnings=warnings,
        data={"network": data},
        headline=[said],
        document=document,
        files=dict,
    )


def peak_columns(pattern: Pattern) -> dict[str, Any]:
    """Return the figures at the strongest sample, as columns with an entry for each frequency."""
    flat = np.nan_to_num(pattern.intensity).reshape(len(pattern.field), -1)
    row, column = np.divmod(flat.argmax(axis=1), pattern.phi.size)
    field = np.nan_to_num(pattern.field[np.arange(row.size), row, column])
    right, left = (np.abs(sphere.component_of(field, x, 0 * row)) for x in ("right", "left"))
    ratio = 20 * np.log10(((right + left + 1e-300) / (np.abs(right - left) + 1e-300)).clip(1, 1e5))
    hand = np.where(ratio > 40, "linear", np.where(right > left, "right", "left"))
    return {
        "frequencies_hz": pattern.frequency,
        "directivity_dbi": pattern.directivity_dbi,
        "peak_dbi": pattern.peak_dbi(pattern.power),
        "peak_volts": np.sqrt(flat.max(axis=1)),
        "peak_theta_deg": np.degrees(pattern.theta[row]).round(9),
        "peak_phi_deg": np.degrees(pattern.phi[column]).round(9),
        "axial_ratio_db": ratio if pattern.has_phase else np.nan * ratio,
        "handedness": hand if pattern.has_phase else np.full(row.size, None),
        "radiated_power_w": pattern.radiated_power,
        "power_w": pattern.power,
        "power_is": np.full(row.size, pattern.power_is),
    }


def _coverage(pattern: Pattern) -> list[str]:
    """Return a warning for each way in which the grid may spoil the directivity."""
    low, high = np.degrees(pattern.theta[[0, -1]])
    if np.isnan(pattern.radiated_power).any():
        return [
            "Its samples cover too little of the sphere to integrate, so it has no directivity."
        ]
    step = math.degrees(np.diff(pattern.theta).max())
    found = []
    if max(low, 180 - high) > 1.01 * step:
        found.append(
            f"It covers θ from {low:g}° to {high:g}°. Its directivity holds only if nothing"
            " radiates beyond."
        )
    share = pattern.radiated_power[0] / pattern.power[0]
    turn = math.degrees(np.diff(pattern.phi).max())
    coarse = [f"{step:g}° in θ"] * (step > 5.1) + [f"{turn:g}° in φ"] * (turn > 15.1)
    if coarse:
        found.append(
            f"Its grid is coarse, with steps of {' and '.join(coarse)}, so the integral that gives"
            " its directivity may be off."
            + (f" It comes to {share:.0%} of the power stated." if share > 0 else "")
        )
    elif np.nanmax(pattern.directivity_dbi, initial=0) > 10 * math.log10(3e4 / (3 * step) ** 2):
        found.append(
            f"Its beam is too narrow for steps of {step:g}°, so its directivity may be off."
        )
    return found


def peak_table(columns: dict[str, Any]) -> Table:
    """Return the first rows of `peak_columns` as a table for a report."""
    headings = {
        "Directivity (dBi)": "directivity_dbi",
        "Gain (dBi)": "peak_dbi",
        "θ (deg)": "peak_theta_deg",
        "φ (deg)": "peak_phi_deg",
        "Hand": "handedness",
    }
    shown = {"GHz": columns["frequencies_hz"] / 1e9} | {k: columns[x] for k, x in headings.items()}
    return Table.of({name: values[:_MOST_ROWS] for name, values in shown.items()}, 5)


def _of_patterns(name: str, kind: str | None, patterns: list[Pattern]) -> Report:
    each = list(map(peak_columns, patterns))
    columns = {key: np.concatenate([x[key] for x in each]) for key in each[0]}
    first = patterns[0]
    rows = records(columns)
    summary: dict[str, Any] = {"kind": "far field", "format": kind}
    summary |= {key: [row[key] for row in rows] for key in columns}
    summary["patterns"] = [
        {
            "name": x.name,
            "frequencies": len(x.field),
            "theta_samples": x.theta.size,
            "phi_samples": x.phi.size,
            "origin_m": None if x.origin is None else x.origin.tolist(),
            "has_phase": x.has_phase,
        }
        for x in patterns
    ]
    warnings = dict.fromkeys(text for x in patterns for text in (*x.warnings, *_coverage(x)))
    grid = f"{first.theta.size} θ by {first.phi.size} φ"
    said = Paragraph(f"A far field ({kind}) on {grid}. At its peak:")
    headline: list[Any] = [said, peak_table(columns)]

    def document() -> Document:
        from ctsjax.report.patterns import overview  # noqa: PLC0415

        return Document("A far-field file.", {"Content": [*headline, Figures(overview(first))]})

    return Report(
        name,
        summary,
        warnings=list(warnings),
        data={"patterns": patterns},
        headline=headline,
        document=document,
        files=dict,
    )


@job
def inspect(
    path: str | os.PathLike[str],
    *,
    frequency: ArrayLike | None = None,
    power: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> Report:
    """Say what S-parameters or far field a file holds. The other arguments are `read_pattern`'s.

    The result's `data` has "network", a scikit-rf network, or "patterns".
    """
    lines = Lines(path, columns)
    name = Path(path).name
    if is_network(lines):
        return _of_network(name, network_in(lines))
    return _of_patterns(name, format_of(lines), patterns_in(lines, frequency, power))
