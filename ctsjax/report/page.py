"""Puts the report together as one page with nothing to fetch."""

import base64
import io
from collections.abc import Iterator
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from ctsjax.feed.geometry import place
from ctsjax.io import tables, writer
from ctsjax.layers.parts import has_sheets
from ctsjax.optimize.analysis import Analysis
from ctsjax.report import plots, wording

# Columns of the mid-band table: heading, figure, factor and decimals.
_MID_BAND = [
    ("Scan (deg)", "theta", 180 / np.pi, 1),
    ("Beamwidth (deg)", "beamwidth", 180 / np.pi, 2),
    ("H-plane SLL (dB)", "sll_db", 1, 1),
    ("E-plane SLL (dB)", "sll_e_db", 1, 1),
    ("Directivity (dBi)", "directivity_dbi", 1, 2),
    ("Aperture efficiency (%)", "aperture_efficiency", 100, 1),
    ("Insertion loss (dB)", "insertion_loss_db", 1, 3),
]


def _images(figures: Iterator[tuple[str, Figure]]) -> list[tuple[str, str]]:
    images = []
    for caption, figure in figures:
        data = io.BytesIO()
        figure.savefig(data, format="png", dpi=150, metadata={"Software": None})
        images.append((caption, base64.b64encode(data.getvalue()).decode()))
    return images


def _mid_band(analysis: Analysis) -> dict[str, list[str]]:
    _, figures, central = analysis.probe
    columns = {
        heading: [
            f"{round(factor * x, digits) + 0:.{digits}f}" for x in figures[name][:central].flat
        ]
        for heading, name, factor, digits in _MID_BAND
        if name in figures
    }
    if has_sheets(analysis.design.template.layers):
        ratios, shares = (
            figures[name][:central].ravel() for name in ("axial_ratio_db", "right_share")
        )
        columns["Axial ratio (dB)"] = [f"{ratio:.2f}" for ratio in ratios]
        columns["Hand"] = tables.handedness(ratios, shares).tolist()
    return columns


def _dimensions(value: Any, key: str = "") -> Iterator[tuple[str, str, str]]:
    """Each number of the parts: its key, its value, and its range if it is free."""
    if isinstance(value, dict) and "start" in value:
        number, *unit = str(value["start"]).split()
        yield key, " ".join([f"{float(number):.5g}", *unit]), f"{value['min']} to {value['max']}"
    elif isinstance(value, dict):
        for name, inner in value.items():
            yield from _dimensions(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for n, inner in enumerate(value):
            yield from _dimensions(inner, f"{key}[{n}]")
    elif value is not None:
        yield key, str(value), ""


def render(analysis: Analysis) -> str:
    """The text of report.html."""
    antenna, written = analysis.design.antenna, writer.tables(analysis.design)
    parts = {name: written.get(name) for name in ("slots", "feed", "layer", "pillbox")}
    height = None
    if antenna.feed is not None and antenna.slots is not None:
        height = 1e3 * place(antenna.feed, antenna.slots)[1].edges[-1]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ctsjax", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    mid_band = _mid_band(analysis)
    return environment.get_template("report.html.jinja").render(
        summary=tables.summary(analysis),
        band=[end / 1e9 for end in analysis.design.sweep.band],
        goals=wording.goal_rows(analysis),
        height=height,
        geometry=_images(plots.geometry(analysis)),
        responses=_images(plots.responses(analysis)),
        patterns=_images(plots.patterns(analysis)),
        middle=analysis.probe.points.frequency[0] / 1e9,
        headings=list(mid_band),
        mid_band=list(zip(*mid_band.values(), strict=True)),
        changes=analysis.changes,
        checked=analysis.probe.points.frequency.size,
        omissions=wording.omissions(antenna),
        dimensions=list(_dimensions(parts)),
    )
