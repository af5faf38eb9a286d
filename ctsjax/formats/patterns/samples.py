"""Makes patterns of the samples that any file lists."""

import dataclasses
import math
from collections import Counter
from typing import Any

import numpy as np

from ctsjax.farfield.pattern import ISOTROPIC, Pattern
from ctsjax.formats.lines import Lines

# Angles are rounded to this many decimals of a degree, so that those which files repeat agree.
_DECIMALS = 5


def pairs(columns: np.ndarray) -> np.ndarray:
    """Return complex numbers from columns of real and imaginary parts in turn."""
    return columns[:, ::2] + 1j * columns[:, 1::2]


def phasor(magnitude: Any, degrees: Any) -> Any:
    """Return the complex number with this magnitude and phase."""
    return magnitude * np.exp(1j * np.radians(degrees))


def from_decibels(level: np.ndarray) -> np.ndarray:
    """Return the amplitudes of these levels. Solvers write −200 dB or less for zero."""
    return np.where(level <= -200, 0, 10 ** (level.clip(-200, 1000) / 20))


def volts(gain_amplitude: np.ndarray) -> np.ndarray:
    """Return rE for one watt, from the square root of a gain."""
    return gain_amplitude * math.sqrt(ISOTROPIC)


def require_grid(lines: Lines, last: int, theta: np.ndarray, phi: np.ndarray) -> None:
    """Refuse a table that does not have each θ at each φ once."""
    thetas, rows = np.unique(theta, return_inverse=True)
    phis, columns = np.unique(phi, return_inverse=True)
    size = thetas.size * phis.size
    if size != theta.size or np.unique(rows * phis.size + columns).size != size:
        raise lines.fault(
            last,
            f"the {theta.size:,} rows that end here do not fill their grid of {thetas.size} θ by"
            f" {phis.size} φ once. The file is truncated, or rows are repeated. Export it again.",
        )


def from_samples(
    lines: Lines,
    index: int,
    theta: np.ndarray,
    phi: np.ndarray,
    field: np.ndarray,
    frequency: float = math.nan,
    power: float = math.nan,
    **stated: Any,
) -> Pattern:
    """Make a pattern of one frequency from samples in any order.

    `theta` and `phi` are in degrees, and `field` has the shape (samples, 2), for E_θ and E_φ.
    `index` is the line to blame, and `stated` holds further fields of the `Pattern`.
    """
    if max(np.abs(theta).max(), np.abs(phi).max()) > 721:
        raise lines.fault(index, "an angle in this table is beyond two turns. Export it again.")
    if frequency <= 0:
        raise lines.fault(index, f"the frequency is {frequency:g}. It must be positive.")
    theta = np.round(theta, _DECIMALS) % 360
    # A sample beyond a pole is the negative of the one at (360° − θ, φ + 180°).
    over = theta > 180
    theta = np.where(over, 360 - theta, theta)
    field = field * np.where(over, -1, 1)[:, None]
    phi = np.round((phi + 180 * over) % 360, _DECIMALS) % 360
    thetas, rows = np.unique(theta.round(_DECIMALS), return_inverse=True)
    phis, columns = np.unique(phi, return_inverse=True)
    if thetas.size * phis.size > 8 * theta.size + 1000:
        raise lines.fault(index, "these samples lie on no grid in θ and φ. Export them on one.")
    table = np.full((thetas.size, phis.size, 2), np.nan + 0j)
    # Where the sphere is covered twice, the samples that needed no folding are kept.
    for which in (over, ~over):
        table[rows[which], columns[which]] = field[which]
    # At a pole, one sample gives the field at every φ.
    for row in np.flatnonzero(thetas % 180 == 0):
        known = ~np.isnan(table[row, :, 0])
        turn = np.radians(phis[~known] - phis[known][0]) * (1 if thetas[row] == 0 else -1)
        a, b = table[row, known][0]
        cosine, sine = np.cos(turn), np.sin(turn)
        table[row, ~known] = np.column_stack([a * cosine + b * sine, b * cosine - a * sine])
    levels = np.array([frequency]), np.array([power if power > 0 else math.nan])
    return Pattern(np.radians(thetas), np.radians(phis), table[None], *levels, **stated)


def stacked(blocks: list[Pattern]) -> list[Pattern]:
    """Join blocks of one name on one grid into one pattern, unless a frequency repeats."""
    groups: dict[tuple, list[Pattern]] = {}
    repeats: Counter[tuple] = Counter()
    for block in blocks:
        origin = None if block.origin is None else block.origin.tobytes()
        key = block.name, block.theta.tobytes(), block.phi.tobytes(), block.power_is, origin
        at = key, float(block.frequency[0])
        repeats[at] += 1
        groups.setdefault((key, repeats[at]), []).append(block)
    return [_joined(group) for group in groups.values()]


def from_table(lines: Lines, index: int, table: np.ndarray, **stated: Any) -> Pattern:
    """Do as `from_samples` does, for a complex table with rows of (θ, φ, E_θ, E_φ)."""
    theta, phi = table[:, :2].real.T
    return from_samples(lines, index, theta, phi, table[:, 2:], **stated)


def _joined(blocks: list[Pattern]) -> Pattern:
    by_frequency = {"field", "frequency", "power", "accepted_share"} & vars(blocks[0]).keys()
    parts: dict[str, Any] = {
        name: np.concatenate([getattr(block, name) for block in blocks]) for name in by_frequency
    }
    warnings = dict.fromkeys(text for block in blocks for text in block.warnings)
    return dataclasses.replace(blocks[0], warnings=tuple(warnings), **parts)


def turned_frame(first: Any, second: Any, expected: list[list[int]]) -> tuple[str, ...]:
    """Return a warning if two axes that a file states are not the `expected`."""
    if np.allclose([first, second], expected, atol=1e-6):
        return ()
    return ("Its angles are in a frame that is turned against the model's, and are left so.",)
