"""Searches the infinite array's scans for blind angles, and finds what causes each."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from ctsjax.analysis.scoring import summits
from ctsjax.antenna.blindness import admittance_network, leaky_mode, scanned
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.solution import direction_cosines
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import SPEED_OF_LIGHT, wavenumber
from ctsjax.runtime.devices import spread
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.slots.modes import surface_index

_ANGLES = np.radians(np.arange(0, 890) / 10)
# A dip of the main beam counts from this far below both its sides, within five degrees.
_DEPTH_DB = 6.0
_SIDE = 50
# Broadside has one side. The other is taken to lie at this level.
_AT_BROADSIDE_DB = -14.0
# How far in sin θ a mode may lie from the dip that it causes, if matched or if shorted.
_NEAR = {"leaky mode": 0.01, "shorted mode": 0.06}
HARMONICS = 5


def _modes(
    antenna: Antenna, frequency: Any, theta: Any, phi: Any, accuracy: Accuracy
) -> tuple[Any, Any]:
    """The sines of the matched and the shorted mode, and the index of the surface wave.

    That wave is the plate's without slots, along the first harmonic.
    """
    assert antenna.slots is not None
    k0 = wavenumber(frequency)
    u, v = direction_cosines(theta, phi)
    along = jax.numpy.arctan2(v, abs(u) - 2 * math.pi / (k0 * antenna.slots.period))
    surface = surface_index(antenna.layers, k0, along, accuracy) if antenna.layers else np.nan * k0
    mode = functools.partial(leaky_mode, antenna, frequency, theta, phi, accuracy=accuracy)
    return [mode(shorted=False), mode(shorted=True)], surface


def onsets(period: float, frequency: float, phi: float) -> np.ndarray:
    """The angles in the plane φ at which a grating lobe rises or sets."""
    step = SPEED_OF_LIGHT / (frequency * period) * np.arange(1, 14)
    middle = step * abs(math.cos(phi))
    square = 1 - (step * math.sin(phi)) ** 2
    root = np.sqrt(np.where(square >= 0, square, np.nan))
    sines = np.abs([middle - root, middle + root])
    return np.arcsin(sines[sines < 1])


def _in_batches(solve: Callable[..., Any], size: int, *axes: Any) -> Any:
    """Solve at the broadcast frequencies, θ and φ, `size` points at a time."""
    points = np.array(np.broadcast_arrays(*axes), float)
    flat = points.reshape(3, -1)
    count = points[0].size
    batches = [flat.take(range(n, n + size), axis=1, mode="clip") for n in range(0, count, size)]

    def joined(*parts: np.ndarray) -> np.ndarray:
        shape = parts[0].shape[:-1] + points.shape[1:]
        return np.concatenate(parts, -1)[..., :count].reshape(shape)

    return jax.tree.map(joined, *spread(lambda batch: solve(*batch), batches))


class _Dip(NamedTuple):
    """A dip of the main beam: its depth in decibels, its angle, and |S11| there."""

    depth: float
    theta: float
    reflection: float


class Scanner:
    """Compiled functions of one infinite array, at any frequencies and directions."""

    def __init__(self, antenna: Antenna, accuracy: Accuracy, monitor: Monitor) -> None:
        def batched(function: Any, name: str, size: int) -> Callable[..., Any]:
            key = name, jax.tree.structure(antenna), accuracy
            numbers = jax.tree.map(np.float64, antenna)
            example = numbers, *np.ones((3, size))
            function = functools.partial(function, accuracy=accuracy)
            program = Program(function, key, example, monitor, name, size < 100)
            program.prepare()
            return functools.partial(_in_batches, functools.partial(program, numbers), size)

        assert antenna.slots is not None
        self._period = float(antenna.slots.period)
        self.solve = batched(scanned, "the scans", 256)
        network = functools.partial(admittance_network, last=HARMONICS)
        self.network = batched(network, "the harmonics", 8)
        self._modes = batched(_modes, "the modes", 4)

    def _dips(self, frequency: float, phi: float) -> list[_Dip]:
        """The dips in one plane, by angle. A narrow one may show only as a kink at first."""
        level = 10 * np.log10(self.solve(frequency, _ANGLES, phi)[1] + 1e-12)
        bend = np.abs(np.diff(level, 2, prepend=level[1], append=2 * level[-1] - level[-2]))
        kinks = np.flatnonzero(summits(-level) | (summits(bend) & (bend > 1e-3)))
        kinks = kinks[kinks < _ANGLES.size - 3]
        kinks = kinks[np.argsort(-bend[kinks])[:24]]
        if not kinks.size:
            return []
        theta = _ANGLES[kinks]
        reach = 1.5 * _ANGLES[1]
        for _ in range(4):
            closer = np.abs(theta[:, None] + reach * np.linspace(-1, 1, 33))
            s11, power = self.solve(frequency, closer, phi)
            lowest = np.arange(kinks.size), power.argmin(axis=1)
            theta = closer[lowest]
            reach = reach / 16
        dips = []
        for n, kink in enumerate(kinks):
            before = level[max(kink - _SIDE, 0) : kink + 1].max() if kink > 2 else _AT_BROADSIDE_DB
            after = level[kink : kink + _SIDE].max()
            depth = min(before, after) - 10 * math.log10(power[lowest][n] + 1e-12)
            if depth >= _DEPTH_DB:
                dips.append(_Dip(float(depth), float(theta[n]), float(abs(s11[lowest][n]))))
        kept: list[_Dip] = []
        for dip in sorted(dips, reverse=True):
            if all(abs(dip.theta - deeper.theta) > 5 * _ANGLES[1] for deeper in kept):
                kept.append(dip)
        return sorted(kept, key=lambda dip: dip.theta)

    def blind(self, frequency: float, phi: float) -> list[dict[str, Any]]:
        """A row of blind.csv for each blind angle in that plane."""
        rows = []
        for dip in self._dips(frequency, phi):
            theta = dip.theta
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
                    "s11_magnitude": dip.reflection,
                    "depth_db": dip.depth,
                    "cause": cause,
                    "cause_theta_deg": math.degrees(angle),
                    "mode_sine_re": float(sine.real),
                    "mode_sine_im": float(sine.imag),
                    "surface_wave_index": float(surface),
                }
            )
        return rows
