"""Optimises all the lines of an inline array together."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.arrays.inline import ADJUST, INPUT, MAPPING, Circuit, Lines, field_errors, respond
from ctsjax.arrays.refine.minimise import minimise, soft_maximum
from ctsjax.numerics.special import decibels, squared_magnitude
from ctsjax.spec.bounds import merit


class Goals(NamedTuple):
    """Bounds at each frequency; one that does not apply there is huge.

    Attributes:
        wanted: Each element's field.
        spread_db: Between the strongest and the weakest, against those.
        slope: Of the phase errors along the array, which squints the beam; radians per element.
        phase: Of the errors that remain, in radians.
    """

    frequency: Any
    core: Any
    wanted: Any
    s11_db: Any
    spread_db: Any
    slope: Any
    phase: Any


class _Free(NamedTuple):
    """Masks of the lines that may change, and the ends of the impedances' range, as logarithms."""

    z: Any
    phase: Any
    low: Any
    high: Any


def _lines(x: Any, start: Lines, free: _Free) -> Lines:
    """Map the unbounded variables x to lines whose impedances lie within their range."""
    z, phase = x.reshape(2, *start.z.shape)
    z = jnp.exp(free.low + (free.high - free.low) * (1 + jnp.sin(z)) / 2)
    return Lines(jnp.where(free.z, z, start.z), jnp.where(free.phase, jnp.abs(phase), start.phase))


def _violations(circuit: Circuit, lines: Lines, goals: Goals) -> list[Array]:
    """Return each kind of goal's violation at each point, on the scale of S11's decibels."""
    match, fields = respond(circuit, lines, goals.frequency, goals.core)
    errors = field_errors(fields, goals.wanted)
    return [
        decibels(squared_magnitude(match)) - goals.s11_db,
        10 * (errors.level_db[:, None] - errors.level_db - goals.spread_db),
        decibels((errors.slope / goals.slope) ** 2 + 1e-3) * 2,
        decibels((errors.residual / goals.phase) ** 2 + 1e-3),
    ]


def _loss(
    x: Array, start: Lines, free: _Free, circuit: Circuit, goals: Goals, softness: Array
) -> Array:
    found = _violations(circuit, _lines(x, start, free), goals)
    return merit(jnp.stack([soft_maximum(each, softness) for each in found]), softness)


def optimised(
    circuit: Circuit, start: Lines, goals: Goals, limits: tuple[float, float], seed: int = 0
) -> Lines:
    """Optimise from `start`, which a `seed` other than 0 scatters. No port delay is added."""
    z_free = np.zeros(start.z.shape, bool)
    z_free[:, INPUT] = z_free[:-1, MAPPING] = True
    phase_free = start.phase > 0
    phase_free[:, [INPUT, MAPPING]] = phase_free[:-1, ADJUST] = True
    free = _Free(z_free, phase_free, *np.log(limits))
    share = (np.log(start.z) - free.low) / max(free.high - free.low, 1e-9)
    x = np.ravel([np.arcsin((2 * share - 1).clip(-0.99, 0.99)), start.phase.clip(1e-3)])
    if seed:
        x += 0.25 * np.random.default_rng(seed).normal(size=x.size)
    data = start, free, circuit, goals
    for softness in (1.0, 0.3, 0.1, 0.02):
        x = minimise(_loss, x, *data, softness, steps=400, tolerance=0.02 * softness)
    return Lines(*map(np.asarray, _lines(x, start, free)))


def at_centre(circuit: Circuit, core: np.ndarray, wanted: np.ndarray, spread_db: float) -> Goals:
    """Return the goals of a match and true phases at the design frequency alone."""
    bounds = np.array([-50.0, spread_db, math.radians(0.3) / len(wanted), math.radians(0.2)])
    return Goals(np.array([circuit.frequency]), core[None], wanted, *bounds[:, None])
