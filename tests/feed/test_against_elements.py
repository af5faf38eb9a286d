"""Blocks, unequal dividers, series feeds and losses, against finite elements and closed forms."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ctsjax
from ctsjax import Antenna, Block, Corner, Feed, Level, Metal, Section, SeriesFeed, Slots
from ctsjax.analysis.verification import finite_elements
from ctsjax.feed.rectangles import _static_kernel
from ctsjax.feed.vias import Vias
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.sampling import Points
from tests.support import GHZ, LIGHT, MM, Differentiated, figures, s11

BAND = np.array([22, 31]) * GHZ


def run(*sizes):
    return tuple(Section(*jax.tree.map(lambda x: x * MM, size)) for size in sizes)


def elements(antenna):
    return finite_elements(
        antenna, Points(BAND, np.zeros(2), np.full(2, np.pi / 2)), 0.005, Monitor()
    )


def solved(antenna, *names):
    return figures(antenna, BAND, 0.0, np.pi / 2, ctsjax.accuracy_for(antenna, BAND), names)


BLOCKS = {
    "step": Block(trunk=run((2, 1), (4, 1))),
    "tee": Block(trunk=run((2, 2)), arm=run((1.3, 2))),
    "bend": Block(arm=run((2, 4)), riser=run((1.5, 2))),
    "compensated bend": Block(arm=run((2, 4)), riser=run((2, 2)), corner=Corner(MM, 0.9 * MM)),
    "divider": Block(
        trunk=run((1.5, 3)), arm=run((0.75, 0.45), (1.06, 3), (1.5, 3)), riser=run((1.5, 1))
    ),
}


@pytest.mark.parametrize("name", BLOCKS)
def test_block(name):
    antenna = Antenna(block=BLOCKS[name])
    matrix = np.moveaxis(solved(antenna, "scattering")[0], -1, 0)
    np.testing.assert_allclose(
        matrix[:, :, 0], [x.solution.waves for x in elements(antenna)], atol=0.002
    )
    np.testing.assert_allclose(
        matrix.conj().swapaxes(1, 2) @ matrix - np.eye(len(matrix[0])), 0, atol=1e-6
    )


def test_a_plain_guides_attenuation_and_its_gradient():
    def lost(x):
        block = Block(trunk=(Section(x[0], 0.05),), eps_r=x[1], loss_tangent=x[2])
        return ctsjax.evaluate(
            Antenna(block=block, metal=Metal(*x[3:])), 30 * GHZ
        ).insertion_loss_db

    loss, point, k = Differentiated(lost), [MM, 2.2, 0.001, 3e7, 3e-7], 2 * np.pi * 30 * GHZ / LIGHT
    resistance = np.sqrt(k * 376.73 / (2 * 3e7))
    rough = 1 + 2 / np.pi * np.arctan(1.4 * (3e-7 * resistance * 3e7) ** 2)
    nepers = k * 2.2**0.5 * 0.001 / 2 + rough * resistance * 2.2**0.5 / (376.73 * MM)
    assert loss(point)[0] == pytest.approx(8.686 * nepers * 0.05, rel=0.005)
    loss.check(point)


def test_a_lossy_feed_with_unequal_dividers():
    levels = (
        Level(run((2, 2)), run((1, 1.2), (1.4,)), Corner(0.5 * MM, 0.4 * MM)),
        Level(run((1.5, 2.5)), run((0.8, (0.2, 0.4)), ((1.1, 0.6),))),
    )
    feed = Feed(levels, run(((1.2, 0.9), 2), (None, 2)))
    antenna = Antenna(Slots(4 * MM, 4.5 * MM, count=4), feed=feed, metal=Metal(1e6))
    (reflection, loss), known = solved(antenna, "s11", "feed_loss_db"), elements(antenna)
    np.testing.assert_allclose(reflection, [x.s11 for x in known], atol=0.003)
    lost = (1 - np.abs(reflection) ** 2) * (1 - 10 ** (-loss / 10))
    np.testing.assert_allclose(lost, [x.solution.dissipated for x in known], rtol=0.05)


def test_a_series_feed_and_its_beam():
    feed = SeriesFeed(2 * MM, run((0.6, 1.7), (None, 1.5)))
    antenna = Antenna(Slots(2 * MM, 5.4 * MM, 2.2, count=8), feed=feed)
    reflection, angle = solved(antenna, "s11", "beam_angle_e")
    np.testing.assert_allclose(reflection, [x.s11 for x in elements(antenna)], atol=0.003)
    assert np.sin(angle[1]) == pytest.approx(2.2**0.5 - LIGHT / BAND[1] / (5.4 * MM), abs=0.06)


def test_a_series_feeds_gradient():
    accuracy = ctsjax.Accuracy(guide_size=0.7, period_size=0.6, slowest_index=1.0, scalar=True)

    def size(feed):
        antenna = Antenna(Slots(2 * MM, 5 * MM, count=2), feed=feed)
        return jnp.abs(ctsjax.evaluate(antenna, 29 * GHZ, accuracy=accuracy).s11)

    Differentiated(size).check(SeriesFeed(2 * MM, run(((0.6, 0.9), 1.7), (None, 1.5)), 2 * MM))


@pytest.mark.parametrize("corner", [None, Corner(0.5 * MM, 0.4 * MM)], ids=["plain", "block"])
def test_the_single_mode_cascade_is_exact_where_its_premises_hold(corner):
    """Its steps lie far apart, in thin guides, and each output sees the infinite array."""
    trunk = run((1.6, 3), (0.8, 3))
    riser = run((0.9, 3), (2.0, 5))
    arm = run((0.4, 2), (0.9, 3.05))
    slots = Slots(2 * MM, 10 * MM)
    frequency = np.array([6, 9, 12]) * GHZ

    divider = Antenna(block=Block(trunk, arm, riser, corner))
    accuracy = ctsjax.accuracy_for(divider, frequency)
    (matrix,) = figures(divider, frequency, 0.0, np.pi / 2, accuracy, ("scattering",))
    expected = []
    for s, load in zip(np.moveaxis(matrix, 2, 0), s11(Antenna(slots), frequency), strict=True):
        outgoing = np.linalg.solve(np.eye(2) - load * s[1:, 1:], s[1:, 0])
        expected.append(s[0, 0] + load * s[0, 1:] @ outgoing)

    level = Level(trunk, (arm[0], Section(arm[1].gap)), corner)
    feed = Feed((level,), (riser[0], Section(None, riser[1].length)), "single-mode")
    found = s11(Antenna(dataclasses.replace(slots, count=2), feed=feed), frequency)
    np.testing.assert_allclose(found, expected, atol=0.002)


def test_transformers():
    chebyshev = ctsjax.transformer(2 * MM, 4 * MM, 29.25 * GHZ, 2, ripple=0.05)
    assert [float(x.gap) / MM for x in chebyshev] == pytest.approx([2.45, 3.28], abs=0.02)
    assert chebyshev[0].length == pytest.approx(2.562 * MM, rel=1e-3)
    binomial = ctsjax.transformer(1.0, 16.0, GHZ, 2)
    assert [float(x.gap) for x in binomial] == pytest.approx([2, 8])


def test_via_rows_against_the_equivalent_width_of_a_guide():
    """The usual rule narrows a guide between two rows by d²/0.95p."""
    assert 2 * Vias(0.5, 1.0).setback == pytest.approx(0.25 / 0.95, abs=0.04)


def test_the_gradient_at_a_square_junction():
    points = np.random.default_rng(0).uniform(0, 1, (6, 2))
    kernel = Differentiated(lambda x: _static_kernel(points, jnp.array(x))[:3, 3:].sum())
    kernel.check((1.0, 1.0), step=3e-3, tolerance=3e-3)
