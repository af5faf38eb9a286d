"""A whole antenna from its flange: the feed's echo, the budget, the files and the search."""

import dataclasses
import json
import math
import re
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import skrf

import ctsjax
from ctsjax import DesignError, Sheet, Slab
from ctsjax.analysis.review import review
from ctsjax.antenna import flange
from ctsjax.antenna.checks import cautions
from ctsjax.antenna.inlets import cascade
from ctsjax.antenna.shortcuts import TurnsAlone
from ctsjax.antenna.solution import solve_fields, solve_slots
from ctsjax.declaration.free import fill, free_values
from ctsjax.designfile.batch_tables import read_plan
from ctsjax.designfile.writer import to_toml
from ctsjax.jobs.variations import Variations
from ctsjax.pillbox import beamformer
from ctsjax.pillbox.waves import Medium
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.spec.region import Region
from ctsjax.spec.sampling import Grid, Survey
from ctsjax.spec.tapes import stack_of
from tests.support import (
    FF,
    GHZ,
    LIGHT,
    MM,
    NH,
    compiled,
    load_problem,
    read_csv,
    refusal,
    summary_of,
    written,
)

ALONE = """
[sweep]
frequency = ["28 GHz", "30 GHz"]

[port]
waveguide = "WR-28"

[pillbox]
method = "modal"
focal_length = "45 mm"
diameter = "80 mm"
output_distance = "30 mm"
height = "2 mm"
transition = { wall = "0.5 mm" }

[[pillbox.horn]]
array = 0
aperture = "18 mm"
length = "22 mm"
kinks = [{ depth = "18 mm", width = "8 mm" }]
offset = "-11 mm"

[[pillbox.horn]]
array = 0
aperture = "18 mm"
flare = "36 mm"
offset = "11 mm"
"""
FED = """
[slots]
count = 2
width = "4 mm"
period = "4.5 mm"

[feed]
input_gap = "2 mm"
max_height = "9 mm"
"""
CLOSED = ALONE.replace("[pillbox]", '[pillbox]\nback_wall = "45 mm"') + FED


@pytest.mark.slow
def test_the_feeds_echo_returns_as_if_it_were_solved_for_every_mode():
    antenna = ctsjax.load(written(CLOSED)).antenna
    accuracy = ctsjax.accuracy_for(antenna, 30 * GHZ)
    k0 = 2 * math.pi * 30 * GHZ / LIGHT

    def directly(antenna):
        pillbox = antenna.pillbox
        medium = Medium.of(antenna, k0)
        junctions = beamformer.solve_junctions(pillbox, antenna.port, medium, accuracy)
        horns = beamformer.all_horns(pillbox, antenna.port)
        line = flange.line_distance(antenna)
        opened = beamformer.open_pillbox(pillbox, horns, junctions, medium, line, accuracy)
        kx = opened.upper.wavenumbers
        v = jnp.minimum(jnp.sqrt(1 - (kx / k0) ** 2), 0.99)
        lanes = jnp.full(v.shape, k0)
        array = solve_slots(antenna, lanes, 0 * v, v, accuracy)
        gamma = cascade(pillbox.bend.scattering(antenna, lanes, v, accuracy), array).s11
        gamma *= jnp.exp(2j * kx * flange.feed_path(antenna))
        ports, fields = beamformer.close_pillbox(pillbox, opened, gamma)
        waves = fields[0].T @ opened.rows.outputs[0]
        return ports, jnp.abs(waves) ** 2 @ (kx * (1 - jnp.abs(gamma) ** 2))

    def modelled(antenna):
        found = ctsjax.evaluate(antenna, 30 * GHZ, accuracy=accuracy)
        return found.ports, found.feed_s11

    expected, radiated = compiled(directly)(antenna)
    ports, feed_s11 = jax.device_get(compiled(modelled)(antenna))
    # The feed is not tuned, and its echo lands on the other horn.
    assert np.abs(feed_s11).min() > 0.1
    assert abs(ports[0, 1]) == pytest.approx(abs(feed_s11[0]), rel=0.3)
    np.testing.assert_allclose(ports, expected, atol=0.02 * abs(feed_s11[0]))
    np.testing.assert_allclose(radiated + (np.abs(ports) ** 2).sum(axis=0), 1, atol=0.015)


