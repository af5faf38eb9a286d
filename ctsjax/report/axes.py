"""The look of every figure. None goes through pyplot, so a notebook's state is left alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

METAL = "#7d8590"
# Every plotted quantity is in a unit in which this much is rounding.
_ROUNDING = 1e-6


def new_axes(
    xlabel: str, ylabel: str, size: tuple[float, float] = (5.4, 3.4)
) -> tuple[Figure, Axes]:
    """A figure with one pair of axes. Its margins are fixed: fitting them would draw it twice."""
    figure = Figure(size)
    width, height = size
    box = 0.8 / width, 0.52 / height, 1 - 0.95 / width, 1 - 0.98 / height
    axes = figure.add_axes(box, xlabel=xlabel, ylabel=ylabel)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def finish(axes: Axes) -> None:
    """Add a grid, a legend above, and a range that does not magnify rounding errors."""
    low, high = axes.get_ylim()
    if abs(high - low) < _ROUNDING * max(abs(low), 1.0):
        middle = round((low + high) / 2, 6)
        axes.set_ylim(middle - 1, middle + 1)
    axes.grid(alpha=0.25)
    if labels := axes.get_legend_handles_labels()[1]:
        inches = axes.figure.bbox.width / axes.figure.dpi
        columns = max(2, min(6, int(13 * inches // (max(map(len, labels)) + 5))))
        axes.legend(
            fontsize=8,
            frameon=False,
            ncols=columns,
            loc="lower center",
            bbox_to_anchor=(0.5, 0.98),
            handlelength=1.4,
            columnspacing=1,
            labelspacing=0.2,
        )


def curves(
    x: Any,
    lines: Mapping[str, Any],
    xlabel: str,
    ylabel: str,
    floor: float | None = None,
    marker: str = "",
) -> Figure:
    """Labelled curves, cut off below at `floor`."""
    figure, axes = new_axes(xlabel, ylabel)
    for label, y in lines.items():
        axes.plot(x, y, linewidth=1.2, marker=marker, markersize=3.5, label=label)
    if floor is not None and axes.get_ylim()[0] < floor:
        top = max(np.nanmax(y) for y in lines.values())
        axes.set_ylim(floor, max(top, floor + 10) + 2)
    finish(axes)
    return figure


def colour_map(
    x: Any, y: Any, values: Any, labels: tuple[str, str, str], **options: Any
) -> tuple[Figure, Axes]:
    """Plot `values`, which has a row for each y. The labels are of x, y and the colours."""
    figure, axes = new_axes(*labels[:2])
    mesh = axes.pcolormesh(x, y, values, shading="nearest", **options)
    figure.colorbar(mesh, ax=axes, label=labels[2], pad=0.03)
    return figure, axes
