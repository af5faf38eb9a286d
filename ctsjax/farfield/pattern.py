"""A sampled far field, in one convention whatever wrote it."""

import dataclasses
import math
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from ctsjax.farfield.sphere import directions, interpolation, solid_angles
from ctsjax.numerics.choices import check_choice
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT

PowerKind = Literal["incident", "accepted", "radiated", "unstated"]
# |rE|² of an isotropic source of one watt.
ISOTROPIC = FREE_SPACE_IMPEDANCE / (2 * math.pi)


@dataclasses.dataclass(frozen=True, eq=False)
class Pattern:
    """rE in peak volts, with exp(+jωt) and exp(−jkr)/r removed. What is not known is NaN.

    Attributes:
        theta: Ascending, from +z, within 0 and π.
        phi: Ascending, from +x toward +y, from 0 and short of 2π.
        field: Its axes are frequency, θ, φ, and (E_θ, E_φ).
        frequency: In hertz.
        power: In watts, at each frequency. The gain is 4π|rE|²/(2η) over it.
        power_is: Which power that is: the gain is then realised, IEEE, or the directivity.
        origin: The point that phases are referred to, in metres, if it is known.
        has_phase: False if only magnitudes were given.
        name: Of the request or the port, if the file has one.
        warnings: What is doubtful about it.
    """

    theta: np.ndarray
    phi: np.ndarray
    field: np.ndarray
    frequency: np.ndarray
    power: np.ndarray
    power_is: PowerKind = "unstated"
    origin: np.ndarray | None = None
    has_phase: bool = True
    name: str = ""
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("power_is", self.power_is, PowerKind)

    @property
    def intensity(self) -> np.ndarray:
        """|rE|² has the axes frequency, θ and φ."""
        return (self.field.real**2 + self.field.imag**2).sum(axis=-1)

    @property
    def radiated_power(self) -> np.ndarray:
        """Integrate the power in watts. It is NaN unless the samples cover a hemisphere."""
        weights = solid_angles(self.theta, self.phi)
        return (self.intensity * weights).sum(axis=(1, 2)) / (2 * FREE_SPACE_IMPEDANCE)

    @property
    def directivity_dbi(self) -> np.ndarray:
        """Return the directivity of the strongest sample, at each frequency."""
        return self.peak_dbi(self.radiated_power)

    def peak_dbi(self, power: np.ndarray) -> np.ndarray:
        """Return the level of the strongest sample over an isotropic source of that power."""
        peak = np.nan_to_num(self.intensity).max(axis=(1, 2))
        usable = (peak > 0) & (power > 0)
        return 10 * np.log10(np.where(usable, peak, np.nan) / (ISOTROPIC * power))

    def at(self, theta: ArrayLike, phi: ArrayLike) -> np.ndarray:
        """Interpolate the field toward any directions by cubics. It is NaN beyond the samples."""
        theta, phi = np.broadcast_arrays(theta, phi)
        matrix, covered = interpolation(self.theta, self.phi, theta.ravel(), phi.ravel())
        found = np.array([matrix @ block.reshape(-1, 2) for block in self.field])
        return np.where(covered[:, None], found, np.nan).reshape(len(found), *theta.shape, 2)

    def referred_to(self, origin: ArrayLike) -> "Pattern":
        """Refer the phases to another point. Its own origin and frequencies must be known."""
        if self.origin is None or np.isnan(self.frequency).any():
            raise ValueError("To move a pattern's origin, give its origin and its frequency.")
        ahead = directions(self.theta[:, None], self.phi) @ (self.origin - np.asarray(origin))
        waves = np.exp(2j * math.pi / SPEED_OF_LIGHT * self.frequency[:, None, None] * ahead)
        field = self.field * waves[..., None]
        return dataclasses.replace(self, field=field, origin=np.asarray(origin, float))

    def pick(self, index: Any) -> "Pattern":
        """Return the pattern at some of its frequencies."""
        parts = {x: getattr(self, x)[np.ravel(index)] for x in ("field", "frequency", "power")}
        return dataclasses.replace(self, **parts)

    def warned(self, *warnings: str) -> "Pattern":
        """Return the pattern with further warnings."""
        return dataclasses.replace(self, warnings=(*self.warnings, *warnings))


@dataclasses.dataclass(frozen=True, eq=False)
class FedPattern(Pattern):
    """A pattern for an incident power, of which the share that is accepted is known too."""

    accepted_share: np.ndarray = dataclasses.field(kw_only=True)

    def pick(self, index: Any) -> "Pattern":
        """Return the pattern at some of its frequencies."""
        picked = cast(FedPattern, super().pick(index))
        return dataclasses.replace(picked, accepted_share=self.accepted_share[np.ravel(index)])
