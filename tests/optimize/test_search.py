import json

import numpy as np
import pytest
from scipy import optimize

import ctsjax
from ctsjax.analysis.scoring import judge
from ctsjax.designfile.reader import parse
from ctsjax.designfile.shipped import shipped
from ctsjax.optimize.active_set import ActiveSet
from ctsjax.optimize.descent import descend
from ctsjax.optimize.lbfgs import Stops
from ctsjax.spec.bounds import merit
from ctsjax.spec.sampling import Grid, Survey
from tests.support import GHZ, LIGHT, MM, ROOT, thinnest_wall

SLAB = """
sweep.frequency = { from = "20 GHz", to = "40 GHz", points = 5 }
[[layer]]
thickness = { start = "1.7 mm", min = "1.5 mm", max = "3.5 mm" }
eps_r = 4
"""


def achieved(result):
    return [goal["achieved"] for goal in result.summary["goals"]]


def test_descent_finds_the_rosenbrock_minimum_and_stays_off_a_wall():
    def loss(z):
        return (optimize.rosen(z) if z.max() < 1.3 else np.inf), optimize.rosen_der(z)

    z, _ = descend(loss, np.array([-1.2, 1.0, 0.3]), Stops(300, 0.0, -np.inf))
    np.testing.assert_allclose(z, 1, atol=1e-5)


def test_merit_sums_misses_or_takes_the_least_margin():
    assert merit(np.array([2.0, 3.0, -9.0]), 1e-3) == pytest.approx(5)
    assert merit(np.array([-2.0, -300.0]), 1e-3) == pytest.approx(-2)


def test_a_spike_between_the_points_joins_them():
    design = parse(SLAB + '[[goal]]\nmetric = "s11"\nbelow = "-20 dB"', "test")
    active, grid = ActiveSet(design), Grid.of(design)
    hidden = np.setdiff1d(grid.frequency, active.points.frequency)[77]
    reflection = np.where(grid.frequency == hidden, 0.5, 0.01)[None] + 0j
    survey = Survey(grid, {"s11": reflection, "theta": 0 * reflection.real})
    size = active.points.frequency.size
    active.add_peaks(survey)
    assert hidden in active.points.frequency
    assert active.points.frequency.size == size
    outcome = judge(design.goals[0], survey, design.sweep.frequency)
    assert (outcome.met, outcome.frequency_hz) == (False, hidden)
    assert outcome.shortfall == pytest.approx(20 - 6.0206, abs=1e-3)


def test_half_wave_window_is_found_and_its_bandwidth_is_the_closed_form():
    goals = """
    [[goal]]
    metric = "s11"
    below = "-70 dB"
    frequency = "31.3 GHz"
    [[goal]]
    metric = "bandwidth"
    above = "10 %"
    level = "-15 dB"
    """
    result = ctsjax.design(parse(SLAB + goals, "test"))
    assert result.met
    assert result.antenna.layers[0].thickness == pytest.approx(LIGHT / (31.3 * GHZ) / 4, rel=2e-4)
    # |Γ|²/(1 − |Γ|²) = (3/4)²·sin²(βt) for an index of 2.
    off = np.arcsin(np.sqrt(1 / (10**1.5 - 1)) / 0.75)
    assert achieved(result)[1] == pytest.approx(200 * off / np.pi, abs=0.01)


def test_a_bandwidth_goal_alone_moves_the_design():
    goal = '[[goal]]\nmetric = "bandwidth"\nabove = "4.5 GHz"\nlevel = "-15 dB"'
    assert not ctsjax.analyze(parse(SLAB + goal, "test")).met
    assert ctsjax.design(parse(SLAB + goal, "test")).met


def test_ka_polarizer_meets_its_goals_and_repeats():
    first, again = ctsjax.design("ka-polarizer"), ctsjax.design("ka-polarizer")
    assert first.antenna == again.antenna
    dense = ctsjax.evaluate(first.antenna, np.linspace(26.5, 40, 3001) * GHZ, 0.0, 0.0)
    worst = [dense.axial_ratio_db.max(), dense.insertion_loss_db.max()]
    assert worst[0] <= 0.26
    assert worst[1] <= 0.13
    np.testing.assert_allclose(achieved(first), worst, atol=1e-4)


