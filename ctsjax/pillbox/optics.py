"""The line source that a pillbox makes (Foglia Manzillo 2017, sections 2.2.2.4 and 3.4.2).

A horn's mouth of width w carries cos(πs/w)·exp(−jks²/2ℓ), where ℓ is its flare. A `Formulation`
carries that field by way of the reflector to the output line, and `FORMULATIONS` has one for each
kind of optics.

Both leave out blockage, side walls, and the mismatch of the horn and of the transition between the
two guides. The horn, the reflector and the output line must be a wavelength or more apart.
"""

import math
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from ctsjax.farfield.cuts import SAMPLES_PER_LOBE, Cut
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.special import hankel2, squared_magnitude
from ctsjax.pillbox.parts import Pillbox

# Points and directions in the pillbox's plane are complex numbers, x + jy.


class Formulation(Protocol):
    """One way to find the line source."""

    def __call__(
        self, pillbox: Pillbox, k: Array, y: Float[Array, "samples"], accuracy: Accuracy
    ) -> Complex[Array, "horns samples"]:
        """Return each horn's field on the output line, for a field of one at its mouth's centre.

        It must be differentiable, and NaN wherever the formulation does not hold.

        Args:
            pillbox: The reflector and its horns.
            k: One real wavenumber of the filling, in rad/m. Losses are counted elsewhere.
            y: The middles of equal cells across the diameter, ascending, in metres.
            accuracy: The truncations. `line_source` checks that they cover the pillbox.
        """


class _Mouths(NamedTuple):
    """The horns' mouths, a row for each. `field` is weighted for a sum over the positions `s`."""

    centre: Array
    axis: Array
    s: Array
    field: Array


