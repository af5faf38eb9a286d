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

from ctsjax.antenna.copper import Directions
from ctsjax.antenna.model import Figures, Wanted, figures_from
from ctsjax.antenna.parts import Antenna, Response
from ctsjax.antenna.solution import Polarization, Solution, direction_cosines, solve_fields
from ctsjax.layers.circuits import as_circuits
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import wavenumber
from ctsjax.numerics.special import decibels, squared_magnitude
from ctsjax.slots.arrays import infinite_array, slot_reaction

# A parabola of F/D = 0.45 is met at 29° on its rim, and a beam scans about as far.
_INCIDENCES = np.radians([0.0, 25.0, 35.0])
# What `_with_gains` makes its figures of.
_FOR_GAINS = frozenset({"aperture_efficiency", "layer_loss_db"})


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


def _unit_cell(antenna: Antenna) -> Antenna:
    assert antenna.slots is not None
    slots = dataclasses.replace(antenna.slots, count=None)
    return Antenna(slots, antenna.layers, printed=antenna.printed)


@dataclasses.dataclass(frozen=True)
class Shortcut:
    """This one simplifies nothing. It names the three steps in which each gives its figures."""

    polarization: Polarization = dataclasses.field(default="TM", kw_only=True)

    def given(self, antenna: Antenna, points: Directions, accuracy: Accuracy) -> Figures:
        """What it takes from parts that its stage does not move. No gradient passes through it."""
        return {}

    def solve(
        self, antenna: Antenna, points: Directions, accuracy: Accuracy, given: Figures
    ) -> Solution:
        """The field solvers' work, which no goal changes."""
        return solve_fields(antenna, points, accuracy, self.polarization)

    def finish(
        self,
        antenna: Antenna,
        points: Directions,
        accuracy: Accuracy,
        solution: Solution,
        wanted: Wanted,
    ) -> Figures:
        """The figures that follow from that."""
        return vars(figures_from(antenna, points, accuracy, solution, wanted=wanted))


@dataclasses.dataclass(frozen=True)
class IdealSlots(Shortcut):
    """Every slot has the same field, and nothing above the pillbox reflects or dissipates.

    A feed counts only for the length of its path.
    """

    def solve(
        self, antenna: Antenna, points: Directions, accuracy: Accuracy, given: Figures
    ) -> Solution:
        return solve_fields(antenna, points, accuracy, ideal_slots=True)

    def finish(
        self,
        antenna: Antenna,
        points: Directions,
        accuracy: Accuracy,
        solution: Solution,
        wanted: Wanted,
    ) -> Figures:
        return vars(figures_from(antenna, points, accuracy, solution, True, wanted))


@dataclasses.dataclass(frozen=True)
class TurnsAlone(Shortcut):
    """S11 is the root of the power that the transition and the bend reflect, each by itself.

    That is averaged over the incidences that a pillbox's waves have, and is the same on every beam.
    """

    def solve(
        self, antenna: Antenna, points: Directions, accuracy: Accuracy, given: Figures
    ) -> Solution:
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
        return {"s11": jnp.repeat(s11, len(pillbox.horns), axis=1)}

    def finish(
        self,
        antenna: Antenna,
        points: Directions,
        accuracy: Accuracy,
        solution: Solution,
        wanted: Wanted,
    ) -> Figures:
        return vars(Response(0 * solution["s11"], solution["s11"] + 0j))


@dataclasses.dataclass(frozen=True)
class InfiniteArray(Shortcut):
    """The array has no edges, and its feed neither reflects nor dissipates."""

    def solve(
        self, antenna: Antenna, points: Directions, accuracy: Accuracy, given: Figures
    ) -> Solution:
        return solve_fields(_unit_cell(antenna), points, accuracy)

    def finish(
        self,
        antenna: Antenna,
        points: Directions,
        accuracy: Accuracy,
        solution: Solution,
        wanted: Wanted,
    ) -> Figures:
        figures = vars(figures_from(_unit_cell(antenna), points, accuracy, solution))
        uniform: Any = jnp.ones_like(figures["theta"])
        return _with_gains(antenna, figures | {"aperture_efficiency": uniform})


