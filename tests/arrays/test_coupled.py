import dataclasses

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate

import ctsjax
from ctsjax.arrays import amplifiers, dipoles, embedded, loads
from ctsjax.farfield.sphere import component_of
from tests.support import GHZ, LIGHT, MM, Differentiated, refusal, summary_of


def yagi(loss):
    return ctsjax.dipole_array(
        2.45 * GHZ, dipoles.lattice(15, 1, 15.63 * MM), radius=0.5 * MM, loss=loss
    )


@pytest.mark.parametrize(
    ("across", "along", "known"),
    [(1e-5, 0, 73.08 + 42.51j), (0.5, 0, -12.52 - 29.91j), (1e-5, 1.0, -4.12 - 0.72j)],
)
def test_half_wave_impedances_of_the_handbooks(across, along, known):
    found = dipoles.mutual_impedance(*2 * np.pi * np.array([across, along]), np.pi / 2)
    assert complex(found) == pytest.approx(known, abs=0.03)


def test_staggered_dipoles_against_quadrature_and_their_gradient():
    def reaction(z, across=1.3, along=2.1, half=1.2):
        reach = np.hypot(across, z - np.array([-half, 0, half]))
        return (
            np.exp(-1j * reach) / reach @ [1, -2 * np.cos(half), 1] * np.sin(half - abs(z - along))
        )

    known = (
        29.9792458j
        * integrate.quad(reaction, 0.9, 3.3, points=[2.1], complex_func=True)[0]
        / np.sin(1.2) ** 2
    )
    assert complex(dipoles.mutual_impedance(np.array(1.3), np.array(2.1), 1.2)) == pytest.approx(
        known, rel=1e-7
    )
    Differentiated(lambda x: jnp.abs(dipoles.mutual_impedance(*x) + 9)).check([1.3, 2.1, 1.2])


def test_the_dipole_of_the_notes():
    length = dipoles.resonant_length(2.45 * GHZ, 0.5 * MM)
    own = ctsjax.dipole_array(2.45 * GHZ, [0, 0, 0], radius=0.5 * MM).scattering[0, 0]
    assert (length / MM, embedded.impedance_of(own, 50)) == pytest.approx((57.47, 61.08), abs=0.02)


def test_lossless_dipoles_radiate_what_they_accept():
    array = ctsjax.dipole_array(
        LIGHT, dipoles.lattice(3, 1, 0.55, 0.25).repeat(2, 0), axes="xy" * 3, ground=True
    )
    integrated = dataclasses.replace(array, known_overlaps=None).overlaps
    np.testing.assert_allclose(
        integrated + array.scattering.conj().T @ array.scattering, np.eye(6), atol=2e-3
    )


def test_tables_4_and_5():
    active = np.array(
        [
            58.5 + 34.4j,
            57.5 + 19.5j,
            56.9 + 20.1j,
            62.4 + 33.3j,
            75.3 + 23.6j,
            57.2 + 18.8j,
            57.1 + 20.1j,
            47.7 + 25.6j,
            43.8 + 26.1j,
            55.6 + 18.9j,
            58 + 17.7j,
            81.2 + 19.3j,
        ]
    )
    known = [1.9, 1.47, 1.48, 1.87, 1.75, 1.45, 1.49, 1.68, 1.76, 1.45, 1.43, 1.76]
    np.testing.assert_allclose(embedded.vswr((active - 50) / (active + 50)), known, atol=0.01)
    reactance = np.array(
        [49, 59.8, -83.1, -105, -113, -107, -156, -143, -117, -167, -129, -78.9, -107, -71.1]
    )
    parts = loads.parts_for(reactance, 2.45 * GHZ) * np.where(reactance > 0, 1e9, 1e12)
    np.testing.assert_allclose(
        parts,
        [3.18, 3.88, 0.78, 0.62, 0.57, 0.61, 0.42, 0.45, 0.55, 0.39, 0.5, 0.82, 0.61, 0.91],
        atol=0.01,
    )


