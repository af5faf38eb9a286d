"""Finds ideal sheets that no meander, strip or patch can stand for.

None of those shapes is continuous along its cell's y. So along that axis a printed sheet is a
capacitance, and no capacitance exceeds that of patches which nearly touch. A sheet that passes
these checks may still be hard to print.
"""

import math
from collections.abc import Iterator

import numpy as np

from ctsjax.layers.parts import Layers, Sheet
from ctsjax.layers.printed import neighbours
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT

# The largest patches have a period of half a wavelength in air, and gaps of this share of that.
_FINEST_GAP = 0.02
# A sheet's reflection may differ by this much from a printed one's. The other sheets of a polarizer
# can make up for less.
_MOST_DIFFERENCE = 0.25
_TRIED = 200


def _reflection(susceptance: np.ndarray) -> np.ndarray:
    return -1j * susceptance / (2 + 1j * susceptance)


def _from_capacitive(inductance: float | None, capacitance: float, omega: np.ndarray) -> float:
    """How far one axis's reflection lies, across the band, from that of the nearest capacitance."""
    own = omega * capacitance - (0.0 if inductance is None else 1 / (omega * inductance))
    at_middle = np.tan(np.linspace(0, math.pi / 2, _TRIED, endpoint=False))[:, None]
    tried = _reflection(2 * at_middle * omega / omega.mean())
    return float(np.abs(tried - _reflection(FREE_SPACE_IMPEDANCE * own)).max(axis=1).min())


def out_of_reach(layers: Layers, frequency: np.ndarray) -> Iterator[str]:
    """A warning for each ideal sheet that cannot be printed with the listed shapes."""
    omega = 2 * math.pi * np.linspace(frequency.min(), frequency.max(), 9)
    period = SPEED_OF_LIGHT / frequency.max() / 2
    per_permittivity = -2 * period / math.pi * math.log(math.sin(math.pi * _FINEST_GAP / 2))
    for n, sheet in enumerate(layers):
        if not isinstance(sheet, Sheet):
            continue
        eps_r = sum(float(slab.eps_r) for slab in neighbours(layers, n)) / 2
        most = eps_r * per_permittivity / (FREE_SPACE_IMPEDANCE * SPEED_OF_LIGHT)
        axes = {
            "x": (sheet.inductance_x, sheet.capacitance_x),
            "y": (sheet.inductance_y, sheet.capacitance_y),
        }
        for name, (_, capacitance) in axes.items():
            if capacitance > most:
                yield (
                    f"layer[{n}].{name}.capacitance: no listed pattern can reach it. The largest"
                    f" patches give about {most * 1e15:.3g} fF here. Keep it below that."
                )
        if min(_from_capacitive(*axis, omega) for axis in axes.values()) > _MOST_DIFFERENCE:  # type: ignore[arg-type]
            yield (
                f"layer[{n}]: no listed pattern can reach these values, as it needs an inductance"
                " along both axes. Meanders and strips have one along a single axis. Remove one of"
                " the two, or design printed sheets."
            )
