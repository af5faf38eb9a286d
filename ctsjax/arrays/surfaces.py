"""Simple elements on a plane, a cylinder, a sphere or a cone.

Each has a patch's pattern: a Huygens source whose field falls as ((1 + cos γ)/2)^q from its normal.
They couple through the mutual resistance that the overlap of their patterns implies. Mutual
reactance, and diffraction by the body, are left out: for hardware, read a solver's patterns.
"""

import dataclasses
import math
from typing import Literal

import numpy as np

from ctsjax.arrays.dipoles import lattice
from ctsjax.arrays.embedded import EmbeddedArray, combined, from_currents
from ctsjax.errors import DesignError
from ctsjax.farfield import sphere
from ctsjax.farfield.pattern import ISOTROPIC
from ctsjax.numerics.constants import SPEED_OF_LIGHT

Surface = Literal["plane", "cylinder", "sphere", "cone"]
# This q gives a directivity of 2q + 1, or 7 dBi.
_EXPONENT = 2


def _placed(
    surface: Surface, flat: np.ndarray, radius: float, half_angle: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Wrap a flat lattice on the surface. Return positions, normals and the directions of E."""
    along, around = flat[:, 0], flat[:, 1]
    if surface == "plane":
        return flat, 0 * flat + [0, 0, 1], 0 * flat + [1, 0, 0]
    if surface == "sphere":
        tilt = math.pi / 2 + along / radius
        ring, height = radius * np.sin(tilt), radius * np.cos(tilt)
    else:
        lean = half_angle if surface == "cone" else 0.0
        tilt = np.full(along.shape, math.pi / 2 - lean)
        ring, height = radius + along * math.sin(lean), -along * math.cos(lean)
    step = np.diff(np.unique(around)).min(initial=np.inf) if np.ptp(around) else 0.0
    if ring.min() <= 0 or np.ptp(tilt) > math.pi or np.ptp(around) + step > 6.284 * ring.min():
        raise DesignError(f"--radius: the elements do not fit on this {surface}. Enlarge it.")
    turn = around / ring
    places = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])
    return places, sphere.directions(tilt, turn), sphere.transverse(tilt, turn)[:, 0]


def surface_array(
    frequency: float,
    surface: Surface,
    elements: int,
    rows: int = 1,
    *,
    spacing: float | None = None,
    radius: float | None = None,
    half_angle: float = math.radians(20),
) -> EmbeddedArray:
    """Build an array of patch-like elements with 50 Ω ports. Raises `DesignError`.

    Args:
        frequency: In hertz.
        surface: The plane faces +z. The others are about the z axis, and the array faces +x.
        elements: Along x on the plane; otherwise down a meridian. They are polarised that way.
        rows: Of those, side by side.
        spacing: Along the surface, in metres; default half a wavelength.
        radius: At the array's centre; default the array's larger side, or a wavelength if more.
        half_angle: Of the cone, whose tip points to +z.
    """
    if surface not in ("plane", "cylinder", "sphere", "cone"):
        raise DesignError("--surface: give plane, cylinder, sphere or cone.")
    if not frequency > 0 or not 0 < half_angle < math.pi / 2:
        raise DesignError("Give a positive --frequency, and a --half-angle between 0 and 90°.")
    wavelength = SPEED_OF_LIGHT / frequency
    spacing = wavelength / 2 if spacing is None else spacing
    flat = lattice(elements, rows, spacing)
    radius = max(max(elements, rows) * spacing, wavelength) if radius is None else radius
    places, normals, electric = _placed(surface, flat, max(radius, 1e-12), half_angle)
    magnetic = np.cross(normals, electric)
    k = 2 * math.pi / wavelength
    size = np.linalg.norm(np.ptp(places, axis=0)) / wavelength
    if size > 130:
        raise DesignError("--spacing: the array is too many wavelengths across. Check the unit.")

    def alone(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """Return each element's field for one ampere, with the others open."""
        toward = sphere.directions(theta, phi)
        basis = sphere.transverse(theta, phi)
        huygens = basis @ electric.T + np.array([[1], [-1]]) * (basis[:, ::-1] @ magnetic.T)
        fall = ((1 + toward @ normals.T) / 2) ** (_EXPONENT - 1) / 2
        peak = math.sqrt(25 * ISOTROPIC * (2 * _EXPONENT + 1))
        return huygens * (peak * fall * np.exp(1j * k * toward @ places.T))[:, None]

    grid = sphere.grid(math.radians(np.clip(25 / max(size, 1e-9), 0.4, 2)))
    bare = EmbeddedArray(frequency, len(places), alone, grid, positions=places)
    currents, scattering = from_currents(2 * bare.overlaps.real, 50.0)

    return dataclasses.replace(
        bare,
        evaluate=lambda theta, phi: combined(alone(theta, phi), currents),
        scattering=scattering,
        known_overlaps=currents.conj().T @ bare.overlaps @ currents,
    )
