"""The reaction matrices of rectangles: H_y on each opening per outward flux through each.

H_y obeys the Helmholtz equation with Neumann walls, so without loss they are real and symmetric.
Each is a sum of constant matrices times functions of k². The lowest modes are kept exactly; the
rest, whose poles lie above the band, are expanded in k² once per geometry.

Lossy walls act on the modes kept exactly: they shift a line's k², and couple a junction's modes.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex, Float

from ctsjax.numerics import openings
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.lanes import identity, inverse_symmetric, matmul, transpose
from ctsjax.numerics.openings import LOG_FLOOR, Basis, Opening, chords, project, static_modes
from ctsjax.numerics.quadrature import chebyshev_nodes, chebyshev_weights

# A closed rectangle's poles cancel when it is joined to others. Closer to one than this share of
# k², rounding would spoil the gradient, so that mode is held off by this much.
_POLE_DISTANCE = 2e-5


class Expansion(NamedTuple):
    """Modes kept exactly per direction, terms for the rest, and the largest k² covered."""

    exact: int
    terms: int
    limit: Array

    @classmethod
    def choose(cls, longest_side: Array, accuracy: Accuracy) -> "Expansion":
        """Cover the rectangles whose sides are at most `longest_side`."""
        exact = math.ceil(2 * accuracy.guide_size / 0.7)
        limit = (2 * math.pi * accuracy.guide_size / longest_side) ** 2
        return cls(exact, accuracy.pick(4, 7, draft=3), limit)

    @property
    def nodes(self) -> Array:
        return self.limit * chebyshev_nodes(self.terms)

    def combine(self, terms: Array, exact: Array, k_squared: Array) -> Array:
        """Sum terms (..., term, rectangle) with the `exact` factors (term, rectangle, lane)."""
        rest = chebyshev_weights(self.terms, k_squared / self.limit)
        rest = jnp.broadcast_to(rest[:, None], (self.terms, *exact.shape[1:]))
        return _weighted_sum(terms, jnp.concatenate([exact, rest]))


@jax.custom_jvp
def _weighted_sum(terms: Array, factors: Array) -> Array:
    terms, factors = lax.optimization_barrier((terms, factors))
    return sum((terms[..., n, :, None] * factor for n, factor in enumerate(factors)), jnp.zeros(()))


@_weighted_sum.defjvp
def _weighted_sum_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple:
    """The unrolled sum runs faster, but a contraction is the better one to transpose."""
    terms, factors = primals
    terms_dot, factors_dot = tangents
    change = jnp.einsum("...tr,trf->...rf", terms_dot, factors)
    change += jnp.einsum("...tr,trf->...rf", terms, factors_dot)
    return _weighted_sum(*primals), lax.optimization_barrier(change)


def _pole_shift(distance: Array, k_squared: Array) -> Array:
    least = _POLE_DISTANCE * k_squared.real
    return lax.stop_gradient(jnp.where(jnp.abs(distance) < least, least - distance, 0.0))


def _off_resonance(squared: Array, length: Array, k_squared: Array) -> Array:
    """Hold a line's γ² off the nearest value at which it is a whole number of half waves long."""
    phase_constant = jnp.sqrt(jnp.maximum(-lax.stop_gradient(squared).real, 0))
    half_waves = jnp.round(phase_constant * length / math.pi)
    return squared + _pole_shift(squared + (half_waves * math.pi / length) ** 2, k_squared)


def _evanescent(gamma: Array, length: Array) -> tuple[Array, Array]:
    """Return coth(γh)/γ and csch(γh)/γ."""
    fall = jnp.exp(-gamma * length)
    scale = 1 / (gamma * (1 - fall * fall))
    return (1 + fall * fall) * scale, 2 * fall * scale


class Line(NamedTuple):
    """A guide with an opening in each end. Flux counts from entry to exit in both."""

    gap: Array
    length: Array
    entry: Opening
    exit: Opening


def line_terms(line: Line, basis: Basis, expansion: Expansion) -> Float[Array, "3 b b terms"]:
    """Return a line's constant matrices: at its entry, between its ends, and at its exit."""
    ends = jax.tree.map(lambda *parts: jnp.stack(parts), line.entry, line.exit)
    overlap, static = jax.vmap(project, in_axes=(0, None))(ends, basis)
    near, far = overlap[:, :, None] * overlap[:, None], -overlap[0, :, None] * overlap[1]
    static -= near @ static_modes(basis.modes)

    exact = expansion.exact
    cutoff = math.pi * np.arange(exact, basis.modes)[:, None]
    gamma = jnp.sqrt(cutoff**2 - expansion.nodes * line.gap**2)
    coth, csch = _evanescent(gamma, line.length / line.gap)
    near = jnp.concatenate([near[..., :exact], static[..., None] + near[..., exact:] @ coth], -1)
    far = jnp.concatenate([far[..., :exact], far[..., exact:] @ csch], -1)
    return jnp.stack([near[0], far, near[1]])


