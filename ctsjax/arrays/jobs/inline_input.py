"""Checks what an inline array is designed from, and finds its closed form."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ctsjax.arrays import inline_synthesis as synthesis
from ctsjax.arrays.gaussian import taper
from ctsjax.arrays.inline import Lines, example_core
from ctsjax.arrays.jobs.inline_bench import REACH
from ctsjax.arrays.media import NARROWEST, WIDEST, Medium, Microstrip, Waveguide
from ctsjax.errors import DesignError
from ctsjax.formats.network import Network
from ctsjax.formats.networks import read_network
from ctsjax.numerics.constants import SPEED_OF_LIGHT

MOST_ELEMENTS = 200
EXAMPLES = ("paper", "patch")
# A solver's or an analyser's noise may put this much between S12 and S21, or above a gain of one.
_SKEW, _GAIN = 0.01, 1e-4
# References may differ by this share between the ports, and by this across the band, unremarked.
_ALIKE, _DISPERSIVE = 0.005, 0.03


def _against_its_lines(network: Network, frequency: float, medium: Medium) -> Network:
    """The core against the impedance that its lines are normalised to, which is port 1's.

    A waveguide's changes with the frequency, as its lines' does. Any other is held at the centre's.
    """
    z0 = network.data.z0
    first, second = network.resistances(frequency)
    is_guide = isinstance(medium, Waveguide)
    found = network.referred_to(z0.real[:, :1] if is_guide else first)
    if abs(second / first - 1) > _ALIKE:
        return found.warned(
            f"{network.where}: its ports have {first:.4g} and {second:.4g} Ω. It is renormalised to"
            " the first, and every line is normalised to that."
        )
    if not is_guide and np.ptp(z0.real) > _DISPERSIVE * first:
        return found.warned(
            f"{network.where}: its reference changes with the frequency, as a waveguide's does. It"
            f" is renormalised to {first:.4g} Ω. If the lines are that guide, add --waveguide."
        )
    return found


def read_core(
    source: Any, frequency: float, medium: Medium, columns: Mapping[str, str] | None = None
) -> tuple[Network, np.ndarray]:
    """Read and check the core. Return it, and its S-matrix at that frequency."""
    if isinstance(source, str) and source in EXAMPLES:
        import skrf  # noqa: PLC0415

        swept = np.linspace(17e9, 25e9, 161)
        network = Network(skrf.Network(f=swept, f_unit="Hz", s=example_core(source, swept)), source)
    else:
        network = read_network(source, columns)
    network.require_phase()
    data = network.data
    where = network.where
    if data.nports != 2:
        raise DesignError(
            f"{where}: the core is not a two-port: it has {data.nports}. Give an .s2p file."
        )
    if not data.f[0] * (1 - 1e-9) <= frequency <= data.f[-1] * (1 + 1e-9):
        raise DesignError(
            f"--frequency: {frequency / 1e9:.6g} GHz is outside the file, which covers"
            f" {network.band}."
        )
    network = _against_its_lines(network, frequency, medium).checked_between(frequency, REACH)
    matrix = network.at(np.array([frequency]))[0]
    gain = np.linalg.norm(matrix, 2)
    if gain > 1 + _GAIN:
        raise DesignError(
            f"{where}: the core is active: it can return {gain**2:.4g} times its input. Give a"
            " passive one."
        )
    skew = abs(matrix[0, 1] - matrix[1, 0])
    if skew > _SKEW:
        raise DesignError(
            f"{where}: the core is not reciprocal: S12 and S21 differ by {skew:.3g}. Give a"
            " reciprocal one."
        )
    if abs(matrix[1, 0]) < 1e-4 or np.linalg.norm(matrix, -2) > 1 - 1e-6:
        raise DesignError(f"{where}: the core must both radiate and pass power on. Give another.")
    return network, matrix


def illumination_of(given: str | Sequence[float], sll_db: float) -> Callable[[int], np.ndarray]:
    """Return the elements' powers as a function of their count. Listed ones are stretched."""
    if not isinstance(given, str):
        listed = np.array(given, float)
        if not (listed.size and np.isfinite(listed).all() and listed.min() > 0):
            raise DesignError("--illumination: every power must be positive.")
        return lambda n: np.interp(np.linspace(0, 1, n), np.linspace(0, 1, listed.size), listed)
    if given not in ("uniform", "chebyshev", "taylor") or not -100 <= sll_db <= -10:
        raise DesignError(
            "--illumination: give uniform, chebyshev or taylor with an --sll below −10 dB, or"
            " powers such as 1,2,2,1."
        )
    return np.ones if given == "uniform" else lambda n: taper(given, n, sll_db) ** 2


