"""A design that is stated in Python, and the jobs on it."""

import math
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import optax
import pytest

import ctsjax
from ctsjax import Antenna, Design, DesignError, Free, Goal, Slab, Slots, Span
from ctsjax.designfile.writer import to_toml
from ctsjax.spec.design import problem_of
from tests.support import GHZ, LIGHT, MM, load_problem, reference_antenna, s11

SLOTS = Slots(width=0.83 * MM, period=1.2 * MM, eps_r=5.74)
# A slab of index 2 reflects nothing where it is half a wavelength thick.
HALF_WAVE = LIGHT / (30 * GHZ) / 4


def window(least=1.6 * MM, most=3.2 * MM, **options):
    slab = Slab(Free(1.9 * MM, least, most), eps_r=4.0)
    return Design(Antenna(layers=(slab,)), 30 * GHZ, search={"starts": 2, "steps": 60}, **options)


def reflected(antenna):
    return jnp.abs(ctsjax.evaluate(antenna, 30 * GHZ).s11) ** 2


def test_a_cover_is_designed_and_analysed_without_a_file():
    cover = Slab(thickness=Free(0.3e-3, 0.1e-3, 1.2e-3), eps_r=3.0)
    design = Design(
        Antenna(SLOTS, (cover,)), frequency=[59e9, 61e9], goals=[Goal("s11", below=-14.0)]
    )
    assert design.antenna.layers[0].thickness == 0.3e-3
    result = ctsjax.design(design)
    assert result.met
    found = ctsjax.analyze(result.antenna, frequency=[60e9]).response
    assert (found["s11_re"] + 1j * found["s11_im"]).item() == pytest.approx(
        s11(result.antenna, 60e9), abs=1e-3
    )
    result.save("run")
    assert ctsjax.analyze("run/design.toml").summary["goals"] == result.summary["goals"]
    assert ctsjax.analyze(result.design).summary["goals"] == result.summary["goals"]


def test_python_and_a_file_state_the_same_design():
    filed = load_problem("ka-feed")
    stated = Design(
        Antenna(filed.template.slots, feed=ctsjax.FeedLayout(input_gap=2 * MM)),
        list(filed.sweep.frequency),
        [Goal("s11", below=-32), Goal("aperture_efficiency", above=0.95)],
        theta=list(filed.sweep.theta),
        limits={"max_height": 30 * MM, "min_gap": 0.5 * MM, "min_wall": 0.4 * MM},
    )
    assert to_toml(problem_of(stated)) == to_toml(filed)


@pytest.mark.parametrize(
    "optimizer", [None, optax.adam(0.05), optax.lbfgs()], ids=["built-in", "adam", "lbfgs"]
)
def test_an_own_loss_finds_the_half_wave_window(optimizer):
    result = ctsjax.design(window(), loss=reflected, optimizer=optimizer)
    assert result.antenna.layers[0].thickness == pytest.approx(HALF_WAVE, rel=1e-3)
    assert result.summary["loss"] == pytest.approx(float(reflected(result.antenna)), abs=1e-12)


def test_the_users_optimizer_is_the_one_that_moves_the_values():
    design = window(goals=[Goal("s11", below=-30)])
    assert ctsjax.design(design, optimizer=optax.adam(0.05)).met
    idle = Design(
        Antenna(layers=(Slab(Free(1.9 * MM, 1.6 * MM, 3.2 * MM), 4.0),)),
        30 * GHZ,
        search={"starts": 1},
    )
    still = ctsjax.design(idle, loss=reflected, optimizer=optax.sgd(0.0))
    assert still.antenna.layers[0].thickness == pytest.approx(1.9 * MM)


def test_an_own_loss_keeps_bounds_clearances_and_the_grid_and_gets_the_dense_report():
    antenna = Antenna(Slots(Free(2 * MM, 1 * MM, 6 * MM), Free(4 * MM, 3 * MM, 4.5 * MM)))
    design = Design(
        antenna, Span(28 * GHZ, 30 * GHZ, 3), process={"grid": 1e-5}, search={"starts": 1}
    )
    result = ctsjax.design(design, loss=lambda x: -x.slots.width, optimizer=optax.adam(0.1))
    slots = result.antenna.slots
    assert 4.4 * MM < slots.width <= slots.period <= 4.5 * MM
    assert slots.width / 1e-5 == pytest.approx(round(slots.width / 1e-5))
    assert result.summary["frequencies"] >= 500
    assert any("slots.period (max)" in text for text in result.summary["warnings"])


def test_one_free_value_in_two_places_keeps_them_equal():
    half = Free(0.9 * MM, 0.8 * MM, 1.6 * MM)
    design = Design(Antenna(layers=(Slab(half, 4.0), Slab(half, 4.0))), 30 * GHZ)
    first, second = ctsjax.design(design, loss=reflected).antenna.layers
    assert first.thickness == second.thickness == pytest.approx(HALF_WAVE / 2, rel=1e-3)


