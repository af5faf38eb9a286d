"""The fitted sweep against solving every frequency, and its fit against known functions."""

import dataclasses

import jax
import numpy as np
import pytest

import ctsjax
from ctsjax.analysis.dense import DenseSweep
from ctsjax.analysis.fitting import FittedBand
from ctsjax.analysis.halves import Halves
from ctsjax.analysis.scoring import judge
from ctsjax.analysis.survey import dense_solver
from ctsjax.designfile.reader import parse
from ctsjax.runtime.monitor import Monitor
from tests.support import REFERENCE

pytestmark = pytest.mark.xdist_group("fitted")

X = np.linspace(20, 30, 1000)
POLES = np.array([22.3 + 0.4j, 26.1234 + 0.001j, 29 + 0.05j])
TEXT = (REFERENCE / "feed-16-wideband.toml").read_text()
FEED = (
    'sweep.frequency = { from = "17.7 GHz", to = "31 GHz", points = 600 }\n'
    + 'goal = [{ metric = "s11", below = "-20 dB" }, { metric = "aperture_efficiency", above = 0.9 }]\n'
    + TEXT[TEXT.index("[slots]") :]
)


def resonant(x):
    """Three resonances, of which one is narrower than the grid's step, behind a delay."""
    residues = np.arange(1, 13).reshape(4, 3) ** 1.5 * POLES.imag / 40
    waves = (residues @ (1 / (x - POLES[:, None])) * np.exp(-0.7j * x))[:, None]
    return {"s11": waves[0], "e_x": waves[1:]}


def test_a_resonance_between_the_grids_frequencies_is_found():
    band = FittedBand(resonant, X[::111], 1e-6)
    assert band.settle(X, 100, 2)
    assert band.solved.size < 40
    np.testing.assert_allclose(band.at(X)["s11"], resonant(X)["s11"], atol=1e-5)
    assert band.resonances(0.02) == pytest.approx([26.1234], abs=1e-5)


def test_noise_does_not_settle():
    random = np.random.default_rng(0)
    band = FittedBand(lambda x: {"s11": random.normal(size=(1, x.size)) + 0j}, X[::111], 1e-4)
    assert not band.settle(X, 60, 2)


@pytest.mark.parametrize("seed", range(4))
def test_a_scattered_feeds_curve_is_fitted_and_its_worst_cases_are_solved(seed):
    problem, random = parse(FEED, "a"), np.random.default_rng(seed)
    feed = jax.tree.map(lambda x: x * (1 - 0.1 * seed * random.random()), problem.antenna.feed)
    antenna = dataclasses.replace(problem.antenna, feed=feed)
    fitted = DenseSweep(problem, False, Monitor()).survey(antenna)
    solved = dense_solver(problem, False, Monitor()).survey(antenna, fitted.grid)
    assert fitted.fit.solved.size < 120
    assert np.abs(fitted.figures["s11"] - solved.figures["s11"]).max() < 5e-4
    for goal in problem.goals:
        found, expected = (judge(goal, x, problem.sweep.frequency) for x in (fitted, solved))
        assert found.frequency_hz in fitted.fit.solved
        assert found.achieved == pytest.approx(expected.achieved, abs=1e-6)


def test_a_whole_antennas_worst_cases_are_those_of_solving_every_frequency():
    text = (REFERENCE / "feed-4-polarizer.toml").read_text()
    text = f"""
    sweep.frequency = {{ from = "27 GHz", to = "31 GHz", points = 3 }}
    optimizer.dense_points = 150
    goal = [
      {{ metric = "s11", below = "-9 dB" }},
      {{ metric = "envelope", below = "-9 dB" }},
      {{ metric = "axial_ratio", below = "9 dB" }},
      {{ metric = "realised_gain", above = "9 dBi", frequency = {{ from = "28 GHz", to = "30 GHz" }} }},
    ]
    {text[text.index("[slots]") :]}
    [metal]
    conductivity = "1e7 S/m"
    [pillbox]
    focal_length = "30 mm"
    diameter = "60 mm"
    horn = [{{ aperture = "12 mm", flare = "30 mm", offset = "6 mm" }}]
    """
    fitted, solved = (
        ctsjax.analyze(parse(text.replace("optimizer.", f"{x}\noptimizer."), "a"))
        for x in ("", "optimizer.fit = false")
    )
    assert "fit" in fitted.summary.keys() - solved.summary.keys()
    for found, expected in zip(fitted.summary["goals"], solved.summary["goals"], strict=True):
        assert found["achieved"] == pytest.approx(expected["achieved"], abs=2e-3)
    for name in ("sidelobes", "loss_budget"):
        assert fitted.summary[name] == pytest.approx(solved.summary[name], abs=2e-3)
    np.testing.assert_allclose(fitted.response["s11_re"], solved.response["s11_re"], atol=1e-9)
    assert fitted.summary["warnings"] == solved.summary["warnings"]


def test_a_fit_that_does_not_settle_gives_way_to_every_frequency_and_says_so(monkeypatch):
    solve, random = Halves.solve, np.random.default_rng(0)

    def noisy(*arguments):
        waves = solve(*arguments)
        return waves | {"s11": waves["s11"] + 0.01 * random.normal(size=waves["s11"].shape)}

    text = FEED.replace("600", "120") + "[optimizer]\ndense_points = 2\n"
    expected = ctsjax.analyze(parse(text + "fit = false", "a"))
    monkeypatch.setattr(Halves, "solve", noisy)
    found = ctsjax.analyze(parse(text, "a"))
    assert "every frequency was solved" in " ".join(found.summary["warnings"])
    assert found.summary["goals"] == expected.summary["goals"]
