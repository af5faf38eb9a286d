"""Figures of a batch."""

import itertools
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ctsjax.report.axes import finish, new_axes

_MOST_DOTS = 5000
_MOST_PLOTS = 6


def figures(
    table: dict[str, np.ndarray],
    best: np.ndarray,
    traded: list[str],
    axes: list[str],
    goals: list[str],
) -> Iterator[tuple[str, Figure]]:
    """Each pair of the traded columns, then the goals against the first varied keys."""
    pairs = [(x, y) for y, x in itertools.combinations(traded, 2)][:_MOST_PLOTS]
    against = [(x, y) for x in axes for y in goals if (x, y) not in pairs][:_MOST_PLOTS]
    sound = np.flatnonzero(table["fault"] == "")
    some = np.random.default_rng(0).permutation(sound)[:_MOST_DOTS]
    for x, y in pairs + against:
        figure, plot = new_axes(x, y)
        label = "designs" if some.size == sound.size else f"{some.size:,} of the designs"
        plot.plot(table[x][some], table[y][some], ".", color="0.6", markersize=3, label=label)
        style = "o-" if len(traded) == 2 and (x, y) in pairs else "o"
        plot.plot(table[x][best], table[y][best], style, markersize=4, label="Pareto front")
        finish(plot)
        yield f"{y} against {x}", figure
