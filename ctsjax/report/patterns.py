"""Figures of a sampled far field, and of an array's weights."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ctsjax.farfield.pattern import ISOTROPIC, Pattern
from ctsjax.report.axes import colour_map, curves

Fields = Callable[[Any, Any], np.ndarray]
_RANGE_DB = 50


def _gain(field: np.ndarray, power: float) -> np.ndarray:
    return 10 * np.log10((np.abs(field) ** 2).sum(axis=-1) / (ISOTROPIC * power) + 1e-12)


def cuts(
    fields: Mapping[str, Fields], powers: list[float], theta: float, phi: float, label: str
) -> Iterator[tuple[str, Figure]]:
    """Two great circles through a direction, for each named function of θ and φ."""
    turn = np.linspace(-180, 180, 1441)
    across = (np.radians(turn), phi + math.pi / 2), "θ", f"φ = {math.degrees(phi) + 90:.4g}°"
    around = (theta, np.radians(turn)), "φ", f"θ = {math.degrees(theta):.4g}°"
    along = (np.radians(turn), phi), "θ", f"φ = {math.degrees(phi):.4g}°"
    for angles, axis, caption in (along, around if math.sin(theta) > 0.05 else across):
        lines = {
            name: _gain(each(*angles), x)
            for (name, each), x in zip(fields.items(), powers, strict=True)
        }
        if (known := np.isfinite(list(lines.values())).all(axis=0)).sum() > 2:
            top = max(line[known].max() for line in lines.values())
            yield f"The cut {caption}", curves(turn, lines, f"{axis} (deg)", label, top - _RANGE_DB)


def sky(pattern: Pattern, power: float, label: str) -> Iterator[tuple[str, Figure]]:
    """Every sample at its first frequency, if they are more than a few cuts."""
    if min(pattern.theta.size, pattern.phi.size) > 7:
        level = _gain(pattern.field[0], power)
        top = np.nanmax(level)
        phi, theta = np.degrees(pattern.phi), np.degrees(pattern.theta)
        labels = "φ (deg)", "θ (deg)", label
        yield "Every direction", colour_map(phi, theta, level, labels, vmin=top - 40, vmax=top)[0]


def overview(pattern: Pattern) -> Iterator[tuple[str, Figure]]:
    """Plot a pattern at its middle frequency: the cuts through its peak, and every direction."""
    pattern = pattern.pick(len(pattern.field) // 2)
    intensity = np.nan_to_num(pattern.intensity[0])
    row, column = np.unravel_index(intensity.argmax(), intensity.shape)
    power = max(intensity.max(), 1e-300) / ISOTROPIC
    label = "Over the peak (dB)"
    name = f"{pattern.frequency[0] / 1e9:.5g} GHz" if pattern.frequency[0] > 0 else "total"
    fields = {name: lambda *angles: pattern.at(*angles)[0]}
    yield from cuts(fields, [power], pattern.theta[row], pattern.phi[column], label)
    yield from sky(pattern, power, label)


def weights(lines: Mapping[str, np.ndarray]) -> Iterator[tuple[str, Figure]]:
    """The amplitudes and phases of each named set."""
    ports = np.arange(len(next(iter(lines.values())))) + 1
    amplitudes = {name: np.abs(x) / np.abs(x).max() for name, x in lines.items()}
    yield "Amplitude", curves(ports, amplitudes, "Port", "Amplitude", marker="o")
    phases = {name: np.angle(x, deg=True) for name, x in lines.items()}
    yield "Phase", curves(ports, phases, "Port", "Phase (deg)", marker="o")
