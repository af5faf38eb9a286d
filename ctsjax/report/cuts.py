"""An antenna's pattern cuts, and the limits that its goals hold them under."""

import math
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure

from ctsjax.analysis.assessment import Analysis
from ctsjax.antenna.sidelobes import CUTS, PatternLimit, Plane
from ctsjax.farfield import cuts
from ctsjax.report.axes import finish, new_axes
from ctsjax.report.plots import direction_label
from ctsjax.report.wording import goal_name
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.spec.bounds import Bound

_MOST_GOALS = 12


def _level(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power / power.max() + 1e-12)


def _mid_band(analysis: Analysis, plane: Plane) -> Figure:
    probe = analysis.probe
    figure, axes = new_axes(f"Angle in the {plane}-plane (deg)", "Over the peak (dB)")
    cut = probe.figures[CUTS[plane]]
    sines, powers = (part[:, : probe.central].reshape(len(part), -1).T for part in cut)
    for n, (sine, power) in enumerate(zip(sines, powers, strict=True)):
        visible = np.abs(sine) < 1
        if analysis.survey.grid.beams:
            label = f"beam {n}"
        else:
            label = direction_label(probe.points.theta[n], probe.points.phi[n], 1)
        angle = np.degrees(np.arcsin(sine[visible]))
        axes.plot(angle, _level(power)[visible], linewidth=1.1, label=label)
    axes.set(xlim=(-90, 90), ylim=(-50, 2), xticks=np.arange(-90, 91, 30))
    finish(axes)
    return figure


def mid_band_cuts(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """The caption and the figure of each plane's cuts in the middle of the band."""
    probe = analysis.probe
    planes: tuple[Plane, ...] = ("H", "E")
    for plane in planes:
        if CUTS[plane] in probe.figures:
            caption = f"{plane}-plane at {probe.points.frequency[0] / 1e9:.4g} GHz"
            yield caption, _mid_band(analysis, plane)


def _under_limit(
    analysis: Analysis, goal: Bound, limit: PatternLimit, plane: Plane, at: tuple[int, ...]
) -> Figure:
    """One plane's cut and the limit on it, at one point of the probe."""
    figures: Any = jax.tree.map(lambda values: values[(..., *at)], analysis.probe.figures)
    cut = figures[CUTS[plane]]

    def traced(figures: Any, frequency: Any) -> tuple[Any, ...]:
        cut = figures[CUTS[plane]]
        line, cone = limit.in_plane(plane, analysis.problem.antenna, figures, frequency)
        outward = line.start + (math.pi - line.start) * np.linspace(0, 1, 600) ** 2
        return cuts.off_beam(cut, cut.sine, cone), outward, line.at(outward)

    arguments = figures, analysis.probe.points.frequency[at[0]]
    angle, outward, allowed = Program(traced, None, arguments, Monitor(), "", True)(*arguments)
    is_absolute = limit.mask is not None and limit.mask.absolute
    peak = figures["gain_dbi"] if is_absolute else 0.0
    bound = goal.target if limit.mask is None else 0.0
    ylabel = "Gain (dBi)" if is_absolute else "Over the peak (dB)"
    figure, axes = new_axes(f"Off the beam in the {plane}-plane (deg)", ylabel)
    visible = np.abs(cut.sine) < 1
    angle = np.degrees(angle[visible])
    axes.plot(angle, _level(cut.power)[visible] + peak, linewidth=1.1, label="pattern")
    for side, label in ((1, "mask" if limit.mask else "goal"), (-1, None)):
        axes.plot(side * np.degrees(outward), allowed + bound + peak, "k--", lw=1, label=label)
    floor = min(allowed.min() + bound - 15, -50)
    axes.set(xlim=angle[[0, -1]], ylim=(peak + floor, peak + 2))
    finish(axes)
    return figure


def worst_cuts(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """The caption and the figure of each goal on sidelobes, where that goal is worst."""
    probe = analysis.probe
    held = [x for x in zip(analysis.problem.goals, probe.worst, strict=True) if x[0].held_limit]
    for goal, at in held[:_MOST_GOALS]:
        assert goal.held_limit is not None
        where = f"{probe.points.frequency[at[0]] / 1e9:.4g} GHz"
        if analysis.survey.grid.beams:
            where += f", beam {at[1]}"
        misses = goal.miss(goal.value(analysis.survey.figures))
        margin = -misses[analysis.survey.grid.mask(goal)].max()
        for plane in goal.held_limit.planes:
            caption = f"{goal_name(goal)}: {plane}-plane at {where}; least margin {margin:.1f} dB"
            yield caption, _under_limit(analysis, goal, goal.held_limit, plane, at)
