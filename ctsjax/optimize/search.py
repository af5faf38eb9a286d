"""The search: seeded starts, part by part where that is cheaper, then all together."""

import dataclasses
import math
from typing import Any

from ctsjax.analysis.assessment import probe_solver
from ctsjax.analysis.review import bound_warnings
from ctsjax.analysis.scoring import worst_excesses
from ctsjax.errors import DesignError
from ctsjax.optimize.journal import Journal
from ctsjax.optimize.multistart import Candidate, Descents, best_of
from ctsjax.optimize.rounding import free_heights, on_grid, to_grid, to_tapes
from ctsjax.optimize.stages import GAINS, Stage, pillbox_stage, stages
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.free import Free, Values, fill, free_values
from ctsjax.spec.problem import Design
from ctsjax.spec.region import Region
from ctsjax.spec.tapes import stack_fault

# Margins on every goal, in excess, past which more buys nothing that a workshop could keep: on the
# dense grid; for parts that were tuned one by one; and over builds, whose percentile is uncertain
# by half a decibel.
_AMPLE = 6.0
_AMPLE_WHEN_DEAR = 0.5
_AMPLE_OVER_BUILDS = 1.5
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
    if design.process.grid:
        on_grid(design, {})


def _prepare_checks(whole: Descents) -> None:
    """While a feed's gradient compiles, a second core would stand idle."""
    whole.solver.program.prepare()
    probe_solver(whole.design, not whole.fine, whole.monitor).program.prepare()


def _from_parts(whole: Descents, values: dict[Free, Any], pinned: dict[Free, Any]) -> bool:
    """Tune each part by itself, into `values`. False if the design has no such parts."""
    design, heights, number = whole.design, set(free_heights(whole.design)), 0
    for number, stage in enumerate(stages(design, values, whole.monitor), 1):
        part = Descents(stage, whole.fine, whole.monitor, whole.journal, number, values)
        part.objective.program.prepare()
        if stage.name == "feed":
            _prepare_checks(whole)
        found = part.explore({})[0]
        if heights & set(found):
            found, chosen = to_tapes(design, part, {**values, **found})
            pinned |= chosen
        if part.robustness is None:
            values |= part.sharpen(found, pinned)
        else:
            task = f"Refining over builds: {stage.name}"
            values |= part.refine(
                found, pinned, design.settings.steps, _AMPLE_OVER_BUILDS, task
            ).values
    return number > 0


def _with_pillbox_retuned(whole: Descents, values: Values, pinned: Values) -> Values:
    """The pillbox tuned again, if a gain is short now that the other parts' losses are known.

    That costs far less than a descent on the whole antenna.
    """
    design = whole.design
    if design.template.pillbox is None:
        return values
    best, survey = whole.judged(values)
    excesses = zip(design.goals, worst_excesses(design, survey), strict=True)
    if not any(goal.metric in GAINS and excess > -_AMPLE_WHEN_DEAR for goal, excess in excesses):
        return values
    for stage in pillbox_stage(design, values, survey):
        part = Descents(stage, whole.fine, whole.monitor, whole.journal, 98, values)
        best = best_of(best, whole.judged({**values, **part.sharpen(values, pinned)})[0])
    return best.values


def _refined(whole: Descents) -> tuple[Candidate, Values]:
    """The best design before any rounding to a grid, and its heights if they are in tapes."""
    design, steps = whole.design, whole.design.settings.steps
    values: dict[Free, Any] = dict(whole.region.values(whole.region.start()))
    pinned: dict[Free, Any] = {}
    if staged := _from_parts(whole, values, pinned):
        starts: list[Values] = [values]
    else:
        whole.objective.program.prepare()
        _prepare_checks(whole)
        if whole.robustness is not None:
            whole.robustness.objective.program.prepare()
        starts = whole.explore({})
    if free_heights(design) and not pinned:
        found, chosen = to_tapes(design, whole, starts[0])
        starts, pinned = [found], dict(chosen)
    if staged:
        ample = _AMPLE_WHEN_DEAR if whole.robustness is None else _AMPLE_OVER_BUILDS
        start = _with_pillbox_retuned(whole, starts[0], pinned)
        return whole.refine(start, pinned, math.ceil(steps / 4), ample, "Refining"), pinned
    if whole.robustness is not None:
        return whole.refine(
            starts[0], pinned, steps, _AMPLE_OVER_BUILDS, "Refining over builds"
        ), pinned

    best = Candidate(math.inf, starts[0])
    for number, start in enumerate(starts[:_FINALISTS], 1):
        best = best_of(
            best, whole.refine(start, pinned, steps, _AMPLE, f"Refining: candidate {number}")
        )
        if best.score < 0:
            break
    return best, pinned


def optimise(
    design: Design, fine: bool, monitor: Monitor, journal: Journal | None = None
) -> Design:
    """The design with the best values found as its start. It is never worse than it was."""
    if not free_values(design.template):
        return design
    whole = Descents(Stage("antenna", design), fine, monitor, journal or Journal(), 99, {})
    best, pinned = _refined(whole)
    written: Values = {}
    if design.process.grid:
        nearest, written = {**best.values, **on_grid(design, best.values)}, on_grid(design, {})
        rounded, _ = whole.judged(nearest)
        if rounded.score > max(best.score + 0.2, -_AMPLE_WHEN_DEAR):
            rounded = best_of(rounded, whole.judged(to_grid(whole, best.values, pinned))[0])
        best = rounded
    start, tapes = fill(design.template, written), design.process.tapes
    if whole.region.admits(start) and not (tapes and stack_fault(start, tapes)):
        best = best_of(best, whole.judged(written)[0])
    found = design.starting_at(best.values)
    return dataclasses.replace(found, notes=(*found.notes, *bound_warnings(found)))
