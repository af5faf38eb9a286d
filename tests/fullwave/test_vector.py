"""The vector problem, against stored solutions and against the scalar solver."""

import dataclasses

import numpy as np
import pytest

from ctsjax import Metal
from ctsjax.analysis.verification import finite_elements
from ctsjax.fullwave.scenes import cover_of, scene_of
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.sampling import Points
from tests.support import GHZ, REFERENCE, read_csv, reference_antenna

pytest.importorskip("ngsolve")

from ctsjax.fullwave.vector_solver import solve_vector


def solved(antenna, frequency, theta, phi=np.pi / 2):
    scan = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    return solve_vector(scene_of(antenna), cover_of(antenna), frequency, scan)


def at_last_row(name):
    row = {key: column[-1] for key, column in read_csv(REFERENCE / f"{name}.csv").items()}
    angles = np.radians([row["theta_deg"], row["phi_deg"]])
    found = solved(reference_antenna(name), row["frequency_hz"], *angles)
    assert found.s11 == pytest.approx(row["s11_re"] + 1j * row["s11_im"], abs=5e-4)
    return found, row


def test_a_scanned_feed_under_a_polarizer_meets_the_stored_solution():
    found, row = at_last_row("feed-4-polarizer")
    assert -20 * np.log10(abs(found.ellipticity)) == pytest.approx(row["axial_ratio_db"], abs=0.01)


def test_an_infinite_array_at_a_skew_scan_meets_the_stored_solution_and_keeps_the_power():
    found, _ = at_last_row("slots-two-layers-skew")
    assert found.radiated + abs(found.s11) ** 2 == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("loss_tangent", "theta"), [(None, 0.6), (0.01, 0.0)])
def test_a_lossy_feed_meets_the_scalar_solver(loss_tangent, theta):
    plain = reference_antenna("feed-2-plain")
    slots = dataclasses.replace(plain.slots, loss_tangent=loss_tangent)
    antenna = dataclasses.replace(plain, slots=slots, metal=Metal(1e6, 1e-6))
    point = Points(*np.array([[30 * GHZ], [theta], [np.pi / 2]]))
    (scalar,) = finite_elements(antenna, point, 0.005, Monitor())
    found = solved(antenna, 30 * GHZ, theta)
    assert found.s11 == pytest.approx(scalar.s11, abs=5e-4)
    assert found.dissipated == pytest.approx(scalar.solution.dissipated, rel=0.05)
    assert found.radiated + found.dissipated + abs(found.s11) ** 2 == pytest.approx(1, abs=2e-3)
