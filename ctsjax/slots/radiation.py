"""What a solved aperture radiates through its layers (Foglia Manzillo 2017, section 3.4.1).

The far field is the plane-wave spectrum of the slots' field (equation 3.49), carried through the
layers. It holds for a plate and layers without edges, so surface waves never radiate.
"""

import dataclasses
import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ctsjax.farfield.cuts import SAMPLES_PER_LOBE, Cut
from ctsjax.farfield.polarisation import Field, intensity
from ctsjax.layers.parts import Layers
from ctsjax.layers.stack import look_through
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.quadrature import gauss
from ctsjax.numerics.special import edge_bessel_series, sinc
from ctsjax.slots.parts import Aperture, Slots
from ctsjax.slots.spectrum import mixing, transforms


def _array_phases(count: int, step: Array) -> Array:
    """exp(j·step·n) about the array's centre, from 2√count exponentials; lanes first, n last."""
    run = math.isqrt(count - 1) + 1
    starts = np.arange(0, count, run) - (count - 1) / 2
    step = jnp.moveaxis(step, -1, 0)[..., None]
    phases = [jnp.exp(1j * step * n) for n in (starts, np.arange(run))]
    coarse, fine = lax.optimization_barrier(phases)
    return (coarse[..., None] * fine[..., None, :]).reshape(*step.shape[:-1], -1)[..., :count]


@dataclasses.dataclass(frozen=True, eq=False)
class Radiator:
    """The field solved at the scan `v0`, radiating toward any direction cosines (u, v).

    Off the cone v = v0 the slots' field is held as it is: a beam is taken to be narrow enough for
    the feed to treat all of it alike. Directions have lanes on their last axis.
    """

    slots: Slots
    layers: Layers
    aperture: Aperture
    k0: Array
    v0: Array
    accuracy: Accuracy

    @property
    def wavelengths(self) -> float:
        """The array is at most this many free-space wavelengths wide."""
        return (self.slots.count or 1) * self.accuracy.period_size

    def field(self, u: Array, v: Array) -> Field:
        """Return the spectrum of the tangential field on the last layer."""
        kx = u * self.k0
        series = functools.partial(edge_bessel_series, largest=math.pi * self.accuracy.guide_size)
        of_x, of_y = transforms(self.slots, self.aperture.e_x.shape[1], kx, series)
        phases = _array_phases(self.slots.count or 1, kx * self.slots.period)

        def total(amplitudes: Array, functions: Array) -> Array:
            factors = jnp.einsum("f...n,nbf->b...f", phases, amplitudes)
            return (factors * functions[: len(factors)]).sum(axis=0)

        e_y = self.k0 * total(self.aperture.e_y, of_y)
        e_x = total(self.aperture.e_x, of_x) + mixing(self.slots, u, self.v0) * e_y
        transfer = look_through(self.layers, self.k0, u, v)[1]
        return transfer[:, 0] * e_x + transfer[:, 1] * e_y

    def intensity(self, u: Array, v: Array) -> Array:
        """Power per angle around the y axis is k₀/2π times this."""
        return intensity(self.field(u, v), u, v)

    def _cone(self, v: Array) -> tuple[Array, np.ndarray]:
        """Return nodes u around the y axis, on a new first axis, and their weights."""
        count = math.ceil(self.accuracy.pick(5, 7) * self.wavelengths) + self.accuracy.pick(16, 40)
        angles, weights = gauss(count, -math.pi / 2, math.pi / 2)
        return jnp.tensordot(np.sin(angles), jnp.sqrt(1 - v * v), 0), weights

    def _around(self) -> Array:
        """Integrate `intensity` around the cone that was solved."""
        u, weights = self._cone(self.v0)
        return jnp.tensordot(weights, self.intensity(u, self.v0), 1)

    def _uniform_width(self, v: Array) -> Array:
        """Return `_around` over the peak, for a uniform aperture of width count·period."""
        u, weights = self._cone(v)
        width = (self.slots.count or 1) * self.slots.period
        return jnp.tensordot(weights, sinc(self.k0 * u * width / 2) ** 2, 1)

    def total_power(self, h_plane: Cut, u: Array) -> Array:
        """The half-space integral of a pattern, from its H-plane cut through the peak at `u`.

        Each cone of the beam is given the aperture efficiency of the one that was solved. What
        remains varies slowly, and is averaged at the quantiles of the cut's power.
        """
        count = self.accuracy.pick(8, 24)
        step = h_plane.sine[1] - h_plane.sine[0]
        running = jnp.cumsum(h_plane.power, axis=0)
        shares = (np.arange(count) + 0.5) / count
        v = jax.vmap(jnp.interp, (None, 1, 1), 1)(shares, running / running[-1], h_plane.sine)
        width = self._uniform_width(jnp.clip(v + step / 2, -0.999, 0.999)).mean(axis=0)
        return step * running[-1] * width / self.aperture_efficiency(u)

    def finite_power(self) -> Array:
        """Return the radiated over the incident power. Surface waves count as lost."""
        return self.k0 / (2 * math.pi) * self._around()

    def infinite_power(self, u0: Array) -> Array:
        """Return the radiated over the incident power, grating lobes included."""
        last = math.ceil(2 * self.accuracy.period_size)
        u = u0 + 2 * math.pi * np.arange(-last, last + 1)[:, None] / (self.k0 * self.slots.period)
        upward = 1 - u * u - self.v0**2
        visible = upward > 1e-12
        u = jnp.where(visible, u, 0.0)
        power = self.intensity(u, self.v0) / jnp.sqrt(jnp.where(visible, upward, 1.0))
        return jnp.where(visible, power, 0.0).sum(axis=0) / self.slots.period

    def aperture_efficiency(self, u: Array | float = 0.0) -> Array:
        """Return the E-plane directivity toward u, over a uniform aperture's of like width."""
        peak = self.intensity(u + 0 * self.v0, self.v0)
        return peak * self._uniform_width(self.v0) / self._around()

    def e_plane(self) -> Cut:
        """Return the cut through the beam across the slots. Its angle is around the y axis."""
        count = math.ceil(SAMPLES_PER_LOBE * self.wavelengths) + 20
        sine = jnp.ones_like(self.v0) * np.linspace(-1, 1, 2 * count + 1)[:, None] * (1 - 1e-6)
        return Cut(sine, self.intensity(sine * jnp.sqrt(1 - self.v0**2), self.v0))
