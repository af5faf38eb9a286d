"""The layers over the slots: dielectric slabs, anisotropic sheets, and the interface for others."""

import abc
import math
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax import units
from ctsjax.declaration.keys import other, quantity
from ctsjax.declaration.parts import Part
from ctsjax.declaration.ranges import LOSS_TANGENT, PERMITTIVITY, SIZE, TURN, Range
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, Scalar

_INDUCTANCE = Range(units.INDUCTANCE, 1e-15)
_CAPACITANCE = Range(units.CAPACITANCE, 0.0, 1e-6)
# Sheets guide waves of any slowness, but one slower than this dies before it reaches the slots.
_SHEET_INDEX = 2.3


class Layer(Part):
    """Anything that lies over the slots and is uniform along x and y.

    The solvers know a layer by these traits.

    Attributes:
        is_anisotropic: It turns the polarisation. The slots then carry E_y, the array loses its
            mirror symmetry, and the beam has an axial ratio.
        is_sheet: It is thin metal. It guides complex modes, and must keep away from the slots.
    """

    table = "layer"
    is_anisotropic: ClassVar[bool] = False
    is_sheet: ClassVar[bool] = False

    @property
    def depth(self) -> Scalar:
        """Its extent along z, in metres."""
        return 0.0

    @property
    def guided_permittivity(self) -> Scalar:
        """A bound on (k/k₀)² of the waves that it guides and the slots can excite."""
        return _SHEET_INDEX**2 if self.is_sheet else 1.0


class ScatteringLayer(Layer):
    """A layer that gives its own response to a plane wave, which may depend on the angle."""

    @abc.abstractmethod
    def look_through(self, load: Array, k0: Array, u: Array, v: Array) -> tuple[Array, Array]:
        """The admittance at its near face, and the map from the field there to that on its far one.

        `load` is the admittance at the far face. All three are 2 × 2 matrices on (E_x, E_y), as in
        `layers.stack`, for a wave with (k_x, k_y) = k₀·(u, v). The response must be analytic in u,
        which may be complex.
        """


class Slab(Layer):
    """An isotropic dielectric, `thickness` in metres."""

    thickness: Scalar = quantity(SIZE, "Makes the layer a slab.")
    eps_r: Scalar = quantity(PERMITTIVITY, "Of a slab.", 1.0)
    loss_tangent: Scalar = quantity(LOSS_TANGENT, "Of a slab.", 0.0)

    @property
    def depth(self) -> Scalar:
        return self.thickness

    @property
    def guided_permittivity(self) -> Scalar:
        return self.eps_r


class Sheet(Layer):
    """An ideal sheet: along each axis, L (henries) and C (farads) in parallel.

    An inductance of None is absent. `rotation` turns the axes from x toward y, in radians.
    With a `quality` factor, each element has a conductance of its susceptance over that.
    The admittance does not depend on the angle of incidence, which holds for a printed pattern
    only while its cell is small against the wavelength and against the distance to other metal.
    """

    is_anisotropic = True
    is_sheet = True
    leaves_out = (
        "The sheets are ideal: uniform, and the same at every angle. Copper will do worse:"
        " design it as printed sheets before you build."
    )

    inductance_x: Scalar | None = quantity(
        _INDUCTANCE,
        "Along the first axis; omitted, there is none. An `x` or a `y` makes the layer a sheet.",
        None,
        name="x.inductance",
    )
    capacitance_x: Scalar = quantity(
        _CAPACITANCE, "In parallel with it.", 0.0, name="x.capacitance"
    )
    inductance_y: Scalar | None = quantity(
        _INDUCTANCE,
        "Along the second axis; omitted, there is none.",
        None,
        name="y.inductance",
    )
    capacitance_y: Scalar = quantity(
        _CAPACITANCE, "In parallel with it.", 0.0, name="y.capacitance"
    )
    rotation: Scalar = quantity(TURN, "Of a sheet's axes, from x toward y.", 0.0)
    quality: Scalar | None = quantity(
        Range(units.NUMBER, 0.1), "Of a sheet's elements; omitted, it has no loss.", None
    )


class LocalSheet(Layer):
    """Stands for a printed sheet inside the models: its admittance, times η₀, for each lane."""

    table = ""
    is_anisotropic = True
    is_sheet = True

    admittance: Array | None = other({}, "", in_files=False)


Layers = tuple[Layer, ...]


def is_anisotropic(layers: Layers) -> bool:
    """Whether any of the layers turns the polarisation."""
    return any(layer.is_anisotropic for layer in layers)


def has_sheets(layers: Layers) -> bool:
    """Whether any of the layers is thin metal."""
    return any(layer.is_sheet for layer in layers)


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
