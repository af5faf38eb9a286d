"""The report's figures. None goes through pyplot, so a notebook's state is left alone."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle

from ctsjax.antenna.parts import Antenna
from ctsjax.farfield.cuts import Cut
from ctsjax.feed.geometry import cross_section
from ctsjax.io.drawings import metal
from ctsjax.layers.parts import Slab
from ctsjax.optimize.analysis import Analysis
from ctsjax.optimize.goals import METRICS, Goal
from ctsjax.optimize.scoring import connected
from ctsjax.pillbox.parts import Pillbox

_METAL, _DIELECTRIC, _SHEET = "#7d8590", "#d8ecd0", "#c2571a"
_MOST_CURVES = 10
_PLOTTED = [name for name in METRICS if name != "bandwidth"]


def _axes(xlabel: str, ylabel: str, size: tuple[float, float] = (5.4, 3.4)) -> tuple[Figure, Axes]:
    figure = Figure(size, layout="constrained")
    axes = figure.add_subplot(xlabel=xlabel, ylabel=ylabel)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _finish(axes: Axes) -> None:
    axes.grid(alpha=0.25)
    axes.legend(fontsize=8, frameon=False, ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1))


def stack_up(antenna: Antenna) -> Figure:
    """The feed, the slots and the layers in the x–z plane."""
    figure, axes = _axes("x (mm)", "z (mm)", (10.5, 5.2 if antenna.feed else 2.6))
    loops, slots = [], antenna.slots
    if slots is not None and antenna.feed is not None:
        loops = metal(cross_section(antenna.feed, slots))
    elif slots is not None:
        count, width, period = slots.count or 5, float(slots.width), float(slots.period)
        lefts = (np.arange(count) - (count - 1) / 2) * period - width / 2
        loops = metal([(x, 0.0, x + width, width) for x in lefts])
    for loop in loops:
        axes.add_patch(Polygon(loop * 1e3, color=_METAL, linewidth=0))
    slabs = sum(float(x.thickness) for x in antenna.layers if isinstance(x, Slab))
    side, z = np.concatenate(loops).max(axis=0) * 1e3 if loops else (max(3e3 * slabs, 1.0), 0.0)
    for layer in antenna.layers:
        if isinstance(layer, Slab):
            if layer.eps_r != 1:
                size = 2 * side, 1e3 * float(layer.thickness)
                axes.add_patch(
                    Rectangle((-side, z), *size, facecolor=_DIELECTRIC, edgecolor="#9b9")
                )
            z += 1e3 * float(layer.thickness)
        else:
            axes.plot([-side, side], [z, z], color=_SHEET, linestyle="--", linewidth=1.2)
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    return figure


def pillbox_plan(pillbox: Pillbox) -> Figure:
    """The reflector, the output line and each horn's mouth and axis."""
    figure, axes = _axes("Offset (mm)", "From the vertex (mm)", (10.5, 4.2))
    y = np.linspace(-0.5, 0.5, 101) * float(pillbox.diameter)
    axes.plot(y * 1e3, pillbox.depth(y) * 1e3, color=_METAL, linewidth=3, label="reflector")
    output = 1e3 * float(pillbox.or_focal(pillbox.output_distance))
    axes.plot(y[[0, -1]] * 1e3, [output] * 2, color=_METAL, linestyle=":", label="output line")
    for n, horn in enumerate(pillbox.horns):
        centre = complex(horn.offset, pillbox.or_focal(horn.distance))
        turn = np.exp(-1j * float(horn.tilt) * (-1 if horn.offset < 0 else 1))
        mouth = 1e3 * (centre + turn * float(horn.aperture) * np.array([-0.5, 0.5, 0, -0.4j]))
        axes.plot(mouth.real, mouth.imag, color=f"C{n}", linewidth=2, label=f"horn {n}")
    axes.set_aspect("equal", adjustable="datalim")
    _finish(axes)
    return figure


def _direction(theta: float, phi: float, planes: int) -> str:
    label = f"θ = {math.degrees(theta):.4g}°"
    return f"{label}, φ = {math.degrees(phi):.4g}°" if planes > 1 else label


