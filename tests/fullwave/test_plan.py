"""The pillbox in plan and its junctions, against stored solutions and closed forms."""

import dataclasses

import numpy as np
import pytest

from ctsjax.fullwave import junctions
from ctsjax.fullwave.pillboxes import horns_of, junctions_of, plan_of
from ctsjax.fullwave.plan import Guide
from tests.pillbox.cases import CASES, STORED, antenna_of, complex_of, shunt
from tests.support import GHZ, LIGHT, MM

pytest.importorskip("ngsolve")

from ctsjax.fullwave.plan_solver import PlanElements


@pytest.mark.parametrize(("name", "limit"), [("small-closed", 0.002), ("small-three-horns", 0.004)])
def test_the_plan_meets_the_stored_solutions(name, limit):
    """Those have the feed as a sheet in the mesh. Here it is a reflection for each sine."""
    case = CASES[name]
    antenna = antenna_of(case)
    frequency = case["ghz"] * GHZ
    k = 2 * np.pi * frequency / LIGHT * np.sqrt(antenna.eps_r)
    transition = junctions_of(antenna).transition

    def echo(along):
        return shunt(case["pillbox"]["feed_susceptance"], np.sqrt(1 - (along / k) ** 2))

    turn = transition and (lambda along: transition.driven(0, frequency, along))
    found = PlanElements(plan_of(antenna), frequency, turn, echo).solve(horns_of(antenna))
    assert np.abs(found.scattering - complex_of(case["s"])).max() < limit

    # The stored line has the whole field: that which arrives, and its echo.
    diameter = antenna.pillbox.diameter
    across = np.arange(np.pi / diameter, k, np.pi / diameter)

    def sines(y):
        return np.sqrt(2 / diameter) * np.sin(np.outer(y + diameter / 2, across))

    echoes = echo(across)[:, None] * (sines(found.y).T * found.weights @ found.line)
    order = np.argsort(found.y)
    whole = (found.line + sines(found.y) @ echoes)[order]
    line = [np.interp(np.array(case["line_y"]) * MM, found.y[order], each) for each in whole.T]
    stored = complex_of(case["line"])
    assert np.linalg.norm(line - stored) < 0.02 * np.linalg.norm(stored)


def test_a_lossy_filling_takes_what_the_central_ray_loses():
    antenna = antenna_of(CASES["small-tilted-metal"])
    plan = dataclasses.replace(plan_of(antenna), has_metal_sides=(False, True))
    (horn,) = horns_of(antenna)
    frequency = CASES["small-tilted-metal"]["ghz"] * GHZ
    k = 2 * np.pi * frequency / LIGHT * np.sqrt(antenna.eps_r)

    def peak(loss_tangent):
        guide = Guide(2 * MM, antenna.eps_r * (1 - 1j * loss_tangent))
        solver = PlanElements(dataclasses.replace(plan, guide=guide), frequency)
        return np.abs(solver.solve([horn]).spectrum(np.linspace(-k, k, 401))).max()

    path = horn.profile[-1][0] + abs(horn.centre) * (1 + plan.output / horn.centre.real)
    assert np.log(peak(0.0) / peak(0.002)) == pytest.approx(0.001 * k * path, rel=0.1)


def test_the_transition_meets_the_stored_solution():
    stored = next(bend for bend in STORED["bends"] if bend["name"] == "block-uplink")
    turn = junctions.transition(Guide(2 * MM), 0.5 * MM, 1.72 * MM, (1.05 * MM, 0.79 * MM), False)
    ghz, incidence = stored["ghz_and_incidence"][-1]
    along = 2 * np.pi * ghz * GHZ / LIGHT * np.sin(np.radians([incidence]))
    expected = complex_of([stored["r"][-1], stored["t"][-1]])
    assert turn.driven(0, ghz * GHZ, along)[:, 0] == pytest.approx(expected, abs=3e-4)


def test_the_ports_steps_meet_the_stored_solution():
    stored = STORED["transformers"][0]
    steps = junctions.steps(Guide(2 * MM), 3.556 * MM, [(2.68 * MM, 3.52 * MM)], False)
    matrix = steps.scattering(27.5 * GHZ, np.array([np.pi / (7.112 * MM)]))[..., 0]
    assert matrix[0, 0] == pytest.approx(complex_of(stored["s11"][0]), abs=2e-4)
    np.testing.assert_allclose(matrix @ matrix.conj().T, np.eye(2), atol=1e-6)
