"""A damaged or foreign entry is a miss, and an edit to a design compiles no field solver."""

import os
import pickle
import zlib
from pathlib import Path

import numpy as np
import pytest

import ctsjax
from ctsjax.designfile.reader import parse
from ctsjax.runtime import programs
from ctsjax.runtime.monitor import Monitor


class Planted:
    def __reduce__(self):
        return Path.touch, (Path("planted").absolute(),)


def flipped(data, other):
    return data[:99] + bytes([data[99] ^ 1]) + data[100:]


DAMAGE = {
    "empty": lambda data, other: b"",
    "cut short": lambda data, other: data[: len(data) // 2],
    "one bit": flipped,
    "another program": lambda data, other: other,
    "a pickle": lambda data, other: data[:32] + zlib.compress(pickle.dumps(Planted())),
}


def scaled(factor, seldom):
    """A program as a new process would get it."""
    programs._kept.clear()
    function = None if factor is None else lambda x: factor * x
    return lambda name: programs.Program(function, (name,), (np.ones(2),), Monitor(), "", seldom)(
        np.ones(2)
    )[0]


@pytest.fixture
def folder(monkeypatch):
    monkeypatch.setenv("CTSJAX_CACHE", "cache")
    monkeypatch.setattr(programs, "_kept", {})
    return Path("cache")


@pytest.mark.parametrize("seldom", [False, True], ids=["compiled", "interpreted"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_bad_entry_is_made_anew(damage, seldom, folder):
    assert scaled(2, seldom)("a") == 2
    [entry] = folder.iterdir()
    assert scaled(3, seldom)("b") == 3
    [other] = set(folder.iterdir()) - {entry}
    entry.write_bytes(DAMAGE[damage](entry.read_bytes(), other.read_bytes()))
    assert scaled(5, seldom)("a") == 5
    assert scaled(None, seldom)("a") == 5
    assert not Path("planted").exists()


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="Windows has no such owner")
def test_another_users_entry_is_not_read(folder, monkeypatch):
    assert scaled(2, False)("a") == 2
    another = os.getuid() + 1
    monkeypatch.setattr(os, "getuid", lambda: another)
    assert scaled(5, False)("a") == 5


COVER = """
sweep.frequency = { from = "58 GHz", to = "62 GHz", points = 3 }
slots = { width = "0.83 mm", period = "1.2 mm", eps_r = 5.74 }
layer = [{ thickness = { min = "0.1 mm", max = "1.2 mm" }, eps_r = 2.9 }]
optimizer = { starts = 1, steps = 10 }
[[goal]]
metric = "s11"
below = "-12 dB"
"""


def test_an_edit_compiles_no_field_solver(folder, monkeypatch):
    ctsjax.design(parse(COVER, "a"))
    compiled, make = [], programs.Program._make

    def noting(program, *arguments):
        compiled.extend([] if program._seldom else [program._key.split("'")[1]])
        return make(program, *arguments)

    monkeypatch.setattr(programs.Program, "_make", noting)
    edits = {
        "-12 dB": "-14 dB",
        '"62 GHz"': '"61 GHz"',
        'max = "1.2 mm"': 'max = "1 mm"',
        "eps_r = 2.9": "eps_r = { min = 2.5, max = 3.1 }",
        "[[goal]]": '[[goal]]\nmetric = "insertion_loss"\nbelow = "1 dB"\n[[goal]]',
    }
    for old, new in edits.items():
        programs._kept.clear()
        assert ctsjax.design(parse(COVER.replace(old, new), "a")).met
    assert compiled == ["goals"]
