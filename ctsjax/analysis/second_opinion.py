"""A design's goals, judged again on the finite elements' figures."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.comparison import Comparison, Figures, Pair
from ctsjax.analysis.scoring import Outcome, worst_cell
from ctsjax.analysis.verification import ANY_MATCH
from ctsjax.antenna.figures import FIGURES
from ctsjax.spec.bounds import Bound


class Opinion(NamedTuple):
    """A goal at the checked point where the finite elements find it worst.

    Attributes:
        model: The model's worst figure over the whole sweep. It and `fem` are in the goal's unit.
        is_certain: Whether the elements miss it by more than their own error.
    """

    goal: Bound
    model: float
    fem: float
    place: str
    is_met_by_model: bool
    is_met_by_elements: bool
    is_certain: bool

    @property
    def is_overturned(self) -> bool:
        """Whether the model meets the goal and the finite elements do not."""
        return self.is_met_by_model and not self.is_met_by_elements

    @property
    def wanted(self) -> str:
        """The goal in words."""
        goal = self.goal
        hand = f", {goal.handedness}-handed" if goal.handedness else ""
        return f"{FIGURES[goal.metric].label} {goal.sense} {goal.target:.4g} {goal.unit}{hand}"

    @property
    def message(self) -> str:
        """What is said if it is overturned."""
        doubt = "" if self.is_certain else " That is within their own error."
        unit = self.goal.unit
        return (
            f'The model meets the goal "{self.wanted}" with {self.model:.4g} {unit}, but the'
            f" finite elements miss it with {self.fem:.4g} {unit} at {self.place}.{doubt}"
        )


def worst_cells(analysis: Analysis, metrics: Collection[str]) -> list[tuple[int, int]]:
    """The cell of the survey where each goal on one of the metrics is worst, in that order."""
    spans = analysis.problem.sweep.frequency
    goals = [goal for metric in metrics for goal in analysis.problem.goals if goal.metric == metric]
    return [worst_cell(goal, analysis.survey, spans) for goal in goals]


def _value(goal: Bound, figures: Figures, shift: float = 0.0) -> float:
    """A goal's figure in its unit, with `shift` added first. S11 is shifted in magnitude."""
    figure = figures[goal.figure]
    moved = max(abs(figure) + shift, 0.0) if goal.metric == "s11" else figure + shift
    arrays = {name: np.asarray(figures[name]) for name in goal.figures if name in figures}
    return float(goal.value(arrays | {goal.figure: np.asarray(moved)}))


def _opinion(goal: Bound, outcome: Outcome, checked: list[tuple[Pair, float]]) -> Opinion:
    """Judge a goal at some points, each with the elements' error in its figure."""
    pair, error = max(checked, key=lambda each: goal.miss(_value(goal, each[0].fem)))
    found = _value(goal, pair.fem)
    least_miss = min(goal.miss(_value(goal, pair.fem, shift)) for shift in (-error, 0.0, error))
    is_met = goal.miss(found) <= 0
    return Opinion(goal, outcome.achieved, found, pair.place, outcome.met, is_met, least_miss > 0)


def opinions(analysis: Analysis, comparisons: Sequence[Comparison]) -> Iterator[Opinion]:
    """Judge each goal whose figure the finite elements have where it applies."""
    for goal, outcome in zip(analysis.problem.goals, analysis.outcomes, strict=True):
        if goal is ANY_MATCH or goal.metric == "bandwidth":
            continue
        applies = analysis.survey.grid.mask(goal)
        checked = [
            (pair, comparison.change(goal.figure))
            for comparison in comparisons
            for pair in comparison.pairs
            if goal.figure in pair.fem and applies[pair.cell]
        ]
        if checked:
            yield _opinion(goal, outcome, checked)
