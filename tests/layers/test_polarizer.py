"""Recomputed values for the polarizer of Foglia Manzillo (2017), chapter 6."""

import jax
import numpy as np
import pytest
from scipy.optimize import brentq

import ctsjax
from ctsjax import Antenna, Sheet, Slab
from ctsjax.layers.polarizer import design_cell
from tests.support import FF, GHZ, LIGHT, MM, NH, Differentiated

F = np.arange(15, 50, 0.005) * GHZ
ETA = 376.730313412


def circuit(inductance, capacitance, eps_r):
    """Three sheets that are the same along both axes, at normal incidence."""
    outer = Sheet(2 * inductance, capacitance, 2 * inductance, capacitance)
    inner = Sheet(inductance, 2 * capacitance, inductance, 2 * capacitance)
    return outer, Slab(1.25 * MM, eps_r), inner, Slab(1.25 * MM, eps_r), outer


def transmission(layers):
    return np.asarray(
        ctsjax.layers.stack.scatter(layers, 2 * np.pi * F / LIGHT, 0 * F, 0 * F)[1][0, 0]
    )


def final(theta):
    outer = Sheet(2.78 * NH, 0.0, 3.5 * NH, 12.2 * FF, -np.pi / 4)
    inner = Sheet(1.39 * NH, 0.0, 1.75 * NH, 24.4 * FF, -np.pi / 4)
    spacer = Slab(1.25 * MM, 2.2)
    return ctsjax.evaluate(Antenna(layers=(outer, spacer, inner, spacer, outer)), F, theta, 0.0)


def band(passes):
    """Edges in GHz of the stretch around 33 GHz."""
    failing = F[~np.asarray(passes)] / GHZ
    return failing[failing < 33].max(), failing[failing > 33].min(initial=50)


def test_closed_form_cell():
    cell = design_cell(33 * GHZ, 2.5 * MM, 2.2)
    np.testing.assert_allclose(np.array(cell[:2]) / NH, [1.3894, 1.7487], atol=0.001)
    assert cell.eps_y == pytest.approx(4.4005, abs=0.002)
    for inductance, eps, expected in ((cell[0], 2.2, 26.14), (cell[1], cell.eps_y, 16.63)):

        def half_cosine(f, inductance=inductance, eps=eps):
            h = 2 * np.pi * f * np.sqrt(eps) * 1.25 * MM / LIGHT
            return np.cos(h) + ETA / np.sqrt(eps) * np.sin(h) / (4 * np.pi * f * inductance) - 1

        assert brentq(half_cosine, 5 * GHZ, 33 * GHZ) / GHZ == pytest.approx(expected, abs=0.02)


def test_closed_form_stack_is_where_the_shipped_design_starts():
    stack = ctsjax.closed_form_polarizer(33 * GHZ, 2.5 * MM, 2.2, -np.pi / 4)
    assert stack[0].capacitance_y / FF == pytest.approx(12.2, abs=0.05)
    shipped = ctsjax.load("ka-polarizer").antenna.layers
    np.testing.assert_allclose(jax.tree.leaves(stack), jax.tree.leaves(shipped), rtol=3e-3)


def test_closed_form_gives_nan_where_there_is_no_solution():
    assert np.isnan(design_cell(33 * GHZ, 0.5 * MM, 2.2)).all()


def test_closed_form_gradient():
    Differentiated(lambda x: sum(np.array([1e9, 1e9, 1]) * jax.numpy.array(design_cell(*x)))).check(
        (33 * GHZ, 2.5 * MM, 2.2)
    )


def test_earlier_circuit_bands():
    x, y = transmission(circuit(1.39 * NH, 0.0, 2.2)), transmission(circuit(1.75 * NH, 0.0, 4.41))
    a, b = np.abs(x + 1j * y), np.abs(x - 1j * y)
    ratio = 20 * np.log10((a + b) / np.abs(a - b))
    loss = -10 * np.log10((np.abs(x) ** 2 + np.abs(y) ** 2) / 2)
    np.testing.assert_allclose(band(ratio < 3), [22.69, 40.39], atol=0.03)
    np.testing.assert_allclose(band(ratio < 1), [25.07, 35.32], atol=0.03)
    np.testing.assert_allclose(band(loss < 1), [26.69, 40.16], atol=0.03)


def test_final_circuit_bands():
    normal, oblique = final(0.0), final(np.radians(30))
    ratio, loss = np.asarray(normal.axial_ratio_db), np.asarray(normal.insertion_loss_db)
    np.testing.assert_allclose(band(ratio < 3), [23.12, 42.11], atol=0.03)
    np.testing.assert_allclose(band(ratio < 1), [25.66, 36.85], atol=0.03)
    assert band(loss < 1)[0] == pytest.approx(25.74, abs=0.03)
    ka = np.abs(F / GHZ - 33.25) < 6.751
    np.testing.assert_allclose([ratio[ka].max(), loss[ka].max()], [2.069, 0.778], atol=0.005)
    for response, expected in ((normal, [25.74, 42.11]), (oblique, [26.79, 42.52])):
        both = (response.axial_ratio_db < 3) & (response.insertion_loss_db < 1)
        np.testing.assert_allclose(band(both), expected, atol=0.03)
    # The input lies along the sheets' x + y.
    assert (normal.right_share[ka] > 0.9).all()


def test_final_circuit_phase_error():
    x = transmission(circuit(1.39 * NH, 0.0, 2.2))
    y = transmission(circuit(1.75 * NH, 12.2 * FF, 2.2))
    error = np.abs(np.angle(x / y / 1j, deg=True))
    assert error[np.abs(F / GHZ - 30) < 10.001].max() == pytest.approx(13.5, abs=0.1)
    np.testing.assert_allclose(band(error < 9), [19.5, 38.0], atol=0.1)
