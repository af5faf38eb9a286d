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
_MOST_CELLS = 20_000_000
# A row or a column of the grid with so many samples is a cut.
_LEAST_IN_A_CUT = 8
_UNTURNED = "It repeats one E_θ and E_φ for every φ at a pole. They are taken as those at φ = 0."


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


def hole_warnings(lines: Lines, theta: np.ndarray, phi: np.ndarray) -> list[str]:
    """Warn of a grid that lacks some samples, or refuse one that stops within its last cut.

    A pole needs only one sample, and a few cuts may cross or cover different angles.
    """
    thetas, rows = np.unique(theta, return_inverse=True)
    phis, columns = np.unique(phi, return_inverse=True)
    if thetas.size * phis.size > _MOST_CELLS:
        return []
    has = np.zeros((thetas.size, phis.size), bool)
    has[rows, columns] = True
    lacks = ~has & (thetas % 180 != 0)[:, None]
    if not lacks.any():
        return []
    for lacking, last in ((lacks.any(axis=0), columns[-1]), (lacks.any(axis=1), rows[-1])):
        if lacking.size > 2 and np.flatnonzero(lacking).tolist() == [last] and has.mean() > 0.5:
            raise lines.fault(
                len(lines),
                f"the rows stop within the last cut of their grid of {thetas.size} θ by"
                f" {phis.size} φ. The file is truncated. Export it again.",
            )
    return [f"Its samples fill only {has.mean():.0%} of their grid in θ and φ."]


def require_grid(lines: Lines, last: int, theta: np.ndarray, phi: np.ndarray) -> None:
    """Refuse a table that does not have each θ at each φ once, as its format demands."""
    thetas, rows = np.unique(theta, return_inverse=True)
    phis, columns = np.unique(phi, return_inverse=True)
    size = thetas.size * phis.size
    if size != theta.size or np.unique(rows * phis.size + columns).size != size:
        raise lines.fault(
            last,
            f"the {theta.size:,} rows that end here do not fill their grid of {thetas.size} θ by"
            f" {phis.size} φ once. Rows are missing or repeated. Export it again.",
        )


def _complete_pole(
    table: np.ndarray, row: int, theta: float, phis: np.ndarray, has_phase: bool
) -> bool:
    """Give a pole's field at every φ, from one sample. Say whether the file's own were replaced.

    They are if they repeat one pair of components, and the next ring shows that these should turn.
    """
    known = ~np.isnan(table[row, :, 0])
    pole = table[row, known]

    def turned(start: float) -> np.ndarray:
        turn = np.radians(phis - start) * (1 if theta == 0 else -1) * has_phase
        (a, b), cosine, sine = pole[0], np.cos(turn), np.sin(turn)
        return np.column_stack([a * cosine + b * sine, b * cosine - a * sine])

    is_unturned = False
    if (
        len(table) > 1
        and len(pole) > 1
        and np.allclose(pole, pole[0], 0, 1e-3 * np.abs(pole).max())
    ):
        ring = table[1 if theta == 0 else -2]
        as_turned, as_given = (np.nansum(np.abs(ring - x) ** 2) for x in (turned(0), pole[0]))
        is_unturned = bool(as_turned < as_given / 2)
    table[row] = (
        turned(0) if is_unturned else np.where(known[:, None], table[row], turned(phis[known][0]))
    )
    return is_unturned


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
    is_on_a_cut = (
        np.maximum(np.bincount(rows)[rows], np.bincount(columns)[columns]) >= _LEAST_IN_A_CUT
    )
    if thetas.size * phis.size > (_MOST_CELLS if is_on_a_cut.all() else 8 * theta.size + 1000):
        raise lines.fault(index, "these samples lie on no grid in θ and φ. Export them on one.")
    table = np.full((thetas.size, phis.size, 2), np.nan + 0j)
    # Where the sphere is covered twice, the samples that needed no folding are kept.
    for which in (over, ~over):
        table[rows[which], columns[which]] = field[which]
    for row in np.flatnonzero(thetas % 180 == 0).tolist():
        if _complete_pole(table, row, thetas[row], phis, stated.get("has_phase", True)):
            stated["warnings"] = (*stated.get("warnings", ()), _UNTURNED)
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
