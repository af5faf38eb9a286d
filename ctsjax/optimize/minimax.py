"""Descents on a problem's goals: ever sharper, and with the dense grid's spikes added."""

import copy
import functools
import math

import numpy as np

from ctsjax.analysis.convergence import probe_solver
from ctsjax.analysis.dense import DenseSweep
from ctsjax.analysis.scoring import score, worst_excesses
from ctsjax.antenna.shortcuts import MeandersAsCircuits
from ctsjax.declaration.free import Values, fill
from ctsjax.optimize import thresholds
from ctsjax.optimize.active_set import ActiveSet
from ctsjax.optimize.multistart import Candidate, Context, Descents, End, Task, best_of
from ctsjax.optimize.objective import Objective
from ctsjax.optimize.robust import Robustness
from ctsjax.optimize.stages import Stage
from ctsjax.runtime.programs import Program
from ctsjax.spec.problem import Problem
from ctsjax.spec.region import Region
from ctsjax.spec.sampling import Survey

# The draws of builds in rounding are numbered from here, apart from those in refinement.
_ROUNDING_DRAWS = 100


class Minimax(Descents):
    """Minimises the worst miss of the goals. `is_joined` is set once stages have made its start."""

    softnesses = thresholds.EXPLORING
    is_joined = False

    def __init__(
        self, name: str, problem: Problem, context: Context, number: int, others: Values
    ) -> None:
        super().__init__(name, problem, context, number, others)
        self.ample = self.enough = thresholds.AMPLE_IN_DESCENT
        self._active = ActiveSet(problem)
        self._dense = DenseSweep(problem, context.fine, context.monitor, context.surveys)
        self.objective = Objective(problem, context, self._active, f"the {name}'s")

    @classmethod
    def of_stage(cls, stage: Stage, context: Context, number: int, others: Values) -> "Minimax":
        """The descents of a stage, which only has to give the whole antenna a good start."""
        part = cls(stage.name, stage.problem, context, number, others)
        part.is_joined = stage.goes_on
        part.ample = thresholds.AMPLE_IN_COPPER if stage.goes_on else thresholds.AMPLE_IN_STAGE
        part.enough = (
            thresholds.ENOUGH_IN_PILLBOX if stage.is_pillbox else thresholds.ENOUGH_IN_STAGE
        )
        part.impatience = thresholds.IMPATIENCE_IN_STAGE
        is_long = stage.problem.tolerances or stage.problem.tapes
        part.objective.seldom = not (stage.is_pillbox or is_long)
        return part

    def try_harder(self) -> None:
        self.objective.seldom = False

    @functools.cached_property
    def robustness(self) -> Robustness | None:
        """The loss over builds, if any goal is judged on them."""
        is_robust = self.problem.tolerances and any(goal.percentile for goal in self.problem.goals)
        return Robustness(self.problem, self.context) if is_robust else None

    @property
    def _steps(self) -> int:
        """The most steps in a descent that follows the starts."""
        share = thresholds.JOINED_STEPS if self.is_joined else 1
        return math.ceil(share * self.problem.settings.steps)

    @property
    def checks(self) -> list[Program]:
        """What will judge the result. It can compile on a core that would otherwise be idle."""
        probe = probe_solver(self.problem, not self.context.fine, self.context.monitor)
        return [*self._dense.programs, probe.program]

    def surveyed(self, values: Values) -> Survey:
        """The figures on the dense grid, with the values rounded as a file will give them."""
        return self._dense.survey(self.problem.starting_at(values).antenna)

    def may_beat(self, values: Values, best: Candidate) -> bool:
        """The goals are missed by at least as much over the band as at its edges."""
        goals = self.problem.goals
        if self.robustness is not None or any(goal.metric == "bandwidth" for goal in goals):
            return True
        edges = self._dense.glance(fill(self.problem.template, values))
        if edges is None:
            return True
        return score(worst_excesses(self.problem, edges).clip(-1e3)) < best.score

    def judged(self, values: Values) -> Candidate:
        worst = worst_excesses(self.problem, self.surveyed(values))
        if self.robustness is not None:
            worst = self.robustness.excesses(worst, values)
        if self.problem.shortcut is None:
            self.context.journal.offer((0, score(worst)), lambda: values)
        return Candidate(score(worst), values)

    def descend(
        self,
        region: Region,
        z: np.ndarray,
        softness: float,
        steps: int,
        task: Task,
        *,
        active: ActiveSet | None = None,
        builds: int = 0,
        draw: int = 0,
        guided: bool = False,
    ) -> End:
        """One descent at the `active` points. The other options matter only with tolerances.

        Args:
            builds: How many Monte Carlo samples the loss takes in.
            draw: A number that tells those samples from earlier ones.
            guided: Steer a start toward gaps that tolerate errors.
        """
        active = active or self._active
        robustness = self.robustness
        if robustness is not None and isinstance(self.problem.shortcut, MeandersAsCircuits):
            # Builds are cheap here, and the best design as drawn has traces far too fine for them.
            builds = builds or robustness.samples
        if robustness is not None and builds:
            nominal = self.objective.merit(
                active.points, robustness.as_drawn(active.masks), softness
            )
            merit = robustness.merit(nominal, builds, draw)
        else:
            merit = self.objective.merit(active.points, active.masks, softness)
            merit = robustness.guided(merit) if robustness is not None and guided else merit
        seen = [*active.points, active.masks, builds, draw]
        plain = functools.partial(self.objective.in_lockstep, active.points, active.masks, softness)
        is_plain = robustness is None or not (builds or guided)
        return self._run(merit, seen, region, z, softness, steps, task, plain if is_plain else None)

    def _from_start(self, z: np.ndarray, task: Task) -> End:
        """With tolerances, a start also mends its spikes, and is ranked over builds."""
        if self.robustness is None:
            return super()._from_start(z, task)
        steps = self.problem.settings.steps
        active = copy.copy(self._active)
        for softness in self.softnesses:
            z, _ = self.descend(self.region, z, softness, steps, task, guided=True)
        for softness in thresholds.GUIDED:
            active.add_peaks(self.surveyed(self.region.values(z)))
            z, _ = self.descend(
                self.region, z, softness, steps // 2, task, active=active, guided=True
            )
        return z, self.judged(self.region.values(z)).score

    def sharpen(self, values: Values, pinned: Values) -> Values:
        """Close in on the minimax at the even spread of points."""
        region = Region(self.problem, pinned)
        z = region.coordinates.encode(values)
        steps = self._steps
        with self.task(f"Sharpening: {self.name}", len(thresholds.SHARPENING) * steps) as task:
            for softness in thresholds.SHARPENING:
                z, value = self.descend(region, z, softness, steps, task)
                if value < -2 * self.enough:
                    break
        return region.values(z)

    def recover(self, values: Values, pinned: Values) -> Candidate:
        """Descend from the optimum of a rougher model, until the goals are met here too."""
        region = Region(self.problem, pinned)
        steps = self.problem.settings.steps
        with self.task(f"Searching: {self.name}", steps) as task:
            z = region.coordinates.encode(values)
            z, loss = self.descend(region, z, thresholds.EXPLORING[-1], steps, task)
        return Candidate(loss, region.values(z))

    def compensate(self, region: Region, z: np.ndarray, steps: int, turn: int, task: Task) -> End:
        if turn == 0:
            self._active.add_peaks(self.surveyed(region.values(z)))
        builds = self.robustness.samples if self.robustness else 0
        # A step over builds costs far more, so there are fewer.
        steps = (steps // 3 if builds else steps) + 1
        softness = thresholds.SOFTNESS_IN_ROUNDING
        return self.descend(
            region, z, softness, steps, task, builds=builds, draw=_ROUNDING_DRAWS + turn
        )

    def _rounds(self) -> list[tuple[float, int, int]]:
        """The softness and the numbers of builds and of steps in each round of refinement."""
        steps = self._steps
        if self.robustness is None:
            return [(softness, 0, steps) for softness in thresholds.REFINING]
        samples = self.robustness.samples
        return [
            (softness, math.ceil(of_samples * samples) + 1, math.ceil(of_steps * steps))
            for softness, of_samples, of_steps in thresholds.OVER_BUILDS
        ]

    def _refined(
        self, values: Values, pinned: Values, name: str, ample: float, stalls: int
    ) -> Candidate:
        """The best of the rounds of refinement. They end at `ample`, or after so many `stalls`."""
        region = Region(self.problem, pinned)
        active = copy.copy(self._active)
        rounds = self._rounds()
        z = region.coordinates.encode(values)
        best = latest = self.judged(values)
        stalled = 0
        with self.task(name, sum(steps for *_, steps in rounds)) as task:
            for draw, (softness, builds, steps) in enumerate(rounds):
                if best.score < -ample or (best.score < 0 and stalled >= stalls):
                    break
                active.add_peaks(self.surveyed(latest.values))
                z, _ = self.descend(
                    region, z, softness, steps, task, active=active, builds=builds, draw=draw
                )
                latest = self.judged(region.values(z))
                stalled = 0 if latest.score < best.score - thresholds.STALL else stalled + 1
                best = best_of(best, latest)
        return best

    def mend(self, values: Values, pinned: Values) -> Values:
        """Go on with a stage's values, with the spikes of its own dense grid added."""
        limits = thresholds.ENOUGH_IN_STAGE, thresholds.STALLS_WHEN_JOINED
        return self._refined(values, pinned, f"Refining: {self.name}", *limits).values

    def refine(self, starts: list[Values], pinned: Values) -> Candidate:
        if self.robustness is not None:
            never = len(thresholds.OVER_BUILDS)
            name = f"Refining over builds: {self.name}"
            return self._refined(starts[0], pinned, name, thresholds.AMPLE_OVER_BUILDS, never)
        if self.is_joined:
            limits = thresholds.AMPLE_WHEN_JOINED, thresholds.STALLS_WHEN_JOINED
            return self._refined(starts[0], pinned, "Refining", *limits)
        best = Candidate(math.inf, starts[0])
        for number, start in enumerate(starts[: thresholds.FINALISTS], 1):
            name = f"Refining: candidate {number}"
            found = self._refined(start, pinned, name, thresholds.AMPLE_ON_GRID, thresholds.STALLS)
            best = best_of(best, found)
            if best.score < 0:
                break
        return best
