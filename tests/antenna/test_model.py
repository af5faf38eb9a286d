"""Feed, slots, polarizer and pillbox together."""

import dataclasses

import jax
import numpy as np
import pytest

import ctsjax
from ctsjax import Antenna, Corner, Feed, Horn, Level, Pillbox, Section, Slots
from tests.support import GHZ, MM, Differentiated, figures, reference_antenna

F = 29 * GHZ
FEED = Feed(
    (Level((Section(2 * MM, 2.1 * MM),), (Section(1.1 * MM),), Corner(0.5 * MM, 0.4 * MM)),),
    (Section(1.2 * MM, 1.5 * MM), Section(2.2 * MM, 2.1 * MM), Section(None, 1.3 * MM)),
)
HORNS = (
    Horn(18 * MM, 40 * MM, 9 * MM, 58 * MM, 0.03),
    Horn(18 * MM, 40 * MM, 25 * MM, 57 * MM, 0.1),
)
PILLBOX = Pillbox(60 * MM, 110 * MM, HORNS, 55 * MM, (0.3 * MM,))
NAMES = ("theta", "s11", "axial_ratio_db", "right_share", "insertion_loss_db")


def whole():
    layers = jax.tree.map(lambda x: x or 1e-3, reference_antenna("slots-polarizer").layers[:4])
    return Antenna(Slots(4 * MM, 4.5 * MM, 1.1, 2), layers, FEED, PILLBOX)


@pytest.mark.slow
def test_gradient_through_the_whole_antenna():
    accuracy = ctsjax.accuracy_for(whole(), F)

    def loss(x):
        found = ctsjax.evaluate(*x, accuracy=accuracy)
        terms = found.sll_db / 5, found.directivity_dbi, found.axial_ratio_db / 5, found.beam_angle
        return (sum(terms) + 5 * found.s11.real + found.insertion_loss_db).sum()

    function = Differentiated(loss)
    function.check((whole(), F), step=1e-7, tolerance=3e-4)
    on_axis = tuple(dataclasses.replace(horn, offset=0.0, tilt=0.0) for horn in HORNS)
    broadside = dataclasses.replace(whole(), pillbox=dataclasses.replace(PILLBOX, horns=on_axis))
    value, gradient = function((broadside, F))
    assert np.isfinite([value, *gradient]).all()


def test_each_beam_sets_the_scan():
    antenna = whole()
    accuracy = ctsjax.accuracy_for(antenna, F)
    theta, *lit = figures(antenna, F, 0.0, np.pi / 2, accuracy, NAMES)
    assert 0.1 < theta[0] < 0.2 < theta[1]
    without = dataclasses.replace(antenna, pillbox=None)
    np.testing.assert_allclose(
        lit, figures(without, F, theta, np.pi / 2, accuracy, NAMES)[1:], atol=1e-9
    )


def test_one_slot_pair_polarises_alike_with_and_without_its_feed():
    """The riser's E_y solution tends to the endless guide's, which is found another way."""
    layers = reference_antenna("slots-polarizer").layers
    slots = Slots(4 * MM, 4.5 * MM, count=2)
    long = dataclasses.replace(FEED, riser=(*FEED.riser[:-1], Section(None, 20 * MM)))
    accuracy = ctsjax.accuracy_for(Antenna(slots, layers, long), F)
    fed, bare = (
        figures(Antenna(slots, layers, feed), F, 0.0, np.pi / 2, accuracy, ("axial_ratio_db",))[0]
        for feed in (long, None)
    )
    assert fed == pytest.approx(float(bare), abs=0.01)


def test_parts_that_do_not_fit_together_are_refused():
    with pytest.raises(ValueError, match=r"count=2"):
        Antenna(Slots(4 * MM, 4.5 * MM, count=4), feed=FEED)
    with pytest.raises(ValueError, match="riser's last gap"):
        Feed(FEED.levels, FEED.riser[:2])
    with pytest.raises(ctsjax.DesignError, match=r"layer\[0\]\.thickness"):
        ctsjax.check(Antenna(layers=(ctsjax.Slab(-MM),)))
    with pytest.raises(ValueError, match="layers or a pillbox"):
        Antenna()
    with pytest.raises(ctsjax.DesignError, match=r"slots\.width"):
        ctsjax.check(Antenna(Slots(5 * MM, 4.5 * MM)))
