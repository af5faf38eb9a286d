"""The smooth loss that stands for a design's goals and limits at a few points."""

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.analysis.survey import numbers_of
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.sidelobes import CUTS
from ctsjax.declaration.free import Free, Values, free_values
from ctsjax.farfield import cuts
from ctsjax.optimize.active_set import ActiveSet
from ctsjax.optimize.multistart import Context, Merit
from ctsjax.runtime.model import Model
from ctsjax.runtime.programs import Program
from ctsjax.spec.bounds import Bound, Figures, merit
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Points


def _sampled(goal: Bound, antenna: Antenna, figures: Figures, frequency: Array) -> Figures:
    """The figures, with a pattern's single worst level spread over its angles.

    A descent then feels every lobe that is nearly the highest. A goal on sidelobes also counts a
    shoulder as it flattens, or the search would stop on the brink of making it a lobe.
    """
    limit = goal.held_limit
    if limit is None:
        return figures
    excess = limit.excess_db(antenna, dict(figures), frequency)
    if limit.mask is not None:
        return {goal.figure: -excess}
    if goal.companion is not None:
        excess = jnp.concatenate([excess, cuts.lobes_db(figures[CUTS[limit.planes[0]]])])
    return dict.fromkeys(goal.figures, excess)


def _loss(
    model: Model,
    goals: tuple[Bound, ...],
    moving: tuple[int, ...],
    free: Array,
    numbers: Array,
    bounds: Array,
    points: Points,
    masks: Array,
    softness: Array,
) -> Array:
    """The merit of the goals' soft maxima. `free` replaces the `moving` ones of the `numbers`."""
    leaves: list[Any] = list(numbers)
    for index, value in zip(moving, free, strict=True):
        leaves[index] = value
    names = set().union(*(x.held_limit.needs if x.held_limit else x.figures for x in goals))
    figures = model.figures(names, leaves, points)
    antenna = jax.tree.unflatten(model.structure, leaves)
    frequency = jnp.asarray(points.frequency[:, None] if antenna.pillbox else points.frequency)
    worst = []
    for goal, (target, within, level), mask in zip(goals, bounds, masks, strict=True):
        goal = dataclasses.replace(goal, target=target, within=within, level=level)
        excess = goal.excess(_sampled(goal, antenna, figures, frequency), mask) / softness
        total = jax.nn.logsumexp(jnp.where(mask, excess, -1e9))
        worst.append(softness * (total - jnp.log(jnp.maximum(mask.sum(), 1))))
    return merit(jnp.stack(worst), softness)


class Objective:
    """The goals' loss at as many points as an active set has.

    It is compiled once. The antenna's numbers, the points, the masks and the softness may change.
    """

    def __init__(self, problem: Problem, context: Context, active: ActiveSet, task: str) -> None:
        leaves = jax.tree.leaves(problem.template)
        self.free = free_values(problem.template)
        self._moving = [n for n, leaf in enumerate(leaves) if isinstance(leaf, Free)]
        # For each moving leaf, the number of the free value that it holds.
        self._owners = [self.free.index(leaves[n]) for n in self._moving]
        self._numbers = numbers_of(problem.antenna)
        self._bounds = np.array([[goal.target, goal.within, goal.level] for goal in problem.goals])
        # Goals that differ only in their bounds, or in where they apply, share a program.
        unbounded: dict[str, Any] = {"target": 0.0, "within": 0.0, "level": 0.0}
        unbounded |= dict.fromkeys(("frequency", "theta", "beams", "percentile"))
        goals = tuple(dataclasses.replace(goal, **unbounded) for goal in problem.goals)
        key = problem.model(context.fine), goals, tuple(self._moving)
        function = jax.value_and_grad(functools.partial(_loss, *key))
        example = self._numbers, self._bounds, active.points, active.masks, np.float64(1)
        moving = self._numbers[self._moving]
        self.program = Program(function, ("loss", *key), (moving, *example), context.monitor, task)

    def merit(
        self, points: Points, masks: np.ndarray, softness: float, scale: Any = 1.0, shift: Any = 0.0
    ) -> Merit:
        """The loss at some points. `softness` is how far below the worst a point still counts.

        A build has its numbers times `scale`, plus `shift`.
        """
        factors = np.broadcast_to(scale, self._numbers.shape)[self._moving]

        def function(values: Values) -> tuple[float, np.ndarray]:
            numbers = self._numbers.copy()
            numbers[self._moving] = np.array([values[free] for free in self.free])[self._owners]
            numbers = numbers * scale + shift
            arguments = numbers, self._bounds, points, masks, np.float64(softness)
            value, gradient = self.program(numbers[self._moving], *arguments)
            return float(value), np.bincount(self._owners, gradient * factors, len(self.free))

        return function
