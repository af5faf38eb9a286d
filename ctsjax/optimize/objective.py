"""The smooth loss that stands for a design's goals and limits at a few points."""

import dataclasses
import functools
import re
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.analysis.survey import antennas_at_once, numbers_of
from ctsjax.antenna.keys import keyed
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.sidelobes import CUTS
from ctsjax.declaration.free import Free, Values, free_values
from ctsjax.farfield import cuts
from ctsjax.optimize.active_set import ActiveSet
from ctsjax.optimize.descent import programs_for
from ctsjax.optimize.lockstep import Lockstep
from ctsjax.optimize.multistart import Context, Merit
from ctsjax.runtime.batches import Batched
from ctsjax.runtime.devices import is_accelerated
from ctsjax.runtime.model import Model
from ctsjax.runtime.programs import Program
from ctsjax.runtime.pullbacks import Differentiable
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


def _moving(template: Antenna) -> tuple[int, ...]:
    """The leaves that the solvers are differentiated by: all those of a part with a free value.

    Freeing another of them then compiles nothing. Each kind of a modal pillbox's dimensions counts
    as a part, since the derivatives by some cost as much as all the rest.
    """

    def group(key: str) -> str:
        kind = re.sub(r"\[\d+\]", "", key)
        return kind if template.is_modal and key.startswith("pillbox") else kind.split(".")[0]

    leaves = keyed(template)
    groups = {group(key) for key, leaf in leaves.items() if isinstance(leaf, Free)}
    return tuple(n for n, key in enumerate(leaves) if group(key) in groups)


def _leaves(moving: tuple[int, ...], free: Array, numbers: Array) -> list[Any]:
    """The `numbers`, with `free` in place of the `moving` ones."""
    leaves: list[Any] = list(numbers)
    for index, value in zip(moving, free, strict=True):
        leaves[index] = value
    return leaves


def _solve(
    model: Model, moving: tuple[int, ...], numbers: Array, points: Points, given: Any, free: Array
) -> Any:
    return model.solve(_leaves(moving, free, numbers), points, given)


def _judge(
    model: Model,
    moving: tuple[int, ...],
    goals: tuple[Bound, ...],
    free: Array,
    solution: Any,
    numbers: Array,
    points: Points,
    bounds: Array,
    masks: Array,
    softness: Array,
) -> Array:
    """The merit of the goals' soft maxima."""
    leaves = _leaves(moving, free, numbers)
    names = set().union(*(x.held_limit.needs if x.held_limit else x.figures for x in goals))
    figures = model.finish(names, leaves, points, solution)
    antenna = model.antenna(leaves)
    frequency = jnp.asarray(points.frequency[:, None] if antenna.pillbox else points.frequency)

    def worst(goal: Bound, bound: Any, mask: Array) -> Array:
        goal = dataclasses.replace(goal, target=bound[0], within=bound[1], level=bound[2])
        excess = goal.excess(_sampled(goal, antenna, figures, frequency), mask) / softness
        total = jax.nn.logsumexp(jnp.where(mask, excess, -1e9))
        return softness * (total - jnp.log(jnp.maximum(mask.sum(), 1)))

    # Goals of one kind are traced once.
    found = []
    for kind in dict.fromkeys(goals):
        rows = np.flatnonzero([goal == kind for goal in goals])
        found.append(jax.vmap(functools.partial(worst, kind))(bounds[rows], masks[rows]))
    return merit(jnp.concatenate(found), softness)


