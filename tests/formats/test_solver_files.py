"""Other people's files, with the values that their README gives."""

import numpy as np
import pytest

import ctsjax
from ctsjax.farfield.sphere import component_of
from tests.support import DATA, GHZ, needs_data, refusal, summary_of

pytestmark = needs_data
ARRAY = DATA / "array" / "hfss_patch_2x2"


@pytest.mark.parametrize(
    ("name", "frequency", "row", "column", "size", "angle"),
    [
        ("agilent_e5071b_75ohm_db.s4p", 2.245e9, 2, 1, 0.00101552, 102.487),
        ("rs_zvr_indented_option.s2p", 1e3, 1, 1, 0.999999, -100.001),
        ("ring_slot_measured.s1p", 85.85e9, 1, 1, 10 ** (-23.120 / 20), None),
        ("ads_cpwg.s2p", 10.2e9, 2, 1, 0.928055, -146.557),
        ("cst_4port.s4p", 30e6, 2, 1, 0.569884, 11.647),
        ("cst_bowtie_slot_array.s5p", 5e9, 2, 1, 0.00170151, 148.804),
        ("hfss_inset_patch_one_port.s2p", 2.4725e9, 1, 1, 10 ** (-27.470 / 20), None),
        ("hfss_complex_z0.s2p", 92.5e9, 2, 1, 0.982481, -134.984),
        ("hfss2020_6port_gamma_z0.s6p", 1e9, 1, 1, 1.51932e-4, None),
        ("hfss_32port.s32p", 20e6, 17, 1, 0.999343, None),
        ("spec_v2_lower_matrix.ts", 5e9, 1, 4, 0.53, -79.34),
        ("spec_v1_noise_defaults.s2p", 22e9, 2, 1, 1.3, 40),
    ],
)
def test_touchstone(name, frequency, row, column, size, angle):
    network = ctsjax.inspect(DATA / "touchstone" / name).data["network"]
    value = network.s[np.abs(network.f - frequency).argmin(), row - 1, column - 1]
    assert abs(value) == pytest.approx(size, rel=1e-4)
    assert angle is None or np.angle(value, deg=True) == pytest.approx(angle, abs=1e-3)


def test_impedances():
    def read(name):
        return ctsjax.inspect(DATA / "touchstone" / name).data["network"]

    assert read("hfss_terminal_z0_matrix.s4p").z0[1].tolist() == [
        61 + 11j,
        62 + 12j,
        63 + 13j,
        64 + 14j,
    ]
    assert read("spec_v2_lower_matrix.ts").z0[0].tolist() == [50, 75, 0.01, 0.01]
    assert read("spec_v1_z_params.s1p").z[0, 0, 0] == pytest.approx(74.0691 - 5.1794j, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "known"),
    [
        (
            "hfss_dipole_no_frequency.ffd",
            {"directivity_dbi": [2.219], "radiated_power_w": [0.010452]},
        ),
        ("hfss_single_cut.ffd", {"directivity_dbi": [None], "peak_volts": [6.4492]}),
        (
            "cst_bowtie_slot_5GHz.ffs",
            {"directivity_dbi": [9.434], "peak_phi_deg": [356], "frequencies_hz": [5e9]},
        ),
        ("cst_ascii_directivity_2.92GHz.txt", {"peak_dbi": [7.014], "radiated_power_w": [1.029]}),
        ("cst_layout_linear_dipole.txt", {"directivity_dbi": [5.162]}),
        (
            "nec2c_helix.out",
            {"peak_dbi": [8.64], "handedness": ["right"], "radiated_power_w": [1.604e-3]},
        ),
        ("4nec2_dipole.out", {"directivity_dbi": [1.883], "frequencies_hz": [6e8]}),
        (
            "grasp_rhcp_element.cut",
            {"peak_dbi": [11.199], "peak_phi_deg": [145], "handedness": ["right"]},
        ),
        (
            "grasp_reflector_3freq.cut",
            {"peak_dbi": [39.281, 40.865, 42.204], "directivity_dbi": [None] * 3},
        ),
    ],
)
def test_far_field(name, known):
    found = summary_of("inspect", DATA / "farfield" / name)
    for key, values in known.items():
        assert found[key] == (
            pytest.approx(values, rel=5e-4) if isinstance(values[0], int | float) else values
        )


def test_the_helix_is_right_handed():
    field = ctsjax.read_pattern(DATA / "farfield" / "nec2c_helix.out").at(0.0, 0.0)[0]
    hands = [abs(component_of(field, hand, 0.0)) for hand in ("right", "left")]
    assert hands == pytest.approx([0.9492, 0.0708], abs=1e-4)


def test_refusals():
    assert "not physical" in refusal("inspect", DATA / "touchstone" / "helic_v2_6port.ts")
    assert "scattered" in refusal("inspect", DATA / "farfield" / "hfss_report_rE_scattered.csv")


def test_the_patch_array_with_its_first_port_recovered():
    found = summary_of("coupled", ARRAY, "--frequency", "26 GHz", "--aim", "uniform")
    assert "more than it is fed: 27.58 mW" in found["warnings"][0]
    assert (found["directivity_dbi"], found["realised_gain_dbi"]) == pytest.approx(
        (9.776, 8.161), abs=0.03
    )
    reflections = [port["reflection_magnitude"] for port in found["elements"]]
    assert reflections == pytest.approx([0.1172, 0.1390, 0.1472, 0.0978], abs=1e-4)

    array = ctsjax.read_array(ARRAY / "hfss_metadata.xml", frequency=26 * GHZ)
    assert 10 * np.diag(array.overlaps).real == pytest.approx(
        [5.8997, 5.6440, 5.8967, 5.6099], abs=2e-4
    )
    steered = ctsjax.coupled(array, [(np.pi / 6, 0)], aim="uniform").data["pattern"]
    assert steered.directivity_dbi[0] == pytest.approx(9.674, abs=1e-3)
    assert np.linalg.norm(steered.at(*np.radians([20, 5]))) * 0.1 == pytest.approx(3.833, abs=1e-3)

    low = ctsjax.coupled(ctsjax.read_array(ARRAY, frequency=21 * GHZ), aim="uniform")
    assert not low.summary["warnings"]
    assert low.summary["realised_gain_dbi"] == pytest.approx(0.290, abs=1e-3)
    assert low.data["pattern"].directivity_dbi[0] == pytest.approx(8.440, abs=1e-3)


def test_the_circuit_fits_the_inset_patch():
    sizes = "--length", "28.2 mm", "--width", "38 mm", "--probe", "5.1 mm"
    substrate = "--eps-r", 4.4, "--height", "1.6 mm", "--loss-tangent", 0.02
    file = DATA / "touchstone" / "hfss_inset_patch_one_port.s2p"
    found = summary_of("patch", file, "--frequency", "2.45 GHz", *substrate, *sizes, status=1)
    assert found["residual_db"] < -35
    assert found["length_mm"] == pytest.approx(28.2 * 2.4725 / 2.45, abs=0.1)
