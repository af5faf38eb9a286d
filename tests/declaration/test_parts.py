"""A part is declared once, and everything else follows."""

import json
import math
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import jax
import numpy as np
import pytest

import ctsjax
from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.keys import keyed
from ctsjax.declaration.keys import quantity
from ctsjax.declaration.parts import Part
from ctsjax.declaration.ranges import SIZE
from ctsjax.designfile.shipped import shipped
from tests.support import LIGHT, ROOT, load_problem, read_csv, s11, written

WITH_AN_IRIS = """
sweep.frequency = "30 GHz"
slots = { width = "2 mm", period = "4.5 mm" }
process.grid = "1 um"
optimizer.starts = 2
goal = [
  { metric = "s11", below = "-35 dB", percentile = "nominal" },
  { metric = "iris_phase", below = "260 deg" },
]
[iris]
susceptance = { start = 0.5, min = -3, max = 3 }
distance = { start = "4 mm", min = "1 mm", max = "8 mm" }
[tolerance]
builds = 200
samples = 4
error = [{ keys = "iris.distance", sigma = "20 um" }]
"""
A_FILM = (
    'sweep.frequency = "30 GHz"\nlayer = [{ thickness = "1 mm" }, { resistance = "188.365 ohm" }]'
)


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_a_part_from_outside_is_read_optimised_toleranced_written_and_reported():
    written(WITH_AN_IRIS, "design.toml")
    written(A_FILM, "film.toml")
    # In a process of its own, since a declaration lasts.
    script = Path(__file__).with_name("new_parts.py")
    subprocess.run([sys.executable, script], check=True, env=os.environ | {"PYTHONPATH": str(ROOT)})

    # One shunt element matches a reflection Γ if its susceptance is 2|Γ|/√(1 − |Γ|²).
    assert summary("optimum")["met"]
    iris = tomllib.loads(Path("optimum/design.toml").read_text())["iris"]
    bare = abs(s11(ctsjax.Antenna(ctsjax.Slots(2e-3, 4.5e-3)), 30e9))
    assert abs(iris["susceptance"]["start"]) == pytest.approx(
        2 * bare / math.sqrt(1 - bare**2), abs=0.04
    )
    assert iris["distance"]["max"] == "8 mm"
    millimetres = float(iris["distance"]["start"].split()[0])
    assert millimetres >= 2
    assert millimetres == round(millimetres, 3)

    phase = 360 * 30e9 / LIGHT * millimetres * 1e-3
    response = read_csv("optimum/response.csv")
    assert response["iris_phase_deg"] == pytest.approx(phase)
    assert response["insertion_loss_db"] == pytest.approx(0, abs=0.005)
    assert "Phase to the iris" in [row["label"] for row in summary("optimum")["convergence"]]
    page = Path("optimum/report.html").read_text("utf-8")
    assert all(x in page for x in ("iris.distance", "Phase to the iris", "has no thickness"))

    spread = read_csv("builds/builds.csv")["iris_phase_deg"].std()
    assert spread == pytest.approx(phase * 0.02 / millimetres, rel=0.2)
    assert summary("builds")["sensitivities"][0]["key"] == "iris.distance"
    assert any(text.startswith("iris") for text in summary("checked")["unchecked"])

    # A film of η/2 in free space reflects a half, and passes a half.
    film = read_csv("film/response.csv")
    assert np.hypot(film["s11_re"], film["s11_im"]) == pytest.approx(0.5, abs=1e-5)
    assert film["insertion_loss_db"] == pytest.approx(20 * math.log10(2), abs=1e-4)


def test_a_field_without_a_declaration_is_an_error():
    with pytest.raises(TypeError, match=r"Wedge\.angle is not declared"):

        class Wedge(Part):
            length: float = quantity(SIZE, "Along it.")
            angle: float = 0.0


def test_every_figure_of_a_response_is_declared():
    not_figures = {"theta", "right_share", "h_plane", "e_plane", "scattering", "part_figures"}
    declared = {figure.name for figure in FIGURES.values()}
    not_figures |= {"feed_s11", "ports", "line_source"}
    assert vars(ctsjax.Response(0.0)).keys() - not_figures <= declared


@pytest.mark.parametrize("name", shipped())
def test_keys_name_the_leaves_in_their_order(name):
    template = load_problem(name).template
    assert list(keyed(template).values()) == jax.tree.leaves(template)
