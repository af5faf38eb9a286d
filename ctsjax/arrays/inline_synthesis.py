"""The closed-form design of an inline array (Oldoni et al. 2024, sections II and III).

From the far end, each section is matched by itself, passes on its share of the power, and radiates
in phase with the rest. Along a gain's contour, the least extreme impedances are chosen. The
design holds at one frequency, for a reciprocal core and no coupling through the air.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ctsjax.arrays.inline import ADJUST, AFTER, BEFORE, INPUT, MAPPING, Lines, line

_STEPS = 400
_DELAYS = np.radians(np.arange(0, 180, 7.5))


class Core(NamedTuple):
    """The two-port at the design frequency. `first` and `second` are its ports' radiated fields."""

    s11: Any
    s21: Any
    s22: Any
    first: Any = 1.0
    second: Any = -1.0

    @property
    def determinant(self) -> Any:
        return self.s11 * self.s22 - self.s21**2

    @property
    def critical_gain(self) -> float:
        """The share that a section passes on with a matched input line (equation 10)."""
        return float((abs(self.determinant) ** 2 - abs(self.s11) ** 2) / abs(self.s21) ** 2)

    @property
    def gain_limit(self) -> float:
        """The largest share that any matching passes on (equation 21)."""
        z = abs(self.determinant) ** 2 - abs(self.s11) ** 2 - abs(self.s22) ** 2 + 1
        root = math.sqrt(max(z * z - 4 * abs(self.s21) ** 4, 0))
        return float((z - root) / (2 * abs(self.s21) ** 2))

    def delayed(self, before: Any, after: Any) -> "Core":
        """Return the core with matched lines of these phases on its ports."""
        a, b = np.exp(-1j * before), np.exp(-1j * after)
        return Core(
            self.s11 * a * a, self.s21 * a * b, self.s22 * b * b, self.first * a, self.second * b
        )

    def behind(self, z: Any, phase: Any) -> "Core":
        """Return the core behind an input line (equations 14 and 16)."""
        reflected, passed = line(z, 1j * np.asarray(phase))
        inward = 1 / (1 - reflected * self.s11)
        back = reflected * self.s21 * inward
        return Core(
            reflected + passed**2 * self.s11 * inward,
            passed * self.s21 * inward,
            self.s22 + self.s21 * back,
            self.first * passed * inward,
            self.second + self.first * back,
        )

    @property
    def matching_load(self) -> Any:
        """Γ_M, the load that matches its input (equation 3)."""
        return self.s11 / (self.determinant + 1e-30)

    @property
    def gain(self) -> Any:
        """The share of the power that it then passes on (equation 8)."""
        return (np.abs(self.determinant) ** 2 - np.abs(self.s11) ** 2) / np.abs(self.s21) ** 2

    def field(self, load: Any) -> Any:
        """Return the field that it radiates when closed by that reflection."""
        return self.first + self.second * load * self.s21 / (1 - load * self.s22)


def mapping_line(load: Any) -> tuple[Any, Any]:
    """Return the impedance and the phase of the line that turns a match into `load` (equation 13).

    They are NaN unless |Re Γ| > |Γ|², where no such line exists (section III-B).
    """
    size = np.abs(load) ** 2
    margin = np.where(np.abs(load.real) > size, np.abs(load.real) - size, np.nan)
    z = ((np.abs(load.real) + size) / margin) ** (np.sign(load.real) / 2)
    phase = np.arctan2(np.sqrt(margin * (np.abs(load.real) + size)), load.imag * np.sign(load.real))
    return np.where(size < 1e-18, 1.0, z), np.where(size < 1e-18, 0.0, phase)


def contour(core: Core, z: np.ndarray, gain: float) -> np.ndarray:
    """Return both phases of an input line that give that gain or, at each z, come nearest to it.

    The gain is a sinusoid in twice the phase, so three samples determine it.
    """
    a, b, c = (core.behind(z, phase + 0 * z).gain for phase in (0, math.pi / 4, math.pi / 2))
    mean = (a + c) / 2
    swing = (a - c) / 2 + 1j * (b - mean)
    turn = np.arccos(((gain - mean) / (np.abs(swing) + 1e-300)).clip(-1, 1))
    return (np.angle(swing) + np.stack([turn, -turn])) / 2 % math.pi


def forwarded(powers: np.ndarray) -> np.ndarray:
    """Return the share of its power that each section must pass on (equation 7)."""
    return 1 - powers / np.cumsum(powers[::-1])[::-1]


class Choice(NamedTuple):
    """One section: its impedances and phases as a row of `Lines`, and the gain that it has."""

    z: np.ndarray
    phase: np.ndarray
    gain: float


def choose(
    core: Core, gain: float, limits: tuple[float, float], end: int | None, delays: bool
) -> Choice | None:
    """Return the section nearest to that gain, or None if no mapping line will do.

    `end` is the reflection that closes the last section, and None for any other.
    """
    low, high = limits
    z = np.geomspace(low, high, _STEPS + 1)
    if low <= 1 <= high:
        z = np.append(z, 1.0)
    best = None
    lowest = math.inf
    for before in _DELAYS if delays else [0.0]:
        delayed = core.delayed(before, 0.0)
        phase = contour(delayed, z, gain)
        if end is None:
            # Where the contour cannot be mapped, a point off it may be.
            phase = np.vstack([phase, np.radians(np.arange(0.0, 180, 2))[:, None] + 0 * z])
        section = delayed.behind(z, phase)
        load = section.matching_load
        after = 0 * phase
        if end is not None:
            z_mapping = np.ones(phase.shape)
            phase_mapping = -np.angle(load * end) / 2 % math.pi
        else:
            z_mapping, phase_mapping = mapping_line(load)
            if delays:
                # A delay turns the load onto the real axis, where a quarter wave maps it.
                kept = (z_mapping >= low) & (z_mapping <= high)
                after = np.where(kept, 0, -np.angle(load) / 2 % (math.pi / 2))
                z_mapping, phase_mapping = mapping_line(load * np.exp(2j * after))
        usable = ((z_mapping >= low) & (z_mapping <= high)) | (end is not None)
        cost = 1e4 * (np.abs(section.gain - gain) - 1e-9).clip(0)
        cost += np.maximum(np.abs(np.log(z)), np.abs(np.log(z_mapping)))
        cost += 0.01 * (phase + phase_mapping) + 0.2 * ((before > 0) | (after > 0))
        at = np.unravel_index(np.where(usable, cost, np.inf).argmin(), cost.shape)
        if usable[at] and (best is None or cost[at] < lowest):
            lowest = cost[at]
            impedances = np.array([z[at[1]], 1, 1, z_mapping[at], 1])
            phases = np.array([phase[at], before, after[at], phase_mapping[at], 0.0])
            best = Choice(impedances, phases, float(section.gain[at]))
    return best


def adjusted(core: Core, choices: list[Choice], end: int, phases: np.ndarray) -> Lines:
    """Add the adjustment lines that give the elements' fields those `phases` (equation 18)."""
    z = np.array([choice.z for choice in choices])
    phase = np.array([choice.phase for choice in choices])
    sections = core.delayed(phase[:, BEFORE], phase[:, AFTER]).behind(z[:, INPUT], phase[:, INPUT])
    load, passed = line(z[:, MAPPING], 1j * phase[:, MAPPING])
    load[-1] = end * passed[-1] ** 2
    own = np.angle(sections.field(load)) - phases
    onward = np.angle(sections.s21 * passed / (1 - sections.s22 * load))
    phase[:-1, ADJUST] = (onward[:-1] + np.diff(own)) % (2 * math.pi)
    return Lines(z, phase)
