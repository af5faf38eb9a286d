"""Each stage of the search judges the whole antenna's figures."""

import dataclasses
import functools

import numpy as np
import pytest

from ctsjax.analysis.beams import survey_beams
from ctsjax.analysis.scoring import judge
from ctsjax.analysis.survey import Solver, goal_figures
from ctsjax.antenna.figures import FIGURES
from ctsjax.declaration.free import free_values
from ctsjax.designfile.reader import parse
from ctsjax.optimize import search
from ctsjax.optimize.journal import Journal
from ctsjax.optimize.minimax import Minimax
from ctsjax.optimize.multistart import Candidate, Context
from ctsjax.optimize.stages import stages
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.sampling import Grid
from tests.support import REFERENCE

pytestmark = pytest.mark.xdist_group("stages")

# A tuned feed and polarizer, which are nearly the ideal parts that an earlier stage assumes.
TUNED = (REFERENCE / "feed-16-satcom.toml").read_text()
PARTS = (
    'sweep.frequency = { from = "28 GHz", to = "30.5 GHz", points = 3 }\n'
    + "optimizer.dense_points = 3\n"
    + TUNED[TUNED.index("[slots]") :].replace(
        'width = "4 mm"', 'width = { start = "4 mm", min = "3.9 mm", max = "4.05 mm" }'
    )
    + """
[metal]
conductivity = { start = "5e7 S/m", min = "4e7 S/m", max = "6e7 S/m" }
[pillbox]
focal_length = { start = "60 mm", min = "59 mm", max = "61 mm" }
diameter = "110 mm"
horn = [
  { aperture = "16 mm", flare = "40 mm", offset = "8 mm" },
  { aperture = "16 mm", flare = "40 mm", offset = "17 mm" },
]
"""
)
# For each metric: a bound, and how far a stage's miss may lie from the whole's, in its unit.
GOALS = {
    "s11": ('below = "-20 dB"', None),
    "bandwidth": ('above = "1 GHz"\nlevel = "-15 dB"', 1e6),
    "sll": ('below = "-20 dB"', 0.7),
    "envelope": ('below = "-20 dB"', 0.7),
    "sll_e": ('below = "-12 dB"', 0.7),
    "envelope_e": ('below = "-12 dB"', 0.7),
    "axial_ratio": ('below = "1 dB"', 0.15),
    "insertion_loss": ('below = "1 dB"', 0.25),
    "directivity": ('above = "25 dBi"', 0.2),
    "gain": ('above = "25 dBi"', 0.3),
    "realised_gain": ('above = "25 dBi"', 0.3),
    "aperture_efficiency": ("above = 0.9", 0.02),
    "efficiency": ("above = 0.9", 0.02),
    "beam_angle": ('above = "5 deg"', 0.05),
    "beamwidth": ('below = "9 deg"', 0.05),
    "beam_angle_e": ('below = "1 deg"', 0.1),
    "beamwidth_e": ('below = "9 deg"', 0.1),
    "crossover": ('above = "-4 dB"', 0.1),
    "scan_loss": ('below = "1 dB"', 0.1),
    "spillover": ('below = "1 dB"', 1e-9),
    "pillbox_loss": ('below = "1 dB"', 1e-9),
    "feed_loss": ('below = "1 dB"', 0.01),
    "layer_loss": ('below = "1 dB"', 0.05),
    "mismatch_loss": ('below = "1 dB"', 0.02),
    "blind_margin": ("above = 0.1", 0.005),
    "mask": ('plane = "H"\nmask = [["20 deg", "0 dBi"]]', 0.7),
}
TEXT = PARTS + "".join(f'[[goal]]\nmetric = "{x}"\n{GOALS[x][0]}\n' for x in GOALS)
TEXT += '[[goal]]\nmetric = "mask"\nplane = "E"\nmask = [["20 deg", "5 dBi"]]\n'


BEAMS = functools.partial(survey_beams, monitor=Monitor())
MODAL_ONLY = {"isolation", "transition_reflection", "coupling_loss"}


