"""The jobs and the models as a user of Python meets them."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ctsjax
from ctsjax import errors
from ctsjax.runtime import programs
from ctsjax.runtime.monitor import Monitor
from tests.support import REFERENCE, ROOT, read_csv, refusal, written

SLAB = 'sweep.frequency = "30 GHz"\nlayer = [{ thickness = "2 mm", eps_r = 4 }]'
JITTED = """
import sys, jax, numpy as np, ctsjax
antenna = ctsjax.load(sys.argv[1]).antenna
frequency, theta = np.load("points.npy")
np.save("s11.npy", jax.jit(ctsjax.evaluate)(antenna, frequency, theta).s11)
"""


def test_python_is_told_of_arguments_and_the_command_line_of_flags():
    result = ctsjax.analyze(written(SLAB))
    result.save("run")
    with pytest.raises(ctsjax.DesignError, match=r"^folder: .* add overwrite=True\.$"):
        result.save("run")
    assert re.fullmatch(
        r"--out: .* add --overwrite\.", refusal("analyze", "mine.toml", "--out", "run")
    )
    with pytest.raises(ctsjax.DesignError, match="sigma=20e-6"):
        ctsjax.tolerance("mine.toml")
    with pytest.raises(ctsjax.DesignError, match=r"^radius: "):
        ctsjax.dipole_array(1e9, [[0, 0, 0]], radius=0.1)


def test_every_flag_in_a_message_becomes_an_argument_that_exists():
    functions = [getattr(ctsjax, name) for name in ctsjax.__all__]
    functions = [*filter(inspect.isfunction, functions), ctsjax.Report.save, ctsjax.Microstrip]
    arguments = {name for each in functions for name in inspect.signature(each).parameters}
    # The first is only in a comment, and the second is a key of `batch`.
    arguments |= {"help", "vary"}
    for path in (ROOT / "ctsjax").rglob("*.py"):
        if path.parent.name != "cli":
            for flag in re.findall(r"""(?<=[ "'])--[a-z][a-z-]*""", path.read_text("utf-8")):
                assert errors.for_caller(flag).partition("=")[0] in arguments, (path, flag)


@pytest.mark.parametrize("frequency", [np.array([30e9, np.nan]), np.array([30e9, 30.0]), "30 GHz"])
def test_a_patterns_bad_frequencies_are_refused_by_name(frequency):
    with pytest.raises(ctsjax.DesignError, match=r"^frequency: "):
        ctsjax.pattern(REFERENCE / "feed-2-plain.toml", frequency=frequency, length=0.02)


def test_an_inline_arrays_band_may_be_an_array():
    with pytest.raises(ctsjax.DesignError, match=r"^band: it must hold the frequency"):
        ctsjax.inline("patch", 21e9, 2, band=np.array([1e9, 2e9]))


@pytest.mark.parametrize(("setting", "kept"), [("programs", True), ("off", False)])
def test_jobs_keep_their_programs_on_disk_unless_told_not_to(setting, kept, monkeypatch):
    monkeypatch.setenv("CTSJAX_CACHE", setting)
    monkeypatch.setattr(programs, "_kept", {})
    ctsjax.analyze(written(SLAB))
    assert any(Path().rglob("*.program")) == kept


def test_evaluate_under_plain_jit_with_xlas_own_optimisation_agrees_with_the_reference():
    table = read_csv(REFERENCE / "feed-2-plain.csv")
    np.save("points.npy", [table["frequency_hz"], np.radians(table["theta_deg"])])
    as_users_have_it = {name: x for name, x in os.environ.items() if name != "XLA_FLAGS"}
    command = [sys.executable, "-c", JITTED, REFERENCE / "feed-2-plain.toml"]
    subprocess.run(command, env=as_users_have_it, check=True)
    expected = table["s11_re"] + 1j * table["s11_im"]
    np.testing.assert_allclose(np.load("s11.npy"), expected, atol=0.005)


def test_a_program_that_takes_an_antenna_is_loaded_from_the_disk():
    antenna = ctsjax.Antenna(ctsjax.Slots(np.float64(2.0), np.float64(3.0), np.float64(1.0)))

    def area(antenna):
        return antenna.slots.width * antenna.slots.period

    assert programs.Program(area, ("area",), (antenna,), Monitor(None), "")(antenna) == 6
    programs._kept.clear()
    assert programs.Program(None, ("area",), (antenna,), Monitor(None), "")(antenna) == 6
