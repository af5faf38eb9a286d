"""H-plane horns, solved by modes, and coupled through the flange that their mouths share.

Inside a horn of width w(x), E_z = Σ cₘ(x)·φₘ(s/w) with φₘ(η) = √2·sin mπ(η + ½). Each cₘ is a
polynomial along each straight length. The Helmholtz equation's weak form is then

    ∫ [w·(c′ᵀc′ − k²·cᵀc) − 2w′·c′ᵀBc + cᵀ(diag(mπ)² + w′²C)c/w] dx,

with B = ∫ηφφ′ᵀdη and C = ∫η²φ′φ′ᵀdη. Modes that are even and odd about the axis do not mix inside a
horn. The mouths' admittance is that of openings in one endless flat flange, which holds while
neighbours stand level with each other.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float
from numpy.polynomial import legendre

from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.linalg import solve_matrix
from ctsjax.numerics.quadrature import gauss
from ctsjax.numerics.special import decay

# The flange's spectrum is integrated to this many times the highest mode's wavenumber.
_REACH = 3.0
# No straight length is shorter than this share of its width, so that its matrix stays finite.
_SHORTEST = 1e-4


class HornRow(NamedTuple):
    """Horns that stand side by side. Points in the pillbox's plane are complex numbers, x + jy.

    Attributes:
        depths: Of each horn's mouth, its kinks and its throat, behind the mouth.
        widths: At those depths.
        centre: Of each mouth.
        axis: The direction in which it looks.
        wall: The metal beside it.
        present: Zero for a horn that only fills the row up to the length of the longest.
    """

    depths: Float[Array, "horns corners"]
    widths: Float[Array, "horns corners"]
    centre: Complex[Array, "horns"]
    axis: Complex[Array, "horns"]
    wall: Float[Array, "horns"]
    present: Float[Array, "horns"]


class Mouths(NamedTuple):
    """A row of horns as the pillbox sees it. Each mouth has the modes of `mode_orders`.

    Attributes:
        impedance: 2j over the mouths' admittance, inward and outward together.
        field: The modes' amplitudes for a unit wave into each port, with no echo.
        scattering: Between the ports, with no echo.
    """

    impedance: Complex[Array, "modes modes"]
    field: Complex[Array, "modes horns"]
    scattering: Complex[Array, "horns horns"]


def mode_orders(accuracy: Accuracy) -> np.ndarray:
    """The order m of each mode: a row of those that are even about the axis, and one of the odd."""
    travelling = math.ceil(accuracy.horn_size)
    # A horn over two wavelengths wide gives low sidelobes, which feel the field at its lips.
    count = travelling + (4 if travelling > 2 else 2) + accuracy.pick(0, 3)
    return np.arange(1, 2 * count + 1).reshape(count, 2).T


def mode_shapes(orders: np.ndarray, share: np.ndarray) -> np.ndarray:
    """φₘ at shares of the width from −½ to ½, which lie along a new last axis."""
    return math.sqrt(2) * np.sin(math.pi * orders[..., None] * (share + 0.5))


def _transverse(orders: np.ndarray) -> np.ndarray:
    """The matrices I, diag(mπ)², C, B and Bᵀ of the weak form, for each row of `orders`."""
    share, weights = gauss(2 * orders.max() + 8, -0.5, 0.5)
    wavenumbers = math.pi * orders[..., None]
    slopes = math.sqrt(2) * wavenumbers * np.cos(wavenumbers * (share + 0.5))
    skew = (mode_shapes(orders, share) * weights * share) @ slopes.mT
    shear = (slopes * weights * share**2) @ slopes.mT
    unit = np.eye(orders.shape[1]) + 0 * skew
    return np.stack([unit, unit * wavenumbers**2, shear, skew, skew.mT], axis=1)


@functools.cache
def _polynomials(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1), and there the values and slopes of Lobatto's functions.

    The first is one at 0 and the second at 1. The others vanish at both ends.
    """
    nodes, weights = gauss(degree + 6, 0, 1)
    terms = np.zeros((degree + 1, degree + 1))
    terms[:2, :2] = [[0.5, 0.5], [-0.5, 0.5]]
    for n in range(2, degree + 1):
        terms[[n - 2, n], n] = -1, 1
    values = legendre.legval(2 * nodes - 1, terms)
    slopes = 2 * legendre.legval(2 * nodes - 1, legendre.legder(terms))
    return nodes, weights, values, slopes


