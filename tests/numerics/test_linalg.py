import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads

from ctsjax.numerics.lanes import inverse_symmetric, map_lanes, matmul
from ctsjax.numerics.linalg import _factor_and_solve, _factor_square, solve
from ctsjax.numerics.picks import Picks


def complex_normal(seed, *shape):
    return jnp.asarray(np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j])


@pytest.mark.parametrize("inner", [3, 30])
def test_matmul_and_its_derivatives(inner):
    a, b = complex_normal(0, 2, inner, 5), complex_normal(1, inner, 4, 5).real
    np.testing.assert_allclose(matmul(a, b), np.einsum("ikf,kjf->ijf", a, b))
    batched = jax.vmap(matmul, (0, None))(jnp.stack([a, 2 * a]), b)
    np.testing.assert_allclose(batched[1], 2 * matmul(a, b))
    check_grads(jax.jit(matmul), (a, b), order=2)


def test_small_inverse_and_its_derivatives():
    a = complex_normal(2, 4, 4, 6).real

    def inverse(a):
        return inverse_symmetric(a + a.swapaxes(0, 1) + 9 * np.eye(4)[..., None])

    expected = np.linalg.inv((a + a.swapaxes(0, 1)).T + 9 * np.eye(4)).T
    np.testing.assert_allclose(inverse(a), expected, atol=1e-12)
    check_grads(jax.jit(inverse), (a,), order=2)


def test_solve_pivots_and_differentiates():
    a, b = complex_normal(3, 6, 6, 4).at[0, 0].set(0), complex_normal(4, 6, 4)
    np.testing.assert_allclose(np.einsum("ijf,jf->if", a, solve(a, b)), b, atol=1e-12)
    check_grads(jax.jit(solve), (a, b), order=2, eps=1e-6, atol=1e-4, rtol=1e-4)


@pytest.mark.timeout(90)
def test_independent_batched_solves_do_not_deadlock():
    a, b = complex_normal(5, 3, 16, 16, 64), complex_normal(6, 3, 16, 64)

    @jax.jit
    def several(a, b):
        return [jax.vmap(solve)(a + n, b) for n in range(4)]

    for _ in range(50):
        found = jax.block_until_ready(several(a, b))
    np.testing.assert_allclose(np.einsum("bijf,bjf->bif", a + 3, found[3]), b, atol=1e-9)


def test_map_lanes_pads_and_trims():
    x = jnp.arange(22.0).reshape(2, 11)
    np.testing.assert_array_equal(map_lanes(lambda x: x[0] * x[1], x, size=4), x[0] * x[1])


def test_picks_are_a_sparse_matrix_under_every_transform():
    random = np.random.default_rng(0)
    index, weight = random.integers(0, 4, (2, 9)), random.normal(size=(2, 9))
    picks, rows = Picks(index, weight, 5), random.normal(size=(3, 5, 4)).view(complex)
    dense = (np.eye(5)[index] * weight[..., None]).sum(axis=0)
    np.testing.assert_allclose(jax.jit(jax.vmap(picks))(rows), dense @ rows)
    check_grads(lambda x: picks(jax.numpy.asarray(x)) ** 2, (rows[0],), order=2)


def test_the_square_factorisation_of_a_gpu_gives_the_same_factors_and_solution():
    a, b = complex_normal(7, 6, 6), complex_normal(8, 6)
    for found, wanted in zip(_factor_square(a, b), _factor_and_solve(a, b), strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-12)
    np.testing.assert_allclose(a @ _factor_square(a, b)[0], b, atol=1e-12)


def test_lowered_for_cuda_the_lanes_are_one_batch_of_square_matrices():
    a, b = complex_normal(7, 6, 6, 9), complex_normal(8, 6, 9)
    text = jax.export.export(jax.jit(solve), platforms=["cuda"])(a, b).mlir_module()
    (call,) = (line for line in text.splitlines() if "custom_call" in line and "getrf" in line)
    assert "(tensor<9x6x6xcomplex<f64>>)" in call