def within_medium(
    limits: tuple[float, float], medium: Medium, reference: float, frequency: float
) -> tuple[float, float]:
    """Narrow a range of impedances to those that lines in the medium can have."""
    if not 1e-3 < limits[0] <= limits[1] < 1e3:
        raise DesignError("--impedance-range: give two positive numbers, the lower first.")
    if isinstance(medium, Waveguide):
        half = SPEED_OF_LIGHT / (2 * frequency * math.sqrt(max(medium.eps_r, 1)))
        if not (half < medium.width < 2 * half and 0 < medium.height < half):
            raise DesignError(
                f"--waveguide: for one mode, its width must lie between {half * 1e3:.4g} and"
                f" {half * 2e3:.4g} mm, and its height below that."
            )
        low, high = 0.0, 0.98 * half / float(medium.height)
    elif isinstance(medium, Microstrip):
        check_substrate(medium, frequency)
        half = SPEED_OF_LIGHT / (2 * frequency * math.sqrt(medium.eps_r))
        widths = min(WIDEST * medium.height, half), NARROWEST * medium.height
        low, high = (float(medium.normalised(x, reference, frequency)[0]) for x in widths)
    else:
        low, high = 0.0, math.inf
    if not low <= 1 <= high or low > limits[1] or high < limits[0]:
        raise DesignError(
            f"--impedance-range: lines in this medium have only {low:.3g} to {high:.3g},"
            " and must include 1. Change it."
        )
    return max(limits[0], low), min(limits[1], high)


def check_substrate(substrate: Microstrip, frequency: float) -> None:
    """Refuse a substrate outside the range of the microstrip's formulas."""
    if not 1 <= substrate.eps_r <= 18 or not 0 <= substrate.loss_tangent < 0.5:
        raise DesignError("Give an --eps-r from 1 to 18, and a --loss-tangent from 0 to 0.5.")
    if not 1e-6 < substrate.height * frequency / SPEED_OF_LIGHT < 0.1:
        raise DesignError(
            f"--height: give a substrate thinner than {100 * SPEED_OF_LIGHT / frequency:.3g} mm, a"
            " tenth of a wavelength."
        )
    if substrate.conductivity is not None and substrate.conductivity <= 0:
        raise DesignError('--conductivity: it must be positive, such as "5.8e7 S/m".')


def closed_form(
    core: synthesis.Core,
    powers: Callable[[int], np.ndarray],
    phases: np.ndarray,
    limits: tuple[float, float],
    end: int,
    delays: bool,
) -> tuple[Lines, list[str]]:
    """Return the closed form's lines, and notes on what had to be approximated."""
    gains = synthesis.forwarded(powers(phases.size))
    limit = core.gain_limit
    if gains.max() > limit:
        counts = range(1, phases.size)
        largest = max(n for n in counts if synthesis.forwarded(powers(n)).max() <= limit)
        noun = "elements" if largest > 1 else "element"
        raise DesignError(
            f"--elements: section {gains.argmax() + 1} must pass on {gains.max():.4f} of its power,"
            f" and this core's gain limit is {limit:.4f}. The largest array possible with this"
            f" illumination has {largest} {noun}; for more, use a core that radiates less."
        )
    choices = []
    notes = []
    for number, gain in enumerate(gains, 1):
        choice = synthesis.choose(core, gain, limits, end if number == gains.size else None, delays)
        if choice is None:
            fix = "Widen it" if delays else "Widen it, or add --port-delays"
            raise DesignError(
                f"--impedance-range: no mapping line within it matches section {number}. {fix}."
            )
        if abs(choice.gain - gain) > 1e-6:
            notes.append(
                f"section {number} is matched when it passes on {choice.gain:.3f}, not {gain:.3f}"
            )
        choices.append(choice)
    return synthesis.adjusted(core, choices, end, phases), notes
