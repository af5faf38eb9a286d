"""Files as solvers and laboratories write them. Each is made from formulas, so its answer is known.

A file whose name ends in _control is the same case in its plainest form.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import skrf

import ctsjax
from ctsjax.arrays.files.tables import read_positions
from tests.support import GHZ, MM, ROOT, read_csv, refusal, summary_of, written

INPUTS = ROOT / "tests" / "inputs"
PATCH = "--frequency", "3.5GHz", "--eps-r", 2.5, "--height", "0.762mm"
INLINE = "--frequency", "21GHz", "--elements", 4
STEERED = "--power", "1W", "--theta", "30deg"


def inspected(name, *options):
    return summary_of("inspect", INPUTS / name, *options)


def said(summary):
    return " ".join(summary["warnings"])


def phases(summary):
    return read_csv(Path(summary["folder"], "elements.csv"))["wave_phase_deg"]


def patch(name, *options, status=1):
    return summary_of("patch", INPUTS / name, *PATCH, "--overwrite", *options, status=status)


def placed(table, *options):
    return summary_of("coupled", INPUTS / "05_positions", "--positions", table, *STEERED, *options)


@pytest.mark.parametrize(
    ("name", "peak", "theta", "phi"),
    [
        ("01_db_unit.csv", 7, 0, 0),
        ("07_second_trace.csv", 8, 20, 90),
        ("11_hfss_3d.csv", 7, 0, 0),
        ("12_cst_polar_cut.txt", 7, 0, 0),
        ("13_chamber.csv", 7, 0, 0),
        ("25_two_planes.cut", 1.761, 90, None),
    ],
)
def test_a_far_fields_peak(name, peak, theta, phi):
    found = inspected(name)
    assert found["peak_dbi"] == pytest.approx([peak], abs=1e-3)
    assert found["peak_theta_deg"] == [theta]
    assert not phi or found["peak_phi_deg"] == [phi]


def test_crossing_cuts_are_both_kept():
    pattern = ctsjax.read_pattern(INPUTS / "25_two_planes.cut")
    fields = pattern.at(np.radians([30, 90, 30]), np.radians([0, 200, 200]))[0, :, 0]
    assert abs(fields[0] / fields[1]) == pytest.approx(0.5, abs=1e-3)
    assert np.isnan(fields[2])


def test_a_guides_core_keeps_its_own_port_impedances():
    guide = "--waveguide", "10.67mm,4.32mm"
    found, control = (
        summary_of("inline", INPUTS / f"02_guide_core{x}.s2p", *INLINE, *guide)
        for x in ("", "_control")
    )
    for section, expected in zip(found["sections"], control["sections"], strict=True):
        found_numbers, numbers = (np.array([*x.values()], float) for x in (section, expected))
        np.testing.assert_allclose(found_numbers, numbers, rtol=1e-6, atol=1e-6)
    assert found["s11_db"] == pytest.approx(control["s11_db"], abs=0.01)


def test_an_array_keeps_its_own_port_impedances():
    found = summary_of("coupled", INPUTS / "03_array")
    assert found["worst_reflection_db"] == pytest.approx(-21.9, abs=0.05)
    assert ctsjax.read_array(INPUTS / "03_array").impedance == 75


def test_power_waves_are_read_as_the_file_says():
    options = "--frequency", "2.4GHz", "--eps-r", 2.2, "--height", "1.575mm"
    found = summary_of("patch", INPUTS / "04_power_waves.s1p", *options)
    assert found["history"][0]["resonance_hz"] == pytest.approx(2.4 * GHZ, rel=1e-5)
    assert found["converged"]


@pytest.mark.parametrize(
    "name", ["05_positions.csv", "21_table.csv", "22_xy.csv", "30_hash_header.csv"]
)
def test_positions(name):
    found = placed(INPUTS / name)
    turns = np.exp(1j * np.radians(phases(found)))
    np.testing.assert_allclose(turns / turns[0], [1, -1j, -1], atol=0.01)
    assert not found["warnings"]


def test_files_from_a_wildcard_are_taken_by_their_numbers():
    folder = INPUTS / "06_glob"
    files = sorted(map(str, folder.glob("*.ffs")))
    found = summary_of("coupled", *files, "--network", folder / "array.s10p", "--theta", "20deg")
    np.testing.assert_allclose(phases(found)[1:3], [0, -98.7], atol=0.1)
    assert found["worst_reflection_db"] == pytest.approx(-13.7, abs=0.05)
    assert "by their numbers" in said(found)


def test_files_in_another_order_are_left_so_with_a_warning():
    files = [INPUTS / "06_glob" / f"port{n}.ffs" for n in (3, 1, 2)]
    assert "in that order" in " ".join(ctsjax.read_array(files).warnings)


def test_a_load_pull_table_is_read_at_the_arrays_frequency():
    found = summary_of("coupled", "--load-pull", INPUTS / "08_loadpull.csv")
    output = read_csv(Path(found["folder"], "elements.csv"))["output_dbm"]
    assert output[0] == pytest.approx(25.23, abs=0.005)
    elsewhere = "--frequency", "9GHz", "--load-pull", INPUTS / "08_loadpull.csv"
    assert "8.2, 8.4 GHz" in refusal("coupled", *elsewhere)
    text = (INPUTS / "08_loadpull.csv").read_text().replace("freq [GHz]", "Vdd [V]")
    assert "'Vdd [V]' is swept" in refusal("coupled", "--load-pull", written(text, "a.csv"))


def test_a_near_field_is_refused():
    assert "near field" in refusal("inspect", INPUTS / "09_near_field.cut")


def test_what_patch_is_not_told_is_as_proposed():
    found = patch("10_patch.s1p", "--length", "26mm")
    simulated = found["history"][0]
    assert (simulated["width_mm"], simulated["probe_mm"]) == pytest.approx(
        (34.648, 3.641), abs=1e-3
    )
    assert found["probe_mm"] == pytest.approx(3.268, abs=2e-3)


def test_one_sweep_as_s2p_in_segments_and_as_a_table():
    found = [patch(name) for name in ("14_s11_only.s2p", "15_segments.s1p", "24_vna.csv")]
    assert [x["length_mm"] for x in found] == pytest.approx([found[0]["length_mm"]] * 3, abs=2e-3)
    assert ["does not rise" in said(x) for x in found] == [False, True, False]
    assert len(inspected("15_segments.s1p")["frequencies_hz"]) == 41


def test_minus_infinity_is_zero():
    s = ctsjax.inspect(INPUTS / "16_minus_inf.s2p").data["network"].s
    assert s.shape == (2, 2, 2)
    assert not s[:, :, 1].any()


def test_a_note_on_the_port_impedance_is_no_table():
    found = inspected("17_comment.s1p")
    assert (found["ports"], len(found["frequencies_hz"]), found["warnings"]) == (1, 3, [])


@pytest.mark.parametrize(
    ("given", "options", "directivity", "status"),
    [
        ("18_side/eep.txt", (), 7.77, 1),
        ("23_cst_text", ("--frequency", "10GHz", "--common-origin"), 7.76, 0),
    ],
)
def test_a_side_file_in_text_and_a_folder_of_text(given, options, directivity, status):
    """Two elements along x cannot meet the default sidelobe level in the other plane."""
    found = summary_of("conformal", INPUTS / given, "--power", "1W", *options, status=status)
    assert found["directivity_dbi"] == pytest.approx(directivity, abs=0.01)


def test_patterns_in_a_folder_within_and_none_at_all():
    shutil.copytree(INPUTS / "03_array", "run/farfield")
    assert ctsjax.read_array("run").scattering.shape == (2, 2)
    Path("empty").mkdir()
    assert ".ffd" in refusal("coupled", "empty")


def test_a_step_that_is_no_round_number_is_even():
    summary_of("convert", INPUTS / "19_step.cut", "new.ffd")
    old, new = ctsjax.read_pattern(INPUTS / "19_step.cut"), ctsjax.read_pattern("new.ffd")
    np.testing.assert_allclose(new.field, old.field, atol=1e-6)


def test_a_short_keyword():
    found = inspected("20_freq_keyword.ffd")
    assert (found["frequencies_hz"], found["peak_volts"]) == ([3 * GHZ], [1])


def test_a_pole_is_one_direction():
    field = ctsjax.read_pattern(INPUTS / "26_pole.cut").at(0, np.pi / 2)[0]
    np.testing.assert_allclose(field, [0, -7.74], atol=0.005)


def test_of_two_dips_the_lengths_is_taken():
    found = patch("27_two_dips.s1p")
    assert found["history"][0]["resonance_hz"] == pytest.approx(3.551 * GHZ, rel=1e-3)
    assert found["length_mm"] == pytest.approx(patch("27_two_dips_control.s1p")["length_mm"], 1e-3)
    assert "dips at 2.78" in said(found)


def test_a_coarse_grid_is_named_by_its_axis():
    assert "steps of 45° in φ," in said(inspected("28_coarse_phi.cut"))


def test_a_table_of_seven_columns_is_no_grasp_cut():
    message = refusal("inspect", INPUTS / "29_seven_columns.csv")
    assert "'Freq' has no unit" in message
    assert '--column "Freq=freq [GHz]"' in message
    found = inspected("29_seven_columns.csv", "--column", "Freq=freq [GHz]")
    assert found["frequencies_hz"] == [2.45 * GHZ]
    assert found["peak_volts"] == pytest.approx([np.hypot(5.2, 0.12)])


def test_a_sparse_core_is_warned_of_and_a_dense_one_is_not():
    sparse, dense = (
        summary_of("inline", INPUTS / f"31_sparse_core{x}.s2p", *INLINE) for x in ("", "_control")
    )
    assert ("too far apart" in said(sparse), "too far apart" in said(dense)) == (True, False)


LEVELS = np.array([-5.0, 2.0, 7.0, 3.0, -4.0])
ANGLES = np.array([-60, -30, 0, 30, 60])


def table(header, *columns, between=","):
    rows = (between.join(f"{x:.9g}" for x in row) for row in zip(*columns, strict=True))
    return written("\n".join([header, *rows]) + "\n", "table.txt")


@pytest.mark.parametrize(
    ("header", "angles", "levels", "between"),
    [
        ("Theta (deg),Gain (dBi)", ANGLES, LEVELS, ","),
        ("Range 2, 28 GHz\nAngle;Gain\ndeg;dBi", ANGLES, LEVELS, ";"),
        ("% Azimuth [deg] Gain [dBd]", ANGLES, LEVELS - 2.15, " "),
        ("Theta [rad]   Realized gain linear", np.radians(ANGLES), 10 ** (LEVELS / 10), "   "),
        ("theta_deg\tgain_dbi", ANGLES, LEVELS, "\t"),
        ("Elevation,Gain", ANGLES, LEVELS, ","),
        ("Altitude (°),Gain (dBi) Phi=0", 90 - ANGLES, LEVELS, ","),
    ],
)
def test_a_chambers_cut(header, angles, levels, between):
    pattern = ctsjax.read_pattern(table(header, angles, levels, between=between))
    power = (np.abs(pattern.at(np.radians(ANGLES), 0)[0]) ** 2).sum(axis=1)
    np.testing.assert_allclose(10 * np.log10(power / 59.9584916), LEVELS, atol=1e-5)


def test_columns_for_planes_and_for_frequencies():
    planes = ctsjax.inspect(table("Angle,E-plane (dB),H-plane (dB)", ANGLES, LEVELS, LEVELS - 1))
    assert [x.name for x in planes.data["patterns"]] == ["eplane", "hplane"]
    assert planes.summary["peak_dbi"] == [None, None]
    swept = table("Theta,Gain 27 GHz (dBi),Gain 29 GHz (dBi)", ANGLES, LEVELS, LEVELS - 1)
    found = ctsjax.inspect(swept).summary
    assert found["frequencies_hz"] == [27 * GHZ, 29 * GHZ]
    assert found["peak_dbi"] == pytest.approx([7, 6])


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        ("Theta,Gain", (ANGLES, LEVELS + 9), ["'Gain'", "decibels or linear", "--column"]),
        ("Az,El,Gain [dBi]", (ANGLES, ANGLES, LEVELS), ["'El'", "horizon", "El=Altitude"]),
        ("Theta,Gain [dBi]", (np.radians(ANGLES), LEVELS), ["'Theta'", "radians", "--column"]),
        (
            "w,Theta,Gain [dBi]",
            ([1, 1, 2, 2], [0, 9, 0, 9], LEVELS[:4]),
            ["line 4", "'w' is swept"],
        ),
        ("Freq [GHz],S11", (ANGLES + 70, LEVELS / 100 + 0.1), ["'S11'", "decibels or linear"]),
    ],
)
def test_what_is_ambiguous_is_named_with_its_readings(header, columns, words):
    message = refusal("inspect", table(header, *columns))
    assert [word for word in words if word not in message] == []
    assert "truncated" not in message


def test_a_column_that_is_not_used_is_named():
    name = table("Theta,Gain [dBi],Axial ratio [dB]", ANGLES, LEVELS, LEVELS)
    assert "'Axial ratio [dB]' is not used" in said(summary_of("inspect", name))
    name = written("x [mm],y [mm],tilt\n0,0,1\n15,0,2\n30,0,3\n", "a.csv")
    assert "'tilt' is not used" in said(placed(name))


S11 = 0.3 * np.exp(-1j * np.arange(5)) * [1, 0.5, 0.1, 0.6, 0.9]
DB, DEGREES, HERTZ = 20 * np.log10(abs(S11)), np.angle(S11, deg=True), np.arange(1, 6) * GHZ


@pytest.mark.parametrize(
    ("header", "columns", "between"),
    [
        ("freq[Hz];re:Trc1_S11;im:Trc1_S11;", (HERTZ, S11.real, S11.imag), ";"),
        ("Frequency (MHz),Magnitude (dB),Phase (deg)", (HERTZ / 1e6, DB, DEGREES), ","),
        ("Freq,S11 Log Mag(dB),S11 Phase(°)", (HERTZ, DB, DEGREES), ","),
        (
            "Freq [GHz],mag(S(1,1)) [],ang_rad(S(1,1)) []",
            (HERTZ / GHZ, abs(S11), np.angle(S11)),
            ",",
        ),
        ("frequency_hz\tReturn loss (dB)\tPhase", (HERTZ, -DB, DEGREES), "\t"),
    ],
)
def test_an_analysers_sweep(header, columns, between):
    network = ctsjax.inspect(table(header, *columns, between=between)).data["network"]
    np.testing.assert_allclose(network.f, HERTZ)
    np.testing.assert_allclose(network.s[:, 0, 0], S11, atol=1e-7)


def test_the_port_of_a_larger_file_is_named_or_chosen():
    one = skrf.Network(str(INPUTS / "14_s11_only.s2p"))
    s = np.zeros((len(one.f), 3, 3), complex)
    s[:, 0, 0], s[:, 2, 2] = one.s[:, 0, 0] / 2, one.s[:, 0, 0]
    skrf.Network(frequency=one.frequency, s=s).write_touchstone("three")
    given = 3.5 * GHZ, 2.5, 0.762 * MM
    assert "port 1 is taken" in said(ctsjax.patch(*given, simulated="three.s3p").summary)
    third, plain = ctsjax.patch(*given, simulated="three.s3p", port=3), patch("14_s11_only.s2p")
    assert third.summary["probe_mm"] == pytest.approx(plain["probe_mm"])
    with pytest.raises(ctsjax.DesignError, match="S22 was not measured"):
        ctsjax.patch(*given, simulated="three.s3p", port=2)


def test_only_a_file_that_is_cut_short_is_called_truncated():
    whole = (INPUTS / "20_freq_keyword.ffd").read_text()
    assert "truncated" in refusal("inspect", written(whole[:-8], "a.ffd"))
    assert "truncated" not in refusal(
        "inspect", written(whole.replace("1 0 0 0", "1 0 x"), "a.ffd")
    )
    rows = (INPUTS / "11_hfss_3d.csv").read_text().splitlines()
    assert "truncated" in refusal("inspect", written("\n".join(rows[:-1]), "a.csv"))
    holed = written("\n".join(rows[:6] + rows[7:]), "a.csv")
    assert "fill only 92%" in said(summary_of("inspect", holed))


POSITIONS = "port,x [mm],y [mm]\n{}2,15,0\n1,0,0\n{}"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (POSITIONS.format("", "Total,15,0\n"), "'Total' is not read"),
        (POSITIONS.format(",mm,mm\n", ""), ""),
        (POSITIONS.format("", "").replace("15", "\uff11\uff15").replace("[", "\uff3b"), ""),
    ],
    ids=["a total", "units twice", "full width"],
)
def test_what_a_spreadsheet_adds_changes_no_position(text, warning):
    Path("a.csv").write_text(text, encoding="utf-8")
    positions, warnings = read_positions("a.csv")
    np.testing.assert_allclose(positions[:, 0], [0, 15 * MM])
    assert [warning in x for x in warnings] == [True] * bool(warning)


def test_a_spreadsheets_failed_cell_is_no_comment():
    with pytest.raises(ctsjax.DesignError, match=r"line 2: '#DIV/0!'"):
        read_positions(written("x [mm],y [mm]\n#DIV/0!,0\n15,0\n", "a.csv"))
