"""The clearances against distances measured on the exported rectangles."""

import jax
import numpy as np

from ctsjax import Antenna
from ctsjax.antenna.checks import broken
from ctsjax.declaration.clearances import FeedLimits
from ctsjax.feed.sections import cross_section
from ctsjax.numerics.outline import outline
from tests.support import MM, reference_antenna, thinnest_wall


def test_cross_section_of_the_plain_feed():
    antenna = reference_antenna("feed-2-plain")
    found = np.array(cross_section(antenna.feed, antenna.slots)) / MM
    expected = [[-1, 0, 1, 2.1], [-2.85, 2.1, 2.85, 3.3]] + [
        [x - gap / 2, z0, x + gap / 2, z1]
        for gap, z0, z1 in ((1.2, 3.3, 3.65), (2, 3.65, 5.75), (4, 5.75, 7.75))
        for x in (-2.25, 2.25)
    ]
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_random_feeds_that_pass_have_no_overlap_and_no_thin_wall():
    random, antenna = np.random.default_rng(5), reference_antenna("feed-16-wideband")
    verdicts = []
    for _ in range(150):
        feed = jax.tree.map(lambda x: x * np.exp(0.2 * random.normal()), antenna.feed)
        built = Antenna(antenna.slots, feed=feed)
        if broken(built, FeedLimits()):
            continue
        rectangles = cross_section(feed, antenna.slots)
        assert len(outline(rectangles)) == 1, "a tree has no loop and no loose part"
        wall = thinnest_wall(rectangles)
        assert broken(built, FeedLimits(min_wall=1.01 * wall))
        verdicts.append(not broken(built, FeedLimits(min_wall=0.99 * wall)))
    assert len(verdicts) > 30
    assert np.mean(verdicts) > 0.9, "the clearances may be cautious, but seldom"
