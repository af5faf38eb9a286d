"""Gives the values that a search found as few digits as a drawing needs."""

import math

import numpy as np

from ctsjax.antenna.checks import SLACK, clearances, margin_table
from ctsjax.antenna.keys import is_length, keyed, last_name
from ctsjax.antenna.parts import Antenna
from ctsjax.feed.clearances import FeedLimits
from ctsjax.spec.free import Free, Values, fill
from ctsjax.spec.tapes import Tapes, heights_of

# Five digits are a tenth of a micrometre in a millimetre. A value gets more where a limit needs it.
_DIGITS = 5
_MOST_DIGITS = 12


def to_digits(value: float, digits: int = _DIGITS) -> float:
    """Rounded to that many significant digits."""
    return float(f"{value:.{digits}g}")


def _roundings(key: str, free: Free, value: float) -> np.ndarray:
    """The value with ever more digits in a file's unit, and within its bounds; last, itself."""
    unit = math.radians(1) if last_name(key) in ("rotation", "tilt") else 1.0
    size = abs(value)
    if free.lower <= 0 <= free.upper:
        # Near zero, the range sets how many decimals mean anything.
        size = max(size, (free.upper - free.lower) / 100)
    leading = math.floor(math.log10(size / unit)) + 1
    options = [round(value / unit, n - leading) * unit for n in range(_DIGITS, _MOST_DIGITS)]
    return np.clip([*options, value], free.lower, free.upper)


def shortened(
    template: Antenna, values: Values, limits: FeedLimits, grid: float | None, tapes: Tapes | None
) -> dict[Free, float]:
    """The values with few digits, and every bound and limit that they kept still kept.

    One that is still at its start, on the grid or in whole tapes stays as it is.
    """
    found = {free: float(value) for free, value in values.items()}
    heights = heights_of(template, tapes) if tapes else {}
    options = {}
    for key, free in keyed(template).items():
        if not isinstance(free, Free) or free not in found:
            continue
        value = found[free]
        is_on_grid = grid and is_length(key) and abs(math.remainder(value, grid)) < 1e-6 * grid
        is_taped = tapes and key in heights and tapes.stack(value) is not None
        if abs(value - free.start) <= 1e-13 * max(abs(free.lower), abs(free.upper)):
            found[free] = free.start
        elif not (is_on_grid or is_taped):
            options[free] = _roundings(key, free, value)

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