def test_the_hand_that_is_asked_for():
    text = shipped()["ka-polarizer"].replace('"0.26 dB"', '"3 dB"\nhandedness = "HAND"')
    right, left = (
        ctsjax.analyze(parse(text.replace("HAND", x), "test")) for x in ("right", "left")
    )
    assert (right.summary["goals"][0]["met"], left.summary["goals"][0]["met"]) == (True, False)
    assert set(right.response["handedness"].flat) == {"right"}


def test_pillbox_and_layers_are_tuned_by_parts_and_then_together():
    """The slab is in no part's stage, so only the joint descent can match the slots."""
    text = """
    sweep.frequency = ["59 GHz", "61 GHz"]
    slots = { count = 4, width = "0.83 mm", period = "1.2 mm", eps_r = 5.74 }
    optimizer = { starts = 2, steps = 60 }
    layer = [{ thickness = { start = "0.2 mm", min = "0.1 mm", max = "1.2 mm" }, eps_r = 2.9 }]
    goal = [
      { metric = "s11", below = "-15 dB" },
      { metric = "beam_angle", near = "15 deg", within = "0.3 deg" },
      { metric = "sll", below = "-15 dB" },
    ]
    [pillbox]
    focal_length = "20 mm"
    diameter = "30 mm"
    horn = [{ aperture = "4 mm", flare = "7 mm", offset = { start = "1 mm", min = "0 mm", max = "6 mm" } }]
    """
    tasks = set()
    result = ctsjax.design(parse(text, "test"), progress=lambda task, *_: tasks.add(task))
    assert result.met
    assert {"Searching: pillbox", "Refining"} <= tasks
    np.testing.assert_allclose(result.beams["angle_deg"], 15, atol=0.3)
    assert np.hypot(result.response["s11_re"], result.response["s11_im"]).max() < 10 ** (-15 / 20)


@pytest.mark.slow
def test_a_shaped_reflector_holds_seven_beams_to_40_degrees_below_minus_25_db():
    def free(start, least, most, unit="mm"):
        return f'{{ start = "{start} {unit}", min = "{least} {unit}", max = "{most} {unit}" }}'

    text = f"""
    sweep.frequency = "29.25 GHz"
    optimizer.starts = 1
    slots = {{ count = 16, width = "4 mm", period = "4.5 mm" }}
    [pillbox]
    focal_length = "102.6 mm"
    diameter = "229.5 mm"
    shape = [{", ".join([free(0, -15, 15)] * 4)}]
    [[goal]]
    metric = "sll"
    below = "-25 dB"
    [[goal]]
    metric = "directivity"
    above = "27.5 dBi"
    """
    for n in range(7):
        text += f"""
        [[pillbox.horn]]
        aperture = "25.65 mm"
        flare = "50 mm"
        offset = {free(12.8 * n, 0, 95)}
        distance = {free(102.6, 77.6, 127.6)}
        tilt = {free(0, -25, 25, "deg")}
        [[goal]]
        metric = "beam_angle"
        beam = {n}
        near = "{40 * n / 6} deg"
        within = "0.2 deg"
        """
    result = ctsjax.design(parse(text, "test"))
    assert result.met
    assert result.beams["envelope_db"].max() < -25
    assert not [x for x in result.summary["warnings"] if "on their bounds" not in x]


@pytest.mark.slow
@pytest.mark.timeout(2400)
@pytest.mark.parametrize("name", ["wide", "etched", "four-ideal", "five-ideal"])
def test_polarizer_from_limits(name):
    assert ctsjax.design(ROOT / "experiments" / "polarizers" / f"{name}.toml").met


# docs/validation.md explains these.
WARNINGS = {
    "ka-terminal": ["times as wide"],
    "ltcc-multibeam": ["So strong an echo"],
}


@pytest.mark.slow
@pytest.mark.timeout(2400)
@pytest.mark.parametrize("name", shipped())
def test_shipped_design(name, tmp_path):
    result = ctsjax.design(name)
    assert result.met
    expected = ["on their bounds", *WARNINGS.get(name, ())]
    assert not [x for x in result.summary["warnings"] if not any(y in x for y in expected)]
    result.save(tmp_path)
    assert achieved(ctsjax.analyze(tmp_path / "design.toml")) == achieved(result)
    if result.antenna.count != 16 or name == "ka-series":
        return
    rectangles = np.array(json.loads((tmp_path / "cross_section.json").read_text())["rectangles"])
    assert rectangles[:, 3].max() <= 30
    assert thinnest_wall([tuple(box) for box in rectangles * MM]) >= 0.4 * MM - 3e-9
