"""Masks: the standards' levels, a user's rows, and the margin of an antenna under them."""

import math
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

import ctsjax
from ctsjax.designfile.reader import parse
from ctsjax.designfile.writer import to_toml
from ctsjax.farfield import cuts, masks
from tests.support import GHZ, read_csv

ARRAY = """
sweep.frequency = ["29 GHz", "30.5 GHz"]
slots = { count = 4, width = "4 mm", period = "4.5 mm" }
"""
PILLBOX = """
[pillbox]
focal_length = "60 mm"
diameter = "110 mm"
horn = [{ aperture = "18 mm", flare = "40 mm", offset = "15 mm" }]
"""


def goal(keys):
    return f'[[goal]]\nmetric = "mask"\n{keys}\n'


def log_law(constant, angle):
    return constant - 25 * math.log10(angle)


@pytest.mark.parametrize(
    ("standard", "gigahertz", "start", "levels"),
    [
        (masks.FCC, 6, 1.5, {3: log_law(29, 3), 8: 8, 30: log_law(32, 30), 60: -10}),
        (masks.FCC, 14.25, 1.5, {3: log_law(29, 3), 15: log_law(32, 15), 30: 0, 60: 0}),
        (masks.FCC, 27.5, 2, {3: log_law(29, 3), 8: 8, 15: log_law(32, 15), 30: 0}),
        (masks.FCC, 30.5, 1.5, {30: log_law(32, 30), 60: -10}),
        (masks.FCC_PERPENDICULAR, 6, 3, {8: log_law(32, 8), 60: -10}),
        (masks.FCC_PERPENDICULAR, 14, 3, {8: log_law(32, 8), 30: 0}),
        (
            masks.FCC_PERPENDICULAR,
            30,
            3.5,
            {5: log_law(32, 5), 8: 10.9, 15: log_law(35, 15), 30: 3},
        ),
        (masks.ITU, 14, 100 / 80, {10: 4, 23: -3.5, 30: log_law(32, 30), 60: -10}),
    ],
)
def test_a_standard_has_the_levels_of_its_text(standard, gigahertz, start, levels):
    limit = masks.Mask(absolute=True, standard=standard).limit(jnp.array(gigahertz * GHZ), 80.0)
    assert math.degrees(limit.start) == pytest.approx(start)
    np.testing.assert_allclose(
        limit.at(jnp.radians(jnp.array(list(levels)))), list(levels.values()), atol=1e-5
    )


def test_a_step_in_a_mask_is_felt_between_the_samples():
    sine = np.linspace(-1, 1, 101)
    cut = cuts.Cut(jnp.asarray(sine), jnp.asarray(10 ** (-10 * np.arcsin(sine) ** 2)))
    limit = masks.Mask(((10, 0), (20.5, 0), (20.5, -20))).limit(jnp.array(1e9), 1.0)
    expected = 20 - 100 * math.radians(20.5) ** 2
    assert cuts.over_limit_db(cut, limit).max() == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_margins_match_the_exported_pattern_and_are_drawn():
    rows = 'mask = [["25 deg", "0 dBi"], { angle = "60 deg", level = "-10 dBi" }]'
    text = ARRAY + PILLBOX + goal(f'plane = "H"\n{rows}') + goal(f'plane = "E"\n{rows}')
    text += goal('mask = "47 cfr 25.209"\nplane = "both"\nbeyond = 2')
    text += '[[goal]]\nmetric = "envelope"\nbeyond = 3\nbelow = "-20 dB"'
    design = parse(text, "masked")
    assert parse(to_toml(design), "again").goals == design.goals
    result = ctsjax.analyze(design)
    result.save("run")
    beams = read_csv("run/beams.csv")

    # The far field on the sphere shares none of the cuts' arithmetic.
    (pattern,) = ctsjax.pattern(design, frequency=[29 * GHZ], step=math.radians(0.5)).data[
        "patterns"
    ]
    power = (np.abs(pattern.field[0]) ** 2).sum(axis=-1)
    gain = beams["gain_dbi"][0] + 10 * np.log10(power / power.max() + 1e-12)
    theta = np.degrees(pattern.theta)
    phi = np.degrees(pattern.phi).round(6)
    h_plane = np.concatenate([gain[:, phi == 90], gain[:, phi == 270]]).ravel()
    off = np.abs(np.concatenate([theta, -theta]) - beams["angle_deg"][0])
    margin = (np.interp(off, [25, 60], [0, -10]) - h_plane)[off >= 25].min()
    assert beams["mask_margin_db"][0] == pytest.approx(margin, abs=0.3)

    # The E-plane cut is the cone through the beam; its angle off the beam is the one in space.
    v0 = math.sin(math.radians(beams["angle_deg"][0]))
    u, v = (np.outer(np.sin(pattern.theta), f(pattern.phi)) for f in (np.cos, np.sin))
    w = np.cos(pattern.theta)[:, None] + 0 * u
    off = np.degrees(np.arccos(np.clip(v * v0 + w * math.sqrt(1 - v0**2), -1, 1)))
    on_cone = (np.abs(v - v0) < 0.004) & (w > 0.02) & (off >= 25)
    margin = (np.interp(off, [25, 60], [0, -10]) - gain)[on_cone].min()
    assert beams["mask_margin_db_2"][0] == pytest.approx(margin, abs=0.3)

    assert (beams["envelope_beyond_3_db"] < beams["envelope_db"] - 1).all()
    assert result.summary["goals"][0]["achieved"] == pytest.approx(beams["mask_margin_db"].min())
    page = Path("run/report.html").read_text("utf-8")
    assert "Mask margin, FCC 25.209, both planes, beyond 2 beamwidths: E-plane at" in page
    assert f"margin {beams['mask_margin_db'].min():.1f} dB" in page


