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

from ctsjax.layers.cell_basis import Basis, basis_of, spectra
from ctsjax.layers.cell_green import voltages
from ctsjax.layers.cell_sizes import (
    Harmonics,
    coupled_orders,
    harmonics,
    is_covered,
    octaves_for,
    orders_for,
)
from ctsjax.layers.parts import Layers, Slab
from ctsjax.layers.printed import Printed, PrintedSheet, neighbours, printed_sheets, stands_above
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE
from ctsjax.numerics.linalg import solve_matrix

# The wave's own wavenumber is kept this far from zero, in rad/m, as a spectrum divides by it.
_LEAST_WAVENUMBER = 1e-2
# Within so many thicknesses of an edge, the copper's thickness is taken as a widening.
_EDGE_REACH = 2.0
_WIDENING = (1 + math.log(math.pi * _EDGE_REACH)) / math.pi
# The copper's sheet resistance over that of one face. Two faces halve it, and the crowding at the
# edges, which the harmonics do not resolve, gives some of that back.
_RESISTANCE_SHARE = 0.7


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


def _own_kernels(printed: Printed, own: Array, side_ratio: Array, squared: Array) -> Array:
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


def _coupled(blocks: tuple, waves: tuple, own: Array, ratios: list[Array]) -> Array:
    """The whole Z. `waves` are each sheet's TM and TE spectra, and `ratios` lie between sheets."""

    def block(row: int, column: int) -> Array:
        if row == column:
            return blocks[row]
        low, high = sorted((row, column))
        voltage = math.prod(ratios[low:high], start=own[low]).ravel()
        return waves[row].conj() @ (voltage * waves[column]).T

    numbers = range(len(blocks))
    return jnp.block([[block(row, column) for column in numbers] for row in numbers])


class _Lattice(NamedTuple):
    """One wave's harmonics in the cell's axes. Each list has the x axis and then the y axis.

    Attributes:
        axes: The orders that a sheet's own sum runs over, and the nodes of its kernel.
        low: The orders through which the sheets couple.
    """

    wave: Array
    periods: list[Any]
    axes: list[Harmonics]
    low: list[np.ndarray]

    def wavenumbers(self, orders: list[np.ndarray]) -> list[Array]:
        """k_x and k_y at these orders."""
        return [self.wave[n] + 2 * math.pi / self.periods[n] * orders[n] for n in (0, 1)]

    @property
    def lag(self) -> Array:
        """The wave's phase across one cell along x."""
        return jnp.exp(-1j * self.wave[0] * self.periods[0])


def _kernels(
    printed: Printed, layers: Layers, lattice: _Lattice, k0: Array
) -> tuple[Array, Array, list[Array]]:
    """Each sheet's `_own_kernels`, its voltage at the low harmonics, and their fall to the next."""
    numbers = list(printed_sheets(layers))
    nodes = [axis.nodes for axis in lattice.axes]
    grids = [lattice.wavenumbers(orders) for orders in (nodes, lattice.low)]
    squared = jnp.concatenate([(kx[:, None] ** 2 + ky**2).ravel() for kx, ky in grids])
    is_higher = np.concatenate(
        [np.add.outer(m != 0, n != 0).ravel() for m, n in (nodes, lattice.low)]
    )
    # The fundamental's place is filled by a harmless stand-in, since it may lie on a pole.
    stand_in = (2 * math.pi / lattice.periods[0]) ** 2
    squared = lax.optimization_barrier(jnp.where(is_higher, squared, stand_in))

    slabs = [layer for layer in layers if isinstance(layer, Slab)] + [Slab(0.0)]
    faces = [sum(isinstance(layer, Slab) for layer in layers[:n]) for n in numbers]
    thickness = jnp.array([slab.thickness for slab in slabs])
    permittivity = jnp.array([slab.eps_r * (1 - 1j * slab.loss_tangent) for slab in slabs])
    own, ratios = voltages(thickness, permittivity, faces, k0, squared)
    own *= is_higher

    split = nodes[0].size * nodes[1].size
    side_ratios = jnp.array([_side_ratio(layers, number) for number in numbers])
    kernels = _own_kernels(printed, own[..., :split], side_ratios, squared[:split])
    kernels = kernels.at[:, 0].add(_resistance(printed, k0))
    kernels = lax.optimization_barrier(kernels.reshape(len(numbers), 2, nodes[0].size, -1))
    between = [ratios[a:b, :, split:].prod(axis=0) for a, b in itertools.pairwise(faces)]
    return kernels, own[..., split:], between


def _sheet(
    basis: Basis, lattice: _Lattice, spans: list[Array], shift: Array, kernels: Array
) -> tuple[Array, Array, Array]:
    """A sheet's own Z, its currents' TM and TE parts at the low harmonics, and their means."""
    kx, ky = lattice.wavenumbers([axis.orders for axis in lattice.axes])
    functions = [*spectra(basis.x, spans[0], kx, lattice.lag), *spectra(basis.y, spans[1], ky, 1)]
    functions = lax.optimization_barrier(functions)
    low = lattice.wavenumbers(lattice.low)
    currents = _low_spectra(basis, functions, shift, low)
    kx, ky = jnp.meshgrid(*low, indexing="ij")
    frame = jnp.array([[kx, ky], [-ky, kx]]) / jnp.sqrt(kx * kx + ky * ky)
    waves = (frame * currents[:, None]).sum(axis=2).reshape(len(currents), -1)
    means = currents[..., len(kx) // 2, kx.shape[1] // 2]
    block = _own_block(basis, functions, kernels, lattice.lag, lattice.axes)
    return block, lax.optimization_barrier(waves), means


def sheet_admittance(
    printed: Printed, layers: Layers, k0: Array, u: Array, v: Array, accuracy: Accuracy
) -> Complex[Array, "sheets 2 sheets 2"]:
    """The mean current on each printed sheet for a unit mean field on each, times η₀.

    It is for one wave with (k_x, k_y) = k₀·(u, v). That and both vectors are in the antenna's axes.
    """
    cell: Any = printed.cell
    sheets = list(printed_sheets(layers).values())
    cosine, sine = jnp.cos(printed.rotation), jnp.sin(printed.rotation)
    turned = jnp.array([[cosine, -sine], [sine, cosine]])
    wave = k0 * jnp.array([u, v]) @ turned
    wave = jnp.where(jnp.abs(wave) < _LEAST_WAVENUMBER, wave + 2 * _LEAST_WAVENUMBER, wave)
    axes = [harmonics(octaves) for octaves in octaves_for(accuracy)]
    reach = coupled_orders(accuracy) if sheets[1:] else [0, 0]
    lattice = _Lattice(wave, [cell.x, cell.y], axes, [np.arange(-x, x + 1) for x in reach])
    kernels, own, between = _kernels(printed, layers, lattice, k0)

    solved: dict[int, tuple] = {}
    for group in _grouped(printed, sheets, accuracy):
        alike = jax.vmap(functools.partial(_sheet, group.basis, lattice))
        parts = alike(group.spans, group.shift, kernels[group.sheets])
        solved.update(zip(group.sheets, zip(*parts, strict=True), strict=True))
    blocks, waves, means = zip(*(solved[n] for n in range(len(sheets))), strict=True)

    mean = jax.scipy.linalg.block_diag(*(turned @ each.T for each in means))
    admittance = mean @ solve_matrix(_coupled(blocks, waves, own, between), mean.conj().T)
    admittance *= nan_unless(is_covered(printed, layers, accuracy))
    return admittance.reshape(len(sheets), 2, len(sheets), 2)
