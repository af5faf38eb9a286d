"""The currents on a printed sheet, and their spectra.

Each shape is cut along its own edges into a grid of rectangles. The grid stretches with the
dimensions and its counts never change, so the solution is smooth in them. On an interval of centre
c and half-width a, with u = (x − c)/a, the densities dₙ are

- Tₙ(u)/(πa·√(1 − u²)) across a trace or a patch, which have the singularity of a thin edge;
- Pₙ(u)/2a along a trace.

Their integrals cₙ are continuous: there is one for each n ≥ 1, and one of d₀(left) − d₀(right) at
each joint inside the copper. The currents are J_x = c(x)·d(y) and J_y = d(x)·c(y). So each one's
divergence is exactly a sum of charges d(x)·d(y), and a loop of current carries no charge.
"""

import functools
import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex, Float
from scipy import special

from ctsjax.layers.printed import COPPER
from ctsjax.numerics.special import hankel_series, turn

# An interval: whether it has a thin edge at both ends, and how many densities it has.
Interval = tuple[bool, int]

# From this argument on, Bessel functions come from Hankel's expansion and their recurrence.
_ASYMPTOTIC_FROM = 18.0
_NODES = 14
MOST_DENSITIES = 16


class Orders(NamedTuple):
    """How many densities each kind of interval has."""

    across: int
    run: int
    leg: int
    strip: int
    patch: int

    def intervals(self, shape: str) -> tuple[list[Interval], list[Interval]]:
        """Those of a shape along x, and those along y."""
        across = True, self.across
        if shape == "meander":
            return [across, (False, self.run)] * 2, [across, (False, self.leg), across]
        if shape == "strip":
            return [(False, self.strip)], [(True, self.strip)]
        return [(True, self.patch)], [(True, self.patch)]


class Axis(NamedTuple):
    """The functions of one coordinate, on all of a sheet's shapes.

    Attributes:
        has_edges: For each interval, whether it has a thin edge at both ends.
        interval: That of each density.
        order: Its n.
        slopes: The derivative of each continuous function, in densities. The second matrix is the
            part that lies in the cell before, and so lags by the wave's phase across one cell.
    """

    has_edges: np.ndarray
    interval: np.ndarray
    order: np.ndarray
    slopes: Float[np.ndarray, "2 continuous densities"]


class Basis(NamedTuple):
    """A sheet's currents and charges, each as its function of x and its function of y.

    `divergence` gives each current's charges, in two parts as `Axis.slopes` does.
    """

    x: Axis
    y: Axis
    along_x: np.ndarray
    along_y: np.ndarray
    charges: np.ndarray
    divergence: Float[np.ndarray, "2 charges currents"]


# A term of a derivative: whether it lags, its density, and its sign.
_Term = tuple[int, int, int]


class _AxisBuilder:
    """Collects one axis's functions, shape by shape."""

    def __init__(self) -> None:
        self.has_edges: list[bool] = []
        self.densities: list[tuple[int, int]] = []
        self.continuous: list[list[_Term]] = []

    def add(
        self, intervals: list[Interval], wraps: bool
    ) -> tuple[list[range], list[tuple[int, list[int]]]]:
        """Each interval's densities; and each continuous function, with the intervals it spans."""
        densities = []
        for has_edges, count in intervals:
            densities.append(range(len(self.densities), len(self.densities) + count))
            self.densities += [(len(self.has_edges), n) for n in range(count)]
            self.has_edges.append(has_edges)
        functions = [([(0, k, 1)], [i]) for i, own in enumerate(densities) for k in own[1:]]
        functions += [
            ([(int(i == 0), densities[i - 1][0], 1), (0, densities[i][0], -1)], [i - 1, i])
            for i in range(0 if wraps else 1, len(intervals))
        ]
        first = len(self.continuous)
        self.continuous += [terms for terms, _ in functions]
        return densities, [(number, span) for number, (_, span) in enumerate(functions, first)]

    def axis(self) -> Axis:
        slopes = np.zeros((2, len(self.continuous), len(self.densities)))
        for number, terms in enumerate(self.continuous):
            for lags, density, sign in terms:
                slopes[lags, number, density] += sign
        interval, order = np.array(self.densities).T
        return Axis(np.array(self.has_edges), interval, order, slopes)


