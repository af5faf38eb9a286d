"""What a solved aperture radiates through its layers."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.farfield.cuts import SAMPLES_PER_LOBE, Cut
from ctsjax.farfield.polarisation import Field, intensity
from ctsjax.layers.parts import Layers
from ctsjax.layers.stack import look_through
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.quadrature import chebyshev_nodes, chebyshev_weights, gauss
from ctsjax.numerics.special import sinc
from ctsjax.slots.parts import Aperture, Slots, centres
from ctsjax.slots.spectrum import mixing, transforms


class Radiator:
    """The field solved at the scan `v0`, radiating toward any direction cosines (u, v).

    Off the cone v = v0 the slots' field is held as it is: a beam is taken to be narrow enough for
    the feed to treat all of it alike. Directions have lanes on their last axis.
    """

    def __init__(
        self,
        slots: Slots,
        layers: Layers,
        aperture: Aperture,
        k0: Array,
        v0: Array,
        accuracy: Accuracy,
    ) -> None:
        self.slots, self.layers, self.aperture = slots, layers, aperture
        self.k0, self.v0, self.accuracy = k0, v0, accuracy
        self.wavelengths = (slots.count or 1) * accuracy.period_size

    def field(self, u: Array, v: Array) -> Field:
        """The spectrum of the tangential field on the last layer."""
        kx = u * self.k0
        of_x, of_y = transforms(self.slots, self.aperture.e_x.shape[1], kx)
        phases = jnp.exp(1j * kx[..., None] * centres(self.slots))

        def total(amplitudes: Array, functions: Array) -> Array:
            factors = jnp.einsum("...fn,nbf->b...f", phases, amplitudes)
            return (factors * functions[: len(factors)]).sum(axis=0)

        e_y = self.k0 * total(self.aperture.e_y, of_y)
        e_x = total(self.aperture.e_x, of_x) + mixing(self.slots, u, self.v0) * e_y
        transfer = look_through(self.layers, self.k0, u, v)[1]
        return transfer[:, 0] * e_x + transfer[:, 1] * e_y

    def intensity(self, u: Array, v: Array) -> Array:
        """Power per angle around the y axis is k₀/2π times this."""
        return intensity(self.field(u, v), u, v)

    def _cone(self, v: Array) -> tuple[Array, np.ndarray]:
        """Nodes u around the y axis, on a new first axis, and their weights."""
        count = math.ceil(self.accuracy.pick(5, 7) * self.wavelengths) + self.accuracy.pick(16, 40)
        angles, weights = gauss(count, -math.pi / 2, math.pi / 2)
        return jnp.tensordot(np.sin(angles), jnp.sqrt(1 - v * v), 0), weights

    def around(self, v: Array) -> Array:
        """`intensity` integrated around the cone at v."""
        u, weights = self._cone(v)
        return jnp.tensordot(weights, self.intensity(u, v), 1)

    def around_many(self, v: Array) -> Array:
        """`around` for many v, interpolated from a few, since it varies slowly."""
        count = self.accuracy.pick(14, 28)
        nodes = np.sin(math.pi * (chebyshev_nodes(count) - 0.5))[:, None]
        known = self.around(jnp.ones_like(self.k0) * nodes)
        return (chebyshev_weights(count, jnp.arcsin(v) / math.pi + 0.5) * known[:, None]).sum(0)

    def finite_power(self) -> Array:
        """Radiated over incident power. Surface waves count as lost."""
        return self.k0 / (2 * math.pi) * self.around(self.v0)

    def infinite_power(self, u0: Array) -> Array:
        """Radiated over incident power, grating lobes included."""
        last = math.ceil(2 * self.accuracy.period_size)
        u = u0 + 2 * math.pi * np.arange(-last, last + 1)[:, None] / (self.k0 * self.slots.period)
        upward = 1 - u * u - self.v0**2
        visible = upward > 1e-12
        power = self.intensity(u, self.v0) / jnp.sqrt(jnp.where(visible, upward, 1.0))
        return jnp.where(visible, power, 0.0).sum(axis=0) / self.slots.period

    def aperture_efficiency(self) -> Array:
        """E-plane directivity over that of a uniform aperture of width count·period."""
        u, weights = self._cone(self.v0)
        width = (self.slots.count or 1) * self.slots.period
        uniform = weights @ sinc(self.k0 * u * width / 2) ** 2
        return self.intensity(0 * self.v0, self.v0) * uniform / self.around(self.v0)

    def e_plane(self) -> Cut:
        """The cut through the beam across the slots; its angle is around the y axis."""
        count = math.ceil(SAMPLES_PER_LOBE * self.wavelengths) + 20
        sine = jnp.ones_like(self.v0) * np.linspace(-1, 1, 2 * count + 1)[:, None] * (1 - 1e-6)
        return Cut(sine, self.intensity(sine * jnp.sqrt(1 - self.v0**2), self.v0))
