import numpy as np
import pytest

import ctsjax
from ctsjax.designfile.reader import parse
from ctsjax.report.axes import curves

KNIFE_EDGES = """
sweep = { frequency = ["27.5 GHz", "31 GHz"], theta = "THETA deg" }
slots = { count = 7, width = "4.5 mm", period = "4.5 mm" }
"""


def test_a_normal_run_that_has_not_converged_is_redone_at_fine():
    """At grazing scan a knife edge is where the normal truncation is poorest."""
    designs = [parse(KNIFE_EDGES.replace("THETA", theta), "test") for theta in ("30", "89.9")]
    easy, hard = map(ctsjax.analyze, designs)
    assert (easy.summary["accuracy"], hard.summary["accuracy"]) == ("normal", "fine")
    fine = ctsjax.analyze(designs[1], accuracy="fine")
    np.testing.assert_array_equal(hard.response["s11_re"], fine.response["s11_re"])


def test_the_mid_band_table_and_the_patterns_are_at_fine_accuracy():
    result = ctsjax.analyze(parse(KNIFE_EDGES.replace("THETA", "89.9"), "test"), accuracy="fine")
    probe = result._analysis.probe
    same = result.response["frequency_hz"] == probe.points.frequency[0]
    np.testing.assert_allclose(result.response["s11_re"][same], probe.figures["s11"][0].real, 1e-7)


def test_every_goal_is_checked_for_convergence_where_it_is_worst():
    text = """
    sweep.frequency = { from = "20 GHz", to = "40 GHz", points = 21 }
    layer = [{ thickness = "1.7 mm", eps_r = 4 }]
    """
    wanted = np.arange(21, 31)
    for gigahertz in wanted:
        text += f'[[goal]]\nmetric = "s11"\nbelow = "-3 dB"\nfrequency = "{gigahertz} GHz"\n'
    probed = ctsjax.analyze(parse(text, "test"))._analysis.probe.points.frequency
    assert np.isin(wanted, (probed / 1e9).round(9)).all()


def test_bare_lossless_slots_lose_nothing_but_their_mismatch():
    text = """
    sweep.frequency = "29 GHz"
    slots = { count = 4, width = "2 mm", period = "5.5 mm" }
    goal = [{ metric = "layer_loss", below = "1 dB" }, { metric = "sll_e", below = "-9 dB" }]
    """
    result = ctsjax.analyze(parse(text, "test"))
    assert abs(result.response["layer_loss_db"]) < 1e-3
    assert result.response["envelope_e_db"] == pytest.approx(result.response["sll_e_db"], abs=0.1)
    assert "Layer loss" in [change["label"] for change in result.summary["convergence"]]


def test_a_plot_does_not_magnify_rounding():
    (axes,) = curves([1, 2, 3], {"beam 0": [0, 1e-15, -2e-15]}, "GHz", "deg").axes
    assert axes.get_ylim() == (-1, 1)
