"""What an inline array's lines and a patch are made of. Lengths are in metres."""

import math
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, Scalar, wavenumber

# Strip widths, in substrate heights, within which the formulas hold to about 1%.
NARROWEST, WIDEST = 0.05, 100.0
_RATIOS = np.geomspace(0.005, 200, 600)


def _surface_resistance(k0: Array, conductivity: Scalar | None) -> Any:
    return 0.0 if conductivity is None else jnp.sqrt(k0 * FREE_SPACE_IMPEDANCE / (2 * conductivity))


class Microstrip(eqx.Module):
    """A substrate under thin strips; with no `conductivity`, in S/m, the metal is perfect.

    The static values are those of Hammerstad and Jensen (1980), and the dispersion that of
    Kirschning and Jansen (1982) and Jansen and Kirschning (1983): for εr up to 18, and substrates
    thinner than a tenth of a wavelength. Radiation and the steps between widths are left out.
    """

    eps_r: Scalar
    height: Scalar
    loss_tangent: Scalar = 0.0
    conductivity: Scalar | None = None

    def static(self, width: Any) -> tuple[Array, Array]:
        """Return a strip's impedance and effective permittivity at zero frequency."""
        u = width / self.height
        eps = self.eps_r
        fringe = 6 + (2 * math.pi - 6) * jnp.exp(-((30.666 / u) ** 0.7528))
        air = FREE_SPACE_IMPEDANCE / (2 * math.pi) * jnp.log(fringe / u + jnp.sqrt(1 + 4 / u**2))
        a = 1 + jnp.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49
        a += jnp.log1p((u / 18.1) ** 3) / 18.7
        b = 0.564 * ((eps - 0.9) / (eps + 3)) ** 0.053
        effective = (eps + 1) / 2 + (eps - 1) / 2 * (1 + 10 / u) ** (-a * b)
        return air / jnp.sqrt(effective), effective

    def _dispersed(self, width: Any, frequency: Any) -> tuple[Array, Array]:
        """Return `static` at that frequency. The p terms shift ε, and the r terms the impedance."""
        u = width / self.height
        eps = self.eps_r
        f = frequency * self.height * 1e-6  # In GHz·mm.
        impedance, static = self.static(width)
        p1 = 0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * f) ** 20) * u
        p1 -= 0.065683 * jnp.exp(-8.7513 * u)
        p2 = 0.33622 * (1 - jnp.exp(-0.03442 * eps))
        p3 = 0.0363 * jnp.exp(-4.6 * u) * (1 - jnp.exp(-((f / 38.7) ** 4.97)))
        p4 = 1 + 2.751 * (1 - jnp.exp(-((eps / 15.916) ** 8)))
        effective = eps - (eps - static) / (1 + p1 * p2 * ((0.1844 + p3 * p4) * f) ** 1.5763)
        r3 = 4.766 * jnp.exp(-3.228 * u**0.641)
        r4 = 0.016 + (0.0514 * eps) ** 4.524
        r5 = (f / 28.843) ** 12
        r6 = 22.2 * u**1.92
        r7 = 1.206 - 0.3144 * jnp.exp(-0.03891 * eps**1.4) * (1 - jnp.exp(-0.2671 * u**7))
        r8 = 1 + 1.275 * (1 - jnp.exp(-0.004625 * r3 * eps**1.674 * (f / 18.365) ** 2.745))
        r9 = 5.086 * r4 * r5 / (0.3838 + 0.386 * r4) * jnp.exp(-r6) / (1 + 1.2992 * r5)
        r9 *= (eps - 1) ** 6 / (1 + 10 * (eps - 1) ** 6)
        r11 = (f / 19.47) ** 6 / (1 + 0.0962 * (f / 19.47) ** 6)
        r15 = 0.707 * (0.00044 * eps**2.136 + 0.0184) * (f / 12.3) ** 1.097
        r16 = 1 + 0.0503 * eps**2 * r11 * (1 - jnp.exp(-((u / 15) ** 6)))
        r17 = r7 * (1 - 1.1241 / (1 + 0.00245 * u**2) / r16 * jnp.exp(-0.026 * f**1.15656 - r15))
        ratio = (0.9408 * effective**r8 - 0.9603) / ((0.9408 - r9) * static**r8 - 0.9603)
        # That ratio has a pole at an effective permittivity of 1.02, where nothing disperses.
        return impedance * jnp.where(static > 1.1, ratio, 1.0) ** r17, effective

    def line(self, width: Any, frequency: Any) -> tuple[Array, Array]:
        """Return a strip's impedance in ohms, and γ per metre."""
        impedance, effective = self._dispersed(width, frequency)
        k0 = wavenumber(frequency)
        filling = (effective - 1) / jnp.maximum(self.eps_r - 1, 1e-9)
        dielectric = k0 * self.eps_r * filling * self.loss_tangent / (2 * jnp.sqrt(effective))
        crowding = jnp.exp(-1.2 * (impedance / FREE_SPACE_IMPEDANCE) ** 0.7)
        metal = _surface_resistance(k0, self.conductivity) * crowding / (impedance * width)
        return impedance, dielectric + metal + 1j * k0 * jnp.sqrt(effective)

    def size_for(self, z: Any, reference: Scalar, frequency: Scalar) -> Array:
        """Return the width of a strip of z times `reference` ohms."""
        ohms = self._dispersed(_RATIOS * self.height, frequency)[0]
        log_ratio = jnp.interp(-jnp.log(z * reference), -jnp.log(ohms), np.log(_RATIOS))
        return self.height * jnp.exp(log_ratio)

    def normalised(self, size: Any, reference: Scalar, frequency: Any) -> tuple[Array, Array]:
        """Return z and γ of a strip of that width."""
        impedance, gamma = self.line(size, frequency)
        return impedance / reference, gamma

    def extension(self, width: Any) -> Array:
        """Return the length by which a strip's open end seems longer (Hammerstad 1975)."""
        u = width / self.height
        _, effective = self.static(width)
        numerator = 0.412 * self.height * (effective + 0.3) * (u + 0.264)
        return numerator / ((effective - 0.258) * (u + 0.8))


