"""Two-ports ahead of the feed, such as a transformer or a bend."""

import abc
from typing import Any

from jax import Array
from jaxtyping import Complex

from ctsjax.declaration.parts import Part
from ctsjax.numerics.special import squared_magnitude
from ctsjax.slots.parts import Aperture


class Inlet(Part):
    """A two-port between the antenna's input and its feed. Each subclass names its own `table`.

    It meets the feed through the dominant mode alone. The power that it dissipates is counted in
    the feed's loss, so a figure of its own should not be marked as `dissipated` too.
    """

    @abc.abstractmethod
    def scattering(self, antenna: Any, k0: Array, v: Array) -> Complex[Array, "2 2 lanes"]:
        """Its S-matrix in power waves, at each free-space wavenumber and scan v = k_y/k₀.

        Port 0 faces the source. Port 1 faces the feed, and is referred to the feed's input guide.
        """


def cascade(matrix: Complex[Array, "2 2 lanes"], aperture: Aperture) -> Aperture:
    """The solved array as it is seen and driven through a two-port with that S-matrix."""
    (s11, s12), (s21, s22) = matrix
    arriving = s21 / (1 - s22 * aperture.s11)
    return Aperture(
        s11=s11 + s12 * aperture.s11 * arriving,
        e_x=aperture.e_x * arriving,
        e_y=aperture.e_y * arriving,
        delivered=aperture.delivered * squared_magnitude(arriving),
    )
