"""Results are written with few digits, and lose nothing by it."""

import re

import numpy as np
import pytest

import ctsjax
from ctsjax.antenna.checks import broken
from ctsjax.declaration.free import free_values
from ctsjax.designfile.reader import parse
from ctsjax.designfile.writer import to_toml
from ctsjax.formats.csv_files import to_csv
from tests.support import MM, REFERENCE, load_problem

WINDOW = """
sweep.frequency = "30 GHz"
goal = [{ metric = "s11", below = "-30 dB" }]
optimizer = { starts = 1, steps = 10 }
[[layer]]
thickness = { start = "2.3 mm", min = "2.00000123 mm", max = "300 mm" }
eps_r = 4.123456789
"""


def starts(design):
    return re.findall(r'start = "?(-?[\d.e-]+)', to_toml(design))


def moved(text, *values):
    design = parse(text, "test")
    return design.starting_at(dict(zip(free_values(design.template), values, strict=True)))


def test_a_design_has_five_digits_and_its_file_gives_the_same_figures(tmp_path):
    result = ctsjax.design(parse(WINDOW, "test"))
    result.save(tmp_path / "run")
    text = (tmp_path / "run" / "design.toml").read_text()
    assert re.search(r'start = "2\.\d{1,4} mm", min = "2.00000123 mm"', text)
    assert "4.123456789" in text
    again = ctsjax.analyze(tmp_path / "run" / "design.toml")
    np.testing.assert_equal(again.response, result.response)


@pytest.mark.parametrize(
    ("old", "new", "value", "written"),
    [
        ("", "", 2.00000124, "2.00000123"),
        ("2.3 mm", "2.3456789 mm", 2.3456789, "2.3456789"),
        ("[[layer]]", 'process.grid = "1 mil"\n[[layer]]', 9001 * 0.0254, "228.6254"),
    ],
    ids=["bound", "given", "grid"],
)
def test_what_rounding_must_keep(old, new, value, written):
    assert starts(moved(WINDOW.replace(old, new), value * MM)) == [written]


def test_an_angle_is_rounded_in_degrees():
    text = WINDOW + '[[layer]]\nrotation = { min = "-90 deg", max = "90 deg" }'
    assert starts(moved(text, 2.3 * MM, 0.5)) == ["2.3", "28.648"]


def test_a_value_against_a_limit_gets_the_digits_that_keep_it():
    text = (REFERENCE / "feed-2-plain.toml").read_text()
    text = text.replace("[feed]", '[feed]\nmax_height = "7.74997 mm"')
    text = text.replace('length = "2 mm"', 'length = { min = "1 mm", max = "4 mm" }')
    design = moved(text, 1.999961234 * MM)
    assert starts(design) == ["1.99996"]
    assert not broken(design.antenna, design.limits)


def test_a_feed_from_limits_starts_on_few_digits():
    assert max(len(x.replace(".", "").strip("0")) for x in starts(load_problem("ka-feed"))) == 5


def test_a_csv_has_eight_digits_but_keeps_hertz_and_what_was_typed():
    values = [-20 / 3, 27.5e9 + 1e7 / 3, 29.25e9, 1.23456789, 0.1 + 0.2, -0.0, np.inf]
    expected = ["-6.6666667", "27503333333", "29250000000", "1.23456789", "0.3", "0", "inf"]
    assert to_csv({"x": values}).split()[1:] == expected
