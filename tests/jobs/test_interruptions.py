"""A run survives a kill, an interrupt, a lack of memory and a spoilt checkpoint."""

import gc
import json
import signal
import subprocess
import sys
import threading
from pathlib import Path

import jax.numpy as jnp
import pytest

import ctsjax
from ctsjax.designfile.shipped import shipped
from tests.jobs.processes import TERMINATED
from tests.support import refusal, run, summary_of, written

# It kills itself at a given step, so the moment does not depend on the machine.
KILLED = """
import os, signal, sys, ctsjax
steps = []
def progress(task, done, total):
    steps.extend([1] * task.startswith(sys.argv[1]))
    if len(steps) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
ctsjax.design("mine.toml", checkpoint="run", resume=True, progress=progress)
"""
DESIGN = shipped()["ka-polarizer"] + "\n[optimizer]\nstarts = 2\nsteps = 30\ndense_points = 60\n"
SLAB = 'sweep.frequency = "30 GHz"\nlayer = [{ thickness = { min = "2 mm", max = "2.8 mm" }, eps_r = 4 }]\ngoal = [{ metric = "s11", below = "-40 dB" }]'


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.slow
def test_three_kills_and_a_resume_end_on_the_same_design():
    status = int(not (whole := ctsjax.design(written(DESIGN))).met)
    whole.save("whole")
    saved = []
    for moment in (("Searching", "5"), ("Searching", "70"), ("Refining", "40")):
        assert (
            subprocess.run([sys.executable, "-c", KILLED, *moment], check=False).returncode
            == -signal.SIGKILL
        )
        saved.append(len(json.loads(Path("run/checkpoint.json").read_text())["entries"]))
    assert saved[0] < saved[1] < saved[2]
    assert "--resume" in refusal("design", "mine.toml", "--out", "run")
    summary_of("design", "mine.toml", "--out", "run", "--resume", status=status)
    assert Path("run/design.toml").read_text() == Path("whole/design.toml").read_text()


def test_an_interrupt_leaves_the_best_so_far():
    def progress(task, done, total):
        if task.startswith("Refining"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match=r"design\.toml"):
        ctsjax.design(written(SLAB), checkpoint="run", progress=progress)
    assert ctsjax.analyze("run/design.toml").met
    assert not ctsjax.analyze("mine.toml").met


def test_a_checkpoint_that_is_not_this_designs_is_refused_and_left():
    summary_of("design", written(SLAB), "--out", "run")
    path, again = Path("run/checkpoint.json"), ("--out", "run", "--resume")
    assert "another design" in refusal(
        "design", written(SLAB.replace("30 GHz", "31 GHz"), "b.toml"), *again
    )
    path.write_text(damaged := path.read_text().replace("0", "1", 5))
    assert "damaged" in refusal("design", "mine.toml", *again)
    assert path.read_text() == damaged


def test_an_interrupt_leaves_the_input_as_resuming_needs_it():
    def progress(task, done, total):
        if task.startswith("Refining"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match=r"best\.toml"):
        ctsjax.design(
            written(SLAB, "design.toml"), checkpoint=".", overwrite=True, progress=progress
        )
    assert Path("design.toml").read_text() == SLAB
    assert ctsjax.analyze("best.toml").met
    assert ctsjax.design("design.toml", checkpoint=".", resume=True).met


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
def test_sigterm_leaves_the_best_so_far():
    command = [sys.executable, "-c", TERMINATED, "design", written(SLAB), "--out", "run", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 130, done.stderr
    assert "--resume" in json.loads(done.stdout)["error"]
    assert ctsjax.analyze("run/design.toml").met


def test_an_interrupt_during_a_garbage_collection_stops_the_job():
    def interrupted(*_):
        gc.callbacks.remove(interrupted)
        signal.raise_signal(signal.SIGINT)

    def simulator(*_):
        gc.callbacks.append(interrupted)
        gc.collect()
        threading.Event().wait(10)
        pytest.fail("The job ran on.")

    # A test run in the background starts with SIGINT ignored.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ctsjax.patch(2.4e9, 2.2, 1.5e-3, simulator=simulator)
    finally:
        signal.signal(signal.SIGINT, usual)


def test_xla_running_out_of_memory_is_told_plainly(monkeypatch):
    # No machine has the addresses for this many bytes, so none are ever taken.
    monkeypatch.setattr(ctsjax, "analyze", lambda *_, **__: jnp.zeros(2**57).block_until_ready())
    done = run("analyze", written(SLAB), "--json")
    assert done.exit_code == 1
    assert json.loads(done.stdout)["error"].startswith("Out of memory.")
