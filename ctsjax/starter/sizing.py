"""Sizes an antenna from closed forms. Lengths are in metres.

A horn of aperture a makes nearly a Gaussian beam, of waist 0.35a. At the reflector that has the
radius w = λF/(0.35πa). Cut off at ±b, it gives the gain of an evenly lit width √(2π)·w·erf²(b/w),
spillover included. A scanned beam drifts along the slots on its way to them, and the reflector is
wider by that drift. The focal length keeps its coma small.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctsjax.errors import DesignError, worded
from ctsjax.pillbox.port import Port
from ctsjax.spec.margins import Margins
from ctsjax.starter.specification import Specification
from ctsjax.starter.stock import Stock, polarizer_spacer, stock_for
from ctsjax.workshop.flanges import flange_for
from ctsjax.workshop.leads import longest_bend
from ctsjax.workshop.machined import port_pitch

# The sidelobe goal where none is asked for; and where crowded horns cannot taper the aperture.
_USUAL_SIDELOBES = -15.0
_CROWDED_SIDELOBES = -10.0
_WAIST = 0.35 * math.pi
# In decibels: the E-plane's ripple and the mismatch; a polarizer's loss; and what is left to spare.
_OTHER_LOSS = 0.25
_POLARIZER_LOSS = 0.2
_SPARE = 0.5
# In wavelengths of the filling. The modal pillbox needs the least; the most keeps a design quick.
_DIAMETERS = (10.05, 40.0)
_LEAST_APERTURE = {False: 1.5, True: 1.2}
_COUNTS = (2, 4, 8, 16, 32, 64)
_MOST_TAPED_COUNT = 16
# The fewest slots are taken for which the reflector is at most this many times the array's width.
# Under a polarizer more slots cost far more to solve, so it may be more.
_MOST_ASPECT = {False: 2.0, True: 3.5}
# Free distances may grow by this share.
DISTANCE_RANGE = 0.12
# A horn's tilt may move by so many degrees.
TILT_RANGE = 10


class Sizes(NamedTuple):
    """A sized antenna.

    Attributes:
        slots: How many there are.
        offsets: Of each beam's horn; `tilts` likewise.
        together: Whether the horns stand side by side. Otherwise they are places of one horn.
        crowded: Whether they had to be made narrower for that.
        feed_height: The most that the feed may take.
    """

    stock: Stock
    slots: int
    period: float
    diameter: float
    focal_length: float
    output_distance: float
    aperture: float
    throat: float
    horn_length: float
    offsets: list[float]
    tilts: list[float]
    together: bool
    crowded: bool
    sidelobes: float
    feed_height: float
    gain: float


def taped_lengths(asked: Specification, stock: Stock) -> tuple[float, float]:
    """About an eighth of a wavelength and about a quarter, in whole heights of the pillbox."""
    heights = asked.middle / stock.refraction / stock.gap
    return stock.gap * max(1, round(heights / 8)), stock.gap * max(1, round(heights / 4))


def cover_thickness(asked: Specification, stock: Stock) -> float:
    """Of the quarter-wave slab that matches filled slots; it is zero for hollow ones."""
    quarter = 0.22 * asked.middle / stock.refraction
    return stock.gap * max(1, round(quarter / stock.gap)) if stock.laminate else 0.0


def polarizer_gaps(asked: Specification, period: float) -> tuple[float, float]:
    """The least air under a polarizer, in which the slots' harmonics die out, and the most."""
    decay = 2 * math.pi * math.sqrt(period**-2 - asked.shortest**-2)
    least = max(4.6 / decay, 0.39 * asked.shortest)
    return least, least + 0.55 * asked.middle


def _fixed_height(asked: Specification, stock: Stock, period: float) -> float:
    """All but the feed's."""
    if stock.laminate:
        height = 3 * stock.gap + cover_thickness(asked, stock) + stock.gap
    else:
        floor = Margins.of(asked.band[0], 1.0).floor / 1e3
        height = floor + Port(asked.port).size[1] + 2.8 * stock.gap
    if asked.is_circular:
        height += polarizer_gaps(asked, period)[1] + 2 * polarizer_spacer(asked) + 1e-4
    return height


def _feed_heights(asked: Specification, stock: Stock, count: int) -> tuple[float, float]:
    """The least height of a feed, and its usual one."""
    levels = count.bit_length() - 1
    if stock.laminate:
        eighth, quarter = taped_lengths(asked, stock)
        height = levels * (stock.gap + eighth + quarter) + 2 * quarter + eighth
        return height, height
    return 0.35 * (levels + 1) * asked.middle, 0.6 * (levels + 1) * asked.middle


