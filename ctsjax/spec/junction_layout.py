"""Lays out the port's steps, the transition and the bend from closed forms, for a search."""

import dataclasses
import math
from typing import Any

import numpy as np

from ctsjax.declaration.free import at_start
from ctsjax.errors import DesignError
from ctsjax.feed.parts import Corner, Section
from ctsjax.feed.transformers import transformer
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.pillbox.junctions import LEAST_DECAY, Bend, Transition
from ctsjax.pillbox.port import Port
from ctsjax.spec.digits import to_digits
from ctsjax.spec.layout import free_length
from ctsjax.spec.problem import Problem

# The best transitions, found by mode matching for guides from 0.1 to 0.2 wavelengths high. Each row
# has the wall, the slot, and the block's width and height, all over the guides' height. Up to a
# wall of one height they reflect less than −50 dB.
_TRANSITIONS = np.array(
    [
        [0.01, 0.714, 0.517, 0.288],
        [0.1, 0.770, 0.545, 0.292],
        [0.25, 0.827, 0.580, 0.305],
        [0.5, 0.889, 0.613, 0.337],
        [1.0, 0.952, 0.624, 0.403],
        [2.0, 0.995, 0.585, 0.498],
    ]
)
# The side of the block that matches a bend between such guides, over their gap.
_BEND_BLOCK = 0.55
# The bend is made this much longer than the least that draws no warning.
_SPARE_DECAY = 1.3
# The port gets as many sections as it takes for this reflection, by the theory of small ones.
_RIPPLE = 0.01
_MOST_SECTIONS = 6


def _corner(problem: Problem, width: float, height: float, across: float, gap: float) -> Corner:
    """A block in a turn from `gap` into `across`. In tapes its height is fixed, to whole ones."""
    tall: Any = free_length(height, gap / 20, 0.9 * gap)
    if problem.tapes is not None:
        made = problem.tapes.heights(0.0, 0.9 * gap)
        tall = float(made[np.abs(made - height).argmin()])
    return Corner(free_length(width, across / 20, across), tall)


def _transition(problem: Problem, given: Transition) -> Transition:
    height: Any = problem.antenna.pillbox_height
    walls, *best = _TRANSITIONS.T
    slot, width, block = (height * np.interp(at_start(given.wall) / height, walls, x) for x in best)
    least = max(problem.limits.min_gap or 0.0, height / 4)
    free_slot = free_length(slot, least, 2 * max(height, least))
    return Transition(given.wall, free_slot, _corner(problem, width, block, 1.2 * slot, height))


def _bend(problem: Problem) -> Bend:
    """Its length is fixed, and suffices whatever the length of the feed's own trunk."""
    antenna = problem.antenna
    gap: Any = antenna.input_gap
    height: Any = antenna.pillbox_height
    k = 2 * math.pi * problem.sweep.band[1] * math.sqrt(antenna.eps_r) / SPEED_OF_LIGHT
    fall = math.sqrt(max((math.pi / gap) ** 2 - k * k, (1 / gap) ** 2))
    length = max(to_digits(_SPARE_DECAY * LEAST_DECAY / fall, 2), problem.limits.wall)
    if problem.tapes is not None:
        made = problem.tapes.heights(LEAST_DECAY / fall, math.inf)
        if not made.size:
            raise DesignError(
                f"pillbox.bend: no stack of process.tapes is the {LEAST_DECAY / fall * 1e3:.3g} mm"
                " high that it needs. Raise process.max_tapes, or give the bend's length."
            )
        length = float(made[0])
    elif grid := problem.process.grid:
        length = math.ceil(length / grid) * grid
    return Bend(length, _corner(problem, _BEND_BLOCK * gap, _BEND_BLOCK * height, gap, height))


def _steps(problem: Problem, port: Port) -> tuple[Section, ...]:
    """A Chebyshev transformer in the guide's own wavelength, with every dimension free."""
    antenna = problem.antenna
    width, first = at_start(port).size
    last: Any = antenna.pillbox_height
    bare = abs(math.log(last / first)) / 2
    if bare <= _RIPPLE:
        return ()
    k = 2 * math.pi * np.array(problem.sweep.band) * math.sqrt(antenna.eps_r) / SPEED_OF_LIGHT
    beta = np.sqrt(k * k - (math.pi / width) ** 2)
    secant = 1 / math.cos(math.pi * beta[0] / beta.sum() - 1e-3)
    count = math.ceil(math.acosh(bare / _RIPPLE) / math.acosh(secant))
    count = min(max(count, 1), _MOST_SECTIONS)
    ripple = bare / math.cosh(count * math.acosh(secant))
    quarter_wave_at = SPEED_OF_LIGHT * beta.mean() / (2 * math.pi)
    lowest = max(problem.limits.min_gap or 0.0, 0.7 * min(first, last))
    return tuple(
        Section(
            free_length(float(x.gap), lowest, 1.1 * max(first, last)),  # type: ignore[arg-type]
            free_length(*float(x.length) * np.array([1, 0.3, 2])),  # type: ignore[arg-type]
        )
        for x in transformer(first, last, quarter_wave_at, count, ripple=ripple)
    )


def lay_out_junctions(problem: Problem) -> Problem:
    """The problem with dimensions for each of these parts that lacks them.

    A pillbox with a real transition and a feed gets a bend too, so that no junction is ideal.
    """
    template = problem.template
    pillbox = template.pillbox
    if pillbox is None or not pillbox.is_modal:
        return problem
    transition = pillbox.transition
    bend = pillbox.bend
    port = template.port
    if transition is not None and transition.slot is None:
        transition = _transition(problem, transition)
    is_implied = bend is None and transition is not None and template.feed is not None
    if is_implied or (bend is not None and bend.length is None):
        bend = _bend(problem)
    if port is not None and port.steps is None:
        port = dataclasses.replace(port, steps=_steps(problem, port))
    pillbox = dataclasses.replace(pillbox, transition=transition, bend=bend)
    template = dataclasses.replace(template, pillbox=pillbox, port=port)
    return dataclasses.replace(problem, template=template)