def _straight_length(
    transverse: Array, length: Array, first: Array, last: Array, k: Array, degree: int
) -> Array:
    """The admittance between the modes at the two ends of a length that widens evenly."""
    nodes, weights, values, slopes = _polynomials(degree)
    length = jnp.maximum(length, _SHORTEST * first)
    flare = (last - first) / length
    width = first + (last - first) * nodes
    stiffness = (slopes * (weights * width)) @ slopes.T / length
    mass = (values * (weights * width)) @ values.T * length
    narrowing = (values * (weights / width)) @ values.T * length
    cross = -flare * ((slopes * weights) @ values.T)
    along = jnp.stack([stiffness - k * k * mass, narrowing, flare**2 * narrowing, cross, cross.T])
    along = jax.lax.optimization_barrier(along)
    count = transverse.shape[-1]
    matrix = jnp.einsum("tab,tmn->ambn", along, transverse).reshape((degree + 1) * count, -1)
    ends = 2 * count
    link = matrix[ends:, :ends]
    return matrix[:ends, :ends] - link.T @ solve_matrix(matrix[ends:, ends:], link)


def _interior(
    depths: Array, widths: Array, port: Array, k: Array, accuracy: Accuracy
) -> tuple[Array, Array, Array]:
    """One horn behind the two-port `port`, as its mouth sees it.

    Returns the admittance of its even modes and of its odd ones, the current that a unit incident
    wave drives into the even ones, and S11 with the mouth shorted.
    """
    orders = mode_orders(accuracy)
    count = orders.shape[1]
    degree = math.ceil(math.pi * accuracy.horn_length) + accuracy.pick(3, 7)
    straight = functools.partial(_straight_length, k=k, degree=degree)
    from_throat = -jnp.diff(depths[::-1]), widths[:0:-1], widths[-2::-1]

    # The throat's higher modes see an endless guide, and its dominant mode sees the two-port.
    throat = widths[-1]
    gamma = decay((math.pi * orders / throat) ** 2 - k * k) * throat
    (s11, s21), (_, s22) = port
    is_dominant = orders == 1
    loads = gamma * jnp.where(is_dominant, (1 - s22) / (1 + s22), 1)
    drives = is_dominant * jnp.sqrt(gamma[0, 0].imag) * s21 / (1 + s22)

    def of_parity(transverse: Array, load: Array, drive: Array) -> tuple[Array, Array, Array]:
        def advance(seen: tuple, ends: Array) -> tuple[tuple, Array]:
            admittance, source = seen
            links = jnp.column_stack([source, ends[:count, count:]])
            taken = links.T @ solve_matrix(admittance + ends[:count, :count], links)
            return (ends[count:, count:] - taken[1:, 1:], -taken[0, 1:]), 2j * taken[0, 0]

        lengths = jax.vmap(straight, (None, 0, 0, 0))(transverse, *from_throat)
        (admittance, source), returned = jax.lax.scan(advance, (jnp.diag(load), drive), lengths)
        return admittance, source, returned.sum()

    transverse = jnp.asarray(_transverse(orders))
    admittance, source, returned = jax.vmap(of_parity)(transverse, loads, drives)
    return admittance, source[0], s11 - s21 * s21 / (1 + s22) + returned[0]


