"""An antenna's figures across its sweep, and its patterns."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.scoring import connected
from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.sidelobes import PatternLimit
from ctsjax.report.axes import curves, finish, new_axes
from ctsjax.report.wording import figure_name
from ctsjax.spec.bounds import Bound

_MOST_CURVES = 11


def direction_label(theta: float, phi: float, planes: int) -> str:
    """A scan in words; its plane is named only if the sweep has several."""
    label = f"θ = {math.degrees(theta):.4g}°"
    return f"{label}, φ = {math.degrees(phi):.4g}°" if planes > 1 else label


def curve(
    analysis: Analysis, metric: str, goals: bool = True, limit: PatternLimit | None = None
) -> Figure:
    """A metric against frequency or, where that shows more, against the scan angle."""
    grid = analysis.survey.grid
    info = FIGURES[metric]
    plotted = Bound(metric, "below", 0.0, info.unit, limit=limit)
    values = plotted.value(analysis.survey.figures)
    by_angle = not grid.beams and grid.theta.size > max(grid.frequency.size, 4)
    ylabel = f"{info.label} ({info.unit})" if info.unit else info.label
    figure, axes = new_axes("θ (deg)" if by_angle else "Frequency (GHz)", ylabel)
    if by_angle:
        x = np.degrees(grid.theta)
        joined = connected(grid.theta, analysis.problem.sweep.theta)
        values = values.reshape(grid.phi.size, x.size, -1).swapaxes(1, 2).reshape(-1, x.size)
        labels = [
            f"{f / 1e9:.4g} GHz, φ = {p:.4g}°" for p in np.degrees(grid.phi) for f in grid.frequency
        ]
    else:
        x = grid.frequency / 1e9
        joined = connected(grid.frequency, analysis.problem.sweep.frequency)
        directions = [direction_label(t, p, grid.phi.size) for p in grid.phi for t in grid.theta]
        labels = [f"beam {n}" for n in range(grid.beams)] or directions

    # Points that the sweep lists singly are not joined: nothing is known between them.
    breaks = np.flatnonzero(~joined) + 1
    for row in np.unique(np.linspace(0, len(labels) - 1, _MOST_CURVES).round()).astype(int):
        line = (np.insert(part, breaks, np.nan) for part in (x, values[row]))
        marker = "o" if x.size < 30 or not joined.any() else ""
        axes.plot(*line, marker=marker, markersize=3.5, linewidth=1.1, label=labels[row])
    for goal in analysis.problem.goals if goals else ():
        if goal.figure == plotted.figure and not goal.percentile:
            level = goal.target / (100 if goal.unit == "%" else 1)
            level = goal.level if goal.metric == "bandwidth" else level
            spans = [] if by_angle or not goal.frequency else [s[:2] for s in goal.frequency]
            for low, high in np.array(spans) / 1e9 if spans else [x[[0, -1]]]:
                axes.plot([low, high], [level] * 2, "k--", linewidth=1)
    if metric == "s11":
        axes.set_ylim(bottom=max(axes.get_ylim()[0], values.max() - 40))
    finish(axes)
    return figure


def responses(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """Captions and curves, for every metric that was computed."""
    figures = analysis.survey.figures
    asked = {goal.metric for goal in analysis.problem.goals}
    for metric, info in FIGURES.items():
        if metric != "bandwidth" and info.name in figures and (not info.minor or metric in asked):
            yield info.label, curve(analysis, metric)
    for goal in {goal.limit: goal for goal in analysis.problem.goals if goal.limit}.values():
        yield figure_name(goal), curve(analysis, goal.metric, limit=goal.limit)


def bands(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """For each figure of the builds, its percentiles in the direction where it is worst."""
    builds = analysis.builds
    goals = analysis.judged
    if builds is None or not builds.sound.any():
        return
    frequency = builds.grid.frequency
    plotted = {
        info.name: Bound(metric, "below", 0.0, info.unit)
        for metric, info in FIGURES.items()
        if metric != "bandwidth" and info.name in builds.figures
    }
    plotted |= {goal.figure: goal for goal in reversed(goals) if goal.metric != "bandwidth"}
    for goal in plotted.values():
        info = FIGURES[goal.metric]
        own = [each for each in goals if (each.metric, each.limit) == (goal.metric, goal.limit)]
        values = goal.value({name: x[builds.sound] for name, x in builds.figures.items()})
        worst = values.min(axis=1) if goal.sense == "above" else values.max(axis=1)
        breaks = np.flatnonzero(~connected(frequency, analysis.problem.sweep.frequency)) + 1
        percentiles = np.percentile(worst, [5, 25, 50, 75, 95], axis=0)
        x, *levels = np.insert([frequency / 1e9, *percentiles], breaks, np.nan, axis=1)
        ylabel = f"{info.label} ({goal.unit})" if goal.unit else info.label
        marker = "o" if breaks.size else ""
        figure = curves(x, {"median": levels[2]}, "Frequency (GHz)", ylabel, marker=marker)
        axes = figure.axes[0]
        for n, label in enumerate(("5 to 95%", "25 to 75%")):
            low, high = levels[n], levels[-1 - n]
            alpha = 0.18 + 0.12 * n
            axes.fill_between(x, low, high, color="C0", alpha=alpha, linewidth=0, label=label)
            if breaks.size:
                axes.vlines(x, low, high, color="C0", alpha=0.3, linewidth=3)
        for each in own:
            axes.axhline(each.target, color="k", linestyle="--", linewidth=1)
        finish(axes)
        yield f"{info.label} of the builds, at each one's worst scan", figure