def lossy_line_factors(
    lines: Line, metal: Float[Array, "3 lines"], expansion: Expansion, k_squared: Array, wall: Array
) -> Complex[Array, "3 modes lines lanes"]:
    """Add loss to `line_factors`. `metal` is the length of both side walls, and of each end."""
    gap, length = lines.gap[:, None], lines.length[:, None]
    order = np.arange(expansion.exact)[:, None, None]
    sides, entry, exit = metal[..., None] * wall
    side_loss = np.where(order, 2, 1) * sides / gap / length
    squared = (math.pi * order / gap) ** 2 - k_squared - side_loss
    squared = _off_resonance(squared, length, k_squared)
    near, far = (part / gap for part in _evanescent(jnp.sqrt(squared), length))
    # The face of a step draws flux in proportion to the dominant mode's field there.
    entry, exit = (order == 0) * entry, (order == 0) * exit
    determinant = 1 / (squared * gap**2)
    scale = 1 / (1 - near * (entry + exit) + determinant * entry * exit)
    return jnp.stack([near - determinant * exit, far, near - determinant * entry]) * scale


def line_factors(
    lines: Line, expansion: Expansion, k_squared: Array
) -> Float[Array, "2 modes lines lanes"]:
    """Return coth(γh)/γW and csch(γh)/γW of the modes kept exactly."""
    gap, length = lines.gap[:, None], lines.length[:, None]
    squared = (math.pi * jnp.arange(expansion.exact)[:, None, None] / gap) ** 2 - k_squared
    squared = _off_resonance(squared, length, k_squared)
    rate = jnp.sqrt(jnp.abs(squared))
    half = rate * length / 2
    tangent = jnp.where(squared > 0, jnp.tanh(half), jnp.tan(half))
    tangent, rate, sign = lax.optimization_barrier((tangent, rate, jnp.sign(squared)))
    return jnp.stack([sign + tangent**2, sign - tangent**2]) / (2 * tangent * rate * gap)


class Junction(NamedTuple):
    """A rectangle with openings on any sides, each from one (x, z) point to another."""

    sides: Float[Array, "2"]
    starts: Float[Array, "openings 2"]
    stops: Float[Array, "openings 2"]
    fluxes: Float[Array, "openings basis nodes"]

    @property
    def widths(self) -> Float[Array, "openings"]:
        return jnp.abs(self.stops - self.starts).sum(axis=1)


def _image_distances(falls: list[Array], squares: list[Array]) -> list[list[Array]]:
    floor = (math.pi * LOG_FLOOR) ** 2
    return [[(1 - fall) ** 2 + floor + fall * square for square in squares] for fall in falls]


@jax.custom_jvp
def _image_sum(falls: list[Array], squares: list[Array]) -> Array:
    """Σ ln(1 − 2q·cos α + q²), for each decay q along a guide and each 2 − 2·cos α across it."""
    return jnp.log(math.prod(a * b for a, b in _image_distances(falls, squares)))


@_image_sum.defjvp
def _image_sum_jvp(primals: tuple[list, list], tangents: tuple[list, list]) -> tuple:
    falls, (minus, plus) = primals
    distances = _image_distances(*primals)
    slopes = [
        (minus - 2 * (1 - fall)) / a + (plus - 2 * (1 - fall)) / b
        for fall, (a, b) in zip(falls, distances, strict=True)
    ]
    slopes += [sum(q / row[n] for q, row in zip(falls, distances, strict=True)) for n in (0, 1)]
    changes = zip(lax.optimization_barrier(slopes), tangents[0] + tangents[1], strict=True)
    return _image_sum(*primals), sum(slope * change for slope, change in changes)


def _short_and_long(sides: Array) -> Array:
    """Sort two sides. Unlike min and max, this gives each of a square's its own derivative."""
    return jnp.where(sides[0] <= sides[1], sides, sides[::-1])


def _static_kernel(points: Float[Array, "points 2"], sides: Array) -> Array:
    """The Neumann Green's function at k = 0 less its pole, by images along the longer side."""
    short, long = _short_and_long(sides)
    across, along = (jnp.where(sides[0] <= sides[1], points, points[:, ::-1]) / short).T
    length = long / short

    apart, total = jnp.abs(along[:, None] - along), along[:, None] + along
    dominant = (along[:, None] ** 2 + along**2) / (2 * length) - (total + apart) / 2 + length / 3
    decays = [jnp.exp(-math.pi * x) for x in (along, length - along, length, apart)]
    near, far, between, direct = lax.optimization_barrier(decays)
    turned = between * jnp.where(along[:, None] < along, near[:, None] * far, far[:, None] * near)
    falls = [direct, near[:, None] * near, far[:, None] * far, turned]
    # Further images matter only to the first mode.
    mode = lax.optimization_barrier(jnp.cos(math.pi * across))
    round_trip = jnp.exp(-2 * math.pi * length)
    further = mode[:, None] * mode * sum(falls) * round_trip / (1 - round_trip)
    return dominant + (further - _image_sum(falls, chords(math.pi * across)) / 4) / math.pi