class Waveguide(eqx.Module):
    """The rectangular guide at the core's ports, in TE₁₀. A line's impedance sets its height.

    The capacitance of the steps between heights is left out.
    """

    width: Scalar
    height: Scalar
    eps_r: Scalar = 1.0
    loss_tangent: Scalar = 0.0
    conductivity: Scalar | None = None

    def size_for(self, z: Any, reference: Scalar, frequency: Scalar) -> Array:
        """Return the height of a guide of that normalised impedance."""
        return z * self.height

    def normalised(self, size: Any, reference: Scalar, frequency: Any) -> tuple[Array, Array]:
        """Return z and γ of a guide of that height."""
        k0 = wavenumber(frequency)
        cutoff = math.pi / self.width
        gamma = 1j * jnp.sqrt(k0**2 * self.eps_r * (1 - 1j * self.loss_tangent) - cutoff**2)
        walls = (k0**2 * self.eps_r / size + 2 * cutoff**2 / self.width) / (k0 * gamma.imag)
        walls *= _surface_resistance(k0, self.conductivity) / FREE_SPACE_IMPEDANCE
        return size / self.height + 0 * k0, gamma + walls


class IdealLine(eqx.Module):
    """Lines without dispersion, that lose `loss_db` in a wavelength."""

    loss_db: Scalar = 0.0

    def size_for(self, z: Any, reference: Scalar, frequency: Scalar) -> Array:
        return z

    def normalised(self, size: Any, reference: Scalar, frequency: Any) -> tuple[Array, Array]:
        loss = self.loss_db * math.log(10) / (40 * math.pi)
        return size + 0 * frequency, wavenumber(frequency) * (1j + loss) + 0 * size


Medium = Microstrip | Waveguide | IdealLine
