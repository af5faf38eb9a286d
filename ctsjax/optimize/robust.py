"""The loss and the score of a design over its builds."""

import dataclasses
import statistics

import numpy as np

from ctsjax.analysis.monte_carlo import Workshop
from ctsjax.analysis.scoring import worst_excesses
from ctsjax.antenna.keys import keyed, without_copy
from ctsjax.declaration.free import Values, fill
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.optimize import thresholds
from ctsjax.optimize.active_set import ActiveSet
from ctsjax.optimize.multistart import Context, Merit
from ctsjax.optimize.objective import Objective
from ctsjax.runtime.devices import spread
from ctsjax.spec.problem import Problem
from ctsjax.spec.variation import COMPARED, DESCENDED

# The excess that a build is given if it is not physical.
_FAILED = 1e3


class Robustness:
    """The goals that have a percentile, on Monte Carlo samples of the antenna."""

    def __init__(self, problem: Problem, context: Context) -> None:
        self._robust_goals = [n for n, goal in enumerate(problem.goals) if goal.percentile]
        self._workshop = Workshop(problem, context.fine, context.monitor)
        self._problem = dataclasses.replace(self._workshop.problem, goals=self._workshop.goals)
        self._active = ActiveSet(self._problem, thresholds.POINTS_OF_A_BUILD)
        self.objective = Objective(self._problem, context, self._active, "the builds'")
        assert problem.tolerances is not None
        errors = len(self._workshop.variation.sources)
        self.samples = min(problem.tolerances.samples, thresholds.SAMPLES_PER_ERROR * errors)
        self._compared = min(thresholds.COMPARED_BUILDS, thresholds.COMPARED_PER_ERROR * errors)
        highest = max(goal.percentile or 0 for goal in problem.goals)
        # The worst of all builds lies where each uniform error is at an end of its range.
        self._at_ends = highest == 100 and all(x.within for x in problem.tolerances.errors)
        self._at_ends &= errors <= thresholds.MOST_ERRORS_AT_ENDS
        self._sigmas = statistics.NormalDist().inv_cdf(min(highest, 99.9) / 100)

    def as_drawn(self, masks: np.ndarray) -> np.ndarray:
        """Where the goals hold for the design as drawn, which shows the builds' spikes.

        A bias moves every build away from the drawing, and the robust goals then do not hold there.
        """
        masks = masks.copy()
        assert self._problem.tolerances is not None
        if any(error.mean for error in self._problem.tolerances.errors):
            masks[self._robust_goals] = False
        return masks

    def guided(self, nominal: Merit) -> Merit:
        """A merit for the starts: gaps near a quarter wavelength that meet the goals as drawn.

        An error δ in a gap g reflects about δ/g, and wider gaps trap resonances. That costs nothing
        to count, and leads to a basin which descents over builds, being short, would not reach.
        """
        leaves = keyed(self._problem.template)
        gaps = {value for key, value in leaves.items() if without_copy(key).endswith(".gap")}
        is_gap = np.array([free in gaps for free in self.objective.free])
        if not is_gap.any():
            return nominal
        speed = SPEED_OF_LIGHT / self._problem.antenna.eps_r**0.5
        best_gap = thresholds.BEST_GAP * speed / self._problem.sweep.band[1]

        def merit(values: Values) -> tuple[float, np.ndarray]:
            value, gradient = nominal(values)
            sizes = np.where(is_gap, [values[x] for x in self.objective.free], best_gap) / best_gap
            cost = np.sum((sizes**-2 + sizes**2 - 1)[is_gap])
            miss = np.logaddexp(0, value + thresholds.GUIDED_MARGIN)
            push = 2 * thresholds.GUIDED_WEIGHT * (sizes - sizes**-3) / (best_gap * cost)
            return miss + thresholds.GUIDED_WEIGHT * np.log(cost), push - np.expm1(-miss) * gradient

        return merit

    def _percentile(self, losses: np.ndarray) -> tuple[float, np.ndarray]:
        """The percentile of the builds' losses, and its derivative by each of them.

        It is that of a normal distribution fitted to the losses as amplitudes. So it is smooth, and
        rests on them all rather than on the worst two.
        """
        if self._at_ends:
            weights = np.exp((losses - losses.max()) / thresholds.SOFTNESS_OF_ENDS)
            softened = thresholds.SOFTNESS_OF_ENDS * np.log(weights.sum())
            return losses.max() + softened, weights / weights.sum()
        amplitudes = 10 ** ((losses - losses.max()) / 20)
        from_mean = amplitudes - amplitudes.mean()
        deviation = np.sqrt(np.mean(from_mean**2) + 1e-12)
        amplitude = amplitudes.mean() + self._sigmas * deviation
        slopes = (1 + self._sigmas * from_mean / deviation) * amplitudes / (amplitude * losses.size)
        return losses.max() + 20 * np.log10(amplitude), slopes

    def merit(self, nominal: Merit, samples: int, draw: int) -> Merit:
        """`nominal` joined with the percentile of fresh builds, each seen at points of its own."""
        variation = self._workshop.variation
        seed = self._problem.settings.seed, DESCENDED, draw
        random = np.random.default_rng(seed)
        draws = variation.ends() if self._at_ends else variation.balanced(samples, *seed)
        builds = [
            self.objective.merit(
                *self._active.jittered(random), thresholds.SOFTNESS_OF_A_BUILD, scale, shift
            )
            for scale, shift in zip(*variation.changes(draws), strict=True)
        ]
        softness = thresholds.SOFTNESS_WITH_BUILDS
        correction = None

        def merit(values: Values) -> tuple[float, np.ndarray]:
            nonlocal correction
            found = spread(lambda each: each(values), [nominal, *builds], teamed=True)
            losses, gradients = (np.array(column) for column in zip(*found, strict=True))
            percentile, slopes = self._percentile(losses[1:])
            # The estimate runs low, so it is tied to the percentile that is measured at the start.
            if correction is None:
                measured = self._measured(values).max()
                correction = np.clip(measured - percentile, 0.0, thresholds.MOST_CORRECTION)
            percentile += correction
            total = np.logaddexp(losses[0] / softness, percentile / softness) * softness
            share = np.exp((percentile - total) / softness)
            return float(total), (1 - share) * gradients[0] + share * slopes @ gradients[1:]

        return merit

    def _measured(self, values: Values) -> np.ndarray:
        """The excess of each robust goal at its percentile, on the builds that rank candidates."""
        problem = self._problem
        variation = self._workshop.variation
        draws = variation.draws(self._compared, problem.settings.seed, COMPARED)
        if self._at_ends:
            draws = np.vstack([variation.ends(), 0 * draws[0]])
        builds = self._workshop.solve(fill(problem.template, values), draws)
        worst = np.full((len(draws), len(problem.goals)), _FAILED)
        for number in np.flatnonzero(builds.sound):
            worst[number] = worst_excesses(problem, builds.survey(int(number)))
        columns = zip(worst.T, problem.goals, strict=True)
        return np.array(
            [np.percentile(x, goal.percentile or 100, method="inverted_cdf") for x, goal in columns]
        )

    def excesses(self, nominal: np.ndarray, values: Values) -> np.ndarray:
        """Each goal's `nominal` worst excess, but over builds if the goal has a percentile."""
        found = nominal.copy()
        found[self._robust_goals] = self._measured(values)
        return found