def test_the_place_that_fills_up_a_short_row_leaves_the_gradient_finite():
    antenna = ctsjax.load(written(ALONE)).antenna
    first, second = antenna.pillbox.horns[0], antenna.pillbox.horns[-1]
    horns = first, second, dataclasses.replace(first, array=1)
    pillbox = dataclasses.replace(antenna.pillbox, horns=horns, transition=None)
    antenna = ctsjax.Antenna(pillbox=pillbox, port=antenna.port)
    accuracy = ctsjax.accuracy_for(antenna, 29 * GHZ)

    def turned_back(distance):
        moved = dataclasses.replace(horns[2], distance=distance)
        box = dataclasses.replace(pillbox, horns=(first, second, moved))
        points = np.array([29 * GHZ]), 0.0, 0.0
        found = solve_fields(dataclasses.replace(antenna, pillbox=box), points, accuracy)
        return found["turned_back"].sum()

    at, step = np.float64(45 * MM), 1e-8
    both = Program(jax.value_and_grad(turned_back), ("short row",), (at,), Monitor(), "", True)
    difference = (both(at + step)[0] - both(at - step)[0]) / (2 * step)
    assert both(at)[1] == pytest.approx(difference, rel=1e-4)


@pytest.mark.timeout(900)
@pytest.mark.parametrize(
    "to", ["the line", pytest.param("the axial ratio", marks=pytest.mark.slow)]
)
def test_gradients_from_the_flange_agree_with_differences(to):
    text = CLOSED.replace("[pillbox]", '[pillbox]\nshape = ["0.3 mm"]\nline_length = "5 mm"')
    text = text.replace('waveguide = "WR-28"', 'width = "7.112 mm"\nheight = "3.556 mm"')
    text = text.replace('"-11 mm"', '"-11 mm"\ntilt = "2 deg"\nthroat = "7.3 mm"\nwall = "1 mm"')
    text = text.replace('back_wall = "45 mm"', 'back_wall = "47 mm"')
    # The flange's reach follows the narrower horn, so it has a corner where two are equal.
    text = text.replace('aperture = "18 mm"', 'aperture = "17.5 mm"', 1)
    sheet = Sheet(2.8 * NH, 1 * FF, 3.5 * NH, 12 * FF, -0.7)
    antenna = dataclasses.replace(
        ctsjax.load(written(text)).antenna,
        layers=(Slab(4 * MM), sheet),
        metal=ctsjax.Metal(2.5e7, 1e-7),
    )
    names = "axial_ratio_db", "realised_gain_dbi", "envelope_db"
    if to == "the line":
        names = "insertion_loss_db", "envelope_db"
        pillbox = dataclasses.replace(antenna.pillbox, bend=None)
        antenna = ctsjax.Antenna(pillbox=pillbox, metal=antenna.metal, port=antenna.port)
    accuracy = ctsjax.accuracy_for(antenna, 29 * GHZ)
    start, structure = jax.tree.flatten(antenna)
    start = np.array(start, float)

    def mixed(numbers):
        found = ctsjax.evaluate(structure.unflatten(numbers), 29 * GHZ, accuracy=accuracy)
        levels = sum(getattr(found, name) for name in names)
        return (levels + found.isolation_db + 50 * found.s11.real) @ np.array([1.0, 0.7])

    both = compiled(jax.value_and_grad(mixed))
    slopes = np.asarray(both(start)[1]) * start
    moved = np.flatnonzero((start != 0) & (start != 1))
    steps = 1e-6 * np.diag(start)[moved]
    differences = np.array([(both(start + x)[0] - both(start - x)[0]) / 2e-6 for x in steps])
    assert np.abs(differences).min() > 1e-6
    np.testing.assert_allclose(slopes[moved], differences, rtol=2e-3, atol=2e-3)


def test_a_pillbox_alone_is_designed_and_saved_with_its_ports():
    goals = '[[goal]]\nmetric = "s11"\nbelow = "-27 dB"\n[[goal]]\nmetric = "isolation"\nabove = "25 dB"\n'
    extra = '[optimizer]\nstarts = 1\nsteps = 20\n[process]\ngrid = "10 um"\n'
    summary = summary_of("design", written(ALONE + goals + extra), "--out", "run")
    assert [goal["met"] for goal in summary["goals"]] == [True, True]
    response = read_csv("run/response.csv")
    ports = skrf.Network("run/ports.s2p").s
    s11 = (response["s11_re"] + 1j * response["s11_im"]).reshape(2, 2)
    np.testing.assert_allclose(np.diagonal(ports, axis1=1, axis2=2).T, s11, atol=1e-6)
    isolation = -20 * np.log10(np.abs(ports[:, 0, 1]))
    np.testing.assert_allclose(response["isolation_db"], np.tile(isolation, 2), atol=1e-3)
    names = "mismatch_loss_db", "coupling_loss_db", "pillbox_loss_db", "spillover_db"
    np.testing.assert_allclose(sum(map(response.get, names)), response["insertion_loss_db"], 1e-5)

    antenna = ctsjax.load("run/design.toml").antenna
    assert response["transition_reflection_db"].max() < -25
    lengths = np.array(jax.tree.leaves((antenna.port, antenna.pillbox.transition))) / 10e-6
    np.testing.assert_allclose(lengths, lengths.round(), atol=1e-6)
    page = Path("run/report.html").read_text("utf-8")
    assert "junctions in section" in page and "The field in the pillbox" in page
    assert json.loads(Path("run/summary.json").read_text())["isolation_db"] > 25


