"""Compares the model's printed sheets with finite elements in their periodic cell."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.cell_model import ModelCell, model_cell
from ctsjax.analysis.comparison import (
    Comparison,
    Criterion,
    Figures,
    Pair,
    points_of,
    polarisation_figures,
)
from ctsjax.analysis.second_opinion import worst_cells
from ctsjax.fullwave.cell_solver import CellSolution, extrapolated
from ctsjax.fullwave.cover import ellipticity
from ctsjax.fullwave.scenes import stack_of
from ctsjax.runtime.devices import spread
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Points

_TASK = "Finite elements in the printed cell"
_MOST_POINTS = 4
_MATRICES = ("reflection", "transmission")
_WAVES = ("tm", "te")
_MATRIX_LIMIT = 0.02
_AXIAL_RATIO_LIMIT = 0.3
# Decibels grow without bound toward a linear wave. Under this ellipticity, which is 6 dB of axial
# ratio, their scale is continued as a straight line, through linear and on to the other hand.
_FLATTEST = 0.5
# The polarisation is not compared where the layers pass less than this share of the power.
_LEAST_PASSED = 0.1


class CellCheck(NamedTuple):
    """The check of the printed cell, with the columns of verify_cell.csv."""

    analysis: Analysis
    columns: dict[str, Any]
    unknowns: int
    comparison: Comparison


def _cells(analysis: Analysis) -> list[tuple[int, int]]:
    """Where the axial ratio is worst, and the band's edges at the extreme scans."""
    figures = analysis.survey.figures
    shape = figures["theta"].shape
    rows = np.argsort(np.abs(figures["theta"][:, 0]), kind="stable")
    last = shape[1] - 1
    wanted: list[Any] = worst_cells(analysis, ["axial_ratio"])
    wanted = wanted or [np.unravel_index(figures["axial_ratio_db"].argmax(), shape)]
    wanted += [(rows[-1], last), (rows[0], 0), (rows[-1], 0), (rows[0], last)]
    distinct = dict.fromkeys((int(row), int(column)) for row, column in wanted)
    return sorted(list(distinct)[:_MOST_POINTS])


def _scan(point: Points) -> tuple[float, float]:
    sine = math.sin(point.theta)
    return sine * math.cos(point.phi), sine * math.sin(point.phi)


def _figures(problem: Problem, point: Points, solution: ModelCell | CellSolution) -> Figures:
    """The matrices between TM and TE waves of unit power, and the polarisation that leaves."""
    cosine = math.cos(point.phi)
    sine = math.sin(point.phi)
    upward = math.cos(point.theta)
    waves = np.array([[cosine, -sine], [sine, cosine]]) * upward ** np.array([0.5, -0.5])
    found: Figures = {x: np.linalg.solve(waves, getattr(solution, x) @ waves) for x in _MATRICES}
    if problem.antenna.slots is None:
        own = _WAVES.index(problem.sweep.polarization.lower())
        incident = np.eye(2)[own]
        found["s11"] = found["reflection"][own, own]
    else:
        # The slots' plate lies on the first face, and holds the whole field there along x.
        incident = np.linalg.solve((np.eye(2) + solution.reflection) @ waves, [1.0, 0.0])
    leaving = found["transmission"] @ incident / np.linalg.norm(incident)
    found["passed"] = np.linalg.norm(leaving) ** 2
    return found | polarisation_figures(ellipticity(np.append(leaving, 0.0)))


def _matrix_criterion(name: str) -> Criterion:
    def distance(first: Figures, second: Figures) -> float:
        return np.abs(first[name] - second[name]).max()

    return Criterion(f"cell_{name}", f"the printed cell's {name}", "", _MATRIX_LIMIT, distance)


def _roundness_db(signed: float) -> float:
    """An ellipticity on a scale whose steps are decibels of axial ratio, but for a flat wave."""
    relative = abs(signed) / _FLATTEST
    nepers = relative if relative < 1 else 1 + math.log(relative)
    return math.copysign(20 / math.log(10) * nepers, signed)


def _polarisations_apart(first: Figures, second: Figures) -> float:
    if max(first["passed"], second["passed"]) < _LEAST_PASSED:
        return 0.0
    return abs(_roundness_db(first["ellipticity"]) - _roundness_db(second["ellipticity"]))


_CRITERIA = (
    *map(_matrix_criterion, _MATRICES),
    Criterion(
        "cell_axial_ratio_db",
        "the printed cell's axial ratio and hand",
        " dB",
        _AXIAL_RATIO_LIMIT,
        _polarisations_apart,
    ),
)


def _columns(points: Points, comparison: Comparison) -> dict[str, Any]:
    matrices = _CRITERIA[: len(_MATRICES)]
    columns = {
        "frequency_hz": points.frequency,
        "theta_deg": np.degrees(points.theta),
        "phi_deg": np.degrees(points.phi),
        "difference": np.max([comparison.differences(x) for x in matrices], axis=0),
        "fem_error": np.max([[x.distance(*y) for y in comparison.repeats] for x in matrices], 0),
    }
    solvers = {"": comparison.of_model, "fem_": comparison.of_elements}
    for name, prefix in itertools.product(("axial_ratio_db", "right_share"), solvers):
        columns[prefix + name] = solvers[prefix](name)
    for name, row, column, prefix in itertools.product(_MATRICES, (0, 1), (0, 1), solvers):
        entry = solvers[prefix](name)[:, row, column]
        label = f"{prefix}{name}_{_WAVES[row]}_{_WAVES[column]}"
        columns[f"{label}_re"] = entry.real
        columns[f"{label}_im"] = entry.imag
    return columns


def check_cell(analysis: Analysis, monitor: Monitor) -> CellCheck:
    """Solve the layers alone at a few points of the survey, each on two meshes."""
    problem = analysis.problem
    stack = stack_of(problem.antenna)
    cells = _cells(analysis)
    points = points_of(analysis.survey, cells)
    each = [points.pick(number) for number in range(len(cells))]
    ticks = itertools.count(1)

    def solve(point: Points) -> tuple[CellSolution, CellSolution]:
        found = extrapolated(stack, float(point.frequency), _scan(point))
        monitor.progress(_TASK, next(ticks), len(cells))
        return found

    models = [_figures(problem, point, model_cell(analysis, point, monitor)) for point in each]
    monitor.progress(_TASK, 0, len(cells))
    solutions = spread(solve, each)
    repeats = [
        (_figures(problem, point, best), _figures(problem, point, finer))
        for point, (best, finer) in zip(each, solutions, strict=True)
    ]
    pairs = [
        Pair(cell, float(point.frequency), float(point.theta), model, found)
        for cell, point, model, (found, _) in zip(cells, each, models, repeats, strict=True)
    ]
    comparison = Comparison(pairs, _CRITERIA, repeats)
    unknowns = max(best.unknowns for best, _ in solutions)
    return CellCheck(analysis, _columns(points, comparison), unknowns, comparison)


def for_the_goals(check: CellCheck) -> Comparison:
    """The check's figures as the whole antenna's, which its goals bound.

    The slots' own cross-polar field and any squint are not in the cell. What they add to the
    model's axial ratio is added to the elements' too.
    """
    reported = check.analysis.survey.figures["axial_ratio_db"]
    pairs = []
    for pair in check.comparison.pairs:
        added = reported[pair.cell] - pair.model["axial_ratio_db"]
        whole = max(pair.fem["axial_ratio_db"] + added, 0.0)
        pairs.append(pair._replace(fem=pair.fem | {"axial_ratio_db": whole}))
    return Comparison(pairs, (), check.comparison.repeats)
