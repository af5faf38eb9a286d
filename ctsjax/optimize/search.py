"""The search: seeded starts, part by part where that is cheaper, then all together."""

import copy
import functools
import itertools
import math
from typing import Any

import numpy as np

from ctsjax.antenna.validity import DesignError, broken
from ctsjax.optimize.active import ActiveSet
from ctsjax.optimize.descent import descend
from ctsjax.optimize.design import Design
from ctsjax.optimize.feasible import Region
from ctsjax.optimize.free import Free, Values, fill, free_values
from ctsjax.optimize.monitor import Monitor
from ctsjax.optimize.objective import Objective
from ctsjax.optimize.scoring import score, scrutinise
from ctsjax.optimize.stages import Stage, stages
from ctsjax.optimize.survey import Survey, dense_solver

# Softness in decibels: of the descents from each start, of a part's last, and between hunts.
_EXPLORE = (3.0, 1.0)
_SHARPEN = (0.3, 0.1)
_REFINE = (1.0, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.03)
# Margins on every goal, in excess, past which more buys nothing that a workshop could keep: at
# the points that a descent sees, on the dense grid, and for parts that were tuned one by one.
_AMPLE_IN_DESCENT = 15.0
_AMPLE = 6.0
_AMPLE_FROM_PARTS = 1.0
# How many of the best starts are refined, while a goal is missed.
_FINALISTS = 3

Candidate = tuple[float, Values]


def check_searchable(design: Design) -> None:
    """Refuse a design that cannot be optimised, before anything compiles."""
    if not design.goals:
        raise DesignError(
            'goal: nothing to design for. Add a [[goal]], such as metric = "s11" with'
            ' below = "-20 dB"; or use analyze.'
        )
    Region(design).start()


class _Search:
    """Descents on one design. Its programs are compiled when first needed."""

    def __init__(self, stage: Stage, fine: bool, monitor: Monitor) -> None:
        self.stage, self.design, self.fine, self.monitor = stage, stage.design, fine, monitor
        self.region, self.active = Region(self.design), ActiveSet(self.design)

    @functools.cached_property
    def objective(self) -> Objective:
        example, task = (self.active.points, self.active.masks), f"the {self.stage.name}'s gradient"
        return Objective(
            self.design, self.fine, self.stage.ideal_slots, example, self.monitor, task
        )

    def survey(self, values: Values) -> Survey:
        solver = dense_solver(self.design, self.fine, self.monitor)
        return scrutinise(self.design, fill(self.design.template, values), solver)

    def _descend(
        self,
        z: np.ndarray,
        active: ActiveSet,
        softness: float,
        steps: int,
        task: tuple[str, int, int],
    ) -> tuple[np.ndarray, float]:
        """`task` is a name, the descents done and their total."""
        name, done, total = task
        counter = itertools.count(done * steps + 1)
        loss = self.objective.at(active.points, active.masks, softness)

        def tick() -> None:
            self.monitor.progress(name, next(counter), total * steps)

        return descend(loss, z, steps, 0.03 * softness, -_AMPLE_IN_DESCENT, tick)

    def explore(self) -> list[Values]:
        """Descend from the file's start and from seeded ones about it; the best end first."""
        settings, first = self.design.settings, self.region.start()
        task, total, ends = f"Searching: {self.stage.name}", settings.starts * len(_EXPLORE), []
        for number in range(settings.starts):
            random = np.random.default_rng([settings.seed, number])
            spread = min(0.15 + 0.1 * number, 0.8)
            z = self.region.scattered(first, spread, random) if number else first
            for done, softness in enumerate(_EXPLORE, number * len(_EXPLORE)):
                z, value = self._descend(
                    z, self.active, softness, settings.steps, (task, done, total)
                )
            ends.append((value, number, z))
            if value < -_AMPLE_IN_DESCENT:
                break
        self.monitor.progress(task, 1, 1)
        return [self.region.coordinates.decode(z) for *_, z in sorted(ends)]

    def sharpen(self, values: Values) -> Values:
        """Close in on the minimax at the even spread of points."""
        z, task = self.region.coordinates.encode(values), f"Sharpening: {self.stage.name}"
        for done, softness in enumerate(_SHARPEN):
            steps = self.design.settings.steps
            z, _ = self._descend(z, self.active, softness, steps, (task, done, len(_SHARPEN)))
        self.monitor.progress(task, 1, 1)
        return self.region.coordinates.decode(z)

    def refine(self, values: Values, steps: int, ample: float, task: str) -> Candidate:
        """Descend ever more sharply, adding the dense grid's spikes; give the best on that grid.

        A start that meets every goal by `ample` is kept as it is.
        """
        active, found = copy.copy(self.active), self.survey(values)
        best, stalled = (score(self.design, found), values), 0
        if best[0] < -ample:
            return best
        z = self.region.coordinates.encode(values)
        for done, softness in enumerate(_REFINE):
            active.hunt(found)
            z, _ = self._descend(z, active, softness, steps, (task, done, len(_REFINE)))
            values = self.region.coordinates.decode(z)
            found = self.survey(values)
            achieved = score(self.design, found)
            stalled = 0 if achieved < best[0] - 0.1 else stalled + 1
            best = min(best, (achieved, values), key=_score)
            if best[0] < -ample or (best[0] < 0 and stalled >= 2):
                break
        self.monitor.progress(task, 1, 1)
        return best


def _score(candidate: Candidate) -> float:
    return candidate[0]


def optimise(design: Design, fine: bool, monitor: Monitor) -> Design:
    """The design with the best values found as its start. It is never worse than it was."""
    if not free_values(design.template):
        return design
    whole = _Search(Stage("antenna", design), fine, monitor)
    values: dict[Free, Any] = dict(whole.region.coordinates.decode(whole.region.start()))
    staged = False
    for stage in stages(design, values, monitor):
        search = _Search(stage, fine, monitor)
        values |= search.sharpen(search.explore()[0])
        staged = True

    steps, finalists = design.settings.steps, []
    if staged:
        finalists.append(whole.refine(values, math.ceil(steps / 4), _AMPLE_FROM_PARTS, "Refining"))
    for number, start in enumerate([] if staged else whole.explore()[:_FINALISTS], 1):
        finalists.append(whole.refine(start, steps, _AMPLE, f"Refining: candidate {number}"))
        if finalists[-1][0] < 0:
            break
    if not broken(design.antenna, design.limits):
        finalists.append((score(design, whole.survey({})), {}))
    return design.starting_at(min(finalists, key=_score)[1])