def _spectra(row: HornRow, orders: np.ndarray, ky: Array) -> Float[Array, "modes parts"]:
    """The real parts of every mode's spectrum at `ky`, and then the imaginary parts."""
    width = row.widths[:, :1, None]
    half = ky * width / 2
    order = orders[:, None]
    pole = math.pi * order / 2
    is_even = order % 2 == 1
    # The spectrum is 2·pole·cos(half)/(pole² − half²) or its like with a sine. Near the pole that
    # is 0/0, and its series takes over.
    offset = half - pole
    is_near = jnp.abs(offset) < 1e-4
    wave = jnp.where(is_even, jnp.cos(half), jnp.sin(half))
    slope = np.where(is_even, -np.sin(pole), np.cos(pole))
    ratio = jnp.where(is_near, slope * (1 - offset**2 / 6), wave / jnp.where(is_near, 1, offset))
    size = -math.sqrt(2) * width * pole * ratio / (half + pole)
    phase = ky * row.centre.imag[:, None, None]
    cosine, sine = jnp.cos(phase), jnp.sin(phase)
    real = size * jnp.where(is_even, cosine, sine)
    imaginary = size * jnp.where(is_even, sine, -cosine)
    return jnp.concatenate([real, imaginary], axis=-1).reshape(width.size * orders.size, -1)


def _flange(row: HornRow, k: Array, accuracy: Accuracy) -> Complex[Array, "modes modes"]:
    """The admittance (j/2π)∫k_x·Φₘ*·Φₙ dk_y of the space ahead, where Φ is a mode's spectrum."""
    orders = mode_orders(accuracy).ravel()
    horns = len(row.wall)
    apertures = row.widths[:, 0]
    span = accuracy.horn_row if horns > 1 else 1.0
    highest = _REACH * math.pi * orders.max()
    reach = highest / -jax.lax.top_k(-apertures, 1)[0][0]

    def integral(ky: Array, weights: Array) -> Array:
        spectra = _spectra(row, orders, ky)
        return (spectra * jnp.tile(weights, 2)) @ spectra.T / math.pi

    angle, weights = gauss(math.ceil(math.pi * span * accuracy.horn_size) + 8, 0, math.pi / 2)
    radiated = integral(k * np.sin(angle), weights * (k * np.cos(angle)) ** 2)
    share, weights = gauss(math.ceil(highest * span / 2) + 12, 0, 1)
    top = jnp.arccosh(reach / k)
    stored = integral(k * jnp.cosh(top * share), top * weights * (k * jnp.sinh(top * share)) ** 2)

    # Beyond `reach` only a mouth's own spectrum counts, and it has a closed form.
    tail = math.pi * np.outer(orders, orders) * (1 + (-1.0) ** (orders[:, None] + orders))
    stored += jnp.kron(jnp.diag((reach * apertures) ** -2), tail)
    is_coupled = jnp.maximum(jnp.outer(row.present, row.present), np.eye(horns))
    return (stored + 1j * radiated) * jnp.kron(is_coupled, np.ones_like(tail))


def solve_mouths(
    row: HornRow, ports: Complex[Array, "horns 2 2"], k: Array, accuracy: Accuracy
) -> Mouths:
    """Solve a row of horns, each behind its own two-port, radiating into an endless guide."""
    interior = functools.partial(_interior, k=k, accuracy=accuracy)
    admittance, source, shorted = jax.vmap(interior)(row.depths, row.widths, ports)
    horns, _, count, _ = admittance.shape
    size = horns * 2 * count
    blocks = admittance.reshape(2 * horns, count, 1, count) * np.eye(2 * horns)[:, None, :, None]
    matrix = blocks.reshape(size, size) + _flange(row, k, accuracy)
    sources = jnp.pad(source, ((0, 0), (0, count)))[..., None] * np.eye(horns)[:, None]
    sources = sources.reshape(size, horns)
    impedance = solve_matrix(matrix, 2j * np.eye(size))
    field = impedance @ sources
    return Mouths(impedance, field, jnp.diag(shorted) + sources.T @ field)
