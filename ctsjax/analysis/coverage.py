"""Which finite elements can check a design, and what they leave unchecked."""

import dataclasses
import math
from typing import NamedTuple

from ctsjax.analysis.probes import ANY_SCAN, H_PLANE
from ctsjax.analysis.verification import ANY_MATCH, mixes_polarisations
from ctsjax.antenna.inlets import Inlet
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.clearances import FeedLimits
from ctsjax.feed.parts import SeriesFeed
from ctsjax.fullwave import extra
from ctsjax.fullwave.cell_solver import largest_slice
from ctsjax.fullwave.scenes import scene_of, stack_of
from ctsjax.layers.parts import ScatteringLayer, Sheet, has_sheets
from ctsjax.layers.printed import printed_sheets
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.spec.problem import Problem

# The vector problem takes about 100 MB for each slot.
_MOST_SLOTS = 32
# Nearer its cut-off than this, the input's first higher mode needs too long a lead to the port.
_NEAREST_CUTOFF = 0.98
# A slice of a printed cell with so many unknowns takes about 3 GB.
_MOST_IN_SLICE = 250_000


class Coverage(NamedTuple):
    """What is to be solved, besides any scalar cross-section.

    Attributes:
        in_plan: Whether the pillbox is, by NGSolve.
        as_vector: Whether the cross-section is. If not, it is left to the scalar check.
        unchecked: What is left out, besides that which the scalar check lists itself.
        advice: What to install, if that would check more.
        in_cell: Whether the printed sheets are.
    """

    in_plan: bool
    as_vector: bool
    unchecked: list[str]
    advice: str | None
    in_cell: bool


def _undrawn(antenna: Antenna) -> list[str]:
    """The keys of the parts that no finite elements can draw."""
    return [key for key, part in antenna.parts.items() if isinstance(part, Inlet | ScatteringLayer)]


def drawable(problem: Problem) -> Problem:
    """The nominal design without the parts that cannot be drawn. Only a whole one has its goals."""
    antenna = problem.antenna
    goals = () if _undrawn(antenna) else problem.goals
    layers = tuple(layer for layer in antenna.layers if not isinstance(layer, ScatteringLayer))
    antenna = dataclasses.replace(antenna, layers=layers, inlets=())
    return Problem(problem.stated, antenna, problem.sweep, FeedLimits(), goals or (ANY_MATCH,))


def _needs_vector(problem: Problem) -> bool:
    """Whether the vector problem applies, and would check more than the scalar one."""
    antenna = problem.antenna
    if antenna.slots is None or isinstance(antenna.feed, SeriesFeed):
        return False
    sweep = problem.sweep
    if antenna.pillbox is not None and any(x.offset or x.tilt for x in antenna.pillbox.horns):
        sweep = dataclasses.replace(sweep, theta=ANY_SCAN, phi=H_PLANE)
    return antenna.is_modal or has_sheets(antenna.layers) or mixes_polarisations(antenna, sweep)


def _beyond_vector(problem: Problem) -> str | None:
    """Why the vector problem cannot be solved, if it cannot."""
    antenna = problem.antenna
    if (antenna.count or 1) > _MOST_SLOTS:
        return f"which takes too much memory for over {_MOST_SLOTS} slots"
    widest = max(x1 - x0 for x0, _, x1, _ in scene_of(antenna).ports)
    shortest = SPEED_OF_LIGHT / problem.sweep.band[1] / math.sqrt(antenna.eps_r)
    if widest > _NEAREST_CUTOFF * shortest / 2:
        return "whose port takes one mode. The input guide is overmoded, or nearly"
    return None


def _beyond_cell(problem: Problem) -> str | None:
    """Why the cell of an antenna's printed sheets cannot be solved, if it cannot."""
    antenna = drawable(problem).antenna
    if any(isinstance(layer, Sheet) for layer in antenna.layers):
        return "whose cell cannot be solved with ideal sheets among them"
    if largest_slice(stack_of(antenna), problem.sweep.band[1]) > _MOST_IN_SLICE:
        return "whose cell has too much detail, or sheets too close together, to fit in memory"
    return None


def _of_printed(antenna: Antenna, obstacle: str | None, as_vector: bool) -> list[str]:
    unchecked = [] if obstacle is None else [f"The printed sheets' copper, {obstacle}."]
    if printed_sheets(antenna.layers) and as_vector:
        unchecked.append(
            "The join of the slots and the printed sheets: in the cross-section, both solvers take"
            " each as the model's uniform sheet."
        )
    return unchecked


def _of_pillbox(antenna: Antenna, in_plan: bool) -> list[str]:
    pillbox = antenna.pillbox
    if pillbox is None:
        return []
    whole = "The pillbox, and so every beam's angle, sidelobes and gain."
    if not pillbox.is_modal:
        return [f'{whole} To have it checked, write pillbox.method = "modal".']
    if not in_plan:
        return [f"{whole} The S11 that was checked is the feed's, and not the port's."]
    unchecked = []
    if pillbox.transition is None:
        unchecked.append("The transition, which both solvers take as ideal.")
    if pillbox.bend is None and antenna.feed is not None:
        unchecked.append("The bend into the feed, which both solvers take as ideal.")
    ends = "those of the slots, and " if antenna.slots is not None else ""
    unchecked.append(
        f"The three-dimensional ends: {ends}where the junctions meet the sides and the horns."
    )
    return unchecked


def coverage(problem: Problem) -> Coverage:
    """Decide what is to be solved. NGSolve is imported only if there is something for it."""
    antenna = problem.antenna
    needs_vector = _needs_vector(problem)
    obstacle = _beyond_vector(problem) if needs_vector else None
    in_plan = antenna.is_modal
    as_vector = needs_vector and obstacle is None
    advice = None
    if (in_plan or as_vector) and not extra.has_ngsolve():
        wanted = {"the pillbox": in_plan, "the array as a vector problem": as_vector}
        more = " and ".join(name for name, is_wanted in wanted.items() if is_wanted)
        advice = f"To check {more}, install NGSolve: {extra.INSTALL}"
        in_plan = as_vector = False

    is_printed = bool(printed_sheets(antenna.layers))
    cell_obstacle = _beyond_cell(problem) if is_printed else None
    unchecked = _of_pillbox(antenna, in_plan) + _of_printed(antenna, cell_obstacle, as_vector)
    unchecked += [
        f"{key}, a {type(antenna.parts[key]).__name__}. Both solvers were given the antenna"
        " without it."
        for key in _undrawn(antenna)
    ]
    if obstacle is not None:
        unchecked.append(f"The array as a vector problem, {obstacle}.")
    return Coverage(in_plan, as_vector, unchecked, advice, is_printed and cell_obstacle is None)
