"""The full-wave check, tolerances, and files for the workshop."""

import collections
import struct

import ezdxf
import jax
import numpy as np
import pytest
from scipy import stats

import ctsjax
from ctsjax.declaration.free import fill
from ctsjax.designfile.reader import parse
from ctsjax.designfile.shipped import shipped
from ctsjax.feed.sections import cross_section
from ctsjax.results import drawings
from ctsjax.runtime import programs
from ctsjax.slots import arrays
from ctsjax.spec.tapes import stacks_near
from ctsjax.spec.variation import Variation
from tests.support import LIGHT, MM, REFERENCE, load_problem, refusal, summary_of, written

WINDOW = """
sweep.frequency = "30 GHz"
layer = [{ thickness = { start = "2.498 mm", min = "2 mm", max = "3 mm" }, eps_r = 4 }]
goal = [{ metric = "s11", below = "-30 dB" }]
[[tolerance.error]]
keys = ["*.thickness"]
sigma = "20 um"
"""
FEED = (REFERENCE / "feed-2-plain.toml").read_text()


def test_verify_passes_and_fails_on_a_fault_in_the_model(monkeypatch):
    text = (REFERENCE / "slots-ka-e.toml").read_text()
    found = summary_of("verify", written(text))
    assert found["largest_difference"] < 0.001
    monkeypatch.setenv("CTSJAX_CACHE", "off")
    monkeypatch.setattr(programs, "_kept", {})
    whole = arrays.outer_reaction
    monkeypatch.setattr(arrays, "outer_reaction", lambda *x: 1.03 * whole(*x))
    # Another slot, so that nothing traced before is used.
    wrong = summary_of("verify", written(text.replace('"4 mm"', '"1.7 mm"')), status=1)
    assert wrong["largest_difference"] > 0.005


def test_what_verify_cannot_check_is_not_passed():
    found = summary_of("verify", "ka-polarizer", status=1)
    assert not found["checks"]
    assert any("sheets" in text for text in found["unchecked"])


def test_the_yield_of_a_half_wave_window_is_the_closed_form():
    found = summary_of(
        "tolerance",
        written(WINDOW + '[[tolerance.error]]\nkeys = "*.eps_r"\nsigma = "0.001 %"'),
        status=1,
    )
    # |Γ| is 0.75·β·δ, for an error δ in the thickness.
    allowed = 10 ** (-30 / 20) / (0.75 * 2 * 2 * np.pi * 30e9 / LIGHT)
    low, high = found["tolerance"]["interval"]
    assert low < 2 * stats.norm.cdf(allowed / 20e-6) - 1 < high
    assert [x["key"] for x in found["sensitivities"]] == ["layer[0].thickness", "layer[0].eps_r"]


def test_builds_that_are_not_physical_fail_and_are_counted():
    found = summary_of("tolerance", written(WINDOW.replace("20 um", "2 mm")), status=1)
    assert found["tolerance"]["not_physical"] == pytest.approx(
        1000 * stats.norm.cdf(-1.249), abs=30
    )
    assert "not physical" in found["warnings"][0]


def test_a_robust_design_moves_against_a_bias_and_onto_its_grid():
    text = (
        "tolerance.samples = 9"
        + WINDOW.replace("-30 dB", "-28 dB")
        + 'mean = "100 um"\n[optimizer]\nstarts = 1\nsteps = 15'
    )
    found = summary_of("design", written(text), "--grid", "10 um")
    assert found["goals"][0]["percentile"] == 95
    assert ctsjax.load("runs/mine/design.toml").antenna.layers[0].thickness == pytest.approx(
        2.4 * MM, abs=1e-12
    )


@pytest.mark.parametrize(
    ("kind", "sources"), [("independent", 8), ("shared", 3), ("systematic", 1)]
)
def test_who_shares_an_error(kind, sources):
    text = (REFERENCE / "feed-4-ltcc.toml").read_text()
    design = parse(
        f'{text}\n[[tolerance.error]]\nkeys = ["feed.riser[0].*", "feed.level[1].corner.height"]\nkind = "{kind}"\nsigma = "5 um"',
        "a",
    )
    assert len(Variation(design.template, design.tolerances).sources) == sources + 4 * (
        kind == "independent"
    )


