"""The one dense linear solve, with its systems along the last axis."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import sequential_vmap
from jax.scipy.linalg import lu_solve, solve_triangular
from jaxtyping import Inexact


def _lapack(function: Callable[..., Any], *arguments: Any) -> Any:
    # Batched LAPACK calls share the CPU's thread pool and deadlock when two run at once
    # (JAX 0.10.2). `sequential_vmap` keeps them unbatched under any caller's `vmap` too.
    return lax.platform_dependent(*arguments, cpu=sequential_vmap(function), default=function)


def _factor_and_solve(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Factorising [a | b] leaves b forward-substituted, and one triangular solve to do."""
    table, pivots, _ = lax.linalg.lu(jnp.column_stack([a, b]))
    return solve_triangular(table[:, :-1], table[:, -1]), table[:, :-1], pivots


def _first_solve(a: Array, b: Array) -> tuple[Array, Array, Array]:
    columns = lax.optimization_barrier(lax.optimization_barrier(a).reshape(-1, a.shape[-1]).T)
    rows = columns.reshape(-1, len(a), len(a))
    return jax.vmap(lambda *system: _lapack(_factor_and_solve, *system))(rows, b.T)


@jax.custom_jvp
def solve(
    a: Inexact[Array, "n n lanes"], b: Inexact[Array, "n lanes"]
) -> Inexact[Array, "n lanes"]:
    """Solve dense systems with pivoting. A gradient costs one adjoint solve."""
    return _first_solve(a, b)[0].T


@solve.defjvp
def _solve_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    (a, b), (a_dot, b_dot) = primals, tangents
    first, table, pivots = _first_solve(*lax.stop_gradient((a, b)))

    def substitute(trans: int) -> Callable[[Any, Array], Array]:
        def single(table: Array, pivots: Array, right: Array) -> Array:
            return _lapack(lambda t, p, r: lu_solve((t, p), r, trans), table, pivots, right)

        return lambda _, right: jax.vmap(single, (0, 0, 1), 1)(table, pivots, right)

    def again(right: Array) -> Array:
        return lax.custom_linear_solve(
            lambda x: (a * x).sum(axis=1), right.astype(first.dtype), substitute(0), substitute(1)
        )

    x = again(b)
    return x, again(b_dot - (a_dot * x).sum(axis=1))
