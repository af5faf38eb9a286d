"""The finite elements of a printed cell, against closed forms and another solver's answers."""

import json

import numpy as np
import pytest

from ctsjax.fullwave.cell_mesh import COARSE, FINE, CellResolution, Copper, Stack
from ctsjax.fullwave.cell_solver import extrapolated, solve_cell
from ctsjax.fullwave.cover import Dielectric
from tests.support import GHZ, LIGHT, MM, REFERENCE

STORED = json.loads((REFERENCE / "printed.json").read_text())
ROUGH = CellResolution(1.0, 20.0, 0.25)


def stack_of(case, rotation=0.0):
    layers = [
        Copper(np.multiply(x["rectangles"], MM))
        if "rectangles" in x
        else Dielectric(x["thickness"] * MM, x["eps_r"] * (1 - 1j * x["tan_delta"]))
        for x in case["layers"]
    ]
    return Stack(layers, tuple(np.multiply(case["period"], MM)), rotation)


def stored(answer):
    return np.array([answer["reflection"], answer["transmission"]]) @ [1, 1j]


def test_weinsteins_grating_is_met_within_the_stated_error():
    (case,) = STORED["closed_forms"]
    best, finer = extrapolated(stack_of(case), case["frequency"] * GHZ, (0.0, 0.0))
    error = np.abs(best[:2] - stored(case)).max()
    assert error < np.abs(np.subtract(best[:2], finer[:2])).max() < 0.003


def test_a_turned_meander_under_an_oblique_wave_matches_ngsolve():
    case = next(x for x in STORED["cases"] if x["name"] == "meander-oblique")
    answer = case["answers"][1]
    rotation = 0.4
    theta = np.radians(case["theta"])
    phi = np.radians(case["phi"]) + rotation
    scan = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    found = solve_cell(stack_of(case, rotation), answer["frequency"] * GHZ, scan, ROUGH)
    waves = np.array([[np.cos(phi), -np.sin(phi)], [np.sin(phi), np.cos(phi)]])
    waves *= np.cos(theta) ** np.array([0.5, -0.5])
    assert np.abs(np.linalg.inv(waves) @ found[:2] @ waves - stored(answer)).max() < 0.015


@pytest.mark.parametrize("side", [1, -1])
def test_thick_copper_is_a_guide_below_cut_off_on_its_own_side(side):
    """Between deep strips, E along them decays as the first mode of parallel plates does."""
    k0 = 2 * np.pi * 30 * GHZ / LIGHT

    def solved(thickness):
        copper = Copper([(0.0, 0.5 * MM, 0.0, 1 * MM)], side * thickness)
        return solve_cell(Stack([copper], (0.5 * MM, 3 * MM)), 30 * GHZ, (0.0, 0.0), COARSE)

    shallow = solved(2 * MM)
    deep = solved(3 * MM)
    decay = np.sqrt((np.pi / (2 * MM)) ** 2 - k0**2)
    ratio = deep.transmission[0, 0] / shallow.transmission[0, 0]
    assert abs(ratio) == pytest.approx(np.exp(-decay * MM), rel=0.01)
    # Only copper that stands below its plane comes nearer to the source as it thickens.
    turn = np.angle(deep.reflection[0, 0] / shallow.reflection[0, 0])
    assert turn == pytest.approx(2 * k0 * MM * (side < 0), abs=0.01)


def test_slices_joined_by_harmonics_answer_as_one_mesh_does(monkeypatch):
    lower = Copper([(0.0, 0.5 * MM, 0.0, 1.5 * MM)])
    upper = Copper([(0.0, 0.5 * MM, 1.5 * MM, 3 * MM)])
    stack = Stack([lower, Dielectric(0.7 * MM, 2.2 - 0.02j), upper], (0.5 * MM, 3 * MM))
    sliced = solve_cell(stack, 30 * GHZ, (0.3, 0.4), FINE)
    monkeypatch.setattr("ctsjax.fullwave.cell_solver._APART", 1.0)
    whole = solve_cell(stack, 30 * GHZ, (0.3, 0.4), FINE)
    assert sliced.unknowns != whole.unknowns
    assert np.abs(np.subtract(sliced[:2], whole[:2])).max() < 0.001
