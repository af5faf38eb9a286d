"""Special functions that JAX lacks, or gives without a usable gradient."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Inexact
from scipy import special

# (1 − ξ²)^(EDGE − 1/2) is the field at a right-angled metal edge.
EDGE = 1 / 6

_ASYMPTOTIC_FROM = 22.0


def decay(squared: Array) -> Array:
    """γ from γ², on the branch that decays or travels outward; finite at cut-off.

    The cut is the negative imaginary axis of γ², so a leaky mode is reached without crossing it.
    """
    return (1 + 1j) * jnp.sqrt(5e-15 - 0.5j * squared)


def largest(values: Array, axis: int = 0) -> Array:
    """`max`, safe to differentiate.

    The derivative of `max` seeks the values equal to the result. XLA may compute them twice, with
    different rounding; then none is equal, and the gradient is NaN.
    """
    index = values.argmax(axis=axis, keepdims=True)
    return jnp.take_along_axis(values, index, axis=axis).squeeze(axis)


def sinc(x: Array) -> Array:
    """sin(x)/x."""
    small = jnp.abs(x) < 1e-4
    safe = jnp.where(small, 1.0, x)
    return jnp.where(small, 1 - x * x / 6, jnp.sin(safe) / safe)


def turn(turns: Array) -> tuple[Array, Array]:
    """Return cos and sin of 2π·turns by polynomials, which a CPU vectorises."""
    x = math.pi * (turns - jnp.round(turns))
    series = np.array([1 / math.factorial(n) for n in range(20, -1, -1)])
    sine_over_x = jnp.polyval(series[1::2], -x * x, unroll=16)
    cosine = jnp.polyval(series[::2], -x * x, unroll=16)
    return 1 - 2 * (x * sine_over_x) ** 2, 2 * x * sine_over_x * cosine


def decibels(power: Array) -> Array:
    """10·log10, floored at −300 dB."""
    return 10 * jnp.log10(power + 1e-30)


def squared_magnitude(value: Array) -> Array:
    """|value|², smooth at zero."""
    return value.real**2 + value.imag**2


def reciprocal(value: Array) -> Array:
    """1/value in arithmetic that vectorises, unlike the guarded complex division."""
    return value.conj() * (1 / squared_magnitude(value))


def hankel_series(order: float, x: Array, terms: int) -> tuple[Array, Array]:
    """P and Q of Hankel's expansion (Abramowitz and Stegun 9.2.9, 9.2.10)."""
    k = np.arange(1, 2 * terms)
    series = np.append(1, np.cumprod((4 * order**2 - (2 * k - 1) ** 2) / (8 * k)))
    inverse = -1 / (x * x)
    even, odd = jnp.zeros_like(x), jnp.zeros_like(x)
    for p, q in series.reshape(terms, 2)[::-1]:
        even, odd = even * inverse + p, odd * inverse + q
    return even, odd / x


def hankel2(x: Array) -> tuple[Array, Array]:
    """H₀⁽²⁾ and H₁⁽²⁾ for large real arguments: within 0.2% from x = π."""
    wave = jnp.sqrt(2 / (math.pi * x)) * jnp.exp(-1j * (x - math.pi / 4))
    (p0, q0), (p1, q1) = hankel_series(0, x, 2), hankel_series(1, x, 2)
    return (p0 - 1j * q0) * wave, (q1 + 1j * p1) * wave