def _cavity_cutoffs(sides: Array, modes: int) -> Array:
    squares = (math.pi * jnp.arange(modes)[:, None] / sides) ** 2
    return squares[:, 0, None] + squares[:, 1]


def _points(junction: Junction, basis: Basis) -> Float[Array, "openings nodes 2"]:
    starts, stops = junction.starts, junction.stops
    return starts[:, None] + (stops - starts)[:, None] * basis.rule.nodes[:, None]


def _shapes(shares: Array, modes: int) -> Array:
    order = np.arange(modes)
    return jnp.cos(math.pi * shares[..., None] * order) * np.where(order, 2**0.5, 1)


def junction_terms(junction: Junction, basis: Basis, expansion: Expansion) -> Array:
    """Return a junction's constant matrices, by opening, opening, row, column and term."""
    sides, fluxes = junction.sides, junction.fluxes
    count, size, nodes = fluxes.shape
    points = _points(junction, basis)
    kernel = _static_kernel(points.reshape(-1, 2), sides).reshape(count, nodes, count, nodes)
    static = jnp.einsum("aip,apbq,bjq->aibj", fluxes, kernel, fluxes)
    shares = junction.widths / _short_and_long(sides)[0] + LOG_FLOOR
    own = jax.vmap(openings.log_correction, (0, 0, None))(fluxes, shares, basis.rule)
    static += np.eye(count)[:, None, :, None] * own[:, :, None]

    order = np.arange(basis.modes)
    shapes = lax.optimization_barrier(_shapes(points / sides, basis.modes))
    overlap = jnp.einsum("aip,apm,apn->aimn", fluxes, shapes[:, :, 0], shapes[:, :, 1])
    overlap = overlap.reshape(count * size, -1) / jnp.sqrt(sides.prod())
    cutoffs = _cavity_cutoffs(sides, basis.modes).reshape(-1, 1)
    exact = (np.maximum(order[:, None], order) < expansion.exact).reshape(-1, 1)
    uniform = np.arange(exact.size)[:, None] == 0
    factors = ~exact / jnp.where(exact, 1.0, cutoffs - expansion.nodes)
    factors -= ~uniform / jnp.where(uniform, 1.0, cutoffs)
    rest = jnp.einsum("im,mt,jm->ijt", overlap, factors, overlap, optimize=[(0, 1), (0, 1)])
    lowest = overlap[:, np.flatnonzero(exact)]
    terms = jnp.concatenate([lowest[:, None] * lowest, static.reshape(len(rest), -1, 1) + rest], -1)
    return terms.reshape(count, size, count, size, -1).swapaxes(1, 2)


def junction_factors(
    sides: Array, expansion: Expansion, k_squared: Array
) -> Float[Array, "modes junctions lanes"]:
    """Return 1/(k_mn² − k²) of the cavity modes kept exactly."""
    cutoffs = jax.vmap(lambda pair: _cavity_cutoffs(pair, expansion.exact), out_axes=-1)(sides)
    distance = cutoffs.reshape(-1, len(sides), 1) - k_squared
    return 1 / (distance + _pole_shift(distance, k_squared))


def junction_walls(junction: Junction, basis: Basis, expansion: Expansion) -> tuple[Array, Array]:
    """Return the exact modes' overlaps with the openings, and with each other on the metal."""
    sides, fluxes = junction.sides, junction.fluxes
    count = expansion.exact
    shapes = _shapes(_points(junction, basis) / sides, count)
    modes = (shapes[:, :, 0, :, None] * shapes[:, :, 1, None]).reshape(*shapes.shape[:2], -1)
    opened = junction.widths * (fluxes != 0).any(axis=(1, 2))
    ends = _shapes(jnp.arange(2.0), count)
    across = ends.T @ ends
    metal = sides[0] * jnp.kron(np.eye(count), across) + sides[1] * jnp.kron(across, np.eye(count))
    metal -= jnp.einsum("a,p,apm,apn->mn", opened, basis.rule.weights, modes, modes)
    overlap = (fluxes @ modes).reshape(-1, count**2)
    return overlap / jnp.sqrt(sides.prod()), metal / sides.prod()


def lossy_modes(overlap: Array, metal: Array, factors: Array, wall: Array) -> Array:
    """The exact modes' part of the junctions' matrices, from `junction_walls` and their factors."""
    size = len(overlap) // 3
    overlap = overlap[..., None]
    modal = identity(len(factors), factors[0]) / factors - metal[..., None] * wall
    matrix = matmul(matmul(overlap, inverse_symmetric(modal)), transpose(overlap))
    return matrix.reshape(3, size, 3, size, *matrix.shape[2:]).swapaxes(1, 2)
