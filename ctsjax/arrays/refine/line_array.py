"""Lowers a symmetric line array's sidelobes, with its first null no wider and its ends fixed."""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.arrays.gaussian import array_factor, beam_of
from ctsjax.arrays.refine.minimise import hinge, minimise, soft_maximum
from ctsjax.numerics.special import decibels, largest

_SOFTNESS_DB = (1.0, 0.3, 0.1, 0.03, 0.01)
_PER_LOBE = 32


def _mirrored(half: Array, count: int) -> Array:
    return jnp.concatenate([half[::-1], half[count % 2 :]])


def _spaced(z: Array, places: Array, weights: Array, least: Array) -> tuple[Array, Array]:
    """The room beyond the least spacing is shared out among the gaps."""
    count = len(places)
    span = places[-1] - places[0]
    shares = _mirrored(jnp.exp(z), count - 1)
    gaps = least + (span - least * (count - 1)) * shares / shares.sum()
    return places[0] + jnp.append(0, jnp.cumsum(gaps)), weights


def _tapered(z: Array, places: Array, weights: Array, least: Array) -> tuple[Array, Array]:
    return places, _mirrored(jnp.exp(z - largest(z)), len(places))


def _cost(
    made: Callable, z: Array, start: tuple, sine: Array, crossing: Array, softness: Array
) -> Array:
    """Return the sidelobe level of the array `made` from z, with a penalty on a wider beam."""
    array = made(z, *start)
    value, slope = jax.jvp(lambda x: array_factor(*array, x), (sine[0],), (sine[0],))
    # The first minimum has been passed if the pattern has changed sign, or rises again.
    level = soft_maximum(decibels(array_factor(*array, sine) ** 2), softness)
    late = jnp.where(crossing, value, -slope) * 10 ** (-level / 20) + 0.02 * softness
    return level + hinge(late) * 1e3 / softness


_POSITION_COST = functools.partial(_cost, _spaced)
_EXCITATION_COST = functools.partial(_cost, _tapered)


def refined(
    places: np.ndarray, weights: np.ndarray, least: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Move the positions, no closer than `least`; or with None, the excitations."""
    first = beam_of(places, weights, 0.0)
    count = len(places)
    null = math.sin(math.radians(first.first_null_width_deg) / 2)
    sine = np.linspace(null, 1, math.ceil(_PER_LOBE * np.ptp(places)) + 50)
    crossing = float(array_factor(places, weights, sine[0] + 1e-4)) < 0
    if least is None:
        loss, made = _EXCITATION_COST, _tapered
        z = np.log(weights[count // 2 :].clip(1e-6))
    else:
        loss, made = _POSITION_COST, _spaced
        z = np.log((np.diff(places)[(count - 1) // 2 :] - least).clip(0.02 * least + 1e-6))
    start: tuple = places, weights, least or 0.0
    best = places, weights
    # A start that breaks the least spacing is no candidate.
    lowest = first.sll_db if np.diff(places).min() >= (least or 0) - 1e-9 else math.inf
    for softness in _SOFTNESS_DB:
        z = minimise(loss, z, start, sine, crossing, softness, tolerance=1e-3 * softness)
        new_places, new_weights = map(np.asarray, made(jnp.asarray(z), *start))
        beam = beam_of(new_places, new_weights, 0.0)
        if beam.sll_db < lowest and beam.first_null_width_deg <= first.first_null_width_deg:
            best = new_places, new_weights
            lowest = beam.sll_db
    return best
