"""The materials and the limits of each process, for a band. Lengths are in metres."""

import itertools
import math
from typing import NamedTuple

from ctsjax.designfile.materials import LAMINATES, METALS
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE
from ctsjax.pillbox.losses import DECIBELS_PER_NEPER
from ctsjax.starter.specification import Specification

_PCB_CORES = (0.127e-3, 0.254e-3, 0.508e-3, 0.762e-3, 1.524e-3)
_BOND_PLY = 0.038e-3
_LTCC_TAPES = (0.1e-3, 0.2e-3)
POLARIZER_LAMINATE = "RT5880"
_POLARIZER_CORES = (0.127e-3, 0.254e-3, 0.381e-3, 0.508e-3, 0.787e-3, 1.575e-3, 3.175e-3)


def to_figures(length: float, digits: int = 3) -> float:
    """A length with few digits."""
    return float(f"{length:.{digits}g}")


class Stock(NamedTuple):
    """What the guides are made of.

    Attributes:
        gap: The height of the pillbox's guides. In tapes, all heights are multiples of it.
        wall: The thinnest metal between two guides, or the room for two rows of vias.
        laminate: The filling. It is None for air, and then so are the fields that follow.
        via: A via's diameter. The pitch is twice that, and the least stagger the same.
    """

    metal: str
    gap: float
    min_gap: float
    wall: float
    laminate: str | None = None
    tape: float | None = None
    bond: float | None = None
    via: float | None = None

    @property
    def refraction(self) -> float:
        """The filling's refractive index."""
        return math.sqrt(LAMINATES[self.laminate][0]) if self.laminate else 1.0

    def loss_db(self, wavelength: float, length: float) -> float:
        """Of that length of the pillbox's guide, at a wavelength in air."""
        resistance = math.sqrt(math.pi / (wavelength * FREE_SPACE_IMPEDANCE * METALS[self.metal]))
        tangent = LAMINATES[self.laminate][1] if self.laminate else 0.0
        return (
            DECIBELS_PER_NEPER
            * self.refraction
            * (resistance / self.gap + math.pi * tangent / wavelength)
            * length
        )


def _nearest(choices: tuple[float, ...], wanted: float) -> float:
    return min(choices, key=lambda each: abs(math.log(each / wanted)))


def stock_for(asked: Specification) -> Stock:
    """Guides are a fifth of a wavelength high in air, and about a tenth in tapes."""
    if asked.process == "machined":
        gap, min_gap, wall = (to_figures(x * asked.shortest, 2) for x in (0.2, 0.055, 0.05))
        return Stock("aluminium", gap, min_gap, wall)
    laminate = "RO3003" if asked.process == "pcb" else "A6M"
    wanted = 0.11 * asked.middle / math.sqrt(LAMINATES[laminate][0])
    if asked.process == "pcb":
        core = _nearest(_PCB_CORES, wanted - _BOND_PLY)
        via = 0.2e-3 if core > 0.3e-3 else 0.1e-3
        return Stock("copper", core + _BOND_PLY, via, 3 * via, laminate, core, _BOND_PLY, via)
    tape = _nearest(_LTCC_TAPES, wanted)
    via = 0.15e-3 if wanted > 0.3e-3 else 0.075e-3
    gap = tape * max(1, round(wanted / tape))
    return Stock("silver paste", gap, min(via, tape), 3 * via, laminate, tape, None, via)


def polarizer_spacer(asked: Specification) -> float:
    """The laminate between two meanders: about 0.15 wavelengths, from one core or two."""
    choices = (*_POLARIZER_CORES, *map(sum, itertools.product(_POLARIZER_CORES[-3:], repeat=2)))
    return _nearest(choices, 0.15 * asked.middle)
