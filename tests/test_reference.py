"""Stored answers of other solvers: finite elements, and vector mode matching."""

import dataclasses

import numpy as np
import pytest

import ctsjax
from ctsjax.analysis.convergence import probe_solver
from ctsjax.analysis.survey import Solver
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.sampling import Points
from tests.support import REFERENCE, load_problem, read_csv, summary_of

NAMES = sorted(path.stem for path in REFERENCE.glob("*.toml"))
# The tests of this case share a compiled program.
SQUINTED = pytest.mark.xdist_group("squinted")
# Smaller cases cover the same models as the slow ones.
MARKS = {"feed-4-polarizer": SQUINTED} | dict.fromkeys(
    ("feed-16-satcom", "feed-16-wideband", "feed-4-ltcc"), pytest.mark.slow
)


@pytest.mark.parametrize("name", [pytest.param(x, marks=MARKS.get(x, ())) for x in NAMES])
def test_both_accuracies_match(name):
    known = read_csv(REFERENCE / f"{name}.csv")
    expected = known["s11_re"] + 1j * known["s11_im"]
    result = ctsjax.analyze(REFERENCE / f"{name}.toml", accuracy="fine")
    found = {key: column.ravel() for key, column in result.response.items()}
    for key in ("frequency_hz", "theta_deg", "phi_deg"):
        np.testing.assert_allclose(found[key], known[key])
    assert np.abs(found["s11_re"] + 1j * found["s11_im"] - expected).max() < 0.001
    assert not result.summary["warnings"]

    # The convergence check has compiled the normal model; run it at every reference point.
    design = load_problem(REFERENCE / f"{name}.toml")
    points = Points(known["frequency_hz"], *np.radians([known["theta_deg"], known["phi_deg"]]))
    normal = probe_solver(design, False, Monitor()).at(design.antenna, points)
    assert np.abs(normal["s11"] - expected).max() < 0.005
    if "axial_ratio_db" in known:
        for each in (found, normal):
            np.testing.assert_allclose(each["axial_ratio_db"], known["axial_ratio_db"], atol=0.03)


@SQUINTED
def test_the_axial_ratio_is_taken_at_a_squinted_beams_peak():
    """At k_x = 0 these sheets give 0.3275 dB; the finite elements' peak is 0.63° away."""
    design = load_problem(REFERENCE / "feed-4-polarizer.toml")
    point = Points(np.array([31e9]), np.radians([30]), np.radians([90]))
    found = probe_solver(design, False, Monitor()).at(design.antenna, point)
    assert found["axial_ratio_db"] == pytest.approx(0.3922, abs=0.01)


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("*.toml")), ids=lambda path: path.stem)
def test_a_draft_is_within_its_tolerance(path):
    design = dataclasses.replace(load_problem(path), is_draft=True)
    table = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1)
    points = Points(table[:, 0], *np.radians(table[:, 1:3].T))
    solver = Solver(design, False, {"s11"}, len(table), Monitor(), "", seldom=True)
    found = solver.at(design.antenna, points)["s11"]
    assert np.abs(found - table[:, 3] - 1j * table[:, 4]).max() < 0.005


def test_the_command_says_that_it_gave_a_draft():
    path = REFERENCE / "feed-2-plain.toml"
    draft, normal = (summary_of("analyze", path, "--accuracy", x) for x in ("draft", "normal"))
    assert (draft["accuracy"], normal["accuracy"]) == ("draft", "normal")
    assert draft["convergence"][0]["largest"] > normal["convergence"][0]["largest"]
