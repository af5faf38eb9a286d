"""Descents on one design: from seeded starts, then ever more sharply on its spikes."""

import copy
import functools
import itertools
import math
from typing import Any, NamedTuple

import jax
import numpy as np

from ctsjax.analysis.scoring import score, scrutinise, worst_excesses
from ctsjax.analysis.survey import Survey, dense_solver
from ctsjax.optimize.active_set import ActiveSet
from ctsjax.optimize.descent import descend
from ctsjax.optimize.journal import Journal
from ctsjax.optimize.objective import Objective, within_limits
from ctsjax.optimize.robust import Robustness
from ctsjax.optimize.stages import Stage
from ctsjax.runtime.devices import spread, width
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.free import Values, fill
from ctsjax.spec.region import Region

# Softness in decibels: of the descents from each start, of a part's last, and between hunts.
_EXPLORE = (3.0, 1.0)
_SHARPEN = (0.3, 0.1)
# With tolerances each start also hunts its spikes, and is ranked over builds.
_GUIDED = (0.7, 0.4)
_REFINE = (1.0, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.03)
# Between hunts with tolerances; and there the share of the builds and of the steps.
_ROBUST = ((0.7, 0.6, 0.4), (0.5, 1.0, 0.3), (0.3, 1.0, 0.3), (0.3, 1.5, 0.2), (0.2, 1.5, 0.2))
# A margin on every goal, at the points that a descent sees, past which more buys nothing. A part
# needs more, as its mismatch will add to the others'.
_AMPLE_IN_DESCENT, _AMPLE_IN_A_PART = 10.0, 15.0


class Candidate(NamedTuple):
    """Values, with their score on the dense grid."""

    score: float
    values: Values


def best_of(*candidates: Candidate) -> Candidate:
    """The first of the lowest score."""
    return min(candidates, key=lambda each: each.score)


class Task:
    """A progress bar over descents of so many steps in all."""

    def __init__(self, monitor: Monitor, name: str, steps: int) -> None:
        self._monitor, self._name, self._steps, self._ticks = (
            monitor,
            name,
            steps,
            itertools.count(1),
        )

    def tick(self) -> None:
        self._monitor.progress(self._name, min(next(self._ticks), self._steps - 1), self._steps)

    def finish(self) -> None:
        self._monitor.progress(self._name, 1, 1)