@functools.cache
def basis_of(shapes: tuple[str, ...], orders: Orders) -> Basis:
    """The basis of a sheet with these shapes."""
    builders = _AxisBuilder(), _AxisBuilder()
    along_x, along_y, charges = [], [], []
    for shape in shapes:
        copper = np.array(COPPER[shape], bool)
        x_intervals, y_intervals = orders.intervals(shape)
        d_x, c_x = builders[0].add(x_intervals, wraps=shape != "patch")
        d_y, c_y = builders[1].add(y_intervals, wraps=False)
        charges += [(a, b) for i, j in np.argwhere(copper) for a in d_x[i] for b in d_y[j]]
        for c, span in c_x:
            along_x += [(c, b) for j in np.flatnonzero(copper[span].all(axis=0)) for b in d_y[j]]
        for c, span in c_y:
            along_y += [(a, c) for i in np.flatnonzero(copper[:, span].all(axis=1)) for a in d_x[i]]
    x, y = (builder.axis() for builder in builders)
    j_x, j_y, q = (np.array(pairs) for pairs in (along_x, along_y, charges))
    of_x = x.slopes[:, j_x[:, 0], q[:, :1]] * (j_x[:, 1] == q[:, 1:])
    of_y = y.slopes[:, j_y[:, 1], q[:, 1:]] * (j_y[:, 0] == q[:, :1])
    return Basis(x, y, j_x, j_y, q, np.concatenate([of_x, of_y], axis=2))


def _bessels(has_edges: np.ndarray, count: int, x: Float[Array, "intervals k"]) -> Array:
    """Jₙ(x) on intervals with edges, and the spherical jₙ(x) on others; n is a new first axis."""
    orders = np.arange(count)[:, None]
    rules = []
    for roots, polynomial in (
        (special.roots_legendre, special.eval_legendre),
        (special.roots_chebyt, special.eval_chebyt),
    ):
        nodes, weights = (part[_NODES:] for part in roots(2 * _NODES))
        table = polynomial(orders, nodes) * weights / weights.sum() * (-1.0) ** (orders // 2)
        rules.append((nodes, np.hstack([table * (1 - orders % 2), table * (orders % 2)])))
    nodes, tables = (np.array(part)[has_edges.astype(int)] for part in zip(*rules, strict=True))
    is_near = jnp.abs(x) < _ASYMPTOTIC_FROM
    waves = jnp.hstack(turn(nodes[..., None] * x[:, None] / (2 * math.pi)))
    near = jnp.einsum("inq,iqk->nik", tables, lax.optimization_barrier(waves))

    index = np.where(has_edges, 0.0, 0.5)[:, None]
    sign = jnp.where(x < 0, -1.0, 1.0)
    size = jnp.where(is_near, _ASYMPTOTIC_FROM, sign * x)
    scale = jnp.where(index == 0, jnp.sqrt(2 / (math.pi * size)), 1 / size)
    cosine, sine = (scale * part for part in turn(size / (2 * math.pi) - index / 4 - 1 / 8))
    (p0, q0), (p1, q1) = (
        jnp.where(index == 0, *(jnp.stack(hankel_series(n + x, size, 3)) for x in (0.0, 0.5)))
        for n in (0, 1)
    )
    far = list(
        lax.optimization_barrier((p0 * cosine - q0 * sine, sign * (p1 * sine + q1 * cosine)))
    )
    for n in range(1, count - 1):
        far.append(2 * (n + index) * sign / size * far[-1] - far[-2])
    return jnp.where(is_near, near, jnp.stack(far[:count]))


def spectra(
    axis: Axis, spans: Float[Array, "intervals 2"], k: Float[Array, "harmonics"], lag: Any
) -> tuple[Complex[Array, "continuous harmonics"], Complex[Array, "densities harmonics"]]:
    """∫f·exp(jkx)dx of the continuous functions and of the densities. No k may be zero."""
    half = (spans[:, 1:] - spans[:, :1]) / 2
    bessels = _bessels(axis.has_edges, axis.order.max() + 1, lax.optimization_barrier(half * k))
    phases = lax.complex(*turn(spans.mean(axis=1, keepdims=True) * k / (2 * math.pi)))
    bessels, phases = lax.optimization_barrier((bessels, phases))
    densities = 1j ** axis.order[:, None] * bessels[axis.order, axis.interval]
    densities = lax.optimization_barrier(densities * phases[axis.interval])
    return (axis.slopes[0] + lag * axis.slopes[1]) @ densities * (1j / k), densities
