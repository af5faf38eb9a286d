"""Descents within a problem's limits, from its own start and from seeded ones about it."""

import abc
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ctsjax.analysis.dense import Surveys
from ctsjax.antenna.checks import SLACK
from ctsjax.declaration.free import Values, free_values
from ctsjax.optimize import thresholds
from ctsjax.optimize.descent import Loss, descend, descend_with
from ctsjax.optimize.journal import Journal
from ctsjax.optimize.lbfgs import Stops
from ctsjax.runtime.devices import is_accelerated, spread, width
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.problem import Problem
from ctsjax.spec.region import Region

# A loss of the free values, with its derivative by each in the order of `free_values`.
Merit = Callable[[Values], tuple[float, np.ndarray]]
# The coordinates at which a descent ended, and its loss there.
End = tuple[np.ndarray, float]


class Context(NamedTuple):
    """What all descents of one search share. An `optimizer` of None is the built-in L-BFGS."""

    fine: bool
    monitor: Monitor
    journal: Journal
    optimizer: Any = None
    surveys: Surveys | None = None


class Candidate(NamedTuple):
    """Free values and their score, of which lower is better."""

    score: float
    values: Values


def best_of(*candidates: Candidate) -> Candidate:
    """The first of those with the lowest score."""
    return min(candidates, key=lambda each: each.score)


class Task:
    """A progress bar over descents of so many steps in all. It is full when its `with` ends."""

    def __init__(self, monitor: Monitor, name: str, steps: int) -> None:
        self._monitor = monitor
        self._name = name
        self._steps = steps
        self._ticks = itertools.count(1)

    def tick(self) -> None:
        self._monitor.progress(self._name, min(next(self._ticks), self._steps - 1), self._steps)

    def __enter__(self) -> "Task":
        return self

    def __exit__(self, error: type | None, *_: object) -> None:
        if error is None:
            self._monitor.progress(self._name, 1, 1)


def _within_limits(merit: Merit, region: Region, weight: float) -> Loss:
    """The merit in a region's coordinates, plus a barrier that is infinite past any limit."""
    is_moving = [x not in region.pinned for x in free_values(region.problem.template)]
    reach = thresholds.BARRIER_REACH * region.wavelength

    def loss(z: np.ndarray) -> tuple[float, np.ndarray]:
        margins, slopes = region.linearised(z)
        room = margins + SLACK / 2
        if room.min() <= 0:
            return np.inf, 0 * z
        barrier = float(np.log1p(reach / room).sum())
        push = -reach / (room * (room + reach)) @ slopes
        value, gradient = merit(region.values(z))
        gradient = gradient[is_moving] * region.coordinates.slopes(z)
        return value + weight * barrier, gradient + weight * push

    return loss


def _scattered(region: Region, z: np.ndarray, number: int, seed: int) -> np.ndarray:
    """The start of that number: a random point about z, or z itself for the first."""
    random = np.random.default_rng([seed, number])
    scatter = min(
        thresholds.FIRST_SCATTER + thresholds.SCATTER_STEP * number, thresholds.WIDEST_SCATTER
    )
    floor = np.minimum(region.margins(z), 1e-6) / 2 - SLACK / 8
    # Each coordinate is moved in turn, and stays where it was if that would break a limit.
    for index in random.permutation(z.size) if number else ():
        trial = z.copy()
        furthest = thresholds.FURTHEST_START
        trial[index] = np.clip(z[index] + scatter * random.normal(), -furthest, furthest)
        if (region.margins(trial) >= floor).all():
            z = trial
    return z


