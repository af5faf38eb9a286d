"""The walls' conductor."""

import math

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, Scalar


class Metal(eqx.Module):
    """A good conductor, many skin depths thick: `conductivity` in S/m, rms `roughness` in metres.

    Roughness multiplies the resistance by 1 + (2/π)·atan(1.4·(Δ/δ)²) (Hammerstad and Jensen 1980).
    That levels off at 2, and understates the loss once Δ passes a skin depth δ or two.
    """

    conductivity: Scalar
    roughness: Scalar = 0.0

    def skin_depth(self, k0: Array) -> Array:
        """In metres, at the free-space wavenumber `k0`."""
        return (2 / (k0 * FREE_SPACE_IMPEDANCE * self.conductivity)) ** 0.5


def wall_constant(metal: Metal | None, eps_r: Scalar, k0: Array) -> Array:
    """∂H/∂n over H on a wall, −jωε·Z_s. It raises a cavity's k² by this times perimeter/area."""
    if metal is None:
        return jnp.zeros_like(k0, complex)
    depth = metal.skin_depth(k0)
    rough = 1 + 2 / math.pi * jnp.arctan(1.4 * (metal.roughness / depth) ** 2)
    return k0 * k0 * eps_r * depth / 2 * (1 - 1j * rough)


def permittivity(eps_r: Scalar, loss_tangent: Scalar | None) -> Array:
    """Relative; real if there is no loss, which keeps a model in real arithmetic."""
    return jnp.asarray(eps_r if loss_tangent is None else eps_r * (1 - 1j * loss_tangent))
