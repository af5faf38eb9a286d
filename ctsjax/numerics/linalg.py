"""The dense linear solves: of systems along the last axis, and of one with many right sides."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import sequential_vmap
from jax.scipy.linalg import solve_triangular
from jaxtyping import Inexact


def _lapack(function: Callable[..., Any], *arguments: Any, elsewhere: Any = None) -> Any:
    # Batched LAPACK calls share the CPU's thread pool and deadlock when two run at once
    # (JAX 0.10.2). `sequential_vmap` keeps them unbatched under any caller's `vmap` too.
    on_cpu = sequential_vmap(function)
    return lax.platform_dependent(*arguments, cpu=on_cpu, default=elsewhere or function)


def _factor_and_solve(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Factorising [a | b] leaves b forward-substituted, and one triangular solve to do."""
    table, pivots, _ = lax.linalg.lu(jnp.column_stack([a, b]))
    return solve_triangular(table[:, :-1], table[:, -1]), table[:, :-1], pivots


def _factor_square(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """The same from `a` alone. On CUDA, only square matrices are factorised in a batch."""
    table, pivots, order = lax.linalg.lu(a)
    forward = solve_triangular(table, b[order], lower=True, unit_diagonal=True)
    return solve_triangular(table, forward), table, pivots


def _first_solve(a: Array, b: Array) -> tuple[Array, Array, Array]:
    columns = lax.optimization_barrier(lax.optimization_barrier(a).reshape(-1, a.shape[-1]).T)
    rows = columns.reshape(-1, len(a), len(a))
    single = functools.partial(_lapack, _factor_and_solve, elsewhere=_factor_square)
    return jax.vmap(single)(rows, b.T)


def _swapped(x: Array, pivots: Array, backward: bool) -> Array:
    """Exchange rows as the factorisation did, or undo that, in all lanes at once."""
    rows = jnp.arange(len(x))[:, None]

    def swap(x: Array, step: tuple[Array, Array]) -> tuple[Array, None]:
        k, pivot = step
        other = jnp.take_along_axis(x, pivot[None], axis=0, mode="promise_in_bounds")
        return jnp.where(rows == k, other, jnp.where(rows == pivot, x[k], x)), None

    return lax.scan(swap, x, (rows[:, 0], pivots.T), reverse=backward)[0]


def _substitute(table: Array, right: Array, transposed: bool) -> Array:
    def single(table: Array, x: Array) -> Array:
        for lower in (not transposed, transposed):
            x = solve_triangular(table, x, int(transposed), lower, unit_diagonal=lower)
        return x

    return jax.vmap(lambda *system: _lapack(single, *system), (0, 1), 1)(table, right)


@jax.custom_jvp
def _known(a: Array, b: Array, x: Array, table: Array, pivots: Array) -> Array:
    """The solution `x` as a function of `a` and `b`; their factors serve every derivative."""
    return x


@_known.defjvp
def _known_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    a, *_, table, pivots = primals
    a_dot, b_dot, *_ = tangents
    x = _known(*primals)
    return x, lax.custom_linear_solve(
        lambda y: (a * y).sum(axis=1),
        b_dot - (a_dot * x).sum(axis=1),
        lambda _, right: _substitute(table, _swapped(right, pivots, False), False),
        lambda _, right: _swapped(_substitute(table, right, True), pivots, True),
    )


def solve(
    a: Inexact[Array, "n n lanes"], b: Inexact[Array, "n lanes"]
) -> Inexact[Array, "n lanes"]:
    """Solve dense systems with pivoting. A gradient costs one adjoint solve."""
    x, table, pivots = _first_solve(*lax.stop_gradient((a, b)))
    return _known(a, b, x.T, table, pivots)


def _solve_beside(a: Array, b: Array) -> Array:
    """Factorising [a | b] also exchanges b's rows, which is slow to do apart on a CPU."""
    table, _, _ = lax.linalg.lu(jnp.hstack([a, b]))
    return solve_triangular(table[:, : len(a)], table[:, len(a) :])


def solve_matrix(a: Inexact[Array, "n n"], b: Any) -> Inexact[Array, "n columns"]:
    """Solve one system for several right sides, with pivoting. A gradient costs one more solve."""
    kind = jnp.result_type(a, b)
    a = a.astype(kind)
    fixed = lax.stop_gradient(a)

    def direct(matrix: Array, right: Array) -> Array:
        on_cpu = sequential_vmap(_solve_beside)
        return lax.platform_dependent(matrix, right, cpu=on_cpu, default=jnp.linalg.solve)

    return lax.custom_linear_solve(
        lambda x: a @ x,
        jnp.asarray(b, kind),
        lambda _, right: direct(fixed, right),
        lambda _, right: direct(fixed.T, right),
    )
