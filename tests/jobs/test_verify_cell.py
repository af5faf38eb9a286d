"""The full-wave check of printed sheets."""

import sys
from pathlib import Path

import pytest

import ctsjax
from ctsjax.analysis import assessment, cell_check
from ctsjax.analysis.coverage import coverage
from ctsjax.fullwave.extra import has_ngsolve
from ctsjax.fullwave.scenes import cover_of
from tests.support import load_problem, read_csv, summary_of, written

# These tests share compiled programs.
pytestmark = pytest.mark.xdist_group("verify-cell")

STRIPS = """
sweep = { frequency = "30 GHz", theta = "20 deg" }
printed = { cell = { x = "0.5 mm", y = "3 mm" }, rotation = "45 deg", copper = "0.018 mm" }
[[layer]]
thickness = "3 mm"
[[layer]]
strip = { width = "0.2 mm" }
[[layer]]
thickness = "0.5 mm"
eps_r = 2.2
[[goal]]
metric = "axial_ratio"
below = "12 dB"
"""
OVER_SLOTS = 'slots = { width = "3 mm", period = "4.5 mm" }' + STRIPS


@pytest.fixture(autouse=True)
def _without_the_convergence_check(monkeypatch):
    """It has tests of its own, and compiling it would take half of the time here."""
    monkeypatch.setattr(assessment, "_prepare_all", lambda *_: None)
    monkeypatch.setattr(assessment, "check_convergence", lambda *_: (None, ()))


def test_printed_layers_alone_are_confirmed_even_without_ngsolve(monkeypatch):
    monkeypatch.setitem(sys.modules, "ngsolve", None)
    found = summary_of("verify", written(STRIPS), "--out", "check")
    assert not found["unchecked"]
    (goal,) = found["checked_goals"]
    assert goal["fem_achieved"] == pytest.approx(goal["achieved"], abs=0.2)
    columns = read_csv("check/verify_cell.csv")
    assert 0 < columns["difference"] < 0.01
    assert columns["fem_right_share"] == pytest.approx(columns["right_share"], abs=0.01)
    assert "The printed cell" in Path("check/report.html").read_text("utf-8")


def test_copper_that_gives_the_other_hand_is_caught(monkeypatch):
    stack_of = cell_check.stack_of

    def mirrored(antenna):
        stack = stack_of(antenna)
        return stack._replace(rotation=-stack.rotation)

    monkeypatch.setattr(cell_check, "stack_of", mirrored)
    report = ctsjax.verify(written(STRIPS + 'handedness = "right"'))
    assert not report.met
    page = report._repr_html_()
    assert "transmission by" in page
    assert "axial ratio and hand by" in page
    assert "but the finite elements miss it" in page


@pytest.mark.slow
@pytest.mark.skipif(not has_ngsolve(), reason="the extra fullwave is not installed")
def test_printed_sheets_over_slots_are_confirmed_but_for_the_join():
    report = ctsjax.verify(written(OVER_SLOTS))
    assert report.met
    (unchecked,) = report.summary["unchecked"]
    assert unchecked.startswith("The join")
    (section,) = report.summary["checks"]
    (cell,) = report.summary["cell_checks"]
    assert cell["fem_axial_ratio_db"] == pytest.approx(section["fem_axial_ratio_db"], abs=0.5)


def test_printed_sheets_among_ideal_ones_are_listed_as_unchecked():
    mixed = STRIPS + '[[layer]]\nx.capacitance = "5 fF"'
    covered = coverage(load_problem(written(mixed)))
    assert not covered.in_cell
    assert any("ideal sheets among them" in text for text in covered.unchecked)


def test_a_cross_section_never_drops_a_printed_sheet():
    with pytest.raises(ValueError, match="shorter"):
        cover_of(load_problem(written(OVER_SLOTS)).antenna)
