"""Whether an antenna can be built, and whether the models hold for it. Nothing here compiles."""

import math

import jax
import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.clearances import Clearance, FeedLimits, feed_clearances
from ctsjax.layers.parts import Slab, has_sheets
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.pillbox.parts import Pillbox

# Rounding that a clearance forgives, in metres.
SLACK = 1e-9
_POSITIVE = ("gap", "length", "width", "period", "thickness", "diameter", "aperture", "eps_r")


class DesignError(ValueError):
    """Bad input. The message names the key and the fix."""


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


def clearances(antenna: Antenna, limits: FeedLimits) -> list[Clearance]:
    """Every length that must not be negative."""
    found, slots = [], antenna.slots
    if slots is not None:
        fault, fix = "the slot is wider than its period", "Narrow it, or widen slots.period"
        found.append(Clearance(slots.period - slots.width, "slots.width", fault, fix))
        if antenna.feed is not None:
            found += feed_clearances(antenna.feed, slots, limits)
    if antenna.pillbox is not None:
        found += _pillbox_clearances(antenna.pillbox)
    return found


def broken(antenna: Antenna, limits: FeedLimits) -> list[str]:
    """A message for each key that breaks a limit, or that makes the geometry impossible."""
    messages: dict[tuple[str, str], str] = {}
    for margin, key, fault, fix, limit in sorted(
        clearances(antenna, limits), key=lambda c: np.min(c[0])
    ):
        if (short := -float(np.min(margin))) > SLACK:
            against = f" for feed.{limit}" if limit and limit not in key else ""
            messages.setdefault(
                (key, fault), f"{key}: {fault}{against}, by {short * 1e3:.3g} mm. {fix}."
            )
    return list(messages.values())


def check(antenna: Antenna) -> None:
    """Raise `DesignError` if a size is not positive or parts overlap. Call it outside `jit`."""
    for path, value in jax.tree.leaves_with_path(antenna):
        key = jax.tree_util.keystr(path)[1:]
        if key.endswith(_POSITIVE) and ".corner." not in key and not value > 0:
            raise DesignError(f"{key}: {value} is not positive.")
    # With the slots at fault, what follows from that in the feed would only confuse.
    if antenna.slots and (faults := broken(Antenna(antenna.slots), FeedLimits())):
        raise DesignError(faults[0])
    if faults := broken(antenna, FeedLimits()):
        raise DesignError("\n".join(faults[:5]))


def _slot_cautions(
    antenna: Antenna, frequency: np.ndarray, theta: np.ndarray, phi: np.ndarray
) -> list[str]:
    slots, found = antenna.slots, []
    assert slots is not None
    wavelength = SPEED_OF_LIGHT / frequency
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)

    def onset(happens: np.ndarray) -> str:
        return f"from {np.broadcast_to(frequency, happens.shape)[happens].min() / 1e9:.4g} GHz"

    widest = wavelength / (2 * np.sqrt(slots.eps_r - v * v))
    guides = [("slots.width", slots.width, "the slot's guide")]
    if antenna.feed is not None:
        gap = antenna.feed.levels[0].trunk[0].gap
        assert gap is not None
        guides.append(("feed.level[0].trunk[0].gap", gap, "the input"))
    for key, gap, name in guides:
        if (over := float(gap) >= widest).any():
            found.append(
                f"{key}: {name} is overmoded {onset(over)}, and S11 counts only the dominant"
                f" mode. Keep it below {widest.min() * 1e3:.3g} mm."
            )
    longest = wavelength / (np.abs(u) + np.sqrt(1 - v * v))
    if (lobes := float(slots.period) >= longest).any():
        found.append(
            f"slots.period: grating lobes radiate {onset(lobes)}."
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
    antenna: Antenna, frequency: np.ndarray, theta: np.ndarray, phi: np.ndarray
) -> list[str]:
    """Where the antenna, at these frequencies and scans, is outside a model's range."""
    found = [] if antenna.slots is None else _slot_cautions(antenna, frequency, theta, phi)
    if antenna.pillbox is not None:
        eps_r = 1.0 if antenna.slots is None else antenna.slots.eps_r
        wavelength = SPEED_OF_LIGHT / frequency.min() / math.sqrt(eps_r)
        if antenna.pillbox.diameter < 5 * wavelength:
            found.append(
                "pillbox.diameter: the reflector is under five wavelengths wide, too small for"
                " optics. Check its pattern with a full-wave solver."
            )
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
