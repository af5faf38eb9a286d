"""Searches the infinite array's scans for blind angles, and finds what causes each."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ctsjax.analysis.scoring import summits
from ctsjax.antenna.blindness import admittance_network, leaky_mode, scanned
from ctsjax.antenna.model import direction_cosines
from ctsjax.antenna.parts import Antenna
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import SPEED_OF_LIGHT, wavenumber
from ctsjax.runtime.devices import spread
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.slots.modes import surface_index

_ANGLES = np.radians(np.arange(0, 890) / 10)
# A dip of the main beam counts from this far below both its sides, within five degrees.
_DEPTH_DB, _SIDE = 6.0, 50
# Broadside has one side. The other is taken to lie at this level.
_AT_BROADSIDE_DB = -14.0
# How far in sin θ a mode may lie from the dip that it causes, if matched or if shorted.
_NEAR = {"leaky mode": 0.01, "shorted mode": 0.06}
HARMONICS = 5


def _modes(
    antenna: Antenna, frequency: Any, theta: Any, phi: Any, accuracy: Accuracy
) -> tuple[Any, Any]:
    """Both modes; and the surface wave of the plate without slots, along the first harmonic."""
    assert antenna.slots is not None
    k0, (u, v) = wavenumber(frequency), direction_cosines(theta, phi)
    along = jax.numpy.arctan2(v, abs(u) - 2 * math.pi / (k0 * antenna.slots.period))
    surface = surface_index(antenna.layers, k0, along, accuracy) if antenna.layers else np.nan * k0
    sines = [
        leaky_mode(antenna, frequency, theta, phi, shorted=x, accuracy=accuracy)
        for x in (False, True)
    ]
    return sines, surface


def onsets(period: float, frequency: float, phi: float) -> np.ndarray:
    """The angles in the plane φ at which a grating lobe rises or sets."""
    step = SPEED_OF_LIGHT / (frequency * period) * np.arange(1, 14)
    middle, square = step * abs(math.cos(phi)), 1 - (step * math.sin(phi)) ** 2
    root = np.sqrt(np.where(square >= 0, square, np.nan))
    sines = np.abs([middle - root, middle + root])
    return np.arcsin(sines[sines < 1])


class Scanner:
    """Compiled functions of one infinite array, at any frequencies and directions."""

    def __init__(self, antenna: Antenna, accuracy: Accuracy, monitor: Monitor) -> None:
        def batched(function: Any, name: str, size: int) -> Callable[..., Any]:
            key = name, jax.tree.structure(antenna), accuracy
            example = jax.tree.map(np.float64, antenna), *np.ones((3, size))
            program = Program(
                functools.partial(function, accuracy=accuracy),
                key,
                example,
                monitor,
                name,
                size < 100,
            )
            program.prepare()

            def solve(*axes: Any) -> Any:
                points = np.array(np.broadcast_arrays(*axes), float)
                flat, count = points.reshape(3, -1), points[0].size
                batches = [
                    flat.take(range(n, n + size), axis=1, mode="clip")
                    for n in range(0, count, size)
                ]
                return jax.tree.map(
                    lambda *x: np.concatenate(x, -1)[..., :count].reshape(
                        x[0].shape[:-1] + points.shape[1:]
                    ),
                    *spread(lambda batch: program(example[0], *batch), batches),
                )

            return solve

        assert antenna.slots is not None
        self._period, self.solve = float(antenna.slots.period), batched(scanned, "the scans", 256)
        self.network = batched(
            functools.partial(admittance_network, last=HARMONICS), "the harmonics", 8
        )
        self._modes = batched(_modes, "the modes", 4)

    def _dips(self, frequency: float, phi: float) -> list[tuple[float, float, float]]:
        """The angle, |S11| and depth of each. A narrow one may show only as a kink at first."""
        level = 10 * np.log10(self.solve(frequency, _ANGLES, phi)[1] + 1e-12)
        bend = np.abs(np.diff(level, 2, prepend=level[1], append=2 * level[-1] - level[-2]))
        kinks = np.flatnonzero(summits(-level) | (summits(bend) & (bend > 1e-3)))
        kinks = kinks[kinks < _ANGLES.size - 3]
        if not (kinks := kinks[np.argsort(-bend[kinks])[:24]]).size:
            return []
        theta, reach, rows = _ANGLES[kinks], 1.5 * _ANGLES[1], np.arange(kinks.size)
        for _ in range(4):
            closer = np.abs(theta[:, None] + reach * np.linspace(-1, 1, 33))
            s11, power = self.solve(frequency, closer, phi)
            lowest, reach = (rows, power.argmin(axis=1)), reach / 16
            theta = closer[lowest]
        dips = []
        for kink, angle, reflection, least in zip(
            kinks, theta, s11[lowest], power[lowest], strict=True
        ):
            sides = (
                level[max(kink - _SIDE, 0) : kink + 1].max() if kink > 2 else _AT_BROADSIDE_DB,
                level[kink : kink + _SIDE].max(),
            )
            if (depth := min(sides) - 10 * math.log10(least + 1e-12)) >= _DEPTH_DB:
                dips.append((float(depth), float(angle), float(abs(reflection))))
        kept: list[tuple[float, float, float]] = []
        for depth, angle, reflection in sorted(dips, reverse=True):
            if all(abs(angle - other[0]) > 5 * _ANGLES[1] for other in kept):
                kept.append((angle, reflection, depth))
        return sorted(kept)

    def blind(self, frequency: float, phi: float) -> list[dict[str, Any]]:
        """A row of blind.csv for each blind angle in that plane."""
        rows = []
        for theta, reflection, depth in self._dips(frequency, phi):
            sines, surface = self._modes(frequency, theta, phi)
            lobes = onsets(self._period, frequency, phi)
            onset = min(lobes, key=lambda angle: abs(angle - theta), default=np.inf)
            causes = [
                (abs(x.real - math.sin(theta)), name, math.asin(min(abs(x.real), 1)), x)
                for (name, near), x in zip(_NEAR.items(), sines, strict=True)
                if abs(x.real - math.sin(theta)) < near + 3 * abs(x.imag) < 0.2
            ]
            if abs(onset - theta) < math.radians(0.01 if causes else 0.5):
                causes = [(0.0, "grating-lobe onset", onset, np.nan * 1j)]
            _, cause, angle, sine = min(causes, default=(0.0, "no mode found", np.nan, np.nan * 1j))
            rows.append(
                {
                    "frequency_hz": frequency,
                    "phi_deg": math.degrees(phi),
                    "theta_deg": math.degrees(theta),
                    "s11_magnitude": reflection,
                    "depth_db": depth,
                    "cause": cause,
                    "cause_theta_deg": math.degrees(angle),
                    "mode_sine_re": float(sine.real),
                    "mode_sine_im": float(sine.imag),
                    "surface_wave_index": float(surface),
                }
            )
        return rows
