"""Printed sheets as the rest of the model takes them: solved once, and then local at each scan.

The moment method is costly, and its admittance is smooth. So `solve_sheets` tabulates it, at the
points themselves or at a few that span them. The sheets' currents also depend on each other's
fields, through the evanescent harmonics. `at_scan` turns that into one local admittance for each
sheet, such that the stack answers a wave from below exactly as it did. Those local sheets then
stand for the copper toward every other direction too: for the slots' higher harmonics, which must
die out before the first sheet, and for a finite array's spectrum about its beam.
"""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex, Float

from ctsjax.declaration.keys import other
from ctsjax.layers.cell import sheet_admittance
from ctsjax.layers.parts import Layers, LocalSheet, Sheet, Slab, sheet_tensors
from ctsjax.layers.printed import Printed, PrintedSheet, printed_sheets
from ctsjax.layers.stack import air_admittance, slab_chain
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.lanes import inverse_2x2, matmul
from ctsjax.numerics.linalg import solve_matrix
from ctsjax.numerics.quadrature import chebyshev_nodes, chebyshev_weights
from ctsjax.numerics.special import largest

# A range of frequencies, or of sines, is made at least this wide so that its nodes are distinct.
_LEAST_RANGE = 1e-3


class Listed(eqx.Module):
    """The sheets' admittance at some points (k₀, u, v), of which the nearest is taken."""

    points: Float[Array, "3 points"]
    values: Complex[Array, "points sheets 2 sheets 2"]

    def at(self, k0: Array, u: Array, v: Array) -> Complex[Array, "lanes sheets 2 sheets 2"]:
        known_k0, known_u, known_v = self.points[..., None]
        apart = jnp.abs(known_k0 / k0 - 1) + jnp.abs(known_u - u) + jnp.abs(known_v - v)
        return self.values[apart.argmin(axis=0)]


class Fitted(eqx.Module):
    """k₀ times the sheets' admittance, at Chebyshev nodes in k₀ and in the sine along one plane."""

    band: Float[Array, "2"]
    plane: Float[Array, "2"]
    widest: Array
    values: Complex[Array, "frequencies scans sheets 2 sheets 2"]

    def at(self, k0: Array, u: Array, v: Array) -> Complex[Array, "lanes sheets 2 sheets 2"]:
        low, high = self.band
        sine = jnp.clip((u * self.plane[0] + v * self.plane[1]) / self.widest, -1, 1)
        frequencies, scans = self.values.shape[:2]
        weights = chebyshev_weights(frequencies, (k0 - low) / (high - low))[:, None] / k0
        weights *= chebyshev_weights(scans, (sine + 1) / 2)
        return jnp.einsum("fsl,fs...->l...", weights, self.values)


class SolvedSheet(LocalSheet):
    """A printed sheet whose cell has been solved. The first of a stack holds the table of all."""

    table_of_all: Listed | Fitted | None = other({}, "", in_files=False)


def _each(solve: Callable[..., Array], k0: Array, u: Array, v: Array) -> Array:
    # A gradient solves each cell again, since keeping them all would fill the memory.
    kept = solve if k0.size <= 12 else jax.checkpoint(solve)
    return lax.map(lambda point: kept(*point), (k0, u, v))


