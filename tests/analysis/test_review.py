"""Warnings of designs that meet their goals in a way that nobody would build."""

from types import SimpleNamespace

import numpy as np
import pytest

import ctsjax
from ctsjax.analysis.convergence import _changes
from ctsjax.analysis.review import review
from ctsjax.designfile.reader import parse
from ctsjax.spec.sampling import Grid, Survey

# The optimum that a search on the SLL alone finds for this pillbox.
SHOULDERS = """
sweep.frequency = "29.25 GHz"
optimizer.starts = 1
[[goal]]
metric = "sll"
below = "-25 dB"
[pillbox]
focal_length = "102.6 mm"
diameter = "229.5 mm"
horn = [{ aperture = "25.65 mm", flare = "50 mm", distance = DISTANCE }]
"""
ANTENNA = """
sweep.frequency = ["29 GHz", "30 GHz"]
slots = { count = 2, width = "4 mm", period = "4.5 mm" }
feed = { input_gap = "2 mm" }
layer = [{ thickness = "5 mm" }, { x.inductance = "2 nH" }]
[pillbox]
focal_length = "60 mm"
diameter = "110 mm"
horn = [{ aperture = "18 mm", flare = "40 mm" }, { aperture = "18 mm", flare = "40 mm" }]
"""
SOUND = {
    "theta": 0.0,
    "s11": 0.01,
    "sll_db": -25.0,
    "envelope_db": -25.0,
    "sll_e_db": -13.0,
    "beam_angle": [[0.0], [0.1]],
    "beamwidth": 0.12,
    "beam_angle_e": 0.0,
    "beamwidth_e": 1.0,
    "spillover_db": 0.2,
    "feed_loss_db": 0.2,
    "layer_loss_db": 0.1,
    "axial_ratio_db": 0.5,
    "right_share": 0.99,
}


def reviewed(goal, text=ANTENNA, **changes):
    metric, sense, bound = goal.split(maxsplit=2)
    design = parse(f'{text}[[goal]]\nmetric = "{metric}"\n{sense} = "{bound}"', "a")
    grid = Grid.of(design)
    figures = {name: x + np.zeros(grid.shape) for name, x in (SOUND | changes).items()}
    return review(design, Survey(grid, figures))


@pytest.mark.parametrize(
    ("goal", "changes", "words"),
    [
        ("sll below -22 dB", {"envelope_db": -14.0}, "envelope is -14.0 dB"),
        ("envelope below -22 dB", {"sll_db": -17.0}, "SLL is -17.0 dB"),
        ("directivity above 20 dBi", {"spillover_db": 2.3}, "2.3 dB spills"),
        ("s11 below -20 dB", {"feed_loss_db": 6.0}, "loss hides reflections"),
        ("axial_ratio below 1 dB", {"s11": 0.9}, "81% of the power is reflected"),
        ("axial_ratio below 1 dB", {"right_share": [0.99, 0.01]}, "handedness"),
        ("envelope below -22 dB", {"beamwidth": 0.47}, "H-plane beam on beam 0"),
        ("s11 below -20 dB", {"beamwidth_e": 2.5}, "E-plane beam on beam 0"),
        ("beam_angle below 9 deg", {"sll_db": -2.0}, "a second beam"),
        ("directivity above 20 dBi", {"beam_angle_e": 0.4}, "out of the H-plane"),
        ("crossover above -3 dB", {"beam_angle": 0.05}, "nearly coincide"),
    ],
)
def test_each_cheap_way_to_a_goal_draws_its_warning(goal, changes, words):
    assert not reviewed(goal)
    (warning,) = reviewed(goal, **changes)
    assert words in warning


def test_a_horn_that_the_model_does_not_describe_draws_a_warning():
    steep = ANTENNA.replace('flare = "40 mm" }]', 'flare = "8 mm", offset = "50 mm" }]')
    found = reviewed("s11 below -20 dB", steep)
    assert [x.split(":")[0] for x in found] == ["pillbox.horn[1].flare", "pillbox.horn[1].offset"]


def test_shoulders_are_warned_of_and_the_search_removes_them():
    free = '{ start = "90 mm", min = "88 mm", max = "110 mm" }'
    design = parse(SHOULDERS.replace("DISTANCE", free), "a")
    defocused = ctsjax.analyze(design)
    assert defocused.met
    assert defocused.beams["envelope_db"] > -25
    assert any("shoulder" in x for x in defocused.summary["warnings"])
    tuned = ctsjax.design(design)
    assert max(tuned.beams["envelope_db"], tuned.beams["sll_db"]) < -25


def test_a_value_that_ends_on_its_bound_is_named():
    text = """
    sweep.frequency = "30 GHz"
    layer = [{ thickness = { min = "1.6 mm", max = "MOST" }, eps_r = 4 }]
    goal = [{ metric = "s11", below = "-40 dB" }]
    """
    held, roomy = (ctsjax.design(parse(text.replace("MOST", x), "a")) for x in ("2.3 mm", "3 mm"))
    (warning,) = held.summary["warnings"]
    assert "layer[0].thickness (max)" in warning
    assert not roomy.summary["warnings"]


@pytest.mark.parametrize("goal", ['"s11", above = "-20 dB"', '"efficiency", below = 0.9'])
def test_a_goal_that_asks_for_worse_draws_a_warning(goal):
    (note,) = parse(f"goal = [{{ metric = {goal} }}]{ANTENNA}", "a").notes
    assert "asks for a worse" in note


def test_cross_polar_is_pointed_to_the_axial_ratio():
    with pytest.raises(ctsjax.DesignError, match="axial_ratio"):
        parse(f'goal = [{{ metric = "cross_polar", below = "-20 dB" }}]{ANTENNA}', "a")


@pytest.mark.parametrize(
    ("sll", "envelope", "change"),
    [(-26.2, -28.1, 0.0), (-22.0, -28.1, 8.0), (-26.2, -27.0, 3.8), (-29.3, -28.1, 0.7)],
    ids=["a shoulder turns", "into the worst lobe", "with the envelope", "no jump"],
)
def test_the_convergence_check_passes_over_a_harmless_jump_alone(sll, envelope, change):
    grid = Grid(np.array([1.0, 2.0]), np.zeros(1), np.zeros(1), 0)
    survey = Survey(
        grid, {"sll_db": np.array([[-30, -26.0]]), "envelope_db": np.full((1, 2), -28.0)}
    )
    probed = {"sll_db": np.array([sll]), "envelope_db": np.array([envelope])}
    found = next(_changes(SimpleNamespace(goals=()), survey, np.array([0]), probed))
    assert (found.label, found.largest) == ("H-plane SLL", pytest.approx(change))
