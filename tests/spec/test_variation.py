"""Which numbers an error moves."""

import jax
import numpy as np
import pytest

import ctsjax
from ctsjax.declaration.free import at_start
from ctsjax.designfile.reader import parse
from ctsjax.designfile.writer import to_toml
from ctsjax.jobs.antenna import _with_errors
from ctsjax.spec.region import Region
from ctsjax.spec.variation import Variation
from tests.support import MM, REFERENCE, load_problem

PILLBOX = """
sweep.frequency = "30 GHz"
[pillbox]
focal_length = { start = "40 mm", min = "30 mm", max = "50 mm" }
diameter = "80 mm"
horn = [{ aperture = "15 mm", flare = "40 mm" }]
"""
FEED = (REFERENCE / "feed-2-plain.toml").read_text()
TEE = """
sweep.frequency = "30 GHz"
block.trunk = [{ gap = "2 mm", length = "2 mm" }]
block.arm = [{ gap = "1 mm", length = "2 mm" }]
"""


def with_error(text, error):
    return parse(f"{text}\n[[tolerance.error]]\n{error}", "test")


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        ('keys = "pillbox.focal_length"\nmean = "1 mm"', [41, 40, 40]),
        ('keys = "pillbox.horn[0].distance"\nmean = "1 mm"', [40, 41, 40]),
        ('kind = "shrinkage"\nmean = "10 %"', [36, 36, 36]),
    ],
    ids=["focal length", "distance", "shrinkage"],
)
def test_default_distances_move_only_with_errors_of_their_own(error, expected):
    design = parse(to_toml(with_error(PILLBOX, error)), "test")
    variation = Variation(design.template, design.tolerances)
    nominal = at_start(variation.template)
    numbers = variation.numbers(nominal, np.zeros((1, 1)))[0]
    pillbox = jax.tree.structure(nominal).unflatten(numbers).pillbox
    distances = [None, pillbox.horns[0].distance, pillbox.output_distance]
    assert [pillbox.or_focal(x) / MM for x in distances] == pytest.approx(expected)
    region = Region(design)
    assert region.contains(region.start())


def test_the_yield_is_the_same_whether_a_default_distance_is_written_or_not():
    text = PILLBOX + '[[goal]]\nmetric = "beamwidth"\nbelow = "12 deg"\n[tolerance]\nbuilds = 8'
    stated = text.replace("flare =", 'distance = "40 mm", flare =').replace(
        "diameter =", 'output_distance = "40 mm"\ndiameter ='
    )
    error = 'keys = "pillbox.focal_length"\nsigma = "2 mm"'
    builds = [ctsjax.analyze(with_error(x, error)).data["builds"] for x in (text, stated)]
    np.testing.assert_equal(*builds)


@pytest.mark.parametrize(
    ("text", "key", "is_shared"),
    [
        (FEED, "slots.width", True),
        (FEED, "slots.period", True),
        (FEED, "feed.riser[0].gap", False),
        (FEED.replace("[feed]", '[feed]\nmethod = "single-mode"'), "feed.riser[0].gap", True),
        (TEE, "block.arm[0].length", True),
        (TEE, "block.trunk[0].gap", False),
    ],
    ids=["width", "period", "riser", "single-mode riser", "block's arm", "block's trunk"],
)
def test_an_independent_error_that_the_copies_must_share_draws_a_warning(text, key, is_shared):
    error = f'keys = "{key}"\nsigma = "20 um"'
    notes = with_error(text, error + '\nkind = "independent"').notes
    assert [key in note for note in notes] == [True] * is_shared
    assert not with_error(text, error).notes


def test_errors_from_the_command_line_keep_the_feed_that_analyze_lays_out():
    design = load_problem("ka-feed")
    varied = _with_errors(design, 20e-6, None)
    assert varied.tolerances is not None
    assert jax.tree.leaves(varied.antenna) == jax.tree.leaves(design.antenna)
