"""Whether an antenna can be built, and whether the models hold for it. Nothing here compiles."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.ranges import out_of_range
from ctsjax.antenna.risers import riser_cautions
from ctsjax.errors import DesignError
from ctsjax.feed.clearances import (
    Clearance,
    FeedLimits,
    block_clearances,
    feed_clearances,
    series_clearances,
)
from ctsjax.feed.parts import Feed, SeriesFeed
from ctsjax.layers.parts import Slab, has_sheets
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.pillbox.parts import Pillbox

# Rounding that a clearance forgives, in metres.
SLACK = 1e-9
# Sizes of fewer wavelengths than these are a slip of a unit.
_LEAST_PERIOD = 0.01
_LEAST_DIAMETER = 0.5


def _pillbox_clearances(pillbox: Pillbox) -> list[Clearance]:
    depth = pillbox.depth(np.linspace(0, 0.5, 17)[:, None] * pillbox.diameter).max(axis=0)
    output = pillbox.or_focal(pillbox.output_distance) - depth - 1e-6
    fault = "the output line cuts the reflector"
    found = [Clearance(output, "pillbox.output_distance", fault, "Move it further from the vertex")]
    for n, horn in enumerate(pillbox.horns):
        ends = np.array([[-0.5], [0.5]]) * horn.aperture
        x = pillbox.or_focal(horn.distance) - ends * np.sin(horn.tilt)
        y = np.minimum(np.abs(np.abs(horn.offset) + ends * np.cos(horn.tilt)), pillbox.diameter / 2)
        key, fault = f"pillbox.horn[{n}].distance", "the horn lies behind the reflector"
        found.append(
            Clearance((x - pillbox.depth(y)).min(axis=0) - 1e-6, key, fault, "Move it out")
        )
    return found


def _horn_clearances(pillbox: Pillbox, limits: FeedLimits) -> Iterator[Clearance]:
    for (m, first), (n, second) in itertools.combinations(enumerate(pillbox.horns), 2):
        if first.array is not None and first.array == second.array:
            room = np.abs(first.offset - second.offset) - (first.aperture + second.aperture) / 2
            key, fix = f"pillbox.horn[{n}].offset", "Move them apart, or put them in two arrays"
            if limits.horn_wall is None:
                yield Clearance(room, key, f"this horn overlaps horn[{m}]", fix)
            else:
                fault = f"the wall to horn[{m}] is too thin"
                yield Clearance(room - limits.horn_wall, key, fault, fix, "pillbox.min_wall")


def margin_table(found: list[Clearance], variants: int) -> np.ndarray:
    """The margins with a column for each variant, and a row for each copy of each clearance."""
    table = np.ones((1 + sum(map(rows_of, found)), variants))
    row = 0
    for each in found:
        table[row : (row := row + rows_of(each))] = each.margin
    return table


def rows_of(clearance: Clearance) -> int:
    """How many rows it has in `margin_table`."""
    return len(clearance.margin) if np.ndim(clearance.margin) == 2 else 1


def clearances(antenna: Antenna, limits: FeedLimits) -> list[Clearance]:
    """Every length that must not be negative."""
    found, slots = [], antenna.slots
    if slots is not None:
        fault, fix = "the slot is wider than its period", "Narrow it, or widen slots.period"
        found.append(Clearance(slots.period - slots.width, "slots.width", fault, fix))
        if isinstance(antenna.feed, SeriesFeed):
            found += series_clearances(antenna.feed, slots, limits)
        elif antenna.feed is not None:
            found += feed_clearances(antenna.feed, slots, limits)
    if antenna.block is not None:
        found += block_clearances(antenna.block)
    if antenna.pillbox is not None:
        found += [*_pillbox_clearances(antenna.pillbox), *_horn_clearances(antenna.pillbox, limits)]
    return found


def broken(antenna: Antenna, limits: FeedLimits) -> list[str]:
    """A message for each key that breaks a limit, or that makes the geometry impossible."""
    messages: dict[tuple[str, str], str] = {}
    for margin, key, fault, fix, limit in sorted(
        clearances(antenna, limits), key=lambda c: np.min(c[0])
    ):
        if (short := -float(np.min(margin))) > SLACK:
            against = f" for {limit}" if limit and limit not in key else ""
            messages.setdefault(
                (key, fault), f"{key}: {fault}{against}, by {short * 1e3:.3g} mm. {fix}."
            )
    return list(messages.values())


def check(antenna: Antenna) -> None:
    """Raise `DesignError` if a number is not physical or parts overlap. Call it outside `jit`."""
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
        guides.append(
            ("feed.level[0].trunk[0].gap", antenna.feed.levels[0].trunk[0].gap, "the input")
        )
    elif antenna.feed is not None:
        guides.append(("series.gap", antenna.feed.gap, "the input"))
    if (block := antenna.block) is not None:
        runs = [(name, run) for name in ("trunk", "arm", "riser") if (run := getattr(block, name))]
        ends = (*runs[0], 0), (*runs[-1], len(runs[-1][1]) - 1)
        guides += [(f"block.{name}[{n}].gap", run[n].gap, "this port") for name, run, n in ends]
    widest = SPEED_OF_LIGHT / frequency / (2 * np.sqrt(antenna.eps_r - v * v))
    for key, gap, name in guides:
        if (over := np.max(gap) >= widest).any():
            yield (
                f"{key}: {name} is overmoded {_onset(frequency, over)}, and S11 counts only the"
                f" dominant mode. Keep it below {widest.min() * 1e3:.3g} mm."
            )


def _tall_pillbox(antenna: Antenna, frequency: np.ndarray) -> Iterator[str]:
    if (height := antenna.pillbox_height) is None:
        return
    tallest = SPEED_OF_LIGHT / frequency / (2 * math.sqrt(antenna.eps_r))
    if (over := float(height) >= tallest).any():
        yield (
            f"pillbox.height: the pillbox is overmoded {_onset(frequency, over)}, and the model"
            f" has only the TEM mode. Keep it below {tallest.min() * 1e3:.3g} mm."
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
        first = [isinstance(layer, Slab) for layer in antenna.layers].index(False)
        slabs = [layer for layer in antenna.layers[:first] if isinstance(layer, Slab)]
        path = sum(slab.thickness * math.sqrt(slab.eps_r) for slab in slabs)
        if path < wavelength.max() / 4:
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
    if (metal := antenna.metal) is not None:
        depth = float(metal.skin_depth(2 * np.pi * frequency.max() / SPEED_OF_LIGHT))
        if metal.roughness > 2 * depth:
            found.append(
                f"metal.roughness: over twice the skin depth ({depth * 1e6:.2g} µm). The model at"
                " most doubles the loss, and so may understate it. Lower the conductivity to suit."
            )
        if antenna.feed is None and antenna.block is None and antenna.pillbox is None:
            found.append("metal: it is not used, as there is no feed, block or pillbox.")
    if antenna.pillbox is not None:
        eps_r = antenna.eps_r
        wavelength = SPEED_OF_LIGHT / frequency.min() / math.sqrt(eps_r)
        if antenna.pillbox.diameter < 5 * wavelength:
            found.append(
                "pillbox.diameter: the reflector is under five wavelengths wide, too small for"
                " optics. Check its pattern with a full-wave solver."
            )
        found += _tall_pillbox(antenna, frequency)
        for margin, key, *_ in _pillbox_clearances(antenna.pillbox):
            if margin.min() < wavelength / 2:
                found.append(
                    f"{key}: within half a wavelength of the reflector, where the model's"
                    " Hankel functions are inaccurate. Move it further out."
                )
        for n, horn in enumerate(antenna.pillbox.horns):
            if horn.aperture < wavelength / 2:
                found.append(
                    f"pillbox.horn[{n}].aperture: under half a wavelength, so the horn is cut"
                    " off. Widen it."
                )
    return found
