"""Lays out a series feed's stubs from limits alone."""

import math

import numpy as np

from ctsjax.declaration.free import at_start
from ctsjax.errors import DesignError
from ctsjax.feed.parts import Section, SeriesFeed, SeriesLayout
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.spec.layout import completed_limits, fitted, free_length
from ctsjax.spec.problem import Problem

# At the start, the end slots have this share of the middle one's field.
_PEDESTAL = 0.4
# At the start, this share of the power passes the last stub.
_LEFT_OVER = 0.1


def _impedances(count: int) -> np.ndarray:
    """Each stub's series impedance over the guide's, for a cosine taper on a pedestal.

    A small impedance draws that share of the power that reaches it.
    """
    places = (np.arange(count) + 0.5) / count
    powers = (_PEDESTAL + (1 - _PEDESTAL) * np.sin(np.pi * places)) ** 2
    powers *= (1 - _LEFT_OVER) / powers.sum()
    arriving = 1 - (np.cumsum(powers) - powers)
    return powers / arriving


def lay_out_series(problem: Problem, layout: SeriesLayout) -> Problem:
    """Give a design with slots and limits a series feed with this guide and this end.

    Each stub is a quarter-wave transformer with a free gap of its own, and then the slot's guide.
    A limit that is left out is set from the wavelength, and written into the result.
    """
    slots = problem.antenna.slots
    assert slots is not None and slots.count is not None
    speed = SPEED_OF_LIGHT / math.sqrt(slots.eps_r)
    shortest_wave = speed / problem.sweep.band[1]
    middle_wave = speed / float(np.mean(problem.sweep.band))
    guide = at_start(layout.gap)
    limits = completed_limits(problem, guide, guide + middle_wave)
    assert limits.max_height is not None and limits.min_gap is not None

    share = (0.95 * limits.max_height - guide) / 2
    lengths = [
        free_length(min(share, middle_wave / 4), shortest_wave / 100, middle_wave / 2)
        for _ in range(2)
    ]
    # A quarter wave of gap g turns the slot's guide, of width w, into a gap of g²/w.
    starts = np.sqrt(_impedances(slots.count) * guide * float(slots.width))
    gaps = tuple(free_length(start, limits.min_gap, 0.45 * shortest_wave) for start in starts)
    stub = Section(gaps if slots.count > 1 else gaps[0], lengths[0]), Section(None, lengths[1])
    try:
        return fitted(problem, SeriesFeed(layout.gap, stub, layout.short), limits)
    except DesignError as error:
        raise DesignError(
            "series: no stubs fit these limits. Raise series.max_height, or lower series.min_gap"
            f" or series.min_wall.\n{error}"
        ) from None
