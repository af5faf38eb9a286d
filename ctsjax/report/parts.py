"""Drawings of an antenna's parts."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle

from ctsjax.antenna.parts import Antenna
from ctsjax.layers.parts import Slab
from ctsjax.layers.printed import printed_sheets
from ctsjax.pillbox.parts import Pillbox
from ctsjax.report import pillbox as modal
from ctsjax.report.axes import METAL, finish, new_axes
from ctsjax.report.copper import patterns
from ctsjax.results.drawings import metal, section_of

_DIELECTRIC = "#d8ecd0"
_SHEET = "#c2571a"


def stack_up(antenna: Antenna) -> Figure:
    """The feed, the slots and the layers in the x–z plane."""
    inches = 5.2 if antenna.feed or antenna.block else 2.6
    figure, axes = new_axes("x (mm)", "z (mm)", (10.5, inches))
    slots = antenna.slots
    loops = []
    if section := section_of(antenna):
        loops = section[1]
    elif slots is not None:
        count = slots.count or 5
        width, period = float(slots.width), float(slots.period)
        lefts = (np.arange(count) - (count - 1) / 2) * period - width / 2
        loops = metal([(x, 0.0, x + width, width) for x in lefts])
    for loop in loops:
        axes.add_patch(Polygon(loop * 1e3, color=METAL, linewidth=0))
    depth = 1e3 * sum(float(layer.depth) for layer in antenna.layers)
    side, z = np.concatenate(loops).max(axis=0) * 1e3 if loops else (max(3 * depth, 1.0), 0.0)
    for layer in antenna.layers:
        thickness = 1e3 * float(layer.depth)
        if not thickness:
            axes.plot([-side, side], [z, z], color=_SHEET, linestyle="--", linewidth=1.2)
        elif not (isinstance(layer, Slab) and layer.eps_r == 1):
            slab = Rectangle((-side, z), 2 * side, thickness, fc=_DIELECTRIC, ec="#9b9")
            axes.add_patch(slab)
        z += thickness
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    return figure


def pillbox_plan(pillbox: Pillbox) -> Figure:
    """The reflector, the output line and each horn's mouth and axis."""
    figure, axes = new_axes("Offset (mm)", "From the vertex (mm)", (10.5, 4.2))
    y = np.linspace(-0.5, 0.5, 101) * float(pillbox.diameter)
    axes.plot(y * 1e3, pillbox.depth(y) * 1e3, color=METAL, linewidth=3, label="reflector")
    output = 1e3 * float(pillbox.or_focal(pillbox.output_distance))
    axes.plot(y[[0, -1]] * 1e3, [output] * 2, color=METAL, linestyle=":", label="output line")
    for n, horn in enumerate(pillbox.horns):
        centre = complex(horn.offset, pillbox.or_focal(horn.distance))
        turn = np.exp(-1j * float(horn.tilt) * (-1 if horn.offset < 0 else 1))
        mouth = 1e3 * (centre + turn * float(horn.aperture) * np.array([-0.5, 0.5, 0, -0.4j]))
        axes.plot(mouth.real, mouth.imag, color=f"C{n}", linewidth=2, label=f"horn {n}")
    axes.set_aspect("equal", adjustable="datalim")
    finish(axes)
    return figure


def drawings(antenna: Antenna) -> Iterator[tuple[str, Figure]]:
    """The caption and the figure of each drawing that the antenna has."""
    if antenna.slots or antenna.layers or antenna.block:
        caption = "Cross-section. Metal is grey, slabs are green and sheets are dashed."
        yield caption, stack_up(antenna)
    if printed_sheets(antenna.layers) and not antenna.awaits_layout:
        yield "The printed copper. One cell is outlined.", patterns(antenna)
    if antenna.is_modal:
        yield from modal.drawings(antenna)
    elif antenna.pillbox is not None:
        yield "The pillbox, with each horn's mouth and axis.", pillbox_plan(antenna.pillbox)