def test_etch_moves_every_face_alike():
    design = parse(FEED + '\n[[tolerance.error]]\nkind = "etch"\nmean = "10 um"', "a")
    variation = Variation(design.template, design.tolerances)
    build = jax.tree.structure(design.antenna).unflatten(
        variation.numbers(design.antenna, np.zeros((1, 1)))[0]
    )
    before, after = (np.array(cross_section(x.feed, x.slots)) for x in (design.antenna, build))
    np.testing.assert_allclose(np.abs(after - before)[:, ::2], 1e-5, atol=1e-12)
    assert after[:, 3].max() == pytest.approx(before[:, 3].max())


def test_the_stl_is_watertight_and_the_dxf_dimensioned():
    guides, loops = drawings.section_of(ctsjax.load(REFERENCE / "feed-4-ltcc.toml").antenna)
    data = drawings.to_stl(loops, 10 * MM)
    corners = np.array([x[3:12] for x in struct.iter_unpack("<12fH", data[84:])]).reshape(-1, 3, 3)
    edges = collections.Counter(
        (*a, *b) for x in corners.tolist() for a, b in zip(x, x[1:] + x[:1], strict=True)
    )
    assert all(count == edges[edge[3:] + edge[:3]] == 1 for edge, count in list(edges.items()))
    boxes, block = np.array(guides) / MM, np.ptp(np.concatenate(loops), axis=0).prod() / MM**2
    metal = block - np.prod(boxes[:, 2:] - boxes[:, :2], axis=1).sum()
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(10 * metal, rel=1e-5)
    drawing = ezdxf.readfile(written(drawings.to_dxf(guides, loops), "a.dxf"))
    heights = {round(x.dxf.defpoint2.y, 4) for x in drawing.modelspace().query("DIMENSION")}
    assert heights >= set(boxes[:, 1::2].round(4).flat)


def test_stacks_put_every_face_between_two_tapes():
    design = load_problem("ltcc-fixed")
    stacks = stacks_near(design.template, design.tapes, {}, 1.0, np.random.default_rng(0))
    antenna = fill(design.template, next(filter(None, stacks)))
    heights = np.array(cross_section(antenna.feed, antenna.slots))[:, 1::2] / (0.1 * MM)
    np.testing.assert_allclose(heights, heights.round(), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "old", "new", "key"),
    [
        ("ltcc-fixed", 'height = "0.4 mm"', 'height = "0.45 mm"', "pillbox.height"),
        ("ltcc-fixed", 'via_pitch = "0.3 mm"', 'via_pitch = "0.35 mm"', "process.via_pitch"),
        (
            "ltcc-fixed",
            'via_diameter = "0.15 mm"',
            'via_diameter = "0.05 mm"',
            "process.via_diameter",
        ),
        ("ltcc-multibeam", "array = 1", "array = 0", "pillbox.horn[1].offset"),
    ],
)
def test_what_the_process_cannot_make(name, old, new, key):
    assert refusal("design", written(shipped()[name].replace(old, new, 1))).startswith(key)


def test_the_exported_pattern_has_the_reported_beam():
    text = """
    sweep.frequency = "30 GHz"
    slots = { count = 4, width = "4 mm", period = "4.5 mm" }
    [pillbox]
    focal_length = "40 mm"
    diameter = "80 mm"
    horn = [{ aperture = "15 mm", flare = "40 mm", offset = "10 mm" }]
    """
    summary_of("pattern", written(text), "--format", "ffs")
    beams, pattern = (
        ctsjax.analyze("mine.toml").beams,
        ctsjax.read_pattern("runs/mine-pattern/pattern_beam0.ffs"),
    )
    row, column = np.unravel_index(pattern.intensity.argmax(), pattern.intensity.shape[1:])
    assert np.degrees([pattern.theta[row], pattern.phi[column]]) == pytest.approx(
        [beams["angle_deg"][0, 0], 90], abs=0.5
    )
    assert pattern.directivity_dbi[0] == pytest.approx(beams["directivity_dbi"][0, 0], abs=0.1)
    assert pattern.peak_dbi(pattern.power)[0] == pytest.approx(
        beams["realised_gain_dbi"][0, 0], abs=0.1
    )
