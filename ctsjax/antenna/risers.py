"""Whether the risers keep E_y out of the feed. Nothing here compiles.

The model takes E_y to die out in the riser under each slot, or in a series feed's stub. Through
a short, wide one it reaches the guide below, and S11 and the axial ratio are then wrong.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.clearances import Clearance, Wave
from ctsjax.feed.geometry import place, place_stubs
from ctsjax.feed.parts import SeriesFeed
from ctsjax.layers.parts import Slab, is_anisotropic
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.slots.parts import Slots

# In nepers. Above it, the model met a vector finite-element solution in every case tried.
LEAST_DECAY = 0.75
# The search keeps a little more, so that rounding its result draws no warning.
_SOUGHT_DECAY = 0.8
# Below this sine a scan counts as broadside.
_BROADSIDE = 1e-3


def has_e_y(antenna: Antenna, v: Any) -> np.ndarray:
    """Whether the slots carry E_y at each scan, given as v = k_y/k₀."""
    if is_anisotropic(antenna.layers):
        return np.full(np.shape(v), True)
    is_air = all(
        isinstance(medium, Slots | Slab) and medium.eps_r == 1 and not medium.loss_tangent
        for medium in filter(None, (antenna.slots, *antenna.layers))
    )
    return (np.abs(v) > _BROADSIDE) & (not is_air)


def riser_decay(antenna: Antenna, wave: Wave) -> Any:
    """How far the lowest E_y mode falls along a riser, in nepers.

    Where the risers differ there is a row for each. A section that carries the mode adds nothing.
    """
    feed = antenna.feed
    assert feed is not None and antenna.slots is not None
    if isinstance(feed, SeriesFeed):
        riser = place_stubs(feed, antenna.slots)
    else:
        _, riser = place(feed, antenna.slots)
    k0 = 2 * np.pi * wave.frequency / SPEED_OF_LIGHT
    transverse = k0**2 * (antenna.eps_r - wave.v**2)
    return sum(
        length * np.sqrt(np.maximum((np.pi / gap) ** 2 - transverse, 0))
        for gap, length in zip(riser.gaps, riser.lengths, strict=True)
    )


def _key(antenna: Antenna) -> str:
    return "series.stub" if isinstance(antenna.feed, SeriesFeed) else "feed.riser"


def riser_clearances(antenna: Antenna, wave: Wave | None) -> list[Clearance]:
    """What the search keeps, as a length: the decay to spare, over the wavenumber."""
    if wave is None or antenna.feed is None:
        return []
    k0 = 2 * np.pi * wave.frequency / SPEED_OF_LIGHT
    margin = (riser_decay(antenna, wave) - _SOUGHT_DECAY) / k0
    return [Clearance(margin, _key(antenna), "it is short and wide", "Lengthen it", "E_y")]


def riser_cautions(antenna: Antenna, frequency: np.ndarray, v: np.ndarray) -> Iterator[str]:
    """A warning if E_y gets through a riser at any of these frequencies and scans."""
    if antenna.feed is None:
        return
    frequency, v = np.broadcast_arrays(frequency, v)
    excited = has_e_y(antenna, v)
    if not excited.any():
        return
    decay = np.min(riser_decay(antenna, Wave(frequency[excited], v[excited])))
    if decay < LEAST_DECAY:
        yield (
            f"{_key(antenna)}: it is so short and wide that E_y falls by only {decay:.2f} Np along"
            f" it, and the model needs {LEAST_DECAY} Np. S11 and the axial ratio may be wrong."
            " Lengthen a section, or narrow one."
        )
