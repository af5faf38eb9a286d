"""Recomputed values for Buttazzoni et al. (2021)."""

import numpy as np
import pytest

import ctsjax
from ctsjax.arrays import gaussian
from tests.support import Differentiated, refusal, summary_of


def synthesis(count, degrees, drop=3.0, **lengths):
    return ctsjax.gaussian(count, np.radians(degrees), drop, **lengths).summary


def measured(positions):
    """The SLL and the first null, without the package."""
    u = np.linspace(0, 1, 100_001)
    size = np.abs(np.exp(2j * np.pi * np.outer(u, positions)).mean(axis=1))
    null = np.argmax(np.diff(size) > 0)
    return 20 * np.log10(size[null:].max()), 2 * np.degrees(np.arcsin(u[null]))


@pytest.mark.parametrize(
    ("width", "span", "count", "sll", "nulls", "refined"),
    [
        (7.8, 4.3, 10, -18.35, 27.27, -18.94),
        (2.1, 16.3, 32, -18.01, 7.80, -20.68),
        (2.1, 9.0, 31, -14.49, 12.83, -16.52),
        (3.9, 9.7, 24, -19.66, 13.41, -21.48),
        (2.1, 18.0, 31, -18.64, 7.29, -21.71),
    ],
)
def test_table_1_and_its_refinement(width, span, count, sll, nulls, refined):
    found = synthesis(count, width, span=span, refine=True)
    first, positions = found["published"], np.array(found["positions"])
    assert (first["sll_db"], first["first_null_width_deg"]) == pytest.approx((sll, nulls), abs=0.02)
    level, null = measured(positions)
    assert level == pytest.approx(found["sll_db"], abs=0.01)
    assert level < refined + 0.1
    assert null <= first["first_null_width_deg"] + 0.002
    assert np.diff(positions).min() >= 0.25 - 1e-9
    np.testing.assert_allclose(
        [positions[-1], *(positions + positions[::-1])], [span / 2] + [0] * count, atol=1e-9
    )


def test_the_source_length_taken_directly():
    rows = (7.8, 4.3, 10), (2.1, 16.3, 32), (2.1, 9.0, 31), (3.9, 9.7, 24)
    found = [synthesis(n, width, source_length=length)["sll_db"] for width, length, n in rows]
    assert found == pytest.approx([-16.78, -17.49, -14.40, -18.60], abs=0.02)


@pytest.mark.parametrize(
    ("count", "drop", "known"),
    [(41, 100, (5.79, -14.27, 1.177, 7.77)), (61, 35, (4.80, -21.50, 2.853, 1.47))],
)
def test_table_2(count, drop, known):
    found = summary_of(
        "gaussian",
        "--elements",
        count,
        "--beamwidth",
        "5 deg",
        "--drop",
        f"{drop} dB",
        "--spacing",
        0.5,
    )
    figures = [found[key] for key in ("first_null_width_deg", "sll_db", "dynamic_range")]
    assert [*figures, 100 * found["power_outside_beamwidth"]] == pytest.approx(known, abs=0.02)
    assert found["comparison"]["chebyshev"]["sll_db"] == pytest.approx(known[1], abs=0.02)


def test_the_worked_example():
    for count, known in ((61, (1.63, -16.54, 1.79)), (121, (7.087, -31.82, 1.12))):
        found = synthesis(count, 1, spacing=0.5)
        assert [found[x] for x in ("dynamic_range", "sll_db", "hpbw_deg")] == pytest.approx(
            known, abs=0.02
        )
    cases = (60, 35), (60, 70), (120, 70)
    found = [synthesis(n, 1, source_length=length)["sll_db"] for n, length in cases]
    assert found == pytest.approx([-17.76, -15.17, -20.89], abs=0.02)


def test_refined_excitations_reach_chebyshev_at_the_same_nulls():
    found = synthesis(10, 12, spacing=0.5, refine=True)
    edge = np.cos(np.pi / 2 * np.sin(np.radians(found["published"]["first_null_width_deg"] / 2)))
    best = -20 * np.log10(np.cosh(9 * np.arccosh(np.cos(np.pi / 18) / edge)))
    assert found["sll_db"] == pytest.approx(best, abs=0.05)


def test_gradient():
    def figure(point):
        sigma = gaussian.spread(*point[:2])
        places = gaussian.positions(sigma, gaussian.source_length_for(sigma, point[2], 10), 10)
        return gaussian.array_factor(
            places, gaussian.excitations(sigma, point[3], 10), np.array(0.37)
        )

    Differentiated(figure).check([0.13, 3.0, 4.3, 0.5])


def test_the_array_factor_and_its_gradient():
    random = np.random.default_rng(0)
    places, weights = 20 * random.normal(size=(7, 3)), random.normal(size=14).view(complex)
    theta, phi = random.uniform(0, 6, (2, 50))
    toward = np.column_stack(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    )
    known = np.exp(2j * np.pi * toward @ places.T) @ weights
    np.testing.assert_allclose(ctsjax.array_factor(places, weights, theta, phi), known, atol=1e-11)
    Differentiated(lambda x: abs(ctsjax.array_factor(places * x[0], weights, *x[1:]))).check(
        [0.1, 0.4, 0.7]
    )


def test_bad_input():
    common = "gaussian", "--elements", 8, "--beamwidth"
    assert "one of --span" in refusal(*common, "3 deg")
    assert "no unit" in refusal(*common, "3", "--span", 4)
    assert "--span" in refusal(*common, "3 deg", "--span", "nan")
    assert "--min-spacing" in refusal(*common, "3 deg", "--span", 1, "--refine")
