"""Brings a survey to fine accuracy without solving all of it again.

The two accuracies differ little. So their difference is solved at the sweep's own frequencies and
wherever a figure is worst, and is interpolated between those.
"""

import dataclasses

import numpy as np

from ctsjax.analysis.scoring import worst_columns
from ctsjax.analysis.survey import Solver
from ctsjax.declaration.spans import listed, nearest
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Survey


def _spread(frequency: np.ndarray, known: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.apply_along_axis(lambda row: np.interp(frequency, known, row), -1, values)


def corrected(problem: Problem, normal: Survey, solver: Solver, task: str) -> Survey:
    """The `normal` survey as a fine `solver` would give it. Each worst case is solved."""
    grid = normal.grid
    wanted = {*nearest(grid.frequency, listed(problem.sweep.frequency)).tolist()}
    wanted |= {*worst_columns(problem, normal)}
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
        survey = normal._replace(figures=figures)
        wanted |= {*worst_columns(problem, survey)}
    if (fit := normal.fit) is not None:
        return survey._replace(
            fit=fit._replace(worked_out=np.union1d(fit.worked_out, grid.frequency[columns]))
        )
    return survey
