"""Sizing an antenna from a specification, and materials by name."""

import math
import re
import shlex
from pathlib import Path

import hypothesis
import numpy as np
import pytest
from hypothesis import strategies as st

import ctsjax
from ctsjax.spec.design import problem_of
from ctsjax.spec.region import Region
from ctsjax.workshop.build import build_of
from tests.support import GHZ, LIGHT, MM, refusal, run, written

KU = '--band "10.7 GHz" "12.75 GHz" --gain "30 dBi" --beam "0 deg" --beam "20 deg" --polarization right'
E_BAND = '--band "71 GHz" "86 GHz" --gain "34 dBi"'
PCB = '--band "27.5 GHz" "28.35 GHz" --gain "17 dBi" --process pcb' + "".join(
    f' --beam "{angle} deg"' for angle in (-30, -15, 0, 15, 30)
)
KA = 27.5 * GHZ, 31 * GHZ


def printed(options):
    done = run("new", *shlex.split(options))
    assert done.exit_code == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.timeout(1500)
@pytest.mark.parametrize("options", [KU, E_BAND, PCB], ids=["ku", "e-band", "pcb"])
def test_its_file_meets_its_goals_and_can_be_made(options):
    result = ctsjax.design(written(printed(options)))
    assert result.met
    result.save("run")
    assert ctsjax.export("run/design.toml").met


def test_the_command_and_the_function_give_one_file_with_the_goals_asked_for():
    beams = np.radians([0, 20])
    design = ctsjax.new((10.7 * GHZ, 12.75 * GHZ), 30, beams, "right", file="ku.toml")
    assert Path("ku.toml").read_text("utf-8") == printed(KU)
    goals = {goal.metric: goal for goal in problem_of(design).goals}
    assert goals["realised_gain"].target == 30
    assert goals["axial_ratio"].handedness == "right"
    with pytest.raises(ctsjax.DesignError, match="already exists"):
        ctsjax.new(KA, 25, file="ku.toml")


@hypothesis.settings(max_examples=6)
@hypothesis.given(st.floats(8, 90), st.floats(1.01, 1.2), st.floats(24, 31), st.floats(0, 30))
def test_any_start_keeps_its_limits_and_is_no_larger_than_it_needs(low, ratio, gain, scan):
    design = ctsjax.new((low * GHZ, ratio * low * GHZ), gain, [math.radians(round(scan))])
    problem = problem_of(design)
    antenna = problem.antenna
    assert Region(problem).admits(antenna)
    area = antenna.count * antenna.slots.period * antenna.pillbox.diameter
    uniform = 4 * math.pi * area * math.cos(math.radians(scan)) * (low * GHZ / LIGHT) ** 2
    assert 1 < 10 * math.log10(uniform) - gain < 5.5


def test_what_is_made_keeps_to_the_size_allowed():
    free = build_of(problem_of(ctsjax.new(KA, 28))).size
    size = build_of(problem_of(ctsjax.new(KA, 28, footprint=(0.19, 0.16), height=31 * MM))).size
    assert size[2] <= 31 < free[2]
    assert (np.sort(size[:2]) <= [160, 190]).all()


@pytest.mark.parametrize(
    ("options", "key", "unit", "asked"),
    [
        (f'{E_BAND} --footprint "80 mm" "80 mm"', "--gain", "dBi", '"34 dBi"'),
        (E_BAND.replace("34", "55"), "--gain", "dBi", '"55 dBi"'),
        (E_BAND.replace("71", "45"), "--band", "GHz", '"45 GHz" "86 GHz"'),
        (KU.replace("20 deg", "60 deg"), "--beam", "deg", '"60 deg"'),
        (f'{E_BAND} --sidelobes "-45 dB"', "--sidelobes", "dB", '"-45 dB"'),
    ],
    ids=["footprint", "gain", "band", "scan", "sidelobes"],
)
def test_a_refusal_gives_the_nearest_specification_which_is_then_taken(options, key, unit, asked):
    message = refusal("new", *shlex.split(options))
    assert message.startswith(key)
    numbers = re.search(rf"can be met is (.*?) {unit}", message)[1].split(" to ")
    assert "[pillbox]" in printed(
        options.replace(asked, " ".join(f'"{x} {unit}"' for x in numbers))
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"band": KA[::-1]}, "band: it starts above its end"),
        ({"band": (27.5, 31)}, "Check its unit"),
        ({"gain": math.nan}, "gain: "),
        ({"polarization": "rigth"}, "polarization: 'rigth' is not known"),
        ({"port": "WR-90"}, "For this band, use WR-"),
        ({"height": 2 * MM}, "height: no antenna fits"),
    ],
)
def test_bad_input_in_python_names_the_argument(arguments, message):
    with pytest.raises(ctsjax.DesignError, match=message) as raised:
        ctsjax.new(**{"band": KA, "gain": 28} | arguments)
    assert "--" not in str(raised.value)


def test_materials_go_by_name_and_a_files_own_numbers_win():
    text = 'sweep.frequency = "30 GHz"\n[[layer]]\nthickness = "1 mm"\nmaterial = "ro4003c"\n'
    (slab,) = ctsjax.load(written(text + "loss_tangent = 0.004")).antenna.layers
    assert (slab.eps_r, slab.loss_tangent) == (3.55, 0.004)
    assert "layer[0].material" in refusal("analyze", written(text.replace("ro4003c", "FR9")))


def test_a_missing_key_comes_with_a_value():
    text = 'sweep.frequency = "30 GHz"\nslots.period = "5 mm"'
    assert re.match(r'.*slots.width: missing.*"[\d.]+ mm"', refusal("analyze", written(text)))
