"""Printed sheets, solved together by a spectral moment method (Mittra, Chan and Cwik 1988).

With the spectra J of the currents and q of their divergence, Galerkin's method gives

    Zᵢⱼ = Σ [g_TE·Jᵢ*·Jⱼ + (g_TM − g_TE)/|k|²·qᵢ*·qⱼ],

summed over the lattice's harmonics k, where g is the voltage of `cell_green`. The fundamental
harmonic is left out of that sum. What remains is an admittance between the sheets' mean fields and
their mean currents, which holds whatever lies far below them. It is reciprocal, and smooth in
frequency and direction up to the cell's first grating lobe.

Copper of thickness t is solved as thin copper with two corrections, each of first order in t. Its
traces are widened, which stands for the field within a few t of an edge. The rest of the field is
that of a current shared between the copper's two faces. For a lone strip of width w the two add up
to Wheeler's (1964) widening, (t/π)·(1 + ln(4πw/t)). They also suit narrow gaps.
"""

import functools
import itertools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex

from ctsjax.layers.cell_basis import MOST_DENSITIES, Basis, Orders, basis_of, spectra
from ctsjax.layers.cell_green import voltages
from ctsjax.layers.parts import Layers, Slab
from ctsjax.layers.printed import Printed, PrintedSheet, neighbours, printed_sheets, stands_above
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE
from ctsjax.numerics.linalg import solve_matrix
from ctsjax.numerics.quadrature import gauss

# Harmonics up to this order have their own kernel. Higher ones interpolate it, in log|m|.
_EXACT = 3
_NODES_PER_OCTAVE = 3
# Sheets couple through the harmonics that fall by less than so many nepers between them.
_COUPLING_NEPERS = (5, 7)
# The wave's own wavenumber is kept this far from zero, in rad/m, as a spectrum divides by it.
_LEAST_WAVENUMBER = 1e-2
# Within so many thicknesses of an edge, the copper's thickness is taken as a widening.
_EDGE_REACH = 2.0
_WIDENING = (1 + math.log(math.pi * _EDGE_REACH)) / math.pi
# The copper's sheet resistance over that of one face. Two faces halve it, and the crowding at the
# edges, which the harmonics do not resolve, gives some of that back.
_RESISTANCE_SHARE = 0.7


class Harmonics(NamedTuple):
    """One axis's orders m, the nodes at which its kernel is sampled, and each order's weights."""

    orders: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray


@functools.cache
def _harmonics(octaves: int) -> Harmonics:
    """Orders below 2^octaves. The top octave counts twice, which cancels the tail's 1/M error."""
    orders = np.arange(1 - 2**octaves, 2**octaves)
    nodes = [float(m) for m in range(-_EXACT, _EXACT + 1)]
    weights = [1.0 * (orders == m) for m in nodes]
    logarithm = np.log(np.maximum(np.abs(orders), 1))
    for low, sign in itertools.product(2 ** np.arange(2, octaves), (1, -1)):
        points, _ = gauss(_NODES_PER_OCTAVE, math.log(low - 0.5), math.log(2 * low - 0.5))
        inside = (sign * orders >= low) & (sign * orders < 2 * low)
        for point in points:
            others = points[points != point, None]
            nodes.append(sign * math.exp(point))
            weights.append(inside * np.prod((logarithm - others) / (point - others), axis=0))
    tail = np.where(np.abs(orders) >= 2 ** (octaves - 1), 2.0, 1.0)
    return Harmonics(orders, np.array(nodes), np.array(weights) * tail)


