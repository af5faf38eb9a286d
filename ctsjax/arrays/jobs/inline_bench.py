"""Judges the lines of an inline array, and widens its band."""

import math
from typing import Any

import jax
import numpy as np

from ctsjax.arrays import inline as model
from ctsjax.arrays.inline import Circuit, Lines
from ctsjax.arrays.media import Waveguide
from ctsjax.arrays.refine.inline import Goals, optimised
from ctsjax.formats.touchstone import Network
from ctsjax.numerics.constants import SPEED_OF_LIGHT

_respond = jax.jit(model.respond)
IN_PHASE_DEG = 1.0
_WIDENINGS = (1.25, 1.6, 2.1, 2.8)
_DENSE, _SEEN = 801, 41


class Bench:
    """Judges lines on one core, at its design frequency and across its file."""

    def __init__(
        self,
        network: Network,
        circuit: Circuit,
        wanted: np.ndarray,
        level_db: float,
        spacing: float,
    ) -> None:
        self.network, self.circuit, self.wanted, self.level_db = network, circuit, wanted, level_db
        self.spacing, self.centre = spacing, circuit.frequency
        low, high = np.clip(network.data.f[[0, -1]], 0.75 * self.centre, 1.25 * self.centre)
        if isinstance(circuit.medium, Waveguide):
            low = max(
                low, 1.01 * SPEED_OF_LIGHT / (2 * circuit.medium.width * circuit.medium.eps_r**0.5)
            )
        self.frequency = np.unique(
            np.append(np.linspace(min(low, self.centre), high, _DENSE), self.centre)
        )
        self.middle, self._core = (
            int(np.searchsorted(self.frequency, self.centre)),
            network.at(self.frequency),
        )

    def respond(self, lines: Lines) -> tuple[np.ndarray, np.ndarray]:
        return jax.device_get(_respond(self.circuit, lines, self.frequency, self._core))

    def matched(self, lines: Lines) -> tuple[float, float]:
        """The edges of the unbroken band about the centre with S11 below the level."""
        over = 20 * np.log10(np.abs(self.respond(lines)[0]) + 1e-15) - self.level_db
        edges = []
        for side in (slice(self.middle, None, -1), slice(self.middle, None)):
            hertz, excess = self.frequency[side], over[side]
            out = int(np.argmax(excess > 0)) if excess.max() > 0 else None
            edges.append(
                hertz[-1]
                if out is None
                else np.interp(
                    0, excess[max(out - 1, 0) : out + 1], hertz[max(out - 1, 0) : out + 1]
                )
            )
        return float(edges[0]), float(edges[1])

    def figures(self, lines: Lines, band: tuple[float, float] | None = None) -> dict[str, Any]:
        match, fields = self.respond(lines)
        level, phase, slope = model.field_errors(fields, self.wanted)
        s11, spread, (low, high) = (
            20 * np.log10(np.abs(match) + 1e-15),
            np.ptp(level, axis=0),
            self.matched(lines),
        )
        found = {
            "s11_db": s11[self.middle],
            "phase_error_deg": math.degrees(np.ptp(phase[:, self.middle])),
            "field_spread_db": spread[self.middle],
            "bandwidth_hz": high - low,
            "bandwidth_percent": 100 * (high - low) / self.centre,
        }
        if band is not None:
            inside = (self.frequency >= band[0]) & (self.frequency <= band[1])
            inside[self.middle] = True
            rest = phase - (np.arange(len(phase)) - (len(phase) - 1) / 2)[:, None] * slope
            squint = np.degrees(
                np.arcsin((np.abs(slope) / (2 * math.pi * self.spacing)).clip(0, 1))
            )
            worst = {
                "s11_db": s11,
                "spread_db": spread,
                "squint_deg": squint,
                "phase_deg": np.degrees(np.abs(rest).max(axis=0)),
            }
            found |= {f"band_{name}": values[inside].max() for name, values in worst.items()}
        return {name: float(value) for name, value in found.items()}

    def goals(
        self, matched: tuple[float, float], even: tuple[float, float], bounds: dict[str, float]
    ) -> Goals:
        """A match over one band; and over another, the fields within `bounds`."""
        hertz = np.concatenate(
            [[self.centre], np.linspace(*even, _SEEN // 3), np.linspace(*matched, _SEEN)]
        )
        hertz = hertz.clip(*self.frequency[[0, -1]])
        sizes = 1, _SEEN // 3, _SEEN
        slope = 2 * math.pi * self.spacing * math.sin(math.radians(bounds["band_squint_deg"]))
        rows = (
            [1e3, 1e3, self.level_db],
            [bounds["field_spread_db"], bounds["band_spread_db"], 1e3],
            [math.radians(IN_PHASE_DEG * 2) / len(self.wanted), slope + 1e-6, 1e3],
            np.radians([2 * IN_PHASE_DEG, max(bounds["band_phase_deg"], 5), 1e5]),
        )
        return Goals(
            hertz, self.network.at(hertz), self.wanted, *(np.repeat(x, sizes) for x in rows)
        )


def misses(figures: dict[str, float], bounds: dict[str, float]) -> list[str]:
    """Each bound that the figures break, in words."""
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


def widened(
    bench: Bench,
    start: Lines,
    band: tuple[float, float],
    bounds: dict[str, float],
    limits: tuple[float, float],
) -> Lines:
    """The widest match whose fields, over the start's own `band`, are as even as the start's."""
    best, width, half = start, band[1] - band[0], (band[1] - band[0]) / 2
    for factor in _WIDENINGS:
        goals = bench.goals(
            (bench.centre - factor * half, bench.centre + factor * half), band, bounds
        )
        for seed in range(2):
            lines = optimised(bench.circuit, start if seed == 1 else best, goals, limits, seed)
            figures = bench.figures(lines, band)
            if figures["bandwidth_hz"] > width and not misses(figures, bounds):
                best, width = lines, figures["bandwidth_hz"]
            if width >= 1.98 * factor * half:
                break
        else:
            break
    return best
