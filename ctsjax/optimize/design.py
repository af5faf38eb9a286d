"""A design: an antenna with free values, where it is judged, and what it must achieve."""

import dataclasses

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.sizing import accuracy_between
from ctsjax.feed.clearances import FeedLimits
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.optimize.free import Free, Values, at_start, substitute
from ctsjax.optimize.goals import Goal
from ctsjax.optimize.sweep import Sweep, listed


@dataclasses.dataclass(frozen=True)
class Settings:
    """Of the search: how many starts, their seed, steps per descent, and the dense grid's size."""

    starts: int = 4
    seed: int = 0
    steps: int = 150
    dense_points: int = 500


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

    @property
    def antenna(self) -> Antenna:
        """The antenna as written, with its free values at their start."""
        return at_start(self.template)

    def accuracy(self, fine: bool) -> Accuracy:
        """Truncations that cover the free values' whole range, so no start changes them."""
        return accuracy_between(
            substitute(self.template, lambda free: free.lower),
            substitute(self.template, lambda free: free.upper),
            self.sweep.band[1],
            fine,
            broadside=not np.any(listed(self.sweep.theta)),
        )

    def starting_at(self, values: Values) -> "Design":
        """The same design with `values` as its start."""

        def moved(free: Free) -> Free:
            return dataclasses.replace(free, start=float(values.get(free, free.start)))

        return dataclasses.replace(self, template=substitute(self.template, moved))
