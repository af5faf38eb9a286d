"""The pattern of isotropic elements."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ctsjax.numerics.special import turn


@jax.jit
def array_factor(
    positions: ArrayLike, weights: ArrayLike, theta: ArrayLike, phi: ArrayLike = 0.0
) -> Array:
    """Return Σ w·exp(j2π r̂·p). It is a pure function, which JAX can transform.

    Args:
        positions: A row of x, y and z for each element, in wavelengths.
        weights: Complex, one for each.
        theta: In radians; it is broadcast with `phi`, and the result takes that shape.
    """
    theta, phi = jnp.broadcast_arrays(theta, phi)
    sine = jnp.sin(theta)
    u, v, w = lax.optimization_barrier([sine * jnp.cos(phi), sine * jnp.sin(phi), jnp.cos(theta)])

    def add(total: tuple[Array, Array], element: tuple[Array, Array]) -> tuple[tuple, None]:
        (x, y, z), weight = element
        cosine, sine = turn(u * x + v * y + w * z)
        real = total[0] + weight.real * cosine - weight.imag * sine
        imag = total[1] + weight.real * sine + weight.imag * cosine
        return (real, imag), None

    elements = jnp.asarray(positions, float), jnp.asarray(weights, complex)
    return lax.complex(*lax.scan(add, (0 * u, 0 * u), elements)[0])
