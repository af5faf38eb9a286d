"""Fixed quadrature and interpolation rules."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.polynomial import chebyshev, legendre
from scipy import special


def gauss(count: int, start: complex, stop: complex) -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Legendre nodes and weights on a real or complex segment."""
    nodes, weights = special.roots_legendre(count)
    half = (stop - start) / 2
    return start + half * (nodes + 1), half * weights


def legendre_transform(count: int) -> np.ndarray:
    """Return the matrix from weighted samples at the Gauss nodes to Legendre coefficients."""
    nodes, _ = gauss(count, -1, 1)
    return (np.arange(count) + 0.5)[:, None] * legendre.legvander(nodes, count - 1).T


def chebyshev_nodes(count: int) -> np.ndarray:
    """Interpolation nodes on (0, 1)."""
    return (chebyshev.chebpts1(count) + 1) / 2


def chebyshev_weights(count: int, x: Float[Array, "*shape"]) -> Float[Array, "count *shape"]:
    """The weight of each of `chebyshev_nodes` in the interpolant at x."""
    terms = [jnp.ones_like(x), 2 * x - 1]
    while len(terms) < count:
        terms.append(2 * terms[1] * terms[-1] - terms[-2])
    inverse = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(count), count - 1))
    return jnp.tensordot(inverse.T, jnp.stack(terms[:count]), 1)


def tail_weights(position: np.ndarray) -> np.ndarray:
    """Weights that remove the M^(−4/3) error of a sum over edge fields cut off at position 1."""
    return np.where(position > 0.5, 1 + 1 / (2 ** (4 / 3) - 1), 1.0)


class EdgeRule(NamedTuple):
    """A rule on (0, 1) for integrands with powers of x^(1/3) and (1 − x)^(1/3).

    `log_correction` is what must be added to ln|xᵢ − xⱼ| (taken as zero for i = j) for the
    double sum to integrate the logarithm exactly.
    """

    nodes: np.ndarray
    weights: np.ndarray
    log_correction: np.ndarray


@functools.cache
def edge_rule(count: int) -> EdgeRule:
    """Map a Gauss–Legendre rule in τ to x, with x ∝ τ³ at both ends."""
    tau, weights = gauss(count, -1, 1)
    slope = 15 / 16 * (1 - tau**2) ** 2
    nodes = (1 + tau) ** 3 * (8 - 9 * tau + 3 * tau**2) / 16

    # ∬ Pₘ(τ) Pₙ(τ′) ln|τ − τ′| in closed form.
    m, n = np.indices((count, count))
    coupled = ((m + n) % 2 == 0) & (m + n > 0)
    moments = np.zeros((count, count))
    moments[coupled] = 8 / ((m + n) * (m + n + 2) * ((m - n) ** 2 - 1))[coupled]
    moments[0, 0] = 4 * np.log(2) - 6
    transform = legendre_transform(count)
    sampled = np.log(np.abs(tau[:, None] - tau) + np.diag(1 / slope))
    return EdgeRule(nodes, weights * slope, transform.T @ moments @ transform - sampled)
