"""The slabs and sheets over the slots, and the far field of the slots' own field through them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT


class Dielectric(NamedTuple):
    """A slab, with its complex relative permittivity."""

    thickness: float
    permittivity: complex


class Grid(NamedTuple):
    """A sheet with L and C in parallel along each of two axes, turned from x toward y."""

    inductances: tuple[float, float]
    capacitances: tuple[float, float]
    rotation: float = 0.0
    quality: float = math.inf

    def admittance(self, k0: float) -> np.ndarray:
        """Return the matrix from (E_x, E_y) to the surface current, times η₀."""
        omega = k0 * SPEED_OF_LIGHT
        capacitive = omega * np.array(self.capacitances)
        inductive = 1 / (omega * np.array(self.inductances))
        along_axes = 1j * (capacitive - inductive) + (capacitive + inductive) / self.quality
        cosine = math.cos(self.rotation)
        sine = math.sin(self.rotation)
        axes = np.array([[cosine, -sine], [sine, cosine]])
        return FREE_SPACE_IMPEDANCE * axes @ np.diag(along_axes) @ axes.T


class GivenSheet(NamedTuple):
    """A uniform sheet whose admittance is given, for one frequency."""

    matrix: np.ndarray

    def admittance(self, k0: float) -> np.ndarray:
        """Return the matrix from (E_x, E_y) to the surface current, times η₀."""
        return self.matrix


Cover = Sequence[Dielectric | Grid | GivenSheet]


def far_field(cover: Cover, k0: float, kx: np.ndarray, ky: float, slots: np.ndarray) -> np.ndarray:
    """Return k_z times the spectrum of (E_x, E_y, E_z) on top of the cover, a row for each k_x.

    `slots` is the spectrum of (E_x, E_y) on the plate, likewise.
    """
    across = np.stack([np.full_like(kx, ky), -kx], axis=-1)
    dyad = across[:, :, None] * across[:, None, :]

    def medium(permittivity: complex) -> tuple[np.ndarray, np.ndarray]:
        kz = np.sqrt(permittivity * k0**2 - kx**2 - ky**2 + 0j)[:, None, None]
        return kz, (permittivity * k0**2 * np.eye(2) - dyad) / (k0 * kz)

    # Walk down from a unit field on top, to find the field on the plate that makes it.
    upward, current = medium(1.0)
    voltage = np.broadcast_to(np.eye(2), dyad.shape)
    for layer in reversed(cover):
        if not isinstance(layer, Dielectric):
            current = current + layer.admittance(k0) @ voltage
            continue
        kz, admittance = medium(layer.permittivity)
        cosine = np.cos(kz * layer.thickness)
        sine = np.sin(kz * layer.thickness)
        below = cosine * voltage + 1j * sine * np.linalg.solve(admittance, current)
        current = cosine * current + 1j * sine * admittance @ voltage
        voltage = below

    ex, ey = np.linalg.solve(voltage, slots[:, :, None])[:, :, 0].T
    return np.stack([upward.ravel() * ex, upward.ravel() * ey, -(kx * ex + ky * ey)], axis=-1)


def ellipticity(field: np.ndarray) -> float:
    """Return an upgoing wave's minor axis over its major one, positive if it is right-handed."""
    spin = np.cross(field, field.conj()).imag
    major = np.sum(np.abs(field) ** 2) + np.abs(np.sum(field**2))
    return math.copysign(float(np.linalg.norm(spin) / major), spin[2]) if major else 0.0
