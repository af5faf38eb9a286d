"""One descent, by Optax's L-BFGS or by the user's own Optax optimiser.

The loss is called outside `jit`, so the model is compiled once rather than into every part of an
optimiser's step. It is infinite past a limit, and both descents back away from there.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ctsjax.optimize import thresholds

# A function of the coordinates that gives its value and its gradient.
Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]
# Called with the coordinates and the loss after each step.
Tick = Callable[[np.ndarray, float], None]


class _Point(NamedTuple):
    z: np.ndarray
    value: float
    gradient: np.ndarray

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.gradient).all())


@functools.cache
def _lbfgs() -> tuple[Any, ...]:
    """Its compiled `init` and `update`. Optax is slow to import, and only a search needs it."""
    import optax  # noqa: PLC0415

    return tuple(map(jax.jit, optax.scale_by_lbfgs(memory_size=thresholds.LBFGS_MEMORY)))


def _line_search(loss: Loss, start: _Point, direction: np.ndarray) -> _Point | None:
    """A point that meets the weak Wolfe conditions, or at least the first; None if there is none.

    The weak conditions suit a minimax, with its near kinks (Lewis and Overton 2013).
    """
    slope = start.gradient @ direction
    longest = thresholds.LONGEST_STEP / (np.abs(direction).max() or 1.0)
    low, high = 0.0, np.inf
    step = min(1.0, longest)
    found = None
    for _ in range(thresholds.LINE_SEARCH_TRIALS if slope < 0 else 0):
        z = start.z + step * direction
        trial = _Point(z, *loss(z))
        enough = start.value + thresholds.SUFFICIENT_DECREASE * step * slope
        if not (trial.is_finite and trial.value <= enough):
            high = step
        else:
            low = step
            found = trial
            is_flat = trial.gradient @ direction >= thresholds.SUFFICIENT_FLATTENING * slope
            if is_flat or step >= longest:
                break
        if high == np.inf:
            step = min(3 * step, longest)
        else:
            step = low + (high - low) * (0.5 if low else 0.3)
    return found


def descend(
    loss: Loss, z: np.ndarray, steps: int, tolerance: float, floor: float, tick: Tick | None = None
) -> tuple[np.ndarray, float]:
    """Take up to `steps` steps of L-BFGS, and give the last point and its loss.

    It stops below `floor`, or when `PATIENCE` steps gain less than `tolerance`.
    """
    point = _Point(z, *loss(z))
    if not point.is_finite:
        return z, np.inf
    init, advance = _lbfgs()
    state = init(z)
    has_no_memory = True
    history = [point.value]
    for _ in range(steps if z.size else 0):
        update, state = advance(point.gradient, state, point.z)
        direction = -np.asarray(update)
        found = _line_search(loss, point, direction)
        if found is None and has_no_memory:
            break
        # Where the step shows no curvature, the memory would mislead.
        has_no_memory = found is None or (found.gradient - point.gradient) @ direction <= 0
        if has_no_memory:
            state = init(point.z)
        point = found or point
        history.append(point.value)
        if tick is not None:
            tick(point.z, point.value)
        recent = history[-thresholds.PATIENCE :]
        has_stalled = len(history) > len(recent) and recent[0] - point.value < tolerance
        if point.value < floor or has_stalled:
            break
    return point.z, point.value


def _arrays(*values: Any) -> tuple[Any, ...]:
    return tuple(jnp.asarray(np.asarray(value, float)) for value in values)


def _differentiable(loss: Loss) -> Any:
    """The loss as a JAX function, for an optimiser's own line search. It cannot be compiled."""

    def compiled(z: Any) -> tuple[Any, ...]:
        with jax.disable_jit(False):
            return _arrays(*loss(np.asarray(z)))

    @jax.custom_jvp
    def value(z: Any) -> Any:
        return compiled(z)[0]

    @value.defjvp
    def _slope(primals: tuple, tangents: tuple) -> tuple[Any, Any]:
        found, gradient = compiled(primals[0])
        return found, jnp.dot(gradient, tangents[0])

    return value


def descend_with(
    optimizer: Any, loss: Loss, z: np.ndarray, steps: int, floor: float, tick: Tick
) -> tuple[np.ndarray, float]:
    """Take `steps` steps of any Optax optimiser, and give the best point and its loss.

    Such an optimiser need not descend at every step, so it stops early only below `floor`, or once
    it has come to rest.
    """
    import optax  # noqa: PLC0415

    best = point = _Point(z, *loss(z))
    if not point.is_finite:
        return z, np.inf
    optimizer = optax.with_extra_args_support(optimizer)
    state = optimizer.init(jnp.asarray(z))
    value_fn = _differentiable(loss)
    resting = 0
    for _ in range(steps if z.size else 0):
        here, value, gradient = _arrays(*point)
        with jax.disable_jit():
            update, state = optimizer.update(
                gradient, state, here, value=value, grad=gradient, value_fn=value_fn
            )
        for halvings in range(thresholds.LINE_SEARCH_TRIALS if np.isfinite(update).all() else 0):
            z = point.z + np.asarray(update) / 2**halvings
            if (trial := _Point(z, *loss(z))).is_finite:
                point = trial
                break
        best = point if point.value < best.value else best
        tick(best.z, best.value)
        resting = resting + 1 if np.abs(point.z - here).max() < thresholds.RESTING_MOVE else 0
        if best.value < floor or resting == thresholds.RESTING_STEPS:
            break
    return best.z, best.value
