"""One descent by Optax's L-BFGS.

The line search runs outside `jit`, so the model is compiled once rather than into every part of
an optimiser step. It asks only for the weak Wolfe conditions, which suit a minimax with its near
kinks (Lewis and Overton 2013), and it backs away from an infinite loss.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]

_LONGEST_STEP = 0.5
_TRIALS = 25
_PATIENCE = 20


@functools.cache
def _lbfgs() -> tuple[Any, ...]:
    """Its init and update. Optax is slow to import, and only a search needs it."""
    import optax  # noqa: PLC0415

    return tuple(map(jax.jit, optax.scale_by_lbfgs(memory_size=60)))


def _line_search(
    loss: Loss, z: np.ndarray, value: float, slope: float, direction: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray] | None:
    longest = _LONGEST_STEP / np.abs(direction).max()
    low, high, step, found = 0.0, np.inf, min(1.0, longest), None
    for _ in range(_TRIALS):
        trial, gradient = loss(z + step * direction)
        if not (trial <= value + 1e-4 * step * slope and np.isfinite(gradient).all()):
            high = step
        else:
            low, found = step, (z + step * direction, trial, gradient)
            if gradient @ direction >= 0.9 * slope or step >= longest:
                break
        step = (
            min(3 * step, longest) if high == np.inf else low + (high - low) * (0.5 if low else 0.3)
        )
    return found


def descend(
    loss: Loss,
    z: np.ndarray,
    steps: int,
    tolerance: float,
    floor: float,
    tick: Callable[[np.ndarray, float], None] | None = None,
) -> tuple[np.ndarray, float]:
    """Take up to `steps` steps. Stop below `floor`, or when twenty gain less than `tolerance`."""
    value, gradient = loss(z)
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        return z, np.inf
    init, advance = _lbfgs()
    state, fresh, history = init(z), True, [value]
    for _ in range(steps if z.size else 0):
        update, state = advance(gradient, state, z)
        direction = -np.asarray(update)
        slope = gradient @ direction
        found = _line_search(loss, z, value, slope, direction) if slope < 0 else None
        if found is None and fresh:
            break
        # Where the step shows no curvature, the memory would mislead.
        fresh = found is None or (found[2] - gradient) @ direction <= 0
        if fresh:
            state = init(z)
        if found is not None:
            z, value, gradient = found
        history.append(value)
        if tick is not None:
            tick(z, value)
        if value < floor or (len(history) > _PATIENCE and history[-_PATIENCE] - value < tolerance):
            break
    return z, value
