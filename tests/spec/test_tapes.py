"""The stack of tapes under a pillbox that has no height of its own."""

import numpy as np
import pytest

from ctsjax.declaration.free import fill
from ctsjax.designfile.reader import parse
from ctsjax.spec.tapes import stack_fault, stack_of, stacks_near
from tests.support import MM


def design_of(gap, most=20):
    text = f"""
    sweep.frequency = "30 GHz"
    slots = {{ count = 2, width = "4 mm", period = "4.5 mm" }}
    process = {{ tapes = ["0.5 mm"], max_tapes = {most} }}
    [feed]
    riser = [{{ gap = "1 mm", length = "1 mm" }}, {{ length = "1 mm" }}]
    level = [{{ trunk = [{{ gap = {gap}, length = "1 mm" }}], arm = [{{ gap = "0.5 mm" }}] }}]
    [pillbox]
    focal_length = "40 mm"
    diameter = "80 mm"
    horn = [{{ aperture = "15 mm", flare = "40 mm" }}]
    """
    return parse(text, "test")


def test_the_stack_counts_the_two_guides_of_a_default_pillbox():
    design = design_of('"1 mm"')
    assert sum(stack_of(design.antenna, design.tapes)) == pytest.approx((3.5 + 2) * MM)
    assert not design.notes


def test_a_stack_that_the_pillbox_makes_too_tall_opens_with_a_fault():
    design = design_of('"1 mm"', most=10)
    assert "take 11 tapes" in stack_fault(design.antenna, design.tapes)


def test_a_free_input_gap_is_chosen_in_whole_tapes():
    design = design_of('{ start = "1.2 mm", min = "0.8 mm", max = "1.3 mm" }')
    stacks = stacks_near(design.template, design.tapes, {}, 1.0, np.random.default_rng(0))
    assert fill(design.template, next(stacks)).pillbox_height == pytest.approx(MM)


def test_an_input_gap_that_no_stack_makes_draws_a_warning():
    design = design_of('"1.2 mm"')
    assert [note.split(":")[0] for note in design.notes] == ["pillbox.height"]
    assert sum(stack_of(design.antenna, design.tapes)) == pytest.approx(3.5 * MM)
