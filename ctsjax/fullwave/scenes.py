"""An antenna's exported cross-section, as the finite elements take it."""

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.copies import is_mirrored
from ctsjax.feed.parts import Feed, SeriesFeed
from ctsjax.feed.sections import block_section, cross_section, slot_axes
from ctsjax.fullwave.solver import Scene
from ctsjax.layers.parts import Slab
from ctsjax.numerics.outline import Rectangle


def _material(eps_r: object, loss_tangent: object) -> complex:
    return float(eps_r) * (1 - 1j * float(loss_tangent or 0.0))  # type: ignore[arg-type]


def scene_of(antenna: Antenna) -> Scene:
    """Of a block, or of slots with any feed and slabs. Sheets and a pillbox are not in it."""
    walls = antenna.metal
    metal = (float(walls.conductivity), float(walls.roughness)) if walls else None
    if (block := antenna.block) is not None:
        filling = _material(block.eps_r, block.loss_tangent)
        return Scene(*block_section(block), filling=filling, slabs=None, metal=metal)

    slots, feed = antenna.slots, antenna.feed
    assert slots is not None
    filling = _material(slots.eps_r, slots.loss_tangent)
    slabs = [
        (float(x.thickness), _material(x.eps_r, x.loss_tangent))
        for x in antenna.layers
        if isinstance(x, Slab)
    ]
    if isinstance(feed, Feed):
        guides = cross_section(feed, slots)
        return Scene.of_feed(
            guides, filling=filling, slabs=slabs, even=is_mirrored(feed), metal=metal
        )
    if isinstance(feed, SeriesFeed):
        (x0, z0, x1, z1), *_ = guides = cross_section(feed, slots)
        ends: list[Rectangle] = [(x0, z0, x0, z1), (x1, z0, x1, z1)]
        return Scene(guides, ends[: 1 + (feed.short is None)], 1, filling, slabs, metal=metal)

    # With no feed the ports are the slots themselves, so the guides have no length.
    half = float(slots.width) / 2
    ports = [(x - half, 0.0, x + half, 0.0) for x in slot_axes(slots, slots.count or 1)]
    period = None if slots.count else float(slots.period)
    return Scene(ports, ports, len(ports), filling, slabs, period, even=period is None)
