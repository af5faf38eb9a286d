"""The result tables, at the points that the sweep lists."""

import csv
import dataclasses
import io
import math
from importlib import metadata
from typing import Any

import jax
import numpy as np

from ctsjax.optimize.analysis import Analysis
from ctsjax.optimize.sweep import listed, nearest

Columns = dict[str, np.ndarray]

_OPTIONAL = ("axial_ratio_db", "insertion_loss_db", "aperture_efficiency", "sll_e_db")


def _as_listed(analysis: Analysis) -> Columns:
    """Every figure, with a row per beam or direction and a column per frequency."""
    grid, sweep = analysis.survey.grid, analysis.design.sweep
    frequency = listed(sweep.frequency)
    if grid.beams:
        rows, phi = np.arange(grid.beams), np.array([math.pi / 2])
    else:
        phi, theta = (
            x.ravel() for x in np.meshgrid(listed(sweep.phi), listed(sweep.theta), indexing="ij")
        )
        rows = nearest(grid.phi, phi) * grid.theta.size + nearest(grid.theta, theta)
    cells = np.ix_(rows, nearest(grid.frequency, frequency))
    figures = {name: values[cells] for name, values in analysis.survey.figures.items()}
    axes = np.broadcast_arrays(frequency, phi[:, None], rows[:, None])
    return figures | dict(zip(("frequency", "phi", "beam"), axes, strict=True))


def handedness(axial_ratio_db: np.ndarray, right_share: np.ndarray) -> np.ndarray:
    """As a word: right, left or linear."""
    return np.where(axial_ratio_db > 99, "linear", np.where(right_share > 0.5, "right", "left"))


def response_columns(analysis: Analysis) -> Columns:
    """Of response.csv; none for a pillbox alone."""
    figures = _as_listed(analysis)
    if "s11" not in figures:
        return {}
    columns = {
        "frequency_hz": figures["frequency"],
        "theta_deg": np.degrees(figures["theta"]).round(10),
        "phi_deg": np.degrees(figures["phi"]),
        "s11_re": figures["s11"].real,
        "s11_im": figures["s11"].imag,
    }
    columns |= {name: figures[name] for name in _OPTIONAL if name in figures}
    if "right_share" in figures:
        columns["handedness"] = handedness(figures["axial_ratio_db"], figures["right_share"])
    return columns | ({"beam": figures["beam"]} if analysis.survey.grid.beams else {})


def beam_columns(analysis: Analysis) -> Columns:
    """Of beams.csv; none without a pillbox."""
    if not analysis.survey.grid.beams:
        return {}
    figures = _as_listed(analysis)
    return {
        "frequency_hz": figures["frequency"],
        "beam": figures["beam"],
        "angle_deg": np.degrees(figures["beam_angle"]).round(10),
        "hpbw_deg": np.degrees(figures["beamwidth"]),
        "sll_db": figures["sll_db"],
        "directivity_dbi": figures.get("directivity_dbi", np.full(figures["beam"].shape, "")),
    }


def to_csv(columns: Columns) -> str:
    """Numbers get twelve digits."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in zip(*(column.ravel().tolist() for column in columns.values()), strict=True):
        writer.writerow(cell if isinstance(cell, str) else f"{cell + 0:.12g}" for cell in row)
    return text.getvalue()


def touchstone_files(columns: Columns) -> dict[str, str]:
    """S11 for each beam or direction, by file name."""
    import skrf  # noqa: PLC0415

    files = {}
    for row in range(len(columns["frequency_hz"])):
        frequency, order = np.unique(columns["frequency_hz"][row], return_index=True)
        s11 = (columns["s11_re"] + 1j * columns["s11_im"])[row, order]
        theta, phi = (round(columns[name][row, 0], 6) + 0 for name in ("theta_deg", "phi_deg"))
        name = f"beam{row}" if "beam" in columns else f"theta{theta:.9g}_phi{phi:.9g}"
        network = skrf.Network(
            frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s11, name=name
        )
        network.comments = " S11 is referred to the input's own wave impedance; 50 ohms is nominal."
        files[f"s11_{name}.s1p"] = str(
            network.write_touchstone(return_string=True, skrf_comment=False)
        )
    return files


def summary(analysis: Analysis) -> dict[str, Any]:
    """The content of summary.json."""
    device = jax.devices()[0]
    return {
        "name": analysis.design.name,
        "met": all(outcome.met for outcome in analysis.outcomes),
        "goals": [dataclasses.asdict(outcome) for outcome in analysis.outcomes],
        "warnings": list(analysis.warnings),
        "convergence": [change._asdict() for change in analysis.changes],
        "accuracy": "fine" if analysis.fine else "normal",
        "frequencies": analysis.survey.grid.frequency.size,
        "seconds": analysis.seconds,
        "versions": {
            name: metadata.version(name) for name in ("ctsjax", "jax", "equinox", "optax", "numpy")
        },
        "seed": analysis.design.settings.seed,
        "device": device.platform if device.platform == "cpu" else device.device_kind,
    }