@jax.custom_jvp
def bessel_pairs(x: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """(J₀, Y₀) and (J₁, Y₁), as accurate as `hankel2`, in real arithmetic that vectorises."""
    size = jnp.sqrt(2 / (math.pi * x))
    cosine, sine = (size * part for part in turn(x / (2 * math.pi) - 1 / 8))
    (p0, q0), (p1, q1) = hankel_series(0, x, 2), hankel_series(1, x, 2)
    first = p0 * cosine - q0 * sine, p0 * sine + q0 * cosine
    return first, (p1 * sine + q1 * cosine, q1 * sine - p1 * cosine)


@bessel_pairs.defjvp
def _bessel_pairs_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple, tuple]:
    """Z₀′ = −Z₁ and Z₁′ = Z₀ − Z₁/x, which cost far less than differentiating the series."""
    (x,), (step,) = primals, tangents
    zeroth, first = jax.lax.optimization_barrier(bessel_pairs(x))
    of_zeroth = tuple(-z1 * step for z1 in first)
    of_first = tuple((z0 - z1 / x) * step for z0, z1 in zip(zeroth, first, strict=True))
    return (zeroth, first), (of_zeroth, of_first)


def gegenbauer(count: int, xi: Array | np.ndarray) -> list:
    """Polynomials pₙ with ∫(1 − ξ²)^(−1/3)·pₙ·exp(juξ) dξ = jⁿ·`edge_bessel`ₙ(u).

    They are the Gegenbauer polynomials of index 1/6, scaled.
    """
    terms = [1 + 0 * xi, 2 * EDGE * xi]
    for n in range(2, count):
        terms.append((2 * (n + EDGE - 1) * xi * terms[-1] - (n + 2 * EDGE - 2) * terms[-2]) / n)
    area = special.beta(0.5, EDGE + 0.5)
    scales = [math.factorial(n) / special.poch(2 * EDGE, n) / area for n in range(count)]
    return [term * scale for term, scale in zip(terms, scales, strict=False)]


def edge_bessel_series(count: int, u: Array, largest: float) -> Array:
    """`edge_bessel` by its power series, which is cheaper while |u| ≤ `largest` ≤ 20."""
    order = np.arange(count).reshape(-1, *(1,) * u.ndim)
    square = -u * u / 4
    total = jnp.zeros(())
    for k in reversed(range(math.ceil(1.4 * largest) + 6)):
        total = total * square + special.rgamma(k + 1) / special.poch(1 + EDGE, order + k)
    for n in range(1, count):
        total *= jnp.where(order >= n, u / 2, 1)
    return total


def edge_bessel(count: int, u: Inexact[Array, "*shape"]) -> Inexact[Array, "count *shape"]:
    """Γ(7/6)·(2/u)^(1/6)·J_{n+1/6}(u) for n < count ≤ 20. Complex u must be near the real axis."""
    near = jnp.abs(u) < _ASYMPTOTIC_FROM
    orders = np.arange(count)

    nodes, weights = special.roots_gegenbauer(2 * (10 + count // 4), EDGE)
    nodes, weights = nodes[nodes > 0], 2 * weights[nodes > 0]
    table = np.array(gegenbauer(count, nodes)) * weights * (-1.0) ** (orders // 2)[:, None]
    odd = (orders % 2)[:, None]
    phase = jnp.tensordot(nodes, jnp.where(near, u, 0), 0)
    integral = jnp.tensordot(table * (1 - odd), jnp.cos(phase), 1)
    integral += jnp.tensordot(table * odd, jnp.sin(phase), 1)

    sign = jnp.where(u.real < 0, -1.0, 1.0)
    x = jnp.where(near, _ASYMPTOTIC_FROM, sign * u)
    chi = x - (EDGE / 2 + 1 / 4) * math.pi
    scale = math.gamma(1 + EDGE) * (2 / x) ** (EDGE + 0.5) / math.sqrt(math.pi)
    cosine, sine = scale * jnp.cos(chi), scale * jnp.sin(chi)
    (p0, q0), (p1, q1) = hankel_series(EDGE, x, 4), hankel_series(EDGE + 1, x, 4)
    far = [p0 * cosine - q0 * sine, sign * (p1 * sine + q1 * cosine)]
    for n in range(1, count - 1):
        far.append(2 * (n + EDGE) * sign / x * far[-1] - far[-2])
    return jnp.where(near, integral, jnp.stack(far[:count]))
