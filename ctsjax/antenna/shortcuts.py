"""Cheap models of an antenna, for tuning one part at a time.

Each gives the whole antenna's figures under a stated simplification. The two that leave out the
pillbox cannot know the beam's H-plane. As their directivity they give the array's effective width,
aperture efficiency·count·period, in decibels over one metre. With the pillbox fixed, that differs
from the whole antenna's directivity by a term that no other part changes, and so do their gains.
"""

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.antenna.model import Figures, Polarization, direction_cosines, respond
from ctsjax.antenna.parts import Antenna, Response
from ctsjax.layers.circuits import as_circuits
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import wavenumber
from ctsjax.numerics.special import decibels, squared_magnitude
from ctsjax.slots.arrays import infinite_array, slot_reaction

# The frequency, θ and φ of each point.
Directions = tuple[Array, Array, Array]

# A parabola of F/D = 0.45 is met at 29° on its rim, and a beam scans about as far.
_INCIDENCES = np.radians([0.0, 25.0, 35.0])


def _with_gains(antenna: Antenna, figures: Figures) -> Figures:
    assert antenna.slots is not None
    width = (antenna.count or 1) * antenna.slots.period
    directivity = decibels(figures["aperture_efficiency"] * width)
    lost = figures["feed_loss_db"] + figures["layer_loss_db"]
    return figures | {
        "insertion_loss_db": figures["mismatch_loss_db"] + lost,
        "efficiency": 10 ** (-lost / 10),
        "directivity_dbi": directivity,
        "gain_dbi": directivity - lost,
        "realised_gain_dbi": directivity - lost - figures["mismatch_loss_db"],
    }


def _unit_cell(antenna: Antenna, points: Directions, accuracy: Accuracy) -> Figures:
    assert antenna.slots is not None
    cell = Antenna(
        dataclasses.replace(antenna.slots, count=None), antenna.layers, printed=antenna.printed
    )
    return vars(respond(cell, *points, accuracy))


@dataclasses.dataclass(frozen=True)
class IdealSlots:
    """Every slot has the same field, and nothing above the pillbox reflects or dissipates.

    A feed counts only for the length of its path.
    """

    def figures(self, antenna: Antenna, points: Directions, accuracy: Accuracy) -> Figures:
        return vars(respond(antenna, *points, accuracy, ideal_slots=True))


@dataclasses.dataclass(frozen=True)
class TurnsAlone:
    """S11 is the root of the power that the transition and the bend reflect, each by itself.

    That is averaged over the incidences that a pillbox's waves have, and is the same on every beam.
    """

    def figures(self, antenna: Antenna, points: Directions, accuracy: Accuracy) -> Figures:
        pillbox = antenna.pillbox
        assert pillbox is not None
        k0 = jnp.repeat(wavenumber(points[0]), _INCIDENCES.size)
        sines = jnp.tile(np.sin(_INCIDENCES), points[0].size)
        reflections = []
        if pillbox.transition is not None:
            height: Any = antenna.pillbox_height
            normal = k0 * jnp.sqrt(antenna.eps_r * (1 - sines * sines))
            reflections.append(pillbox.transition.scattering(height, normal, accuracy)[0])
        if pillbox.bend is not None:
            reflections.append(pillbox.bend.scattering(antenna, k0, sines, accuracy)[0, 0])
        power = sum(map(squared_magnitude, reflections), 1e-12 + 0 * k0)
        s11 = jnp.sqrt(power.reshape(-1, _INCIDENCES.size).mean(axis=1, keepdims=True))
        s11 = jnp.repeat(s11, len(pillbox.horns), axis=1)
        return vars(Response(0 * s11, s11 + 0j))


@dataclasses.dataclass(frozen=True)
class InfiniteArray:
    """The array has no edges, and its feed neither reflects nor dissipates."""

    def figures(self, antenna: Antenna, points: Directions, accuracy: Accuracy) -> Figures:
        figures = _unit_cell(antenna, points, accuracy)
        uniform: Any = jnp.ones_like(figures["theta"])
        return _with_gains(antenna, figures | {"aperture_efficiency": uniform})


@dataclasses.dataclass(frozen=True)
class SheetsAsLoad:
    """The feed is solved under its first slabs alone, and the other layers load each slot.

    That load is what they add to a slot's reaction in the infinite array. So it is exact but for
    their share in the edge effects.

    Attributes:
        slabs: How many layers are kept. If that is all of them, nothing is simplified.
        accuracy: The truncations for the antenna with those alone.
    """

    slabs: int
    accuracy: Accuracy

    def figures(self, antenna: Antenna, points: Directions, accuracy: Accuracy) -> Figures:
        slots = antenna.slots
        assert slots is not None
        if self.slabs == len(antenna.layers):
            return _with_gains(antenna, vars(respond(antenna, *points, accuracy)))
        covered = dataclasses.replace(antenna, layers=antenna.layers[: self.slabs])
        covered_accuracy = dataclasses.replace(self.accuracy, fine=accuracy.fine)
        k0 = wavenumber(points[0])
        u, v = direction_cosines(*points[1:])

        cell = _unit_cell(antenna, points, accuracy)
        bare_s11 = infinite_array(slots, covered.layers, k0, u, v, covered_accuracy).s11
        load = slot_reaction(slots, cell["s11"], k0, v) - slot_reaction(slots, bare_s11, k0, v)
        fed = vars(respond(covered, *points, covered_accuracy, load=load))
        of_layers = {
            name: cell[name] for name in ("layer_loss_db", "axial_ratio_db", "right_share")
        }
        return _with_gains(antenna, fed | of_layers)


@dataclasses.dataclass(frozen=True)
class MeandersAsCircuits:
    """Each printed meander is the ideal sheet that closed forms give for its dimensions.

    Attributes:
        frequency: At which those are taken, in hertz.
        polarization: Of the wave on layers alone.
        within: A shortcut that is taken as well.
    """

    frequency: float
    polarization: Polarization
    within: InfiniteArray | None

    def figures(self, antenna: Antenna, points: Directions, accuracy: Accuracy) -> Figures:
        assert antenna.printed is not None
        layers = as_circuits(antenna.printed, antenna.layers, wavenumber(self.frequency))
        ideal = dataclasses.replace(antenna, layers=layers, printed=None)
        if self.within is not None:
            return self.within.figures(ideal, points, accuracy)
        return vars(respond(ideal, *points, accuracy, self.polarization))


Shortcut = TurnsAlone | IdealSlots | InfiniteArray | SheetsAsLoad | MeandersAsCircuits
