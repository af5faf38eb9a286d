"""Measures the lines of an inline array against their goals, and optimises them over a band."""

import dataclasses
import math
from typing import Any

import jax
import numpy as np

from ctsjax.arrays import inline as model
from ctsjax.arrays.inline import Circuit, Lines
from ctsjax.arrays.media import Waveguide
from ctsjax.arrays.refine.inline import Goals, optimised
from ctsjax.formats.network import Network
from ctsjax.numerics.constants import SPEED_OF_LIGHT

_respond = jax.jit(model.respond)
IN_PHASE_DEG = 1.0
# The sweep covers this share of the design frequency on each side, as far as the file goes.
REACH = 0.25
_WIDENINGS = (1.25, 1.6, 2.1, 2.8)
# The figures are taken at the first number of frequencies, and the optimiser sees the second.
_DENSE, _SEEN = 801, 41
# This bound stands where a goal does not apply.
_UNBOUNDED = 1e3
Band = tuple[float, float]


@dataclasses.dataclass
class Bench:
    """Measures lines on one core, at its design frequency and across its file.

    Attributes:
        wanted: Each element's field.
        level_db: The S11 that bounds a band.
        spacing: That of the elements, in wavelengths.
        limits: The range of the lines' impedances.
    """

    network: Network
    circuit: Circuit
    wanted: np.ndarray
    level_db: float
    spacing: float
    limits: tuple[float, float]

    def __post_init__(self) -> None:
        self.centre = self.circuit.frequency
        medium = self.circuit.medium
        low, high = np.clip(
            self.network.data.f[[0, -1]], (1 - REACH) * self.centre, (1 + REACH) * self.centre
        )
        if isinstance(medium, Waveguide):
            low = max(low, 1.01 * SPEED_OF_LIGHT / (2 * medium.width * medium.eps_r**0.5))
        sweep = np.linspace(min(low, self.centre), high, _DENSE)
        self.frequency = np.unique(np.append(sweep, self.centre))
        self.middle = int(np.searchsorted(self.frequency, self.centre))
        self._core = self.network.at(self.frequency)

    def respond(self, lines: Lines) -> tuple[np.ndarray, np.ndarray]:
        """Return S11 and the elements' fields across the sweep."""
        return jax.device_get(_respond(self.circuit, lines, self.frequency, self._core))

    def matched(self, lines: Lines) -> Band:
        """Return the edges of the unbroken band about the centre with S11 below the level."""
        over = 20 * np.log10(np.abs(self.respond(lines)[0]) + 1e-15) - self.level_db

        def edge(side: slice) -> float:
            if not over[side].max() > 0:
                return float(self.frequency[side][-1])
            first_over = int(np.argmax(over[side] > 0))
            crossing = slice(max(first_over - 1, 0), first_over + 1)
            return float(np.interp(0, over[side][crossing], self.frequency[side][crossing]))

        return edge(slice(self.middle, None, -1)), edge(slice(self.middle, None))

    def figures(self, lines: Lines, band: Band | None = None) -> dict[str, Any]:
        """Return the figures at the centre and, with a `band`, the worst ones within it."""
        match, fields = self.respond(lines)
        errors = model.field_errors(fields, self.wanted)
        s11 = 20 * np.log10(np.abs(match) + 1e-15)
        spread = np.ptp(errors.level_db, axis=0)
        low, high = self.matched(lines)
        found = {
            "s11_db": s11[self.middle],
            "phase_error_deg": math.degrees(np.ptp(errors.phase[:, self.middle])),
            "field_spread_db": spread[self.middle],
            "bandwidth_hz": high - low,
            "bandwidth_percent": 100 * (high - low) / self.centre,
        }
        if band is not None:
            inside = (self.frequency >= band[0]) & (self.frequency <= band[1])
            inside[self.middle] = True
            sine = (np.abs(errors.slope) / (2 * math.pi * self.spacing)).clip(0, 1)
            found["band_s11_db"] = s11[inside].max()
            found["band_spread_db"] = spread[inside].max()
            found["band_squint_deg"] = np.degrees(np.arcsin(sine))[inside].max()
            found["band_phase_deg"] = np.degrees(np.abs(errors.residual[:, inside]).max())
        return {name: float(value) for name, value in found.items()}

    def goals(self, matched: Band, even: Band, bounds: dict[str, float]) -> Goals:
        """Ask for a match over one band and, over another, for fields within `bounds`."""
        # Each bound has a value for each of these groups of frequencies.
        groups: list = [[self.centre], np.linspace(*even, _SEEN // 3), np.linspace(*matched, _SEEN)]
        hertz = np.concatenate(groups).clip(*self.frequency[[0, -1]])
        band_slope = 2 * math.pi * self.spacing * math.sin(math.radians(bounds["band_squint_deg"]))
        s11 = [_UNBOUNDED, _UNBOUNDED, self.level_db]
        spread = [bounds["field_spread_db"], bounds["band_spread_db"], _UNBOUNDED]
        slope = [math.radians(IN_PHASE_DEG * 2) / len(self.wanted), band_slope + 1e-6, _UNBOUNDED]
        phase = np.radians([2 * IN_PHASE_DEG, max(bounds["band_phase_deg"], 5), 1e5])
        rows = np.repeat([s11, spread, slope, phase], list(map(len, groups)), axis=1)
        return Goals(hertz, self.network.at(hertz), self.wanted, *rows)


def misses(figures: dict[str, float], bounds: dict[str, float]) -> list[str]:
    """Say in words each bound that the figures break."""
    words = {
        "field_spread_db": "The fields' spread at the centre",
        "band_spread_db": "The fields' spread",
        "band_squint_deg": "The squint",
        "band_s11_db": "S11",
    }
    return [
        f"{word} is {figures[key]:.3g}, not below {bounds[key]:.3g}"
        f" {'dB' if key.endswith('db') else 'degrees'}."
        for key, word in words.items()
        if figures[key] > bounds.get(key, math.inf) + 0.005
    ]


def best_in_band(bench: Bench, start: Lines, band: Band, bounds: dict[str, float]) -> Lines:
    """Optimise from four starts. Keep the lines that break fewest bounds, and then match best."""

    def rank(lines: Lines) -> tuple[int, float]:
        figures = bench.figures(lines, band)
        return len(misses(figures, bounds)), figures["band_s11_db"]

    goals = bench.goals(band, band, bounds)
    tries = [optimised(bench.circuit, start, goals, bench.limits, seed) for seed in range(4)]
    return min(tries, key=rank)


def widened(bench: Bench, start: Lines, band: Band, bounds: dict[str, float]) -> Lines:
    """Find the widest match whose fields, over the start's own `band`, are within `bounds`."""
    best = start
    width = band[1] - band[0]
    half = width / 2
    for factor in _WIDENINGS:
        wider = bench.centre - factor * half, bench.centre + factor * half
        goals = bench.goals(wider, band, bounds)
        for seed, origin in enumerate([best, start]):
            lines = optimised(bench.circuit, origin, goals, bench.limits, seed)
            figures = bench.figures(lines, band)
            if figures["bandwidth_hz"] > width and not misses(figures, bounds):
                best = lines
                width = figures["bandwidth_hz"]
            if width >= 1.98 * factor * half:
                break
        else:
            break
    return best
