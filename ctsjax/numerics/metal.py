"""The walls' conductor."""

import math
from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax import units
from ctsjax.declaration.keys import quantity
from ctsjax.declaration.parts import Part
from ctsjax.declaration.ranges import Range
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, Scalar


class Metal(Part):
    """A good conductor, many skin depths thick: `conductivity` in S/m, rms `roughness` in metres.

    Roughness multiplies the resistance by 1 + (2/π)·atan(1.4·(Δ/δ)²) (Hammerstad and Jensen 1980).
    That levels off at 2, and understates the loss once Δ passes a skin depth δ or two.
    """

    table = "metal"
    leaves_out = "The loss leaves out joints between parts, and the plate beyond the outer slots."

    conductivity: Scalar = quantity(
        Range(units.CONDUCTIVITY, 1e4, 1e12), "Of the walls of the feed, a block and the pillbox."
    )
    roughness: Scalar = quantity(
        Range(units.LENGTH, 0.0, 1e-4), "Its rms height.", 0.0, machined=False
    )

    def cautions(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterator[str]:
        depth = float(self.skin_depth(2 * np.pi * frequency.max() / SPEED_OF_LIGHT))
        if self.roughness > 2 * depth:
            yield (
                f"{key}.roughness: over twice the skin depth ({depth * 1e6:.2g} µm). The model at"
                " most doubles the loss, and so may understate it. Lower the conductivity to suit."
            )
        if antenna.feed is None and antenna.block is None and antenna.pillbox is None:
            yield f"{key}: it is not used, as there is no feed, block or pillbox."

    def skin_depth(self, k0: Array) -> Array:
        """The skin depth in metres, at the free-space wavenumber `k0`."""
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
