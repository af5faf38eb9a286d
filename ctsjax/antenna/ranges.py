"""The range in which each number of an antenna is physical. Nothing here compiles."""

import math
from collections.abc import Iterator

import numpy as np

from ctsjax.antenna.keys import keyed, last_name
from ctsjax.antenna.parts import Antenna
from ctsjax.feed.clearances import Clearance
from ctsjax.layers.parts import has_sheets

_POSITIVE = {
    "gap",
    "length",
    "width",
    "height",
    "period",
    "thickness",
    "short",
    "diameter",
    "aperture",
    "distance",
    "output_distance",
    "eps_r",
    "conductivity",
    "inductance",
    "quality",
    "focal_length",
    "flare",
}
_NOT_NEGATIVE = {"capacitance", "loss_tangent", "roughness", "line_length", "switch_loss"}
# Each of these has an ideal limit: a flat phase, no inductor, or no loss.
_MAY_BE_INFINITE = {"flare", "inductance", "quality"}


def sign_clearances(antenna: Antenna) -> Iterator[Clearance]:
    """Each number that cannot be negative, or even zero. A corner block may have no size."""
    for key, value in keyed(antenna).items():
        if last_name(key) in _NOT_NEGATIVE or ".corner." in key:
            yield Clearance(np.where(value >= 0, 1.0, -1.0), key, "is negative", "Give 0 or more")
        elif last_name(key) in _POSITIVE:
            margin = np.where(value > 0, 1.0, -1.0)
            yield Clearance(margin, key, "is not positive", "Give more than 0")


def out_of_range(antenna: Antenna) -> Iterator[str]:
    """A message for each number or part that no real antenna could have."""
    numbers = keyed(antenna)
    for key, value in numbers.items():
        if np.isnan(value) or (np.isinf(value) and last_name(key) not in _MAY_BE_INFINITE):
            yield f"{key}: {value} is not a finite number. Give one."
    for margin, key, fault, fix, _ in sign_clearances(antenna):
        if margin < 0:
            yield f"{key}: {numbers[key]} {fault}. {fix}."
    for key, value in numbers.items():
        if last_name(key) == "eps_r" and value < 1:
            yield f"{key}: {value} is below that of a vacuum. Give 1 or more."
        if last_name(key) == "tilt" and abs(value) >= math.pi / 2:
            yield f"{key}: {value} turns the horn from the reflector. Give radians, within ±π/2."
    if antenna.count is not None and antenna.count < 1:
        yield f"slots.count: {antenna.count} is not positive. Give None for an infinite array."
    if antenna.pillbox is not None and not antenna.pillbox.horns:
        yield "pillbox.horn: missing. Give at least one."
    if antenna.slots is not None and has_sheets(antenna.layers[:1]):
        yield (
            "layer[0]: a sheet cannot lie on the slotted plate itself. Put a slab before it,"
            " such as air a quarter wavelength thick."
        )