def test_the_matching_sections_match():
    load = np.array([20 + 30j, 120 - 40j, 49 - 5j, 80 + 90j])
    x, b, at_load = embedded.l_section(load, 50.0)
    seen = np.where(at_load, 1j * x + 1 / (1j * b + 1 / load), 1 / (1j * b + 1 / (load + 1j * x)))
    np.testing.assert_allclose(seen, 50)


def test_circular_polarisation_with_a_null_and_too_many_constraints():
    given = (
        "coupled",
        "--crossed",
        "--elements",
        3,
        "--theta",
        "20 deg",
        "--phi",
        "30 deg",
        "--polarization",
        "left",
    )
    found = summary_of(*given, "--null", "50deg,180deg")
    pattern = ctsjax.read_pattern("runs/coupled/pattern.ffd")
    beam = pattern.at(*np.radians([20, 30]))[0]
    assert abs(beam[0] + 1j * beam[1]) < 1e-6 * abs(beam[0] - 1j * beam[1])
    assert np.abs(pattern.at(*np.radians([50, 180]))).max() < 1e-6
    assert (found["handedness"], found["axial_ratio_db"]) == ("left", pytest.approx(0, abs=1e-6))
    nulls = [x for n in (30, 40, 50) for x in ("--null", f"{n}deg,150deg")]
    assert "more constraints than the elements can meet" in refusal(*given, *nulls)


def test_each_aim_wins_its_own_figure_and_refining_helps():
    array, beam = (
        ctsjax.dipole_array(LIGHT, dipoles.lattice(6, 1, 0.4, 0.25), ground=True),
        [(0.4, 0)],
    )
    found = {
        aim: ctsjax.coupled(array, beam, aim=aim).summary
        for aim in ("gain", "directivity", "uniform")
    }
    assert max(found, key=lambda x: found[x]["realised_gain_dbi"]) == "gain"
    assert max(found, key=lambda x: found[x]["directivity_dbi"]) == "directivity"
    limit = found["gain"]["worst_reflection_db"] - 1
    held = ctsjax.coupled(array, beam, max_reflection_db=limit)
    waves = held.data["waves"]
    assert 20 * np.log10(np.abs(array.scattering @ waves / waves).max()) < limit + 0.01
    two = ctsjax.coupled(array, [(0.1, 0), (0.9, np.pi)]).summary["stages"]
    assert two["Refined"]["realised_gain_dbi"] > two["Published"]["realised_gain_dbi"] + 0.1


def test_a_target_that_the_array_can_make_gives_back_its_waves():
    array, waves = (
        ctsjax.dipole_array(LIGHT, dipoles.lattice(3, 1, 0.4)),
        np.array([1, 0.5j, -0.3 + 0.2j]),
    )
    np.testing.assert_allclose(
        ctsjax.coupled(array, target=array.pattern(waves)).data["waves"], waves, atol=1e-3
    )


def test_an_amplifier_against_its_source_and_predistortion():
    model = amplifiers.fit(amplifiers.example_load_pull())
    reflection = np.array([0.3 - 0.25j])
    linear = 10 / (1 - (0.2 + 0.1j) * reflection)
    swing = np.abs(linear * (1 + 0.3 * reflection)) ** 2 * 10 ** (0.5 - 3)
    true = linear * (1 + swing**2) ** -0.25 * np.exp(0.2j * swing / (1 + swing))
    np.testing.assert_allclose(model.transfer(5.0, reflection), true, rtol=0.01)
    Differentiated(lambda x: jnp.abs(model.transfer(x[0], x[1] + 1j * x[2]))).check([5.0, 0.3, 0.2])

    array = ctsjax.dipole_array(LIGHT, dipoles.lattice(4, 1, 0.5, 0.25), ground=True)
    wanted = ctsjax.coupled(array, [(0.3, 0)]).data["waves"]
    found = ctsjax.coupled(array, [(0.3, 0)], load_pull="example")
    ports, waves = found.data["elements"], found.data["waves"]
    drives = 10 ** (ports["drive_dbm"] / 20 - 1.5) * np.exp(
        1j * np.radians(ports["drive_phase_deg"])
    )
    np.testing.assert_allclose(
        drives * model.transfer(ports["drive_dbm"], array.scattering @ waves / waves),
        waves,
        rtol=1e-6,
    )
    np.testing.assert_allclose(waves / waves[0], wanted / wanted[0], rtol=1e-3)
    assert (
        found.summary["stages"]["Amplified"]["realised_gain_dbi"]
        < found.summary["realised_gain_dbi"]
    )


