"""The convergence check: solves a few points again at the other accuracy, and compares."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ctsjax.analysis.scoring import worst_cell
from ctsjax.analysis.survey import Solver, batch_size, tabulated
from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.parts import Response
from ctsjax.declaration.figures import Figure
from ctsjax.declaration.spans import nearest
from ctsjax.layers.printed import printed_sheets
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.bounds import SIDELOBES
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Points, Survey

_MOST_PATTERNS = 4
_MOST_PROBES = 48


class Change(NamedTuple):
    """The largest difference in a figure between the two accuracies, and what is acceptable."""

    label: str
    largest: float
    limit: float
    unit: str


class Probe(NamedTuple):
    """Every figure and pattern at a few points, at fine accuracy.

    A single-mode feed is given the field solution at normal accuracy instead.

    Attributes:
        central: How many of the points, which come first, lie in the middle of the band.
        worst: For each goal, the number of the point where it is worst, and of the beam if any.
    """

    points: Points
    figures: dict[str, Any]
    central: int
    worst: list[tuple[int, ...]]


def _probe_cells(
    survey: Survey, worst: list[tuple[int, int]], more: int
) -> tuple[list[tuple[int, int]], int]:
    """The cells to probe, as (row, column), and how many of the first lie at mid-band.

    The others are the band's edges, the cells where each goal is `worst`, and `more` for S11.
    """
    grid = survey.grid
    rows, columns = grid.shape
    middle = int(nearest(grid.frequency, grid.frequency[[0, -1]].mean()))
    directions = [0] if grid.beams else np.unique(np.linspace(0, rows - 1, _MOST_PATTERNS).round())
    cells = [(int(row), middle) for row in directions]
    cells += [(row, column) for row in (0, rows - 1) for column in (0, columns - 1)]
    cells += worst
    if (s11 := survey.figures.get("s11")) is not None:
        # Truncation errs most on a resonance, where S11 changes fastest.
        steepest = np.argsort(-np.abs(np.diff(s11, prepend=s11[:, :1])).ravel())[: more // 3]
        spread = np.linspace(0, s11.size - 1, more).round()
        cells += [divmod(int(n), columns) for n in (np.abs(s11).argmax(), *steepest, *spread)]
    unique = dict.fromkeys((0 if grid.beams else row, column) for row, column in cells)
    return list(unique), len(directions)


def probe_solver(problem: Problem, fine: bool, monitor: Monitor) -> Solver:
    """The solver that gives every figure and pattern, at a few points.

    A single-mode feed is probed by the field solution at normal accuracy instead.
    """
    names = {field.name for field in dataclasses.fields(Response)} - {"part_figures"}
    names |= tabulated(problem)
    if problem.template.single_mode:
        feed = dataclasses.replace(problem.template.feed, method="field")  # type: ignore[type-var]
        template = dataclasses.replace(problem.template, feed=feed)
        problem = dataclasses.replace(problem, template=template)
        fine = False
    # Printed sheets are fitted across the points of a call, and a check must not share that error.
    is_single = problem.template.is_modal or printed_sheets(problem.template.layers)
    batch = 1 if is_single else max(1, batch_size(problem, _MOST_PROBES) // 4)
    return Solver(problem, fine, names, batch, monitor, "the convergence check", seldom=True)


def _without_jumps(sll: Figure, survey: Survey, index: np.ndarray, probed: dict[str, Any]) -> Any:
    """The probed SLL, but the surveyed one wherever a shoulder has only turned into a lobe.

    The SLL then jumps, however little the pattern changes. A jump is passed over only if the
    envelope stays put, and the new lobe is no higher than the worst that is reported anyway.
    """
    envelope = FIGURES[SIDELOBES[sll.metric][1]]
    if envelope.name not in survey.figures:
        return probed[sll.name]
    level, outline = (survey.grid.to_points(survey.figures[x.name])[index] for x in (sll, envelope))
    is_jump = np.abs(probed[sll.name] - level) > 2 * sll.converged
    is_steady = np.abs(probed[envelope.name] - outline) <= envelope.converged
    is_covered = probed[sll.name] <= survey.figures[sll.name].max() + sll.converged
    return np.where(is_jump & is_steady & is_covered, level, probed[sll.name])


def _changes(
    problem: Problem, survey: Survey, index: np.ndarray, probed: dict[str, Any]
) -> Iterator[Change]:
    """How much each figure differs between the survey and the probe at the points of `index`."""
    compared: dict[str, Figure] = {}
    for figure in FIGURES.values():
        if figure.name in survey.figures and not figure.minor:
            compared.setdefault(figure.name, figure)
    for goal in problem.goals:
        compared.setdefault(goal.figure, FIGURES[goal.metric])
    if "feed_s11" in survey.figures:
        compared["feed_s11"] = FIGURES["s11"]._replace(label="The feed's own S11")
    for name, figure in compared.items():
        pair = survey.grid.to_points(survey.figures[name])[index], probed[name]
        if figure.metric in ("sll", "sll_e"):
            pair = pair[0], _without_jumps(figure, survey, index, probed)
        if figure.meaningful is not None:
            pair = np.clip(pair, *figure.meaningful)
        largest = figure.factor * float(np.nan_to_num(np.abs(pair[0] - pair[1]), nan=99.0).max())
        unit = "" if figure.name == "s11" else figure.unit.replace("dBi", "dB")
        yield Change(figure.label, largest, figure.converged, unit)


def check_convergence(
    problem: Problem, fine: bool, survey: Survey, monitor: Monitor
) -> tuple[Probe, tuple[Change, ...]]:
    """Probe a survey where it is most likely to err, and say how much each figure changes."""
    grid = survey.grid
    worst = [worst_cell(goal, survey, problem.sweep.frequency) for goal in problem.goals]
    cells, central = _probe_cells(survey, worst, batch_size(problem, _MOST_PROBES))
    index = np.ravel_multi_index(tuple(np.array(cells).T), grid.shape)
    points = grid.points.pick(index)
    figures = probe_solver(problem, not fine, monitor).at(problem.antenna, points, "Checking")
    changes = tuple(_changes(problem, survey, index, figures))
    if fine and not problem.template.single_mode:
        figures = probe_solver(problem, fine, monitor).at(problem.antenna, points, "Radiating")
    places: list[tuple[int, ...]] = [
        (cells.index((0, column)), row) if grid.beams else (cells.index((row, column)),)
        for row, column in worst
    ]
    return Probe(points, figures, central, places), changes


def change_warnings(changes: tuple[Change, ...], problem: Problem) -> Iterator[str]:
    """Warn of each change past its limit. Single-mode circuits always get the first one."""
    single_mode = problem.template.single_mode
    level = "draft" if problem.is_draft else "normal"
    for number, change in enumerate(changes):
        amount = f"{change.largest:.2g} {change.unit}".strip()
        is_too_large = change.largest > change.limit
        if single_mode and (is_too_large or number == 0):
            yield (
                f"feed.method: with single-mode circuits, {change.label} is off by up to {amount}"
                " against the field solution. Remove the key before you build."
            )
        elif is_too_large:
            yield (
                f"{change.label} is not converged: it changes by {amount} between {level} and fine"
                " accuracy. The fine figures are given; confirm them with another solver."
            )
