"""Masks: limits on a pattern against the angle off its beam.

The earth-station envelopes are those of 47 CFR 25.209(a), as of 2024, and of Recommendation ITU-R
S.580-6. Both let a tenth of the sidelobes stand higher. That allowance is not used here, so a
pattern that meets one of these masks meets the whole envelope.
"""

import dataclasses
import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.farfield.cuts import Limit

# An angle off the beam in degrees, and a level in dB or dBi.
Rows = tuple[tuple[float, float], ...]

FCC = "FCC 25.209"
FCC_PERPENDICULAR = "FCC 25.209 perpendicular"
ITU = "ITU-R S.580"
STANDARDS = (FCC, FCC_PERPENDICULAR, ITU)
# ITU-R S.580 sets no objective for an aperture of fewer wavelengths than this (its note 3).
ITU_LEAST_WAVELENGTHS = 50

# In hertz: the conventional Ku-band of 47 CFR 25.103, and the Ka bands that 25.209 names.
_KU_BANDS = ((11.7e9, 12.2e9), (14.0e9, 14.5e9))
_KA_BANDS = ((24.75e9, 25.25e9), (27.5e9, 30.0e9))


def _falling(constant: float, start: float, stop: float) -> Rows:
    """The rows of constant − 25·log₁₀θ between two angles."""
    return tuple((angle, constant - 25 * math.log10(angle)) for angle in (start, stop))


def _flat(level: float, start: float, stop: float = 180.0) -> Rows:
    return (start, level), (stop, level)


def _in_the_arc(start: float, end: float, floor: float) -> Rows:
    return _falling(29, start, 7) + _flat(8, 7, 9.2) + _falling(32, 9.2, end) + _flat(floor, end)


# For any other band, for Ku-band and for Ka-band: paragraphs (a)(1) to (3), then (a)(4) to (6).
_FCC_ROWS = {
    FCC: (_in_the_arc(1.5, 48, -10), _in_the_arc(1.5, 19.1, 0), _in_the_arc(2, 19.1, 0)),
    FCC_PERPENDICULAR: (
        _falling(32, 3, 48) + _flat(-10, 48),
        _falling(32, 3, 19.1) + _flat(0, 19.1),
        _falling(32, 3.5, 7) + _flat(10.9, 7, 9.2) + _falling(35, 9.2, 19.1) + _flat(3, 19.1),
    ),
}
# Recommends 1 holds to 20°, and note 5 to 26.3°. Beyond, recommends 2 defers to ITU-R S.465.
_ITU_ROWS = _falling(29, 1, 20) + _flat(-3.5, 20, 26.3) + _falling(32, 26.3, 48) + _flat(-10, 48)


def _in_bands(frequency: Array, bands: tuple[tuple[float, float], ...]) -> Array:
    # A band's edge that is reached by rounding still belongs to the band.
    return jnp.stack([(frequency > low - 1) & (frequency < high + 1) for low, high in bands]).any(0)


def _fcc_rows(standard: str, frequency: Array) -> Array:
    """The rows for each frequency's band, with the angle and the level on the first axis."""
    tables = _FCC_ROWS[standard]
    longest = max(map(len, tables))
    padded = np.array([rows + rows[-1:] * (longest - len(rows)) for rows in tables])
    band = _in_bands(frequency, _KU_BANDS) + 2 * _in_bands(frequency, _KA_BANDS)
    return jnp.asarray(padded.T)[..., band]


@dataclasses.dataclass(frozen=True)
class Mask:
    """A user's own rows, or a standard.

    Attributes:
        rows: In order of angle. The level runs straight from each row to the next, and the last
            holds to the horizon. Inside the first angle there is no limit.
        absolute: Whether the levels are gains in dBi, rather than decibels over the peak.
        standard: One of `STANDARDS`, in place of the rows.
    """

    rows: Rows = ()
    absolute: bool = False
    standard: str | None = None

    def limit(self, frequency: Array, wavelengths: Array) -> Limit:
        """The mask at each frequency, for an aperture that is so many wavelengths long."""
        if self.standard in _FCC_ROWS:
            angles, levels = _fcc_rows(self.standard, frequency)
        else:
            rows = np.array(_ITU_ROWS if self.standard == ITU else self.rows)
            angles, levels = jnp.asarray(rows.T.reshape(2, -1, *(1,) * frequency.ndim))
        start = jnp.maximum(angles[0], 100 / wavelengths) if self.standard == ITU else angles[0]
        logarithmic = self.standard is not None
        return Limit(jnp.radians(angles), levels, jnp.radians(start), logarithmic)
