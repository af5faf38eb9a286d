"""Surveys a design's dense grid, by a fitted sweep where that pays."""

import dataclasses
from typing import Any

import numpy as np

from ctsjax.analysis.fitting import FittedBand
from ctsjax.analysis.halves import Halves
from ctsjax.analysis.scoring import closer_frequencies, worst_columns
from ctsjax.analysis.survey import dense_solver, numbers_of
from ctsjax.analysis.thinning import STRIDE, thinly_surveyed
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.spans import listed, nearest, within
from ctsjax.layers.printed import printed_sheets
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Fit, Grid, Survey

# Surveys that a job has made, so that a design's optimum is not surveyed twice.
Surveys = dict[Any, Survey]

# A fit takes some dozens of frequencies, so fewer than this are all solved.
_LEAST_FITTED = 100
# A sweep that lists so few frequencies has them all solved. The fit starts from at least so many.
_MOST_LISTED = 32
_FIRST = 12
# Of the waves, in units of their size. A modal pillbox's have kinks of a few times 0.0001.
_TOLERANCE = 1e-4
_MODAL_TOLERANCE = 1e-3
# A solution may miss the fit by so many tolerances before the fit is made again.
_SLACK = 3
# So many resonances are solved, if their half-width is under so many steps of the grid.
_MOST_RESONANCES = 16
_NARROW = 2
_MOST_KEPT = 4


def _is_fitted(problem: Problem, grid: Grid) -> bool:
    """Layers, blocks and a pillbox's optics cost less to solve than to fit."""
    antenna = problem.template
    is_costly = antenna.slots is not None or antenna.is_modal
    has_table = not printed_sheets(antenna.layers) or problem.accuracy(fine=False).cell_nodes
    is_wanted = problem.settings.fit is not False and problem.shortcut is None
    return bool(is_wanted and is_costly and has_table and grid.frequency.size >= _LEAST_FITTED)


def _rounded(antenna: Antenna) -> np.ndarray:
    """Its numbers to 13 digits, so that it has one survey before and after it is written."""
    return np.array([float(f"{x:.12e}") for x in numbers_of(antenna)])


class DenseSweep:
    """The figures of antennas like a design's, on its dense grid and about that grid's peaks."""

    def __init__(
        self, problem: Problem, fine: bool, monitor: Monitor, surveys: Surveys | None = None
    ) -> None:
        self._problem, self._fine, self._monitor = problem, fine, monitor
        self._grid = Grid.of(problem)
        self._halves = Halves(problem, fine, monitor) if _is_fitted(problem, self._grid) else None
        self._surveys = {} if surveys is None or problem.shortcut else surveys
        self._tolerance = _MODAL_TOLERANCE if problem.template.is_modal else _TOLERANCE

    @property
    def programs(self) -> list[Program]:
        """Those that a survey is sure to need."""
        if self._halves is not None:
            return self._halves.programs
        return [dense_solver(self._problem, self._fine, self._monitor).program]

    def _at(self, frequency: np.ndarray) -> Grid:
        return dataclasses.replace(self._grid, frequency=frequency)

    def _solved(self, numbers: np.ndarray, task: str | None) -> Survey:
        solver = dense_solver(self._problem, self._fine, self._monitor)
        antenna = self._problem.model(self._fine).antenna(numbers.tolist())
        survey = solver.survey(antenna, self._grid, task)
        if (closer := closer_frequencies(self._problem, survey)).size:
            return survey.merged(solver.survey(antenna, self._at(closer)))
        return survey

    def _first_frequencies(self) -> np.ndarray:
        frequency = self._grid.frequency
        own = listed(self._problem.sweep.frequency)
        chosen = {0, frequency.size - 1}
        chosen |= set(nearest(frequency, own).tolist()) if own.size <= _MOST_LISTED else set()
        while len(chosen) < _FIRST:
            distance = np.abs(np.arange(frequency.size)[:, None] - [*chosen]).min(axis=1)
            chosen.add(int(distance.argmax()))
        return frequency[sorted(chosen)]

    def _from_fit(self, numbers: np.ndarray, band: FittedBand) -> Survey:
        """The survey of a settled fit, with its resonances and its worst cases solved."""
        halves, problem = self._halves, self._problem
        assert halves is not None

        def finished(frequency: np.ndarray) -> Survey:
            return halves.finish(numbers, self._at(frequency), band.at(frequency))

        def reflections(frequency: np.ndarray) -> dict[str, np.ndarray]:
            waves = band.at(frequency, ("s11", "feed_s11", "ports"))
            return waves | ({"s11": waves["ports"].diagonal().T} if "ports" in waves else {})

        def resonances(steps: int) -> np.ndarray:
            found = band.resonances(steps * np.median(np.diff(self._grid.frequency)))
            ranges = tuple(span for span in problem.sweep.frequency if span.stop > span.start)
            # To a kilohertz, so that rounding errors do not choose the grid.
            is_wanted = ranges and problem.is_judged_densely
            return found[within(ranges, found)].round(-3) if is_wanted else found[:0]

        narrow = resonances(_NARROW)[:_MOST_RESONANCES]
        band.check(narrow)
        also = np.union1d(narrow, resonances(STRIDE)[: 4 * _MOST_RESONANCES])
        survey, worked_out = thinly_surveyed(problem, self._grid, also, finished, reflections)
        while band.error <= _SLACK * self._tolerance:
            worst = survey.grid.frequency[[*worst_columns(problem, survey)]]
            if not (unsolved := np.setdiff1d(worst, band.solved)).size:
                break
            band.check(unsolved)
            survey = survey.with_columns(finished(unsolved))
            worked_out = np.union1d(worked_out, unsolved)
        return survey._replace(fit=Fit(band.solved, band.error, worked_out))

    def _fitted(self, numbers: np.ndarray, task: str | None) -> Survey:
        halves, frequency = self._halves, self._grid.frequency
        assert halves is not None
        most = frequency.size // 2
        count = 0

        def solve(some: np.ndarray) -> Any:
            nonlocal count
            count += some.size
            if task is not None:
                self._monitor.progress(task, min(count, most - 1), most)
            return halves.solve(numbers, self._at(some))

        band = FittedBand(solve, self._first_frequencies(), self._tolerance)
        while band.settle(frequency, most, halves.together):
            survey = self._from_fit(numbers, band)
            if band.error <= _SLACK * self._tolerance:
                if task is not None:
                    self._monitor.progress(task, 1, 1)
                return survey
            if band.solved.size >= most:
                break
        survey = self._solved(numbers, task)
        return survey._replace(fit=Fit(survey.grid.frequency, None, survey.grid.frequency))

    def survey(self, antenna: Antenna, task: str | None = None) -> Survey:
        """The last few are kept, as they are often wanted again."""
        numbers = _rounded(antenna)
        key = self._fine, self._grid.frequency.tobytes(), numbers.tobytes()
        if (survey := self._surveys.get(key)) is None:
            survey = (self._fitted if self._halves else self._solved)(numbers, task)
            for stale in list(self._surveys)[:-_MOST_KEPT]:
                self._surveys.pop(stale, None)
            self._surveys[key] = survey
        return survey

    def glance(self, antenna: Antenna) -> Survey | None:
        """The figures at the band's edges alone, if those are much cheaper than a survey."""
        if self._halves is None:
            return None
        numbers, edges = _rounded(antenna), self._at(self._grid.frequency[[0, -1]])
        return self._halves.finish(numbers, edges, self._halves.solve(numbers, edges))
