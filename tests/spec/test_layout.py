import numpy as np
import pytest

import ctsjax
from ctsjax import DesignError
from ctsjax.declaration.free import fill, free_values
from ctsjax.designfile.reader import parse
from ctsjax.designfile.shipped import shipped
from ctsjax.designfile.writer import to_toml
from ctsjax.feed.sections import cross_section
from ctsjax.optimize.multistart import _scattered
from ctsjax.spec.region import Region
from tests.support import MM, barrier, figures, thinnest_wall


def limits_only(count=16, scale=1.0, eps_r=1.0, gap=2.0, height=30.0, min_gap=0.5, wall=0.4):
    size = scale / np.sqrt(eps_r)
    return parse(
        f"""
        sweep.frequency = {{ from = "{20 / scale} GHz", to = "{30 / scale} GHz" }}
        slots = {{ count = {count}, width = "{4 * size} mm", period = "{4.5 * size} mm", eps_r = {eps_r} }}
        [feed]
        input_gap = "{gap * size} mm"
        max_height = "{height * size} mm"
        min_gap = "{min_gap * size} mm"
        min_wall = "{wall * size} mm"
        """,
        "test",
    )


def assert_keeps_limits(design, antenna):
    limits, feed = design.limits, antenna.feed
    rectangles = cross_section(feed, antenna.slots)
    runs = [feed.riser[:-1], *(level.trunk + level.arm for level in feed.levels)]
    assert min(section.gap for run in runs for section in run) >= limits.min_gap - 1e-9
    assert max(box[3] for box in rectangles) <= limits.max_height + 1e-9
    assert thinnest_wall(rectangles) >= min(limits.min_wall, MM) - 3e-9


def test_random_limits_give_a_feed_that_keeps_them_from_every_start():
    random = np.random.default_rng(7)
    for _ in range(12):
        levels, min_gap, wall = (
            random.integers(1, 6),
            random.uniform(0.2, 1.2),
            random.uniform(0.1, 0.5),
        )
        height = levels * (min_gap + wall) * random.uniform(1.3, 8)
        scale, eps_r, gap = random.uniform(0.3, 2), random.uniform(1, 6), random.uniform(1.2, 4)
        design = limits_only(2**levels, scale, eps_r, gap, height, min_gap, wall)
        assert_keeps_limits(design, design.antenna)
        region = Region(design)
        moved = _scattered(region, region.start(), 4, int(random.integers(1000)))
        assert_keeps_limits(design, fill(design.template, region.coordinates.decode(moved)))


@pytest.mark.parametrize(
    "tight",
    [{"height": 3.8}, {"wall": 0.5}, {"min_gap": 2.0}, {"count": 2, "gap": 4.5}, {"count": 256}],
)
def test_limits_that_only_just_fit(tight):
    design = limits_only(**tight)
    assert len(design.antenna.feed.levels) == np.log2(design.antenna.count)
    if design.antenna.count < 256:
        assert_keeps_limits(design, design.antenna)


@pytest.mark.parametrize(
    ("limits", "key"),
    [
        ({"height": 3.0}, "feed.max_height"),
        ({"wall": 0.6}, "feed.min_wall"),
        ({"min_gap": 2.1}, "feed.min_gap"),
        ({"min_gap": 2.4, "gap": 3.0}, "feed.min_gap"),
    ],
)
def test_limits_that_no_feed_fits(limits, key):
    with pytest.raises(DesignError, match=f"{key}: no feed fits"):
        limits_only(**limits)


def test_barrier_gradient_and_its_wall():
    region = Region(limits_only(count=4))
    z = region.start()
    direction = np.random.default_rng(0).normal(size=z.size)
    ahead, behind = (barrier(region, z + sign * 1e-6 * direction)[0] for sign in (1, -1))
    assert barrier(region, z)[1] @ direction == pytest.approx((ahead - behind) / 2e-6, rel=1e-3)
    assert barrier(region, np.full(z.size, 1.5))[0] == np.inf


SERIES = """
sweep.frequency = { from = "13.75 GHz", to = "14.5 GHz", points = 3 }
slots = { count = 8, width = "5 mm", period = "13 mm", eps_r = 1.8 }
series = { gap = "4 mm", max_height = "9 mm", min_gap = "1.5 mm", min_wall = "1 mm" }
"""


@pytest.mark.parametrize("count", [1, 8])
def test_a_series_feed_is_laid_out_within_its_limits_and_written_in_full(count):
    design = parse(to_toml(parse(SERIES.replace("= 8", f"= {count}"), "test")), "test")
    assert len(free_values(design.template)) == count + 2
    boxes = np.array(cross_section(design.antenna.feed, design.antenna.slots))
    assert boxes[:, 3].max() <= 9 * MM
    assert (boxes[:, 2] - boxes[:, 0]).min() >= 1.5 * MM


def test_a_series_feed_from_limits_starts_matched_and_tapered():
    text = SERIES.replace('"9 mm"', '"20 mm"').replace('"1.5 mm"', '"0.3 mm"')
    antenna = parse(text, "test").antenna
    accuracy = ctsjax.accuracy_for(antenna, 14e9)
    names = "s11", "efficiency", "sll_e_db"
    s11, efficiency, sll = figures(antenna, 14e9, 0.0, np.pi / 2, accuracy, names)
    assert abs(s11) < 0.2
    assert efficiency > 0.7
    assert sll < -13.3, "lower than a uniform aperture's"


def test_limits_that_no_series_feed_fits():
    with pytest.raises(DesignError, match=r"series\.max_height: the feed is too tall"):
        parse(SERIES.replace('"9 mm"', '"3 mm"'), "test")


@pytest.mark.parametrize("unit", ["MHz", "THz"])
@pytest.mark.parametrize("text", [SERIES, shipped()["ka-feed"]], ids=["series", "corporate"])
def test_a_frequency_in_the_wrong_unit_is_blamed_and_not_a_limit(text, unit):
    with pytest.raises(DesignError, match=r"sweep\.frequency") as caught:
        parse(text.replace("GHz", unit), "test")
    assert "max_height" not in str(caught.value)
