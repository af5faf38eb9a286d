"""A riser must be long enough to keep E_y out of the feed."""

import dataclasses
import re

import numpy as np
import pytest

from ctsjax import Section, SeriesFeed
from ctsjax.antenna.checks import cautions
from ctsjax.declaration.free import fill
from ctsjax.declaration.spans import listed
from ctsjax.designfile.reader import parse
from ctsjax.optimize.search import check_searchable
from ctsjax.spec.region import Region
from tests.support import MM, barrier

SLAB = '[[layer]]\nthickness = "0.8 mm"\neps_r = 10.2\n'
SHEET = '[[layer]]\nthickness = "6 mm"\n[[layer]]\nrotation = "45 deg"\nx.inductance = "2 nH"\n'
PILLBOX = """
[pillbox]
focal_length = "40 mm"
diameter = "80 mm"
horn = [{ aperture = "15 mm", flare = "40 mm", offset = "10 mm" }]
"""
FEEDS = {
    "feed.riser": """
        [feed]
        riser = [{ length = LENGTH }]
        level = [{ trunk = [{ gap = "0.8 mm", length = "2 mm" }], arm = [{ gap = "0.6 mm" }] }]
    """,
    "series.stub": '[series]\ngap = "2 mm"\nstub = [{ length = LENGTH }]\n',
}
FREE = '{ start = "0.4 mm", min = "0.1 mm", max = "3 mm" }'


def design_of(length, above=SLAB, theta=30, feed="feed.riser", eps_r=1):
    text = f"""
    sweep = {{ frequency = ["27.5 GHz", "31 GHz"], theta = "{theta} deg" }}
    slots = {{ count = 2, width = "3.6 mm", period = "4.5 mm", eps_r = {eps_r} }}
    goal = [{{ metric = "s11", below = "-10 dB" }}]
    {FEEDS[feed].replace("LENGTH", length)}
    {above}
    """
    return parse(text, "test")


def warned(design, antenna=None):
    theta = listed(design.sweep.theta)[:, None]
    found = cautions(antenna or design.antenna, listed(design.sweep.frequency), theta, np.pi / 2)
    return [message.split(":")[0] for message in found if re.search(r"\bE_y\b", message)]


@pytest.mark.parametrize("feed", FEEDS)
def test_the_warning_begins_at_three_quarters_of_a_neper(feed):
    # At 31 GHz and 30°, E_y falls by 0.667 Np in each millimetre of a 3.6 mm gap.
    assert warned(design_of('"1.11 mm"', feed=feed)) == [feed]
    assert warned(design_of('"1.14 mm"', feed=feed)) == []


def test_one_short_copy_draws_the_warning():
    design = design_of('"0.4 mm"', feed="series.stub")

    def with_first_gaps(*gaps):
        feed = SeriesFeed(2 * MM, (Section(gaps, 0.4 * MM), Section(None, 0.1 * MM)))
        return dataclasses.replace(design.antenna, feed=feed)

    assert warned(design, with_first_gaps(MM, MM)) == []
    assert warned(design, with_first_gaps(MM, 3.6 * MM)) == ["series.stub"]


@pytest.mark.parametrize(
    ("above", "theta", "eps_r", "has_e_y"),
    [
        ("", 30, 1, False),
        (SLAB, 0, 1, False),
        ("", 30, 1.5, True),
        (SLAB, 30, 1, True),
        (SHEET, 0, 1, True),
    ],
    ids=["hollow in air", "slab at broadside", "filled and scanned", "slab and scanned", "sheet"],
)
def test_a_short_riser_matters_only_where_there_is_e_y(above, theta, eps_r, has_e_y):
    assert bool(warned(design_of('"0.4 mm"', above, theta, eps_r=eps_r))) == has_e_y
    free = design_of(FREE, above, theta, eps_r=eps_r)
    region = Region(free)
    assert region.contains(region.coordinates.encode({})) != has_e_y


@pytest.mark.parametrize(
    ("above", "theta", "feed"),
    [(SLAB, 30, "series.stub"), (SHEET, 0, "feed.riser"), (SLAB + PILLBOX, 0, "feed.riser")],
    ids=["series", "sheet", "pillbox"],
)
def test_the_search_keeps_a_free_riser_long_even_on_the_feed_alone(above, theta, feed):
    whole = design_of(FREE, above, theta, feed)
    alone = dataclasses.replace(whole.template, layers=(), pillbox=None)
    region = Region(dataclasses.replace(whole, template=alone))
    assert not region.admits(whole.antenna)
    assert barrier(region, region.coordinates.encode({}))[0] == np.inf
    started = fill(whole.template, region.values(region.start()))
    assert region.admits(started)
    assert warned(design_of(FREE, SHEET, theta, feed)) == [feed]
    assert warned(design_of(FREE, SHEET, theta, feed), started) == []


@pytest.mark.parametrize("length", ['"0.4 mm"', '{ min = "0.1 mm", max = "0.5 mm" }'])
def test_a_riser_that_cannot_be_long_is_still_searched_and_warned_of(length):
    design = design_of(length, SLAB.replace('"0.8 mm"', '{ min = "0.5 mm", max = "1 mm" }'))
    check_searchable(design)
    region = Region(design)
    assert np.isfinite(barrier(region, region.start())[0])
    assert warned(design) == ["feed.riser"]