@pytest.mark.parametrize(
    ("loss", "fixed", "refined"), [(0, (12.57, 12.45), 15), (1, (12.56, 12.25), 13.1)]
)
def test_the_fifteen_dipoles(loss, fixed, refined):
    found = ctsjax.parasitic(yagi(loss)).summary
    first = found["stages"]["Published"]
    assert (first["directivity_dbi"], first["realised_gain_dbi"]) == pytest.approx(fixed, abs=0.02)
    assert (found["driven_port"], found["realised_gain_dbi"] > refined) == (3, True)
    assert any("superdirective" in text for text in found["warnings"]) == (loss == 0)
    assert found["realised_gain_dbi"] < found["directivity_dbi"] + 0.1 < 17


def test_stock_parts_give_the_gain_that_is_reported():
    found, array = summary_of("parasitic", "--series", "E12"), yagi(1)
    values = [
        x["inductance_nh"] or x["capacitance_pf"] for x in found["elements"] if x["port"] != 3
    ]
    assert {f"{x:.1e}"[:3] for x in values} <= {
        "1.0",
        "1.2",
        "1.5",
        "1.8",
        "2.2",
        "2.7",
        "3.3",
        "3.9",
        "4.7",
        "5.6",
        "6.8",
        "8.2",
    }
    # The same circuit in impedances: a 50 Ω generator of one watt on the third dipole.
    z = 50 * np.linalg.solve(np.eye(15) - array.scattering, np.eye(15) + array.scattering)
    ends = np.diag([50 if x["port"] == 3 else 1j * x["reactance_ohm"] for x in found["elements"]])
    currents = np.linalg.solve(z + ends, 20 * np.eye(15)[2])
    half, k = np.pi * 57.47 * MM * 2.45 * GHZ / LIGHT, 2 * np.pi * 2.45 * GHZ / LIGHT
    field = 59.9585 * np.tan(half / 2) * currents @ np.exp(1j * k * array.positions[:, 0])
    assert 10 * np.log10(abs(field) ** 2 / 59.9585) == pytest.approx(
        found["realised_gain_dbi"], abs=0.01
    )


def test_the_loads_gradient():
    s = yagi(1).scattering[:4, :4]
    scatterers = loads.Scatterers(s[1:, 1:], s[1:, 0], np.array([1, 1j, -1]), 0.5)
    Differentiated(lambda x: jnp.abs(scatterers.field(jnp.stack(x)))).check([0.4, -1.1, 2.0])


def test_a_reflectarray_points_its_beam():
    found = summary_of("reflectarray", "--elements", 7, "--rows", 7, "--theta", "25 deg")
    pattern = ctsjax.read_pattern("runs/reflectarray/pattern.ffd")
    row, column = np.unravel_index(pattern.intensity.argmax(), pattern.intensity.shape[1:])
    assert (np.degrees(pattern.theta[row]), column) == (pytest.approx(25, abs=2), 0)
    assert pattern.radiated_power[0] < 1
    assert found["realised_gain_dbi"] >= found["stages"]["Published"]["realised_gain_dbi"] > 12


def test_a_reflectarray_from_its_illumination_adds_in_phase():
    array = ctsjax.dipole_array(LIGHT, dipoles.lattice(3, 3, 0.6, 0.2), ground=True)
    lit = 0.2 * np.exp(2j * np.pi * np.random.default_rng(0).random(9))
    waves = ctsjax.reflectarray(array, 0.3, illumination=lit, refine=False).data["waves"]
    shares = waves * component_of(array.fields(0.3, 0.0).T, "phi", 0.0)
    assert abs(shares.sum()) == pytest.approx(np.abs(shares).sum())
    np.testing.assert_allclose(np.abs(waves), np.abs(lit + array.scattering @ waves))
