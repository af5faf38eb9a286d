"""Descents that stay on an accelerator for many steps, and advance together there.

The clearances are NumPy's, so each call gets them linearised in the free values. They are convex
or nearly so, and a point that keeps the linear ones then keeps the true ones. The host checks that
after each call.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.antenna.checks import SLACK
from ctsjax.optimize import lbfgs, thresholds
from ctsjax.optimize.descent import Tick, first_state
from ctsjax.optimize.lbfgs import State, Stops
from ctsjax.runtime.batches import Batched
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.coordinates import Ranges
from ctsjax.spec.region import Region

# The rows of clearances are filled up to a multiple of this, so that designs share a program.
_ROWS = 256


class Frame(NamedTuple):
    """How coordinates give the moving leaves, and the room that those leave within the limits.

    The leaves are `pinned + places @ values`, and the room is `room + slopes @ (values − origin)`.
    """

    ranges: Ranges
    pinned: Any
    places: Any
    origin: Any
    room: Any
    slopes: Any
    reach: Any
    weight: Any


def _advanced(
    loss: Callable[..., Array], state: State, stops: Stops, frame: Frame, *rest: Any
) -> State:
    def within_limits(z: Array) -> Array:
        values = frame.ranges.values(z)
        room = frame.room + frame.slopes @ (values - frame.origin)
        barrier = jnp.log1p(frame.reach / room).sum()
        value = loss(frame.pinned + frame.places @ values, *rest) + frame.weight * barrier
        return jnp.where(room.min() > 0, value, np.inf)

    def evaluate(counted: tuple[Any, State]) -> tuple[Any, State]:
        count, state = counted
        value, gradient = jax.value_and_grad(within_limits)(state.trial)
        return count + 1, lbfgs.advance(state, value, gradient, stops)

    def goes_on(counted: tuple[Any, State]) -> Array:
        return (counted[0] < thresholds.EVALUATIONS_PER_CALL) & ~counted[1].is_done

    return jax.lax.while_loop(goes_on, evaluate, (0, state))[1]


def _filled(array: np.ndarray, shape: tuple[int, ...], value: float = 0.0) -> np.ndarray:
    widths = [(0, wanted - size) for wanted, size in zip(shape, array.shape, strict=True)]
    return np.pad(array, widths, constant_values=value)


class Lockstep:
    """Descents on `loss`, a pure function of the moving leaves and of some other arguments."""

    def __init__(
        self, loss: Callable[..., Array], key: tuple, monitor: Monitor, task: str, most: int
    ) -> None:
        self._batched = lambda rows: Batched(
            functools.partial(_advanced, loss), ("descent", key, rows), monitor, task, most
        )

    def descend(
        self,
        owners: list[Any],
        leaves: np.ndarray,
        rest: tuple,
        region: Region,
        weight: float,
        z: np.ndarray,
        stops: Stops,
        tick: Tick,
    ) -> tuple[np.ndarray, float] | None:
        """The end of a descent from z, or None if it left the true limits on its way.

        Args:
            owners: The free value that each moving leaf holds, or None.
            leaves: The moving leaves, for those that hold none.
            rest: The loss's other arguments.
            weight: Of the barrier.
        """
        coordinates, size = region.coordinates, len(owners)
        places = np.array([[owner is x for x in coordinates.free] for owner in owners], float)
        pinned = np.array([region.pinned.get(*pair) for pair in zip(owners, leaves, strict=True)])
        ranges = Ranges(*(_filled(part, (size,)) for part in coordinates.ranges))
        fixed = ranges, pinned * (1 - places.sum(axis=1)), _filled(places, (size, size))
        reach = thresholds.BARRIER_REACH * region.wavelength

        state = first_state(_filled(z, (size,)))
        while not state.is_done:
            origin = coordinates.values(z)
            margins, slopes = region.linearised_in_values(origin)
            rows = -(-margins.size // _ROWS) * _ROWS
            room = _filled(margins + SLACK / 2, (rows,), np.inf)
            linear = _filled(origin, (size,)), room, _filled(slopes, (rows, size))
            frame = Frame(*fixed, *linear, np.float64(reach), np.float64(weight))
            taken = max(int(state.steps), 0)
            state = self._batched(rows)(state, Stops(*np.array(stops, float)), frame, *rest)
            z = state.point.z[: z.size]
            if not region.contains(z):
                return None
            for _ in range(int(state.steps) - taken):
                tick(z, float(state.point.value))
        return z, float(state.point.value)
