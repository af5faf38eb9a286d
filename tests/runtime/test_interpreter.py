"""The interpreter against XLA."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from ctsjax.analysis.survey import Solver, tabulated
from ctsjax.numerics.lanes import inverse_symmetric, matmul
from ctsjax.numerics.linalg import solve
from ctsjax.runtime.interpreter import Interpreted
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.spec.sampling import Grid
from tests.support import REFERENCE, load_problem

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(4, 5, 3))
INDEX = np.array([[3, -1], [7, 0], [3, 2]])
SQUARE = RANDOM.normal(size=(5, 5, 3, 2)) @ [1, 1j]

FUNCTIONS = {
    "arithmetic": lambda x: (x**3, x**-2, x**0, jnp.abs(x) ** 0.3, jnp.sign(x) * jnp.tanh(x)),
    "rounding": lambda x: (jnp.round(4 * x) / 8, lax.round(jnp.round(4 * x) / 2), x % 0.3),
    "whole numbers": lambda x: (lax.div((9 * x).astype(int), 2), (9 * x).astype(int) % 4),
    "complex": lambda x: (jnp.sqrt(x - 1j * x[0]), jnp.angle(x + 1j), jnp.exp(1j * x).imag),
    "gathers": lambda x: (
        x[INDEX],
        x[:, INDEX, 1],
        x.at[INDEX].get(mode="fill", fill_value=9.0),
        jnp.take_along_axis(x, x.argsort(axis=1), axis=1),
        jax.vmap(lambda row, n: lax.dynamic_slice(row, (n, 1), (2, 2)))(x, np.array([0, 2, 4, 9])),
    ),
    "scatters": lambda x: (
        x.at[INDEX].add(1.0),
        x.at[1:3, 2].set(x[0, :2]),
        x.at[:, INDEX[0], 0].multiply(2.0),
        jax.vmap(lambda row, n: row.at[n].set(0.0))(x, np.array([0, 2, 4, 9])),
    ),
    "shapes": lambda x: (
        lax.pad(x, 2.0, [(1, -1, 1), (-2, 2, 0), (0, 0, 2)]),
        jnp.tile(x[::-1, ::2].T, (2, 1, 2)),
        jnp.split(x, [1, 4], axis=1),
        lax.dynamic_update_slice(x, x[:2, :2], (3, 1, 0)),
    ),
    "reductions": lambda x: (
        x.max(axis=(0, 2)),
        x.argmin(axis=1),
        lax.cumsum(x, 1, reverse=True),
        (x > 0).any(axis=0),
        lax.top_k(x, 2),
        jnp.interp(x, jnp.sort(x[0].ravel()), x[1].ravel()),
    ),
    "products": lambda x: (jnp.einsum("abc,adc->cdb", x, x), jnp.einsum("abc,ab->c", x, x[..., 0])),
    "scans": lambda x: (
        lax.scan(lambda c, row: (c * x[0] + row, c.sum()), x[1], x, reverse=True),
        lax.scan(lambda c, row: (c + row, row), x[0], x[:0]),
    ),
    "lanes": lambda x: (
        solve(SQUARE + x[0], x[1] + 0j),
        inverse_symmetric(matmul(SQUARE + x[0], jnp.swapaxes(SQUARE + x[0], 0, 1))),
        jnp.linalg.solve(SQUARE[..., 0].T, x[0]),
    ),
}


def interpreted(function, *arguments, held=0):
    program = Program(function, None, arguments, Monitor(), "", seldom=True, held=held)
    assert isinstance(program.compiled(), Interpreted)
    return program


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_kind_of_primitive_and_its_gradient(name):
    def both(x):
        def total(x):
            return sum(jnp.abs(y + 0.1).sum() for y in jax.tree.leaves(FUNCTIONS[name](x)))

        return FUNCTIONS[name](x), None if name == "scatters" else jax.grad(total)(x)

    found, expected = (jax.tree.leaves(f(X)) for f in (interpreted(both, X), jax.jit(both)))
    for a, b in zip(found, expected, strict=True):
        assert a.shape == b.shape
        np.testing.assert_allclose(a, b, rtol=1e-9, atol=1e-12)


def test_what_is_held_follows_its_argument():
    program = interpreted(lambda a, b: jnp.exp(a) * b, X, X, held=1)
    changing = X.copy()
    for scale in (1, 1, 2):
        changing *= scale
        np.testing.assert_allclose(program(changing, scale * X), np.exp(changing) * scale * X)


def test_a_primitive_without_a_rule_is_compiled():
    program = Program(jnp.fft.fft, None, (X,), Monitor(), "", seldom=True)
    assert not isinstance(program.compiled(), Interpreted)
    np.testing.assert_allclose(program(X), np.fft.fft(X))


def test_a_feed_under_a_polarizer_has_the_same_figures_either_way():
    problem = load_problem(REFERENCE / "feed-4-polarizer.toml")
    points = Grid.of(problem).points
    by_numpy, by_xla = (
        Solver(problem, False, tabulated(problem), 4, Monitor(), "", seldom=x)
        for x in (True, False)
    )
    assert isinstance(by_numpy.program.compiled(), Interpreted)
    found, expected = (solver.at(problem.antenna, points) for solver in (by_numpy, by_xla))
    assert found.keys() == expected.keys() > {"s11", "axial_ratio_db"}
    for name, values in found.items():
        np.testing.assert_allclose(values, expected[name], atol=1e-8, err_msg=name)
