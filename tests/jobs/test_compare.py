"""Data laid over the model, and errors that were planted in an independent solver's."""

import functools

import numpy as np
import pytest
import skrf

import ctsjax
from ctsjax.antenna.keys import keyed, with_leaves
from ctsjax.feed.sections import cross_section
from ctsjax.fullwave.solver import Discretisation, FiniteElements, Scene
from tests.support import GHZ, LIGHT, MM, refusal, summary_of, written

pytestmark = pytest.mark.xdist_group("compare")

FEED = """
sweep.frequency = { from = "24 GHz", to = "34 GHz", points = 3 }
slots = { count = 2, width = "2.2 mm", period = "4.2 mm", eps_r = 2.2 }
[feed]
riser = [{ gap = "1.1 mm", length = "2.5 mm" }, { length = "3 mm" }]
[[feed.level]]
trunk = [{ gap = "1.4 mm", length = "2 mm" }, { gap = "1 mm", length = "4 mm" }]
arm = [{ gap = "0.6 mm" }]
"""
HERTZ = np.linspace(24, 34, 41) * GHZ
DELAY = 137e-12


@functools.cache
def built():
    """By finite elements, with every gap 30 µm wider and the permittivity 2% higher."""
    antenna = ctsjax.load(written(FEED)).antenna
    leaves = {key: x + 30e-6 * key.endswith(".gap") for key, x in keyed(antenna).items()}
    leaves["slots.eps_r"] *= 1.02
    antenna = with_leaves(antenna, leaves.values())
    scene = Scene.of_feed(cross_section(antenna.feed, antenna.slots), filling=antenna.slots.eps_r)
    solver = FiniteElements(scene, HERTZ[0], Discretisation(4, 1.2 * MM, 4, 3 * MM, 8 * MM))
    return np.array([solver.s11(hertz) for hertz in HERTZ])


def measured(seed=0, s11=None):
    noise = 0.002 * np.random.default_rng(seed).normal(size=(HERTZ.size, 2)) @ [1, 1j]
    s11 = (built() if s11 is None else s11) * np.exp(-4j * np.pi * HERTZ * DELAY) + noise
    return skrf.Network(f=HERTZ, f_unit="Hz", s=s11)


def test_planted_errors_are_recovered_within_their_uncertainties():
    measured().write_touchstone("bench")
    keys = "feed.*.gap,slots.eps_r"
    found = summary_of("compare", written(FEED), "bench.s1p", "--fit", keys, "--out", "a")
    gap, permittivity = found["errors"]
    assert abs(gap["error"] - 0.03) < gap["uncertainty"] < 0.005
    assert abs(permittivity["error"] - 0.044) < permittivity["uncertainty"] < 0.005
    [sweep] = found["comparisons"]
    assert sweep["fitted"]["rms_difference"] < 0.0035 < sweep["rms_difference"] / 5
    assert sweep["fitted"]["delay_s"] == pytest.approx(DELAY, abs=1e-12)
    assert not found["warnings"]
    as_built = ctsjax.load("a/as_built.toml").antenna
    assert as_built.slots.eps_r == pytest.approx(2.2 + permittivity["error"])


def test_the_uncertainty_covers_the_truth_about_as_often_as_it_says():
    design, misses = ctsjax.load(written(FEED)), []
    for seed in range(1, 9):
        errors = ctsjax.compare(design, measured(seed), fit=["feed.*.gap", "slots.eps_r"]).summary
        pairs = zip(errors["errors"], (0.03, 0.044), strict=True)
        misses += [abs(x["error"] - planted) / x["uncertainty"] for x, planted in pairs]
    assert np.sum(np.array(misses) > 1) <= 2
    assert np.mean(misses) > 0.15


def test_errors_that_act_alike_and_one_that_was_not_fitted_are_told_of():
    design = ctsjax.load(written(FEED))
    alike = ctsjax.compare(design, measured(), fit="feed.*.gap,feed*gap").summary
    assert "cannot tell" in " ".join(alike["warnings"])
    partial = ctsjax.compare(design, measured(), fit="slots.width").summary
    assert "not noise" in " ".join(partial["warnings"])


def test_magnitudes_alone_from_a_table():
    levels = 20 * np.log10(np.abs(measured().s[:, 0, 0]))
    rows = "".join(f"{hertz},{level}\n" for hertz, level in zip(HERTZ, levels, strict=True))
    name = written(f"Freq(Hz),S11(DB)\n{rows}", "bench.csv")
    found = ctsjax.compare(written(FEED), name, fit="feed.*.gap,slots.eps_r").summary
    assert found["errors"][1]["percent"] == pytest.approx(2, abs=0.3)
    assert "delay_s" not in found["comparisons"][0]


def test_a_cut_is_the_array_factor_and_gives_the_period():
    """Narrow slots in air radiate alike every way, so the array factor is nearly their pattern."""
    design = (
        'sweep.frequency = "30 GHz"\nslots = { count = 16, width = "1.5 mm", period = "4.5 mm" }'
    )
    angles = np.arange(-40, 40.1, 0.5)
    step = np.pi * 30 * GHZ / LIGHT * 4.59 * MM * np.sin(np.radians(angles))
    levels = 20 * np.log10(np.abs(np.sinc(16 * step / np.pi) / np.sinc(step / np.pi)) + 1e-6)
    rows = "".join(f"{angle},{level}\n" for angle, level in zip(angles, levels, strict=True))
    name = written(f"Angle (deg),Amplitude (dB)\n{rows}", "cut.csv")
    assert "--frequency" in refusal("compare", written(design), name)
    options = "--frequency", "30GHz", "--fit", "slots.period"
    assert "--length" in refusal("compare", written(design), name, *options, "--phi", "90deg")
    found = summary_of("compare", written(design), name, *options)
    assert found["errors"][0]["percent"] == pytest.approx(2, abs=0.7)
    assert found["comparisons"][0]["beam_shift_deg"] < 1e-3


def test_a_pillboxs_own_beam_differs_from_it_by_nothing():
    design = ctsjax.Design(
        ctsjax.Antenna(
            ctsjax.Slots(4 * MM, 4.5 * MM, count=4),
            pillbox=ctsjax.Pillbox(
                focal_length=30 * MM,
                diameter=60 * MM,
                horns=tuple(ctsjax.Horn(12 * MM, 30 * MM, offset=x * MM) for x in (0, 8)),
            ),
        ),
        30 * GHZ,
    )
    pattern = ctsjax.pattern(design, step=np.radians(2.5)).data["patterns"][1]
    right, wrong = (
        ctsjax.compare(design, pattern, beam=n).summary["comparisons"][0] for n in (1, 0)
    )
    assert right["largest_difference_db"] < 0.1
    assert right["gain_dbi"] == pytest.approx(right["model_gain_dbi"], abs=0.2)
    assert wrong["beam_shift_deg"] > 10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--fit", "slots.eps"), 'Did you mean "slots.eps_r"'),
        (("--fit", "slots.*"), "several kinds"),
        (("--beam", 1), "--beam"),
        (("--port", 2), "--port"),
    ],
)
def test_bad_options_are_named(options, words):
    measured(s11=0.1 + 0 * HERTZ).write_touchstone("bench")
    assert words in refusal("compare", written(FEED), "bench.s1p", *options)


def test_a_sweep_of_another_band_is_refused():
    skrf.Network(f=HERTZ / 10, f_unit="Hz", s=0.1 + 0 * HERTZ).write_touchstone("bench")
    assert "Check its unit" in refusal("compare", written(FEED), "bench.s1p")
