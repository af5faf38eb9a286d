"""Whether an antenna can be built, and whether the models hold for it. Nothing here compiles."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.ranges import out_of_range
from ctsjax.antenna.risers import riser_cautions
from ctsjax.declaration.clearances import Clearance, FeedLimits
from ctsjax.declaration.free import at_start
from ctsjax.errors import DesignError
from ctsjax.feed.clearances import block_clearances, feed_clearances, series_clearances
from ctsjax.feed.parts import Block, Feed, SeriesFeed
from ctsjax.layers.parts import has_sheets
from ctsjax.layers.printed import printed_sheets
from ctsjax.layers.reach import out_of_reach
from ctsjax.numerics.constants import SPEED_OF_LIGHT

# Rounding that a clearance forgives, in metres.
SLACK = 1e-9
# Sizes of fewer wavelengths than these are a slip of a unit.
_LEAST_PERIOD = 0.01
_LEAST_DIAMETER = 0.5


def margin_table(found: list[Clearance], variants: int) -> np.ndarray:
    """The margins with a column for each variant, and a row for each copy of each clearance."""
    table = np.ones((1 + sum(map(rows_of, found)), variants))
    row = 0
    for each in found:
        end = row + rows_of(each)
        table[row:end] = each.margin
        row = end
    return table


def rows_of(clearance: Clearance) -> int:
    """How many rows it has in `margin_table`."""
    return len(clearance.margin) if np.ndim(clearance.margin) == 2 else 1


def clearances(antenna: Antenna, limits: FeedLimits) -> list[Clearance]:
    """Every length that must not be negative."""
    found: list[Clearance] = []
    for key, part in antenna.parts.items():
        found += part.clearances(key, antenna, limits)
        # A feed's clearances come from its drawn geometry, which is built on its declaration.
        if isinstance(part, Block):
            found += block_clearances(part)
        elif isinstance(part, Feed) and antenna.slots:
            found += feed_clearances(part, antenna.slots, limits)
        elif isinstance(part, SeriesFeed) and antenna.slots:
            found += series_clearances(part, antenna.slots, limits)
    if limits.max_thickness is not None:
        margin = limits.max_thickness - sum(layer.depth for layer in antenna.layers)
        key = "process.max_thickness"
        found.append(Clearance(margin, key, "the layers are too thick", "Thin them", key))
    return found


def broken(antenna: Antenna, limits: FeedLimits) -> list[str]:
    """A message for each key that breaks a limit, or that makes the geometry impossible."""
    messages: dict[tuple[str, str], str] = {}
    for each in sorted(clearances(antenna, limits), key=lambda each: np.min(each.margin)):
        short = -float(np.min(each.margin))
        if short > SLACK:
            against = f" for {each.limit}" if each.limit and each.limit not in each.key else ""
            message = f"{each.key}: {each.fault}{against}, by {short * 1e3:.3g} mm. {each.fix}."
            messages.setdefault((each.key, each.fault), message)
    return list(messages.values())


def check(antenna: Antenna) -> None:
    """Raise `DesignError` if a number is not physical or parts overlap. Call it outside `jit`."""
    antenna = at_start(antenna)
    if fault := next(out_of_range(antenna), None):
        raise DesignError(fault)
    # With the slots at fault, what follows from that in the feed would only confuse.
    if antenna.slots and (faults := broken(Antenna(antenna.slots), FeedLimits())):
        raise DesignError(faults[0])
    if faults := broken(antenna, FeedLimits()):
        raise DesignError("\n".join(faults[:5]))


def scale_fault(antenna: Antenna, highest: float, most: float = math.inf) -> str | None:
    """A message if the array is absurdly small at its `highest` frequency, or over `most`.

    Its size is its period in wavelengths or, with no slots, the reflector's diameter.
    """
    if antenna.slots is not None:
        key = "slots.period"
        length = antenna.slots.period
        least = _LEAST_PERIOD
    elif antenna.pillbox is not None:
        key = "pillbox.diameter"
        length = antenna.pillbox.diameter
        least = _LEAST_DIAMETER
    else:
        return None
    size = float(length) * math.sqrt(antenna.eps_r) * highest / SPEED_OF_LIGHT
    if size < least or size > most:
        return (
            f"sweep.frequency: at {highest / 1e9:.4g} GHz, {key} is {size:.2g} wavelengths."
            " Check the unit of each."
        )
    return None


def _onset(frequency: np.ndarray, happens: np.ndarray) -> str:
    return f"from {np.broadcast_to(frequency, happens.shape)[happens].min() / 1e9:.4g} GHz"


def _overmoded(antenna: Antenna, frequency: np.ndarray, v: np.ndarray) -> Iterator[str]:
    guides: list[tuple[str, Any, str]] = []
    if antenna.slots is not None:
        guides.append(("slots.width", antenna.slots.width, "the slot's guide"))
    if isinstance(antenna.feed, Feed):
        input_gap = antenna.feed.levels[0].trunk[0].gap
        guides.append(("feed.level[0].trunk[0].gap", input_gap, "the input"))
    elif antenna.feed is not None:
        guides.append(("series.gap", antenna.feed.gap, "the input"))
    if (block := antenna.block) is not None:
        runs = [name for name in ("trunk", "arm", "riser") if getattr(block, name)]
        last_section = len(getattr(block, runs[-1])) - 1
        for run, n in ((runs[0], 0), (runs[-1], last_section)):
            guides.append((f"block.{run}[{n}].gap", getattr(block, run)[n].gap, "this port"))
    widest = SPEED_OF_LIGHT / frequency / (2 * np.sqrt(antenna.eps_r - v * v))
    for key, gap, name in guides:
        if (over := np.max(gap) >= widest).any():
            yield (
                f"{key}: {name} is overmoded {_onset(frequency, over)}, and S11 counts only the"
                f" dominant mode. Keep it below {widest.min() * 1e3:.3g} mm."
            )


def _slot_cautions(
    antenna: Antenna,
    frequency: np.ndarray,
    theta: np.ndarray,
    phi: np.ndarray,
    beam_e: np.ndarray | None,
) -> list[str]:
    slots = antenna.slots
    assert slots is not None
    wavelength = SPEED_OF_LIGHT / frequency
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)

    found = [*_overmoded(antenna, frequency, v), *riser_cautions(antenna, frequency, v)]
    if beam_e is not None:
        u = np.sin(beam_e) * np.cos(theta)
    longest = wavelength / (np.abs(u) + np.sqrt(1 - v * v))
    if (lobes := float(slots.period) >= longest).any():
        found.append(
            f"slots.period: grating lobes radiate {_onset(frequency, lobes)}."
            f" Keep it below {longest.min() * 1e3:.3g} mm."
        )
    if has_sheets(antenna.layers):
        first = [layer.is_sheet for layer in antenna.layers].index(True)
        path = sum(x.depth * math.sqrt(x.guided_permittivity) for x in antenna.layers[:first])
        if path < wavelength.max() / 4 and first not in printed_sheets(antenna.layers):
            found.append(
                f"layer[{first}]: this sheet is less than a quarter wavelength"
                f" ({wavelength.max() / 4 * 1e3:.3g} mm of air) from the slots. So close, a printed"
                " sheet does not act as the uniform one modelled. Thicken the slab below it."
            )
    return found


def cautions(
    antenna: Antenna,
    frequency: np.ndarray,
    theta: np.ndarray,
    phi: np.ndarray,
    beam_e: np.ndarray | None = None,
) -> list[str]:
    """Where the antenna, at these frequencies and scans, is outside a model's range.

    `beam_e` is the angle of a series feed's beam.
    """
    if antenna.slots is None:
        found = list(_overmoded(antenna, frequency, np.sin(theta)))
    else:
        found = _slot_cautions(antenna, frequency, theta, phi, beam_e)
    if fault := scale_fault(antenna, float(frequency.max())):
        found.insert(0, fault)
    for key, part in antenna.parts.items():
        found += part.cautions(key, antenna, frequency)
    return [*found, *out_of_reach(antenna.layers, frequency)]
