"""Whether each number of an antenna is physical, by its declared range. Nothing here compiles."""

import math
from collections.abc import Iterator

import numpy as np

from ctsjax.antenna.keys import numbers_in
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.clearances import Clearance
from ctsjax.declaration.ranges import Range
from ctsjax.layers.parts import has_sheets


def _sign_clearance(key: str, value: np.ndarray, allowed: Range) -> Clearance:
    if allowed.least > 0:
        return Clearance(np.where(value > 0, 1.0, -1.0), key, "is not positive", "Give more than 0")
    is_sound = (value >= 0) | (allowed.least < 0)
    return Clearance(np.where(is_sound, 1.0, -1.0), key, "is negative", "Give 0 or more")


def sign_clearances(antenna: Antenna) -> list[Clearance]:
    """A clearance for each number, which is negative if the number has the wrong sign."""
    return [_sign_clearance(key, value, x.range) for key, value, x in numbers_in(antenna)]


def out_of_range(antenna: Antenna) -> Iterator[str]:
    """A message for each number or part that no real antenna could have."""
    for key, value, quantity in numbers_in(antenna):
        allowed = quantity.range
        # A range without a top has an ideal limit there: a flat phase, no inductor, or no loss.
        if np.isnan(value) or (np.isinf(value) and allowed.most < math.inf):
            yield f"{key}: {value} is not a finite number. Give one."
        sign = _sign_clearance(key, value, allowed)
        if sign.margin < 0:
            yield f"{key}: {value} {sign.fault}. {sign.fix}."
        if allowed.physical and not allowed.least <= value <= allowed.most:
            unit = f" {allowed.kind.internal}".rstrip()
            bounds = f"{allowed.least:.4g} to {allowed.most:.4g}{unit}"
            yield f"{key}: {value} is out of range. Give {bounds}."
    if antenna.count is not None and antenna.count < 1:
        yield f"slots.count: {antenna.count} is not positive. Give None for an infinite array."
    if antenna.pillbox is not None and not antenna.pillbox.horns:
        yield "pillbox.horn: missing. Give at least one."
    if antenna.slots is not None and has_sheets(antenna.layers[:1]):
        yield (
            "layer[0]: a sheet cannot lie on the slotted plate itself. Put a slab before it,"
            " such as air a quarter wavelength thick."
        )
