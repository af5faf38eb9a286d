"""An antenna in LTCC or a circuit board: the vias of each tape, and the copper between tapes."""

import itertools
from typing import NamedTuple

import numpy as np
import shapely

from ctsjax.errors import DesignError
from ctsjax.spec.problem import Problem
from ctsjax.spec.tapes import planes
from ctsjax.workshop.shapes import DIGITS, Area, Prism, bounds, mm, sealed, section
from ctsjax.workshop.via_rows import place_vias

# Copper reaches this many via diameters beyond the guides on either side of it.
_LAND = 2.5
_NEAR = 1e-3


class Tape(NamedTuple):
    """One tape with any bond ply under it: its faces, its vias' centres, and its absorber."""

    low: float
    high: float
    vias: np.ndarray
    absorber: Area


class Stack(NamedTuple):
    """Tapes from the bottom up, and the copper under each one and over the last."""

    outline: Area
    tapes: list[Tape]
    copper: list[Area]


def _faces(problem: Problem, lowest: float) -> list[float]:
    """z of every face between two tapes, from `lowest` up."""
    assert problem.tapes is not None
    found = [x for x in planes(problem.antenna, problem.tapes) if mm(x) > lowest - _NEAR]
    faces = [mm(found[0])]
    for low, high in itertools.pairwise(found):
        inner = np.cumsum(problem.tapes.stack(high - low) or ())[:-1]
        faces += [*(mm(low + height) for height in inner), mm(high)]
    return np.round(faces, DIGITS).tolist()


def stack_up(problem: Problem, air: list[Prism], absorbers: list[Prism], outline: Area) -> Stack:
    """The tapes that make a cavity. A prism of no height is an opening in the copper there."""
    vias = problem.process.vias
    assert vias is not None
    lowest, slots = bounds(air)[:, 2]
    faces = _faces(problem, lowest)
    stagger = mm(problem.process.min_via_stagger or 0.0)
    tapes, filled = [], []
    placed = np.empty((0, 2))
    for number, (low, high) in enumerate(itertools.pairwise(faces), 1):
        absorber = section(absorbers, "z", (low + high) / 2)
        guides = sealed(section(air, "z", (low + high) / 2) | absorber)
        is_cover = low > slots - _NEAR
        placed, leak = (
            (placed[:0], None) if is_cover else place_vias(guides, outline, placed, vias, stagger)
        )
        if leak is not None:
            raise DesignError(
                f"process.min_via_stagger: tape {number} has a wall at x = {leak[0]:.4g} mm, y ="
                f" {leak[1]:.4g} mm whose vias cannot keep clear of the others. Run design with"
                " that limit, or lower it or process.min_via_pitch."
            )
        tapes.append(Tape(low, high, placed, absorber))
        filled.append(outline if is_cover else guides)

    nothing = shapely.Polygon()
    copper = []
    land = _LAND * mm(vias.diameter)
    for z, below, above in zip(faces, [nothing, *filled], [*filled, outline], strict=True):
        # The first guide of a feed that has no pillbox is open underneath.
        opening = (below if z > lowest + _NEAR or lowest < 0 else outline) & above
        for foil in (
            x for x in air if x.axis == "z" and x.low == x.high and abs(x.low - z) < _NEAR
        ):
            opening &= foil.area
        covered = (below | above).buffer(land, join_style="mitre") & outline
        copper.append(covered - opening if z < slots + _NEAR else nothing)
    return Stack(outline, tapes, copper)
