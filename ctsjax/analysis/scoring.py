"""How a survey stands against the goals."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from ctsjax.antenna.figures import FIGURES, loss_budget
from ctsjax.declaration.spans import Spans, within
from ctsjax.spec.bounds import SIDELOBES, Bound, merit
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Grid, Survey

# The worst peaks on the dense grid are looked at again, this much more finely.
_PEAKS = 8
ZOOM = 8
# A figure that varies by less than this, in its unit, has no worst point to be sought.
FLAT = 1e-4


@dataclasses.dataclass(frozen=True)
class Outcome:
    """A goal's worst figure on the dense grid, in `unit`, and where that is."""

    metric: str
    sense: str
    target: float
    achieved: float
    unit: str
    met: bool
    shortfall: float
    frequency_hz: float
    theta_deg: float
    percentile: float | None = None


def connected(frequency: np.ndarray, spans: Spans) -> np.ndarray:
    """Which neighbours on a grid's axis have only swept values between them."""
    ranges = tuple(span for span in spans if span.stop > span.start)
    middles = (frequency[1:] + frequency[:-1]) / 2
    return within(ranges, middles) if ranges else np.zeros(middles.size, bool)


def _width(goal: Bound, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return 200 * (high - low) / (high + low) if goal.unit == "%" else high - low


def _stretches(joined: np.ndarray) -> np.ndarray:
    """First and last index of each run of points that `joined` links."""
    return np.flatnonzero(np.diff(np.concatenate([[0], joined, [0]]))).reshape(-1, 2)


def _window(goal: Bound, grid: Grid, spans: Spans, excess: np.ndarray | None) -> np.ndarray:
    """The stretch as wide as a bandwidth goal that is best matched or, at first, most central."""
    frequency = grid.frequency
    mask = grid.mask(goal)
    allowed = mask.max(axis=0)
    if excess is None:
        cost = np.abs(frequency - frequency[allowed].mean())
    else:
        cost = np.where(mask, excess, -np.inf).max(axis=0)
    windows = []
    for first, last in _stretches(connected(frequency, spans) & allowed[1:] & allowed[:-1]):
        for low in range(first, last):
            widths = _width(goal, frequency[low], frequency[low : last + 1])
            high = min(low + int(np.searchsorted(widths, goal.target)), last)
            lack = max(goal.target - widths[-1], 0)
            windows.append((lack, cost[low : high + 1].max(), low, high))
    *_, low, high = min(windows)
    return mask & (frequency >= frequency[low]) & (frequency <= frequency[high])


def masks(problem: Problem, grid: Grid, survey: Survey | None = None) -> np.ndarray:
    """Where each goal is enforced. A bandwidth becomes a limit on S11 over its best window."""

    def mask(goal: Bound) -> np.ndarray:
        if goal.metric != "bandwidth":
            return grid.mask(goal)
        excess = None if survey is None else goal.value(survey.figures)
        return _window(goal, grid, problem.sweep.frequency, excess)

    return np.array([mask(goal) for goal in problem.goals])


def excesses(problem: Problem, survey: Survey) -> np.ndarray:
    """Each goal's excess on the grid: −inf where it does not apply, +inf where a model failed."""
    found = [
        np.where(mask, goal.excess(survey.figures, mask), -np.inf)
        for goal, mask in zip(problem.goals, masks(problem, survey.grid, survey), strict=True)
    ]
    return np.where(np.isnan(found), np.inf, found)


def worst_excesses(problem: Problem, survey: Survey) -> np.ndarray:
    """Each goal's worst excess."""
    return excesses(problem, survey).max(axis=(1, 2))


def score(worst: np.ndarray) -> float:
    """One number from each goal's worst excess. Lower is better; below zero, all are met."""
    return float(merit(worst, 1e-3)) if np.isfinite(worst).all() else math.inf


def summits(values: np.ndarray) -> np.ndarray:
    """Which entries are local maxima along the last axis."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(1, 1)], constant_values=-np.inf)
    return (values > padded[..., :-2]) & (values >= padded[..., 2:])


def closer_frequencies(problem: Problem, survey: Survey) -> np.ndarray:
    """More frequencies about a survey's worst peaks, which may be narrow spikes."""
    frequency = survey.grid.frequency
    joined = connected(frequency, problem.sweep.frequency)
    chosen = np.zeros(frequency.size, bool)
    for excess in excesses(problem, survey).max(axis=1) if problem.goals else ():
        peaks = np.flatnonzero(summits(excess))
        worst_first = peaks[np.argsort(-excess[peaks])]
        chosen[worst_first[: max(2, _PEAKS // len(problem.goals))]] = True
    gaps = np.flatnonzero((chosen[1:] | chosen[:-1]) & joined)
    return np.linspace(frequency[gaps], frequency[gaps + 1], ZOOM + 1)[1:-1].T.ravel()


def _bandwidth(goal: Bound, survey: Survey, spans: Spans) -> tuple[float, int]:
    """The widest stretch matched in every direction, and the index of its middle."""
    frequency = survey.grid.frequency
    mask = survey.grid.mask(goal)
    over = np.where(mask, goal.value(survey.figures), -np.inf).max(axis=0) - goal.level
    allowed = mask.max(axis=0)
    usable = connected(frequency, spans) & allowed[1:] & allowed[:-1]

    def edge(inner: int, outer: int) -> np.ndarray:
        if not (0 <= outer < frequency.size and usable[min(inner, outer)]):
            return frequency[inner]
        share = over[inner] / (over[inner] - over[outer])
        return frequency[inner] + share * (frequency[outer] - frequency[inner])

    widths = [
        (float(_width(goal, edge(first, first - 1), edge(last, last + 1))), (first + last) // 2)
        for first, last in _stretches(usable & (over[1:] <= 0) & (over[:-1] <= 0))
    ]
    return max(widths, default=(0.0, int(np.where(allowed, over, np.inf).argmin())))


def worst_cell(goal: Bound, survey: Survey, spans: Spans) -> tuple[int, int]:
    """The row and the column of the grid where a goal is worst; of a bandwidth, in its middle."""
    mask = survey.grid.mask(goal)
    value = goal.value(survey.figures)
    if goal.metric == "bandwidth":
        column = _bandwidth(goal, survey, spans)[1]
        return int(np.where(mask, value, -np.inf)[:, column].argmax()), column
    return divmod(int(np.where(mask, goal.miss(value), -np.inf).argmax()), mask.shape[1])


def watched_levels(problem: Problem, survey: Survey) -> Iterator[np.ndarray]:
    """The levels whose highest is reported: each goal's miss, and the main figures.

    Each is −inf where it does not apply. One that is flat is left out.
    """
    figures = survey.figures
    names = [*(FIGURES[metric].name for metric in SIDELOBES), *loss_budget()]
    levels = [figures[name] for name in names if name in figures]
    levels += [100 * np.abs(figures["s11"])] if "s11" in figures else []
    levels += [-figures["isolation_db"]] if "isolation_db" in figures else []
    yield from (level for level in levels if np.ptp(level) > FLAT)
    for goal in (goal for goal in problem.goals if goal.metric != "bandwidth"):
        mask, miss = survey.grid.mask(goal), goal.miss(goal.value(figures))
        # Shares are counted in percent, so that one threshold suits every level.
        miss = miss * (1 if goal.unit else 100)
        if np.ptp(miss[mask]) > FLAT:
            yield np.where(mask, miss, -np.inf)


def worst_columns(problem: Problem, survey: Survey) -> Iterator[int]:
    """The column in which each of the `watched_levels` is highest."""
    for level in watched_levels(problem, survey):
        yield int(level.argmax()) % level.shape[1]


def judge(goal: Bound, survey: Survey, spans: Spans) -> Outcome:
    """A goal's outcome. `spans` are the sweep's frequencies."""
    row, column = worst_cell(goal, survey, spans)
    if goal.metric == "bandwidth":
        achieved = _bandwidth(goal, survey, spans)[0]
    else:
        achieved = float(goal.value(survey.figures)[row, column])
    miss = float(goal.miss(achieved))
    met = bool(goal.is_met(achieved))
    return Outcome(
        goal.metric,
        goal.sense,
        goal.target,
        achieved,
        goal.unit,
        met,
        0.0 if met else miss,
        float(survey.grid.frequency[column]),
        math.degrees(survey.figures["theta"][row, column]),
    )
