"""Figures of the full-wave check."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.comparison import Pair
from ctsjax.fullwave.pictures import FieldPicture
from ctsjax.report.axes import finish, new_axes
from ctsjax.report.plots import curve

_LOWEST_LEVEL = -50.0


def both_answers(analysis: Analysis, columns: dict[str, Any]) -> Figure:
    """The model's S11, with the finite elements' on it."""
    figure = curve(analysis, "s11", goals=False)
    axes = figure.axes[0]
    x = columns["theta_deg"] if axes.get_xlabel().startswith("θ") else columns["frequency_hz"] / 1e9
    magnitude = np.hypot(columns["fem_s11_re"], columns["fem_s11_im"])
    axes.plot(x, 20 * np.log10(magnitude + 1e-15), "ko", markersize=4)
    return figure


def both_patterns(pair: Pair, cut: str) -> Figure:
    """The two solvers' "h_plane" or "e_plane" at one point, each over its own peak."""
    figure, axes = new_axes("Angle (deg)", "Level (dB)")
    for label, figures, style in (("model", pair.model, "-"), ("finite elements", pair.fem, "k--")):
        sine, power = figures[cut]
        visible = np.abs(sine) < 1
        level = 10 * np.log10(power[visible] / power.max() + 1e-12)
        axes.plot(np.degrees(np.arcsin(sine[visible])), level, style, linewidth=1.1, label=label)
    axes.set(xlim=(-90, 90), ylim=(_LOWEST_LEVEL, 2))
    finish(axes)
    return figure


def field_map(picture: FieldPicture) -> Figure:
    """A map of the field's real part, up to the absorber."""
    figure, axes = new_axes("x (mm)", "z (mm)", (10.5, 6))
    top = np.percentile(np.abs(picture.values), 99)
    triangles = Triangulation(1e3 * picture.x, 1e3 * picture.z, picture.triangles)
    shaded = axes.tripcolor(
        triangles, picture.values, shading="gouraud", cmap="RdBu_r", vmin=-top, vmax=top
    )
    axes.set(facecolor="#7d8590", aspect="equal")
    if picture.clear is not None:
        side, roof = 1e3 * np.array(picture.clear)
        axes.set(xlim=(-side, side), ylim=(1e3 * picture.z.min(), roof))
    figure.colorbar(shaded, ax=axes, shrink=0.7, pad=0.02)
    return figure
