"""An antenna, and what is computed of it."""

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from ctsjax.farfield.cuts import Cut
from ctsjax.feed.parts import Feed
from ctsjax.layers.parts import Layers
from ctsjax.pillbox.parts import Pillbox
from ctsjax.slots.parts import Slots


class Antenna(eqx.Module):
    """The parts present decide what is modelled.

    Layers alone are lit by a plane wave from air. A feed needs 2^levels slots. A pillbox alone,
    or over an infinite array, gives H-plane figures but no directivity.
    """

    slots: Slots | None = None
    layers: Layers = ()
    feed: Feed | None = None
    pillbox: Pillbox | None = None

    def __check_init__(self) -> None:
        if self.slots is None and bool(self.layers) == (self.pillbox is not None):
            raise ValueError("Without slots, give either layers or a pillbox.")
        if self.feed is not None and self.count != 2 ** len(self.feed.levels):
            raise ValueError(f"This feed needs Slots(count={2 ** len(self.feed.levels)}).")

    @property
    def count(self) -> int | None:
        """How many slots there are, if the array is finite."""
        return None if self.slots is None else self.slots.count


class Response(eqx.Module):
    """What `evaluate` finds. A figure that the antenna's parts do not define is None.

    Attributes:
        theta: The scan angle in radians; with a pillbox, that of the beam's line source.
        s11: Voltage reflection of the dominant mode at the input.
        insertion_loss_db: Power incident there over power radiated or transmitted.
        axial_ratio_db: At the beam's peak.
        right_share: The right-hand share of the power there; above 0.5 the wave is right-handed.
        aperture_efficiency: E-plane directivity over that of a uniform aperture, as a fraction.
        sll_e_db: Highest sidelobe in the E-plane.
        e_plane: The cut across the slots through the beam. Samples run along a new first axis.
        beam_angle: Of the H-plane pattern's peak, in radians.
        beamwidth: Between its half-power points, in radians.
        sll_db: Its highest lobe beyond the first minima.
        directivity_dbi: At its peak, both polarisations counted.
        h_plane: The cut along the slots. Samples run along a new first axis.
    """

    theta: Array
    s11: Array | None = None
    insertion_loss_db: Array | None = None
    axial_ratio_db: Array | None = None
    right_share: Array | None = None
    aperture_efficiency: Array | None = None
    sll_e_db: Array | None = None
    e_plane: Cut | None = None
    beam_angle: Array | None = None
    beamwidth: Array | None = None
    sll_db: Array | None = None
    directivity_dbi: Array | None = None
    h_plane: Cut | None = None

    @property
    def admittance(self) -> Array | None:
        """At the input, over the wave admittance there. With no feed, the active admittance."""
        return None if self.s11 is None else jnp.divide(1 - self.s11, 1 + self.s11)