class Objective:
    """The goals' loss at as many points as an active set has.

    On a CPU the field solvers, their pull-back and the goals are three programs. The antenna's
    numbers, the points, the masks and the softness may change without compiling any, and the kinds
    of goals compile only the last. An accelerator gets the three in one, to save its calls.

    Attributes:
        seldom: While it is set, the three are interpreted. That is quicker for a few hundred steps.
    """

    seldom = False

    def __init__(self, problem: Problem, context: Context, active: ActiveSet, name: str) -> None:
        leaves = jax.tree.leaves(problem.template)
        self.free = free_values(problem.template)
        moving = _moving(problem.template)
        self._moving = np.array(moving, int)
        self._owners = [leaves[n] if isinstance(leaves[n], Free) else None for n in moving]
        self._numbers = numbers = numbers_of(problem.antenna)
        # The moving leaves that hold a free value, and the number of the one that each holds.
        self._held = np.flatnonzero([owner is not None for owner in self._owners])
        self._holders = [self.free.index(owner) for owner in self._owners if owner is not None]
        self._bounds = np.array([[goal.target, goal.within, goal.level] for goal in problem.goals])
        # Goals that differ only in their bounds, or in where they apply, share a program.
        unbounded: dict[str, Any] = {"target": 0.0, "within": 0.0, "level": 0.0}
        unbounded |= dict.fromkeys(("frequency", "theta", "beams", "percentile"))
        goals = tuple(dataclasses.replace(goal, **unbounded) for goal in problem.goals)

        model, monitor, task = (
            problem.search_model(context.fine),
            context.monitor,
            f"{name} gradient",
        )
        points, masks = active.points, active.masks
        solver_key = model.solvers, moving, points.frequency.size
        given = jax.jit(model.given)
        solve = functools.partial(_solve, model, moving)
        judge = functools.partial(_judge, model, moving, goals)
        free = numbers[self._moving]

        def solved_example() -> tuple:
            return numbers, points, given.eval_shape(numbers, points), free

        def judged_example(solver: Differentiable) -> tuple:
            solution = solver.result_shapes()
            return free, solution, numbers, points, self._bounds, masks, np.float64(1)

        def loss(free: Array, given: Any, numbers: Array, points: Points, *others: Any) -> Array:
            return judge(free, solve(numbers, points, given, free), numbers, points, *others)

        self._given = Program(
            given, ("given", model.solvers), (numbers, points), monitor, task, True
        )

        @functools.cache
        def parts(seldom: bool) -> tuple[Differentiable, Program]:
            solver = Differentiable(solve, solver_key, solved_example, monitor, task, seldom)
            example = functools.partial(judged_example, solver)
            both = jax.value_and_grad(judge, (0, 1))
            return solver, Program(both, ("goals", *key), example, monitor, task, seldom)

        self._parts = parts
        most = antennas_at_once(problem, points.frequency.size, with_gradient=True)
        key = (*solver_key, model.limits, goals)
        self._batched = Batched(jax.value_and_grad(loss), ("loss", *key), monitor, task, most)
        self._lockstep = Lockstep(loss, key, monitor, task, most)

    @property
    def programs(self) -> list[Program]:
        """Those that can be compiled ahead. An accelerator's depend on the size of its batches."""
        if is_accelerated():
            return [self._given]
        solver, goals = self._parts(self.seldom)
        steps = programs_for(len(self.free))
        return [goals, solver.backward, solver.forward, self._given, *steps]

    def prepare(self) -> None:
        """Start compiling them."""
        for program in self.programs:
            program.prepare()

    def _value_and_gradient(
        self, free: np.ndarray, given: Any, numbers: np.ndarray, points: Points, *others: Any
    ) -> tuple[Any, np.ndarray]:
        if is_accelerated():
            return self._batched(free, given, numbers, points, *others)
        solver, goals = self._parts(self.seldom)
        solution, pull = solver(numbers, points, given, free)
        value, (direct, slopes) = goals.on_device(free, solution, numbers, points, *others)
        return value, pull(slopes) + np.asarray(direct)

    def merit(
        self, points: Points, masks: np.ndarray, softness: float, scale: Any = 1.0, shift: Any = 0.0
    ) -> Merit:
        """The loss at some points. `softness` is how far below the worst a point still counts.

        A build has its numbers times `scale`, plus `shift`.
        """
        held = self._moving[self._held]
        factors = np.broadcast_to(scale, self._numbers.shape)[held]
        self.prepare()
        built = self._numbers * scale + shift
        given = functools.cache(lambda: self._given(built, points))

        def function(values: Values) -> tuple[float, np.ndarray]:
            numbers = self._numbers.copy()
            numbers[held] = np.array([values[free] for free in self.free])[self._holders]
            free = (numbers * scale + shift)[self._moving]
            arguments = given(), built, points, self._bounds, masks, np.float64(softness)
            value, gradient = self._value_and_gradient(free, *arguments)
            slopes = gradient[self._held] * factors
            return float(value), np.bincount(self._holders, slopes, len(self.free))

        return function

    def in_lockstep(self, points: Points, masks: np.ndarray, softness: float) -> Callable[..., Any]:
        """`Lockstep.descend` on that loss, as a function of the region and what follows it."""
        given = self._given(self._numbers, points)
        rest = given, self._numbers, points, self._bounds, masks, np.float64(softness)
        leaves = self._numbers[self._moving]
        return functools.partial(self._lockstep.descend, self._owners, leaves, rest)