def test_laid_out_turns_start_matched_and_are_written_in_full():
    problem = load_problem(written(ALONE + FED))
    pillbox = problem.template.pillbox
    assert len(free_values((pillbox.transition, pillbox.bend, problem.template.port))) == 9
    points = np.array([28, 30]) * GHZ, np.zeros(2), np.zeros(2)
    solve = compiled(lambda x: TurnsAlone().solve(x, points, problem.accuracy(False), {})["s11"])
    assert np.abs(solve(problem.antenna)).max() < 0.03
    (warning,) = cautions(problem.antenna, np.array([28, 30]) * GHZ, np.zeros(1), np.zeros(1))
    assert warning.startswith("pillbox.diameter: the reflector is under 10 wavelengths")
    again = load_problem(written(to_toml(problem), "again.toml"))
    assert to_toml(again) == to_toml(problem)
    with pytest.raises(DesignError, match="only a Design takes"):
        ctsjax.evaluate(dataclasses.replace(problem.antenna, port=ctsjax.Port("WR-28")), 30 * GHZ)


def test_a_port_with_no_steps_stays_so():
    problem = load_problem(written(ALONE.replace('"WR-28"', '"WR-28"\nsteps = []')))
    assert load_problem(written(to_toml(problem), "again.toml")).antenna.port.steps == ()


def test_the_turns_are_made_of_whole_tapes():
    problem = load_problem(written(ALONE + '[process]\ntapes = ["0.25 mm"]\n'))
    assert problem.antenna.pillbox.transition.corner.height == pytest.approx(0.5 * MM)
    assert sum(stack_of(problem.antenna, problem.tapes)) == pytest.approx(4.5 * MM)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"WR-28"', '"WR-15"', r"port.waveguide: WR-15 is cut off below 39.87 GHz. Use WR-34 or"),
        ('"WR-28"', '"WR-42"', r"port.waveguide: WR-42 is overmoded above 28.1 GHz"),
        ('waveguide = "WR-28"', 'width = "7 mm"\nheight = "5.5 mm"', r"port.height: .* overmoded"),
        ('waveguide = "WR-28"', 'width = "7 mm"', r"port: give either"),
        (
            'waveguide = "WR-28"',
            'height = "3 mm"\nwidth = { start = "7 mm", min = "5 mm", max = "8 mm" }',
            r"port.width: the guide is cut off .* at its min",
        ),
        ('"WR-28"', '"WR-28"\nsteps = [{ gap = "3 mm" }]', r"port.steps\[0\].length: give one"),
        ("[pillbox]", "[pillbox]\neps_r = 1.2", r"port.waveguide: a standard guide is hollow"),
        ('[port]\nwaveguide = "WR-28"', "", r"horn\[0\].throat: missing"),
        ('flare = "36 mm"', 'flare = "36 mm"\nthroat = "4 mm"', r"horn\[1\].throat: .* cut off"),
        ('flare = "36 mm"', "", r"horn\[1\].flare: missing"),
        ('flare = "36 mm"', 'flare = "36 mm"\nlength = "9 mm"', r"horn\[1\].length: the flare"),
        ('depth = "18 mm"', 'depth = "23 mm"', r"kinks\[0\].depth: the kink lies outside its horn"),
        ('width = "8 mm"', 'width = "19 mm"', r"kinks\[0\].width: the kink lies outside its horn"),
        ('"11 mm"', '"32 mm"', r"horn\[1\].offset: the horn cuts the pillbox's side, by 1 mm"),
        ('"11 mm"', '"6 mm"', r"horn\[1\].offset: this horn (cuts|overlaps) horn\[0\]"),
        ('"11 mm"', '"8 mm"\ntilt = "-50 deg"', r"horn\[1\].offset: this horn cuts horn\[0\]"),
        ("[pillbox]", '[pillbox]\nback_wall = "44 mm"', r"horn\[0\].distance: .*back_wall"),
        ('"0.5 mm" }', '"0.5 mm", slot = "25 mm" }', r"transition.slot: the common wall cannot"),
        (
            '"0.5 mm" }',
            '"0.5 mm", slot = "2 mm", corner = { width = "3 mm", height = "1 mm" } }',
            r"transition.corner.width: the block is wider",
        ),
        ('height = "2 mm"', "", r"pillbox.height: missing"),
        ("[pillbox]", "[pillbox]\nbend = {}", r"pillbox.bend: it turns into a feed"),
        ("[pillbox]", '[pillbox]\nsides = { lower = "foam" }', r"pillbox.sides.lower"),
    ],
)
def test_what_cannot_work_is_refused_by_its_key(old, new, message):
    assert old in ALONE
    assert re.search(message, refusal("analyze", written(ALONE.replace(old, new, 1))))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('height = "2 mm"', 'height = "4.5 mm"', "pillbox.height: the guide is so tall"),
        ('"11 mm"', '"11 mm"\ndistance = "48 mm"', "out of level"),
        ('flare = "36 mm"', 'flare = "8 mm"', "pillbox.horn[1]: a wall turns 48°"),
        ('flare = "36 mm"', 'flare = "36 mm"\nthroat = "9 mm"', "pillbox.horn[1].throat"),
        ("[pillbox]", '[pillbox]\nbend = { length = "0 mm" }', "pillbox.bend.length"),
    ],
)
def test_what_lies_outside_the_models_range_draws_a_warning(old, new, message):
    antenna = ctsjax.load(
        written((ALONE + FED.replace("9 mm", "4.5 mm")).replace(old, new, 1))
    ).antenna
    found = cautions(antenna, np.array([28, 30]) * GHZ, np.zeros(1), np.zeros(1))
    assert any(message in warning for warning in found), found


