"""Gaussian synthesis of a broadside line array (Buttazzoni et al. 2021, section 2).

A Gaussian beam has a Gaussian source. Slices of equal area give positions, and the areas of equal
cells give excitations. Elements are isotropic and uncoupled, and the beam has the width asked for
only if the array is long enough to hold the source. Lengths are in wavelengths.
"""

import math
import warnings
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import erf, erfinv

from ctsjax.farfield import cuts
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.special import turn

_ANGLES = 100_001


def spread(beamwidth: Scalar, drop_db: Scalar) -> Array:
    """Return σ for a beam `drop_db` down at that full width. Equation 3 prints it negative."""
    return 2 * math.pi * jnp.sqrt(10 / (drop_db * math.log(10))) * jnp.sin(beamwidth / 2)


def positions(sigma: Scalar, source_length: Scalar, count: int) -> Array:
    """Return the middles of the slices (equations 8 and 9)."""
    shares = 2 * np.arange(1, count) / count - 1
    inner = erfinv(shares * erf(sigma * source_length / math.sqrt(8))) * math.sqrt(2) / sigma
    end = jnp.atleast_1d(source_length / 2)
    edges = jnp.concatenate([-end, inner, end])
    return (edges[1:] + edges[:-1]) / 2


def source_length_for(sigma: Scalar, span: Scalar, count: int) -> Array:
    """Find the source length that puts the end elements `span` apart."""

    def newton(_: int, length: Array) -> Array:
        reached, slope = jax.value_and_grad(lambda x: 2 * positions(sigma, x, count)[-1])(length)
        return length + (span - reached) / slope

    return lax.fori_loop(0, 30, newton, jnp.asarray(span, float))


def excitations(sigma: Scalar, spacing: Scalar, count: int) -> Array:
    """Return the cells' areas over the largest (equation 10, with the grid centred)."""
    distance = np.abs(np.arange(count) - (count - 1) / 2)
    near, far = (lax.erfc(sigma * spacing * (distance + x) / math.sqrt(2)) for x in (-0.5, 0.5))
    return (near - far) / (near - far).max()


@jax.jit
def array_factor(places: Array, weights: Array, sine: Array) -> Array:
    """Return the array factor of a symmetric array, over its broadside value."""
    return turn(sine[..., None] * places)[0] @ weights / weights.sum()


class Beam(NamedTuple):
    """A line array's figures. The last two are shares: past the first nulls, and past a width."""

    sll_db: float
    hpbw_deg: float
    first_null_width_deg: float
    dynamic_range: float
    sidelobe_power: float
    power_outside_beamwidth: float


@jax.jit
def _figures(places: Array, weights: Array, edge: Array) -> tuple[Array, ...]:
    sine = jnp.linspace(-1, 1, _ANGLES)
    power = lax.map(lambda x: array_factor(places, weights, x), sine, batch_size=1024) ** 2
    # The tilt makes broadside the peak where a grating lobe is as high.
    cut = cuts.Cut(sine, power * (1 - 1e-6 * sine**2))
    rising = jnp.append((jnp.diff(power) > 0) & (sine[:-1] >= 0), True)
    null = sine[rising.argmax()]
    outside = (jnp.where(jnp.abs(sine) > x, power, 0).sum() / power.sum() for x in (null, edge))
    return cuts.sidelobe_db(cut), cuts.half_power(cut)[1], null, *outside


def beam_of(places: np.ndarray, weights: np.ndarray, beamwidth: float) -> Beam:
    """Measure the beam on 100,001 angles."""
    figures = _figures(places, weights, math.sin(beamwidth / 2))
    sll, half, null, past_null, past_width = map(float, figures)
    hpbw, null_width = (2 * math.degrees(math.asin(min(x, 1.0))) for x in (half, null))
    dynamic_range = float(np.abs(weights).max() / max(np.abs(weights).min(), 1e-300))
    return Beam(sll, hpbw, null_width, dynamic_range, past_null, past_width)


def taper(kind: str, count: int, sll_db: float) -> np.ndarray:
    """Return the amplitudes of a "chebyshev" or a "taylor" array, over the largest."""
    from scipy.signal import windows  # noqa: PLC0415

    level = math.acosh(10 ** (-sll_db / 20)) / math.pi
    with warnings.catch_warnings(action="ignore"):
        if kind == "chebyshev":
            weights = windows.chebwin(count, -sll_db)
        else:
            weights = windows.taylor(count, max(2, math.ceil(2 * level**2 + 0.5)), -sll_db)
    return weights / weights.max()
