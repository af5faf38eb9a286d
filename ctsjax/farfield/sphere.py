"""Directions, polarisation bases, and grids in θ and φ."""

import math
from typing import Any, Literal

import numpy as np

Component = Literal["theta", "phi", "x", "y", "right", "left"]
# Across a wider step, samples are neither integrated nor interpolated.
_WIDEST_THETA, _WIDEST_PHI = math.radians(30.1), math.radians(45.1)
_NEAR = 1e-7


def directions(theta: Any, phi: Any) -> np.ndarray:
    """Return unit vectors, on a new last axis."""
    sine = np.sin(theta)
    return np.stack(np.broadcast_arrays(sine * np.cos(phi), sine * np.sin(phi), np.cos(theta)), -1)


def transverse(theta: Any, phi: Any) -> np.ndarray:
    """Return the unit vectors of θ and φ, on two new last axes."""
    along_phi = directions(0 * theta + math.pi / 2, phi + math.pi / 2)
    return np.stack([directions(theta + math.pi / 2, phi), along_phi], -2)


def folded(theta: Any, phi: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fold θ into 0 to π and φ into 0 to 2π, and give the sign that this puts on the field."""
    theta = np.mod(theta, 2 * math.pi)
    over = theta > math.pi + _NEAR
    phi = np.mod(phi + math.pi * over + _NEAR, 2 * math.pi) - _NEAR
    return np.where(over, 2 * math.pi - theta, theta), phi, 1.0 - 2 * over


def polarisation(component: Component, phi: Any) -> np.ndarray:
    """Return a component's unit vector in (θ, φ), on a new last axis.

    All but "theta" and "phi" follow Ludwig's third definition.
    """
    x = np.stack([np.cos(phi), -np.sin(phi)], -1) + 0j
    y = np.stack([np.sin(phi), np.cos(phi)], -1) + 0j
    linear = {"theta": 0 * x + [1, 0], "phi": 0 * x + [0, 1], "x": x, "y": y}
    circular = {"right": (x - 1j * y) / math.sqrt(2), "left": (x + 1j * y) / math.sqrt(2)}
    return (linear | circular)[component]


def component_of(field: np.ndarray, component: Component, phi: Any) -> np.ndarray:
    """Return one component of a field whose last axis is (E_θ, E_φ)."""
    return (field * polarisation(component, phi).conj()).sum(axis=-1)


def from_components(phi: Any, /, **parts: np.ndarray) -> np.ndarray:
    """Build (E_θ, E_φ) from two orthogonal components."""
    first, second = (x[..., None] * polarisation(name, phi) for name, x in parts.items())  # type: ignore[arg-type]
    return first + second


def grid(step: float, highest: float = math.pi) -> tuple[np.ndarray, np.ndarray]:
    """Return θ and φ at about that step, with θ up to `highest`."""
    count = math.ceil(math.pi / 2 / step - 1e-9)
    theta = np.linspace(0, highest, round(2 * count * highest / math.pi) + 1)
    return theta, np.arange(4 * count) * (math.pi / 2 / count)


def solid_angles(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """Return the trapezoid rule's weights, or NaN if the grid does not cover a hemisphere."""
    steps, turns = np.diff(theta), np.diff(phi, append=phi[0] + 2 * math.pi)
    reach = steps.max(initial=0) + _NEAR
    upper = theta[0] <= reach and theta[-1] >= math.pi / 2 - reach
    lower = theta[-1] >= math.pi - reach and theta[0] <= math.pi / 2 + reach
    if not (upper or lower) or reach > _WIDEST_THETA or turns.max() > _WIDEST_PHI:
        return np.full((theta.size, phi.size), np.nan)
    rows = (np.append(steps, 0) + np.append(0, steps)) / 2 * np.sin(theta)
    return np.outer(rows, (turns + np.roll(turns, 1)) / 2)


def _lagrange(nodes: np.ndarray, x: np.ndarray, widest: float) -> tuple[np.ndarray, ...]:
    """Up to four nodes about each x, their weights, and whether x lies among the nodes."""
    order = min(4, nodes.size)
    after = np.searchsorted(nodes, x)
    low, high = nodes[(after - 1).clip(0)], nodes[after.clip(max=nodes.size - 1)]
    x = np.where(np.abs(x - low) < _NEAR, low, np.where(np.abs(x - high) < _NEAR, high, x))
    index = (after - 2).clip(0, nodes.size - order)[:, None] + np.arange(order)
    near = nodes[index]
    own = np.eye(order)
    factors = (x[:, None, None] - near[:, None]) / (near[..., None] - near[:, None] + own)
    inside = (x > low) & (x < high) & (np.diff(near).max(axis=1, initial=0) <= widest)
    return index, np.where(own, 1, factors).prod(axis=2), inside | (x == low) | (x == high)


def interpolation(
    theta: np.ndarray, phi: np.ndarray, to_theta: np.ndarray, to_phi: np.ndarray
) -> tuple[Any, np.ndarray]:
    """A sparse matrix from a grid's field components to any directions, and which it covers."""
    from scipy import sparse  # noqa: PLC0415

    to_theta, to_phi, sign = folded(to_theta, to_phi)
    turns = np.concatenate([phi - 2 * math.pi, phi, phi + 2 * math.pi])
    rows, down, within = _lagrange(theta, to_theta, _WIDEST_THETA)
    columns, around, between = _lagrange(turns, to_phi, _WIDEST_PHI)
    weights = sign[:, None, None] * down[..., None] * around[:, None]
    index = rows[..., None] * phi.size + columns[:, None] % phi.size
    kept = np.nonzero(weights)
    shape = to_theta.size, theta.size * phi.size
    return sparse.csr_array((weights[kept], (kept[0], index[kept])), shape), within & between
