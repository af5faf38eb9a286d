"""Printed sheets in a design: their rules, their layout, their errors and their search."""

import re
from pathlib import Path

import numpy as np
import pytest

import ctsjax
from ctsjax.antenna.checks import broken, cautions
from ctsjax.antenna.keys import keyed
from ctsjax.declaration.free import free_values
from ctsjax.designfile.writer import to_toml
from ctsjax.spec.variation import Variation
from tests.support import GHZ, MM, load_problem, refusal, summary_of, written

SHEETS = """
[sweep]
frequency = "30 GHz"
theta = ["0 deg", "30 deg"]

[printed]
cell = { x = "1.2 mm", y = "3.2 mm" }
rotation = "-45 deg"
copper = "18 um"
min_trace = "0.1 mm"
min_gap = "0.1 mm"

[[layer]]
thickness = "3 mm"

[[layer]]
meander = { height = "1.6 mm", run = "0.2 mm", leg = "0.15 mm" }

[[layer]]
thickness = "0.508 mm"
eps_r = 2.2

[[layer]]
strip = { width = "0.3 mm" }
patch = { x = "0.8 mm", y = "2 mm", offset = "1.6 mm" }
"""
SLOTS = '[slots]\nwidth = "4 mm"\nperiod = "4.5 mm"\n'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"0.15 mm"', '"0.7 mm"', r"layer\[1\].meander.leg: the copper overlaps"),
        ('"0.15 mm"', '"0.55 mm"', r"layer\[1\].meander.leg: the gap .* for printed.min_gap"),
        ('"0.15 mm"', '"0.08 mm"', r"layer\[1\].meander.leg: this trace .* for printed.min_trace"),
        ('"0.2 mm"', '"0.9 mm"', r"layer\[1\].meander.run: the copper overlaps"),
        ('height = "1.6 mm"', 'height = "3.15 mm"', r"meander.height: the gap to the next cell"),
        ('offset = "1.6 mm"', 'offset = "1 mm"', r"layer\[3\].patch.offset: the copper overlaps"),
        ('offset = "1.6 mm"', 'offset = "2 mm"', r"layer\[3\].patch.offset: the gap to the strip"),
        ('y = "3.2 mm"', 'y = "8 mm"', r"printed.cell.y: .* grating lobe .* below 7.75 mm"),
        (', run = "0.2 mm"', "", r"layer\[1\].meander.run: missing"),
        ('cell = { x = "1.2 mm", y = "3.2 mm" }', "", r"printed.cell: missing"),
        (
            'thickness = "0.508 mm"\neps_r = 2.2',
            'strip.width = "1 mm"',
            r"layer\[2\]: .* cannot touch",
        ),
        ('"0.508 mm"', '"0.01 mm"', r"printed.cell: .* distance between two printed sheets"),
        (
            "strip = ",
            'thickness = "1 mm"\nstrip = ',
            r"layer\[3\].thickness: a layer is of one kind",
        ),
    ],
)
def test_copper_that_cannot_be_made_or_solved_is_refused_by_its_key(old, new, message):
    assert old in SHEETS
    assert re.search(message, refusal("analyze", written(SHEETS.replace(old, new, 1))))


def test_blind_angles_are_refused_rather_than_guessed():
    assert "layer[1]: the waves that a printed sheet" in refusal("scan", written(SHEETS + SLOTS))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("", "", None),
        ('"3 mm"', '"2 mm"', "layer[1]: the slots' first harmonic falls by only 2.5 Np"),
        ('"3.2 mm" }\nrotation = "-45', '"4.5 mm" }\nrotation = "90', "until the fall is 4.5 Np"),
        ('"0.508 mm"', '"0.08 mm"', "layer[3]: it is only 0.08 mm from layer[1]"),
        ('"18 um"', '"70 um"', "layer[1].meander.leg: the copper is thick"),
        ("eps_r = 2.2", "eps_r = 10", "printed.cell.y: with this period a harmonic travels"),
    ],
)
def test_copper_outside_the_models_range_draws_a_warning(old, new, message):
    problem = load_problem(written(SHEETS.replace(old, new, 1) + SLOTS))
    found = [*problem.notes, *cautions(problem.antenna, np.array([30 * GHZ]), *np.zeros((2, 1)))]
    assert any(message in warning for warning in found) if message else not found


def test_empty_meanders_are_laid_out_within_their_limits_and_written_in_full():
    problem = load_problem("ka-meanders")
    assert len(free_values(problem.template)) == 13
    assert not broken(problem.antenna, problem.limits) and not problem.notes
    again = load_problem(written(to_toml(problem)))
    assert to_toml(again) == to_toml(problem)


def test_an_etch_takes_its_amount_from_every_width_and_moves_nothing():
    errors = '[[tolerance.error]]\nkind = "etch"\nmean = "20 um"\n'
    problem = load_problem(written(SHEETS + errors))
    variation = Variation(problem.template, problem.tolerances)
    (build,) = variation.numbers(problem.antenna, variation.draws(1, 0))
    nominal = keyed(problem.antenna)
    changes = {key: x - nominal[key] for key, x in zip(nominal, build, strict=True)}
    sizes = ("meander.height", "meander.run", "meander.leg", "strip.width", "patch.x", "patch.y")
    assert changes == pytest.approx({key: -20e-6 * key.endswith(sizes) for key in nominal})


def test_a_search_takes_its_laminate_from_stock_within_the_total_thickness():
    """A half-wave slab would be 3.37 mm, and of the two thinner ones 2.4 mm reflects less."""
    text = """
        sweep.frequency = "30 GHz"
        layer = [{ thickness = { start = "2.6 mm", min = "1 mm", max = "4 mm" }, eps_r = 2.2 }]
        goal = [{ metric = "s11", below = "-60 dB" }]
        process = { laminates = ["1.6 mm", "2.4 mm", "3.2 mm"], max_thickness = "3 mm" }
        optimizer = { starts = 1, steps = 20 }
    """
    assert ctsjax.design(written(text)).antenna.layers[0].thickness == pytest.approx(2.4 * MM)
    assert "holds none" in refusal(
        "design", written(text.replace('max = "4 mm"', 'max = "1.5 mm"').replace("2.6", "1.2"))
    )


def test_the_report_draws_the_copper_and_its_equivalent_sheets():
    text = (
        SHEETS[: SHEETS.index('[[layer]]\nthickness = "3 mm"')]
        + '[[layer]]\nstrip.width = "0.3 mm"'
    )
    assert not summary_of("analyze", written(text), "--out", "run")["warnings"]
    page = Path("run/report.html").read_text("utf-8")
    assert "The printed copper" in page
    assert "Equivalent inductance along the cell" in page and "Equivalent capacitance" in page
