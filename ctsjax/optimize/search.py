"""The search: seeded starts, stage by stage where that is cheaper, and then all together."""

import dataclasses
import functools

from ctsjax.analysis.beams import survey_beams
from ctsjax.analysis.review import bound_warnings
from ctsjax.analysis.scoring import worst_excesses
from ctsjax.antenna.figures import FIGURES
from ctsjax.declaration.free import Values, fill, free_values
from ctsjax.errors import DesignError, worded
from ctsjax.optimize import thresholds
from ctsjax.optimize.ahead import compiling_ahead
from ctsjax.optimize.minimax import Minimax
from ctsjax.optimize.multistart import Candidate, Context, Descents, best_of
from ctsjax.optimize.rounding import free_heights, is_stocked, to_grid, to_heights
from ctsjax.optimize.stages import is_gain, pillbox_stage, stages
from ctsjax.spec.bounds import Bound
from ctsjax.spec.machining import on_grid
from ctsjax.spec.problem import Problem
from ctsjax.spec.region import Region
from ctsjax.spec.tapes import stack_fault

# Stages are numbered from 1. These follow them all.
_PILLBOX_AGAIN = 98
_WHOLE = 99
_AT_FINE = 100


def check_searchable(problem: Problem) -> None:
    """Refuse a problem that cannot be optimised, before anything compiles."""
    if not problem.goals and not problem.has_own_loss:
        raise DesignError(
            worded(
                'goal: nothing to design for. Add a [[goal]], such as metric = "s11" with below ='
                ' "-20 dB"; or use analyze.',
                'goals: nothing to design for. Give a goal, such as Goal("s11", below=-20), or a'
                " loss; or use analyze.",
            )
        )
    Region(problem).start()
    if problem.process.grid:
        on_grid(problem, {})


def _short(whole: Minimax, values: Values, stage: str) -> list[Bound]:
    """The goals that a stage can judge, and that the whole antenna has too little margin on."""
    goals = whole.problem.goals
    excesses = zip(goals, worst_excesses(whole.problem, whole.surveyed(values)), strict=True)
    short = (goal for goal, excess in excesses if excess > -thresholds.AMPLE_WHEN_JOINED)
    return [goal for goal in short if stage in FIGURES[goal.metric].stages]


def _is_feed_short(whole: Minimax, values: Values) -> bool:
    """A gain that is short is left to the pillbox, if there is one."""
    short = _short(whole, values, "feed")
    return any(not (is_gain(goal) and whole.problem.template.pillbox) for goal in short)


def _through_stages(whole: Minimax) -> tuple[Values, Values]:
    """The values after each stage has tuned its part, and the heights that were pinned to tapes."""
    problem = whole.problem
    values = dict(whole.region.values(whole.region.start()))
    pinned: Values = {}
    beams_of = functools.partial(survey_beams, monitor=whole.context.monitor)
    for number, stage in enumerate(stages(problem, values, beams_of), 1):
        whole.is_joined = True
        part = Minimax.of_stage(stage, whole.context, number, values)
        loss, found = part.recover(values, pinned) if stage.goes_on else part.explore()[0]
        if found.keys() & free_heights(problem) and not stage.goes_on:
            stack = to_heights(problem, part, {**values, **found})
            loss, found = stack.loss, stack.values
            pinned = {**pinned, **stack.heights}
        if part.robustness is not None:
            found = part.refine([found], pinned).values
        elif loss > -thresholds.SHARP_ENOUGH:
            found = part.sharpen(found, pinned)
        values |= found
        if stage.name == "feed" and part.robustness is None and _is_feed_short(whole, values):
            mended = {**values, **part.mend(values, pinned)}
            values |= best_of(whole.judged(values), whole.judged(mended)).values
    return values, pinned


def _with_pillbox_retuned(whole: Minimax, values: Values, pinned: Values) -> Values:
    """The values with the pillbox tuned again, if a goal of its beams is short in the whole.

    The other parts' losses and the feed's path are known by then. This costs far less than a
    descent on the whole antenna.
    """
    problem = whole.problem
    if problem.template.pillbox is None:
        return values
    if not _short(whole, values, "pillbox"):
        return values
    best = whole.judged(values)
    for stage in pillbox_stage(problem, values, whole.surveyed(values)):
        part = Minimax.of_stage(stage, whole.context, _PILLBOX_AGAIN, values)
        best = best_of(best, whole.judged({**values, **part.sharpen(values, pinned)}))
    return best.values


def _explored(whole: Descents) -> tuple[list[Values], Values]:
    return [end.values for end in whole.explore()], {}


def _starts_on_goals(whole: Minimax) -> tuple[list[Values], Values]:
    """What is worth refining, the best first, and any heights that are pinned to tapes."""
    with compiling_ahead(whole):
        values, pinned = _through_stages(whole)
        if whole.is_joined:
            return [_with_pillbox_retuned(whole, values, pinned)], pinned
        return _explored(whole)


def _rounded(whole: Descents, best: Candidate, pinned: Values) -> Candidate:
    """The best on the machining grid: plain rounding, or rounding by turns if that costs much."""
    rounded = whole.judged({**best.values, **on_grid(whole.problem, best.values)})
    is_cheap = rounded.score <= best.score + thresholds.ROUNDING_COST * whole.unit
    if is_cheap or whole.has_margin(rounded.score, thresholds.AMPLE_WHEN_JOINED):
        return rounded
    return best_of(rounded, whole.judged(to_grid(whole, best.values, pinned)))


def _refined(whole: Descents, starts: list[Values], pinned: Values) -> Problem:
    """The problem at the best that can be made of the starts, or as it is if that is better."""
    problem = whole.problem
    best = whole.refine(starts, pinned)
    stated: Values = {}
    if problem.process.grid:
        best = _rounded(whole, best, pinned)
        stated = on_grid(problem, {})
    antenna = fill(problem.template, stated)
    is_taped = not (problem.tapes and stack_fault(antenna, problem.tapes))
    is_sound = whole.region.admits(antenna) and is_taped and is_stocked(problem, stated)
    if is_sound and whole.may_beat(stated, best):
        best = best_of(best, whole.judged(stated))
    return problem.starting_at(best.values)


def optimise(problem: Problem, context: Context, own_loss: Descents | None = None) -> Problem:
    """The problem with the best values found as its start. That is never worse than it was."""
    if not free_values(problem.template):
        return problem
    whole = own_loss or Minimax("antenna", problem, context, _WHOLE, {})
    starts, pinned = _starts_on_goals(whole) if isinstance(whole, Minimax) else _explored(whole)
    if free_heights(problem) and not pinned:
        stack = to_heights(problem, whole, starts[0])
        starts = [stack.values]
        pinned = stack.heights
    found = _refined(whole, starts, pinned)
    return found.noting(*bound_warnings(found))


def finish_at_fine(problem: Problem, context: Context) -> Problem:
    """An optimum refined at fine accuracy, in which it cannot lean on the normal basis's errors."""
    whole = Minimax("antenna", problem, context._replace(fine=True), _AT_FINE, {})
    whole.is_joined = True
    whole.objective.prepare()
    pinned = {free: free.start for free in free_heights(problem)}
    found = _refined(whole, [{free: free.start for free in free_values(problem.template)}], pinned)
    stale = bound_warnings(problem)
    notes = [note for note in found.notes if note not in stale] + bound_warnings(found)
    return dataclasses.replace(found, notes=tuple(notes))
