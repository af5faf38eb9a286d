"""The waves between a pillbox's plates, and what the metal and the filling take from them."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ctsjax.numerics.metal import wall_constant

# A guide's attenuation is not followed nearer its cut-off than this share of k.
_NEAREST_CUTOFF = 0.1


class Medium(NamedTuple):
    """What fills and bounds the pillbox, at one frequency.

    Attributes:
        filling: The filling's k², which is complex if it has a loss tangent.
        wall: The metal's `wall_constant`.
        height: Between the plates.
    """

    filling: Array
    wall: Array
    height: Array

    @classmethod
    def of(cls, antenna: Any, k0: Array) -> "Medium":
        """That of an antenna's pillbox. Without a metal, its height does not matter."""
        permittivity = antenna.permittivity
        height = 1.0 if antenna.pillbox_height is None else antenna.pillbox_height
        wall = wall_constant(antenna.metal, permittivity, k0)
        return cls(k0 * k0 * permittivity + 0j, wall, jnp.asarray(height))

    @property
    def _complex_k(self) -> Array:
        return lax.optimization_barrier(jnp.sqrt(self.filling + 2 * self.wall / self.height))

    @property
    def k(self) -> Array:
        """The wavenumber of the TEM wave."""
        return self._complex_k.real

    @property
    def attenuation(self) -> Array:
        """That wave's attenuation, in Np/m."""
        return -self._complex_k.imag

    def guide_attenuation(self, width: Any, height: Any) -> Array:
        """That of the TE₁₀ wave of a rectangular guide (Pozar 2012, equations 3.29 and 3.96)."""
        cutoff = (math.pi / width) ** 2
        sides = 4 * self.wall * cutoff / (self.filling * width)
        square = self.filling - cutoff + 2 * self.wall / height + sides
        beta = jnp.sqrt(jnp.maximum(square.real, _NEAREST_CUTOFF**2 * self.filling.real))
        return -square.imag / (2 * beta)
