"""Closed forms, and figures of Foglia Manzillo (2017), chapter 3."""

import numpy as np
import pytest

import ctsjax
from ctsjax import Antenna, Sheet, Slab, Slots
from tests.support import FF, GHZ, LIGHT, MM, NH, Differentiated, figures, s11

F = 30 * GHZ
WAVE = LIGHT / F
GENERAL = ctsjax.Accuracy(period_size=1.25)


def covered(period, width=0.25):
    return Antenna(Slots(width * WAVE, period * WAVE), (Slab(WAVE / 8, 4.0),))


def test_knife_edged_array_in_the_e_plane():
    theta = np.radians([0, 20, 40, 60])
    found = s11(Antenna(Slots(0.4 * WAVE, 0.4 * WAVE)), F, theta, 0.0)
    np.testing.assert_allclose(np.abs(found), np.tan(theta / 2) ** 2, atol=1e-3)


def test_ka_band_impedance():
    theta = np.radians([0, 30])
    response = ctsjax.evaluate(Antenna(Slots(4 * MM, 4.5 * MM)), 29.25 * GHZ, theta)
    impedance = 1 / (response.admittance * np.cos(theta))
    np.testing.assert_allclose(impedance, [1.1245 - 0.024j, 1.2986 - 0.024j], atol=6e-4)


def test_figure_3_6_cover_lowers_the_vswr():
    guided = WAVE / np.sqrt(3.5)
    slots = Slots(0.42 * guided, 1.4 * 0.42 * guided, 3.5)
    found = np.abs([s11(Antenna(slots, layers), F) for layers in ((), (Slab(0.3 * guided, 3.5),))])
    np.testing.assert_allclose((1 + found) / (1 - found), [2.62, 1.34], atol=0.01)


@pytest.mark.parametrize(("period", "blind"), [(0.8, 24.3), (0.9, 46.1)])
def test_figure_3_16_blind_angles(period, blind):
    theta = np.arange(10, 60, 0.05)
    found = np.abs(s11(covered(period), F, np.radians(theta), accuracy=GENERAL))
    assert theta[found.argmax()] == pytest.approx(blind, abs=0.3)
    assert found.max() > 0.999


def test_bare_array_is_blind_where_a_grating_lobe_sets():
    antenna = Antenna(Slots(0.4 * WAVE, 1.2 * WAVE))
    found = np.abs(s11(antenna, F, np.arccos(1 / 1.2) + np.array([-0.1, 0, 0.1]), accuracy=GENERAL))
    assert found[1] > 0.995 > 0.9 > found[[0, 2]].max()


def test_power_is_conserved_at_random_scans_and_lost_in_a_lossy_slab():
    random = np.random.default_rng(1)
    theta, phi = random.uniform(0, 1.3, 24), random.uniform(-np.pi, np.pi, 24)

    def total(loss_tangent):
        layers = (Slab(3 * MM, 2.0, loss_tangent), Sheet(2 * NH, 4 * FF, 3 * NH, 20 * FF, 0.5))
        antenna, names = Antenna(Slots(3 * MM, 7 * MM, 1.5), layers), ("s11", "insertion_loss_db")
        reflection, loss = figures(antenna, F, theta, phi, GENERAL, names)
        return np.abs(reflection) ** 2 + 10 ** (-loss / 10)

    np.testing.assert_allclose(total(0.0), 1, atol=1e-7)
    assert (total(0.02) < 0.999).all()


def test_gradient_and_a_harmonic_at_cut_off_inside_the_slab():
    def loss(x):
        response = ctsjax.evaluate(*x, accuracy=GENERAL)
        return response.s11.real + 2 * response.s11.imag + response.insertion_loss_db

    function = Differentiated(loss)
    function.check((Antenna(Slots(3 * MM, 4 * MM, 1.5), (Slab(MM, 3.0, 0.01),)), F, 0.4, 0.7))
    # Figure 3.14 at broadside, with the slot's own first mode at cut-off as well.
    for width in (0.25, 0.5):
        value, gradient = function((covered(0.5, width), F, 0.0, 0.0))
        assert np.isfinite(gradient).all()
        assert value == pytest.approx(
            function((covered(0.5, width), F * (1 - 1e-9), 0.0, 0.0))[0], abs=1e-4
        )


def test_beyond_its_truncation_the_answer_is_nan():
    assert np.isnan(s11(covered(0.5), F, accuracy=ctsjax.Accuracy(period_size=0.4)))
