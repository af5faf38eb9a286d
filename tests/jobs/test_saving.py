"""Saving results destroys neither an input, nor an optimum, nor part of an earlier run."""

import errno
import os
from pathlib import Path

import pytest

import ctsjax
from tests.formats.far_fields import FILES
from tests.support import refusal, summary_of, written

SLAB = """
sweep.frequency = "30 GHz"
layer = [{ thickness = { min = "2 mm", max = "2.8 mm" }, eps_r = 4 }]
goal = [{ metric = "s11", below = "-3 dB" }]
"""
VARY = "--vary", "layer[0].eps_r=2,4"
ONE_PORT = "# GHz S RI R 50\n1 0.1 0\n2 0.2 0\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("flags", [(), ("--overwrite",)])
def test_a_sweep_into_its_inputs_folder_leaves_the_input(flags):
    summary_of("sweep", written(SLAB, "design.toml"), *VARY, "--out", ".", *flags)
    assert Path("design.toml").read_text() == SLAB
    assert Path("sweep.csv").exists()


def test_an_optimum_outlives_a_job_that_writes_no_design():
    summary_of("design", written(SLAB), "--out", "run")
    optimum = Path("run/design.toml").read_text()
    summary_of("sweep", "mine.toml", *VARY, "--out", "run", "--overwrite")
    assert Path("run/design.toml").read_text() == optimum
    assert not Path("run/response.csv").exists()


def test_a_design_is_replaced_by_its_successor_only_on_request():
    assert "--overwrite" in refusal("analyze", written(SLAB, "design.toml"), "--out", ".")
    summary_of("design", "design.toml", "--out", ".", "--overwrite")
    assert "start" in Path("design.toml").read_text()


@pytest.mark.parametrize("name", ["best.toml", "variation_3.toml"])
def test_saving_from_python_leaves_the_input_wherever_it_is_called_from(name, monkeypatch):
    result = ctsjax.analyze(written(SLAB, name))
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    result.save("..", overwrite=True)
    assert Path("..", name).read_text() == SLAB


@pytest.mark.parametrize(
    ("name", "text"),
    [("s11_a.s1p", ONE_PORT), ("pattern.ffd", FILES["a.ffd"])],
    ids=["network", "far field"],
)
def test_inspect_leaves_the_file_that_it_reads(name, text):
    for _ in range(2):
        summary_of("inspect", written(text, name), "--out", ".", "--overwrite")
        assert Path(name).read_text() == text


def test_a_result_with_its_inputs_name_is_kept_beside_the_folder():
    summary_of("coupled", "--elements", 2, "--no-refine", "--out", "run")
    before = contents("run")
    again = "coupled", "--elements", 2, "--no-refine", "--target", "run/pattern.ffd"
    assert "run-new" in refusal(*again, "--out", "run", "--overwrite")
    assert contents("run") == before
    assert contents("run-new").keys() == before.keys()


def test_an_input_is_known_through_what_was_read_from_it():
    ctsjax.coupled(array := ctsjax.dipole_array(1e9, [[0, 0, 0]]), refine=False).save("run")
    target = ctsjax.read_pattern("run/pattern.ffd")
    with pytest.raises(ctsjax.DesignError, match=r"pattern\.ffd.* is an input"):
        ctsjax.coupled(array, target=target, refine=False).save("run", overwrite=True)


def test_convert_does_not_put_one_pattern_in_place_of_its_input():
    name = written(FILES["a.ffs"], "a.ffs")
    assert "input" in refusal("convert", name, name, "--number", 1, "--overwrite")
    assert Path(name).read_text() == FILES["a.ffs"]


def lock(monkeypatch, locked):
    """As on Windows, an open file can be neither moved, nor replaced, nor removed."""

    def guarded(function):
        def call(*paths, **options):
            if any(Path(path).absolute() == locked.absolute() for path in paths):
                raise PermissionError(errno.EACCES, "It is being used by another process")
            return function(*paths, **options)

        return call

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


@pytest.mark.parametrize("name", ["response.csv", "summary.json", "beams.csv"])
def test_a_locked_file_leaves_the_old_results_whole_and_the_new_beside_them(name, monkeypatch):
    summary_of("analyze", written(SLAB), "--out", "run")
    written("stale", "run/beams.csv")
    before = contents("run")
    summary_of("analyze", written(SLAB.replace("= 4", "= 3")), "--out", "wanted")
    lock(monkeypatch, Path("run", name))
    for kept in ("run-new", "run-new-2"):
        message = refusal("analyze", "mine.toml", "--out", "run", "--overwrite")
        assert contents("run") == before
        assert name in message and kept in message
        assert contents(kept).keys() == contents("wanted").keys()
        assert contents(kept)["response.csv"] == contents("wanted")["response.csv"]


def test_a_full_disk_leaves_the_old_results_whole_and_the_new_that_fit(monkeypatch):
    summary_of("analyze", written(SLAB), "--out", "run")
    before = contents("run")

    def nearly_full(descriptor):
        if os.fstat(descriptor).st_size > len(before["report.html"]) / 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", nearly_full)
    message = refusal("analyze", "mine.toml", "--out", "run", "--overwrite")
    assert contents("run") == before
    assert "Free some space" in message
    assert "run-new, all but report.html" in message
    assert contents("run-new").keys() == before.keys() - {"report.html"}


def test_a_locked_checkpoint_does_not_end_the_search(monkeypatch):
    def progress(task, done, total):
        if not tasks:
            lock(monkeypatch, Path("run/checkpoint.json"))
        tasks.append(task)

    tasks = []
    # This goal takes steps, so the lock comes before the first descent has ended.
    design = written(SLAB.replace("-3 dB", "-40 dB"))
    result = ctsjax.design(design, checkpoint="run", progress=progress)
    assert result.met
    assert any("checkpoint.json" in text for text in result.summary["warnings"])
