"""Printed sheets against finite elements and closed forms, alone and over slots."""

import dataclasses
import json
import math

import numpy as np
import pytest

import ctsjax
from ctsjax import Antenna, Cell, Printed, PrintedSheet, Sheet, Slab, Slots, Strip
from tests.layers.cells import STORED, antenna_of, matrices, stored_matrices
from tests.support import GHZ, LIGHT, MM, REFERENCE, Differentiated, figures

THICK = json.loads((REFERENCE / "thick-copper.json").read_text())["cases"]
CASES = {case["name"]: case for case in STORED["cases"]}


def error_of(case):
    ghz = [answer["frequency"] for answer in case["answers"]]
    found = matrices(antenna_of(case), ghz, case["theta"], case["phi"])
    return np.abs(found - stored_matrices(case["answers"])).max()


@pytest.mark.parametrize("name", CASES)
def test_thin_copper_agrees_with_finite_elements(name):
    assert error_of(CASES[name]) < 0.01


@pytest.mark.parametrize("case", THICK, ids=lambda case: case["name"])
def test_thick_copper_agrees_with_finite_elements(case):
    (thick,) = case["answers"]
    thin = [x for x in CASES[case["name"]]["answers"] if x["frequency"] == thick["frequency"]]
    effect = np.abs(stored_matrices([thick]) - stored_matrices(thin)).max()
    assert error_of(case) < min(0.02, effect / 2)


def test_weinsteins_grating():
    (grating,) = STORED["closed_forms"]
    strips = Antenna(layers=(PrintedSheet(strip=Strip(2 * MM)),), printed=Printed(Cell(MM, 4 * MM)))
    found = matrices(strips, grating["frequency"], 0, 0)
    np.testing.assert_allclose(found, stored_matrices([grating]), atol=0.002)


def test_a_turned_cell_under_a_turned_wave_is_the_same_and_conserves_power():
    case = CASES["meander-oblique"]
    found = matrices(antenna_of(case, math.radians(-70)), 29.25, 30, 45 - 70)
    np.testing.assert_allclose(found, stored_matrices(case["answers"][1:2]), atol=0.002)
    leaving = found.reshape(4, 2)
    np.testing.assert_allclose(leaving.conj().T @ leaving, np.eye(2), atol=1e-6)


@pytest.mark.slow
def test_a_shift_of_a_whole_sheet_is_an_offset_of_its_shapes():
    antenna = antenna_of(CASES["two-faces"])
    first, _, last = antenna.layers
    layers = first, Slab(0.6 * MM, 2.2)
    shifted = dataclasses.replace(last, shift_y=1.1 * MM)
    moved = dataclasses.replace(last, patch=dataclasses.replace(last.patch, offset=1.1 * MM))
    level, by_shift, by_offset = (
        matrices(dataclasses.replace(antenna, layers=(*layers, sheet)), 30, 25, 60)
        for sheet in (last, shifted, moved)
    )
    assert np.abs(by_shift - level).max() > 0.01
    np.testing.assert_allclose(by_shift, by_offset, atol=1e-6)


def test_the_fit_across_band_and_scan_is_that_of_solving_every_point():
    antenna = antenna_of(CASES["polarizer-30deg"], -math.pi / 4)
    frequency = np.linspace(27.5, 31, 4)[:, None] * GHZ
    theta = np.radians([-30, -7, 0, 19])
    exact = ctsjax.accuracy_for(antenna, frequency)
    fitted, solved = (
        figures(antenna, frequency, theta, math.pi / 2, accuracy, ("s11", "axial_ratio_db"))
        for accuracy in (dataclasses.replace(exact, cell_nodes=(3, 4)), exact)
    )
    np.testing.assert_allclose(fitted[0], solved[0], atol=5e-4)
    np.testing.assert_allclose(fitted[1], solved[1], atol=0.01)


@pytest.mark.parametrize("count", [None, pytest.param(2, marks=pytest.mark.slow)])
def test_fine_strips_over_slots_act_as_their_closed_form_inductance(count):
    """Marcuvitz (1951), section 5.19: L = (μ₀p/2π)·ln csc(πw/2p), in a cell far below a wavelength."""
    period, width, rotation = 0.5 * MM, 0.02 * MM, 1.2
    inductance = 2e-7 * period * math.log(1 / math.sin(math.pi * width / (2 * period)))
    slots = Slots(4 * MM, 4.5 * MM, count=count)
    strips = Antenna(
        slots,
        (Slab(4 * MM), PrintedSheet(strip=Strip(width))),
        printed=Printed(Cell(period, period), rotation),
    )
    ideal = Antenna(slots, (Slab(4 * MM), Sheet(inductance, rotation=rotation)))
    frequency = LIGHT / (11 * MM)
    names = "s11", "insertion_loss_db", "right_share"
    found, expected = (
        figures(x, frequency, 0.05, math.pi / 2, ctsjax.accuracy_for(x, frequency), names)
        for x in (strips, ideal)
    )
    np.testing.assert_allclose(found, expected, atol=0.005)


def test_gradients_by_every_dimension_agree_with_differences():
    meander = ctsjax.Meander(1.4 * MM, 0.2 * MM, 0.15 * MM, 0.1 * MM)
    sheets = (
        PrintedSheet(meander, shift_x=0.1 * MM, shift_y=-0.2 * MM),
        Slab(0.7 * MM, 2.2, 0.002),
        PrintedSheet(
            patch=ctsjax.Patch(0.7 * MM, 1.5 * MM, 0.3 * MM), shift_x=MM / 5, shift_y=MM / 7
        ),
    )
    antenna = Antenna(layers=sheets, printed=Printed(Cell(1.2 * MM, 3 * MM), -0.7, 18e-6))
    accuracy = ctsjax.accuracy_for(antenna, 30 * GHZ)

    def mixed(antenna):
        found = ctsjax.evaluate(antenna, 30 * GHZ, 0.4, accuracy=accuracy)
        return found.s11.real + found.right_share + found.insertion_loss_db

    Differentiated(mixed).check(antenna, step=1e-5, tolerance=1e-3)


def test_a_cell_beyond_its_truncations_gives_no_number():
    antenna = antenna_of(CASES["strips-lossy-oblique"])
    accuracy = dataclasses.replace(ctsjax.accuracy_for(antenna, 30 * GHZ), cell_detail=(2, 10))
    assert np.isnan(matrices(antenna, 30, 0, 0, accuracy)).all()
