"""The bounds that goals set, and by how much a figure misses one."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, Literal

from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.sidelobes import PatternLimit, Plane
from ctsjax.declaration.spans import Spans
from ctsjax.farfield.cuts import ENVELOPE_START

Figures = Mapping[str, Any]
Sense = Literal["below", "above", "near"]

# Each measure of sidelobes can be beaten: the SLL by a shoulder, the envelope by a lobe inside its
# start. So the search for a goal on one holds its companion too. Here are the plane and that one.
SIDELOBES: dict[str, tuple[Plane, str]] = {
    "sll": ("H", "envelope"),
    "envelope": ("H", "sll"),
    "sll_e": ("E", "envelope_e"),
    "envelope_e": ("E", "sll_e"),
}


@dataclasses.dataclass(frozen=True)
class Bound:
    """A bound on a metric, at its worst over the sweep or the part of it named here.

    Attributes:
        target: In `unit`, which is the metric's own or "%".
        within: How far a figure may be from a target that it must be "near".
        level: The S11 in dB that bounds a bandwidth.
        percentile: The share of builds, in percent, that must meet it; None is the nominal design.
        limit: Of a mask, or of an envelope that has a start of its own.
        margin_weight: In the search, a margin on this goal counts this many times over.
    """

    metric: str
    sense: Sense
    target: float
    unit: str
    within: float = 0.0
    level: float = -10.0
    handedness: Literal["right", "left"] | None = None
    frequency: Spans | None = None
    theta: Spans | None = None
    beams: tuple[int, ...] | None = None
    percentile: float | None = None
    limit: PatternLimit | None = None
    margin_weight: float = 1.0

    @property
    def figure(self) -> str:
        """The name of the figure that it bounds."""
        return FIGURES[self.metric].name if self.limit is None else self.limit.name

    @property
    def companion(self) -> str | None:
        """The other measure of sidelobes, if the search holds that under the same bound."""
        if self.metric not in SIDELOBES or self.sense != "below":
            return None
        if self.limit is not None and self.limit.beyond > ENVELOPE_START:
            return None
        return SIDELOBES[self.metric][1]

    @property
    def held_limit(self) -> PatternLimit | None:
        """The limit that the search holds the whole pattern under, if there is one."""
        if self.metric == "mask":
            return self.limit
        if self.metric not in SIDELOBES or self.sense != "below":
            return None
        return self.limit or PatternLimit((SIDELOBES[self.metric][0],), beyond=ENVELOPE_START)

    @property
    def figures(self) -> set[str]:
        """The names of the figures that it needs."""
        names = {self.figure}
        if self.metric == "axial_ratio":
            names.add("right_share")
        if self.companion is not None:
            names.add(FIGURES[self.companion].name)
        return names

    def value(self, figures: Figures) -> Any:
        """Its figure at each point, in its unit. For a bandwidth that is S11 in dB."""
        metric = FIGURES[self.metric]
        figure = figures[self.figure]
        xp = figure.__array_namespace__()
        if metric.name == "s11":
            return 10 * xp.log10(figure.real**2 + figure.imag**2 + 1e-30)
        if self.handedness is not None:
            right = figures["right_share"] > 0.5
            return xp.where(right == (self.handedness == "right"), figure, 100.0)
        return figure * {"%": 100, "deg": 180 / math.pi}.get(self.unit, 1)

    def miss(self, achieved: Any) -> Any:
        """By how much a figure misses it, in its unit; negative if the figure meets it."""
        above = achieved - self.target
        return {"below": above, "above": -above, "near": abs(above) - self.within}[self.sense]

    def is_met(self, achieved: Any) -> Any:
        """Whether a figure meets it, but for rounding."""
        return self.miss(achieved) <= 1e-12 * abs(self.target)

    def excess(self, figures: Figures, mask: Any) -> Any:
        """The weighted goal violation at each point, positive if missed. It applies in `mask`."""
        metric = FIGURES[self.metric]
        value = self.value(figures)
        xp = value.__array_namespace__()
        if self.metric == "bandwidth":
            return value - self.level
        if self.sense == "near":
            return 10 * xp.log10((((value - self.target) / self.within) ** 2 + 0.01) / 1.01)
        if self.companion is not None:
            other = figures[FIGURES[self.companion].name]
            value = xp.where(other > value, other, value)
        if self.metric == "axial_ratio":
            miss = self._cross_polar_excess(figures["right_share"], mask)
        elif metric.relative:
            miss = 10 * xp.log10((xp.maximum(value / self.target, 0) + 0.01) / 1.01)
        else:
            miss = (value - self.target) / (100 if self.unit == "%" else 1)
        excess = metric.weight * (miss if self.sense == "below" else -miss)
        return xp.where(excess < 0, self.margin_weight * excess, excess)

    def _cross_polar_excess(self, share: Any, mask: Any) -> Any:
        """The axial ratio has a kink at 0 dB; the power in the unwanted hand does not."""
        xp = share.__array_namespace__()
        majority = (mask * (share - 0.5)).sum() > 0
        right = majority if self.handedness is None else self.handedness == "right"
        unwanted = xp.where(right, 1 - share, share)
        allowed = xp.tanh(self.target * math.log(10) / 40) ** 2
        return 10 * xp.log10((unwanted + 1e-12) / (1 - unwanted + 1e-12) / allowed)


def merit(worst: Any, softness: Any) -> Any:
    """One number from each goal's worst excess.

    As `softness` vanishes it is the sum of the misses or, with none, the least margin negated.
    So a goal out of reach does not drag down the others, and margins are shared out evenly.
    """
    xp = worst.__array_namespace__()
    scaled = worst / softness
    # Far inside every goal the formula tends to a shifted copy of itself, which cannot underflow.
    shift = xp.minimum(scaled[scaled.argmax()] + 30, 0)
    total = xp.logaddexp(0, scaled - shift).sum()
    return softness * (shift + total + xp.log(-xp.expm1(-total)))