def test_every_job_takes_an_antenna():
    antenna = reference_antenna("feed-2-plain")
    assert ctsjax.verify(antenna, frequency=30 * GHZ).met
    assert ctsjax.tolerance(antenna, frequency=30 * GHZ, sigma=1e-5, builds=8).data["builds"]
    (pattern,) = ctsjax.pattern(
        antenna, frequency=[30 * GHZ], length=0.02, step=math.radians(5)
    ).data["patterns"]
    assert pattern.frequency == pytest.approx([30 * GHZ])
    batch = {"vary": [{"key": "layer[0].thickness", "values": ["2 mm", f"{HALF_WAVE} m"]}]}
    swept = ctsjax.sweep(window().antenna, frequency=np.array([30 * GHZ]), batch=batch).data[
        "sweep"
    ]
    assert swept["s11_db"].values[1] < -60 < swept["s11_db"].values[0]
    assert not list(Path().iterdir())


def cover(thickness):
    return Antenna(SLOTS, (Slab(thickness),))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Free(5.0, 1.0, 2.0), r"start \(5\) is outside"),
        (lambda: Free(1.5, 2.0, 1.0), "min .* is above max"),
        (lambda: Free("1 mm", 0.0, 2.0), "start: expected a real number"),
        (lambda: Antenna(SLOTS, Slab(MM)), "^layers: expected a tuple"),
        (lambda: Antenna("slots"), "^slots: expected a Slots"),
        (lambda: Design(SLOTS, 60e9), "^antenna: expected an Antenna"),
        (lambda: Design(cover("1 mm"), 60e9), r"^antenna\.layers\[0\]\.thickness: expected a real"),
        (
            lambda: Design(cover(Free(MM, -MM, MM)), 60e9),
            r"^antenna\.layers\[0\]\.thickness: -1 mm",
        ),
        (lambda: Design(cover(MM), "60 GHz"), "^frequency: expected a real number"),
        (lambda: Design(cover(MM), 60), "^frequency: .* too small"),
        (lambda: Design(cover(MM), []), "^frequency: the list is empty"),
        (lambda: Design(cover(MM), 60e9, theta=30), "^theta: .* too large"),
        (lambda: Design(cover(MM), 60e9, Goal("s11", below=-9)), "^goals: expected a list"),
        (lambda: Design(cover(MM), 60e9, ["s11"]), r"^goals\[0\]: expected a Goal"),
        (lambda: Design(cover(MM), 60e9, [Goal("s11", below="-9 dB")]), r"^goals\[0\]\.below"),
        (lambda: Design(cover(MM), 60e9, [Goal("s11")]), r"^goals\[0\]: has no bound"),
        (lambda: Design(cover(MM), 60e9, [Goal("sll", below=-9)]), r"^goals\[0\]\.metric"),
        (lambda: Design(cover(MM), 60e9, search={"start": 2}), r'^search\.start: .*"starts"'),
        (lambda: Design(cover(MM), 60e9, limits={"min_gap": MM}), "^limits: there is no feed"),
        (lambda: ctsjax.analyze(cover(MM)), "^frequency: an Antenna has none"),
        (lambda: ctsjax.analyze(SLOTS, frequency=60e9), "^source: expected a Design"),
        (lambda: ctsjax.analyze(window(), grid="1 um"), r"^process\.grid: expected a real"),
        (lambda: ctsjax.evaluate(cover(Free(MM, MM, 2 * MM)), 60e9), "^antenna: it holds a Free"),
        (lambda: ctsjax.design(window()), "^goals: nothing to design for"),
        (lambda: ctsjax.design(window(), loss=3), "^loss: expected a function"),
        (lambda: ctsjax.design(window(), loss=lambda x: jnp.ones(2)), "^loss: .* shape"),
        (
            lambda: ctsjax.design(window(), loss=lambda x: 1j * x.layers[0].thickness),
            "^loss: .* complex",
        ),
        (lambda: ctsjax.design(window(), loss=lambda x: None), "^loss: .* NoneType"),
        (
            lambda: ctsjax.design(window(), loss=lambda x: jnp.log(-x.layers[0].thickness)),
            "^loss: .* finite",
        ),
        (
            lambda: ctsjax.design(window(), loss=lambda x: float(x.layers[0].thickness)),
            "^loss: JAX cannot",
        ),
        (lambda: ctsjax.design(window(), loss=reflected, optimizer=optax.adam), "^optimizer: "),
        (lambda: ctsjax.design(window(), loss=reflected, checkpoint="a", resume=True), "^resume: "),
    ],
)
def test_bad_input_names_its_argument(call, message):
    with pytest.raises(DesignError, match=message) as refusal:
        call()
    assert "--" not in str(refusal.value)
