"""An antenna's exported cross-section and its printed cell, as the finite elements take them."""

import math
from collections.abc import Sequence

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.copies import is_mirrored
from ctsjax.feed.parts import Feed, SeriesFeed
from ctsjax.feed.sections import block_section, cross_section, slot_axes
from ctsjax.fullwave.cell_mesh import Copper, Stack
from ctsjax.fullwave.cover import Cover, Dielectric, GivenSheet, Grid
from ctsjax.fullwave.solver import Scene
from ctsjax.fullwave.walls import Conductor
from ctsjax.layers.parts import Sheet, Slab
from ctsjax.layers.printed import PrintedSheet, printed_sheets, stands_above


def material(eps_r: object, loss_tangent: object) -> complex:
    """Return a complex relative permittivity."""
    return float(eps_r) * (1 - 1j * float(loss_tangent or 0.0))  # type: ignore[arg-type]


def conductor_of(antenna: Antenna) -> Conductor | None:
    """Describe the walls' metal, unless it is perfect."""
    metal = antenna.metal
    return None if metal is None else (float(metal.conductivity), float(metal.roughness))


def _grid(sheet: Sheet) -> Grid:
    return Grid(
        (float(sheet.inductance_x or math.inf), float(sheet.inductance_y or math.inf)),
        (float(sheet.capacitance_x), float(sheet.capacitance_y)),
        float(sheet.rotation),
        float(sheet.quality or math.inf),
    )


def _dielectric(slab: Slab) -> Dielectric:
    return Dielectric(float(slab.thickness), material(slab.eps_r, slab.loss_tangent))


def cover_of(antenna: Antenna, admittances: Sequence[np.ndarray] = ()) -> Cover:
    """Describe the slabs and the sheets. Any other layer is left out.

    A cross-section cannot draw a printed sheet, so each needs one of `admittances` in its place.
    """
    given = dict(zip(printed_sheets(antenna.layers), admittances, strict=True))
    cover: list[Dielectric | Grid | GivenSheet] = []
    for number, layer in enumerate(antenna.layers):
        if isinstance(layer, Slab):
            cover.append(_dielectric(layer))
        elif isinstance(layer, Sheet):
            cover.append(_grid(layer))
        elif number in given:
            cover.append(GivenSheet(given[number]))
    return cover


def stack_of(antenna: Antenna) -> Stack:
    """Describe layers that are all slabs and printed sheets, in their cell."""
    printed = antenna.printed
    assert printed is not None and printed.cell is not None
    layers: list[Dielectric | Copper] = []
    for number, layer in enumerate(antenna.layers):
        if isinstance(layer, Slab):
            layers.append(_dielectric(layer))
            continue
        assert isinstance(layer, PrintedSheet)
        side = 1 if stands_above(antenna.layers, number) else -1
        layers.append(Copper(layer.rectangles(printed.cell), side * float(printed.copper)))
    return Stack(layers, (float(printed.cell.x), float(printed.cell.y)), float(printed.rotation))


def scene_of(antenna: Antenna) -> Scene:
    """Describe a block, or slots with any feed and slabs. Sheets and a pillbox are left out."""
    metal = conductor_of(antenna)
    block = antenna.block
    if block is not None:
        filling = material(block.eps_r, block.loss_tangent)
        return Scene(*block_section(block), filling=filling, slabs=None, metal=metal)

    slots, feed = antenna.slots, antenna.feed
    assert slots is not None
    filling = material(slots.eps_r, slots.loss_tangent)
    dielectrics = [layer for layer in antenna.layers if isinstance(layer, Slab)]
    slabs = [(float(x.thickness), material(x.eps_r, x.loss_tangent)) for x in dielectrics]
    if isinstance(feed, Feed):
        guides = cross_section(feed, slots)
        return Scene.of_feed(guides, is_mirrored(feed), filling=filling, slabs=slabs, metal=metal)
    if isinstance(feed, SeriesFeed):
        guides = cross_section(feed, slots)
        x0, z0, x1, z1 = guides[0]
        ends = [(x, z0, x, z1) for x in ((x0, x1) if feed.short is None else (x0,))]
        return Scene(guides, ends, 1, filling, slabs, metal=metal)

    # With no feed the ports are the slots themselves, so the guides have no length.
    half = float(slots.width) / 2
    ports = [(x - half, 0.0, x + half, 0.0) for x in slot_axes(slots, slots.count or 1)]
    period = None if slots.count else float(slots.period)
    return Scene(ports, ports, len(ports), filling, slabs, period, even=period is None)
