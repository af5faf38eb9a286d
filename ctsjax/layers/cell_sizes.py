"""The truncations of a printed cell: its basis, and the harmonics that are summed."""

import functools
import itertools
import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.layers.cell_basis import MOST_DENSITIES, Orders
from ctsjax.layers.parts import Layers
from ctsjax.layers.printed import Printed, printed_sheets
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.quadrature import gauss

# Harmonics up to this order have their own kernel. Higher ones interpolate it, in log|m|.
_EXACT = 3
_NODES_PER_OCTAVE = 3
# Sheets couple through the harmonics that fall by less than so many nepers between them.
_COUPLING_NEPERS = (5, 7)


class Harmonics(NamedTuple):
    """One axis's orders m, the nodes at which its kernel is sampled, and each order's weights."""

    orders: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray


@functools.cache
def harmonics(octaves: int) -> Harmonics:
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


def octaves_for(accuracy: Accuracy) -> list[int]:
    """Each axis's harmonics reach twice its period over the least trace, or more with its basis."""
    per_trace = orders_for(accuracy).across * 2 / 3
    sizes = zip(accuracy.cell_detail, accuracy.cell_closeness, strict=True)
    return [max(5, math.ceil(math.log2(max(per_trace * a, 4 * b) + 1) - 0.1)) for a, b in sizes]


def coupled_orders(accuracy: Accuracy) -> list[int]:
    """The highest order on each axis through which two sheets couple."""
    nepers = accuracy.pick(*_COUPLING_NEPERS)
    return [max(1, math.ceil(nepers * x / (2 * math.pi))) for x in accuracy.cell_closeness]


def distances(layers: Layers) -> list[Any]:
    """The thickness between each printed sheet and the next."""
    pairs = itertools.pairwise(printed_sheets(layers))
    return [sum(layer.depth for layer in layers[first:last]) for first, last in pairs]


def is_covered(printed: Printed, layers: Layers, accuracy: Accuracy) -> Array:
    """Whether these truncations suffice for the sheets."""
    cell: Any = printed.cell
    periods = jnp.array([cell.x, cell.y])
    holds = jnp.array(True)
    for distance in distances(layers):
        holds &= (periods <= jnp.array(accuracy.cell_closeness) * distance).all()
    for sheet in printed_sheets(layers).values():
        for traces in sheet.narrowest(cell):
            holds &= (periods <= jnp.array(accuracy.cell_detail) * jnp.array(traces)).all()
    return holds
