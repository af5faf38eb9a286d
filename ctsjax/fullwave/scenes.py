"""An antenna's exported cross-section, as the finite elements take it."""

import math

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.copies import is_mirrored
from ctsjax.feed.parts import Feed, SeriesFeed
from ctsjax.feed.sections import block_section, cross_section, slot_axes
from ctsjax.fullwave.cover import Cover, Dielectric, Grid
from ctsjax.fullwave.solver import Scene
from ctsjax.fullwave.walls import Conductor
from ctsjax.layers.parts import Sheet, Slab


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


def cover_of(antenna: Antenna) -> Cover:
    """Describe the slabs and the sheets. Any other layer is left out."""
    cover: list[Dielectric | Grid] = []
    for layer in antenna.layers:
        if isinstance(layer, Slab):
            permittivity = material(layer.eps_r, layer.loss_tangent)
            cover.append(Dielectric(float(layer.thickness), permittivity))
        elif isinstance(layer, Sheet):
            cover.append(_grid(layer))
    return cover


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
