"""Drawings of printed sheets: each pattern, and its equivalent inductance and capacitance."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ctsjax.antenna.copper import with_copper_solved
from ctsjax.antenna.parts import Antenna
from ctsjax.layers.printed import printed_sheets
from ctsjax.layers.solved import local_admittances
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT
from ctsjax.report.axes import curves
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.spec.problem import Problem

_COPPER = "#c2571a"
_FREQUENCIES = 9


def patterns(antenna: Antenna) -> Figure:
    """Each printed sheet in the cell's own axes, with one cell outlined."""
    cell: Any = antenna.printed.cell  # type: ignore[union-attr]
    sheets = printed_sheets(antenna.layers)
    figure = Figure((10.5, 3.8))
    margins = {"left": 0.07, "right": 0.99, "bottom": 0.14}
    row = figure.subplots(1, len(sheets), squeeze=False, sharey=True, gridspec_kw=margins)[0]
    period = 1e3 * np.array([cell.x, cell.y], float)
    half = 0.75 * period.max()
    repeats = [range(-n, n + 1) for n in np.ceil(half / period).astype(int) + 1]
    for axes, (number, sheet) in zip(row, sheets.items(), strict=True):
        boxes = 1e3 * np.array(sheet.rectangles(cell))
        for (x0, x1, y0, y1), *steps in itertools.product(boxes, *repeats):
            corner = tuple(np.array([x0, y0]) + period * steps)
            axes.add_patch(Rectangle(corner, x1 - x0, y1 - y0, color=_COPPER, linewidth=0.2))
        axes.add_patch(Rectangle(tuple(-period / 2), *period, fill=False, linestyle="--"))
        axes.set(xlim=(-half, half), ylim=(-half, half), aspect="equal")
        axes.set(title=f"layer[{number}]", xlabel="The cell's x (mm)")
    row[0].set_ylabel("The cell's y (mm)")
    return figure


def equivalents(problem: Problem) -> Iterator[tuple[str, Figure]]:
    """The caption and the figure of the sheets' L or C along each of the cell's axes.

    They are those of the ideal sheets that would act alike in this stack, at normal incidence.
    """
    printed = dataclasses.replace(problem.antenna.printed, rotation=0.0)  # type: ignore[type-var]
    stack = jax.tree.map(np.float64, Antenna(layers=problem.antenna.layers, printed=printed))
    accuracy = dataclasses.replace(problem.accuracy(fine=False), cell_nodes=None)

    def solve(stack: Antenna, k0: Any) -> Any:
        layers = with_copper_solved(stack, k0, 0 * k0, 0 * k0, accuracy).layers
        return local_admittances(layers, k0, 0 * k0, 0 * k0)

    frequency = np.unique(np.linspace(*problem.sweep.band, _FREQUENCIES))
    omega = 2 * np.pi * frequency
    arguments = stack, omega / SPEED_OF_LIGHT
    key = "equivalent sheets", jax.tree.structure(stack), accuracy
    admittances = Program(solve, key, arguments, Monitor(None), "the sheets", True)(*arguments)
    names = [f"layer[{n}]" for n in printed_sheets(stack.layers)]
    for n, axis in enumerate("xy"):
        susceptance = admittances[:, n, n].imag / FREE_SPACE_IMPEDANCE
        kinds = {
            ("inductance", "nH"): (susceptance < 0, -1e9 / (omega * susceptance)),
            ("capacitance", "fF"): (susceptance > 0, 1e15 * susceptance / omega),
        }
        for (kind, unit), (holds, values) in kinds.items():
            shown = zip(names, np.where(holds, values, np.nan), strict=True)
            if lines := {name: line for name, line in shown if np.isfinite(line).any()}:
                label = f"{kind.title()} ({unit})"
                figure = curves(frequency / 1e9, lines, "Frequency (GHz)", label, marker="o")
                yield f"Equivalent {kind} along the cell's {axis}, at normal incidence", figure
