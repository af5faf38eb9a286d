"""Gives the values that a search found as few digits as a drawing needs."""

import math

import numpy as np

from ctsjax import units
from ctsjax.antenna.checks import SLACK, clearances, margin_table
from ctsjax.antenna.keys import numbers_in
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.clearances import FeedLimits
from ctsjax.declaration.free import Free, Values, fill
from ctsjax.spec.tapes import Tapes, heights_of

# Five digits are a tenth of a micrometre in a millimetre. A value gets more where a limit needs it.
_DIGITS = 5
_MOST_DIGITS = 12


def to_digits(value: float, digits: int = _DIGITS) -> float:
    """Rounded to that many significant digits."""
    return float(f"{value:.{digits}g}")


def _roundings(kind: units.Kind, free: Free, value: float) -> np.ndarray:
    """The value with ever more digits in a file's unit, and within its bounds; last, itself."""
    unit = math.radians(1) if kind is units.ANGLE else 1.0
    size = abs(value)
    if free.min <= 0 <= free.max:
        # Near zero, the range sets how many decimals mean anything.
        size = max(size, (free.max - free.min) / 100)
    leading = math.floor(math.log10(size / unit)) + 1
    options = [round(value / unit, n - leading) * unit for n in range(_DIGITS, _MOST_DIGITS)]
    return np.clip([*options, value], free.min, free.max)


def shortened(
    template: Antenna, values: Values, limits: FeedLimits, grid: float | None, tapes: Tapes | None
) -> dict[Free, float]:
    """The values with few digits, and every bound and limit that they kept still kept.

    One that is still at its start, on the grid or in whole tapes stays as it is.
    """
    found = {free: float(value) for free, value in values.items()}
    heights = heights_of(template, tapes) if tapes else {}
    options = {}
    for key, free, quantity in numbers_in(template):
        if not isinstance(free, Free) or free not in found:
            continue
        value = found[free]
        kind = quantity.range.kind
        is_on_grid = (
            grid and kind is units.LENGTH and abs(math.remainder(value, grid)) < 1e-6 * grid
        )
        is_taped = tapes and key in heights and tapes.stack(value) is not None
        if abs(value - free.start) <= 1e-13 * max(abs(free.min), abs(free.max)):
            found[free] = free.start
        elif not (is_on_grid or is_taped):
            options[free] = _roundings(kind, free, value)

    def margins(trial: Values, variants: int = 1) -> np.ndarray:
        return margin_table(clearances(fill(template, {**found, **trial}), limits), variants)

    floor = margins({}).clip(max=0) - SLACK / 100
    shortest = {free: float(choices[0]) for free, choices in options.items()}
    if (margins(shortest) >= floor).all():
        return found | shortest
    for free, choices in options.items():
        is_kept = (margins({free: choices}, choices.size) >= floor).all(axis=0)
        found[free] = float(choices[is_kept.argmax() if is_kept.any() else -1])
    return found
