"""Figures of an antenna's patterns that a goal has to spell out: its envelope, and its mask."""

import dataclasses
import hashlib
from typing import Literal

import jax.numpy as jnp
from jax import Array

from ctsjax.antenna.model import Figures
from ctsjax.antenna.parts import Antenna
from ctsjax.farfield import cuts
from ctsjax.farfield.masks import Mask
from ctsjax.numerics.constants import SPEED_OF_LIGHT, Scalar
from ctsjax.numerics.special import largest

Plane = Literal["H", "E"]
CUTS = {"H": "h_plane", "E": "e_plane"}


def aperture_length(antenna: Antenna, plane: Plane) -> Scalar:
    """The length of the radiating aperture in that plane, in metres."""
    if plane == "H":
        assert antenna.pillbox is not None
        return antenna.pillbox.diameter
    assert antenna.slots is not None and antenna.count is not None
    return antenna.count * antenna.slots.period


@dataclasses.dataclass(frozen=True)
class PatternLimit:
    """What a goal holds the patterns in some planes under.

    Attributes:
        mask: None is the level of the beam's peak, so that the excess over it is the envelope.
        beyond: The limit starts no nearer the peak than this many half-power beamwidths.
    """

    planes: tuple[Plane, ...]
    mask: Mask | None = None
    beyond: float = 0.0

    @property
    def name(self) -> str:
        """The name of its figure, which no unlike limit shares."""
        return f"limit_{hashlib.sha256(repr(self).encode()).hexdigest()[:12]}"

    @property
    def needs(self) -> set[str]:
        """The fields of `Response` that its figure is made from."""
        gain = {"gain_dbi"} if self.mask is not None and self.mask.absolute else set()
        return {"theta", *gain, *(CUTS[plane] for plane in self.planes)}

    def in_plane(
        self, plane: Plane, antenna: Antenna, figures: Figures, frequency: Array
    ) -> tuple[cuts.Limit, Array | float]:
        """The limit in decibels over the peak, and the cut's cone, for `over_limit_db`."""
        cut = figures[CUTS[plane]]
        if self.mask is None:
            return cuts.envelope_limit(cut, self.beyond), 1.0
        wavelengths = aperture_length(antenna, plane) * frequency / SPEED_OF_LIGHT
        limit = self.mask.limit(frequency, wavelengths)
        limit = limit._replace(start=jnp.maximum(limit.start, self.beyond * cuts.beamwidth(cut)))
        if self.mask.absolute:
            limit = limit._replace(levels=limit.levels - figures["gain_dbi"])
        return limit, jnp.cos(figures["theta"]) if plane == "E" else 1.0

    def excess_db(self, antenna: Antenna, figures: Figures, frequency: Array) -> Array:
        """How far the patterns stand above it, at many angles along a new first axis."""
        return jnp.concatenate(
            [
                cuts.over_limit_db(
                    figures[CUTS[plane]], *self.in_plane(plane, antenna, figures, frequency)
                )
                for plane in self.planes
            ]
        )

    def figure(self, antenna: Antenna, figures: Figures, frequency: Array) -> Array:
        """The envelope, or the least margin under the mask, in decibels."""
        worst = jnp.maximum(largest(self.excess_db(antenna, figures, frequency)), -100)
        return worst if self.mask is None else -worst
