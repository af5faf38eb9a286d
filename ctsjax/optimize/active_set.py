"""The few points of the dense grid that a descent sees."""

import numpy as np

from ctsjax.analysis.scoring import excesses, masks, summits
from ctsjax.analysis.survey import Grid, Points, Survey
from ctsjax.layers.parts import has_sheets
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.spec.problem import Design


def _size(design: Design, grid: Grid) -> int:
    """More for a long feed over a wide band, whose response ripples; fewer where each is dear."""
    antenna, (lowest, highest) = design.antenna, design.sweep.band
    fraction = 2 * (highest - lowest) / (highest + lowest)
    ripples = 0.0
    if antenna.feed is not None and antenna.slots is not None:
        length = (antenna.count or 1) * antenna.slots.period * np.sqrt(antenna.slots.eps_r)
        ripples = float(length) * (highest - lowest * np.cos(grid.theta).min()) / SPEED_OF_LIGHT
    if grid.beams:
        return min(round(4 + 10 * fraction + 3 * ripples), 48)
    dear = antenna.count is not None and has_sheets(antenna.layers)
    return min(round((20 if dear else 40) + 12 * ripples), 256)


class ActiveSet:
    """An even spread of points, and the spikes found so far. Its size never changes."""

    def __init__(self, design: Design, most: int = 256) -> None:
        self._design, grid = design, Grid.of(design)
        points, where = grid.points, self._by_point(grid, masks(design, grid))
        applies = where.reshape(*where.shape[:2], -1).max(axis=2)

        # Each goal's first and last point, then always the point furthest from those chosen.
        chosen = list(dict.fromkeys(i for row in applies for i in np.flatnonzero(row)[[0, -1]]))
        size = min(
            min(_size(design, grid), most) + max(len(chosen) - 2, 0), int(applies.any(axis=0).sum())
        )
        ranks = [np.unique(axis, return_inverse=True)[1] for axis in points]
        place = np.column_stack([rank / max(rank.max(), 1) for rank in ranks]) * [1, 0.1, 0.1]
        distance = np.where(applies.any(axis=0), np.inf, -1.0)
        for count in range(size):
            if count == len(chosen):
                chosen.append(int(distance.argmax()))
            distance = np.minimum(distance, np.linalg.norm(place - place[chosen[count]], axis=1))
        self.points, self.masks = points.pick(chosen), where[:, chosen]
        self._kept, self._grid, self._where, self._chosen = (
            max(size // 2, 2),
            grid,
            where,
            np.array(chosen),
        )

    def jittered(self, random: np.random.Generator) -> tuple[Points, np.ndarray]:
        """The even spread and its masks, with all but the band's edges moved in frequency."""
        count = self._grid.frequency.size
        row, column = np.divmod(self._chosen, count)
        reach = count * (column % max(count - 1, 1) > 0) // column.size
        moved = row * count + (column + random.integers(-reach, reach + 1)).clip(0, count - 1)
        same = (self._where[:, moved] == self._where[:, self._chosen]).reshape(
            len(self._where), column.size, -1
        )
        moved = np.where(same.all(axis=(0, 2)), moved, self._chosen)
        return self._grid.points.pick(moved), self._where[:, moved]

    @staticmethod
    def _by_point(grid: Grid, arrays: np.ndarray) -> np.ndarray:
        return np.array([grid.to_points(array) for array in arrays])

    def hunt(self, survey: Survey) -> None:
        """Swap the points that matter least for peaks of the survey that stand above them all."""
        grid, design = survey.grid, self._design
        points, excess = grid.points, excesses(design, survey)
        where = self._by_point(grid, np.isfinite(excess) | (excess > 0))
        # Every goal gets its worst point, whatever its margin.
        excess = np.minimum(excess, 1e3)
        rank = (excess - excess.max(axis=(1, 2), keepdims=True) / 2).clip(-1e3)
        peaks = self._by_point(grid, np.where(summits(excess), rank, -np.inf))
        rank, peaks = (
            array.reshape(*array.shape[:2], -1).max(axis=2)
            for array in (self._by_point(grid, rank), peaks)
        )
        table = np.column_stack(points) / [points.frequency[-1], 1, 1]
        current = np.column_stack(self.points) / [points.frequency[-1], 1, 1]
        chosen = np.array([np.abs(table - row).sum(axis=1).argmin() for row in current])

        height = peaks.max(axis=0)
        wanted = [*peaks.argmax(axis=1), *np.argsort(-height)[: chosen.size // 6]]
        wanted = [i for i in dict.fromkeys(wanted) if np.isfinite(height[i])]
        new = [i for i in wanted if i not in chosen]
        spare = [n for n in np.argsort(rank.max(axis=0)[chosen]) if chosen[n] not in wanted]
        spare.sort(key=lambda n: n < self._kept)
        for slot, point in zip(spare, new, strict=False):
            chosen[slot] = point
        self.points, self.masks = points.pick(chosen), where[:, chosen]