def orders_for(accuracy: Accuracy) -> Orders:
    """The basis. Sheets that lie close leave their marks on each other, and need more functions."""
    extra = math.floor(max(accuracy.cell_closeness) / 4)
    plain = min(accuracy.pick(4, 6) + extra, MOST_DENSITIES)
    more = min(extra // 3, 3)
    # A meander's error lies nearly all in the functions across its traces.
    return Orders(accuracy.pick(3, 4) + more, 2 + more, 3 + more, plain, plain)


def _octaves(accuracy: Accuracy) -> list[int]:
    """Each axis's harmonics reach twice its period over the least trace, or more with its basis."""
    per_trace = orders_for(accuracy).across * 2 / 3
    sizes = zip(accuracy.cell_detail, accuracy.cell_closeness, strict=True)
    return [max(5, math.ceil(math.log2(max(per_trace * a, 4 * b) + 1) - 0.1)) for a, b in sizes]


def _coupled_orders(accuracy: Accuracy) -> list[int]:
    nepers = accuracy.pick(*_COUPLING_NEPERS)
    return [max(1, math.ceil(nepers * x / (2 * math.pi))) for x in accuracy.cell_closeness]


def distances(layers: Layers) -> list[Any]:
    """The thickness between each printed sheet and the next."""
    pairs = itertools.pairwise(printed_sheets(layers))
    return [sum(layer.depth for layer in layers[first:last]) for first, last in pairs]


def _covered(printed: Printed, layers: Layers, accuracy: Accuracy) -> Array:
    cell: Any = printed.cell
    periods = jnp.array([cell.x, cell.y])
    is_covered = jnp.array(True)
    for distance in distances(layers):
        is_covered &= (periods <= jnp.array(accuracy.cell_closeness) * distance).all()
    for sheet in printed_sheets(layers).values():
        for traces in sheet.narrowest(cell):
            is_covered &= (periods <= jnp.array(accuracy.cell_detail) * jnp.array(traces)).all()
    return is_covered


class _Alike(NamedTuple):
    """Sheets with the same shapes. The arrays have a first axis of those sheets."""

    basis: Basis
    sheets: np.ndarray
    spans: list[Array]
    shift: Array


def _grouped(printed: Printed, sheets: list[PrintedSheet], accuracy: Accuracy) -> list[_Alike]:
    def spans(sheet: PrintedSheet, axis: int) -> list[Any]:
        lines = (x.lines(printed.cell, _WIDENING * printed.copper) for x in sheet.shapes.values())  # type: ignore[arg-type]
        return [pair for both in lines for pair in itertools.pairwise(both[axis])]

    groups = []
    for shapes in dict.fromkeys(tuple(sheet.shapes) for sheet in sheets):
        alike = {n: sheet for n, sheet in enumerate(sheets) if tuple(sheet.shapes) == shapes}
        groups.append(
            _Alike(
                basis_of(shapes, orders_for(accuracy)),
                np.array(list(alike)),
                [jnp.array([spans(sheet, axis) for sheet in alike.values()]) for axis in (0, 1)],
                jnp.array([[sheet.shift_x, sheet.shift_y] for sheet in alike.values()]),
            )
        )
    return groups


def _side_ratio(layers: Layers, number: int) -> Array:
    """The permittivity in which a sheet's copper stands, over the mean of its two sides'."""
    below, above = (slab.eps_r for slab in neighbours(layers, number))
    return 2 * jnp.where(stands_above(layers, number), above, below) / (below + above)


def _own_kernels(
    printed: Printed, own: Array, side_ratio: Array, k0: Array, squared: Array
) -> Array:
    """The factors of J*·J and of q*·q on each sheet itself. `own` has its g_TM and g_TE."""
    size = jnp.sqrt(squared) * printed.copper
    relief = size / 2 * jnp.exp(-_EDGE_REACH * size)
    # The charge's share goes with the permittivity beside the copper. So does that of the widening,
    # which is about as large and is put right here too.
    tm = own[:, 0] * (1 - relief * (2 * side_ratio[:, None] - 1))
    te = own[:, 1] * (1 - relief)
    return jnp.stack([te, (tm - te) / squared], axis=1)


def _resistance(printed: Printed, k0: Array) -> Array:
    """The copper's sheet resistance over η₀, which is zero if it has no thickness."""
    of_face = jnp.sqrt(k0 / (2 * FREE_SPACE_IMPEDANCE * printed.conductivity))
    return jnp.where(printed.copper > 0, _RESISTANCE_SHARE * of_face, 0.0)


def _own_block(
    basis: Basis, functions: list[Array], kernels: Array, lag: Array, axes: list[Harmonics]
) -> Array:
    """Z within one sheet. Each term is Wxᵀ·G·Wy, with one axis's products summed in a W."""

    def summed(spectrum: Array, axis: Harmonics) -> Array:
        products = (spectrum.conj()[:, None] * spectrum).reshape(-1, axis.orders.size)
        parts = lax.optimization_barrier((products.real, products.imag))
        return lax.complex(*(part @ axis.weights.T for part in parts))

    def term(first: int, kernel: Array, second: int, pairs: np.ndarray) -> Array:
        table = products[first] @ kernel @ products[second].T
        rows = pairs[:, :1] * len(functions[first]) + pairs[:, 0]
        columns = pairs[:, 1:] * len(functions[second]) + pairs[:, 1]
        places = (rows * table.shape[1] + columns).ravel()
        picked = table.ravel().at[places].get(unique_indices=True, mode="promise_in_bounds")
        return picked.reshape(rows.shape)

    products = [summed(spectrum, axes[n // 2]) for n, spectrum in enumerate(functions)]
    of_current, of_charge = kernels
    divergence = basis.divergence[0] + lag * basis.divergence[1]
    currents = term(0, of_current, 3, basis.along_x), term(1, of_current, 2, basis.along_y)
    charges = divergence.conj().T @ term(1, of_charge, 3, basis.charges) @ divergence
    return jax.scipy.linalg.block_diag(*currents) + charges


def _low_spectra(
    basis: Basis, functions: list[Array], shift: Array, k: list[Array]
) -> Complex[Array, "currents 2 m n"]:
    """Each current's J_x and J_y at the middle harmonics, whose wavenumbers are `k`."""
    moved = []
    for n, spectrum in enumerate(functions):
        own = k[n // 2]
        first = (spectrum.shape[1] - own.size) // 2
        moved.append(spectrum[:, first : first + own.size] * jnp.exp(1j * own * shift[n // 2]))
    c_x, d_x, c_y, d_y = moved
    j_x = c_x[basis.along_x[:, 0], :, None] * d_y[basis.along_x[:, 1], None]
    j_y = d_x[basis.along_y[:, 0], :, None] * c_y[basis.along_y[:, 1], None]
    return jnp.concatenate([jnp.stack([j_x, 0 * j_x], axis=1), jnp.stack([0 * j_y, j_y], axis=1)])


def _coupled(blocks: list[Array], waves: list[Array], own: Array, ratios: list[Array]) -> Array:
    """The whole Z. `waves` are each sheet's TM and TE spectra, and `ratios` lie between sheets."""

    def block(row: int, column: int) -> Array:
        if row == column:
            return blocks[row]
        low, high = sorted((row, column))
        voltage = math.prod(ratios[low:high], start=own[low]).ravel()
        return waves[row].conj() @ (voltage * waves[column]).T

    numbers = range(len(blocks))
    return jnp.block([[block(row, column) for column in numbers] for row in numbers])


def sheet_admittance(
    printed: Printed, layers: Layers, k0: Array, u: Array, v: Array, accuracy: Accuracy
) -> Complex[Array, "sheets 2 sheets 2"]:
    """The mean current on each printed sheet for a unit mean field on each, times η₀.

    It is for one wave with (k_x, k_y) = k₀·(u, v). That and both vectors are in the antenna's axes.
    """
    cell: Any = printed.cell
    sheets = printed_sheets(layers)
    cosine, sine = jnp.cos(printed.rotation), jnp.sin(printed.rotation)
    turned = jnp.array([[cosine, -sine], [sine, cosine]])
    wave = k0 * jnp.array([u, v]) @ turned
    wave = jnp.where(jnp.abs(wave) < _LEAST_WAVENUMBER, wave + 2 * _LEAST_WAVENUMBER, wave)
    lag = jnp.exp(-1j * wave[0] * cell.x)

    def wavenumbers(orders: list[np.ndarray]) -> list[Array]:
        periods = cell.x, cell.y
        return [wave[n] + 2 * math.pi / periods[n] * orders[n] for n in (0, 1)]

    # The kernel is found at once on the nodes of a sheet's own sum, and on the coupling harmonics.
    axes = [_harmonics(octaves) for octaves in _octaves(accuracy)]
    reach = _coupled_orders(accuracy) if len(sheets) > 1 else [0, 0]
    low_orders = [np.arange(-last, last + 1) for last in reach]
    nodes = [axis.nodes for axis in axes]
    grids = [wavenumbers(orders) for orders in (nodes, low_orders)]
    squared = jnp.concatenate([(kx[:, None] ** 2 + ky**2).ravel() for kx, ky in grids])
    is_higher = np.concatenate(
        [((m[:, None] != 0) | (n != 0)).ravel() for m, n in (nodes, low_orders)]
    )
    # The fundamental's place is filled by a harmless stand-in, since it may lie on a pole.
    squared = lax.optimization_barrier(jnp.where(is_higher, squared, (2 * math.pi / cell.x) ** 2))
    slabs = [layer for layer in layers if isinstance(layer, Slab)] + [Slab(0.0)]
    faces = [sum(isinstance(layer, Slab) for layer in layers[:n]) for n in sheets]
    thickness = jnp.array([slab.thickness for slab in slabs])
    permittivity = jnp.array([slab.eps_r * (1 - 1j * slab.loss_tangent) for slab in slabs])
    own, ratios = voltages(thickness, permittivity, faces, k0, squared)
    own *= is_higher
    split = nodes[0].size * nodes[1].size
    side_ratios = jnp.array([_side_ratio(layers, number) for number in sheets])
    kernels = _own_kernels(printed, own[..., :split], side_ratios, k0, squared[:split])
    kernels = kernels.at[:, 0].add(_resistance(printed, k0))
    kernels = lax.optimization_barrier(kernels.reshape(len(sheets), 2, nodes[0].size, -1))

    k = wavenumbers([axis.orders for axis in axes])
    blocks: dict[int, Array] = {}
    currents: dict[int, Array] = {}
    for basis, numbers, spans, shift in _grouped(printed, list(sheets.values()), accuracy):

        def one(spans: list[Array], shift: Array, kernels: Array, basis: Basis = basis) -> Any:
            functions = [
                *spectra(basis.x, spans[0], k[0], lag),
                *spectra(basis.y, spans[1], k[1], 1),
            ]
            functions = lax.optimization_barrier(functions)
            low = _low_spectra(basis, functions, shift, grids[1])
            return _own_block(basis, functions, kernels, lag, axes), low

        for number, block, low in zip(
            numbers, *jax.vmap(one)(spans, shift, kernels[numbers]), strict=True
        ):
            blocks[number], currents[number] = block, low

    kx, ky = jnp.meshgrid(*grids[1], indexing="ij")
    frame = jnp.array([[kx, ky], [-ky, kx]]) / jnp.sqrt(kx * kx + ky * ky)
    order = range(len(sheets))
    waves = [
        (frame * currents[n][:, None]).sum(axis=2).reshape(len(currents[n]), -1) for n in order
    ]
    between = [ratios[a:b, :, split:].prod(axis=0) for a, b in itertools.pairwise(faces)]
    matrix = _coupled(
        [blocks[n] for n in order], lax.optimization_barrier(waves), own[..., split:], between
    )
    means = jax.scipy.linalg.block_diag(
        *(turned @ currents[n][..., reach[0], reach[1]].T for n in order)
    )
    admittance = means @ solve_matrix(matrix, means.conj().T)
    admittance *= nan_unless(_covered(printed, layers, accuracy))
    return admittance.reshape(len(sheets), 2, len(sheets), 2)
