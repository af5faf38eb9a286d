"""Figures of the full-wave check."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.verification import Answer
from ctsjax.report.axes import new_axes
from ctsjax.report.plots import curve

_MOST_TRIANGLES = 60_000


def both_answers(analysis: Analysis, columns: dict[str, Any]) -> Figure:
    """The model's S11, with the finite elements' on it."""
    figure = curve(analysis, "s11", goals=False)
    axes = figure.axes[0]
    x = columns["theta_deg"] if axes.get_xlabel().startswith("θ") else columns["frequency_hz"] / 1e9
    magnitude = np.hypot(columns["fem_s11_re"], columns["fem_s11_im"])
    axes.plot(x, 20 * np.log10(magnitude + 1e-15), "ko", markersize=4)
    return figure


def field_map(answer: Answer) -> Figure:
    """A map of the field's real part, up to the absorber."""
    solver = answer.solver
    splits = int(np.clip(np.log(_MOST_TRIANGLES / solver.mesh.nelements) // np.log(4), 0, 3))
    mesh, values = solver.basis.refinterp(answer.solution.field.real, nrefs=splits)
    figure, axes = new_axes("x (mm)", "z (mm)", (10.5, 6))
    top = np.percentile(np.abs(values), 99)
    for side in (1, -1) if solver.scene.even else (1,):
        x, z = 1e3 * side * mesh.p[0], 1e3 * mesh.p[1]
        triangles = Triangulation(x, z, mesh.t.T)
        shaded = axes.tripcolor(
            triangles, values, shading="gouraud", cmap="RdBu_r", vmin=-top, vmax=top
        )
    axes.set(facecolor="#7d8590", aspect="equal")
    if solver.scene.slabs is not None and solver.scene.period is None:
        side, roof = 1e3 * np.array(solver.clear)
        axes.set(xlim=(-side, side), ylim=(z.min(), roof))
    figure.colorbar(shaded, ax=axes, shrink=0.7, pad=0.02)
    return figure
