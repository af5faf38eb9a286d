"""Slabs that are cut from stock, and so have one of a few thicknesses."""

from ctsjax.antenna.checks import SLACK
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.free import Free, at_start
from ctsjax.errors import DesignError
from ctsjax.layers.parts import Slab
from ctsjax.layers.printed import FOAM
from ctsjax.spec.process import Process


def stocked(template: Antenna, process: Process) -> dict[str, Free]:
    """The free thicknesses that `process.laminates` decides, by key."""
    return {
        f"layer[{n}].thickness": layer.thickness
        for n, layer in enumerate(template.layers if process.laminates else ())
        if isinstance(layer, Slab) and isinstance(layer.thickness, Free)
        if at_start(layer.eps_r) >= FOAM
    }


def in_stock(free: Free, process: Process) -> list[float]:
    """The stock thicknesses within a free value's range."""
    inside = (x for x in process.laminates if free.min - SLACK <= x <= free.max + SLACK)
    return [min(max(x, free.min), free.max) for x in inside]


def check_laminates(template: Antenna, process: Process) -> None:
    """Refuse a range that holds no stock thickness, and stock beside tapes."""
    if process.laminates and process.tapes:
        raise DesignError("process.laminates: process.tapes sets the heights. Remove one of them.")
    for key, free in stocked(template, process).items():
        if not in_stock(free, process):
            raise DesignError(f"{key}: its range holds none of process.laminates. Widen it.")
