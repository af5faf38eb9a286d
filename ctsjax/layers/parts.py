"""The layers: dielectric slabs and anisotropic sheets."""

import math

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, Scalar


class Slab(eqx.Module):
    """An isotropic dielectric, `thickness` in metres."""

    thickness: Scalar
    eps_r: Scalar = 1.0
    loss_tangent: Scalar = 0.0


class Sheet(eqx.Module):
    """An ideal sheet: along each axis, L (henries) and C (farads) in parallel.

    An inductance of None is absent. `rotation` turns the axes from x toward y, in radians.
    With a `quality` factor, each element has a conductance of its susceptance over that.
    The admittance does not depend on the angle of incidence, which holds for a printed pattern
    only while its cell is small against the wavelength and against the distance to other metal.
    """

    inductance_x: Scalar | None = None
    capacitance_x: Scalar = 0.0
    inductance_y: Scalar | None = None
    capacitance_y: Scalar = 0.0
    rotation: Scalar = 0.0
    quality: Scalar | None = None


Layer = Slab | Sheet
Layers = tuple[Layer, ...]


def has_sheets(layers: Layers) -> bool:
    """Whether the stack can change the polarisation."""
    return any(isinstance(layer, Sheet) for layer in layers)


def sheet_tensors(sheet: Sheet) -> Array:
    """Tensors (C, K) in x and y, such that the sheet's admittance is j(k₀C − K/k₀)/η₀."""
    cosine, sine = jnp.cos(sheet.rotation), jnp.sin(sheet.rotation)
    axes = jnp.array([[cosine, -sine], [sine, cosine]])
    inductances = [math.inf if x is None else x for x in (sheet.inductance_x, sheet.inductance_y)]
    principal = FREE_SPACE_IMPEDANCE * jnp.array(
        [
            [SPEED_OF_LIGHT * sheet.capacitance_x, SPEED_OF_LIGHT * sheet.capacitance_y],
            [1 / (SPEED_OF_LIGHT * inductance) for inductance in inductances],
        ]
    )
    if sheet.quality is not None:
        principal *= 1 + np.array([[-1j], [1j]]) / sheet.quality
    return jnp.einsum("ia,ta,ja->tij", axes, principal, axes)