def _sized(asked: Specification, stock: Stock, count: int, period: float, waist: float) -> Sizes:
    """The antenna whose beam has that radius on the reflector, at the bottom of the band."""
    wavelength = asked.longest / stock.refraction
    shortest = asked.shortest / stock.refraction
    slopes = np.tan(np.arcsin(np.sin(asked.beams) / stock.refraction))
    slope = np.abs(slopes).max()
    sidelobes = _USUAL_SIDELOBES if asked.sidelobes is None else asked.sidelobes
    # The reflector's edge is lit about 5 dB above the sidelobes, or at the level of most gain.
    reach = math.sqrt(max(11.5, -sidelobes - 5) / 8.686)
    half = reach * waist
    coma = min(1.2, 0.4 * 10 ** ((sidelobes + 24) / 20))
    for_coma = math.sqrt(2 * math.pi / shortest * slope * waist**3 / (4 * coma))
    least_aperture = _LEAST_APERTURE[bool(stock.laminate)] * wavelength
    focal = max(for_coma, _WAIST * waist * least_aperture / wavelength)
    aperture = wavelength * focal / (_WAIST * waist)

    pitch = np.diff(np.sort(slopes)).min(initial=np.inf)
    wall = max(stock.wall, 0.1 * aperture) if stock.laminate else 0.25 * aperture
    together = aperture + wall <= pitch * focal
    crowded = bool(stock.laminate) and not together
    if crowded:
        # Horns in tapes cannot be moved. They shrink until they fit, and so spill more.
        aperture = least_aperture
        focal = (aperture + 1.3 * stock.wall) / pitch
        waist = wavelength * focal / (_WAIST * aperture)
        half = max(half, (0.8 if asked.sidelobes is None else reach) * waist)
        sidelobes = _CROWDED_SIDELOBES if asked.sidelobes is None else sidelobes

    feed_height = _feed_heights(asked, stock, count)[1]
    if asked.height is not None and not stock.laminate:
        feed_height = min(feed_height, asked.height - _fixed_height(asked, stock, period))
    through_feed = feed_height + (count - 1) * period / 2 + stock.gap
    diameter = 2 * half
    for _ in range(4):
        output = diameter**2 / (16 * focal) + 1.5 * wavelength
        drift = slope * (output + through_feed)
        for_horns = 2.2 * slope * focal + 1.6 * aperture
        diameter = max(2 * half + drift, for_horns, _DIAMETERS[0] * wavelength)
    if slope == 0:
        # Nothing drifts, so the feed need not overhang the reflector.
        output = max(output, min(count * period / 2, focal))
    offsets = slopes * focal
    # A horn is aimed so that its beam drifts evenly about the middle.
    tilts = np.arctan(np.abs(slopes) * (1 - (output + through_feed) / (2 * focal))) * (not crowded)

    throat = Port(asked.port).size[0] if asked.port else 0.8 * shortest
    length = max(aperture**2 / (1.6 * shortest), (aperture - throat) / 0.42)
    width = math.sqrt(2 * math.pi) * waist * math.erf((diameter - drift) / (2 * waist)) ** 2
    area = count * period * width * math.cos(asked.widest_scan)
    loss = stock.loss_db(asked.longest, focal + output + length + 1.5 * through_feed)
    loss += _OTHER_LOSS + _POLARIZER_LOSS * asked.is_circular + _SPARE
    cubic = 2 * math.pi / wavelength * slope * min(waist, half) ** 3 / (4 * focal**2)
    gain = 10 * math.log10(4 * math.pi * area / asked.longest**2) - loss - 0.4 * cubic**2
    return Sizes(
        *(stock, count, period, diameter, focal, output, aperture, throat, length),
        *(offsets.tolist(), tilts.tolist(), together or crowded, crowded, sidelobes, feed_height),
        gain,
    )


