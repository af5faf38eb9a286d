"""One descent, by Optax's L-BFGS or by the user's own Optax optimiser.

The loss is called outside `jit`, so the model is compiled once rather than into every part of an
optimiser's step. It is infinite past a limit, and both descents back away from there.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ctsjax.optimize import lbfgs, thresholds
from ctsjax.optimize.lbfgs import State, Stops
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program

# A function of the coordinates that gives its value and its gradient.
Loss = Callable[[np.ndarray], tuple[float, np.ndarray]]
# Called with the coordinates and the loss after each step.
Tick = Callable[[np.ndarray, float], None]

# Coordinates are filled up to a multiple of this, so that descents share a program.
_COORDINATES = 64


class _Point(NamedTuple):
    z: np.ndarray
    value: float
    gradient: np.ndarray

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.value) and np.isfinite(self.gradient).all())


def _begin(size: int) -> Program:
    example = (np.zeros(size),)
    return Program(lbfgs.begin, ("L-BFGS", "begin"), example, Monitor(), "the optimiser", True)


def programs_for(coordinates: int) -> tuple[Program, Program]:
    """`lbfgs.begin` and `lbfgs.advance`, for a descent in so many coordinates."""
    z = np.zeros(coordinates + -coordinates % _COORDINATES)

    def example() -> tuple:
        return jax.eval_shape(lbfgs.begin, z), np.float64(0), z, Stops(*np.zeros(4))

    advance = Program(lbfgs.advance, ("L-BFGS", z.size), example, Monitor(), "the optimiser")
    return _begin(z.size), advance


def first_state(z: np.ndarray) -> State:
    """`lbfgs.begin`, on the host."""
    return _begin(z.size)(z)


def descend(
    loss: Loss, z: np.ndarray, stops: Stops, tick: Tick | None = None
) -> tuple[np.ndarray, float]:
    """Take steps of L-BFGS until it `stops`, and give the last point and its loss."""
    if not (size := z.size):
        return z, float(np.nan_to_num(loss(z)[0], nan=np.inf, posinf=np.inf))
    filling = 0, -size % _COORDINATES
    stops = Stops(*np.array(stops, float))
    begin, advance = programs_for(size)
    state = begin(np.pad(z, filling))
    while not state.is_done:
        value, gradient = loss(state.trial[:size])
        steps, state = (
            state.steps,
            advance(state, np.float64(value), np.pad(gradient, filling), stops),
        )
        if tick is not None and state.steps > max(steps, 0):
            tick(state.point.z[:size], float(state.point.value))
    return state.point.z[:size], float(state.point.value)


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