class Descents(abc.ABC):
    """What descents on the goals and on a user's own loss have in common.

    Args:
        name: Of the stage, or "antenna".
        number: Later stages have higher numbers, and so does what they find when interrupted.
        others: The values that lie outside this problem.

    Attributes:
        unit: One unit of excess, in the units of the loss.
        ample: The margin at which a descent stops.
        enough: The margin at which a start is the last to be tried.
        impatience: A descent stalls when it gains less than this share of its margin.
        softnesses: Those of the descents from each start.
    """

    unit = 1.0
    ample = enough = np.inf
    impatience = 0.0
    softnesses: tuple[float, ...] = ()

    def __init__(
        self, name: str, problem: Problem, context: Context, number: int, others: Values
    ) -> None:
        self.name = name
        self.problem = problem
        self.context = context
        self.region = Region(problem)
        self._number = number
        self._others = others

    @abc.abstractmethod
    def judged(self, values: Values) -> Candidate:
        """The values with the score on which the search's results are compared."""

    @abc.abstractmethod
    def descend(
        self, region: Region, z: np.ndarray, softness: float, steps: int, task: Task
    ) -> End:
        """One descent from the coordinates z of a region."""

    @abc.abstractmethod
    def refine(self, starts: list[Values], pinned: Values) -> Candidate:
        """The best that can be made of the ends of the starts, of which the best comes first."""

    def compensate(self, region: Region, z: np.ndarray, steps: int, turn: int, task: Task) -> End:
        """A short descent that makes up for the lengths that this `turn` of rounding pinned."""
        return self.descend(region, z, thresholds.SOFTNESS_IN_ROUNDING, steps, task)

    def try_harder(self) -> None:  # noqa: B027
        """Called when the first start was not enough, so that many more steps are to come."""

    def may_beat(self, values: Values, best: Candidate) -> bool:
        """Whether it is worth judging these values against the best."""
        return True

    def has_margin(self, score: float, margin: float) -> bool:
        """Whether a score meets every goal by so many units. A user's loss never has a margin."""
        return self.ample < np.inf and score < -margin

    def task(self, name: str, steps: int) -> Task:
        """A progress bar."""
        return Task(self.context.monitor, name, steps)

    def _run(
        self,
        merit: Merit,
        seen: list[Any],
        region: Region,
        z: np.ndarray,
        softness: float,
        steps: int,
        task: Task,
        lockstep: Callable[[], Callable[..., End | None]] | None = None,
    ) -> End:
        """Descend on `merit`, or recall the descent. `seen` is all else that it depends on.

        `lockstep` gives the same descent for an accelerator, if there is one.
        """
        journal = self.context.journal
        weight = thresholds.BARRIER_WEIGHT * softness * self.unit
        loss = _within_limits(merit, region, weight)

        def offer(z: np.ndarray, value: float) -> None:
            rank = 1, -self._number, -len(region.pinned), softness, value
            journal.offer(rank, lambda: {**self._others, **region.values(z)})

        def tick(z: np.ndarray, value: float) -> None:
            offer(z, value)
            task.tick()

        def run() -> End:
            if self.context.optimizer is not None:
                return descend_with(self.context.optimizer, loss, z, steps, -self.ample, tick)
            # The softest descent only has to find a basin.
            is_rough = softness > thresholds.EXPLORING[-1]
            tolerance = (
                max(thresholds.LEAST_GAIN, self.impatience * is_rough) * softness * self.unit
            )
            stops = Stops(steps, tolerance, -self.ample, self.impatience)
            end = None
            if lockstep is not None and z.size and is_accelerated():
                end = lockstep()(region, weight, z, stops, tick)
            return end or descend(loss, z, stops, tick)

        pinned = list(region.pinned.values())
        end = journal.recall([self._number, z, pinned, softness, steps, *seen], run)
        offer(*end)
        return end

    def _from_start(self, z: np.ndarray, task: Task) -> End:
        for softness in self.softnesses:
            z, value = self.descend(self.region, z, softness, self.problem.settings.steps, task)
        return z, value

    def explore(self) -> list[Candidate]:
        """The end of the descents from each start with its loss, the best first."""
        settings = self.problem.settings
        first = self.region.start()
        steps = settings.starts * len(self.softnesses) * settings.steps
        ends: list[End] = []
        with self.task(f"Searching: {self.name}", steps) as task:

            def from_start(number: int) -> End:
                return self._from_start(_scattered(self.region, first, number, settings.seed), task)

            while left := range(len(ends), settings.starts):
                # The first start is often enough, and on a CPU the other cores have work to do.
                together = width(teamed=True) if ends or is_accelerated() else 1
                if ends:
                    self.try_harder()
                ends += spread(from_start, left[:together], teamed=True)
                # Later starts of a wave are dropped, so that its size does not change the result.
                if ample := [n for n, (_, value) in enumerate(ends) if value < -self.enough]:
                    del ends[ample[0] + 1 :]
                    break
        ends.sort(key=lambda end: end[1])
        return [Candidate(value, self.region.values(z)) for z, value in ends]
