"""The slot array, and the field solved on it."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex, Float

from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.metal import permittivity


class Slots(eqx.Module):
    """Slots along y in a metal plane, arrayed along x about x = 0; lengths in metres.

    `eps_r` and `loss_tangent` are of what fills the slots, the feed and the pillbox. A `count` of
    None is an infinite array.
    """

    width: Scalar
    period: Scalar
    eps_r: Scalar = 1.0
    count: int | None = eqx.field(default=None, static=True)
    loss_tangent: Scalar | None = None

    @property
    def permittivity(self) -> Array:
        """Of the filling; complex if it has a loss tangent."""
        return permittivity(self.eps_r, self.loss_tangent)


class Aperture(NamedTuple):
    """A solved array. Amplitudes are for unit incident power per unit length along y.

    The E_x family has one amplitude per function of `Basis.slot`. The E_y family has one for the
    integral of each but the first, or none in a scalar solution. `delivered` is the power that
    crosses the slot plane.
    """

    s11: Complex[Array, "lanes"]
    e_x: Complex[Array, "slots basis lanes"]
    e_y: Complex[Array, "slots fewer lanes"]
    delivered: Float[Array, "lanes"]


def guide_wavenumber(slots: Slots, k0: Array, v: Array) -> Array:
    """The wavenumber left in the x–z plane of a wave with k_y = v·k₀."""
    return k0 * jnp.sqrt(slots.permittivity - v * v)
