"""The loss and the score of a design over its builds."""

import dataclasses
import statistics

import numpy as np

from ctsjax.analysis.monte_carlo import Workshop
from ctsjax.analysis.scoring import worst_excesses
from ctsjax.antenna.keys import keyed, last_name
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.optimize.active_set import ActiveSet
from ctsjax.optimize.objective import Merit, Objective
from ctsjax.runtime.devices import spread
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.free import Values, fill
from ctsjax.spec.problem import Design
from ctsjax.spec.tolerances import COMPARED, DESCENDED

# Builds on which candidates are compared.
_COMPARED_BUILDS = 300
# A build's response has no deep ripple, so few points see its worst.
_MOST_POINTS = 32
_SOFTNESS = 1.0
# The starts keep this margin on the goals, and trade it against their gaps; the best is in λ.
_GUIDED_MARGIN, _GUIDED_WEIGHT, _BEST_GAP = 3.0, 10.0, 0.24


class Robustness:
    """For the goals that have a percentile."""

    def __init__(self, design: Design, fine: bool, monitor: Monitor) -> None:
        self._which = [n for n, goal in enumerate(design.goals) if goal.percentile]
        self._workshop = Workshop(design, fine, monitor)
        self._design = dataclasses.replace(self._workshop.design, goals=self._workshop.goals)
        self._active = ActiveSet(self._design, _MOST_POINTS)
        example = self._active.points, self._active.masks
        self.objective = Objective(self._design, fine, example, monitor, "the builds' gradient")
        highest = max(goal.percentile or 0 for goal in design.goals)
        self._sigmas = statistics.NormalDist().inv_cdf(min(highest, 99.9) / 100)

    def as_drawn(self, masks: np.ndarray) -> np.ndarray:
        """The design as drawn shows the builds' spikes, unless a bias moves them all from it."""
        masks, tolerances = masks.copy(), self._design.tolerances
        if tolerances is not None and any(error.mean for error in tolerances.errors):
            masks[self._which] = False
        return masks

    def guided(self, nominal: Merit) -> Merit:
        """For the starts: gaps near a quarter wavelength that meet the goals as drawn.

        An error δ in a gap g reflects about δ/g, and wider gaps trap resonances. That costs nothing
        to count, and leads to a basin which descents over builds, being short, would not reach.
        """
        template = self._design.template
        gaps = {x for key, x in keyed(template).items() if last_name(key) == "gap"}
        free = self.objective.free
        if not (counted := np.array([x in gaps for x in free])).any():
            return nominal
        speed = SPEED_OF_LIGHT / self._design.antenna.eps_r**0.5
        best = _BEST_GAP * speed / self._design.sweep.band[1]

        def function(values: Values) -> tuple[float, np.ndarray]:
            value, gradient = nominal(values)
            sizes = np.where(counted, [values[x] for x in free], best) / best
            total = np.sum((sizes**-2 + sizes**2 - 1)[counted])
            over = np.logaddexp(0, value + _GUIDED_MARGIN)
            push = 2 * _GUIDED_WEIGHT * (sizes - sizes**-3) / (best * total)
            return over + _GUIDED_WEIGHT * np.log(total), push - np.expm1(-over) * gradient

        return function

    def merit(self, nominal: Merit, samples: int, round_: int) -> Merit:
        """`nominal` joined with the percentile of fresh builds, each seen at its own points.

        The percentile is that of a normal distribution fitted to the builds' losses as amplitudes:
        it is smooth, and rests on them all rather than on the worst two.
        """
        variation, seed = self._workshop.variation, (self._design.settings.seed, DESCENDED, round_)
        changes = zip(*variation.changes(variation.balanced(samples, *seed)), strict=True)
        random = np.random.default_rng(seed)
        builds = [
            self.objective.merit(*self._active.jittered(random), _SOFTNESS, *change)
            for change in changes
        ]

        offset: list[float] = []

        def function(values: Values) -> tuple[float, np.ndarray]:
            found = spread(lambda each: each(values), [nominal, *builds])
            losses, gradients = (np.array(part) for part in zip(*found, strict=True))
            sizes = 10 ** ((losses[1:] - losses[1:].max()) / 20)
            off = sizes - sizes.mean()
            deviation = np.sqrt(np.mean(off**2) + 1e-12)
            size = sizes.mean() + self._sigmas * deviation
            weights = (1 + self._sigmas * off / deviation) * sizes / (size * samples)
            high = losses[1:].max() + 20 * np.log10(size)
            # The estimate runs low, so it is tied to the percentile measured at the start.
            if not offset:
                offset.append(np.clip(self._measured(values) - high, 0.0, 5.0))
            high += offset[0]
            total = np.logaddexp(losses[0] / 0.5, high / 0.5) * 0.5
            share = np.exp((high - total) / 0.5)
            return float(total), (1 - share) * gradients[0] + share * weights @ gradients[1:]

        return function

    def _measured(self, values: Values) -> float:
        return float(self.excesses(np.full(max(self._which) + 1, -np.inf), values).max())

    def excesses(self, nominal: np.ndarray, values: Values) -> np.ndarray:
        """Each goal's worst excess, with those that have a percentile taken there."""
        workshop, design = self._workshop, self._design
        draws = workshop.variation.draws(_COMPARED_BUILDS, design.settings.seed, COMPARED)
        builds = workshop.solve(fill(design.template, values), draws)
        worst = np.full((len(draws), len(self._which)), 1e3)
        for number in np.flatnonzero(builds.sound):
            worst[number] = worst_excesses(design, builds.survey(int(number)))
        found = nominal.copy()
        for index, goal, column in zip(self._which, design.goals, worst.T, strict=True):
            found[index] = np.percentile(column, goal.percentile or 100, method="inverted_cdf")
        return found
