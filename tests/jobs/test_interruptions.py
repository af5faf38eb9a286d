"""A run survives a kill, an interrupt, a full disk and a spoilt checkpoint."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import ctsjax
from ctsjax.io import folder
from ctsjax.io.shipped import shipped
from tests.support import refusal, summary_of, written

# It kills itself at a given step, so the moment does not depend on the machine.
KILLED = """
import os, signal, sys, ctsjax
from ctsjax.optimize import cache, programs
steps = []
def progress(task, done, total):
    steps.extend([1] * task.startswith(sys.argv[1]))
    if len(steps) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
with programs.cached_in(cache.default_folder()):
    ctsjax.design("mine.toml", checkpoint="run", resume=True, progress=progress)
"""
DESIGN = shipped()["ka-polarizer"] + "\n[optimizer]\nstarts = 2\nsteps = 30\ndense_points = 60\n"
SLAB = 'sweep.frequency = "30 GHz"\nlayer = [{ thickness = { min = "2 mm", max = "2.8 mm" }, eps_r = 4 }]\ngoal = [{ metric = "s11", below = "-40 dB" }]'


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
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


def test_a_full_disk_spoils_no_earlier_result(monkeypatch):
    summary_of("design", written(SLAB), "--out", "run")
    before, write = {x: x.read_bytes() for x in Path("run").iterdir()}, folder._write

    def full(path, content):
        if path.name == "report.html":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(path, content)

    monkeypatch.setattr(folder, "_write", full)
    assert "Free some space" in refusal("analyze", "mine.toml", "--out", "run", "--overwrite")
    assert {x: x.read_bytes() for x in Path("run").iterdir()} == before
