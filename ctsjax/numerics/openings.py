"""The field on an opening between two guides, and its coupling to a guide's modes.

The unknown on an opening is ∂H_y/∂n, the tangential E. It is held as "fluxes": each basis
function times the weights of `edge_rule`. Only the first function carries net flux, of one.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float
from scipy import special

from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.quadrature import EdgeRule, chebyshev_nodes, chebyshev_weights, edge_rule
from ctsjax.numerics.special import gegenbauer

# Distances inside logarithms are floored at this share of the guide's width.
LOG_FLOOR = 1e-11


class Basis(NamedTuple):
    """Functions per opening, guide modes summed, and the rule that integrates both."""

    size: int
    modes: int
    rule: EdgeRule

    @classmethod
    def choose(cls, size: int, accuracy: Accuracy) -> "Basis":
        """Take at least `size` functions, and more for guides wider than half a wavelength."""
        extra = max(0, math.ceil(2 * accuracy.guide_size - 2))
        size = min(size + extra, 18)
        modes = max(accuracy.pick(12, 24, draft=8), 2 * size) + 4 * extra
        return cls(size, modes, edge_rule(2 * modes))

    def _singular(self, count: int) -> np.ndarray:
        x = self.rule.nodes
        return 2 * (4 * x * (1 - x)) ** (-1 / 3) * np.array(gegenbauer(count, 2 * x - 1))

    def slot(self) -> np.ndarray:
        """Return a slot's fluxes, which have two edges and transform to `edge_bessel`."""
        return self._singular(self.size) * self.rule.weights

    def two_edges(self) -> np.ndarray:
        """Return a centred step's fluxes. They hold the constant, so no step reflects nothing."""
        first, *rest = self._singular(self.size - 1)
        return np.array([np.ones_like(first), first - 1, *rest]) * self.rule.weights

    def one_edge(self, start: Array | float = 0.0, stop: Array | float = 1.0) -> Array:
        """Return the fluxes from start to stop, of an opening from 0 to 1 with its edge at 0."""
        x = start + (stop - start) * self.rule.nodes
        count = self.size - 1
        nodes = chebyshev_nodes(count)
        jacobi = special.eval_jacobi(np.arange(count)[:, None], 0, -1 / 3, 2 * nodes - 1)
        singular = 2 / 3 * x ** (-1 / 3) * (jacobi @ chebyshev_weights(count, jnp.asarray(x)))
        functions = jnp.concatenate([jnp.ones_like(x)[None], singular.at[0].add(-1)])
        return functions * (stop - start) * self.rule.weights


class Opening(NamedTuple):
    """An opening in the end of a guide; `start` and `stop` are shares of the guide's width."""

    start: Array | float
    stop: Array | float
    fluxes: Float[Array, "basis nodes"] | np.ndarray


def log_correction(fluxes: Array, share: Array | float, rule: EdgeRule) -> Array:
    """What a double sum over floored distances misses of an opening's own −ln(r)/π kernel."""
    floor = jnp.log(LOG_FLOOR / share)
    return (floor * (fluxes @ fluxes.T) - fluxes @ rule.log_correction @ fluxes.T) / math.pi


def chords(angle: Float[Array, "points"]) -> list[Float[Array, "points points"]]:
    """2 − 2·cos(α − α′) and 2 − 2·cos(α + α′), with no cancellation where they vanish."""
    sine, cosine = lax.optimization_barrier((2 * jnp.sin(angle / 2), jnp.cos(angle / 2)))
    first, second = sine[:, None] * cosine, cosine[:, None] * sine
    return [(first - second) ** 2, (first + second) ** 2]


def project(
    opening: Opening, basis: Basis
) -> tuple[Float[Array, "basis modes"], Float[Array, "basis basis"]]:
    """An opening's overlap with cos(mπx/W), and its static reaction in an endless guide.

    Overlaps carry √2 for m > 0. The reaction Σ overlapₘ·overlapₘᵀ/(mπ) over all m ≥ 1 is summed
    in closed form, as a logarithm, so the modes only correct it for frequency and length.
    """
    span = opening.stop - opening.start
    angle = math.pi * (opening.start + span * jnp.asarray(basis.rule.nodes))
    order = np.arange(basis.modes)
    fluxes = jnp.asarray(opening.fluxes)
    overlap = fluxes @ (jnp.cos(angle[:, None] * order) * np.where(order, math.sqrt(2), 1))

    minus, plus = (square + (math.pi * LOG_FLOOR) ** 2 for square in chords(angle))
    kernel = jnp.log(minus * plus)
    static = -fluxes @ kernel @ fluxes.T / (2 * math.pi)
    return overlap, static + log_correction(fluxes, jnp.abs(span), basis.rule)


def static_modes(count: int) -> np.ndarray:
    """Each mode's share of the static reaction: 1/(mπ), and none for the dominant mode."""
    return np.append(0, 1 / (math.pi * np.arange(1, count)))
