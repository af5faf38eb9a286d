"""The slot's basis functions in k_x, and the admittance that they see there.

Below the slots the field splits into a family with E_y = 0, which the feed carries, and one with
H_y = 0. The second brings E_x = −j·k_y·(∂E_y/∂x)/k_t² with it; in this basis the two couple only
outside. Reactions are scaled so that an outgoing mode of the first family has 1/γ.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex

from ctsjax.layers.parts import Layers
from ctsjax.layers.stack import look_through
from ctsjax.numerics.special import EDGE, edge_bessel
from ctsjax.slots.parts import Slots


def transforms(
    slots: Slots, size: int, kx: Array, bessels: Callable[[int, Array], Array] = edge_bessel
) -> tuple[Array, Array]:
    """Return ∫f·exp(j·k_x·x) dx of the `size` E_x functions and the `size` − 1 E_y functions."""
    order = np.arange(size + 1).reshape(-1, *(1,) * kx.ndim)
    bessel = lax.optimization_barrier(bessels(size + 1, kx * slots.width / 2))
    divided = (bessel[:-2] + bessel[2:]) / (2 * (order[1:-1] + EDGE))
    return bessel[:-1] * 1j ** order[:-1], divided * 1j ** order[2:] * slots.width / 2


def families(size: int, scalar: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each unknown's family (0 or 1), and the parity of its function in x."""
    orders = np.concatenate([np.arange(size), np.arange(0 if scalar else size - 1)])
    return (np.arange(orders.size) >= size).astype(int), (-1.0) ** orders


def functions(slots: Slots, size: int, scalar: bool, kx: Array) -> tuple[Array, Array]:
    """Return the transform of each unknown of a slot as a test and as a basis function."""
    e_x, e_y = transforms(slots, size, kx)
    basis = e_x if scalar else jnp.concatenate([e_x, e_y])
    return basis * families(size, scalar)[1].reshape(-1, *(1,) * kx.ndim), basis


def products(slots: Slots, size: int, scalar: bool, kx: Array) -> Complex[Array, "k k *shape"]:
    """Multiply test function by basis function, for every pair of a slot's unknowns."""
    tests, basis = functions(slots, size, scalar, kx)
    return tests[:, None] * basis


def mixing(slots: Slots, u: Array, v: Array) -> Array:
    """Return E_x over E_y in the second family."""
    return -u * v / (slots.permittivity - v * v)


def outer_reaction(
    slots: Slots, layers: Layers, family: np.ndarray, k0: Array, u: Array, v: Array
) -> Complex[Array, "k k *lanes"]:
    """Return the admittance above the slots between every two unknowns, each of its `family`."""
    (xx, xy), (yx, yy) = look_through(layers, k0, u, v)[0]
    ratio = mixing(slots, u, v)
    scale = -1j * (1 / (k0 * (slots.permittivity - v * v)))
    if not family.any():
        return lax.optimization_barrier(scale * xx)[None, None]
    mixed = k0 * (xy + ratio * xx)
    second = k0 * (ratio * mixed + k0 * (yy + ratio * yx))
    by_family = xx, mixed, k0 * (yx + ratio * xx), second
    a, b, c, d = lax.optimization_barrier([scale * part for part in by_family])
    source = family.astype(bool).reshape(-1, *(1,) * xx.ndim)
    return jnp.where(source[:, None], jnp.where(source, d, c), jnp.where(source, b, a))
