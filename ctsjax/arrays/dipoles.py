"""Thin dipoles with sinusoidal currents, coupled by the induced EMF.

The model is good to a few ohms for wires thinner than λ/100 and from 0.3 to 0.6 wavelengths long.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import sici
from numpy.typing import ArrayLike

from ctsjax.arrays.embedded import MOST_ELEMENTS, EmbeddedArray, combined, from_currents
from ctsjax.errors import DesignError
from ctsjax.farfield import sphere
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, Scalar

_AXES = {"x": [1.0, 0, 0], "y": [0, 1.0, 0]}


@jax.jit
def mutual_impedance(across: Array, along: Array, half: Scalar) -> Array:
    """Return the impedance between two like, parallel dipoles. Lengths are in radians.

    A dipole's own impedance is that at `across` equal to its radius.
    """
    sources = half * np.array([-1.0, 0, 1]).reshape(3, *(1,) * across.ndim)
    strengths = jnp.array([1, -2 * jnp.cos(half), 1]).reshape(sources.shape)

    def primitive(z: Array, sign: int) -> Array:
        """Integrate exp(−j·sign·z)·exp(−jR)/R, for each of the three sources of the near field."""
        ahead = sign * (z - sources)
        reach = jnp.hypot(across, ahead)
        # Behind the source, reach + ahead would cancel.
        argument = jnp.where(ahead > 0, reach + ahead, across**2 / (reach + jnp.abs(ahead)))
        sine, cosine = sici(argument)
        return sign * jnp.exp(-1j * sign * sources) * (cosine - 1j * sine)

    total = jnp.zeros(())
    for side in (-1, 1):
        end = along + side * half
        for sign in (-1, 1):
            part = primitive(end, sign) - primitive(along, sign)
            total += sign * jnp.exp(1j * sign * end) * part / 2j
    scale = 1j * FREE_SPACE_IMPEDANCE / (4 * math.pi)
    return scale * (strengths * total).sum(0) / jnp.sin(half) ** 2


def impedance_matrix(
    places: Array, others: Array, axes: np.ndarray, half: Scalar, radius: Scalar
) -> Array:
    """Return the impedances between the dipoles at `places` and those at `others`, in radians.

    Crossed dipoles have none.
    """
    apart = others - places[:, None]
    along = (apart * axes).sum(axis=2)
    squared = (apart**2).sum(axis=2) - along**2
    # The resistance is that of filaments, as the patterns are; else the array would be active.
    across = jnp.sqrt(jnp.stack([jnp.maximum(squared, least**2) for least in (1e-4, radius)]))
    filament, wire = mutual_impedance(across, along, half)
    return (filament.real + 1j * wire.imag) * (axes @ axes.T)


def resonant_length(frequency: float, radius: float) -> float:
    """Find the length at which a lone dipole has no reactance."""
    from scipy.optimize import brentq  # noqa: PLC0415

    k = 2 * math.pi * frequency / SPEED_OF_LIGHT
    own = np.array(k * radius), np.array(0.0)
    return 2 / k * brentq(lambda half: float(mutual_impedance(*own, half).imag), 1.1, math.pi / 2)


def _check(
    places: np.ndarray, axes: np.ndarray, length: float, radius: float, ground: bool
) -> None:
    apart = places - places[:, None]
    along = np.abs((apart * axes).sum(axis=2))
    parallel = axes @ axes.T > 0
    across = np.sqrt(np.abs((apart**2).sum(axis=2) - along**2))
    if np.triu(parallel & (across < 2 * radius) & (along < length), 1).any():
        raise DesignError("--spacing: two dipoles touch. Move them apart, or shorten them.")
    if (~parallel & (np.abs(apart[..., 0] * apart[..., 1]) > radius**2)).any():
        raise DesignError("--crossed: the model takes crossed dipoles in one row only.")
    if ground and places[:, 2].min() <= radius:
        raise DesignError("--height: a dipole touches the ground plane. Raise it.")


def dipole_array(
    frequency: float,
    positions: ArrayLike,
    *,
    length: float | None = None,
    radius: float | None = None,
    loss: float = 0.0,
    axes: str = "y",
    ground: bool = False,
) -> EmbeddedArray:
    """Build an array of like dipoles with their coupling, on 50 Ω ports. Raises `DesignError`.

    Args:
        frequency: In hertz.
        positions: A row of x, y and z for each, in metres.
        length: Default, the resonant one.
        radius: Of the wire; default a 250th of a wavelength.
        loss: Each one's series resistance, in ohms.
        axes: "x" or "y", or a letter for each. Crossed dipoles must lie in one row.
        ground: Whether an endless metal plane lies at z = 0.
    """
    places = np.array(positions, float).reshape(-1, 3)
    if not (frequency > 0 and loss >= 0 and 0 < len(places) <= MOST_ELEMENTS):
        raise DesignError(
            f"Give a positive --frequency, 1 to {MOST_ELEMENTS} --elements, and no negative --loss."
        )
    if set(axes) - set(_AXES) or len(axes) not in (1, len(places)):
        raise DesignError('axes: give "x" or "y", or one of these letters for each dipole.')
    wavelength = SPEED_OF_LIGHT / frequency
    k = 2 * math.pi / wavelength
    radius = wavelength / 250 if radius is None else radius
    if not 1e-7 < radius / wavelength <= 0.012:
        raise DesignError(
            f"--radius: the model needs a thin wire. Give under {12 * wavelength:.3g} mm."
        )
    length = resonant_length(frequency, radius) if length is None else length
    if not 0.1 <= length / wavelength <= 0.75:
        raise DesignError(
            "--length: the model holds from 0.1 to 0.75 wavelengths. Give such a one."
        )
    unit = np.broadcast_to([_AXES[letter] for letter in axes], places.shape)
    _check(places, unit, length, radius, ground)
    half = k * length / 2
    images = [(1, places), (-1, places * [1, 1, -1])] if ground else [(1, places)]
    matrix = sum(
        sign * np.asarray(impedance_matrix(k * places, k * others, unit, half, k * radius))
        for sign, others in images
    )
    currents, scattering = from_currents(matrix + loss * np.eye(len(places)), 50.0)

    def evaluate(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        toward = sphere.directions(theta, phi)
        cosine = toward @ unit.T
        forward, backward = (np.sinc(half * x / (2 * math.pi)) for x in (1 + cosine, 1 - cosine))
        shape = forward * backward
        waves = sum(sign * np.exp(1j * k * toward @ others.T) for sign, others in images)
        size = -1j * FREE_SPACE_IMPEDANCE * half**2 / (4 * math.pi * math.sin(half)) * shape * waves
        if ground:
            size *= toward[:, 2:] > -1e-9
        return combined(size[:, None] * (sphere.transverse(theta, phi) @ unit.T), currents)

    grid = sphere.grid(math.radians(2), math.pi / 2 if ground else math.pi)
    overlaps = currents.conj().T @ np.real(matrix) @ currents / 2
    return EmbeddedArray(
        frequency,
        len(places),
        evaluate,
        grid,
        scattering,
        positions=places,
        known_overlaps=overlaps,
    )


def lattice(columns: int, rows: int, spacing: float, height: float = 0.0) -> np.ndarray:
    """Return positions about the z axis, of shape (elements, 3), with x varying fastest."""
    if min(columns, rows) < 1 or columns * rows > MOST_ELEMENTS or not spacing > 0:
        raise DesignError(
            f"Give a positive --spacing, and from 1 to {MOST_ELEMENTS} --elements in all."
        )
    x, y = np.meshgrid(*(spacing * (np.arange(n) - (n - 1) / 2) for n in (columns, rows)))
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, height)])
