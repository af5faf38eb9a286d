"""Ideal sheets and printed ones, each in place of the other."""

import dataclasses

import numpy as np
import pytest

from ctsjax import Sheet, Slab
from ctsjax.layers.circuits import as_circuits
from ctsjax.layers.reach import out_of_reach
from ctsjax.optimize.journal import Journal
from ctsjax.optimize.minimax import Minimax
from ctsjax.optimize.multistart import Context
from ctsjax.optimize.stages import stages
from ctsjax.runtime.monitor import Monitor
from tests.layers.cells import STORED, antenna_of, matrices, stored_matrices
from tests.support import FF, GHZ, LIGHT, MM, NH, load_problem

MEANDERS = [
    case
    for case in STORED["cases"]
    if all(set(getattr(x, "shapes", ["meander"])) == {"meander"} for x in antenna_of(case).layers)
]


@pytest.mark.parametrize("case", MEANDERS, ids=lambda case: case["name"])
def test_the_closed_forms_are_near_finite_elements(case):
    """None of these cases was among those that their constants were fitted to."""
    answer = case["answers"][1]
    antenna = antenna_of(case)
    k0 = 2 * np.pi * answer["frequency"] * GHZ / LIGHT
    layers = as_circuits(antenna.printed, antenna.layers, k0)
    ideal = dataclasses.replace(antenna, layers=layers, printed=None)
    found = matrices(ideal, answer["frequency"], case["theta"], case["phi"])
    assert np.abs(found - stored_matrices([answer])).max() < 0.035 * len(layers)


def test_laid_out_meanders_are_first_tuned_as_ideal_sheets():
    (stage,) = stages(load_problem("ka-meanders"), {}, None)
    part = Minimax(stage.name, stage.problem, Context(False, Monitor(), Journal()), 1, {})
    assert part.judged({}).score > 10
    assert part.judged(part.explore()[0].values).score < 0


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (Sheet(1.4 * NH, 0, 50 * NH, 24 * FF), None),
        (Sheet(None, 20 * FF, 2 * NH, 0), None),
        (Sheet(0.75 * NH, 82 * FF, 1 * NH, 50 * FF), "layer[1]: no listed pattern can reach"),
        (Sheet(2 * NH, 0, None, 400 * FF), "layer[1].y.capacitance: no listed pattern"),
    ],
)
def test_ideal_values_that_cannot_be_printed_draw_a_warning(sheet, message):
    found = list(out_of_reach((Slab(MM, 2.2), sheet), np.array([17.7, 31]) * GHZ))
    assert [message in warning for warning in found] == [True] * bool(message)