def test_the_search_fits_a_pattern_under_a_mask():
    free = PILLBOX.replace('"18 mm"', '{ start = "9 mm", min = "8 mm", max = "30 mm" }')
    text = 'sweep.frequency = "29 GHz"\noptimizer.starts = 1\n' + free.replace("15 mm", "0 mm")
    design = parse(text + goal('mask = [["12 deg", "-30 dB"], ["40 deg", "-40 dB"]]'), "a")
    assert not ctsjax.analyze(design).met
    assert ctsjax.design(design).met


@pytest.mark.parametrize(
    ("parts", "keys", "message"),
    [
        (ARRAY, 'mask = [["9 deg", "-9 dB"], ["8 deg", "-9 dB"]]', r"goal\[0\].mask\[1\].*order"),
        (ARRAY, 'mask = [["9 deg", "5 dBi"]]', r"goal\[0\].mask: it is in dBi"),
        (ARRAY, 'mask = "ITU-R S.580-6"', r"goal\[0\].mask: it is in dBi"),
        (ARRAY, 'mask = [["9 deg", "20 dB"]]', r"goal\[0\].mask\[0\].*above the beam's peak"),
        (ARRAY, 'mask = [["9 deg", -20]]', r"goal\[0\].mask\[0\].*no unit"),
        (ARRAY, 'mask = [["9 deg"]]', r"goal\[0\].mask\[0\]: give an angle and a level"),
        (ARRAY, "", r"goal\[0\].mask: give a standard"),
        (ARRAY, 'plane = "both"\nmask = [["9 deg", "-9 dB"]]', r"goal\[0\].plane.*pillbox"),
        (ARRAY, 'below = "0 dB"\nmask = [["9 deg", "-9 dB"]]', "takes only above"),
        (ARRAY + PILLBOX, 'mask = [["8 deg", "-9 dB"], ["9 deg", "0 dBi"]]', "mix dB and dBi"),
        (ARRAY + PILLBOX, 'mask = "ETSI"', r"goal\[0\].mask: unknown standard"),
    ],
)
def test_a_bad_mask_is_refused_by_its_key(parts, keys, message):
    with pytest.raises(ctsjax.DesignError, match=message):
        parse(parts + goal(keys), "a")


def test_a_standard_outside_its_range_draws_a_warning():
    (note,) = parse(ARRAY + PILLBOX + goal('mask = "ITU-R S.580"'), "a").notes
    assert "50 wavelengths" in note
