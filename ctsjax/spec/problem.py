"""A design as it is computed on."""

import dataclasses
import functools
import math

import jax
import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.shortcuts import Shortcut
from ctsjax.antenna.sizing import accuracy_between, padded
from ctsjax.declaration.clearances import FeedLimits
from ctsjax.declaration.free import Free, Values, at_start, free_values, substitute
from ctsjax.declaration.spans import listed
from ctsjax.layers.printed import printed_sheets
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.runtime.model import Model
from ctsjax.spec.bounds import Bound
from ctsjax.spec.digits import shortened
from ctsjax.spec.process import Limits, Process
from ctsjax.spec.statement import Settings, Statement
from ctsjax.spec.sweep import Sweep
from ctsjax.spec.tapes import Tapes
from ctsjax.spec.tolerances import Tolerances, as_built
from ctsjax.spec.variation import Variation


@dataclasses.dataclass(frozen=True)
class Problem:
    """What `resolve` derives from a statement. A job or a stage may narrow a copy of it.

    Attributes:
        template: The antenna with its feed laid out and its fixed lengths rounded.
        limits: The stated ones, with those that a layout and the process add.
        goals: A bound for each one that the stated goals set.
        notes: Warnings that do not depend on any solution.
        shortcut: The cheap model that a stage of the search uses in place of the whole one.
        has_own_loss: Whether a user's loss is minimised in place of the goals.
        ranges: In a `part`, its template with no value fixed. The truncations cover those ranges.
        is_draft: Whether a draft's truncations take the place of the normal ones.
    """

    stated: Statement
    template: Antenna
    sweep: Sweep
    limits: FeedLimits
    goals: tuple[Bound, ...] = ()
    tapes: Tapes | None = None
    tolerances: Tolerances | None = None
    notes: tuple[str, ...] = ()
    shortcut: Shortcut | None = None
    has_own_loss: bool = False
    ranges: Antenna | None = None
    is_draft: bool = False

    @property
    def is_judged_densely(self) -> bool:
        """Whether something is asked of it throughout its ranges, which are then filled in."""
        return bool(self.goals) or self.has_own_loss

    @property
    def name(self) -> str:
        return self.stated.name

    @property
    def process(self) -> Process:
        return self.stated.process

    @property
    def settings(self) -> Settings:
        return self.stated.settings

    @functools.cached_property
    def antenna(self) -> Antenna:
        """The template with its free values at their start."""
        return at_start(self.template)

    @functools.cached_property
    def _normal_accuracy(self) -> Accuracy:
        template = self.ranges or self.template
        least = substitute(as_built(template), lambda free: free.min)
        most = substitute(as_built(template), lambda free: free.max)
        if self.tolerances is not None:
            variation = Variation(template, self.tolerances, copies=False)
            least = variation.extreme(least, -1)
            most = variation.extreme(most, 1)
        broadside = not np.any(listed(self.sweep.theta))
        sized = accuracy_between(least, most, self.sweep.band[1], False, broadside)
        return dataclasses.replace(sized, cell_nodes=self._cell_nodes())

    def _cell_nodes(self) -> tuple[int, int] | None:
        """How many frequencies and scans fit printed sheets to about 0.001, if a fit can serve."""
        widest = np.abs(np.sin(listed(self.sweep.theta))).max()
        if not printed_sheets(self.template.layers) or (widest and np.ptp(listed(self.sweep.phi))):
            return None
        lowest, highest = self.sweep.band
        bandwidth = 2 * (highest - lowest) / (highest + lowest)
        frequencies = 2 + math.ceil(4 * bandwidth) if bandwidth else 1
        if self.template.pillbox is not None:
            return frequencies, 5
        return frequencies, 1 if not widest else 4 if widest < 0.6 else 7

    def accuracy(self, fine: bool) -> Accuracy:
        """Truncations that cover the free values' whole range, so that no start changes them."""
        draft = self.is_draft and not fine
        return dataclasses.replace(self._normal_accuracy, fine=fine, draft=draft)

    def model(self, fine: bool) -> Model:
        """What its programs are compiled for."""
        structure = jax.tree.structure(self.template)
        limits = tuple(dict.fromkeys(goal.limit for goal in self.goals if goal.limit is not None))
        shortcut = self.shortcut or Shortcut(polarization=self.sweep.polarization)
        return Model(structure, self.accuracy(fine), shortcut, limits)

    def search_model(self, fine: bool) -> Model:
        """The same with padded sizes, since the search's programs are the slow ones to compile."""
        model = self.model(fine)
        return model._replace(accuracy=padded(model.accuracy, self.template.is_modal))

    def part(self, template: Antenna) -> "Problem":
        """The problem of some of its parts and its first layers, with any of their values fixed.

        Its truncations do not depend on those values, and so neither do its programs.
        """
        whole = self.ranges or self.template
        kept = {name: part and getattr(whole, name) for name, part in vars(template).items()}
        kept["layers"] = whole.layers[: len(template.layers)]
        if template.feed is None:
            # A pillbox that has left its feed behind may have been given that feed's height.
            kept["pillbox"] = template.pillbox and dataclasses.replace(
                kept["pillbox"], height=template.pillbox.height
            )
        return dataclasses.replace(self, template=template, ranges=Antenna(**kept))

    def noting(self, *notes: str) -> "Problem":
        """The same problem with more warnings."""
        return dataclasses.replace(self, notes=(*self.notes, *notes))

    def starting_at(self, values: Values) -> "Problem":
        """The same problem with `values` as its start, to the few digits that a file gives."""
        values = shortened(self.template, values, self.limits, self.process.grid, self.tapes)
        moved = {
            free: Free(
                np.clip(values.get(free, free.start), free.min, free.max), free.min, free.max
            )
            for free in free_values(self.template)
        }
        return dataclasses.replace(self, template=substitute(self.template, moved.__getitem__))

    def restated(self) -> Statement:
        """Its statement with the template written out in full, and the limits that went with it."""
        limits = Limits(**{name: getattr(self.limits, name) for name in vars(self.stated.limits)})
        return dataclasses.replace(
            self.stated, antenna=self.template, limits=limits, transformer=None
        )
