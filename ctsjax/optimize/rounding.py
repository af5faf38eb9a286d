"""Takes an optimum to values that can be made: whole tapes, or a machining grid."""

import copy
import dataclasses
import itertools
import math

import jax
import numpy as np

from ctsjax.antenna.checks import SLACK, broken, clearances, margin_table
from ctsjax.antenna.keys import is_length, keyed, with_leaves
from ctsjax.antenna.risers import riser_clearances
from ctsjax.errors import DesignError
from ctsjax.optimize.multistart import Descents, Task
from ctsjax.runtime.devices import spread
from ctsjax.spec.free import Free, Values, at_start, fill, free_values
from ctsjax.spec.problem import Design
from ctsjax.spec.region import Region
from ctsjax.spec.tapes import heights_of, stacks_near

# For each generation of stacks: their scatter in thin tapes, and how many are tried.
_GENERATIONS = ((1.0, 48), (0.7, 32), (0.5, 24), (0.7, 24))
_TRIES_EACH = 40
_GLANCE, _FINALISTS = 12, 4
_ROUNDS = 4
# Added to the loss of a stack that leaves a riser short, so that it ranks behind all others.
_SHORT_RISER_LOSS = 1000.0
# In rounding to a grid, a short riser weighs this much against a broken limit.
_SHORT_RISER_WEIGHT = 1e-4


def free_heights(design: Design) -> list[Free]:
    """The free values that tapes decide."""
    tapes = design.process.tapes
    heights = heights_of(design.template, tapes).values() if tapes else ()
    return [value for value in heights if isinstance(value, Free)]


def to_tapes(whole: Design, descents: Descents, values: Values) -> tuple[Values, Values]:
    """The best values found with every height in whole tapes, and those heights.

    Stacks are drawn about the best so far. Each gets a short descent, and the best a long one.
    """
    tapes, steps = whole.process.tapes, whole.settings.steps
    assert tapes is not None
    random, seen = np.random.default_rng([whole.settings.seed, 1]), set()
    total = sum(count * _GLANCE + _FINALISTS * steps for _, count in _GENERATIONS)
    task, best = Task(descents.monitor, "Choosing the tapes", total), None

    def descend(start: tuple[Values, Values, int]) -> tuple[float, list[float]]:
        pinned, near, length = start
        region = Region(descents.design, pinned)
        try:
            z = region.start(near=near)
        except DesignError:
            return math.inf, []
        z, loss = descents.descend(region, z, descents.active, 1.0, length, task)
        if region.has_short_riser and not descents.region.has_short_riser:
            loss += _SHORT_RISER_LOSS
        return loss, region.coordinates.values(z).tolist()

    def ranked(starts: list[tuple[Values, Values, int]]) -> list[tuple[float, Values, Values]]:
        found: list[tuple[float, Values, Values]] = []
        for (pinned, near, _), (loss, moved) in zip(starts, spread(descend, starts), strict=True):
            if loss < math.inf:
                free = [x for x in free_values(descents.design.template) if x not in pinned]
                found.append(
                    (loss, pinned, {**near, **pinned, **dict(zip(free, moved, strict=True))})
                )
        return sorted(found, key=lambda end: end[0])

    for scatter, count in _GENERATIONS:
        near = best[2] if best else values
        starts: list[tuple[Values, Values, int]] = []
        for pinned in itertools.islice(
            stacks_near(whole.template, tapes, near, scatter, random), _TRIES_EACH * count
        ):
            if pinned and tuple(pinned.values()) not in seen and _may_fit(whole, pinned):
                seen.add(tuple(pinned.values()))
                starts.append((pinned, near, _GLANCE))
                if len(starts) == count:
                    break
        ends = ranked([(pinned, found, steps) for _, pinned, found in ranked(starts)[:_FINALISTS]])
        best = min([*ends, *filter(None, [best])], key=lambda end: end[0], default=None)
        if best and best[0] < -5:
            break
    task.finish()
    if best is None:
        raise DesignError(
            "process.tapes: no stack was found that keeps every limit. Raise process.max_tapes,"
            " widen the heights' ranges, or give the feed fewer sections."
        )
    return best[2], best[1]


def _may_fit(design: Design, heights: Values) -> bool:
    """Whether the clearances that depend on the heights alone are kept."""
    antenna = jax.tree.map(
        lambda x: heights.get(x, np.nan) if isinstance(x, Free) else x, design.template
    )
    return not (margin_table(clearances(antenna, design.limits), 1) < -SLACK).any()