def outer_size(asked: Specification, sizes: Sizes) -> tuple[float, float, float]:
    """At most what the antenna measures along x, y and z once it is made, without its ports."""
    stock = sizes.stock
    room = Margins.of(asked.band[0], stock.refraction**2)
    frame, absorber = room.frame / 1e3, room.absorber / 1e3
    sideways = 0.0
    if asked.port is not None and sizes.together and len(sizes.offsets) > 1:
        width = 1e3 * sizes.throat
        pitch = port_pitch(flange_for(asked.port, width), width, room) / 1e3
        short = pitch - 0.8 * np.diff(np.sort(sizes.offsets)).min()
        sideways = max(short, 0.0) * (len(sizes.offsets) - 1) / 2
    tilt = max(sizes.tilts) and max(sizes.tilts) + math.radians(TILT_RANGE)
    steps = 2.0 * asked.middle if asked.port else 0.0
    behind = sizes.horn_length + steps + longest_bend(sizes.throat, sideways, tilt)
    back = (1 + DISTANCE_RANGE) * sizes.focal_length + max(
        behind, 1.1 * absorber + sizes.aperture / 4
    )
    of_feed = sizes.slots * sizes.period / 2 + 2 * frame
    along_x = max(sizes.output_distance + frame, of_feed)
    along_x += max(back - sizes.output_distance + frame, of_feed)
    of_leads = (
        1.2 * max(map(abs, sizes.offsets)) + behind * math.tan(tilt) + sideways + sizes.throat
    )
    along_y = 2 * (max(sizes.diameter / 2 + absorber, of_leads) + frame)
    height = _fixed_height(asked, stock, sizes.period) + sizes.feed_height
    return along_x + 2e-3, along_y + 3e-3, height


def _periods(asked: Specification, stock: Stock) -> np.ndarray:
    """From the longest that has no grating lobe and no blind angle, downward."""
    longest = (0.53 if asked.is_circular else 0.7) * asked.shortest
    if stock.laminate:
        longest = min(0.45, 0.75 / stock.refraction) * asked.shortest
    return longest * np.array([1, 0.85, 0.72])


def _candidates(asked: Specification) -> Iterator[Sizes]:
    """For each count and period of the slots, the smallest antenna that has the gain."""
    stock = stock_for(asked)
    wavelength = asked.longest / stock.refraction
    for count in (x for x in _COUNTS if not stock.laminate or x <= _MOST_TAPED_COUNT):
        for period in _periods(asked, stock).tolist():
            for waist in wavelength * np.geomspace(3.4, 18, 112):
                sizes = _sized(asked, stock, count, period, waist)
                if sizes.diameter > _DIAMETERS[1] * wavelength:
                    break
                if sizes.gain >= asked.gain:
                    yield sizes
                    break


def _fits(asked: Specification, sizes: Sizes) -> bool:
    *plan, height = outer_size(asked, sizes)
    if sizes.feed_height < _feed_heights(asked, sizes.stock, sizes.slots)[0] - 1e-9:
        return False
    is_low = asked.height is None or height <= asked.height + 1e-9
    return is_low and all(np.sort(plan) <= np.sort(asked.footprint or plan))


def _best(asked: Specification) -> Sizes | None:
    fitting = [sizes for sizes in _candidates(asked) if _fits(asked, sizes)]
    if not fitting:
        return None
    narrowest = min(sizes.diameter for sizes in fitting)
    aspect = _MOST_ASPECT[asked.is_circular]
    compact = [
        x for x in fitting if x.diameter <= max(aspect * x.slots * x.period, 1.3 * narrowest)
    ]
    alike = [x for x in compact if x.slots == compact[0].slots]
    return min(alike, key=lambda sizes: (round(sizes.diameter / narrowest, 2), sizes.period))


def _refusal(asked: Specification) -> str:
    """Why no antenna was found, with the nearest specification that has one."""
    unlimited = _best(dataclasses.replace(asked, footprint=None, height=None))
    needs = ""
    if unlimited is not None:
        x, y, z = (math.ceil(1e3 * size) for size in outer_size(asked, unlimited))
        needs = f"{asked.gain:g} dBi takes a footprint of {x} mm by {y} mm, and a height of {z} mm."
    low, high = 0.0, min(asked.gain, 50.0)
    if _best(dataclasses.replace(asked, gain=low)) is None:
        if not needs:
            return (
                f"{worded('--beam', 'beams')}: no reflector of this process has room for them all."
                " Ask for fewer, or for beams that lie further apart."
            )
        is_too_low = _best(dataclasses.replace(asked, gain=low, footprint=None)) is None
        return f"{'--height' if is_too_low else '--footprint'}: no antenna fits in it. {needs}"
    while high - low > 0.05:
        middle = (low + high) / 2
        low, high = (
            (middle, high) if _best(dataclasses.replace(asked, gain=middle)) else (low, middle)
        )
    limit = "the size allowed" if needs else "the largest antenna that is sized here"
    nearest = f"The nearest that can be met is {math.floor(10 * low) / 10:g} dBi."
    return f"--gain: it is beyond {limit}. {nearest} {needs}".strip()


def size(asked: Specification) -> Sizes:
    """The antenna with the fewest slots that is not much longer than wide. Raises `DesignError`."""
    if (best := _best(asked)) is None:
        raise DesignError(_refusal(asked))
    return best
