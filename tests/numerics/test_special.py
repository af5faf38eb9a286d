import jax
import jax.numpy as jnp
import numpy as np
from scipy import integrate, special

from ctsjax.numerics.outline import outline
from ctsjax.numerics.quadrature import edge_rule
from ctsjax.numerics.special import decay, edge_bessel, edge_bessel_series, hankel2, sinc


def test_edge_bessel_matches_scipy_on_both_sides_of_its_switch():
    u = np.concatenate([np.linspace(0.01, 60, 400), [21.999, 22.001, 900.0]])
    order = np.arange(19)[:, None]
    for x in (u, u + 0.4j):
        expected = special.gamma(7 / 6) * (2 / x) ** (1 / 6) * special.jv(order + 1 / 6, x)
        np.testing.assert_allclose(edge_bessel(19, jnp.asarray(x)), expected, atol=3e-7)
    np.testing.assert_allclose(
        edge_bessel(19, -jnp.asarray(u)),
        (-1.0) ** order * edge_bessel(19, jnp.asarray(u)),
        atol=1e-12,
    )


def test_edge_bessel_series_matches_up_to_its_limit():
    for largest in (0.5, 2.2, 19):
        u = jnp.linspace(-largest, largest, 41)
        np.testing.assert_allclose(edge_bessel_series(9, u, largest), edge_bessel(9, u), atol=1e-7)


def test_hankel_functions_hold_from_half_a_wavelength():
    x = np.linspace(np.pi, 200, 300)
    for order, found in enumerate(hankel2(jnp.asarray(x))):
        np.testing.assert_allclose(found, special.hankel2(order, x), rtol=2e-3)


def test_removable_points_have_gradients_and_the_outgoing_branch():
    assert abs(jax.grad(sinc)(1e-17)) < 1e-15
    assert np.isfinite(jax.grad(lambda x: decay(x).real)(0.0))
    np.testing.assert_allclose(decay(jnp.array([-1.0, complex(-1, -0.0)])), 1j, atol=1e-12)


def test_edge_rule_integrates_a_logarithm_between_singular_fields():
    x, weights, correction = edge_rule(24)
    flux = weights * x ** (-1 / 3)
    found = flux @ (np.log(np.abs(x[:, None] - x) + np.eye(24)) + correction) @ flux
    # With x′ = t·x on one half of the square, the integral separates.
    inner = integrate.quad(lambda t: t ** (-1 / 3) * np.log(1 - t), 0, 1)[0]
    np.testing.assert_allclose(found, 2 * (0.75 * inner - 1.5 * 0.75**2), rtol=1e-5)


def test_outlines_enclose_the_area_of_random_unions():
    random = np.random.default_rng(3)
    for _ in range(30):
        corners = random.integers(0, 8, (5, 2))
        boxes = np.hstack([corners, corners + random.integers(1, 4, (5, 2))])
        cells = np.zeros((12, 12), bool)
        for x0, z0, x1, z1 in boxes:
            cells[x0:x1, z0:z1] = True
        rectangles = [tuple(box) for box in boxes * 1.0]
        for within, expected in ((None, cells.sum()), ((-1, -1, 12, 12), 169 - cells.sum())):
            loops = [loop.T for loop in outline(rectangles, within)]
            assert sum(x @ np.roll(z, -1) - z @ np.roll(x, -1) for x, z in loops) == 2 * expected