def _fitted(
    solve: Callable[..., Array], k0: Array, plane: Array, widest: Array, counts: tuple[int, int]
) -> Fitted:
    frequencies, scans = counts
    middle = (largest(k0) - largest(-k0)) / 2
    half = (largest(k0) + largest(-k0)) / 2 + _LEAST_RANGE * middle
    band = middle + half * np.array([-1, 1])
    widest = widest + _LEAST_RANGE
    k0 = jnp.repeat(band[0] + 2 * half * chebyshev_nodes(frequencies), (scans + 1) // 2)
    sines = jnp.tile(widest * (2 * chebyshev_nodes(scans)[scans // 2 :] - 1), frequencies)
    values = _each(solve, k0, sines * plane[0], sines * plane[1]) * k0.reshape(-1, 1, 1, 1, 1)
    values = values.reshape(frequencies, -1, *values.shape[1:])
    # By reciprocity, the wave in the opposite direction has the transposed admittance.
    opposite = values[:, ::-1][:, : scans // 2].transpose(0, 1, 4, 5, 2, 3)
    return Fitted(band, plane, widest, jnp.concatenate([opposite, values], axis=1))


def solve_sheets(
    printed: Printed, layers: Layers, k0: Array, theta: Array, phi: Array, accuracy: Accuracy
) -> Layers:
    """The layers with their printed sheets solved for these points, which lie along one axis.

    With `accuracy.cell_nodes`, they must lie in one plane φ, and any sine up to the largest of them
    is covered.
    """

    def solve(k0: Array, u: Array, v: Array) -> Array:
        return sheet_admittance(printed, layers, k0, u, v, accuracy)

    sine = jnp.sin(theta)
    table: Listed | Fitted
    if accuracy.cell_nodes is None:
        points = jnp.stack([k0, sine * jnp.cos(phi), sine * jnp.sin(phi)])
        table = Listed(points, _each(solve, *points))
    else:
        plane = jnp.array([jnp.cos(phi[0]), jnp.sin(phi[0])])
        plane *= nan_unless((jnp.abs(sine * jnp.sin(phi - phi[0])) < 1e-9).all())
        table = _fitted(solve, k0, plane, largest(jnp.abs(sine)), accuracy.cell_nodes)
    first = min(printed_sheets(layers))
    return tuple(
        SolvedSheet(None, table if n == first else None) if isinstance(x, PrintedSheet) else x
        for n, x in enumerate(layers)
    )


def _chain(layer: Any, k0: Array, u: Array, v: Array) -> Complex[Array, "4 4 lanes"]:
    """The map from E and H on a slab's or an ideal sheet's far face to those on its near one."""
    if isinstance(layer, Slab):
        return slab_chain(layer, k0, u, v)
    assert isinstance(layer, Sheet)
    capacitive, inductive = sheet_tensors(layer)[..., None]
    chain = jnp.broadcast_to(jnp.eye(4, dtype=complex)[..., None], (4, 4, k0.size))
    return chain.at[2:, :2].set(1j * (k0 * capacitive - inductive / k0))


def local_admittances(
    layers: Layers, k0: Array, u: Array, v: Array
) -> Complex[Array, "sheets 2 2 lanes"]:
    """Each solved sheet's current over its own field, under a wave from below with air above."""
    numbers = [n for n, layer in enumerate(layers) if isinstance(layer, SolvedSheet)]
    table: Any = layers[numbers[0]].table_of_all  # type: ignore[attr-defined]
    size = 2 * len(numbers)
    # Walk down, with a column for each component of the field on top and of each sheet's current.
    state = jnp.zeros((4, 2 + size, k0.size), complex)
    state = state.at[:2, :2].set(np.eye(2)[..., None]).at[2:, :2].set(air_admittance(u, v))
    fields: list[Array] = []
    for layer in layers[numbers[0] :][::-1]:
        if isinstance(layer, SolvedSheet):
            column = size - 2 * len(fields)
            fields.insert(0, state[:2])
            state = state.at[2:, column : column + 2].add(np.eye(2)[..., None])
        else:
            state = matmul(_chain(layer, k0, u, v), state)

    def fields_and_currents(admittance: Array, field: Array) -> Array:
        driven = admittance @ field
        currents = solve_matrix(jnp.eye(size) - driven[:, 2:], driven[:, :2])
        return jnp.stack([field[:, :2] + field[:, 2:] @ currents, currents])

    admittance = table.at(k0, u, v).reshape(-1, size, size)
    found = jax.vmap(fields_and_currents, (0, 2), 3)(admittance, jnp.concatenate(fields))
    field, current = jnp.moveaxis(found.reshape(2, -1, 2, 2, k0.size), 1, 3)
    return jnp.moveaxis(matmul(current, inverse_2x2(field)), 2, 0)


def at_scan(layers: Layers, k0: Array, u: Array, v: Array) -> Layers:
    """The layers with each solved sheet made local, for waves along the last axis."""
    if not any(isinstance(layer, SolvedSheet) for layer in layers):
        return layers
    return as_local(layers, local_admittances(layers, *jnp.broadcast_arrays(k0, u, v)))


def as_local(layers: Layers, admittances: Complex[Array, "sheets 2 2 lanes"] | None) -> Layers:
    """The layers with `local_admittances` in place of their printed sheets, if they have any."""
    if admittances is None:
        return layers
    each = iter(admittances)
    copper = PrintedSheet | SolvedSheet
    return tuple(LocalSheet(next(each)) if isinstance(x, copper) else x for x in layers)
