"""Works out a fitted sweep's patterns at as few frequencies as find every worst case.

A pattern costs more than a solution. Away from resonances its figures change slowly, so they are
found at the listed frequencies, at every few of the dense grid's, and wherever one may be worst.
Between those they are interpolated, which only the plots and the search see.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from ctsjax.analysis.scoring import FLAT, ZOOM, connected, watched_levels, worst_columns
from ctsjax.declaration.spans import listed, nearest
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Grid, Survey

# One in so many of the dense grid's frequencies is always taken.
STRIDE = 10
# A curve may rise between samples by so many times its bend, which allows for a kink.
_RISE = 0.5


def _first_frequencies(problem: Problem, grid: Grid) -> np.ndarray:
    """Those that are listed, an even spread, and the ends of each goal's ranges."""
    is_taken = np.arange(grid.frequency.size) % STRIDE == 0
    is_taken[nearest(grid.frequency, listed(problem.sweep.frequency))] = True
    for applies in (grid.mask(goal).any(axis=0) for goal in problem.goals):
        is_taken |= np.diff(applies, prepend=False) | np.diff(applies, append=False)
    return np.union1d(grid.frequency[is_taken], grid.frequency[-1:])


def _promising(problem: Problem, known: Survey, step: float) -> np.ndarray:
    """The middles of the gaps in which a watched level may pass its highest so far."""
    x = known.grid.frequency
    gaps = np.diff(x)
    is_promising = np.zeros(gaps.size, bool)
    for level in watched_levels(problem, known):
        with np.errstate(invalid="ignore"):
            bends = np.abs(np.diff(np.diff(level) / gaps)) / (gaps[1:] + gaps[:-1])
        bends = np.pad(np.nan_to_num(bends, posinf=0.0), ((0, 0), (1, 1)))
        rise = _RISE * gaps**2 * np.maximum(bends[:, 1:], bends[:, :-1])
        highest = np.maximum(level[:, 1:], level[:, :-1]) + rise
        is_promising |= (highest > level.max() + 10 * FLAT).any(axis=0)
    is_promising &= connected(x, problem.sweep.frequency) & (gaps > 1.5 * step / ZOOM)
    return (x[:-1] + gaps / 2)[is_promising]


def _filled(known: Survey, grid: Grid, exact: Callable[[np.ndarray], dict]) -> Survey:
    """The survey at the grid's frequencies too. `exact` gives the figures that need no pattern."""
    x = known.grid.frequency
    frequency = np.union1d(grid.frequency, x)
    after = np.searchsorted(x, frequency).clip(1, x.size - 1)
    share = (frequency - x[after - 1]) / (x[after] - x[after - 1])
    figures = {
        name: values[..., after - 1] * (1 - share) + values[..., after] * share
        for name, values in known.figures.items()
    }
    figures |= {name: values for name, values in exact(frequency).items() if name in figures}
    return Survey(dataclasses.replace(grid, frequency=frequency), figures).with_columns(known)


def thinly_surveyed(
    problem: Problem,
    grid: Grid,
    also: np.ndarray,
    survey_at: Callable[[np.ndarray], Survey],
    exact: Callable[[np.ndarray], dict],
) -> tuple[Survey, np.ndarray]:
    """The survey of a grid and of some frequencies `also`, and where it is not interpolated.

    Args:
        survey_at: Gives every figure at some sorted frequencies.
        exact: Gives those that cost nothing.
    """
    known = survey_at(np.union1d(_first_frequencies(problem, grid), also))
    step = float(np.median(np.diff(grid.frequency)))
    while True:
        filled = _filled(known, grid, exact)
        wanted = filled.grid.frequency[[*worst_columns(problem, filled)]]
        if problem.is_judged_densely:
            wanted = np.union1d(wanted, _promising(problem, known, step))
        if not (wanted := np.setdiff1d(wanted, known.grid.frequency)).size:
            return filled, known.grid.frequency
        known = known.merged(survey_at(wanted))