def _machined(design: Design) -> dict[str, Free | float]:
    """Free lengths and a feed's dimensions, but neither a reflector's shape nor tapes' heights."""
    taped = heights_of(design.template, design.process.tapes) if design.process.tapes else {}
    return {
        key: value
        for key, value in keyed(design.template).items()
        if is_length(key)
        and key not in taped
        and not key.startswith(("pillbox.shape", "metal"))
        and (isinstance(value, Free) or key.startswith(("feed", "series", "block")))
    }


def fixed_on_grid(design: Design) -> Design:
    """With the fixed dimensions of its feed rounded to its grid, and a note if any moved."""
    grid, leaves = design.process.grid, keyed(design.template)
    if grid is None:
        return design
    fixed = {key: x for key, x in _machined(design).items() if not isinstance(x, Free)}
    rounded = {key: max(round(x / grid), ".corner." not in key) * grid for key, x in fixed.items()}
    if not (moved := {key: x for key, x in rounded.items() if abs(x - fixed[key]) > SLACK}):
        return design
    template = with_leaves(design.template, (leaves | moved).values())
    note = (
        f"process.grid: {len(moved)} fixed dimensions were rounded to it, such as"
        f" {next(iter(moved))}."
    )
    return dataclasses.replace(design, template=template, notes=(*design.notes, note))


def _neighbours(free: Free, value: float, grid: float) -> list[float]:
    """The points of the grid within bounds, the nearest first."""
    points = (math.floor(value / grid) + np.arange(-1, 3)) * grid
    inside = [float(x) for x in points if free.lower - SLACK <= x <= free.upper + SLACK]
    return [
        min(max(x, free.lower), free.upper) for x in sorted(inside, key=lambda x: abs(x - value))
    ]


def on_grid(design: Design, values: Values, which: list[Free] | None = None) -> dict[Free, float]:
    """Some free lengths, or all, at the nearest points of the grid that keep the limits."""
    grid, found = design.process.grid, dict(values)
    assert grid is not None
    lengths = {x: key for key, x in _machined(design).items() if isinstance(x, Free)}
    which = list(lengths) if which is None else which
    options = {x: _neighbours(x, values.get(x, x.start), grid) for x in which}
    for free in which:
        if not options[free]:
            raise DesignError(
                f"{lengths[free]}: its range holds no multiple of process.grid. Widen it."
            )

    def lack(free: Free) -> np.ndarray:
        antenna = fill(design.template, {**found, free: np.array(options[free])})
        count = len(options[free])
        limits = margin_table(clearances(antenna, design.limits), count)
        risers = margin_table(riser_clearances(antenna, design.limits.riser_wave), count)
        # A riser that is short at every option is no reason to leave the nearest.
        risers = risers.min(axis=0).clip(max=0) * (risers.min(axis=0).max() >= 0)
        return (-limits - SLACK / 4).clip(0).sum(axis=0) - _SHORT_RISER_WEIGHT * risers

    # A later value may leave no room for an earlier one's choice, so they are gone over again.
    for _ in range(3):
        for free in which:
            found[free] = options[free][int(lack(free).argmin())]
        if not broken(fill(design.template, found), design.limits):
            break
    return {free: found[free] for free in which}


def to_grid(descents: Descents, values: Values, pinned: Values) -> Values:
    """Round a few lengths at a time, and let the others make up for it."""
    design, pinned = descents.design, dict(pinned)
    lengths = [x for x in dict.fromkeys(_machined(design).values()) if isinstance(x, Free)]
    # The smallest go first: rounding changes them most.
    lengths.sort(key=lambda free: abs(values.get(free, at_start(free))))
    steps, active = math.ceil(design.settings.steps / 4), copy.copy(descents.active)
    task = Task(descents.monitor, "Rounding", _ROUNDS * steps)
    active.hunt(descents.surveyed(values))
    samples = design.tolerances.samples if design.tolerances else 0
    for number, part in enumerate(np.array_split(np.arange(len(lengths)), _ROUNDS)):
        pinned |= on_grid(design, values, [lengths[n] for n in part])
        region, values = Region(design, pinned), {**values, **pinned}
        if region.contains(z := region.coordinates.encode(values)) and z.size:
            z, _ = descents.descend(
                region,
                z,
                active,
                0.3,
                steps // (1 + 2 * bool(samples)) + 1,
                task,
                (samples, 100 + number),
            )
            values = region.values(z)
    task.finish()
    return values
