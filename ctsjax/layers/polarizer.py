"""The three-sheet polarizer in closed form (Foglia Manzillo 2017, section 6.3).

Along each axis, the cell is a transmission line loaded by three shunt inductances. The design holds
at normal incidence, for sheets of no thickness on spacers without loss.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ctsjax.layers.parts import Layers, Sheet, Slab
from ctsjax.numerics.accuracy import nan_unless
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, Scalar, wavenumber


class Cell(NamedTuple):
    """Middle-sheet inductances, and the permittivity that the y axis asks for."""

    inductance_x: Array
    inductance_y: Array
    eps_y: Array


def _loading(half: Array, phase: float) -> Array:
    """Z_c/(2ωL) that gives the cell `phase`, from cos(φ/2) = cos h + Z_c sin h/(2ωL)."""
    return (math.cos(phase / 2) - jnp.cos(half)) / jnp.sin(half)


def _slope(half: Array, phase: float) -> Array:
    """ω·dφ/dω of that cell."""
    sine = jnp.sin(half)
    change = _loading(half, phase) * (sine - half * jnp.cos(half)) + half * sine
    return 2 * change / math.sin(phase / 2)


def _bisect(function: Callable[[Array], Array], _: Array) -> Array:
    def halve(_: int, ends: Array) -> Array:
        middle = ends.mean()
        return jnp.where(function(middle) > 0, ends.at[1].set(middle), ends.at[0].set(middle))

    return lax.fori_loop(0, 55, halve, jnp.array([math.pi / 2, math.pi])).mean()


def design_cell(frequency: Scalar, thickness: Scalar, eps_r: Scalar) -> Cell:
    """Give the cell phases of 90° along x and 180° along y, with equal slopes.

    These conditions and their solution are equations 6.21 to 6.25. Where none exists, it is NaN.
    """
    k0 = wavenumber(frequency)
    half_x = k0 * jnp.sqrt(eps_r) * thickness / 2
    slope = _slope(half_x, math.pi / 2)

    def mismatch(half: Array) -> Array:
        return _slope(half, math.pi) - slope

    half_y = lax.custom_root(mismatch, half_x, _bisect, lambda line, y: y / jax.grad(line)(y))
    exists = nan_unless((half_x > math.pi / 4) & (half_x < math.pi) & (slope > math.pi))

    def inductance(half: Array, phase: float) -> Array:
        impedance = FREE_SPACE_IMPEDANCE * k0 * thickness / (2 * half)
        return exists * impedance / (2 * k0 * SPEED_OF_LIGHT * _loading(half, phase))

    eps_y = exists * (2 * half_y / (k0 * thickness)) ** 2
    return Cell(inductance(half_x, math.pi / 2), inductance(half_y, math.pi), eps_y)


def closed_form_polarizer(
    frequency: Scalar, thickness: Scalar, eps_r: Scalar, rotation: Scalar = math.pi / 4
) -> Layers:
    """Three sheets on two equal spacers that turn a linear wave into a circular one.

    Capacitors on each face of a spacer stand in for the higher permittivity along y. The values
    are NaN for a stack too thin or too thick to have a solution; half a wavelength of the
    dielectric, or a little less, suits.

    Args:
        frequency: The centre of the band, in hertz.
        thickness: The thickness of both spacers together, in metres.
        eps_r: The relative permittivity of the spacers.
        rotation: The angle of the sheets' axes. With E along x, −π/4 gives right-hand output,
            and π/4 left-hand.
    """
    cell = design_cell(frequency, thickness, eps_r)
    face = (cell.eps_y - eps_r) * thickness / (4 * FREE_SPACE_IMPEDANCE * SPEED_OF_LIGHT)
    outer = Sheet(2 * cell.inductance_x, 0.0, 2 * cell.inductance_y, face, rotation)
    inner = Sheet(cell.inductance_x, 0.0, cell.inductance_y, 2 * face, rotation)
    spacer = Slab(thickness / 2, eps_r)
    return outer, spacer, inner, spacer, outer