@dataclasses.dataclass(frozen=True)
class SheetsAsLoad(Shortcut):
    """The feed is solved under its first slabs alone, and the other layers load each slot.

    That load is what they add to a slot's reaction in the infinite array. So it is exact but for
    their share in the edge effects. The slots and the layers must then be fixed.

    Attributes:
        slabs: How many layers are kept. If that is all of them, nothing is simplified.
        scalar: Whether the slots carry no E_y under those alone.
        slowest_index: Of the waves that those guide.
    """

    slabs: int
    scalar: bool
    slowest_index: float

    def _covered(self, antenna: Antenna, accuracy: Accuracy) -> tuple[Antenna, Accuracy]:
        if self.slabs == len(antenna.layers):
            return antenna, accuracy
        return (
            dataclasses.replace(antenna, layers=antenna.layers[: self.slabs]),
            dataclasses.replace(accuracy, scalar=self.scalar, slowest_index=self.slowest_index),
        )

    def given(self, antenna: Antenna, points: Directions, accuracy: Accuracy) -> Figures:
        slots = antenna.slots
        assert slots is not None
        if self.slabs == len(antenna.layers):
            return {}
        covered, covered_accuracy = self._covered(antenna, accuracy)
        k0 = wavenumber(points[0])
        u, v = direction_cosines(*points[1:])
        solution = solve_fields(_unit_cell(antenna), points, accuracy)
        cell = vars(figures_from(_unit_cell(antenna), points, accuracy, solution))
        bare_s11 = infinite_array(slots, covered.layers, k0, u, v, covered_accuracy).s11
        load = slot_reaction(slots, cell["s11"], k0, v) - slot_reaction(slots, bare_s11, k0, v)
        names = "layer_loss_db", "axial_ratio_db", "right_share"
        return {"load": load, "of_layers": {name: cell[name] for name in names}}

    def solve(
        self, antenna: Antenna, points: Directions, accuracy: Accuracy, given: Figures
    ) -> Solution:
        covered, accuracy = self._covered(antenna, accuracy)
        solution = solve_fields(covered, points, accuracy, load=given.get("load"))
        return {"fed": solution, "of_layers": given.get("of_layers", {})}

    def finish(
        self,
        antenna: Antenna,
        points: Directions,
        accuracy: Accuracy,
        solution: Solution,
        wanted: Wanted,
    ) -> Figures:
        covered, accuracy = self._covered(antenna, accuracy)
        wanted = wanted and wanted | _FOR_GAINS
        fed = vars(figures_from(covered, points, accuracy, solution["fed"], wanted=wanted))
        return _with_gains(antenna, fed | solution["of_layers"])


@dataclasses.dataclass(frozen=True)
class MeandersAsCircuits(Shortcut):
    """Each printed meander is the ideal sheet that closed forms give for its dimensions.

    Attributes:
        frequency: At which those are taken, in hertz.
        within: The shortcut that is taken on the ideal sheets.
    """

    frequency: float
    within: Shortcut

    def _ideal(self, antenna: Antenna) -> Antenna:
        assert antenna.printed is not None
        layers = as_circuits(antenna.printed, antenna.layers, wavenumber(self.frequency))
        return dataclasses.replace(antenna, layers=layers, printed=None)

    def solve(
        self, antenna: Antenna, points: Directions, accuracy: Accuracy, given: Figures
    ) -> Solution:
        return self.within.solve(self._ideal(antenna), points, accuracy, given)

    def finish(
        self,
        antenna: Antenna,
        points: Directions,
        accuracy: Accuracy,
        solution: Solution,
        wanted: Wanted,
    ) -> Figures:
        return self.within.finish(self._ideal(antenna), points, accuracy, solution, wanted)
