"""Optax's L-BFGS with a line search, as a pure function from one evaluation to the next.

The loss is evaluated by the caller. So one implementation serves a loop on the host, and a `while`
under `vmap` that takes many steps of many descents in one call of an accelerator.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.optimize import thresholds


class Point(NamedTuple):
    """Coordinates, with the loss and its gradient there."""

    z: Any
    value: Any
    gradient: Any


class Stops(NamedTuple):
    """A descent ends after so many `steps`, below `floor`, or when it stalls.

    It has stalled when `PATIENCE` steps gain less than `tolerance`, or less than a `share` of the
    margin that it has.
    """

    steps: Any
    tolerance: Any
    floor: Any
    share: Any = 0.0


class Search(NamedTuple):
    """A line search for a point that meets the weak Wolfe conditions, or at least the first.

    The weak conditions suit a minimax, with its near kinks (Lewis and Overton 2013). The step lies
    between `low` and `high`, and `found` is the point at `low`.
    """

    direction: Any
    step: Any
    low: Any
    high: Any
    trials: Any
    found: Point


class State(NamedTuple):
    """A descent at `point`, after so many `steps`. The loss is next wanted at `trial`."""

    point: Point
    trial: Any
    steps: Any
    is_done: Any
    search: Search
    memory: Any
    has_no_memory: Any
    history: Any


def _optimizer() -> Any:
    # Optax is slow to import, and only tracing needs it.
    import optax  # noqa: PLC0415

    return optax.scale_by_lbfgs(memory_size=thresholds.LBFGS_MEMORY)


def _either(condition: Array, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)


def _longest(direction: Array) -> Array:
    return thresholds.LONGEST_STEP / jnp.maximum(jnp.abs(direction).max(), 1e-300)


def _new_search(start: Point, direction: Array) -> Search:
    zero = jnp.zeros(())
    return Search(
        direction, jnp.minimum(1.0, _longest(direction)), zero, zero + np.inf, zero, start
    )


def begin(z: Array) -> State:
    """The state before the loss is known at z. That first evaluation counts as a step of none."""
    point = Point(z, jnp.full((), np.inf, float), 0 * z)
    history = jnp.full(thresholds.PATIENCE, np.inf, float)
    search, memory = _new_search(point, 0 * z), _optimizer().init(z)
    return State(
        point, z, -jnp.ones(()), jnp.array(False), search, memory, jnp.array(True), history
    )


def _narrowed(search: Search, start: Point, trial: Point, is_first: Array) -> tuple[Search, Array]:
    """The search after one more trial, and whether it has ended."""
    slope = start.gradient @ search.direction
    longest = _longest(search.direction)
    is_enough = jnp.isfinite(trial.value) & jnp.isfinite(trial.gradient).all()
    is_enough &= trial.value <= start.value + thresholds.SUFFICIENT_DECREASE * search.step * slope
    is_enough &= is_first | (slope < 0)
    is_flat = trial.gradient @ search.direction >= thresholds.SUFFICIENT_FLATTENING * slope
    has_ended = is_enough & (is_flat | (search.step >= longest))
    has_ended |= ~(slope < 0) | (search.trials + 1 >= thresholds.LINE_SEARCH_TRIALS)

    low = jnp.where(is_enough, search.step, search.low)
    high = jnp.where(is_enough, search.high, search.step)
    between = low + (high - low) * jnp.where(low > 0, 0.5, 0.3)
    step = jnp.where(high == np.inf, jnp.minimum(3 * search.step, longest), between)
    found = _either(is_enough, trial, search.found)
    return Search(search.direction, step, low, high, search.trials + 1, found), has_ended


def _stepped(state: State, stops: Stops) -> State:
    """The state at the point that its search has found, with the next search begun."""
    search, optimizer = state.search, _optimizer()
    point, has_moved = search.found, search.low > 0
    # Where the step shows no curvature, the memory would mislead.
    has_no_memory = (point.gradient - state.point.gradient) @ search.direction <= 0
    memory = _either(has_no_memory, optimizer.init(point.z), state.memory)
    update, memory = optimizer.update(point.gradient, memory, point.z)

    history = jnp.append(state.history[1:], point.value)
    least_gain = jnp.maximum(stops.tolerance, -stops.share * point.value)
    is_done = (~has_moved & state.has_no_memory) | (state.steps + 1 >= stops.steps)
    is_done |= (point.value < stops.floor) | (history[0] - point.value < least_gain)
    search = _new_search(point, -update)
    return State(point, point.z, state.steps + 1, is_done, search, memory, has_no_memory, history)


def advance(state: State, value: Array, gradient: Array, stops: Stops) -> State:
    """The state after the loss has been evaluated at its `trial`."""
    trial = Point(state.trial, value, gradient)
    search, has_ended = _narrowed(state.search, state.point, trial, state.steps < 0)
    state = state._replace(search=search)
    state = _either(has_ended, _stepped(state, stops), state)
    return state._replace(trial=state.point.z + state.search.step * state.search.direction)