@pytest.mark.parametrize(
    ("name", "quiet", "loud", "message"),
    [
        ("transition_reflection_db", -20.0, -10.0, "pillbox.transition: it reflects -10.0 dB"),
        ("feed_s11", 0.1j, 0.4j, "The feed's own S11 is -8.0 dB on beam 0"),
    ],
)
def test_a_strong_echo_draws_a_warning(name, quiet, loud, message):
    problem = load_problem(written(ALONE))
    grid = Grid.of(problem)
    assert not review(problem, Survey(grid, {name: np.full(grid.shape, quiet)}))
    (warning,) = review(problem, Survey(grid, {name: np.full(grid.shape, loud)}))
    assert warning.startswith(message)


@pytest.mark.parametrize(
    ("sides", "level", "warns"),
    [("metal", -25, True), ("metal", -27, False), ("absorber", -25, False)],
)
def test_a_thin_margin_beside_a_lit_metal_side_draws_a_warning(sides, level, warns):
    text = ALONE.replace("[pillbox]", f'[pillbox]\nsides.lower = "{sides}"')
    problem = load_problem(written(text + '[[goal]]\nmetric = "envelope"\nbelow = "-24 dB"'))
    grid = Grid.of(problem)
    levels = dict.fromkeys(("envelope_db", "sll_db"), np.full(grid.shape, level))
    assert any("lights a metal side" in x for x in review(problem, Survey(grid, levels))) == warns


def test_a_search_keeps_horns_level_only_if_they_start_so():
    def admits(start, trial):
        free = f'distance = {{ start = "{start} mm", min = "40 mm", max = "50 mm" }}'
        problem = load_problem(written(ALONE.replace('"11 mm"', f'"11 mm"\n{free}')))
        moved = {problem.template.pillbox.horns[1].distance: trial * MM}
        return Region(problem).admits(fill(problem.template, moved))

    assert [admits(45, 46), admits(45, 47), admits(48, 47)] == [True, False, True]


def test_optics_says_what_it_does_not_use_and_finds_the_flare_from_the_length():
    text = ALONE.replace('"modal"', '"physical"').replace('"22 mm"', '"22 mm"\nthroat = "7 mm"')
    antenna = ctsjax.load(written(text)).antenna
    found = " ".join(cautions(antenna, np.array([30 * GHZ]), np.zeros(1), np.zeros(1)))
    assert "does not use transition, horn[0].kinks" in found and "port: it is not used" in found
    assert antenna.pillbox.horns[0].apex == pytest.approx(36 * MM)


def test_a_batch_that_varies_a_laid_out_slot_keeps_its_corner_blocks():
    batch = '[batch]\nvary = [{ key = "pillbox.transition.slot", values = ["1.7 mm", "1.8 mm"] }]'
    problem = load_problem(written(ALONE + batch))
    plan = read_plan(problem.stated.batch, problem)
    turn = Variations(problem, plan, False, Monitor(None))._read(1).antenna.pillbox.transition
    assert turn.slot == pytest.approx(1.8 * MM)
    assert turn.corner is not None
