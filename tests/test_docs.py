"""The Python in the README and the manual runs, and the public names stay."""

import re
from pathlib import Path

import pytest

import ctsjax

ROOT = Path(__file__).parents[1]


def run_page(page):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S):
        exec(block, names)
    return names


def test_readme(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_page("README.md")["result"].met
    assert (tmp_path / "runs" / "my-polarizer" / "report.html").exists()


def test_python_page_finds_the_quarter_wave_cover():
    quarter_wave = 299.79 / 61.5 / 3**0.5 / 4
    assert float(run_page("docs/python.md")["millimetres"]) == pytest.approx(quarter_wave, rel=0.15)


def test_public_names():
    released = """Accuracy Antenna Corner DesignError Feed Horn Level ModelError Pillbox Response Result
    Section Sheet Slab Slots accuracy_for analyze check closed_form_polarizer design evaluate load"""
    assert set(released.split()) <= set(ctsjax.__all__) <= set(dir(ctsjax))
