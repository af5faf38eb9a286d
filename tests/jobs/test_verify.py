"""The full-wave check of a whole antenna, with NGSolve and without it."""

import dataclasses
import sys
from pathlib import Path

import numpy as np
import pytest

import ctsjax
from ctsjax.analysis import assessment, survey
from ctsjax.analysis.coverage import coverage
from ctsjax.fullwave.extra import has_ngsolve
from tests.support import MM, REFERENCE, load_problem, read_csv, summary_of, written

needs_ngsolve = pytest.mark.skipif(not has_ngsolve(), reason="the extra fullwave is not installed")
# These tests share the whole antenna's compiled programs.
together = pytest.mark.xdist_group("verify")

WHOLE = """
sweep.frequency = "30 GHz"
slots = { count = 2, width = "4 mm", period = "4.5 mm" }
feed = { input_gap = "2 mm", max_height = "14 mm" }
metal.conductivity = "3.5e7 S/m"
[port]
waveguide = "WR-28"
steps = [{ gap = "2.68 mm", length = "3.52 mm" }]
[pillbox]
method = "modal"
focal_length = "40 mm"
diameter = "68 mm"
output_distance = "20 mm"
sides = { lower = "absorber" }
transition = { wall = "0.5 mm", slot = "1.66 mm" }
bend = { length = "3 mm", corner = { width = "0.9 mm", height = "0.9 mm" } }
horn = [{ aperture = "18 mm", length = "22 mm", offset = "13 mm" }]
[[goal]]
metric = "s11"
below = "-10 dB"
"""


@pytest.fixture(autouse=True)
def _without_the_convergence_check(monkeypatch):
    """It has tests of its own, and compiling it would take half of the time here."""
    monkeypatch.setattr(assessment, "_prepare_all", lambda *_: None)
    monkeypatch.setattr(assessment, "check_convergence", lambda *_: (None, ()))


@needs_ngsolve
@together
def test_a_whole_antenna_is_confirmed_but_for_its_ends(capfd):
    found = summary_of("verify", written(WHOLE), "--out", "check")
    assert not capfd.readouterr().out
    (unchecked,) = found["unchecked"]
    assert unchecked.startswith("The three-dimensional ends")
    assert found["largest_difference"] < 0.001
    (goal,) = found["checked_goals"]
    assert goal["fem_met"]
    assert goal["fem_achieved"] == pytest.approx(goal["achieved"], abs=1)
    beams = read_csv("check/verify_beams.csv")
    assert beams["fem_beam_angle_deg"] == pytest.approx(np.degrees(np.arctan(13 / 40)), rel=0.15)
    assert "H-plane envelope" in Path("check/report.html").read_text("utf-8")


@needs_ngsolve
@together
def test_a_model_that_solves_another_antenna_is_caught(monkeypatch):
    """Its horn is in the wrong place, and so meets a goal that the real one misses."""
    numbers_of = survey.numbers_of

    def misplaced(antenna):
        if antenna.pillbox is not None:
            horn = dataclasses.replace(antenna.pillbox.horns[0], offset=15.5 * MM)
            pillbox = dataclasses.replace(antenna.pillbox, horns=(horn,))
            antenna = dataclasses.replace(antenna, pillbox=pillbox)
        return numbers_of(antenna)

    monkeypatch.setattr(survey, "numbers_of", misplaced)
    report = ctsjax.verify(written(WHOLE + '[[goal]]\nmetric = "beam_angle"\nabove = "18.5 deg"'))
    assert not report.met
    page = report._repr_html_()
    assert "disagree on the beam angle" in page
    assert "but the finite elements miss it" in page
    assert [goal["fem_met"] for goal in report.summary["checked_goals"]] == [True, False]


@needs_ngsolve
def test_sheets_are_checked_with_their_axial_ratio_and_hand():
    found = ctsjax.verify(REFERENCE / "slots-polarizer.toml", frequency=31e9, theta=0.5)
    assert found.met
    assert not found.summary["unchecked"]
    (check,) = found.summary["checks"]
    assert check["fem_axial_ratio_db"] == pytest.approx(check["axial_ratio_db"], abs=0.02)
    assert check["fem_right_share"] == pytest.approx(check["right_share"], abs=1e-4)


def test_without_ngsolve_the_scalar_problem_is_checked_and_the_extra_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "ngsolve", None)
    found = ctsjax.verify(REFERENCE / "slots-polarizer.toml", frequency=31e9, theta=0.5)
    assert found.met
    assert any("sheets" in text for text in found.summary["unchecked"])
    assert 'pip install "ctsjax[fullwave]"' in found.summary["advice"]

    whole = coverage(load_problem(written(WHOLE)))
    assert not whole.in_plan
    assert "the pillbox" in whole.advice
    assert coverage(load_problem(REFERENCE / "feed-2-plain.toml")).advice is None


@needs_ngsolve
@pytest.mark.parametrize(
    ("line", "instead", "listed"),
    [
        ("transition = ", "# ", "The transition"),
        ('"modal"', '"physical"', 'write pillbox.method = "modal"'),
        ('input_gap = "2 mm"', 'input_gap = "4.95 mm"', "The array as a vector problem"),
    ],
)
def test_what_ngsolve_cannot_check_is_listed(line, instead, listed):
    text = WHOLE.replace(line, instead).replace('length = "22 mm"', 'flare = "36 mm"')
    assert any(listed in each for each in coverage(load_problem(written(text))).unchecked)
