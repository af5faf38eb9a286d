"""The antenna's optimiser, on a loss written in JAX."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.optimize.descent import descend
from ctsjax.optimize.lbfgs import Stops


@functools.cache
def _with_gradient(loss: Callable[..., Array]) -> Any:
    return jax.jit(jax.value_and_grad(loss))


def minimise(
    loss: Callable[..., Array], z: np.ndarray, *data: Any, steps: int = 300, tolerance: float = 1e-7
) -> np.ndarray:
    """Descend on `loss(z, *data)`. It compiles once for data of one shape."""
    data = jax.device_put(data)

    def function(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = jax.device_get(_with_gradient(loss)(z, *data))
        return float(value), gradient

    return descend(function, z, Stops(steps, tolerance, -np.inf))[0]


def soft_maximum(values: Array, softness: Any) -> Array:
    """Return a smooth maximum, too high by at most `softness` times the log of their number."""
    return softness * jax.nn.logsumexp(values / softness)


def hinge(values: Array) -> Array:
    """Return the sum of the squares of the positive values."""
    return (jnp.maximum(values, 0) ** 2).sum()