def _midpoints(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count - 0.5


def across(accuracy: Accuracy) -> np.ndarray:
    """Where the reflector and the output line are sampled, as shares of the diameter."""
    return _midpoints(max(32, math.ceil(accuracy.pick(4, 8) * accuracy.reflector_size)))


def _dot(a: Array, b: Array) -> Array:
    return a.real * b.real + a.imag * b.imag


def _mouths(pillbox: Pillbox, k: Array, accuracy: Accuracy) -> _Mouths:
    horns = pillbox.horns
    sizes = [[h.aperture, h.apex, h.offset, pillbox.or_focal(h.distance), h.tilt] for h in horns]
    aperture, flare, offset, distance, tilt = jnp.array(sizes).T[:, :, None]
    shares = _midpoints(
        max(
            accuracy.pick(32, 48, draft=16),
            math.ceil(accuracy.pick(8, 8, draft=5) * accuracy.horn_size),
        )
    )
    s = aperture * shares
    field = np.cos(math.pi * shares) * jnp.exp(-0.5j * k * s * s / flare) * aperture / shares.size
    axis = -jnp.exp(-1j * jnp.where(offset < 0, -tilt, tilt))
    return _Mouths(distance - 1j * offset, axis, s, field)


def _reflector(pillbox: Pillbox, y: Array) -> tuple[Array, Array]:
    """Points, and normals toward the horns of length dl/dy."""
    depth, slope = jax.jvp(pillbox.depth, (y,), (jnp.ones_like(y),))
    return depth + 1j * y, 1 - 1j * slope


def _physical(pillbox: Pillbox, k: Array, y: Array, accuracy: Accuracy) -> Array:
    """Physical optics radiates the reflector's current, which the horn's near field induces.

    The incident field is Eᵢ = −(jk/2)∫ a·H₁⁽²⁾(kR)·cos α ds over the mouth's field a, with α from
    the horn's axis. The line source is (j/2)∫ (∂Eᵢ/∂n)·H₀⁽²⁾(kR) dl over the reflector.
    """
    mouths = _mouths(pillbox, k, accuracy)
    points, normals = _reflector(pillbox, y)
    rays = points - (mouths.centre + 1j * mouths.axis * mouths.s)[..., None]
    reach = jnp.sqrt(squared_magnitude(rays))
    forward = _dot(rays, mouths.axis[..., None]) / reach
    facing = _dot(rays, normals) / reach
    h0, h1 = hankel2(k * reach)
    slope = k * h0 * forward * facing
    slope += h1 * (_dot(mouths.axis[..., None], normals) - 2 * forward * facing) / reach
    current = -0.5j * k * (mouths.field[..., None] * slope).sum(axis=1)

    output = pillbox.or_focal(pillbox.output_distance) + 1j * y
    spread, _ = hankel2(k * jnp.sqrt(squared_magnitude(output - points[:, None])))
    return 0.5j * (y[1] - y[0]) * current @ spread


def horn_patterns(pillbox: Pillbox, k: Array, angle: Array, accuracy: Accuracy) -> Array:
    """Each horn's far field, at its row of angles from its axis."""
    mouths = _mouths(pillbox, k, accuracy)
    waves = jnp.exp(1j * k * mouths.s[..., None] * jnp.sin(angle)[:, None])
    return (mouths.field[..., None] * waves).sum(axis=1) * jnp.cos(angle)


def _geometrical(pillbox: Pillbox, k: Array, y: Array, accuracy: Accuracy) -> Array:
    """Geometrical optics carries the horn's far field along specular rays (section 3.4.2).

    Each tube of rays keeps its power. The result is NaN if the rays cross.
    """
    mouths = _mouths(pillbox, k, accuracy)

    def trace(y: Array) -> tuple[tuple[Array, Array], tuple[Array, Array, Array]]:
        points, normals = _reflector(pillbox, y)
        reach = jnp.abs(points - mouths.centre)
        ray = (points - mouths.centre) / reach
        leaving = ray - 2 * _dot(ray, normals) * normals / squared_magnitude(normals)
        onward = (pillbox.or_focal(pillbox.output_distance) - points.real) / leaving.real
        return (y + onward * leaving.imag, jnp.angle(ray / mouths.axis)), (leaving, reach, onward)

    hits = pillbox.diameter * np.linspace(-0.5, 0.5, y.size + 1)
    (landing, angle), (widening, turning), (leaving, reach, onward) = jax.jvp(
        trace, (hits,), (jnp.ones_like(hits),), has_aux=True
    )
    tube = jnp.sqrt(k / (2 * math.pi) * jnp.abs(turning) / (widening * leaving.real))
    amplitude = -np.exp(0.25j * math.pi) * horn_patterns(pillbox, k, angle, accuracy) * tube

    def resample(values: Array) -> Array:
        return jax.vmap(jnp.interp, (None, 0, 0))(y, landing, values)

    # The path is interpolated less its slope, which keeps the phase true in the end samples.
    slope = leaving.imag[:, y.size // 2, None]
    path = resample(reach + onward - slope * landing) + slope * y
    inside = jnp.minimum(y - landing[:, :1], landing[:, -1:] - y) / (y[1] - y[0])
    lit = jnp.clip(inside + 0.5, 0, 1) * nan_unless((widening > 0).all(axis=1, keepdims=True))
    return lit * resample(amplitude) * jnp.exp(-1j * k * path)


# A new formulation is an entry here, under a name that `Optics` in parts.py allows.
FORMULATIONS: dict[str, Formulation] = {"physical": _physical, "geometrical": _geometrical}


def line_source(
    pillbox: Pillbox, eps_r: Scalar, k0: Array, accuracy: Accuracy
) -> Complex[Array, "horns samples"]:
    """Each horn's field on the output line at `across`, for one free-space wavenumber."""
    k = k0 * jnp.sqrt(eps_r)
    widest = jnp.array([horn.aperture for horn in pillbox.horns]).max()
    covered = k * pillbox.diameter <= 2 * math.pi * accuracy.reflector_size
    covered &= k * widest <= 2 * math.pi * accuracy.horn_size
    y = pillbox.diameter * jnp.asarray(across(accuracy))
    return nan_unless(covered) * FORMULATIONS[pillbox.method](pillbox, k, y, accuracy)


def spectrum_of(
    line: Complex[Array, "horns samples"], diameter: Scalar, k0: Array, accuracy: Accuracy
) -> Cut:
    """|S(v)|² of each horn's line source, on the second axis, against v = k_y/k₀."""
    last = math.ceil(SAMPLES_PER_LOBE * accuracy.reflector_size)
    phases = 2 * math.pi * np.arange(-last, last + 1) / SAMPLES_PER_LOBE
    waves = np.exp(1j * phases[:, None] * across(accuracy))
    power = squared_magnitude(waves @ line.T)
    sine = jnp.broadcast_to(phases[:, None] / (k0 * diameter), power.shape)
    return Cut(sine, power * (jnp.abs(sine) < 1))


def leaving_line(source: Cut) -> Cut:
    """A line source's own pattern, which is its spectrum times cos²θ."""
    return Cut(source.sine, source.power * jnp.abs(1 - source.sine**2))
