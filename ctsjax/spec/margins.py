"""The room that an antenna takes beyond its guides, once it is made."""

import math
from typing import NamedTuple

from ctsjax.numerics.constants import SPEED_OF_LIGHT


class Margins(NamedTuple):
    """In millimetres.

    Attributes:
        frame: The metal or the board around the guides, which holds the screws.
        floor: The metal under the lowest guide.
        absorber: Its depth.
        port_pitch: The least distance between the middles of two ports.
    """

    frame: float
    floor: float
    absorber: float
    port_pitch: float = 0.0

    @classmethod
    def of(cls, lowest_frequency: float, eps_r: float) -> "Margins":
        """A wavelength of ground lies beside the slots, and two of absorber line the guides."""
        wavelength = 1e3 * SPEED_OF_LIGHT / lowest_frequency
        frame = max(8, math.ceil(wavelength))
        floor = max(3, math.ceil(wavelength / 4))
        return cls(frame, floor, math.ceil(2 * wavelength / math.sqrt(eps_r)))
