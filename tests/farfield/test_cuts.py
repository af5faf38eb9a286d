import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ctsjax.farfield import cuts
from ctsjax.farfield.polarisation import axial_ratio_db, right_share


@pytest.mark.parametrize("centre", [0.0, 0.1234, -0.41])
def test_uniform_line_source(centre):
    sine = np.arange(-240, 241) / (20 * cuts.SAMPLES_PER_LOBE)
    cut = cuts.Cut(jnp.asarray(sine), jnp.asarray(np.sinc(20 * (sine - centre)) ** 2))
    np.testing.assert_allclose(cuts.peak(cut), [centre, 1], atol=1e-4)
    assert cuts.sidelobe_db(cut) == pytest.approx(-13.26, abs=0.01)
    left, right = cuts.half_power(cut)
    assert right - left == pytest.approx(0.8859 / 20, rel=3e-3)
    assert cuts.lobes_db(cut).max() == pytest.approx(-13.26, abs=0.1)


def test_a_shoulder_becomes_a_lobe_without_a_jump():
    sine = np.linspace(-1, 1, 401)
    beams = [
        np.exp(-((sine / 0.1) ** 2)) + 0.1 * np.exp(-(((sine - apart) / 0.07) ** 2))
        for apart in np.linspace(0.15, 0.3, 300)
    ]
    cut = cuts.Cut(jnp.tile(sine[:, None], 300), jnp.array(beams).T ** 2)
    true, smooth = cuts.sidelobe_db(cut), cuts.lobes_db(cut).max(axis=0)
    assert np.abs(np.diff(true)).max() > 50
    assert np.abs(np.diff(smooth)).max() < 3
    assert (smooth > true - 0.1).all()


def test_a_pattern_without_sidelobes_says_so():
    sine = jnp.linspace(-1, 1, 101)
    assert cuts.sidelobe_db(cuts.Cut(sine, 1 - sine**2)) == pytest.approx(-100)


def test_ieee_handedness_and_axial_ratio():
    # With exp(+jωt), x − jy turns from x to y, clockwise as seen from behind: right-handed.
    assert right_share(jnp.array([1, -1j]), 0.0, 0.0) == pytest.approx(1)
    ellipse = right_share(jnp.array([1, 0.5j]), 0.0, 0.0)
    assert ellipse < 0.5
    assert axial_ratio_db(ellipse) == pytest.approx(20 * np.log10(2))
    # Off broadside in the y–z plane, the tangential E_y is foreshortened.
    assert right_share(jnp.array([1, -0.5j]), 0.0, np.sin(np.pi / 3)) == pytest.approx(1)


def brute_envelope(pattern, beyond=1.5):
    """By the definition, on 400,001 angles."""
    angle = np.linspace(-np.pi / 2, np.pi / 2, 400_001)
    power = pattern(np.sin(angle))
    top = power.argmax()
    low = np.flatnonzero(power < power[top] / 2)
    width = angle[low[low > top][0]] - angle[low[low < top][-1]]
    return 10 * np.log10(power[np.abs(angle - angle[top]) >= beyond * width].max() / power[top])


def sampled(pattern):
    sine = np.arange(-264, 265) / (20 * cuts.SAMPLES_PER_LOBE)
    return cuts.Cut(jnp.asarray(sine), jnp.asarray(pattern(sine) * (np.abs(sine) < 1)))


@pytest.mark.parametrize("beyond", [1.0, 1.5, 2.5])
def test_the_envelope_of_a_gaussian_beam_is_its_closed_form(beyond):
    sine = np.linspace(-1, 1, 2001)
    cut = cuts.Cut(jnp.asarray(sine), jnp.asarray(np.exp(-((np.arcsin(sine) / 0.05) ** 2))))
    assert cuts.envelope_db(cut, beyond) == pytest.approx(-12.041 * beyond**2, abs=0.05)


@given(st.floats(-0.6, 0.6), st.floats(0, 6), st.floats(-4, 4), st.floats(0, 0.9))
@settings(max_examples=25)
def test_the_envelope_follows_its_definition(centre, defocus, coma, taper):
    y = np.linspace(-1, 1, 81)
    field = (1 - taper * y * y) * np.exp(1j * (defocus * y * y / 3 + coma * y**3 / 3))

    def pattern(sine):
        phase = np.exp(1j * np.pi * 20 * (sine - centre) * (y[1] - y[0]))
        return np.abs(np.polyval(field[::-1], phase)) ** 2 * (1 - sine**2)

    assert cuts.envelope_db(sampled(pattern)) == pytest.approx(brute_envelope(pattern), abs=0.1)


def test_the_envelope_counts_a_shoulder_and_has_no_jump():
    sine = np.linspace(-1, 1, 401)
    beams = [
        np.exp(-((sine / 0.1) ** 2)) + 0.1 * np.exp(-(((sine - apart) / 0.07) ** 2))
        for apart in np.linspace(0.15, 0.3, 300)
    ]
    cut = cuts.Cut(jnp.tile(sine[:, None], 300), jnp.array(beams).T ** 2)
    envelope, sll = cuts.envelope_db(cut), cuts.sidelobe_db(cut)
    assert sll[0] < -90 < -20 < envelope[0]
    assert np.abs(np.diff(envelope)).max() < 0.1
    assert envelope[-1] == pytest.approx(float(sll[-1]), abs=1e-6)
