"""Checks what a user has stated, and derives from it the problem that is computed on.

Every fault raises `DesignError`, and nothing compiles.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from ctsjax.antenna.checks import broken, check, scale_fault
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.risers import has_e_y
from ctsjax.declaration.clearances import FeedLimits, Wave
from ctsjax.declaration.free import at_start, free_values, substitute
from ctsjax.declaration.spans import listed
from ctsjax.declaration.tables import checked
from ctsjax.errors import DesignError
from ctsjax.feed.parts import FeedLayout, SeriesLayout
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.pillbox.plan import level_clearances
from ctsjax.spec.copper import check_copper, lay_out_copper
from ctsjax.spec.goals import Goal, bounds_of, goal_notes
from ctsjax.spec.junction_layout import lay_out_junctions
from ctsjax.spec.laminates import check_laminates
from ctsjax.spec.layout import lay_out
from ctsjax.spec.machining import fixed_on_grid
from ctsjax.spec.problem import Problem
from ctsjax.spec.process import Limits, Process, check_process
from ctsjax.spec.sampling import Grid
from ctsjax.spec.series_layout import lay_out_series
from ctsjax.spec.statement import Settings, Statement
from ctsjax.spec.sweep import Sweep, fit_sweep
from ctsjax.spec.tapes import Tapes, check_heights, input_gap_fault
from ctsjax.spec.tolerances import Tolerances, check_errors

_MOST_DENSE_POINTS = 10_000_000
_MOST_BUILD_POINTS = 20_000_000
_LONGEST_PERIOD = 6
# Electrical sizes beyond these are a slip of a unit, and would exhaust the memory.
_MOST_SIZES = {
    "guide_size": (6, "slots.width or a feed's gap", "is {} wavelengths"),
    "period_size": (_LONGEST_PERIOD, "slots.period", "is {} wavelengths"),
    "period_ratio": (100, "slots.width", "goes {} times into the period"),
    "reflector_size": (200, "pillbox.diameter", "is {} wavelengths"),
    "horn_size": (50, "pillbox.horn.aperture", "is {} wavelengths"),
    "horn_length": (30, "pillbox.horn.length", "is {} wavelengths"),
    "horn_wall": (50, "pillbox.horn.wall", "is {} wavelengths"),
    "cell_detail": (1000, "printed.cell", "is {} times its narrowest trace"),
    "cell_closeness": (64, "printed.cell", "is {} times the distance between two printed sheets"),
    "horn_row": (100, "pillbox.horn.aperture", "goes {} times into its row"),
}


def _checked_antenna(antenna: Any) -> Antenna:
    if not isinstance(antenna, Antenna):
        raise DesignError(f"antenna: expected an Antenna, not a {type(antenna).__name__}.")
    parts = {id(part): checked(type(part), part, key) for key, part in antenna.parts.items()}

    def plain(field: Any) -> Any:
        return tuple(map(plain, field)) if isinstance(field, tuple | list) else parts.get(id(field))

    return Antenna(**{name: plain(field) for name, field in vars(antenna).items()})


def _checked(stated: Statement) -> Statement:
    """The statement with each table checked by its declaration. A dict may stand for a table."""
    if not isinstance(stated.goals, list | tuple):
        raise DesignError(f"goal: expected a list of Goal, not a {type(stated.goals).__name__}.")
    tolerances = stated.tolerances
    return dataclasses.replace(
        stated,
        antenna=_checked_antenna(stated.antenna),
        sweep=checked(Sweep, stated.sweep, "sweep"),
        goals=tuple(checked(Goal, goal, f"goal[{n}]") for n, goal in enumerate(stated.goals)),
        limits=checked(Limits, stated.limits, "limits"),
        process=checked(Process, stated.process, "process"),
        tolerances=None if tolerances is None else checked(Tolerances, tolerances, "tolerance"),
        settings=checked(Settings, stated.settings, "optimizer"),
    )


def _riser_wave(template: Antenna, sweep: Sweep) -> Wave | None:
    """The wave whose E_y decays least in a riser, or None if no choice of free values has E_y.

    It has the highest frequency and the least scan. A pillbox's beams may lie anywhere, unless
    every horn is fixed on the axis.
    """
    if template.pillbox is not None:
        is_scanned = any(horn.offset != 0 or horn.tilt != 0 for horn in template.pillbox.horns)
        least_scan = 0.0
        most_scan = math.pi / 2 if is_scanned else 0.0
    else:
        least_scan = min(max(span.start, -span.stop, 0.0) for span in sweep.theta)
        most_scan = np.abs(listed(sweep.theta)).max()
    densest = substitute(template, lambda free: free.max)
    if not has_e_y(densest, math.sin(most_scan)):
        return None
    return Wave(sweep.band[1], math.sin(least_scan))


def _level_at(template: Antenna, sweep: Sweep) -> float | None:
    """The wavelength at which a search keeps the horns level, if they are free and start so."""
    if not template.is_modal or not free_values(template.pillbox.horns):  # type: ignore[union-attr]
        return None
    wavelength = SPEED_OF_LIGHT / sweep.band[1] / math.sqrt(at_start(template.eps_r))
    levels = level_clearances(at_start(template), "pillbox", wavelength)
    return wavelength if all(each.margin >= 0 for each in levels) else None


def _limits(stated: Statement, sweep: Sweep) -> FeedLimits:
    limits, antenna = stated.limits, stated.antenna
    horns = antenna.pillbox.horns if antenna.pillbox else ()
    if limits.horn_wall is not None and all(horn.array is None for horn in horns):
        raise DesignError("pillbox.min_wall: no horns stand side by side. Give them array = 0.")
    if antenna.feed is None and (limits.max_height or limits.min_gap or limits.min_wall):
        raise DesignError("limits: there is no feed for them to bound. Give the antenna one.")
    vias = stated.process.vias
    via_wall = vias.least_wall if vias else None
    if stated.process.max_thickness and not antenna.layers:
        raise DesignError("process.max_thickness: there are no layers for it to bound. Remove it.")
    return FeedLimits(
        **vars(limits),
        via_wall=via_wall,
        via_stagger=stated.process.min_via_stagger,
        riser_wave=_riser_wave(antenna, sweep),
        max_thickness=stated.process.max_thickness,
        level_at=_level_at(antenna, sweep),
    )


def _check_band(template: Antenna, sweep: Sweep) -> None:
    """Refuse a part that cannot work in the band, at its start or at either end of its ranges."""
    choices = {
        "": at_start(template),
        " That is with each free value at its min.": substitute(template, lambda free: free.min),
        " That is with each free value at its max.": substitute(template, lambda free: free.max),
    }
    for remark, antenna in choices.items():
        for key, part in antenna.parts.items():
            for fault in part.faults(key, antenna, np.array(sweep.band)):
                raise DesignError(fault + remark)


def _laid_out(problem: Problem) -> Problem:
    """The problem with a feed in place of any layout."""
    layout: Any = problem.template.feed
    try:
        if isinstance(layout, FeedLayout):
            return lay_out(problem, layout, robust=problem.stated.tolerances is not None)
        return lay_out_series(problem, layout) if isinstance(layout, SeriesLayout) else problem
    except DesignError:
        # No limit is to blame if the frequency is in the wrong unit.
        if fault := scale_fault(problem.antenna, problem.sweep.band[1], _LONGEST_PERIOD):
            raise DesignError(fault) from None
        raise


def _with_tapes(problem: Problem) -> Problem:
    """The problem with its tapes. A pillbox whose default height they cannot make is left out."""
    process = problem.process
    if not process.tapes:
        return problem
    bonded = {tape + (process.bond or 0.0) for tape in process.tapes}
    tapes = Tapes(tuple(sorted(bonded, reverse=True)), process.max_tapes)
    if note := input_gap_fault(problem.template, tapes):
        tapes = dataclasses.replace(tapes, make_input_gap=False)
        problem = problem.noting(note)
    return dataclasses.replace(problem, tapes=tapes)


def check_sizes(problem: Problem) -> None:
    """Refuse what would exhaust the memory."""
    points = math.prod(Grid.of(problem).shape)
    if points > _MOST_DENSE_POINTS:
        raise DesignError(
            f"sweep: filled in for its goals it has {points:,} points, and may have"
            f" {_MOST_DENSE_POINTS:,}. Narrow its angles, or lower optimizer.dense_points."
        )
    if (tolerances := problem.tolerances) is not None:
        points = tolerances.builds * math.prod(Grid.of(problem, tolerances.dense_points).shape)
        if points > _MOST_BUILD_POINTS:
            raise DesignError(
                f"tolerance.builds: they have {points:,} points in all, and may have"
                f" {_MOST_BUILD_POINTS:,}. Give fewer builds, or fewer points in the sweep."
            )
    accuracy = problem.accuracy(fine=False)
    for name, (most, key, measure) in _MOST_SIZES.items():
        if (size := np.max(getattr(accuracy, name))) > most:
            raise DesignError(
                f"{key}: it {measure.format(f'{size:.4g}')}, and the models take at most {most}."
                " Check its unit, and that of sweep.frequency."
            )


def buildable(stated: Statement) -> Problem:
    """The problem with its antenna as it can be made, but with no goals or errors yet."""
    stated = _checked(stated)
    check(stated.antenna)
    sweep, notes = fit_sweep(stated.sweep, stated.antenna)
    _check_band(stated.antenna, sweep)
    check_process(stated.process, at_start(stated.antenna), sweep.band[1])
    problem = Problem(stated, stated.antenna, sweep, _limits(stated, sweep)).noting(*notes)
    problem = _with_tapes(_laid_out(lay_out_copper(problem)))
    problem = fixed_on_grid(lay_out_junctions(problem))
    check(problem.antenna)
    problem = problem.noting(*check_copper(problem))
    check_laminates(problem.template, problem.process)
    if problem.tapes is not None:
        check_heights(problem.template, problem.tapes)
    if problem.limits.via_wall is not None and not free_values(problem.template):
        for fault in broken(problem.antenna, FeedLimits(via_wall=problem.limits.via_wall)):
            raise DesignError(fault)
    return problem


def resolve(stated: Statement) -> Problem:
    """The problem that a statement poses."""
    problem = buildable(stated)
    stated = problem.stated
    template, sweep = problem.template, problem.sweep
    for n, goal in enumerate(stated.goals):
        bounds = bounds_of(goal, f"goal[{n}]", template, sweep, stated.tolerances)
        problem = dataclasses.replace(problem, goals=(*problem.goals, *bounds))
        problem = problem.noting(*goal_notes(goal, f"goal[{n}]", template, sweep))
    if stated.tolerances is not None:
        problem = problem.noting(*check_errors(stated.tolerances, template))
    problem = dataclasses.replace(problem, tolerances=stated.tolerances)
    check_sizes(problem)
    return problem
