"""Arithmetic on batches of small matrices.

Matrix axes come first and batch axes ("lanes") last, so that the compiler vectorises over the
frequencies rather than over a dimension of five. The barriers here and in the models stop it from
recomputing a small result inside every loop that reads it.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Inexact

from ctsjax.numerics.special import reciprocal

# The product is a primitive so that its gradient is two more products. Differentiating the
# unrolled sum instead gives a program that takes several times longer to compile.
_product = Primitive("lane_matmul")
_MOST_UNROLLED = 24
# The interpreter pays for each operation, whatever its size.
_WIDENINGS = {"cpu": 1, "interpreter": 4}
_ACCELERATOR_WIDENING = 256
# `with widened(n)` traces for a `widening` of n, whatever JAX's default device is.
widened = jax.make_user_context(None)


def _unrolled(a: Array, b: Array) -> Array:
    a, b = lax.optimization_barrier((a, b))
    if len(b) > _MOST_UNROLLED:
        return (a[:, :, None] * b).sum(axis=1)
    product = a[:, 0, None] * b[None, 0]
    for k in range(1, len(b)):
        product += a[:, k, None] * b[None, k]
    return product


def _product_shape(a: Any, b: Any) -> Any:
    return a.update(shape=(a.shape[0], *b.shape[1:]), weak_type=False)


def _product_batch(operands: tuple[Array, Array], axes: tuple[Any, Any]) -> tuple[Array, int]:
    pairs = zip(operands, axes, strict=True)
    a, b = (x[:, :, None] if axis is None else jnp.moveaxis(x, axis, 2) for x, axis in pairs)
    return matmul(a, b), 2


def _product_transpose(cotangent: Any, a: Any, b: Any) -> tuple[Any, Any]:
    cotangent = ad.instantiate_zeros(cotangent)
    if ad.is_undefined_primal(a):
        return matmul(cotangent, transpose(b)), None
    return None, matmul(transpose(a), cotangent)


_product.def_impl(_unrolled)
_product.def_abstract_eval(_product_shape)
mlir.register_lowering(_product, mlir.lower_fun(_unrolled, multiple_results=False))
ad.defjvp(_product, lambda da, _, b: _product.bind(da, b), lambda db, a, _: _product.bind(a, db))
ad.primitive_transposes[_product] = _product_transpose
batching.primitive_batchers[_product] = _product_batch


def matmul(
    a: Inexact[Array, "i k *lanes"], b: Inexact[Array, "k j *lanes"]
) -> Inexact[Array, "i j *lanes"]:
    """Multiply small matrices, lane by lane."""
    lanes = jnp.broadcast_shapes(a.shape[2:], b.shape[2:])
    dtype = jnp.result_type(a, b)
    return _product.bind(*(jnp.broadcast_to(x.astype(dtype), x.shape[:2] + lanes) for x in (a, b)))


def transpose(a: Array) -> Array:
    """Swap the matrix axes."""
    return jnp.swapaxes(a, 0, 1)


def concatenate(parts: list[Array], axis: int = 0) -> Array:
    """Join by a plain copy. Fused with its neighbours, it would branch at every element."""
    return lax.optimization_barrier(jnp.concatenate(lax.optimization_barrier(parts), axis))


def block(rows: list[list[Array]]) -> Array:
    """Assemble a matrix from blocks, lane by lane."""
    return concatenate([concatenate(row, axis=1) for row in rows])


def diagonal(first: Array, second: Array) -> Array:
    """Put two blocks on the diagonal of a matrix."""
    zeros = jnp.zeros((len(first), *second.shape[1:]))
    return block([[first, zeros], [transpose(zeros), second]])


def identity(size: int, lanes: Array) -> Array:
    """The unit matrix, ready to broadcast against `lanes`."""
    return jnp.eye(size).reshape(size, size, *(1,) * lanes.ndim)


def inverse_2x2(a: Inexact[Array, "2 2 *lanes"]) -> Inexact[Array, "2 2 *lanes"]:
    """Invert by cofactors."""
    determinant = a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]
    scale = reciprocal(determinant)
    return (identity(2, determinant) * (a[0, 0] + a[1, 1]) - a) * lax.optimization_barrier(scale)


@jax.custom_jvp
def inverse_symmetric(a: Inexact[Array, "n n *lanes"]) -> Inexact[Array, "n n *lanes"]:
    """Invert small symmetric matrices by sweeping out each pivot in turn, without pivoting."""
    units = identity(len(a), a[0, 0])

    def sweep(k: Array, table: Array) -> Array:
        row = jnp.where(units[k], -1, table[k])
        other = 1 - units[k]
        scale = lax.optimization_barrier(1 / table[k, k])
        row, scaled = lax.optimization_barrier((row, row * scale))
        return table * (other[:, None] * other) - row[:, None] * scaled

    return -lax.fori_loop(0, len(a), sweep, a)


@inverse_symmetric.defjvp
def _inverse_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    inverse = inverse_symmetric(*primals)
    return inverse, -matmul(inverse, matmul(*tangents, inverse))


def widening(platform: str) -> int:
    """How many times more lanes than a CPU's cache holds are solved at once on that platform."""
    return _WIDENINGS.get(platform, _ACCELERATOR_WIDENING)


def map_lanes(function: Callable[..., Any], *arrays: Any, size: int) -> Any:
    """Apply `function` to some lanes at a time, to stay in cache and in memory.

    A CPU takes at most `size`, and an accelerator more.
    """
    size *= widened.value or widening(jax.default_backend())
    count = jax.tree.leaves(arrays)[0].shape[-1]
    if count <= size:
        return function(*arrays)
    size = math.ceil(count / math.ceil(count / size))

    def split(array: Array) -> Array:
        padding = [(0, 0)] * (array.ndim - 1) + [(0, -count % size)]
        padded = jnp.pad(array, padding, mode="edge")
        return jnp.moveaxis(padded.reshape(*array.shape[:-1], -(-count // size), size), -2, 0)

    def merge(array: Array) -> Array:
        joined = jnp.moveaxis(array, 0, -2).reshape(*array.shape[1:-1], len(array) * size)
        return joined[..., :count]

    chunks = lax.map(lambda chunk: function(*chunk), jax.tree.map(split, arrays))
    return jax.tree.map(merge, chunks)
