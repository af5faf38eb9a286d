"""An antenna's figures across its sweep, and its patterns."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ctsjax.farfield.cuts import Cut
from ctsjax.optimize.analysis import Analysis
from ctsjax.optimize.goals import METRICS, Goal
from ctsjax.optimize.scoring import connected
from ctsjax.optimize.survey import LOSSES
from ctsjax.report.axes import curves, finish, new_axes

_MOST_CURVES = 11
# These are in the tables, and get a plot only with a goal.
_MINOR = {*LOSSES, "gain_dbi", "scan_loss_db", "efficiency"}


def _direction(theta: float, phi: float, planes: int) -> str:
    label = f"θ = {math.degrees(theta):.4g}°"
    return f"{label}, φ = {math.degrees(phi):.4g}°" if planes > 1 else label


def curve(analysis: Analysis, metric: str, goals: bool = True) -> Figure:
    """A metric against frequency or, where that shows more, against the scan angle."""
    grid, info = analysis.survey.grid, METRICS[metric]
    values = Goal(metric, "below", 0.0, info.unit).value(analysis.survey.figures)
    by_angle = not grid.beams and grid.theta.size > max(grid.frequency.size, 4)
    ylabel = f"{info.label} ({info.unit})" if info.unit else info.label
    figure, axes = new_axes("θ (deg)" if by_angle else "Frequency (GHz)", ylabel)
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
    for goal in analysis.design.goals if goals else ():
        if METRICS[goal.metric].figure == info.figure and not goal.percentile:
            level = goal.target / (100 if goal.unit == "%" else 1)
            level = goal.level if goal.metric == "bandwidth" else level
            spans = [] if by_angle or not goal.frequency else [s[:2] for s in goal.frequency]
            for low, high in np.array(spans) / 1e9 if spans else [x[[0, -1]]]:
                axes.plot([low, high], [level] * 2, "k--", linewidth=1)
    if metric == "s11":
        axes.set_ylim(bottom=max(axes.get_ylim()[0], values.max() - 40))
    finish(axes)
    return figure


def _pattern(analysis: Analysis, cut: Cut, name: str) -> Figure:
    points, _, central = analysis.probe
    figure, axes = new_axes(f"Angle in the {name} (deg)", "Over the peak (dB)")
    sines, powers = (part[:, :central].reshape(len(part), -1).T for part in cut)
    for n, (sine, power) in enumerate(zip(sines, powers, strict=True)):
        visible = np.abs(sine) < 1
        level = 10 * np.log10(power[visible] / power.max() + 1e-12)
        beams = analysis.survey.grid.beams
        label = f"beam {n}" if beams else _direction(points.theta[n], points.phi[n], 1)
        axes.plot(np.degrees(np.arcsin(sine[visible])), level, linewidth=1.1, label=label)
    axes.set(xlim=(-90, 90), ylim=(-50, 2), xticks=np.arange(-90, 91, 30))
    finish(axes)
    return figure


def responses(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """Captions and curves, for every metric that was computed."""
    figures, asked = analysis.survey.figures, {goal.metric for goal in analysis.design.goals}
    for metric, info in METRICS.items():
        if (
            metric != "bandwidth"
            and info.figure in figures
            and (info.figure not in _MINOR or metric in asked)
        ):
            yield info.label, curve(analysis, metric)


def bands(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """For each figure of the builds, its percentiles in the direction where it is worst."""
    builds, goals = analysis.builds, analysis.judged
    if builds is None or not builds.sound.any():
        return
    frequency = builds.grid.frequency
    for metric, info in METRICS.items():
        if metric == "bandwidth" or info.figure not in builds.figures:
            continue
        own = [goal for goal in goals if goal.metric == metric]
        goal = own[0] if own else Goal(metric, "below", 0.0, info.unit)
        values = goal.value({name: x[builds.sound] for name, x in builds.figures.items()})
        worst = values.min(axis=1) if goal.sense == "above" else values.max(axis=1)
        breaks = np.flatnonzero(~connected(frequency, analysis.design.sweep.frequency)) + 1
        x, *levels = np.insert(
            [frequency / 1e9, *np.percentile(worst, [5, 25, 50, 75, 95], axis=0)],
            breaks,
            np.nan,
            axis=1,
        )
        figure = curves(
            x,
            {"median": levels[2]},
            "Frequency (GHz)",
            f"{info.label} ({goal.unit})".removesuffix(" ()"),
            marker="o" * bool(breaks.size),
        )
        axes = figure.axes[0]
        for n, label in enumerate(("5 to 95%", "25 to 75%")):
            axes.fill_between(
                x,
                levels[n],
                levels[-1 - n],
                color="C0",
                alpha=0.18 + 0.12 * n,
                linewidth=0,
                label=label,
            )
            if breaks.size:
                axes.vlines(x, levels[n], levels[-1 - n], color="C0", alpha=0.3, linewidth=3)
        for each in own:
            axes.axhline(each.target, color="k", linestyle="--", linewidth=1)
        finish(axes)
        yield f"{info.label} of the builds, at each one's worst scan", figure


def patterns(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """Captions and cuts, at mid-band."""
    points, figures, _ = analysis.probe
    for key, name in (("h_plane", "H-plane"), ("e_plane", "E-plane")):
        if key in figures:
            yield (
                f"{name} at {points.frequency[0] / 1e9:.4g} GHz",
                _pattern(analysis, figures[key], name),
            )
