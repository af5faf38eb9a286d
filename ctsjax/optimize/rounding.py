"""Takes an optimum to values that can be made: whole tapes, stock, or a machining grid."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ctsjax.antenna.checks import SLACK, clearances, margin_table
from ctsjax.declaration.free import Free, Values, free_values, substitute
from ctsjax.errors import DesignError
from ctsjax.optimize import thresholds
from ctsjax.optimize.multistart import Descents, Task
from ctsjax.runtime.devices import spread
from ctsjax.spec.laminates import in_stock, stocked
from ctsjax.spec.machining import machined_lengths, on_grid
from ctsjax.spec.problem import Problem
from ctsjax.spec.region import Region
from ctsjax.spec.tapes import heights_of, stacks_near


class Stack(NamedTuple):
    """A choice of the heights in whole tapes, with all the free values and the loss there."""

    heights: Values
    values: Values
    loss: float = math.inf


def free_heights(problem: Problem) -> list[Free]:
    """The free values that tapes or stock laminates decide."""
    heights = heights_of(problem.template, problem.tapes) if problem.tapes else {}
    heights |= stocked(problem.template, problem.process)
    return [value for value in heights.values() if isinstance(value, Free)]


def _may_fit(problem: Problem, heights: Values) -> bool:
    """Whether the clearances that depend on the heights alone are kept."""
    antenna = substitute(problem.template, lambda free: heights.get(free, np.nan))
    return not (margin_table(clearances(antenna, problem.limits), 1) < -SLACK).any()


def _descend_at(
    descents: Descents, steps: int, task: Task, stack: Stack
) -> tuple[float, list[float]]:
    """The loss after a descent with the stack's heights pinned, and the other values there."""
    region = Region(descents.problem, stack.heights)
    try:
        z = region.start(near=stack.values)
    except DesignError:
        return math.inf, []
    z, loss = descents.descend(region, z, thresholds.SOFTNESS_OF_A_STACK, steps, task)
    if region.has_short_riser and not descents.region.has_short_riser:
        loss += thresholds.SHORT_RISER_LOSS * descents.unit
    return loss, region.coordinates.values(z).tolist()


def _descended(descents: Descents, stacks: list[Stack], steps: int, task: Task) -> list[Stack]:
    """Those of the stacks that keep the limits, each after a descent, with the best first."""
    ends = spread(functools.partial(_descend_at, descents, steps, task), stacks, teamed=True)
    found = []
    for stack, (loss, numbers) in zip(stacks, ends, strict=True):
        if loss < math.inf:
            moving = [x for x in free_values(descents.problem.template) if x not in stack.heights]
            values = {**stack.values, **stack.heights, **dict(zip(moving, numbers, strict=True))}
            found.append(Stack(stack.heights, values, loss))
    return sorted(found, key=lambda stack: stack.loss)


def _to_tapes(whole: Problem, descents: Descents, values: Values) -> Stack:
    """The best stack that is found about some values, for the whole antenna.

    Stacks are drawn about the best so far. Each gets a short descent, and the best a long one.
    """
    assert whole.tapes is not None
    steps = whole.settings.steps
    random = np.random.default_rng([whole.settings.seed, 1])
    total = sum(
        count * thresholds.STEPS_TO_RANK + thresholds.STACKS_DESCENDED * steps
        for _, count in thresholds.GENERATIONS
    )
    best = Stack({}, values)
    tried = set()
    with descents.task("Choosing the tapes", total) as task:
        for scatter, count in thresholds.GENERATIONS:
            drawn = stacks_near(whole.template, whole.tapes, best.values, scatter, random)
            stacks: list[Stack] = []
            for heights in itertools.islice(drawn, thresholds.DRAWS_PER_STACK * count):
                if heights and tuple(heights.values()) not in tried and _may_fit(whole, heights):
                    tried.add(tuple(heights.values()))
                    stacks.append(Stack(heights, best.values))
                    if len(stacks) == count:
                        break
            ranked = _descended(descents, stacks, thresholds.STEPS_TO_RANK, task)
            ends = _descended(descents, ranked[: thresholds.STACKS_DESCENDED], steps, task)
            best = min([*ends, best], key=lambda stack: stack.loss)
            if descents.has_margin(best.loss, thresholds.AMPLE_IN_TAPES):
                break
    if not best.heights:
        raise DesignError(
            "process.tapes: no stack was found that keeps every limit. Raise process.max_tapes,"
            " widen the heights' ranges, or give the feed fewer sections."
        )
    return best


def _to_stock(whole: Problem, descents: Descents, values: Values) -> Stack:
    """The best choice of laminates among those nearest to some values.

    Each choice gets a short descent, and the best of them a long one.
    """
    frees = list(dict.fromkeys(free_heights(whole)))
    wanted = np.array([values[free] for free in frees])
    nearest = [
        sorted(in_stock(free, whole.process), key=lambda x: abs(x - values[free]))[:3]
        for free in frees
    ]
    choices = sorted(
        itertools.islice(itertools.product(*nearest), thresholds.MOST_CHOICES_OF_STOCK),
        key=lambda choice: np.abs(choice - wanted).sum(),
    )
    stacks = (Stack(dict(zip(frees, choice, strict=True)), values) for choice in choices)
    fitting = [x for x in stacks if _may_fit(whole, x.heights)][: thresholds.STOCK_TRIED]
    steps = whole.settings.steps
    with descents.task(
        "Choosing the laminates", len(fitting) * thresholds.STEPS_TO_RANK + steps
    ) as task:
        ranked = _descended(descents, fitting, thresholds.STEPS_TO_RANK, task)
        for best in _descended(descents, ranked[:1], steps, task):
            return best
    raise DesignError(
        "process.laminates: no choice near the best thicknesses keeps every limit. Raise"
        " process.max_thickness, or list thinner ones."
    )


def to_heights(whole: Problem, descents: Descents, values: Values) -> Stack:
    """The best values that are found about these, with every one of `free_heights` pinned."""
    return (_to_tapes if whole.tapes else _to_stock)(whole, descents, values)


def is_stocked(problem: Problem, values: Values) -> bool:
    """Whether every laminate has a stock thickness."""
    return all(
        np.isclose(values.get(free, free.start), problem.process.laminates, 0, SLACK).any()
        for free in stocked(problem.template, problem.process).values()
    )


def to_grid(descents: Descents, values: Values, pinned: Values) -> Values:
    """Round a few lengths at a time, and let the others make up for it."""
    problem = descents.problem
    lengths = free_values(list(machined_lengths(problem).values()))
    # The smallest go first, since rounding changes them most.
    lengths.sort(key=lambda free: abs(values.get(free, free.start)))
    turns = thresholds.ROUNDING_TURNS
    steps = math.ceil(problem.settings.steps / turns)
    with descents.task("Rounding", turns * steps) as task:
        for turn, numbers in enumerate(np.array_split(np.arange(len(lengths)), turns)):
            pinned = {**pinned, **on_grid(problem, values, [lengths[n] for n in numbers])}
            values = {**values, **pinned}
            region = Region(problem, pinned)
            z = region.coordinates.encode(values)
            if z.size and region.contains(z):
                values = region.values(descents.compensate(region, z, steps, turn, task)[0])
    return values
