"""What an accelerator would be given, run on the CPU in its place and lowered for CUDA."""

import re

import numpy as np
import pytest

import ctsjax
from ctsjax.analysis.survey import Solver
from ctsjax.designfile.reader import parse
from ctsjax.designfile.shipped import shipped
from ctsjax.optimize.journal import Journal
from ctsjax.optimize.minimax import Minimax
from ctsjax.optimize.multistart import Context
from ctsjax.runtime import batches, devices, programs
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.sampling import Points
from tests.support import GHZ, LIGHT

WINDOW = """
sweep.frequency = "30 GHz"
layer = [{ thickness = { start = "1.7 mm", min = "1.5 mm", max = "3.5 mm" }, eps_r = 4 }]
goal = [{ metric = "s11", below = "-200 dB" }]
optimizer.starts = 64
"""


@pytest.fixture
def calls(monkeypatch):
    """Treat the CPU as an accelerator, and list the programs that are called on it."""
    monkeypatch.setattr(devices, "_HOSTS", ())
    monkeypatch.setattr(programs, "_kept", {})
    monkeypatch.setattr(batches, "_fitting", {})
    made, run = [], programs.Program.on_device

    def noting(program, *arguments):
        made.extend([] if program._seldom else [program])
        return run(program, *arguments)

    monkeypatch.setattr(programs.Program, "on_device", noting)
    return made


def test_64_starts_advance_together_and_find_the_half_wave_window(calls):
    result = ctsjax.design(parse(WINDOW, "a"))
    assert result.antenna.layers[0].thickness == pytest.approx(LIGHT / (30 * GHZ) / 4, rel=1e-4)
    assert {len(program.example[0].trial) for program in calls} == {1, 64}
    assert len(calls) < 64


def test_a_descent_on_the_device_keeps_a_limit_that_the_optimum_lies_beyond(calls):
    text = WINDOW.replace("starts = 64", "starts = 1") + 'process.max_thickness = "2.3 mm"'
    thickness = (
        ctsjax.design(parse(text.replace("1.7 mm", "2 mm"), "a")).antenna.layers[0].thickness
    )
    assert 2.29e-3 < thickness <= 2.3e-3
    assert all("descent" in program._key for program in calls)


def test_optimised_variations_share_their_calls(calls):
    values = {"key": "layer[0].eps_r", "values": [3.0, 3.5, 4.0, 4.5, 5.0, 5.5]}
    text = WINDOW.replace("starts = 64", "starts = 1").replace("-200", "-40").replace("1.7", "2.4")
    found = ctsjax.sweep(parse(text, "a"), batch={"vary": [values], "job": "design"})
    assert found.summary["passed"] == 6
    assert len(calls) < 6


def test_builds_are_solved_in_one_call(calls):
    text = WINDOW.replace("starts = 64", "starts = 1").replace("-200", "-28")
    text += '[[tolerance.error]]\nkeys = ["layer[0].thickness"]\nsigma = "20 um"'
    assert ctsjax.design(parse(text, "a")).met
    assert max(len(x.example[0]) for x in calls if "loss" in x._key) > 4


def out_of_memory_above(monkeypatch, most):
    run = programs.Program.on_device

    def limited(program, first, *others):
        if np.ndim(first) > 1 and len(first) > most:
            raise RuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate.")
        return run(program, first, *others)

    monkeypatch.setattr(programs.Program, "on_device", limited)


def test_a_batch_that_is_too_large_is_split(calls, monkeypatch):
    out_of_memory_above(monkeypatch, 3)
    doubled = batches.Batched(lambda x: 2 * x, ("doubled",), Monitor(), "", 64)
    found = devices.spread(lambda n: doubled(np.full(2, n))[0], range(70), teamed=True)
    assert found == list(range(0, 140, 2))

    solver = Solver(parse(WINDOW, "a"), False, {"s11"}, 1, Monitor(), "", antennas=16)
    numbers = np.array([[thickness, 4, 0] for thickness in LIGHT / (30 * GHZ) / 8 * np.arange(5)])
    s11 = solver.many(numbers, Points(np.array([30 * GHZ]), *np.zeros((2, 1))))["s11"]
    np.testing.assert_allclose(np.abs(s11[:, 0]), [0, 0.6, 0, 0.6, 0], atol=1e-9)


def test_an_error_in_one_thread_ends_its_team(calls):
    doubled = batches.Batched(lambda x: 2 * x, ("doubled",), Monitor(), "", 64)
    with pytest.raises(ZeroDivisionError):
        devices.spread(lambda n: doubled(np.full(2, 1 / n)), range(100), teamed=True)


class Lowered(Exception):
    pass


def test_64_starts_of_ka_feed_lower_for_cuda_with_every_factorisation_batched(calls, monkeypatch):
    run = programs.Program.on_device

    def lowering(program, *arguments):
        if program._seldom:
            return run(program, *arguments)
        raise Lowered(program.lowered("cuda").as_text())

    monkeypatch.setattr(programs.Program, "on_device", lowering)
    problem = parse(shipped()["ka-feed"] + "[optimizer]\nstarts = 64", "a")
    with pytest.raises(Lowered) as caught:
        Minimax("antenna", problem, Context(False, Monitor(), Journal()), 0, {}).explore()
    text = str(caught.value)
    shapes = re.findall(r"@cusolver_getrf_ffi.*: \(tensor<([\dx]+)xcomplex", text)
    assert shapes
    for *batch, rows, columns in (list(map(int, shape.split("x"))) for shape in shapes):
        assert rows == columns
        assert np.prod(batch) >= 64 * 48
    assert "lapack" not in text
    assert "callback" not in text
