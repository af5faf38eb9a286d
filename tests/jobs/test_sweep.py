import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import xarray

import ctsjax
from ctsjax.analysis.pareto import front
from tests.jobs.processes import pair
from tests.support import COMMAND, LIGHT, read_csv, refusal, summary_of, written

SLAB = """
sweep.frequency = "30 GHz"
layer = [{ thickness = "2 mm", eps_r = 4 }]
[batch]
[[batch.vary]]
key = "layer[0].thickness"
from = "-0.5 mm"
to = "3 mm"
points = 8
[[batch.vary]]
key = "*.eps_r"
values = [2, 4, 9]
"""
MANY = "sweep", "mine.toml", "--samples", "6000"


def test_a_grid_is_the_closed_form_and_a_failed_design_spoils_no_other():
    assert summary_of("sweep", written(SLAB), "--out", "a")["failed"] == 6
    data = xarray.load_dataset("a/sweep.nc").isel({"layer[0].thickness": slice(2, None)})
    index = np.sqrt(data["layer[0].eps_r"])
    ratio = (
        (index - 1 / index)
        / 2
        * np.sin(2e-3 * np.pi * 30e9 / LIGHT * index * data["layer[0].thickness"])
    ) ** 2
    assert abs(data["s11_db"] - 10 * np.log10(ratio / (1 + ratio))).max() < 1e-6
    assert np.isnan(read_csv("a/sweep.csv")["s11_db"][:6]).all()


def test_each_variation_may_be_designed():
    text = 'sweep.frequency = "30 GHz"\nlayer = [{ thickness = { min = "1.5 mm", max = "3.6 mm" }, eps_r = 4 }]\ngoal = [{ metric = "s11", below = "-50 dB" }]'
    assert (
        summary_of(
            "sweep", written(text), "--optimise", "--vary", "layer[0].eps_r=2.25,4", "--out", "a"
        )["passed"]
        == 2
    )
    found = [ctsjax.load(f"a/variation_{n}.toml").antenna.layers[0].thickness for n in (0, 1)]
    assert found == pytest.approx(LIGHT / 60e9 / np.array([1.5, 2]), rel=3e-3)


@pytest.mark.parametrize("columns", [2, 3])
def test_the_front_by_brute_force(columns):
    costs = np.random.default_rng(columns).random((300, columns))
    assert set(front(costs)) == set(
        np.flatnonzero(~(costs[:, None] > costs).all(axis=2).any(axis=1))
    )


def test_bad_input():
    name = written(SLAB)
    assert "no number" in refusal("sweep", name, "--vary", "slots.width=1mm:2mm")
    assert "1,000,000,000" in refusal("sweep", name, "--samples", 10**9)


def test_asking_for_a_gpu_where_there_is_none_names_the_fix():
    command = [*COMMAND, "sweep", written(SLAB), "--device", "gpu"]
    no_gpu = os.environ | {"JAX_PLATFORMS": "cpu"}
    done = subprocess.run(command, env=no_gpu, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "cuda extra" in done.stderr


@pytest.mark.slow
def test_devices_and_processes_give_the_same_numbers_and_a_lost_one_is_resumed():
    written(SLAB)
    summary_of(*MANY, "--out", "one")
    four = os.environ | {"JAX_NUM_CPU_DEVICES": "4"}
    subprocess.run([*COMMAND, *MANY, "--out", "four"], env=four, check=True, capture_output=True)

    first, second = pair(*MANY, "--out", "two")
    try:
        while len(list(Path("two").glob("chunks/*.npz"))) < 2:
            assert first.poll() is None, first.stderr.read()
            time.sleep(0.01)
        second.kill()
        said = first.communicate()[1]
    finally:
        for process in (first, second):
            process.kill()
            process.wait()
    assert (first.returncode, "--resume" in said, "Traceback" in said) == (1, True, False), said
    for process in pair(*MANY, "--out", "two", "--resume"):
        said = process.communicate()[1]
        assert process.returncode == 0, said
    assert len({Path(name, "sweep.csv").read_text() for name in ("one", "four", "two")}) == 1
