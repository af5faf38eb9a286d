import jax
import numpy as np
import pytest

import ctsjax
from ctsjax import Antenna, Sheet, Slab, Slots
from ctsjax.slots.coupling import coupling
from ctsjax.slots.spectrum import outer_reaction, products
from tests.support import FF, GHZ, LIGHT, MM, NH, Differentiated, figures, reference_antenna, s11

F = np.array([27.5, 31]) * GHZ
THETA = np.radians([0, 30])


def test_one_filled_slot_conserves_power():
    single = Antenna(Slots(2 * MM, 4.5 * MM, 2.2, count=1))
    frequency, theta = np.array([[1], [12], [31]]) * GHZ, np.radians([0, 35, 80])
    accuracy, names = ctsjax.accuracy_for(single, frequency), ("s11", "insertion_loss_db")
    reflection, loss = figures(single, frequency, theta, np.pi / 2, accuracy, names)
    np.testing.assert_allclose(np.abs(reflection) ** 2 + 10 ** (-loss / 10), 1, atol=3e-4)


def test_a_long_array_under_a_polarizer_tends_to_the_infinite_one():
    infinite = reference_antenna("slots-polarizer")
    finite = Antenna(Slots(4 * MM, 4.5 * MM, count=64), infinite.layers)
    accuracy, names = (
        ctsjax.accuracy_for(finite, F),
        ("s11", "axial_ratio_db", "aperture_efficiency"),
    )
    reflection, ratio, efficiency = figures(finite, F, THETA, np.pi / 2, accuracy, names)
    np.testing.assert_allclose(reflection, [0.02011 - 0.02055j, -0.00579 - 0.02597j], atol=0.004)
    np.testing.assert_allclose(ratio, [0.1195, 0.1333], atol=0.02)
    np.testing.assert_allclose(efficiency, 1, atol=0.005)


def test_lifted_path_agrees_with_the_real_axis():
    """Loss moves the poles off the axis, so that brute force can integrate along it."""
    slots = Slots(4 * MM, 4.5 * MM, count=4)
    layers = (
        Slab(3 * MM, 2.0, 0.05),
        Sheet(2 * NH, 0.0, 9 * NH, 20 * FF, 0.7),
        Slab(MM, 3.0, 0.05),
    )
    k0, v = np.array([2 * np.pi * 29 * GHZ / LIGHT]), np.array([0.5])
    accuracy = ctsjax.accuracy_for(Antenna(slots, layers), 29 * GHZ)
    found = jax.jit(lambda: coupling(slots, layers, 4, 2, accuracy)(k0, v))()[..., 0]

    # u = cos 30°·sin t, then cos 30°·cosh t, takes out the branch points.
    t = (np.arange(30_000) + 0.5) / 30_000
    u = np.sqrt(0.75) * np.concatenate([np.sin(t * np.pi / 2), np.cosh(6.5 * t)])
    du = np.sqrt(0.75) * np.concatenate([np.pi / 2 * np.cos(t * np.pi / 2), 6.5 * np.sinh(6.5 * t)])
    u, du = np.concatenate([u, -u]), np.tile(du, 2) / t.size
    family = np.array([0, 0, 1])
    reaction = jax.jit(
        lambda u: (
            outer_reaction(slots, layers, family, k0, u, v) * products(slots, 2, False, k0 * u)
        )
    )(u)
    waves = np.exp(1j * k0 * u * slots.period * np.arange(-3, 4)[:, None]) * du * k0 / (2 * np.pi)
    np.testing.assert_allclose(found, np.einsum("nu,iju->nij", waves, reaction), atol=3e-4)


def test_gradient_under_layers():
    layers = (Slab(3 * MM, 1.5, 0.01), Sheet(2 * NH, 4 * FF, 3 * NH, 20 * FF, 0.5))
    antenna = Antenna(Slots(3 * MM, 4.5 * MM, 1.2, count=3), layers)
    accuracy = ctsjax.accuracy_for(antenna, 30 * GHZ)

    def loss(x):
        return abs(ctsjax.evaluate(*x, accuracy=accuracy).s11)

    Differentiated(loss).check((antenna, 30 * GHZ, 0.4))


def test_off_the_h_plane_the_answer_is_nan():
    found = s11(Antenna(Slots(4 * MM, 4.5 * MM, count=2)), 30 * GHZ, 0.3, np.array([0, np.pi / 2]))
    assert np.isnan(found).tolist() == [True, False]


def test_e_plane_sidelobes_are_those_of_a_uniform_aperture():
    antenna = Antenna(Slots(4 * MM, 4.5 * MM, count=16))
    accuracy = ctsjax.accuracy_for(antenna, F)
    sll, cut = figures(antenna, 29.25 * GHZ, 0.0, np.pi / 2, accuracy, ("sll_e_db", "e_plane"))
    assert sll == pytest.approx(-13.26, abs=0.3)
    left, right = ctsjax.farfield.cuts.half_power(cut)
    assert np.degrees(np.arcsin(right) - np.arcsin(left)) == pytest.approx(7.23, abs=0.1)
