"""What the jobs on a coupled array have in common."""

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ctsjax.arrays.embedded import EmbeddedArray, gain_dbi
from ctsjax.errors import DesignError
from ctsjax.farfield import sphere
from ctsjax.formats.csv_files import records, to_csv
from ctsjax.formats.patterns.writer import pattern_files
from ctsjax.formats.replacing import Content
from ctsjax.jobs.report import Report
from ctsjax.report.document import Document, Figures, Paragraph, Table

Direction = tuple[float, float]
LABELS = {
    "realised_gain_dbi": "Realised gain (dBi)",
    "directivity_dbi": "Directivity (dBi)",
    "sll_db": "SLL (dB)",
    "axial_ratio_db": "Axial ratio (dB)",
    "worst_reflection_db": "Worst reflection (dB)",
    "null_depth_db": "Worst null (dB)",
    "shape_error": "Shape error",
}
_MOST_ON_TERMINAL = 16
# Errors of 5% in the weights put this share of each one's power elsewhere.
_SCATTER = 0.05**2


def checked(direction: Direction, polarization: str | None = None) -> Direction:
    """Check a beam, and fold a negative θ over to the other side of the z axis."""
    if not max(map(abs, direction)) <= 2 * math.pi + 1e-9:
        raise DesignError("--theta: an angle is beyond a whole turn. Check its unit.")
    if polarization not in (None, *sphere.Component.__args__):  # type: ignore[attr-defined]
        raise DesignError("--polarization: give theta, phi, x, y, right or left.")
    theta, phi, _ = sphere.folded(*direction)
    return float(theta), float(phi)


def beam_figures(
    array: EmbeddedArray, waves: np.ndarray, direction: Direction, power: float | None = None
) -> dict[str, Any]:
    """Return the figures that way, both polarisations counted. `power` is the generators'."""
    field = array.toward(*direction) @ waves
    radiated = array.radiated(waves)
    right, left = (abs(sphere.component_of(field, x, 0.0)) + 1e-300 for x in ("right", "left"))
    ratio = -20 * math.log10(max(abs(right - left) / (right + left), 1e-5))
    sense = "right" if right > left else "left"
    return {
        "realised_gain_dbi": float(gain_dbi(field, power or np.sum(np.abs(waves) ** 2))),
        "directivity_dbi": float(gain_dbi(field, radiated)) if radiated > 0 else None,
        "axial_ratio_db": ratio,
        "handedness": "linear" if ratio > 40 else sense,
    }


def superdirective(array: EmbeddedArray, waves: np.ndarray) -> list[str]:
    """Return a warning if small errors in the weights would radiate a good part of the power."""
    stray = _SCATTER * np.abs(waves) ** 2 @ np.diag(array.overlaps).real / array.radiated(waves)
    if not stray > 0.1:
        return []
    return [
        "The weights are superdirective: errors of 5% in them cost"
        f" {10 * math.log10(1 + stray):.1f} dB of directivity, and most of the power is reflected"
        " or lost."
    ]


def polar(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """Return complex values as two columns, of magnitudes and of phases."""
    return {f"{name}_magnitude": np.abs(values), f"{name}_phase_deg": np.angle(values, deg=True)}


def array_report(
    name: str,
    array: EmbeddedArray,
    direction: Direction,
    stages: Mapping[str, tuple[np.ndarray, dict[str, Any]]],
    columns: dict[str, Any],
    shown: Mapping[str, str],
    *,
    power: float | None = None,
    extra: Mapping[str, Any] | None = None,
    warnings: Iterable[str] = (),
    failures: Iterable[str] = (),
    notes: Iterable[str] = (),
) -> Report:
    """Report on `stages`, which each have their waves and their figures. The last is the result.

    `columns` are those of elements.csv, and `shown` gives headings to those that are displayed.
    """
    stage_waves = {stage: waves for stage, (waves, _) in stages.items()}
    stage_figures = {stage: figures for stage, (_, figures) in stages.items()}
    waves, figures = list(stages.values())[-1]
    compared: dict[str, Any] = {"": list(stages)}
    for key, label in LABELS.items():
        if figures.get(key) is not None:
            compared[label] = [each.get(key) for each in stage_figures.values()]
    columns = {"port": np.arange(array.ports) + 1} | columns
    displayed = {heading: columns[key] for heading, key in shown.items() if key in columns}
    ports = Table.of({"Port": columns["port"]} | displayed)
    theta_deg, phi_deg = map(math.degrees, direction)
    summary = {"frequency_hz": array.frequency, "theta_deg": theta_deg, "phi_deg": phi_deg}
    results = {**figures, **(extra or {}), "stages": stage_figures, "elements": records(columns)}
    said: list[Table | Paragraph] = [Table.of(compared), *map(Paragraph, notes)]
    pattern = array.pattern(waves, power)

    def document() -> Document:
        from ctsjax.report import patterns  # noqa: PLC0415

        fields = {key: functools.partial(array.fields, waves=x) for key, x in stage_waves.items()}
        powers = [power or float(np.sum(np.abs(x) ** 2)) for x in stage_waves.values()]
        label = LABELS["realised_gain_dbi"]
        plots = list(patterns.cuts(fields, powers, *direction, label))
        plots += patterns.sky(pattern, powers[-1], label)
        drives = Figures(patterns.weights(stage_waves))
        where = f"θ = {theta_deg:.4g}°, φ = {phi_deg:.4g}°"
        return Document(
            f"{array.ports} ports at {array.frequency / 1e9:.6g} GHz.",
            {f"Toward {where}": [*said, Figures(plots)], "Incident waves": [drives, ports]},
        )

    def files() -> dict[str, Content]:
        try:
            return {"elements.csv": to_csv(columns)} | pattern_files(pattern, "pattern.ffd")
        except DesignError:
            return {"elements.csv": to_csv(columns)}

    return Report(
        name,
        summary | results,
        warnings=[*array.warnings, *warnings],
        failures=list(failures),
        data={"elements": columns, "waves": waves, "pattern": pattern},
        headline=[*said, ports] if array.ports <= _MOST_ON_TERMINAL else said,
        document=document,
        files=files,
    )
