"""Fits printed sheets to a design: their layout, their cell's range, and how they are sampled."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ctsjax.antenna.checks import broken
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.clearances import FeedLimits
from ctsjax.declaration.free import at_start, free_values, substitute
from ctsjax.declaration.spans import listed
from ctsjax.errors import DesignError
from ctsjax.layers.parts import Slab
from ctsjax.layers.printed import Cell, Meander, printed_sheets
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.pillbox.plan import central_sines
from ctsjax.spec.layout import free_length
from ctsjax.spec.problem import Problem
from ctsjax.spec.region import Region

# A start for a polarizer, in wavelengths at the band's middle: the cell, and then the height and
# the traces of an outer sheet's meander and of an inner one's, as shares of the cell's y and x.
_CELL = (0.11, 0.31)
_OUTER = (0.47, 0.125)
_INNER = (0.56, 0.25)
_LONGEST_CELL_X = 0.25
# With no limits stated, traces and gaps are kept to this share of the shortest wavelength.
_FINEST = 0.01
# A laid-out cell stays this far below the size at which a harmonic travels in the laminates.
_BELOW_ONSET = 0.9


def _sines(problem: Problem) -> np.ndarray:
    """The direction cosines u + jv of the sweep, or about those of a pillbox's beams."""
    antenna = problem.antenna
    if antenna.pillbox is None:
        return np.outer(np.sin(listed(problem.sweep.theta)), np.exp(1j * listed(problem.sweep.phi)))
    return 1j * central_sines(antenna)


def _longest_periods(problem: Problem, index: float) -> np.ndarray:
    """The periods x and y at which a harmonic would start to travel, in a medium of that index."""
    printed: Any = problem.antenna.printed
    turned = _sines(problem).ravel() * np.exp(-1j * printed.rotation)
    along = np.abs([turned.real, turned.imag])
    reach = along + np.sqrt(index**2 - along[::-1] ** 2)
    return SPEED_OF_LIGHT / problem.sweep.band[1] / reach.max(axis=1)


def _densest_index(template: Antenna) -> float:
    densest = substitute(template.layers, lambda free: free.max)
    return math.sqrt(max((x.eps_r for x in densest if isinstance(x, Slab)), default=1.0))


def _free_cell(problem: Problem, least_x: float) -> Cell:
    wavelength = 2 * SPEED_OF_LIGHT / sum(problem.sweep.band)
    longest = _BELOW_ONSET * _longest_periods(problem, _densest_index(problem.template))
    x, y = np.minimum(wavelength * np.array(_CELL), 0.9 * longest)
    most_x = min(_LONGEST_CELL_X * wavelength, longest[0])
    if least_x > most_x:
        raise DesignError(
            f"printed.min_trace: two traces and two gaps take {least_x * 1e3:.3g} mm, and the cell"
            f" may be {most_x * 1e3:.3g} mm long at this frequency. Lower it, or printed.min_gap."
        )
    return Cell(free_length(x, least_x, most_x), free_length(y, y / 2, longest[1]))


def lay_out_copper(problem: Problem) -> Problem:
    """The problem with a cell and with dimensions for each meander, all free, where it lacks them.

    A limit that is left out is then set from the wavelength, and written into the result.
    """
    template = problem.template
    sheets = printed_sheets(template.layers)
    printed: Any = template.printed
    if not sheets or (printed.cell and not any(sheet.awaits_layout for sheet in sheets.values())):
        return problem
    if not printed.cell and not all(sheet.awaits_layout for sheet in sheets.values()):
        raise DesignError(
            'printed.cell: missing. Add it, such as { x = "1 mm", y = "3 mm" }. It is laid out only'
            " if every printed sheet is."
        )
    finest = round(_FINEST * SPEED_OF_LIGHT / problem.sweep.band[1], 6)
    trace = problem.limits.min_trace or finest
    gap = problem.limits.copper_gap or finest
    cell: Any = printed.cell or _free_cell(problem, 2 * (trace + gap))
    start = at_start(cell)
    most = substitute(cell, lambda free: free.max)
    layers = list(template.layers)
    for n, sheet in sheets.items():
        if sheet.awaits_layout:
            height, width = _OUTER if n in (min(sheets), max(sheets)) else _INNER
            meander = Meander(
                free_length(height * start.y, 2 * trace + gap, most.y - gap),
                free_length(width * start.x, trace, most.y / 3),
                free_length(width * start.x, trace, most.x / 2 - gap),
                sheet.meander.offset,  # type: ignore[union-attr]
            )
            layers[n] = dataclasses.replace(sheet, meander=meander)
    printed = dataclasses.replace(printed, cell=cell)
    template = dataclasses.replace(template, layers=tuple(layers), printed=printed)
    limits = dataclasses.replace(problem.limits, min_trace=trace, copper_gap=gap)
    laid_out = dataclasses.replace(problem, template=template, limits=limits)
    # Only the copper is moved into its limits: the other parts may await layouts of their own.
    copper = Antenna(layers=template.layers, printed=printed)
    region = Region(dataclasses.replace(laid_out, template=copper))
    return laid_out.starting_at(region.coordinates.decode(region.start(inset=1e-3)))


def check_copper(problem: Problem) -> Iterator[str]:
    """Refuse copper that breaks its rules or has a grating lobe, and warn of a guided harmonic."""
    template = problem.template
    if not printed_sheets(template.layers):
        return
    rules = FeedLimits(min_trace=problem.limits.min_trace, copper_gap=problem.limits.copper_gap)
    for fault in broken(
        Antenna(layers=problem.antenna.layers, printed=problem.antenna.printed), rules
    ):
        raise DesignError(fault)
    cell: Any = substitute(template.printed, lambda free: free.max).cell
    in_air = _longest_periods(problem, 1.0)
    in_slabs = _longest_periods(problem, _densest_index(template))
    remark = ", at its max," if free_values(template.printed) else ""
    for axis, period, radiates, travels in zip(
        "xy", (cell.x, cell.y), in_air, in_slabs, strict=True
    ):
        if period >= radiates:
            raise DesignError(
                f"printed.cell.{axis}: this period{remark} has a grating lobe within the sweep."
                f" Keep it below {radiates * 1e3:.3g} mm."
            )
        if period >= travels:
            yield (
                f"printed.cell.{axis}: with this period{remark} a harmonic travels in the"
                " laminates. Its sharp resonances may lie between the points at which the cell is"
                f" solved. Keep it below {travels * 1e3:.3g} mm."
            )
