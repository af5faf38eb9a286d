"""A row of horns in the whole pillbox: its walls, its transition, and every echo.

The reflector's field u and slope q, times the transition's t, reach the output line by Kirchhoff's
integral. Between metal sides that is a sum over the guide's modes. An echo between two points i and
j of the faces is, by reciprocity,

    Gᵢⱼ = (j/2)∫r·(uᵢqⱼ + uⱼqᵢ)dl + Σ Γₘ·kₘ·Aᵢₘ·Aⱼₘ,

where A is a wave's amplitude at the line, kₘ its wavenumber along x and Γₘ the feed's reflection of
it. The faces scatter each echo again by P = 2j·φᵀY⁻¹φ − diag(ds)/k, so one small system,
a = (I − PG)⁻¹a₀, sums every bounce. The ports then have S = S₀ + a₀ᵀGa.

It leaves out the horns' shadows on each other, diffraction at the reflector's rim, and rays that
meet the reflector twice. The last matter between metal lower sides, at about −25 dB.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex, Float

from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.linalg import solve_matrix
from ctsjax.numerics.quadrature import gauss
from ctsjax.numerics.special import bessel_pairs, squared_magnitude, turn
from ctsjax.pillbox.horns import HornRow, solve_mouths
from ctsjax.pillbox.optics import across
from ctsjax.pillbox.parts import Pillbox
from ctsjax.pillbox.rays import Lit, Reflector, light, sample_faces
from ctsjax.pillbox.waves import Medium

# A mode whose kₘ is under this share of k runs along the reflector and falls back through it. Such
# modes are faded out.
_GRAZING = 0.3


class UpperGuide(NamedTuple):
    """From the reflector to the output line.

    Attributes:
        outputs: What a unit of the field, and of its slope, on each cell of the reflector gives.
            Between metal sides the outputs are the modes' amplitudes; otherwise the line's field.
        to_line: The line's field for a unit of each mode, or None.
        to_waves: Each plane wave's amplitude for a unit of the line's field, or None.
        wavenumbers: kₘ of those modes or plane waves.
    """

    outputs: Lit
    to_line: Float[Array, "waves samples"] | None
    to_waves: Float[Array, "samples waves"] | None
    wavenumbers: Float[Array, "waves"]

    def carry(self, passed: Lit) -> Array:
        """The outputs of each row of a wave that has passed the transition."""
        return passed.value @ self.outputs.value + passed.slope @ self.outputs.slope

    def line(self, outputs: Array) -> Array:
        """The field on the line, for rows of outputs."""
        return outputs if self.to_line is None else outputs @ self.to_line

    def waves(self, outputs: Array) -> Array:
        """The amplitudes A, for rows of outputs."""
        return outputs if self.to_waves is None else outputs @ self.to_waves


def _between_walls(
    pillbox: Pillbox, reflector: Reflector, medium: Medium, line: Scalar, accuracy: Accuracy
) -> UpperGuide:
    """Aₘ = (j/2kₘ)∫(qχ + u·∂χ/∂n)dl, with χ = ψₘ(y)·exp(jkₘ(x − x_line)). The ψ are sines."""
    k = medium.k
    diameter = pillbox.diameter
    orders = np.arange(1, math.ceil(2 * accuracy.reflector_size) + 1)
    ky = math.pi * orders / diameter
    kx = jnp.sqrt(jnp.maximum(k * k - ky * ky, (1e-6 * k) ** 2))
    share = jnp.minimum(kx / (_GRAZING * k), 1)
    fade = share**3 * (10 - 15 * share + 6 * share**2)

    x = reflector.points.real[:, None]
    phase = math.pi * np.outer(across(accuracy) + 0.5, orders)
    sine = jnp.sqrt(2 / diameter) * np.sin(phase)
    cosine = jnp.sqrt(2 / diameter) * np.cos(phase)
    travel = (pillbox.or_focal(pillbox.output_distance) - x) * k / kx
    size = 0.5 * reflector.cell * fade / kx * jnp.exp(-medium.attenuation * travel)
    real, imaginary = lax.optimization_barrier(turn(kx * (x - line) / (2 * math.pi)))
    wave = lax.complex(-size * imaginary, size * real)
    normals = reflector.normals[:, None]
    turning = 1j * kx * sine * normals.real + ky * cosine * normals.imag
    return UpperGuide(Lit(turning * wave, sine * wave), sine.T, None, kx)


def _unbounded(pillbox: Pillbox, reflector: Reflector, medium: Medium, line: Scalar) -> UpperGuide:
    """E = (j/4)∫(q·H₀ + u·k·H₁·n·R̂)dl. The waves are the plane ones, as cosines and sines of y."""
    k = medium.k
    y = reflector.points.imag
    rays = line + 1j * y - reflector.points[:, None]
    reach = jnp.sqrt(squared_magnitude(rays))
    pairs = lax.optimization_barrier(bessel_pairs(k * reach))
    h0, h1 = (lax.complex(j, -y) for j, y in pairs)
    travel = reach * (1 - (line - pillbox.or_focal(pillbox.output_distance)) / rays.real)
    size = 0.25j * reflector.cell * jnp.exp(-medium.attenuation * travel)
    facing = (rays * reflector.normals[:, None].conj()).real / reach

    angle, weights = gauss(math.ceil(0.6 * y.size), 0, math.pi / 2)
    kx = k * np.cos(angle)
    phase = y[:, None] * k * np.sin(angle)
    scale = reflector.cell * jnp.sqrt(kx * weights / math.pi)
    to_waves = jnp.hstack([scale * jnp.cos(phase), scale * jnp.sin(phase)])
    return UpperGuide(Lit(size * k * h1 * facing, size * h0), None, to_waves, jnp.tile(kx, 2))


def upper_guide(
    pillbox: Pillbox, reflector: Reflector, medium: Medium, line: Scalar, accuracy: Accuracy
) -> UpperGuide:
    """The way to a line at x = `line`. It has loss only as far as the pillbox's own output."""
    if pillbox.walls.upper == "metal":
        return _between_walls(pillbox, reflector, medium, line, accuracy)
    return _unbounded(pillbox, reflector, medium, line)


