"""The few points of the dense grid that a descent sees."""

import numpy as np

from ctsjax.analysis.scoring import excesses, masks, summits
from ctsjax.declaration.spans import nearest
from ctsjax.layers.parts import is_anisotropic
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.optimize import thresholds
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Grid, Points, Survey

# An excess is clipped to this, so that an infinite one can be ranked.
_HUGE = 1e3


def _size(problem: Problem, grid: Grid) -> int:
    """How many points are needed: more for a long feed over a wide band, whose response ripples."""
    antenna = problem.antenna
    lowest, highest = problem.sweep.band
    ripples = 0.0
    if antenna.feed is not None and antenna.slots is not None:
        length = (antenna.count or 1) * antenna.slots.period * np.sqrt(antenna.slots.eps_r)
        scans = grid.theta
        if problem.shortcut is not None and problem.stated.antenna.pillbox is not None:
            # A stage is compiled before its beams' angles are known, so they must not size it.
            scans = np.array(thresholds.USUAL_SCAN if scans.any() else 0.0)
        ripples = float(length) * (highest - lowest * np.cos(scans).min()) / SPEED_OF_LIGHT
    if grid.beams:
        bandwidth = 2 * (highest - lowest) / (highest + lowest)
        return min(
            round(np.dot(thresholds.BEAM_POINTS, [1, bandwidth, ripples])),
            thresholds.MOST_BEAM_POINTS,
        )
    is_costly = antenna.count is not None and is_anisotropic(antenna.layers)
    least = thresholds.COSTLY_POINTS if is_costly else thresholds.PLAIN_POINTS
    return round(least + thresholds.POINTS_PER_RIPPLE * ripples)


def _by_point(grid: Grid, arrays: np.ndarray) -> np.ndarray:
    """Arrays on the grid, one for each goal, with the axes goal, point and any beam."""
    return np.array([grid.to_points(array) for array in arrays])


def _over_beams(by_point: np.ndarray) -> np.ndarray:
    return by_point.reshape(*by_point.shape[:2], -1).max(axis=2)


class ActiveSet:
    """An even spread of `points`, with the `masks` of where each goal applies among them.

    Peaks of the dense grid may take the place of some points. Their number never changes, so that
    nothing is compiled again.
    """

    def __init__(self, problem: Problem, most: int = thresholds.MOST_POINTS) -> None:
        self._problem = problem
        self._grid = grid = Grid.of(problem)
        self._all_masks = _by_point(grid, masks(problem, grid))
        applies = _over_beams(self._all_masks)
        has_goal = applies.max(axis=0)

        # Each goal's first and last point come first, then always the furthest from those chosen.
        chosen = list(dict.fromkeys(i for row in applies for i in np.flatnonzero(row)[[0, -1]]))
        # So do the inner edges of several bands, in the last direction.
        bands = [span[:2] for span in problem.sweep.frequency if span.stop > span.start]
        columns = np.unique(nearest(grid.frequency, np.ravel(bands)))[1:-1]
        edges = has_goal.size - grid.frequency.size + columns
        chosen = list(dict.fromkeys([*chosen, *edges[has_goal[edges]]]))
        wanted = min(_size(problem, grid), most) + max(len(chosen) - 2, 0)
        counts = [count for count in thresholds.POINT_COUNTS if count >= len(chosen)] or [wanted]
        size = min(min(counts, key=lambda count: abs(count - wanted)), int(has_goal.sum()))
        ranks = [np.unique(axis, return_inverse=True)[1] for axis in grid.points]
        place = np.column_stack([rank / max(rank.max(), 1) for rank in ranks])
        place[:, 1:] *= thresholds.ANGLE_WEIGHT
        distance = np.where(has_goal, np.inf, -1.0)
        for count in range(size):
            if count == len(chosen):
                chosen.append(int(distance.argmax()))
            distance = np.minimum(distance, np.linalg.norm(place - place[chosen[count]], axis=1))
        self._spread = np.array(chosen)
        # The first half of the spread covers the sweep coarsely, and is the last to be given up.
        self._coarse = max(size // 2, 2)
        self.points = grid.points.pick(chosen)
        self.masks = self._all_masks[:, chosen]

    def jittered(self, random: np.random.Generator) -> tuple[Points, np.ndarray]:
        """The even spread and its masks, with all but the band's edges moved in frequency."""
        count = self._grid.frequency.size
        row, column = np.divmod(self._spread, count)
        is_inside = (column > 0) & (column < count - 1)
        reach = count * is_inside // column.size
        moved = row * count + (column + random.integers(-reach, reach + 1)).clip(0, count - 1)
        changes_goals = self._all_masks[:, moved] != self._all_masks[:, self._spread]
        moved = np.where(_over_beams(changes_goals).any(axis=0), self._spread, moved)
        return self._grid.points.pick(moved), self._all_masks[:, moved]

    def add_peaks(self, survey: Survey) -> None:
        """Swap the points that matter least for each goal's worst, and for the highest peaks."""
        grid = survey.grid
        excess = excesses(self._problem, survey)
        applies = _by_point(grid, excess > -np.inf)
        # Half of each goal's own worst is taken off, so that one with a wide margin is heard too.
        excess = np.minimum(excess, _HUGE)
        urgency = (excess - excess.max(axis=(1, 2), keepdims=True) / 2).clip(-_HUGE)
        peaks = _over_beams(_by_point(grid, np.where(summits(excess), urgency, -np.inf)))
        urgency = _over_beams(_by_point(grid, urgency)).max(axis=0)

        # The survey has more frequencies than the grid, so the present points are found in it anew.
        scale = [grid.frequency[-1], 1, 1]
        surveyed = np.column_stack(grid.points) / scale
        present = np.column_stack(self.points) / scale
        chosen = np.array([np.abs(surveyed - point).sum(axis=1).argmin() for point in present])

        height = peaks.max(axis=0)
        highest = np.argsort(-height)[: chosen.size // thresholds.SWAPPED_ONE_IN]
        wanted = [
            i for i in dict.fromkeys([*peaks.argmax(axis=1), *highest]) if np.isfinite(height[i])
        ]
        missing = [point for point in wanted if point not in chosen]
        spare = [n for n in np.argsort(urgency[chosen]) if chosen[n] not in wanted]
        spare.sort(key=lambda n: n < self._coarse)
        for place, point in zip(spare, missing, strict=False):
            chosen[place] = point
        self.points = grid.points.pick(chosen)
        self.masks = applies[:, chosen]
