"""The slot array, and the field solved on it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex, Float

from ctsjax.declaration.clearances import Clearance, FeedLimits
from ctsjax.declaration.keys import MOST_COPIES, quantity, whole
from ctsjax.declaration.parts import Part
from ctsjax.declaration.ranges import LOSS_TANGENT, PERMITTIVITY, SIZE
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.metal import permittivity


class Slots(Part):
    """Slots along y in a metal plane, arrayed along x about x = 0; lengths in metres.

    `eps_r` and `loss_tangent` are of what fills the slots, the feed and the pillbox. A `count` of
    None is an infinite array.
    """

    table = "slots"
    leaves_out = (
        "The slots are endless along their length, and the plate and layers have no edge. Power in"
        " surface waves counts as lost; on a real plate it radiates from the rim."
    )

    width: Scalar = quantity(SIZE, "Of each slot.")
    period: Scalar = quantity(SIZE, "From one slot to the next.")
    eps_r: Scalar = quantity(
        PERMITTIVITY, "Of what fills the slots, the feed and the pillbox.", 1.0
    )
    count: int | None = whole(
        1,
        MOST_COPIES,
        "Omitted, the array is infinite. A corporate feed needs a power of two.",
        None,
    )
    loss_tangent: Scalar | None = quantity(LOSS_TANGENT, "Of that filling.", None)

    def clearances(self, key: str, antenna: Any, limits: FeedLimits) -> Iterator[Clearance]:
        fix = "Narrow it, or widen slots.period"
        yield Clearance(
            self.period - self.width, f"{key}.width", "the slot is wider than its period", fix
        )

    @property
    def permittivity(self) -> Array:
        """The filling's relative permittivity, which is complex if it has a loss tangent."""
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
