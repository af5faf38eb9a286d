"""The waves that an infinite array guides, which make it blind (Foglia Manzillo 2017, 3.3).

With its guides matched, a mode is a pole of the active reflection (equation 3.46). With their
dominant mode shorted, it is a pole of the admittance, which lies nearer to a broad blindness. Each
starts as a surface wave of the layers on a plate without slots. All roots have implicit gradients;
one not found is NaN.
"""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ctsjax.layers.parts import Layers
from ctsjax.layers.stack import look_through
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.special import squared_magnitude
from ctsjax.slots.arrays import unit_cell
from ctsjax.slots.parts import Slots

Function = Callable[[Array], Array]

_ITERATIONS = 12
# The mismatch that a root must reach, against values of order one away from it.
_RESIDUAL = 1e-6
_SAMPLES = 96


def _implicit(function: Function, root: Array) -> Array:
    """Give the root of an analytic function the derivative that keeps it a root."""
    root = lax.stop_gradient(root)
    value, slope = jax.jvp(function, (root,), (jnp.ones_like(root),))
    return root - (value - lax.stop_gradient(value)) / lax.stop_gradient(slope)


def complex_root(function: Function, start: Array, step: float) -> tuple[Array, Array]:
    """Seek a root near `start` by fitting a zero and a pole to three points, and say if it is one.

    A sharp resonance has its zero next to a pole, where Newton's method would fly off.
    """

    def advance(state: tuple[Array, Array], number: Array) -> tuple[tuple[Array, Array], None]:
        points, values = state
        a, b, c = points
        fa, fb, fc = values
        first, second = (fa - fc) / (a - c), (fb - fc) / (b - c)
        move = fc * (fa - fb) / (fb * first - fa * second)
        move *= jnp.minimum(1, 10 * step / jnp.abs(move))
        done = (number >= 3) & ~((jnp.abs(fc) > 1e-11) & jnp.isfinite(move))
        # The first three points lie around the start.
        seed = start + step * 1j ** (number + 0.5)
        point = jnp.where(number < 3, seed, jnp.where(done, c, c + move))
        value = lax.stop_gradient(function(point))
        points = jnp.where(done, points, jnp.stack([b, c, point]))
        return (points, jnp.where(done, values, jnp.stack([fb, fc, value]))), None

    start = lax.stop_gradient(start + 0j)
    empty = jnp.zeros((3, *start.shape), complex)
    (points, values), _ = lax.scan(advance, (empty, empty), jnp.arange(3 + _ITERATIONS))
    found = jnp.abs(values[-1]) < _RESIDUAL
    return _implicit(function, jnp.where(found, points[-1], start + step * 1j)), found


def _mismatch(
    slots: Slots, layers: Layers, k0: Array, u: Array, v: Array, accuracy: Accuracy, shorted: bool
) -> Array:
    """It vanishes at a mode. The voltage at the slots is 2/(1 + admittance)."""
    voltage = 1 + unit_cell(slots, layers, k0, u, v, accuracy).s11
    return voltage if shorted else 1 / voltage


def leaky_sine(
    slots: Slots,
    layers: Layers,
    k0: Array,
    phi: Array,
    start: Array,
    accuracy: Accuracy,
    shorted: bool,
) -> Array:
    """Return the complex sin θ of the mode nearest `start`, in the plane φ."""

    def mismatch(sine: Array) -> Array:
        u, v = sine * jnp.cos(phi), sine * jnp.sin(phi)
        return _mismatch(slots, layers, k0, u, v, accuracy, shorted)

    root, found = complex_root(mismatch, start, 3e-3)
    return root * nan_unless(found)


def first_pole(susceptance: Function, start: Array, stop: Array) -> tuple[Array, Array]:
    """Seek the first pole of a function that otherwise rises, and say if there is one."""

    def narrow(ends: tuple[Array, Array], shares: np.ndarray) -> tuple[tuple[Array, Array], Array]:
        points = ends[0] + (ends[1] - ends[0]) * shares.reshape(-1, *(1,) * start.ndim)
        values = lax.stop_gradient(susceptance(points))
        falls = values[1:] < values[:-1]
        index = falls.argmax(axis=0)[None]
        low, high = (jnp.take_along_axis(points, index + n, axis=0)[0] for n in (0, 1))
        return (low, high), falls.any(axis=0)

    # Samples crowd toward the end, where a thin slab's wave lies next to the light line.
    ends, found = narrow(lax.stop_gradient((start, stop)), 1 - np.linspace(1, 1e-3, _SAMPLES) ** 2)
    shares = np.linspace(0, 1, 9)
    low, high = lax.fori_loop(0, 8, lambda _, ends: narrow(ends, shares)[0], ends)
    # A lossy stack has no real pole, and its susceptance only falls for a while.
    sharp = found & (squared_magnitude(susceptance(low)) > 1e8)
    moved = _implicit(lambda x: 1 / susceptance(x), jnp.where(sharp, (low + high) / 2, start))
    return jnp.where(sharp, moved, low), found


def _susceptance(layers: Layers, k0: Array, u: Array, v: Array) -> Array:
    admittance = look_through(layers, k0, u, v)[0]
    return (admittance[0, 0] + admittance[1, 1]).imag


def surface_index(layers: Layers, k0: Array, direction: Array, accuracy: Accuracy) -> Array:
    """Return k/k₀ of the slowest wave that the layers guide on a plate, `direction` from x."""

    def susceptance(fall: Array) -> Array:
        return _susceptance(layers, k0, -fall * jnp.cos(direction), -fall * jnp.sin(direction))

    ones = jnp.ones_like(k0 * direction)
    fall, found = first_pole(susceptance, -1.01 * accuracy.slowest_index * ones, -ones)
    return -fall * nan_unless(found)


def blind_wavenumber(slots: Slots, layers: Layers, u: Array, v: Array, accuracy: Accuracy) -> Array:
    """Return the lowest k₀ at which the array is blind toward (u, v), or has a grating lobe."""
    step = 2 * math.pi / slots.period
    u = jnp.where(u < 0, -u, u)
    onset = step / (u + jnp.sqrt(1 - v * v))
    if not layers:
        return onset

    def susceptance(share: Array) -> Array:
        return _susceptance(layers, share * onset, u - step / (share * onset), v)

    def mismatch(share: Array) -> Array:
        return _mismatch(slots, layers, share * onset, u, v, accuracy, shorted=True)

    slowest = step / (u + jnp.sqrt((1.01 * accuracy.slowest_index) ** 2 - v * v)) / onset
    surface, guided = first_pole(susceptance, slowest, jnp.ones_like(onset))
    surface = jnp.where(guided, surface, 1.0)
    leaky, found = complex_root(mismatch, surface - 0.01, 3e-3)
    # The slots shift the surface wave by some percent. A root far from it is another resonance.
    near = found & (jnp.abs(leaky - surface) < 0.15) & (leaky.real < 1)
    return onset * jnp.where(near, leaky.real, surface)
