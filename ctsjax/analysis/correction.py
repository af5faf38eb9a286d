"""Brings a survey to fine accuracy without solving all of it again.

The two accuracies differ little. So their difference is solved at the sweep's own frequencies and
wherever a figure is worst, and is interpolated between those.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ctsjax.analysis.scoring import worst_cell
from ctsjax.analysis.survey import Solver
from ctsjax.antenna.figures import FIGURES
from ctsjax.declaration.spans import listed, nearest
from ctsjax.spec.bounds import SIDELOBES
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Survey

# A figure that is the same everywhere but for rounding has no worst point to be sought.
_FLAT = 1e-6


def _worst_columns(problem: Problem, survey: Survey) -> Iterator[int]:
    """Where each goal is worst, and each measure of sidelobes."""
    for goal in problem.goals:
        value = goal.value(survey.figures)[survey.grid.mask(goal)]
        if np.ptp(value) > _FLAT:
            yield worst_cell(goal, survey, problem.sweep.frequency)[1]
    for name in {FIGURES[metric].name for metric in SIDELOBES} & survey.figures.keys():
        highest = survey.figures[name].max(axis=0)
        if np.ptp(highest) > _FLAT:
            yield int(highest.argmax())


def _spread(frequency: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.apply_along_axis(lambda row: np.interp(frequency, known, row), -1, values)


def corrected(problem: Problem, normal: Survey, solver: Solver, task: str) -> Survey:
    """The `normal` survey as a fine `solver` would give it. Each worst case is solved."""
    grid = normal.grid
    wanted = {*nearest(grid.frequency, listed(problem.sweep.frequency)).tolist()}
    wanted |= {*_worst_columns(problem, normal)}
    columns: list[int] = []
    survey = solved = normal
    while new := sorted(wanted - {*columns}):
        some = dataclasses.replace(grid, frequency=grid.frequency[new])
        found = solver.survey(problem.antenna, some, task)
        solved = solved.merged(found) if columns else found
        columns = sorted(columns + new)
        figures = {}
        for name, values in normal.figures.items():
            change = solved.figures[name] - values[..., columns]
            figures[name] = values + _spread(grid.frequency, solved.grid.frequency, change)
            figures[name][..., columns] = solved.figures[name]
        survey = Survey(grid, figures)
        wanted |= {*_worst_columns(problem, survey)}
    return survey
