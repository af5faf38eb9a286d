import numpy as np
import pytest

from ctsjax import Antenna, Feed, Horn, Level, Pillbox, Section, Sheet, Slab, Slots
from ctsjax.antenna.validity import cautions
from tests.support import GHZ, MM, NH

SLOTS = Slots(4 * MM, 4.5 * MM, count=2)


def fed(gap):
    trunk = (Section(gap * MM, MM), Section(2 * MM, MM))
    return Antenna(
        SLOTS, feed=Feed((Level(trunk, (Section(MM),)),), (Section(MM, MM), Section(None, MM)))
    )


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
    ],
)
def test_warnings_begin_at_the_edge_of_each_range(antenna, scan, expected):
    assert keys(antenna, *scan) == expected
