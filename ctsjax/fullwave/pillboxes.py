"""An antenna's modal pillbox, as the finite elements take it."""

import math
from typing import Any, NamedTuple

import numpy as np

from ctsjax.antenna.flange import line_distance
from ctsjax.antenna.parts import Antenna
from ctsjax.fullwave import junctions
from ctsjax.fullwave.junctions import CornerSize, TwoPort
from ctsjax.fullwave.plan import Guide, Plan, PlanHorn
from ctsjax.fullwave.scenes import conductor_of, material
from ctsjax.pillbox.plan import outlines


def _guide(antenna: Antenna) -> Guide:
    # A pillbox may lack a height only if nothing depends on it.
    height = float(antenna.pillbox_height or math.inf)
    filling = material(antenna.eps_r, antenna.filled.loss_tangent)
    return Guide(height, filling, conductor_of(antenna))


def plan_of(antenna: Antenna) -> Plan:
    """Describe the two guides. The line is as far from the reflector as the slots are."""
    pillbox = antenna.pillbox
    assert pillbox is not None
    terms = np.zeros(2 * max(1, len(pillbox.shape)) + 1)
    terms[2 : 2 * len(pillbox.shape) + 1 : 2] = pillbox.shape
    terms[2] += pillbox.diameter**2 / (16 * pillbox.focal_length)
    return Plan(
        float(pillbox.diameter),
        np.polynomial.Polynomial(terms).trim(),
        float(pillbox.or_focal(pillbox.output_distance)),
        float(line_distance(antenna)),
        _guide(antenna),
        (pillbox.walls.lower == "metal", pillbox.walls.upper == "metal"),
        None if pillbox.back_wall is None else float(pillbox.back_wall),
    )


def horns_of(antenna: Antenna) -> list[PlanHorn]:
    """Describe each horn, with the step from its throat to a port of another width."""
    horns = []
    for outline in outlines(antenna):
        corners = zip(outline.depths, outline.widths, strict=True)
        profile = [(float(depth), float(width)) for depth, width in corners]
        length, throat = profile[-1]
        if antenna.port is not None and abs(antenna.port.size[0] - throat) > 1e-7:
            profile.append((length, float(antenna.port.size[0])))
        place = complex(outline.centre), complex(outline.backward)
        horns.append(PlanHorn(*place, profile, float(outline.wall)))
    return horns


class Junctions(NamedTuple):
    """A pillbox's two-ports. One that is ideal or absent is None."""

    transition: TwoPort | None
    bend: TwoPort | None
    steps: TwoPort | None


def _corner(part: Any) -> CornerSize:
    corner = part.corner
    return (0.0, 0.0) if corner is None else (float(corner.width), float(corner.height))


def junctions_of(antenna: Antenna, fine: bool = False) -> Junctions:
    """Mesh the transition, the bend and the port's steps."""
    pillbox: Any = antenna.pillbox
    port: Any = antenna.port
    guide = _guide(antenna)
    transition = bend = steps = None
    if (turn := pillbox.transition) is not None:
        sizes = float(turn.wall), float(turn.slot)
        transition = junctions.transition(guide, *sizes, _corner(turn), fine)
    if (turn := pillbox.bend) is not None:
        sizes = float(antenna.input_gap or 0.0), float(turn.length)
        bend = junctions.bend(guide, *sizes, _corner(turn), fine)
    if port is not None:
        sections = [(float(step.gap), float(step.length)) for step in port.steps]
        steps = junctions.steps(guide, float(port.size[1]), sections, fine)
    return Junctions(transition, bend, steps)
