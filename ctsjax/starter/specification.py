"""What a user asks of an antenna, checked. Lengths are in metres and angles in radians."""

import dataclasses
import math
from typing import Any, Literal

import numpy as np

from ctsjax.declaration.free import real_number
from ctsjax.errors import DesignError, unknown, worded
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.pillbox.port import WAVEGUIDES, Port

Polarization = Literal["linear", "right", "left"]
Process = Literal["machined", "pcb", "ltcc"]

# A guide serves between these multiples of its cut-off. Its rated band is about 1.25 to 1.9.
_USABLE = (1.18, 1.96)
_LOWEST_SIDELOBES = -28.0
_MOST_BEAMS = 16
# The widest scan of each process, in degrees. A filling bends the beam outward as it leaves.
_WIDEST_SCAN = {"machined": 35.0, "pcb": 45.0, "ltcc": 45.0}
# The frequencies at which each can be made, in gigahertz: by its standard guides, or by its tapes.
_FREQUENCIES = {"machined": (5.1, 340.0), "pcb": (10.0, 90.0), "ltcc": (20.0, 110.0)}
# The top of a band over its bottom, for a feed in whole tapes.
_WIDEST_TAPED_BAND = 1.25


@dataclasses.dataclass(frozen=True)
class Specification:
    """The arguments of `ctsjax.new`. A `port` of None is the horn's own throat."""

    band: tuple[float, float]
    gain: float
    beams: tuple[float, ...]
    polarization: Polarization
    sidelobes: float | None
    port: str | None
    process: Process
    footprint: tuple[float, float] | None
    height: float | None

    @property
    def longest(self) -> float:
        """The wavelength in air at the bottom of the band."""
        return SPEED_OF_LIGHT / self.band[0]

    @property
    def shortest(self) -> float:
        return SPEED_OF_LIGHT / self.band[1]

    @property
    def middle(self) -> float:
        return 2 * SPEED_OF_LIGHT / sum(self.band)

    @property
    def widest_scan(self) -> float:
        return max(map(abs, self.beams))

    @property
    def is_circular(self) -> bool:
        return self.polarization != "linear"


def _beam_flag() -> str:
    return worded("--beam", "beams")


def _numbers(flag: str, given: Any, count: int | None, example: str) -> tuple[float, ...]:
    try:
        listed = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
        found = tuple(map(real_number, listed))
    except (ValueError, TypeError) as fault:
        raise DesignError(f"{flag}: {fault}") from None
    if not found or count not in (None, len(found)):
        raise DesignError(f"{flag}: give {example}.")
    return found


def _word(flag: str, given: Any, known: Any) -> Any:
    by_lower = {name.lower().replace("-", ""): name for name in known}
    if (word := str(given).lower().replace("-", "")) not in by_lower:
        raise DesignError(f"{flag}: {given!r} is not known. {unknown(str(given), known)}")
    return by_lower[word]


def _usable(waveguide: str) -> np.ndarray:
    return np.array(_USABLE) * SPEED_OF_LIGHT / (2 * Port(waveguide).size[0])


def _in_words(low: float, high: float) -> str:
    return f"{math.ceil(low / 1e7 - 1e-6) / 100:g} to {math.floor(high / 1e7 + 1e-6) / 100:g} GHz"


def _waveguide(band: tuple[float, ...], given: str | None) -> str:
    """The guide that is asked for, or else the one whose own band is best centred on this."""

    def spare(name: str) -> float:
        low, high = _usable(name)
        return min(band[0] / low, high / band[1])

    best = max(WAVEGUIDES, key=spare)
    if spare(best) < 1:
        low, high = _usable(best)
        raise DesignError(
            "--band: it is wider than one waveguide's. The nearest that can be met is"
            f" {_in_words(max(low, band[0]), min(high, band[1]))}, on {best}."
        )
    if given is not None and spare(given) < 1:
        raise DesignError(
            f"--port: {given} serves {_in_words(*_usable(given))}. For this band, use {best}."
        )
    return given or best


def _band(given: Any, process: str) -> tuple[float, float]:
    low, high = _numbers("--band", given, 2, "its lowest frequency and its highest")
    if low > high:
        raise DesignError("--band: it starts above its end. Swap the two.")
    least, most = _FREQUENCIES[process]
    if low < 1e9 * least or high > 1e9 * most:
        others = [x for x, (a, b) in _FREQUENCIES.items() if 1e9 * a <= low and high <= 1e9 * b]
        fix = f"Use the process {others[0]}" if others else "Check its unit"
        raise DesignError(f"--band: the process {process} serves {least:g} to {most:g} GHz. {fix}.")
    if process != "machined" and high > _WIDEST_TAPED_BAND * low:
        middle, half = math.sqrt(low * high), math.sqrt(_WIDEST_TAPED_BAND)
        raise DesignError(
            "--band: it is too wide for a feed in tapes. The nearest that can be met is"
            f" {_in_words(middle / half, middle * half)}; or use the process machined."
        )
    return low, high


def _beams(given: Any, process: str) -> tuple[float, ...]:
    beams = _numbers(_beam_flag(), given, None, "at least one angle")
    widest = _WIDEST_SCAN[process]
    angle = math.degrees(max(beams, key=abs))
    if abs(angle) > widest + 1e-9:
        raise DesignError(
            f"{_beam_flag()}: the process {process} cannot reach {angle:.4g} deg. The nearest"
            f" that can be met is {math.copysign(widest, angle):g} deg."
        )
    if len(set(beams)) < len(beams) or len(beams) > _MOST_BEAMS:
        raise DesignError(
            f"{_beam_flag()}: give each angle once, and at most {_MOST_BEAMS} of them."
        )
    return beams


def checked(
    band: Any,
    gain: Any,
    beams: Any,
    polarization: Any,
    sidelobes: Any,
    port: Any,
    process: Any,
    footprint: Any,
    height: Any,
) -> Specification:
    """The specification that `ctsjax.new` was given. Raises `DesignError`."""
    process = _word("--process", process, _WIDEST_SCAN)
    band = _band(band, process)
    if port is not None and process != "machined":
        raise DesignError(
            "--port: a standard guide is hollow, and this antenna is filled. Remove it."
        )
    if process == "machined":
        port = _waveguide(band, port and _word("--port", port, WAVEGUIDES))
    if sidelobes is not None:
        (sidelobes,) = _numbers("--sidelobes", sidelobes, 1, "one level")
        if not _LOWEST_SIDELOBES <= sidelobes < 0:
            nearest = max(-abs(sidelobes), _LOWEST_SIDELOBES) or -15
            raise DesignError(
                f"--sidelobes: give a level from {_LOWEST_SIDELOBES:g} dB up to 0 dB. The nearest"
                f" that can be met is {nearest:g} dB."
            )
    if footprint is not None:
        footprint = _numbers("--footprint", footprint, 2, "two lengths")
    if height is not None:
        (height,) = _numbers("--height", height, 1, "one length")
    for flag, sizes in {"--footprint": footprint or (), "--height": [height]}.items():
        if any(size is not None and size <= 0 for size in sizes):
            raise DesignError(f"{flag}: give more than zero.")
    return Specification(
        band,
        _numbers("--gain", gain, 1, "one gain, in dBi")[0],
        _beams(beams, process),
        _word("--polarization", polarization, ("linear", "right", "left")),
        sidelobes,
        port,
        process,
        footprint,
        height,
    )