class OpenRow(NamedTuple):
    """A row of horns in the pillbox, before the feed's reflection is known.

    Attributes:
        first: a₀, the weighted field on the faces for a unit wave into each port.
        again: P.
        echo: The transition's share of G.
        outputs: Those of `UpperGuide`, for a unit on each face's point.
        scattering: S₀.
        turned_back: The share of each horn's power that the transition reflects.
    """

    first: Complex[Array, "faces horns"]
    again: Complex[Array, "faces faces"]
    echo: Complex[Array, "faces faces"]
    outputs: Complex[Array, "faces outputs"]
    scattering: Complex[Array, "horns horns"]
    turned_back: Float[Array, "horns"]


def open_row(
    pillbox: Pillbox,
    row: HornRow,
    ports: Complex[Array, "horns 2 2"],
    reflector: Reflector,
    upper: UpperGuide,
    medium: Medium,
    table: Array | None,
    accuracy: Accuracy,
) -> OpenRow:
    """Solve a row as far as it can be without the feed. `table` is as for `light`."""
    mouths = solve_mouths(row, ports, medium.k, accuracy)
    faces = lax.optimization_barrier(sample_faces(pillbox, row, accuracy))
    incident, reflected, passed = light(pillbox, faces, reflector, medium, table)
    echo = reflected.value @ incident.slope.T + reflected.slope @ incident.value.T
    first = faces.modes.T @ mouths.field
    arriving, returning = (
        squared_magnitude(first.T @ wave.value).sum(axis=1) for wave in (incident, reflected)
    )
    return OpenRow(
        first,
        faces.modes.T @ mouths.impedance @ faces.modes - jnp.diag(faces.weights / medium.k),
        0.25j * reflector.cell * (echo + echo.T),
        upper.carry(passed),
        mouths.scattering,
        returning / jnp.where(arriving > 0, arriving, 1),
    )


def close_row(
    row: OpenRow, upper: UpperGuide, reflection: Complex[Array, "waves"] | None
) -> tuple[Complex[Array, "horns horns"], Complex[Array, "faces horns"]]:
    """The ports' S-matrix and the field a on the faces, with every echo.

    `reflection` is the feed's Γ at the line for each of the upper guide's waves, or None if it is
    matched.
    """
    echo = row.echo
    if reflection is not None:
        waves = upper.waves(row.outputs)
        echo += (waves * (reflection * upper.wavenumbers)) @ waves.T
    field = solve_matrix(jnp.eye(len(echo)) - row.again @ echo, row.first)
    return row.scattering + row.first.T @ (echo @ field), field
