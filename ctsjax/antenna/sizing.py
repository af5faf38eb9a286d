"""Fits the truncations to an antenna."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.geometry import longest_side, place_block, sides_of
from ctsjax.layers.cell_sizes import distances
from ctsjax.layers.parts import is_anisotropic
from ctsjax.layers.printed import printed_sheets
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.slots.arrays import slowest_permittivity

# The preferred numbers R10. A guide's rungs lie just under the sizes that need more modes.
_RUNGS = (1.0, 1.25, 1.6, 2.0, 2.5, 3.2, 4.0, 5.0, 6.3, 8.0, 10.0)
_GUIDE_RUNGS = (1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0, 8.5, 10.0)


def _above(value: float, step: float) -> float:
    return round(math.ceil(value / step + 1e-6) * step, 6)


def _guide_size(sides: list, per_metre: float) -> float:
    return max(0.7, _above(per_metre * max(float(np.max(side)) for side in sides), 0.05))


def _horn_sizes(least: Antenna, most: Antenna, per_metre: float) -> dict[str, float]:
    """The sizes that a modal pillbox's horns add."""
    assert least.pillbox is not None and most.pillbox is not None
    pairs = list(zip(least.pillbox.horns, most.pillbox.horns, strict=True))
    straight = 0.0
    for small, large in pairs:
        # A horn that is stated by its flare is longest with its narrowest throat.
        longest = dataclasses.replace(large, throat=small.throat)
        starts = small.profile(least.port)[0][:-1]
        ends = longest.profile(least.port)[0][1:]
        straight = max(straight, np.subtract(ends, starts).max())
    row_size = 1.0
    for row in most.pillbox.rows:
        horns = [pairs[n] for n in row]
        top = max(large.offset + large.aperture / 2 for _, large in horns)
        bottom = min(small.offset - large.aperture / 2 for small, large in horns)
        narrowest = min(small.aperture for small, _ in horns)
        row_size = max(row_size, float((top - bottom) / narrowest) if row[1:] else 1.0)
    return {
        "horn_length": _above(per_metre * float(straight), 0.3),
        "horn_wall": _above(per_metre * max(float(x.metal_beside) for _, x in pairs), 0.3),
        "horn_row": _above(1.1 * row_size, 1),
    }


def _cell_sizes(least: Antenna, most: Antenna) -> dict[str, Any]:
    """The sizes that printed sheets add."""
    cell: Any = most.printed.cell  # type: ignore[union-attr]
    periods = np.array([cell.x, cell.y], float)
    sheets = printed_sheets(least.layers).values()
    traces = np.min([sizes for sheet in sheets for sizes in sheet.narrowest(cell)], axis=0)
    nearest = min(distances(least.layers), default=math.inf)
    return {
        "cell_detail": tuple(_above(float(x), 2) for x in periods / traces),
        "cell_closeness": tuple(_above(float(x), 0.25) for x in periods / nearest),
    }


def accuracy_between(
    least: Antenna, most: Antenna, frequency: float, fine: bool, broadside: bool
) -> Accuracy:
    """Truncations for every antenna whose numbers lie between those of `least` and `most`."""
    sizes: dict[str, Any] = {}
    per_metre = frequency / SPEED_OF_LIGHT
    filled = per_metre * math.sqrt(most.eps_r)
    scalar = False
    if most.slots is not None and least.slots is not None:
        sides = [most.slots.width] if most.feed is None else longest_side(most.feed, most.slots)
        if most.pillbox is not None and "bend" in most.pillbox.pieces:
            stage, riser = place_block(most.pillbox.pieces["bend"].as_block(most))
            sides += sides_of([stage], riser)
        sizes["guide_size"] = _guide_size(sides, filled)
        sizes["period_size"] = _above(per_metre * float(most.slots.period), 0.02)
        sizes["period_ratio"] = _above(float(most.slots.period / least.slots.width), 0.25)
        sizes["slowest_index"] = _above(math.sqrt(max(slowest_permittivity(most.layers))), 0.05)
        hollow = least.slots.eps_r == most.slots.eps_r == 1 and not most.layers
        hollow &= most.slots.loss_tangent is None
        is_unmixed = broadside and not is_anisotropic(most.layers) and not most.pillbox
        scalar = bool(hollow) or is_unmixed
    if most.block is not None:
        stage, riser = place_block(most.block)
        sizes["guide_size"] = _guide_size(sides_of([stage], riser), filled)
    if most.pillbox is not None:
        widest = max(float(horn.aperture) for horn in most.pillbox.horns)
        sizes["reflector_size"] = _above(filled * float(most.pillbox.diameter), 1)
        sizes["horn_size"] = _above(filled * widest, 1)
    if printed_sheets(most.layers):
        sizes |= _cell_sizes(least, most)
    if most.is_modal:
        sizes |= _horn_sizes(least, most, filled)
    return Accuracy(fine=fine, scalar=scalar, **sizes)


def _rung(size: float, rungs: tuple[float, ...] = _RUNGS) -> float:
    """The least of the rungs, times a power of ten, that covers a size."""
    decade = 10.0 ** math.floor(math.log10(size))
    return next(x for rung in rungs if (x := round(rung * decade, 6)) >= size)


def padded(accuracy: Accuracy, is_modal: bool) -> Accuracy:
    """The truncations for a few round sizes, so that a small edit leaves a program as it was.

    A modal pillbox's cost grows with the square of its sizes, so it is padded less.
    """
    names = ["period_size", "slowest_index", "period_ratio"]
    names += [] if is_modal else ["reflector_size", "horn_size"]
    sizes: dict[str, Any] = {name: _rung(getattr(accuracy, name)) for name in names}
    sizes["guide_size"] = _rung(accuracy.guide_size, _GUIDE_RUNGS)
    if is_modal:
        sizes["reflector_size"] = 2 * math.ceil(accuracy.reflector_size / 2)
    return dataclasses.replace(accuracy, **sizes)


def accuracy_for(
    antenna: Antenna, frequency: ArrayLike, *, fine: bool = False, draft: bool = False
) -> Accuracy:
    """The cheapest truncations that cover `antenna` up to the highest `frequency`, in hertz.

    Call it outside `jit`. They allow for sizes up to 10% larger, but a hollow array in air must
    stay hollow: use the default `Accuracy` to vary its `eps_r`.
    """
    highest = 1.1 * float(np.max(frequency))
    sized = accuracy_between(antenna, antenna, highest, fine, broadside=False)
    if printed_sheets(antenna.layers):
        sized = dataclasses.replace(
            sized,
            cell_detail=(1.1 * sized.cell_detail[0], 1.1 * sized.cell_detail[1]),
            cell_closeness=(1.1 * sized.cell_closeness[0], 1.1 * sized.cell_closeness[1]),
        )
    return dataclasses.replace(
        sized,
        period_ratio=1.25 * sized.period_ratio,
        slowest_index=1.1 * sized.slowest_index,
        draft=draft,
    )
