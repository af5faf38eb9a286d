"""The infinite array's network and modes, as pure functions of an antenna."""

import functools
import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ctsjax.antenna.model import GENERAL
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.solution import direction_cosines
from ctsjax.errors import DesignError
from ctsjax.layers.printed import printed_sheets
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import wavenumber
from ctsjax.slots import harmonics, modes
from ctsjax.slots.arrays import coverage, infinite_array
from ctsjax.slots.parts import Slots
from ctsjax.slots.radiation import Radiator


def refuse_printed(antenna: Antenna) -> None:
    """Raise `DesignError` if it has printed sheets, whose guided waves are not modelled."""
    for number in printed_sheets(antenna.layers):
        raise DesignError(
            f"layer[{number}]: the waves that a printed sheet guides are not modelled, so its blind"
            " angles cannot be found. Use ideal sheets of its equivalent L and C, from its report."
        )


def _flattened(
    antenna: Antenna, frequency: ArrayLike, *others: ArrayLike
) -> tuple[Slots, tuple, list[Array]]:
    """The slots, the arguments' common shape, and k₀ and the others along one batch axis."""
    refuse_printed(antenna)
    if antenna.slots is None:
        raise ValueError("This needs an antenna with slots.")
    arrays = jnp.broadcast_arrays(wavenumber(frequency), *others)
    return antenna.slots, arrays[0].shape, [array.ravel() for array in arrays]


def scanned(
    antenna: Antenna, frequency: Array, theta: Array, phi: Array, accuracy: Accuracy
) -> tuple[Array, Array]:
    """The active reflection, and the share of the incident power that the main beam takes."""
    slots, _, (k0, theta, phi) = _flattened(antenna, frequency, theta, phi)
    u, v = direction_cosines(theta, phi)
    cell = infinite_array(slots, antenna.layers, k0, u, v, accuracy)
    beam = Radiator(slots, antenna.layers, cell, k0, v, accuracy).intensity(u, v)
    return cell.s11, beam / (jnp.cos(theta) * slots.period)


@functools.partial(jax.jit, static_argnames="last")
def admittance_network(
    antenna: Antenna,
    frequency: ArrayLike,
    theta: ArrayLike = 0.0,
    phi: ArrayLike = math.pi / 2,
    *,
    last: int = 5,
    accuracy: Accuracy = GENERAL,
) -> harmonics.Network:
    """The infinite array's active admittance, harmonic by harmonic from −`last` to `last`.

    The result has `tm`, `te` and `higher`, with the harmonics on a new first axis, and `total`.
    Only the antenna's slots and layers count. The other arguments are those of `evaluate`.
    """
    slots, shape, (k0, theta, phi) = _flattened(antenna, frequency, theta, phi)
    u, v = direction_cosines(theta, phi)
    found = harmonics.network(slots, antenna.layers, k0, u, v, last, accuracy)
    return jax.tree.map(lambda x: x.reshape(x.shape[:-1] + shape), found)


@functools.partial(jax.jit, static_argnames="shorted")
def leaky_mode(
    antenna: Antenna,
    frequency: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike = math.pi / 2,
    *,
    shorted: bool = False,
    accuracy: Accuracy = GENERAL,
) -> Array:
    """The complex sin θ of the infinite array's mode that lies nearest the angle `theta`.

    The array is blind near the arcsine of its real part, over a width given by its imaginary part.
    It is NaN if the search finds no mode. The guides are matched, or `shorted` at the slots. The
    other arguments are those of `evaluate`.
    """
    slots, shape, (k0, theta, phi) = _flattened(antenna, frequency, theta, phi)
    k0 *= coverage(slots, antenna.layers, k0, jnp.sin(phi), accuracy)
    sine = modes.leaky_sine(slots, antenna.layers, k0, phi, jnp.sin(theta), accuracy, shorted)
    return sine.reshape(shape)


@jax.jit
def blind_margin(
    antenna: Antenna,
    frequency: ArrayLike,
    theta: ArrayLike = 0.0,
    phi: ArrayLike = math.pi / 2,
    *,
    accuracy: Accuracy = GENERAL,
) -> Array:
    """The share by which the frequency may rise before the infinite array goes blind that way.

    That is at its first shorted mode, or where a grating lobe sets in. Beyond, it is negative.
    """
    slots, shape, (k0, theta, phi) = _flattened(antenna, frequency, theta, phi)
    u, v = direction_cosines(theta, phi)
    k0 *= coverage(slots, antenna.layers, k0, v, accuracy)
    return (modes.blind_wavenumber(slots, antenna.layers, u, v, accuracy) / k0 - 1).reshape(shape)
