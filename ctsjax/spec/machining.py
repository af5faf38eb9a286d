"""Rounds lengths to a machining grid."""

import dataclasses
import math

import numpy as np

from ctsjax import units
from ctsjax.antenna.checks import SLACK, broken, clearances, margin_table
from ctsjax.antenna.keys import declared, keyed, numbers_in, with_leaves
from ctsjax.antenna.risers import riser_clearances
from ctsjax.declaration.free import Free, Values, fill
from ctsjax.errors import DesignError
from ctsjax.spec.laminates import stocked
from ctsjax.spec.problem import Problem
from ctsjax.spec.tapes import heights_of

# A short riser weighs this much against a broken limit.
_SHORT_RISER_WEIGHT = 1e-4
# A later value may leave no room for an earlier one's choice, so all are gone over this often.
_PASSES = 3


def machined_lengths(problem: Problem) -> dict[str, Free | float]:
    """The free lengths and a feed's dimensions, by key, less those of tapes and laminates."""
    taped = heights_of(problem.template, problem.tapes) if problem.tapes else {}
    taped |= stocked(problem.template, problem.process)
    return {
        key: value
        for key, value, quantity in numbers_in(problem.template)
        if quantity.range.kind is units.LENGTH and quantity.machined and key not in taped
        if isinstance(value, Free) or key.startswith(("feed.", "series.", "block."))
    }


def fixed_on_grid(problem: Problem) -> Problem:
    """The problem with its feed's fixed dimensions rounded to its grid, and a note if any moved."""
    grid = problem.process.grid
    if grid is None:
        return problem
    quantities = declared(problem.template)
    moved: dict[str, float] = {}
    for key, value in machined_lengths(problem).items():
        if not isinstance(value, Free):
            fewest_steps = 1 if quantities[key].range.least > 0 else 0
            rounded = max(round(value / grid), fewest_steps) * grid
            moved |= {key: rounded} if abs(rounded - value) > SLACK else {}
    if not moved:
        return problem
    template = with_leaves(problem.template, (keyed(problem.template) | moved).values())
    return dataclasses.replace(problem, template=template).noting(
        f"process.grid: {len(moved)} fixed dimensions were rounded to it, such as"
        f" {next(iter(moved))}."
    )


def _neighbours(free: Free, value: float, grid: float) -> list[float]:
    """The points of the grid within bounds, the nearest first."""
    points = (math.floor(value / grid) + np.arange(-1, 3)) * grid
    inside = [float(x) for x in points if free.min - SLACK <= x <= free.max + SLACK]
    return [min(max(x, free.min), free.max) for x in sorted(inside, key=lambda x: abs(x - value))]


def on_grid(problem: Problem, values: Values, which: list[Free] | None = None) -> dict[Free, float]:
    """Some free lengths, or all, at the nearest points of the grid that keep the limits."""
    grid, found = problem.process.grid, dict(values)
    assert grid is not None
    lengths = {x: key for key, x in machined_lengths(problem).items() if isinstance(x, Free)}
    which = list(lengths) if which is None else which
    options = {x: _neighbours(x, values.get(x, x.start), grid) for x in which}
    for free in which:
        if not options[free]:
            raise DesignError(
                f"{lengths[free]}: its range holds no multiple of process.grid. Widen it."
            )

    def lack(free: Free) -> np.ndarray:
        antenna = fill(problem.template, {**found, free: np.array(options[free])})
        count = len(options[free])
        limits = margin_table(clearances(antenna, problem.limits), count)
        risers = margin_table(riser_clearances(antenna, problem.limits.riser_wave), count)
        # A riser that is short at every option is no reason to leave the nearest.
        risers = risers.min(axis=0).clip(max=0) * (risers.min(axis=0).max() >= 0)
        return (-limits - SLACK / 4).clip(0).sum(axis=0) - _SHORT_RISER_WEIGHT * risers

    for _ in range(_PASSES):
        for free in which:
            found[free] = options[free][int(lack(free).argmin())]
        if not broken(fill(problem.template, found), problem.limits):
            break
    return {free: found[free] for free in which}
