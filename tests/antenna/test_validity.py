import dataclasses
import re

import numpy as np
import pytest

import ctsjax
from ctsjax import Antenna, Corner, Feed, Horn, Level, Pillbox, Section, Sheet, Slab, Slots
from ctsjax.antenna.checks import cautions
from tests.support import GHZ, MM, NH

SLOTS = Slots(4 * MM, 4.5 * MM, count=2)


def fed(gap):
    trunk = (Section(gap * MM, MM), Section(2 * MM, MM))
    return Antenna(
        SLOTS, feed=Feed((Level(trunk, (Section(MM),)),), (Section(MM, MM), Section(None, MM)))
    )


def boxed(horn=None, **sizes):
    horns = (Horn(0.02, 0.05, **(horn or {})),)
    return Antenna(pillbox=Pillbox(0.06, 0.1, horns, **sizes))


def keys(antenna, theta=0.0, phi=90.0):
    found = cautions(antenna, np.array([20, 30]) * GHZ, *np.radians([[theta], [phi]]))
    return [message.split(":")[0] for message in found]


@pytest.mark.parametrize(
    ("antenna", "scan", "expected"),
    [
        (fed(4.9), (), []),
        (fed(5.1), (), ["feed.level[0].trunk[0].gap"]),
        (fed(5.1), (30,), []),
        (Antenna(Slots(5.1 * MM, 6 * MM)), (), ["slots.width"]),
        (Antenna(Slots(4 * MM, 7 * MM)), (24, 0), []),
        (Antenna(Slots(4 * MM, 7 * MM)), (26, 0), ["slots.period"]),
        (Antenna(Slots(4 * MM, 10.1 * MM)), (), ["slots.period"]),
        (Antenna(SLOTS, (Slab(3.6 * MM), Sheet(NH))), (), ["layer[1]"]),
        (Antenna(SLOTS, (Slab(3.8 * MM), Sheet(NH))), (), []),
        (Antenna(pillbox=Pillbox(0.05, 0.06, (Horn(0.02, 0.05),))), (), ["pillbox.diameter"]),
        (boxed(height=4.9 * MM), (), []),
        (boxed(height=5.1 * MM), (), ["pillbox.height"]),
        (Antenna(Slots(0.05 * MM, 0.11 * MM)), (), []),
        (Antenna(Slots(0.05 * MM, 0.09 * MM)), (), ["sweep.frequency"]),
    ],
)
def test_warnings_begin_at_the_edge_of_each_range(antenna, scan, expected):
    assert keys(antenna, *scan) == expected


@pytest.mark.parametrize(
    ("antenna", "key"),
    [
        (Antenna(SLOTS, (Sheet(NH), Slab(MM))), "layer[0]"),
        (Antenna(SLOTS, (Slab(MM, 0.5),)), "layer[0].eps_r"),
        (Antenna(SLOTS, (Slab(np.inf),)), "layer[0].thickness"),
        (Antenna(SLOTS, (Slab(MM), Sheet(NH, rotation=np.nan))), "layer[1].rotation"),
        (Antenna(Slots(MM, 2 * MM, count=0)), "slots.count"),
        (boxed(height=0.0), "pillbox.height"),
        (boxed(line_length=-MM), "pillbox.line_length"),
        (boxed(shape=(np.nan,)), "pillbox.shape[0]"),
        (boxed({"switch_loss_db": -1.0}), "pillbox.horn[0].switch_loss"),
        (boxed({"tilt": 20.0}), "pillbox.horn[0].tilt"),
        (Antenna(pillbox=Pillbox(0.06, 0.1, ())), "pillbox.horn"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_check_refuses_what_is_not_physical(antenna, key):
    with pytest.raises(ctsjax.DesignError, match=f"^{re.escape(key)}:"):
        ctsjax.check(antenna)


def test_check_passes_the_ends_of_each_range():
    feed = fed(2).feed
    level = dataclasses.replace(feed.levels[0], corner=Corner(0.0, 0.0))
    for antenna in (
        Antenna(SLOTS, feed=Feed((level,), feed.riser)),
        Antenna(layers=(Sheet(np.inf),)),
        boxed({"switch_loss_db": 0.0}, line_length=0.0),
    ):
        assert ctsjax.check(antenna) is None


def test_a_method_that_is_not_known_is_refused():
    with pytest.raises(ValueError, match=r'pillbox\.method: .* Did you mean "physical"'):
        boxed(method="Physical")
    with pytest.raises(ValueError, match=r'feed\.method: .* Did you mean "single-mode"'):
        dataclasses.replace(fed(2).feed, method="single_mode")