def _curve(analysis: Analysis, metric: str) -> Figure:
    """A metric against frequency or, where that shows more, against the scan angle."""
    grid, info = analysis.survey.grid, METRICS[metric]
    values = Goal(metric, "below", 0.0, info.unit).value(analysis.survey.figures)
    by_angle = not grid.beams and grid.theta.size > max(grid.frequency.size, 4)
    ylabel = f"{info.label} ({info.unit})" if info.unit else info.label
    figure, axes = _axes("θ (deg)" if by_angle else "Frequency (GHz)", ylabel)
    if by_angle:
        x, joined = np.degrees(grid.theta), connected(grid.theta, analysis.design.sweep.theta)
        values = values.reshape(grid.phi.size, x.size, -1).swapaxes(1, 2).reshape(-1, x.size)
        labels = [
            f"{f / 1e9:.4g} GHz, φ = {p:.4g}°" for p in np.degrees(grid.phi) for f in grid.frequency
        ]
    else:
        x, joined = grid.frequency / 1e9, connected(grid.frequency, analysis.design.sweep.frequency)
        labels = [f"beam {n}" for n in range(grid.beams)]
        labels = labels or [_direction(t, p, grid.phi.size) for p in grid.phi for t in grid.theta]

    # Points that the sweep lists singly are not joined: nothing is known between them.
    breaks = np.flatnonzero(~joined) + 1
    for row in np.unique(np.linspace(0, len(labels) - 1, _MOST_CURVES).round()).astype(int):
        line = (np.insert(part, breaks, np.nan) for part in (x, values[row]))
        marker = "o" if x.size < 30 or not joined.any() else ""
        axes.plot(*line, marker=marker, markersize=3.5, linewidth=1.1, label=labels[row])
    for goal in analysis.design.goals:
        if METRICS[goal.metric].figure == info.figure:
            level = goal.target / (100 if goal.unit == "%" else 1)
            level = goal.level if goal.metric == "bandwidth" else level
            spans = [] if by_angle or not goal.frequency else [s[:2] for s in goal.frequency]
            for low, high in np.array(spans) / 1e9 if spans else [x[[0, -1]]]:
                axes.plot([low, high], [level] * 2, "k--", linewidth=1)
    if metric == "s11":
        axes.set_ylim(bottom=max(axes.get_ylim()[0], values.max() - 40))
    _finish(axes)
    return figure


def _pattern(analysis: Analysis, cut: Cut, name: str) -> Figure:
    points, _, central = analysis.probe
    figure, axes = _axes(f"Angle in the {name} (deg)", "Over the peak (dB)")
    sines, powers = (part[:, :central].reshape(len(part), -1).T for part in cut)
    for n, (sine, power) in enumerate(zip(sines, powers, strict=True)):
        visible = np.abs(sine) < 1
        level = 10 * np.log10(power[visible] / power.max() + 1e-12)
        beams = analysis.survey.grid.beams
        label = f"beam {n}" if beams else _direction(points.theta[n], points.phi[n], 1)
        axes.plot(np.degrees(np.arcsin(sine[visible])), level, linewidth=1.1, label=label)
    axes.set(xlim=(-90, 90), ylim=(-50, 2), xticks=np.arange(-90, 91, 30))
    _finish(axes)
    return figure


def geometry(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """Captions and drawings."""
    antenna = analysis.design.antenna
    if antenna.slots is not None or antenna.layers:
        yield (
            "Cross-section. Metal is grey, slabs are green and sheets are dashed.",
            stack_up(antenna),
        )
    if antenna.pillbox is not None:
        yield "The pillbox, with each horn's mouth and axis.", pillbox_plan(antenna.pillbox)


def responses(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """Captions and curves, for every metric that was computed."""
    for metric in _PLOTTED:
        if METRICS[metric].figure in analysis.survey.figures:
            yield METRICS[metric].label, _curve(analysis, metric)


def patterns(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """Captions and cuts, at mid-band."""
    points, figures, _ = analysis.probe
    for key, name in (("h_plane", "H-plane"), ("e_plane", "E-plane")):
        if key in figures:
            yield (
                f"{name} at {points.frequency[0] / 1e9:.4g} GHz",
                _pattern(analysis, figures[key], name),
            )
