"""The search: seeded starts, part by part where that is cheaper, then all together."""

import copy
import itertools
import math
from collections.abc import Callable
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

# Softness in decibels: of the descents from each start, then of those between spike hunts.
_EXPLORE = (3.0, 1.0)
_REFINE = (1.0, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03, 0.03)
# With every goal met by this excess, further rounds buy nothing that a workshop could keep.
_AMPLE = 6.0
# How many of the best starts are refined, while a goal is missed.
_FINALISTS = 3


def check_searchable(design: Design) -> None:
    """Refuse a design that cannot be optimised, before anything compiles."""
    if not design.goals:
        raise DesignError(
            'goal: nothing to design for. Add a [[goal]], such as metric = "s11" with'
            ' below = "-20 dB"; or use analyze.'
        )
    Region(design).start()


class _Search:
    """Descents on one design's compiled objective."""

    def __init__(self, stage: Stage, fine: bool, monitor: Monitor) -> None:
        self.name, self.design, self.monitor = stage.name, stage.design, monitor
        self.region, self.active = Region(self.design), ActiveSet(self.design)
        example = self.active.points, self.active.masks
        task = f"the {self.name}'s gradient"
        self.objective = Objective(self.design, fine, stage.ideal_slots, example, monitor, task)

    def values(self, z: np.ndarray) -> Values:
        return self.region.coordinates.decode(z)

    def _descend(
        self,
        z: np.ndarray,
        active: ActiveSet,
        softness: float,
        steps: int,
        task: tuple[str, int, int],
    ) -> tuple[np.ndarray, float]:
        name, done, total = task
        counter = itertools.count(done * steps + 1)
        loss = self.objective.at(active.points, active.masks, softness)

        def tick() -> None:
            self.monitor.progress(name, next(counter), total * steps)

        found = descend(loss, z, steps, 0.03 * softness, tick)
        self.monitor.progress(name, (done + 1) * steps, total * steps)
        import os
        import time

        if os.environ.get("DBG"):
            print(
                name,
                softness,
                next(counter) - done * steps,
                found[1],
                time.strftime("%M:%S"),
                flush=True,
            )
        return found

    def explore(self) -> list[np.ndarray]:
        """Descend from the file's start and from seeded ones about it; the best end first."""
        settings, first = self.design.settings, self.region.start()
        task, total, ends = f"Searching: {self.name}", settings.starts * len(_EXPLORE), []
        for number in range(settings.starts):
            random = np.random.default_rng([settings.seed, number])
            spread = min(0.15 + 0.1 * number, 0.8)
            z = self.region.scattered(first, spread, random) if number else first
            for done, softness in enumerate(_EXPLORE, number * len(_EXPLORE)):
                z, value = self._descend(
                    z, self.active, softness, settings.steps, (task, done, total)
                )
            ends.append((value, number, z))
        return [z for *_, z in sorted(ends)]

    def refine(
        self, z: np.ndarray, steps: int, survey: Callable[[Values], Survey], task: str
    ) -> tuple[float, Values]:
        """Descend ever more sharply, adding the dense grid's spikes. Gives the best on that grid."""
        active, found = copy.deepcopy(self.active), survey(self.values(z))
        best, stalled = (score(self.design, found), z), 0
        for done, softness in enumerate(_REFINE):
            active.hunt(found)
            z, _ = self._descend(z, active, softness, steps, (task, done, len(_REFINE)))
            found = survey(self.values(z))
            achieved = score(self.design, found)
            import os

            if os.environ.get("DBG"):
                print("   dense", achieved, flush=True)
            stalled = 0 if achieved < best[0] - 0.1 else stalled + 1
            best = min(best, (achieved, z), key=lambda pair: pair[0])
            if best[0] < -_AMPLE or (best[0] < 0 and stalled >= 2):
                break
        self.monitor.progress(task, 1, 1)
        return best[0], self.values(best[1])


def optimise(design: Design, fine: bool, monitor: Monitor) -> Design:
    """The design with the best values found as its start. It is never worse than it was."""
    if not free_values(design.template):
        return design
    region = Region(design)
    values: dict[Free, Any] = dict(region.coordinates.decode(region.start()))
    staged = False
    for stage in stages(design, values, monitor):
        search = _Search(stage, fine, monitor)
        values |= search.values(search.explore()[0])
        staged = True

    search = _Search(Stage("antenna", design), fine, monitor)
    solver = dense_solver(design, fine, monitor)

    def survey(values: Values) -> Survey:
        return scrutinise(design, fill(design.template, values), solver)

    starts = [region.coordinates.encode(values)] if staged else search.explore()
    steps = math.ceil(design.settings.steps / (4 if staged else 1))
    finalists: list[tuple[float, Values]] = []
    for number, z in enumerate(starts[:_FINALISTS], 1):
        finalists.append(search.refine(z, steps, survey, f"Refining: candidate {number}"))
        if finalists[-1][0] < 0:
            break
    if not broken(design.antenna, design.limits):
        finalists.append((score(design, survey({})), {}))
    return design.starting_at(min(finalists, key=lambda pair: pair[0])[1])
