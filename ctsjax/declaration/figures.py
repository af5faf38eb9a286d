"""Figures: what is computed of an antenna, and what a goal may bound."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple


class Need(NamedTuple):
    """Something that an antenna must have for a figure to exist: its name, and a test for it."""

    words: str
    is_met: Callable[[Any], Any]


class Figure(NamedTuple):
    """All that is known of one figure, apart from how it is computed.

    Attributes:
        metric: Its name in a goal.
        name: Its name among a model's results, and that of its column.
        label: Its name in a report.
        unit: That of its goals: "dB", "dBi", "deg", "Hz" or none. Angles are computed in radians.
        converged: The most that it may change between the two accuracies, in that unit.
        better: Whether "lower" or "higher" is better, if either always is.
        goal_range: A bound outside this is a slip, such as a return loss given for S11.
        needs: What an antenna must have for a goal on it.
        is_listed: Whether an antenna's results list it even though no goal names it.
        minor: Whether it is plotted and checked for convergence only if a goal names it.
        meaningful: Outside this range it is a deep null or the like, and its change means little.
        stages: The stages of the search that can judge it.
        weight: Goals are traded in a common excess, in which a unit weighs as much as a decibel of
            S11. That is `weight` times the miss.
        relative: Whether the miss is instead the figure's ratio to its bound, in decibels.
        dissipated: Whether it is a loss in decibels that lowers the efficiency and the gain.
        part: The class that declares it, if it is a part's own. That class's `measure` computes it.
    """

    metric: str
    name: str
    label: str
    unit: str
    converged: float
    better: Literal["lower", "higher"] | None = None
    goal_range: tuple[float, float] = (-100.0, 200.0)
    needs: tuple[Need, ...] = ()
    is_listed: Callable[[Any], Any] = lambda antenna: False
    minor: bool = False
    meaningful: tuple[float, float] | None = None
    stages: tuple[str, ...] = ()
    weight: float = 1.0
    relative: bool = False
    dissipated: bool = False
    part: type | None = None

    @property
    def factor(self) -> float:
        """What turns the computed figure into its goals' unit."""
        return 180 / math.pi if self.unit == "deg" else 1.0


# Every figure that has been declared, by its metric.
FIGURES: dict[str, Figure] = {}


def declare(*figures: Figure) -> None:
    """Make figures known to goals, tables, plots and the convergence check."""
    for figure in figures:
        if figure.metric in FIGURES:
            raise TypeError(f"The metric {figure.metric!r} is declared twice.")
        FIGURES[figure.metric] = figure
