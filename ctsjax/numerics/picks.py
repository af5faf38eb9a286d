"""A fixed sparse matrix times rows, as gathers in both directions of differentiation.

The transpose of plain indexing is a scatter, which a CPU runs one row at a time.
"""

import dataclasses
import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from scipy import sparse

_MOST_UNROLLED = 2


@dataclasses.dataclass(frozen=True, eq=False)
class Picks:
    """Row i of the result is the sum over k of weight[k, i] times row index[k, i]."""

    index: np.ndarray
    weight: np.ndarray
    rows: int

    @functools.cached_property
    def transposed(self) -> "Picks":
        target = np.broadcast_to(np.arange(self.index.shape[1]), self.index.shape)
        entries = self.weight.ravel(), (self.index.ravel(), target.ravel())
        matrix = sparse.csr_array(entries, shape=(self.rows, self.index.shape[1]))
        counts = np.diff(matrix.indptr)
        used = np.arange(counts.max()) < counts[:, None]
        index, weight = np.zeros(used.shape, np.int32), np.zeros(used.shape)
        index[used], weight[used] = matrix.indices, matrix.data
        return Picks(index.T, weight.T, self.index.shape[1])

    def __call__(self, rows: Array) -> Array:
        return _pick.bind(rows, picks=self)


def _picked(rows: Array, picks: Picks) -> Array:
    rows = lax.optimization_barrier(rows)
    weight = picks.weight.reshape(*picks.weight.shape, *(1,) * (rows.ndim - 1))
    if len(weight) > _MOST_UNROLLED:
        return (lax.optimization_barrier(rows[picks.index]) * weight).sum(axis=0)
    parts = lax.optimization_barrier([rows[index] for index in picks.index])
    return functools.reduce(jnp.add, map(jnp.multiply, parts, weight))


def _shape(rows: Any, picks: Picks) -> Any:
    return rows.update(shape=(picks.index.shape[1], *rows.shape[1:]), weak_type=False)


def _batch(rows: tuple[Array], axes: tuple[int], picks: Picks) -> tuple[Array, int]:
    return picks(jnp.moveaxis(rows[0], axes[0], 1)), 1


_pick = Primitive("pick_rows")
_pick.def_impl(_picked)
_pick.def_abstract_eval(_shape)
mlir.register_lowering(_pick, mlir.lower_fun(_picked, multiple_results=False))
ad.deflinear2(_pick, lambda cotangent, _, picks: [picks.transposed(cotangent)])
batching.primitive_batchers[_pick] = _batch
