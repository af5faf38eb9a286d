import json
import re
import subprocess
import sys

import ezdxf
import numpy as np
import pytest
import skrf

from ctsjax.designfile.shipped import shipped
from ctsjax.fullwave.solver import Discretisation, FiniteElements, Scene
from tests.support import GHZ, MM, REFERENCE, ROOT, read_csv, run, thinnest_wall, written

SLAB = """
format = 1
sweep.frequency = { from = "20 GHz", to = "40 GHz", points = 3 }
layer = [{ thickness = { start = "2 mm", min = "1 mm", max = "3 mm" }, eps_r = 4 }]
goal = [{ metric = "s11", below = "-3 dB" }]
"""
V_BAND_FEED = re.search(
    r"```toml\n(.*?)```", (ROOT / "docs/first-feed.md").read_text("utf-8"), re.S
)[1]


@pytest.mark.xdist_group("v-band")
def test_a_feed_from_limits_and_every_file_that_it_writes(tmp_path):
    done = run("design", written(V_BAND_FEED), "--out", "a", "--json")
    assert done.exit_code == 0, done.stderr
    summary, folder = json.loads(done.stdout), tmp_path / "a"
    assert "Searching" in done.stderr
    assert summary["goals"] == json.loads((folder / "summary.json").read_text())["goals"]
    assert summary["goals"][0]["achieved"] < -30
    assert summary["frequencies"] >= 500
    assert min(summary["seconds"].values()) > 0

    table = read_csv(folder / "response.csv")
    reflection = table["s11_re"] + 1j * table["s11_im"]
    np.testing.assert_allclose(
        skrf.Network(folder / "s11_theta25_phi90.s1p").s[:, 0, 0], reflection[4:]
    )
    boxes = np.array(json.loads((folder / "cross_section.json").read_text())["rectangles"])
    rectangles = [tuple(box) for box in boxes * MM]
    assert boxes[:, 3].max() <= 7
    assert thinnest_wall(rectangles) > 0.2 * MM - 3e-9
    solver = FiniteElements(
        Scene.of_feed(rectangles), 50 * GHZ, Discretisation(4, 0.7 * MM, 3, MM, 2.5 * MM)
    )
    checked = list(map(solver.s11, table["frequency_hz"], np.radians(table["theta_deg"])))
    np.testing.assert_allclose(reflection, checked, atol=0.003)

    # The metal and the guides together fill the block.
    pieces = [
        np.array(x.get_points("xy")).T
        for x in ezdxf.readfile(folder / "cross_section.dxf").modelspace().query("LWPOLYLINE")
    ]
    metal = sum(x @ np.roll(z, -1) - z @ np.roll(x, -1) for x, z in pieces) / 2
    guides = np.prod(boxes[:, 2:] - boxes[:, :2], axis=1).sum()
    assert len(pieces) == 5
    assert metal + guides == pytest.approx(np.ptp(np.hstack(pieces), axis=1).prod(), rel=1e-5)

    page = (folder / "report.html").read_text()
    assert "connector" in page
    assert not re.search(r'(src|href)="(?!data:)', page)

    again = run("analyze", "a/design.toml", "--out", "b", "--json")
    assert json.loads(again.stdout)["goals"] == summary["goals"]
    for name in ("response.csv", "design.toml", "cross_section.json"):
        assert (tmp_path / "b" / name).read_text() == (folder / name).read_text()


def test_an_unmet_goal_exits_1_with_the_best_design_and_its_shortfall(tmp_path):
    done = run("design", written(SLAB.replace("-3 dB", "-40 dB")), "--out", "a")
    assert done.exit_code == 1
    assert re.search(
        r"unmet: S11 is -[\d.]+ dB, not below -40 dB: missed by [\d.]+ dB", done.stderr
    )
    assert "missed by" in (tmp_path / "a" / "report.html").read_text()
    best = json.loads(run("analyze", "a/design.toml", "--json").stdout)["goals"][0]["achieved"]
    assert best < json.loads(run("analyze", "mine.toml", "--json").stdout)["goals"][0]["achieved"]


def test_an_earlier_run_is_kept(tmp_path):
    name = written(SLAB)
    assert [run("analyze", name).exit_code for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in (tmp_path / "runs").iterdir()) == ["mine", "mine-2"]
    folder = tmp_path / "runs" / "mine"
    for file in ("beams.csv", "notes.txt"):
        (folder / file).write_text("old")
    refused = run("analyze", name, "--out", "runs/mine")
    assert refused.exit_code == 2
    assert "--overwrite" in refused.stderr
    assert (folder / "beams.csv").exists()
    assert run("analyze", name, "--out", "runs/mine", "--overwrite").exit_code == 0
    assert not (folder / "beams.csv").exists()
    assert (folder / "notes.txt").read_text() == "old"
    assert run("analyze", name, "--out", f"{name}/inside").exit_code == 2


def test_warnings_reach_the_terminal_and_the_report(tmp_path):
    text = (REFERENCE / "slots-ka-e.toml").read_text().replace("4.5 mm", "7 mm")
    done = run("analyze", written(text, "<b>.toml"), "--out", "a")
    page = (tmp_path / "a" / "report.html").read_text()
    assert done.exit_code == 0
    for shown in (done.stderr, page):
        assert "slots.period: grating lobes radiate from 29.25 GHz" in shown
    assert "<h1>&lt;b&gt;</h1>" in page


def test_a_pillbox_alone_gives_beams_and_crossed_rays_give_no_result(tmp_path):
    text = """
    sweep.frequency = "29.25 GHz"
    [pillbox]
    method = "geometrical"
    focal_length = "102.6 mm"
    diameter = "229.5 mm"
    horn = [{ aperture = "25.65 mm", flare = "50 mm", offset = "12.825 mm" }]
    """
    assert run("analyze", written(text), "--out", "a").exit_code == 0
    assert read_csv(tmp_path / "a" / "beams.csv")["angle_deg"] == pytest.approx([7.2], abs=0.1)
    crossed = run("analyze", written(text.replace("12.825", "110")), "--out", "b")
    assert crossed.exit_code == 1
    assert '"physical"' in crossed.stderr
    assert not (tmp_path / "b").exists()


def test_examples():
    assert [line.split()[0] for line in run("examples").stdout.splitlines()] == list(shipped())
    assert run("examples", "ka-feed").stdout == shipped()["ka-feed"]
    wrong = run("examples", "ka-fed")
    assert (wrong.exit_code, '"ka-feed"' in wrong.stderr) == (2, True)


@pytest.mark.parametrize(
    "text",
    [None, SLAB.replace("goal =", "# "), "a = " + "[" * 5000],
    ids=["absent", "no goal", "nested"],
)
def test_bad_input_exits_2_without_a_traceback(tmp_path, text):
    name = "absent.toml" if text is None else written(text)
    command = [sys.executable, "-m", "ctsjax", "design", name, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert done.stderr == f"error: {json.loads(done.stdout)['error']}\n"
    assert not (tmp_path / "runs").exists()
