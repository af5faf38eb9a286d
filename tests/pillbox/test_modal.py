"""The modal pillbox against finite elements, closed forms and the conservation of power."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ctsjax
from ctsjax import Accuracy, Antenna, Horn, Metal, Pillbox, Port, Section, Sides, Slots
from ctsjax.antenna.flange import _further_scans, interpolated_echo
from ctsjax.pillbox import beamformer
from ctsjax.pillbox.optics import across
from ctsjax.pillbox.port import width_step
from ctsjax.pillbox.rays import table_cosines
from ctsjax.pillbox.waves import Medium
from tests.pillbox.cases import CASES, STORED, antenna_of, complex_of, shunt, transition_of
from tests.support import GHZ, LIGHT, MM, compiled, figures

STORED_ANGLES = np.arange(-88, 89, 2.0)


def wavenumber(ghz):
    return 2 * math.pi * np.asarray(ghz) * GHZ / LIGHT


def solved_with_shunts(case):
    """S, the line's fields, and the power that passes the line, with the case's shunts put in."""
    antenna = antenna_of(case)
    accuracy = ctsjax.accuracy_for(antenna, case["ghz"] * GHZ / 1.1)

    def solve(antenna):
        pillbox = antenna.pillbox
        medium = Medium.of(antenna, wavenumber(case["ghz"]))
        junctions = beamformer.solve_junctions(pillbox, None, medium, accuracy)
        if case["transition"]["kind"] == "shunt":
            r = shunt(case["transition"]["susceptance"], table_cosines(accuracy))
            junctions = junctions._replace(table=jnp.array([r, 1 + r]))
        horns = beamformer.all_horns(pillbox, None)
        line = pillbox.or_focal(pillbox.output_distance)
        opened = beamformer.open_pillbox(pillbox, horns, junctions, medium, line, accuracy)
        kx = opened.upper.wavenumbers
        gamma = shunt(case["pillbox"]["feed_susceptance"], kx / medium.k)
        ports, fields = beamformer.close_pillbox(pillbox, opened, gamma)
        waves = opened.upper.waves(fields[0].T @ opened.rows.outputs[0])
        passed = jnp.abs(waves) ** 2 @ (kx * (1 - jnp.abs(gamma) ** 2))
        return ports, beamformer.line_fields(pillbox, opened, fields), passed

    return *map(np.asarray, compiled(solve)(antenna)), across(accuracy) * antenna.pillbox.diameter


@pytest.mark.parametrize("name", CASES)
def test_each_pillbox_agrees_with_finite_elements(name):
    case = CASES[name]
    ports, lines, passed, y = solved_with_shunts(case)
    assert np.abs(ports - complex_of(case["s"])).max() < 0.012
    np.testing.assert_allclose(ports, ports.T, atol=1e-9)

    def pattern(line, degrees):
        angles = np.radians(degrees)
        waves = np.exp(1j * wavenumber(case["ghz"]) * np.outer(np.sin(angles), y))
        return np.abs(waves @ line) * np.cos(angles)

    fine_angles = np.linspace(-89, 89, 8901)
    limit = 2 if case["pillbox"]["sides"][0] == "metal" else 1
    for line, beam, stored in zip(lines, case["beams"], case["pattern_db"], strict=True):
        fine = pattern(line, fine_angles)
        assert fine_angles[fine.argmax()] == pytest.approx(beam["angle"], abs=0.25)
        far = np.abs(STORED_ANGLES - beam["angle"]) >= 1.5 * beam["beamwidth"]
        envelope = 20 * np.log10(pattern(line, STORED_ANGLES[far]).max() / fine.max())
        assert envelope == pytest.approx(np.array(stored)[far].max(), abs=limit)
    if name == "small-closed":
        # The box is closed and lossless, and its transition and its feed both reflect.
        np.testing.assert_allclose(passed + (np.abs(ports) ** 2).sum(axis=0), 1, atol=0.012)


def test_the_public_figures_are_those_of_the_reference():
    case = CASES["ltcc-six-horns"]
    antenna = antenna_of(case)
    # A second, shorter row must neither couple to the first nor change it.
    horns = antenna.pillbox.horns
    others = tuple(dataclasses.replace(horns[n], array=1) for n in (0, 1))
    antenna = Antenna(pillbox=dataclasses.replace(antenna.pillbox, horns=(*others, *horns)))
    frequency = case["ghz"] * GHZ
    names = "ports", "s11", "isolation_db", "spillover_db", "beam_angle"
    accuracy = ctsjax.accuracy_for(antenna, frequency / 1.1)
    ports, s11, isolation, spillover, angle = figures(antenna, frequency, 0, 0, accuracy, names)
    stored = complex_of(case["s"])
    np.testing.assert_allclose(ports[2:, 2:], stored, atol=0.003)
    np.testing.assert_allclose(ports[:2, :2], stored[:2, :2], atol=0.005)
    assert not np.any(ports[:2, 2:]) and not np.any(ports[2:, :2])
    np.testing.assert_array_equal(s11, np.diag(ports))
    coupled = np.abs(stored - np.diag(np.diag(stored))).max(axis=0)
    np.testing.assert_allclose(10 ** (-isolation[2:] / 20), coupled, atol=0.002)
    np.testing.assert_allclose(spillover[2:], [x["spillover_db"] for x in case["beams"]], atol=0.05)
    np.testing.assert_allclose(np.degrees(angle[2:]), [x["angle"] for x in case["beams"]], atol=0.1)


@pytest.mark.parametrize("bend", STORED["bends"], ids=lambda bend: bend["name"])
def test_transitions_agree_with_finite_elements(bend):
    ghz, incidence = np.array(bend["ghz_and_incidence"]).T
    normal = wavenumber(ghz) * np.cos(np.radians(incidence))
    found = compiled(lambda x: x.scattering(bend["gap"] * MM, normal, Accuracy()))(
        transition_of(bend)
    )
    np.testing.assert_allclose(found, complex_of([bend["r"], bend["t"]]), atol=0.002)
    np.testing.assert_allclose((np.abs(found) ** 2).sum(axis=0), 1, atol=1e-9)


@pytest.mark.parametrize("stored", STORED["transformers"], ids=["one", "two"])
def test_transformers_agree_with_finite_elements(stored):
    steps = tuple(Section(gap * MM, run * MM) for run, gap in stored["sections_length_height"])
    port = Port("WR-28", steps=steps)

    def solve(k):
        return port.scattering(Medium(k * k + 0j, 0j, stored["output_height"] * MM), Accuracy())

    found = np.asarray(compiled(jax.vmap(solve))(wavenumber(stored["ghz"])))
    np.testing.assert_allclose(found[:, 0, 0], complex_of(stored["s11"]), atol=0.001)
    np.testing.assert_allclose(found @ found.conj().mT, [np.eye(2)] * 3, atol=1e-9)


def test_a_small_step_in_width_reflects_as_its_wave_impedances_do():
    k = wavenumber(29.25)
    widths = np.array([7.112, 7.2]) * MM
    first, second = np.sqrt(k * k - (math.pi / widths) ** 2)
    solve = compiled(lambda a, b: width_step(a, b, k, Accuracy()))
    found = np.asarray(solve(*widths))
    assert found[0, 0] == pytest.approx((first - second) / (first + second), abs=1e-3)
    np.testing.assert_allclose(found @ found.conj().T, np.eye(2), atol=1e-9)
    np.testing.assert_allclose(solve(*widths[::-1]), found[::-1, ::-1], atol=1e-9)


def test_the_loss_is_that_of_the_guides_that_the_wave_runs_through():
    horn = Horn(7.112 * MM, length=10 * MM, wall=1 * MM)
    box = Pillbox(25 * MM, 80 * MM, (horn,), 40 * MM, method="modal", height=2 * MM)
    box = dataclasses.replace(box, eps_r=1.0, loss_tangent=0.0)
    port = Port("WR-28", steps=(Section(2.7 * MM, 20 * MM),))
    accuracy = ctsjax.accuracy_for(Antenna(pillbox=box, port=port), 30 * GHZ)

    def losses(conductivity, tangent):
        filled = dataclasses.replace(box, loss_tangent=tangent)
        antenna = Antenna(pillbox=filled, metal=Metal(conductivity), port=port)
        names = "pillbox_loss_db", "insertion_loss_db"
        return np.ravel(figures(antenna, 30 * GHZ, 0, 0, accuracy, names))

    k = wavenumber(30)
    resistance = math.sqrt(k / (2 * 376.73 * 1e7))
    width = 7.112 * MM
    beta = math.sqrt(k * k - (math.pi / width) ** 2)

    def te10(height):
        """Pozar (2012), equation 3.96."""
        numerator = 2 * height * math.pi**2 + width**3 * k * k
        return resistance * numerator / (width**3 * height * beta * k)

    in_metal = resistance / 2 * 65 + (te10(2 * MM) * 10 + te10(2.7 * MM) * 20) * MM
    in_filling = 0.002 * k / 2 * (65 + 30 * k / beta) * MM
    budget, seen = losses(1e7, 0.002) - losses(1e12, 0.0)
    assert budget == pytest.approx(8.686 * (in_metal + in_filling), rel=0.01)
    # The rays to the rim of this broad beam are no longer than the central one.
    assert seen == pytest.approx(budget, rel=0.05)


def test_a_scanned_beam_walks_off_along_its_line():
    horn = Horn(25.65 * MM, 50 * MM, 20 * MM, throat=7.112 * MM)
    open_sides = Sides("absorber", "absorber")

    def centre(distance):
        box = Pillbox(80 * MM, 200 * MM, (horn,), distance, method="modal", sides=open_sides)
        antenna = Antenna(pillbox=box)
        accuracy = ctsjax.accuracy_for(antenna, 30 * GHZ)
        line, angle = figures(antenna, 30 * GHZ, 0, 0, accuracy, ("line_source", "theta"))
        return np.average(across(accuracy) * 200, weights=np.abs(line[:, 0]) ** 2), angle[0]

    (near, angle), (far, _) = centre(50 * MM), centre(110 * MM)
    assert far - near == pytest.approx(60 * math.tan(angle), rel=0.05)


def test_beyond_its_truncations_the_model_gives_no_number():
    antenna = antenna_of(CASES["small-tilted-metal"])
    accuracy = ctsjax.accuracy_for(antenna, 21 * GHZ)
    (s11,) = figures(antenna, np.array([13, 21, 27]) * GHZ, 0, 0, accuracy, ("s11",))
    assert np.isfinite(s11).ravel().tolist() == [False, True, False]


@pytest.mark.parametrize("seed", range(5))
def test_the_echo_of_a_few_reflections_is_interpolated(seed):
    random = np.random.default_rng(seed)
    length = 70 * MM
    places = random.uniform(0, 60 * MM, 6)
    sizes = 0.04 * np.exp(2j * math.pi * random.random(6))
    k = wavenumber(29.25)

    def gamma(sines):
        return np.exp(-2j * k * np.sqrt(1 - sines**2)[:, None] * places) @ sizes

    # These are the scans that 16 slots with four beams are solved at.
    box = dataclasses.replace(antenna_of(CASES["thesis-ka-0"]).pillbox, eps_r=None)
    antenna = Antenna(Slots(4 * MM, 4.5 * MM, count=16), pillbox=box)
    beams = np.array([[0, 0.17, 0.34, 0.5]])
    known = np.append(beams, _further_scans(antenna, k[None], beams, Accuracy(period_size=0.48)))
    wanted = np.linspace(0, 0.56, 40)
    found = compiled(interpolated_echo)(
        k * np.sqrt(1 - known**2), gamma(known), k * np.sqrt(1 - wanted**2), length
    )
    np.testing.assert_allclose(found, gamma(wanted), atol=0.01)