class Descents:
    """`number` counts the stages; `others` are the values outside this one."""

    def __init__(
        self,
        stage: Stage,
        fine: bool,
        monitor: Monitor,
        journal: Journal,
        number: int,
        others: Values,
    ) -> None:
        self.stage, self.design, self.fine, self.monitor = stage, stage.design, fine, monitor
        self.journal, self._number, self._others = journal, number, others
        self._ample = _AMPLE_IN_A_PART if others else _AMPLE_IN_DESCENT
        self.region, self.active = Region(self.design), ActiveSet(self.design)
        self._last_survey: tuple[list[float], Survey] | None = None
        self.solver = dense_solver(self.design, fine, monitor)
        example, task = (self.active.points, self.active.masks), f"the {stage.name}'s gradient"
        self.objective = Objective(self.design, fine, example, monitor, task)

    @functools.cached_property
    def robustness(self) -> Robustness | None:
        robust = self.design.tolerances and any(goal.percentile for goal in self.design.goals)
        return Robustness(self.design, self.fine, self.monitor) if robust else None

    def surveyed(self, values: Values) -> Survey:
        """On the dense grid. The last survey is kept, as the next step may start there."""
        antenna = fill(self.design.template, values)
        last = self._last_survey
        if last is None or last[0] != jax.tree.leaves(antenna):
            last = jax.tree.leaves(antenna), scrutinise(self.design, antenna, self.solver)
            self._last_survey = last
        return last[1]

    def judged(self, values: Values) -> tuple[Candidate, Survey]:
        """On the dense grid, and over builds."""
        survey = self.surveyed(values)
        worst = worst_excesses(self.design, survey)
        if self.robustness is not None:
            worst = self.robustness.excesses(
                worst, {x: values.get(x, x.start) for x in self.objective.free}
            )
        if self.design.shortcut is None:
            self.journal.offer((0, score(worst)), lambda: values)
        return Candidate(score(worst), values), survey

    def descend(
        self,
        region: Region,
        z: np.ndarray,
        active: ActiveSet,
        softness: float,
        steps: int,
        task: Task,
        builds: tuple[int, int] = (0, 0),
        guided: bool = False,
    ) -> tuple[np.ndarray, float]:
        """`builds` are how many to sample, and a number that tells them from earlier ones."""

        def offer(z: np.ndarray, value: float) -> None:
            rank = 1, -self._number, -len(region.pinned), softness, value
            self.journal.offer(rank, lambda: {**self._others, **region.values(z)})

        def tick(z: np.ndarray, value: float) -> None:
            offer(z, value)
            task.tick()

        def run() -> tuple[np.ndarray, float]:
            masks = (
                self.robustness.as_drawn(active.masks)
                if builds[0] and self.robustness
                else active.masks
            )
            merit = self.objective.merit(active.points, masks, softness)
            if builds[0] and self.robustness is not None:
                merit = self.robustness.merit(merit, *builds)
            elif guided and self.robustness is not None:
                merit = self.robustness.guided(merit)
            loss = within_limits(merit, region, softness)
            return descend(loss, z, steps, 0.03 * softness, -self._ample, tick)

        inputs: list[Any] = [
            self._number,
            z,
            list(region.pinned.values()),
            *active.points,
            active.masks,
        ]
        end = self.journal.recall([*inputs, softness, steps, builds], run)
        offer(*end)
        return end

    def explore(self, pinned: Values) -> list[Values]:
        """Descend from the file's start and from seeded ones about it; the best end first."""
        settings, region = self.design.settings, Region(self.design, pinned)
        steps = settings.starts * len(_EXPLORE) * settings.steps
        first, task = region.start(), Task(self.monitor, f"Searching: {self.stage.name}", steps)

        def start(number: int) -> tuple[float, int, np.ndarray]:
            random, active = np.random.default_rng([settings.seed, number]), copy.copy(self.active)
            z = region.scattered(first, min(0.15 + 0.1 * number, 0.8), random) if number else first
            for softness in _EXPLORE:
                z, value = self.descend(
                    region, z, active, softness, settings.steps, task, guided=True
                )
            for softness in _GUIDED if self.robustness else ():
                active.hunt(self.surveyed(region.values(z)))
                z, _ = self.descend(
                    region, z, active, softness, settings.steps // 2, task, guided=True
                )
                value = self.judged(region.values(z))[0].score
            return value, number, z

        ends: list[tuple[float, int, np.ndarray]] = []
        for wave in range(0, settings.starts, together := width()):
            ends += spread(start, range(settings.starts)[wave : wave + together])
            # Later starts of the wave are dropped, so that the result does not depend on its size.
            if ample := [number for value, number, _ in ends if value < -self._ample]:
                del ends[ample[0] + 1 :]
                break
        task.finish()
        return [region.values(z) for *_, z in sorted(ends, key=lambda end: end[:2])]

    def sharpen(self, values: Values, pinned: Values) -> Values:
        """Close in on the minimax at the even spread of points."""
        region, steps = Region(self.design, pinned), self.design.settings.steps
        z = region.coordinates.encode(values)
        task = Task(self.monitor, f"Sharpening: {self.stage.name}", len(_SHARPEN) * steps)
        for softness in _SHARPEN:
            z, _ = self.descend(region, z, self.active, softness, steps, task)
        task.finish()
        return region.values(z)

    def refine(
        self, values: Values, pinned: Values, steps: int, ample: float, name: str
    ) -> Candidate:
        """Descend ever more sharply, adding the dense grid's spikes; give the best on that grid.

        A start that meets every goal by `ample` is kept as it is.
        """
        region, active = Region(self.design, pinned), copy.copy(self.active)
        (best, survey), stalled = self.judged(values), 0
        patience = len(_ROBUST) if self.robustness else 2 if ample > 1 else 1
        rounds = [(softness, 0, steps) for softness in _REFINE]
        if self.robustness is not None and self.design.tolerances is not None:
            samples = self.design.tolerances.samples
            rounds = [
                (soft, math.ceil(a * samples) + 1, math.ceil(b * steps)) for soft, a, b in _ROBUST
            ]
        z, task = (
            region.coordinates.encode(values),
            Task(self.monitor, name, sum(x[2] for x in rounds)),
        )
        for number, (softness, builds, length) in enumerate(rounds):
            if best.score < -ample or (best.score < 0 and stalled >= patience):
                break
            active.hunt(survey)
            z, _ = self.descend(region, z, active, softness, length, task, (builds, number))
            found, survey = self.judged(region.values(z))
            stalled = 0 if found.score < best.score - 0.1 else stalled + 1
            best = best_of(best, found)
        task.finish()
        return best