def misses(design):
    """By how much each goal is missed, by its metric and its planes."""
    solver = Solver(design, False, goal_figures(design), 1, Monitor(), "", seldom=True)
    survey = solver.survey(design.antenna, Grid.of(design))
    return {
        (goal.metric, goal.limit and goal.limit.planes): goal.miss(
            judge(goal, survey, design.sweep.frequency).achieved
        )
        for goal in design.goals
    }


@functools.cache
def whole_and_stages():
    design = parse(TEXT, "tuned")
    return misses(design), {x.name: x.problem for x in stages(design, {}, BEAMS)}


@pytest.mark.parametrize("name", ["pillbox", "polarizer", "feed"])
def test_a_stage_misses_each_goal_by_as_much_as_the_whole(name):
    whole, designs = whole_and_stages()
    found = misses(dataclasses.replace(designs[name], is_draft=False))
    taken = {x.metric for x in FIGURES.values() if name in x.stages}
    # This pillbox is solved by optics, which has none of the modal pillbox's own figures.
    assert {metric for metric, _ in found} == taken - MODAL_ONLY
    for key, miss in found.items():
        if key[0] == "s11":
            # The polarizer's stage leaves out the feed's own reflection, which is about 0.06.
            sizes = 10 ** ((np.array([miss, whole[key]]) - 20) / 20)
            assert abs(np.diff(sizes)) < (0.02 if name == "feed" else 0.06)
        elif key[0] == "mismatch_loss" and name == "polarizer":
            # That is the same bound on the reflection, as a loss.
            sizes = np.sqrt(1 - 10 ** (-(np.array([miss, whole[key]]) + 1) / 10))
            assert abs(np.diff(sizes)) < 0.06
        else:
            assert miss == pytest.approx(whole[key], abs=GOALS[key[0]][1]), key


@pytest.mark.slow
def test_the_feed_sees_slots_that_the_polarizer_has_matched():
    """Narrow slots reflect strongly when bare, and quite differently under these sheets."""
    text = (REFERENCE / "feed-4-polarizer.toml").read_text()
    text = text.replace(
        "[feed]", '[metal]\nconductivity = { min = "1e8 S/m", max = "2e8 S/m" }\n[feed]'
    )
    design = parse(text + '[[goal]]\nmetric = "s11"\nbelow = "-20 dB"', "a")
    (stage,) = stages(design, {}, BEAMS)
    bare = dataclasses.replace(design, template=dataclasses.replace(design.template, layers=()))
    whole, staged, without = (
        Solver(x, False, {"s11"}, 1, Monitor(), "", seldom=True).at(x.antenna, Grid.of(x).points)
        for x in (design, stage.problem, bare)
    )
    error = np.abs(staged["s11"] - whole["s11"]).max()
    assert error < 0.06
    assert error < np.abs(without["s11"] - whole["s11"]).max() / 2


def test_under_sheets_the_slots_move_with_the_polarizer():
    polarizer = whole_and_stages()[1]["polarizer"].template
    assert free_values(polarizer) == [polarizer.slots.width]


def test_a_robust_antenna_is_tuned_over_builds_in_its_stages_and_to_a_wider_margin(monkeypatch):
    text = PARTS + '[[goal]]\nmetric = "envelope"\nbelow = "-20 dB"\n'
    text += '[[tolerance.error]]\nkeys = ["pillbox.focal_length"]\nsigma = "0.1 mm"'
    refined = {}

    def refine(self, values, pinned, name, ample, stalls):
        refined[self.name] = ample, self.problem.tolerances is not None
        return Candidate(-9.0, values)

    monkeypatch.setattr(Minimax, "_refined", refine)
    monkeypatch.setattr(Minimax, "explore", lambda *_: [Candidate(0.0, {})])
    monkeypatch.setattr(Minimax, "judged", lambda _, values: Candidate(0.0, values))
    monkeypatch.setattr(search, "_with_pillbox_retuned", lambda _, values, __: values)
    search.optimise(parse(text, "robust"), Context(False, Monitor(), Journal()))
    assert refined == {"pillbox": (1.5, True), "antenna": (1.5, True)}
