import equinox as eqx
import jax
import numpy as np
import pytest

import ctsjax
from ctsjax import Antenna, Corner, Feed, Level, Section, Slots
from ctsjax.feed.sections import cross_section
from ctsjax.fullwave.solver import Discretisation, FiniteElements, Scene
from tests.support import GHZ, LIGHT, MM, Differentiated, figures

HOLLOW = ctsjax.Accuracy(guide_size=0.9, period_size=0.7, slowest_index=1.05, scalar=True)
F = np.array([14, 22, 30]) * GHZ


def run(*pairs):
    return tuple(Section(*(x and x * MM for x in pair)) for pair in pairs)


def antenna(step=1.5, length=2.4, block=(0.5, 0.4), top=4.0, eps_r=1.0):
    """Four slots; every variant has the same structure, and so compiles once."""
    lower = Level(
        run((2, 2.1), (step, length)),
        run((0.9, 0.8), (1.3,)),
        Corner(block[0] * MM, block[1] * MM),
    )
    upper = Level(run((1.2, 2.2)), run((0.7,)))
    feed = Feed((lower, upper), run((1.0, 1.8), (2.1, 1.9), (None, 2.0)))
    return Antenna(Slots(top * MM, (top + 0.5) * MM, eps_r, 4), feed=feed)


def solved(antenna):
    return figures(antenna, F, 0 * F, np.pi / 2, HOLLOW, ("s11", "insertion_loss_db"))


def finite_elements(antenna):
    rectangles = cross_section(antenna.feed, antenna.slots)
    size = 1.5 * MM if antenna.feed.levels[0].trunk[1].length > MM else 0.35 * MM
    solver = FiniteElements(
        Scene.of_feed(rectangles), F[0], Discretisation(4, size, 3, 3 * MM, 7 * MM)
    )
    return [solver.s11(f) for f in F]


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"block": (1.2, 0.4)},
        {"block": (2.2, 0.7)},
        {"block": (0.02, 0.9)},
        {"step": 2.0},
        {"step": 0.6, "length": 0.05},
        {"top": 5.6},
    ],
    ids=["plain", "block as wide as the trunk", "wider", "thin", "no step", "iris", "overmoded"],
)
def test_agrees_with_finite_elements(variant):
    np.testing.assert_allclose(
        solved(antenna(**variant))[0], finite_elements(antenna(**variant)), atol=0.003
    )


def test_a_tall_step_just_before_a_bend():
    built = antenna()
    arm = run((0.5, 2.9), (3.0,))
    built = eqx.tree_at(lambda x: x.feed.levels[0].arm, built, arm)
    rectangles = cross_section(built.feed, built.slots)
    solver = FiniteElements(
        Scene.of_feed(rectangles), F[0], Discretisation(4, 0.6 * MM, 3, 3 * MM, 7 * MM)
    )
    np.testing.assert_allclose(solved(built)[0], list(map(solver.s11, F)), atol=0.003)


def test_random_feeds_conserve_power():
    random = np.random.default_rng(2)
    for _ in range(20):
        feed = jax.tree.map(lambda x: x * random.uniform(0.8, 1.2), antenna().feed)
        built = Antenna(antenna().slots, feed=feed)
        ctsjax.check(built)
        reflection, loss = solved(built)
        np.testing.assert_allclose(np.abs(reflection) ** 2 + 10 ** (-loss / 10), 1, atol=1e-4)


def test_vector_solution_scans_as_the_frequency_falls_and_conserves_power_when_filled():
    """For a hollow antenna, a scan to θ at f is broadside at f·cos θ."""
    theta, names = np.full(3, 0.6), ("s11", "insertion_loss_db")
    vector = ctsjax.Accuracy(guide_size=0.9, period_size=0.7, slowest_index=1.05)
    scanned, _ = figures(antenna(), F / np.cos(theta), theta, np.pi / 2, vector, names)
    np.testing.assert_allclose(scanned, solved(antenna())[0], atol=5e-4)
    reflection, loss = figures(antenna(eps_r=1.8), F, theta, np.pi / 2, vector, names)
    np.testing.assert_allclose(np.abs(reflection) ** 2 + 10 ** (-loss / 10), 1, atol=1e-4)


@pytest.fixture(scope="module")
def differentiated():
    def loss(x):
        feed, width, period, frequency = x
        built = Antenna(Slots(width, period, 1.0, 4), feed=feed)
        reflection = ctsjax.evaluate(built, frequency, accuracy=HOLLOW).s11
        return reflection.real + 2 * reflection.imag

    return Differentiated(loss)


def point(frequency, **variant):
    built = antenna(**variant)
    return built.feed, built.slots.width, built.slots.period, frequency


@pytest.mark.xdist_group("feed gradient")
def test_gradient_in_every_dimension(differentiated):
    differentiated.check(point(27 * GHZ))
    differentiated.check(point(27 * GHZ, block=(1.7, 0.4)))


@pytest.mark.xdist_group("feed gradient")
@pytest.mark.parametrize(
    "variant",
    [{"length": 5.0}, {"step": 5.0, "top": 6.0}, {"step": 2.0}, {"block": (1.2, 0.4)}],
    ids=["length of λ/2", "gap of λ/2", "equal gaps", "block as wide as the trunk"],
)
def test_degenerate_dimensions_behave_as_their_neighbours(differentiated, variant):
    frequency = LIGHT / (10 * MM)
    value, gradient = differentiated(point(frequency, **variant))
    below, above = (differentiated(point(frequency * x, **variant)) for x in (1 - 1e-4, 1 + 1e-4))
    assert np.isfinite(gradient).all()
    assert value == pytest.approx((below[0] + above[0]) / 2, abs=3e-4)
    scale = np.array(jax.tree.leaves(point(frequency, **variant)))
    expected = (below[1] + above[1]) / 2 * scale
    np.testing.assert_allclose(gradient * scale, expected, atol=0.02 * np.abs(expected).max())


def test_256_slots_conserve_power():
    levels = (Level(run((1.2, 2.0)), run((0.6,))),) * 8
    feed = Feed(levels, run((1.2, 2.0), (None, 2.0)))
    built = Antenna(Slots(4 * MM, 4.5 * MM, count=256), feed=feed)
    accuracy, names = ctsjax.accuracy_for(built, 20 * GHZ), ("s11", "insertion_loss_db")
    reflection, loss = figures(built, 20 * GHZ, 0.3, np.pi / 2, accuracy, names)
    assert 0.01 < abs(reflection) < 0.999
    assert abs(reflection) ** 2 + 10 ** (-loss / 10) == pytest.approx(1, abs=1e-4)


def test_vmap_over_dimensions():
    variants = [antenna(step=step) for step in (1.2, 1.7)]
    batch = jax.tree.map(lambda *x: np.array(x), *variants)
    found = jax.jit(jax.vmap(lambda x: ctsjax.evaluate(x, F, accuracy=HOLLOW).s11))(batch)
    np.testing.assert_allclose(found, [solved(x)[0] for x in variants], atol=1e-9)
