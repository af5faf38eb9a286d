"""A design: an antenna with free values, where it is judged, and what it must achieve."""

import dataclasses
import functools
import math
from typing import Any

import jax
import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.risers import has_e_y
from ctsjax.antenna.shortcuts import Shortcut
from ctsjax.antenna.sizing import accuracy_between
from ctsjax.feed.clearances import FeedLimits, Wave
from ctsjax.feed.vias import Vias
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.runtime.model import Model
from ctsjax.spec.batch import Plan
from ctsjax.spec.bounds import Goal
from ctsjax.spec.digits import shortened
from ctsjax.spec.free import Free, Values, at_start, substitute
from ctsjax.spec.sweep import Sweep, listed
from ctsjax.spec.tapes import Tapes
from ctsjax.spec.tolerances import Tolerances, Variation, as_built


@dataclasses.dataclass(frozen=True)
class Settings:
    """Of the search: how many starts, their seed, steps per descent, and the dense grid's size."""

    starts: int = 4
    seed: int = 0
    steps: int = 150
    dense_points: int = 500


@dataclasses.dataclass(frozen=True)
class Process:
    """How it is made: the machining `grid` and the slots' `length` in metres, tapes and vias."""

    grid: float | None = None
    length: float | None = None
    tapes: Tapes | None = None
    vias: Vias | None = None


def riser_wave(template: Antenna, sweep: Sweep) -> Wave | None:
    """The wave whose E_y decays least in a riser, or None if no choice of free values has E_y.

    It has the highest frequency and the least scan. A pillbox's beams may lie anywhere, unless
    every horn is fixed on the axis.
    """
    if template.pillbox is not None:
        is_scanned = any(horn.offset != 0 or horn.tilt != 0 for horn in template.pillbox.horns)
        least_scan = 0.0
        most_scan = math.pi / 2 if is_scanned else 0.0
    else:
        least_scan = min(max(span.start, -span.stop, 0.0) for span in sweep.theta)
        most_scan = np.abs(listed(sweep.theta)).max()
    densest = substitute(template, lambda free: free.upper)
    if not has_e_y(densest, math.sin(most_scan)):
        return None
    return Wave(sweep.band[1], math.sin(least_scan))


@dataclasses.dataclass(frozen=True)
class Design:
    """What a design file says. `load` makes one; its `antenna` and `name` are public."""

    name: str
    template: Antenna
    sweep: Sweep
    goals: tuple[Goal, ...] = ()
    limits: FeedLimits = dataclasses.field(default_factory=FeedLimits)
    settings: Settings = dataclasses.field(default_factory=Settings)
    notes: tuple[str, ...] = ()
    process: Process = dataclasses.field(default_factory=Process)
    tolerances: Tolerances | None = None
    batch: Plan | None = None
    source: dict[str, Any] = dataclasses.field(default_factory=dict, compare=False, repr=False)
    shortcut: Shortcut | None = None

    @functools.cached_property
    def antenna(self) -> Antenna:
        """The antenna as written, with its free values at their start."""
        return at_start(self.template)

    @functools.cached_property
    def _normal(self) -> Accuracy:
        least = substitute(as_built(self.template), lambda free: free.lower)
        most = substitute(as_built(self.template), lambda free: free.upper)
        if self.tolerances is not None:
            variation = Variation(self.template, self.tolerances, copies=False)
            least, most = variation.extreme(least, -1), variation.extreme(most, 1)
        broadside = not np.any(listed(self.sweep.theta))
        return accuracy_between(least, most, self.sweep.band[1], False, broadside)

    def accuracy(self, fine: bool) -> Accuracy:
        """Truncations that cover the free values' whole range, so no start changes them."""
        return dataclasses.replace(self._normal, fine=fine)

    def model(self, fine: bool) -> Model:
        """What its programs are compiled for."""
        structure = jax.tree.structure(self.template)
        limits = tuple(dict.fromkeys(goal.limit for goal in self.goals if goal.limit is not None))
        return Model(structure, self.accuracy(fine), self.sweep.polarization, self.shortcut, limits)

    def starting_at(self, values: Values) -> "Design":
        """The same design with `values` as its start, to the few digits that its file will have."""
        process = self.process
        values = shortened(self.template, values, self.limits, process.grid, process.tapes)

        def moved(free: Free) -> Free:
            return dataclasses.replace(free, start=float(values.get(free, free.start)))

        return dataclasses.replace(self, template=substitute(self.template, moved))
