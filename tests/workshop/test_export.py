"""The export command."""

import ast
import json
import sys
from pathlib import Path

import ezdxf
import numpy as np
import pytest

from ctsjax.fullwave.scenes import scene_of
from ctsjax.fullwave.solver import Discretisation, FiniteElements
from ctsjax.workshop.cutter import fillets, perturbation
from tests.support import GHZ, MM, read_csv, refusal, run, summary_of, written
from tests.workshop.designs import FEED, MACHINED, PILLBOX, POLARIZER, problem

SLAB = 'sweep.frequency = "30 GHz"\n[[layer]]\nthickness = "1 mm"\neps_r = 2.2\n'


@pytest.mark.slow
def test_a_whole_antenna():
    summary = summary_of("export", written(MACHINED), "--out", "shop")
    names = "antenna.step air.step pillbox.dxf parts.csv openems.py gerber/polarizer_layer1.gbr"
    assert all(Path("shop", name).stat().st_size for name in names.split())
    assert [line[:20] for line in summary["left_out"]] == ["The horns of beams 2"]
    assert Path("shop/report.html").read_text("utf-8").count("data:image/png") >= 3
    assert ezdxf.readfile("shop/pillbox.dxf").modelspace().query("DIMENSION")

    script = ast.parse(Path("shop/openems.py").read_text("utf-8"))
    scene = json.loads(script.body[-2].value.value)
    assert [port["beam"] for port in scene["ports"]] == [0, 1]
    summary_of("analyze", written(FEED + PILLBOX, "bare.toml"), "--out", "bare")
    angles = read_csv("bare/beams.csv")["angle_deg"][::3]
    assert np.array(scene["ctsjax"]["beam_angle"])[:, 0] == pytest.approx(angles, abs=0.05)


def test_a_partial_design_says_what_is_left_out():
    sheet = '[[layer]]\nthickness = "4 mm"\n[[layer]]\nx.inductance = "2 nH"\n'
    summary = summary_of("export", written(FEED + sheet), "--out", "shop")
    assert [line[:22] for line in summary["left_out"]] == [
        "A pillbox and a port, ",
        "The ideal sheets (laye",
    ]
    assert len(summary["warnings"]) >= 2
    assert summary["cutter"]["radius_mm"] == 0.1
    assert {"antenna.step", "air.step", "parts.csv"} <= {x.name for x in Path("shop").iterdir()}
    assert not Path("shop/openems.py").exists()


def test_without_the_extra_the_other_files_are_written(monkeypatch):
    monkeypatch.setitem(sys.modules, "ctsjax.workshop.step", None)
    done = run("export", written(SLAB), "--out", "shop")
    assert done.exit_code == 1
    assert "ctsjax[fullwave]" in done.stderr
    assert Path("shop/parts.csv").exists()


def test_overwriting_drops_stale_artwork_and_leaves_an_optimum_alone():
    Path("shop/gerber").mkdir(parents=True)
    written("old", "shop/gerber/polarizer_layer7.gbr")
    written("an optimum", "shop/design.toml")
    summary_of("export", written(SLAB), "--out", "shop", "--overwrite")
    assert Path("shop/design.toml").read_text() == "an optimum"
    assert not Path("shop/gerber/polarizer_layer7.gbr").exists()


def test_metal_in_a_corner_changes_s11_as_a_small_block_there_does():
    plain = scene_of(problem(FEED).antenna)
    block = 'corner = { width = "0.2 mm", height = "0.2 mm" }'
    blocked = scene_of(problem(FEED + block).antenna)
    grid = Discretisation(4, 2 * MM, 4, 2 * MM, 4 * MM)
    first, second = (FiniteElements(scene, 29 * GHZ, grid) for scene in (plain, blocked))

    metal = fillets(plain, 0.2 * MM / np.sqrt(1 - np.pi / 4))
    gone = ~np.isin(metal[:, :2] @ [1, 1j], fillets(blocked, MM)[:, :2] @ [1, 1j])
    assert metal[gone, 2] == pytest.approx([0.04 * MM**2] * 4)
    solved = second.s11(29 * GHZ) - first.s11(29 * GHZ)
    assert perturbation(first, 29 * GHZ, metal[gone]) == pytest.approx(solved, rel=0.1)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (MACHINED, ["--beam", "3"], "--beam: give a number from 0 to 2"),
        (FEED, ["--cutter-radius", "3 mm"], "--cutter-radius: the cutter must fit"),
        (FEED.replace("[feed]", '[feed]\nmin_gap = "1.15 mm"'), [], "feed.level[0]"),
        (FEED + POLARIZER.replace('material = "RT5880"', ""), [], "layer[1]: this copper has air"),
        (SLAB.replace("2.2", "1"), [], "nothing here can be made"),
    ],
    ids=["beam", "cutter", "limit", "loose copper", "nothing"],
)
def test_what_cannot_be_made_is_refused(text, options, message):
    assert message in refusal("export", written(text), "--out", "shop", *options)
    assert not Path("shop").exists()
