from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import ctsjax
from ctsjax import DesignError
from tests.formats.far_fields import FILES, expected, field
from tests.support import REFERENCE, read_csv, refusal, summary_of, written

EVERY = pytest.mark.parametrize("name", FILES)


@EVERY
def test_every_format_gives_the_same_field(name):
    pattern = ctsjax.read_pattern(written(FILES[name], name))
    assert pattern.field.shape[1:] == (13, 12, 2)
    np.testing.assert_allclose(pattern.field[-1], expected(pattern), atol=1e-5)
    stated = {"a.ffs": (0.5, "incident"), "a.ffe": (0.25, "accepted"), "a.out": (0.25, "accepted")}
    if name in stated:
        assert (pytest.approx(pattern.power[0]), pattern.power_is) == stated[name]


@EVERY
def test_the_content_tells_the_format(name):
    assert ctsjax.read_pattern(written(FILES[name], "export.dat")).field.shape[1:] == (13, 12, 2)


def test_directivity_and_interpolation_against_the_source():
    pattern = ctsjax.read_pattern(written(FILES["a.ffd"], "a.ffd"))
    theta, phi = np.arange(0.25, 180, 0.5)[:, None], np.arange(0, 360, 2.0)
    true = np.stack(field(theta, phi), -1)
    power = (np.abs(true) ** 2).sum(axis=-1)
    mean = (power * np.sin(np.radians(theta))).mean() * np.pi / 2
    assert pattern.directivity_dbi == pytest.approx(10 * np.log10(power.max() / mean), abs=0.06)
    np.testing.assert_allclose(pattern.at(*map(np.radians, (theta, phi)))[0], true, atol=0.04)
    np.testing.assert_allclose(pattern.at(-0.3, 1.0), -pattern.at(0.3, 1.0 + np.pi))


@pytest.mark.parametrize("suffix", ["ffd", "ffs", "cut"])
def test_writing_and_reading_back_keeps_a_pattern(suffix):
    first = ctsjax.read_pattern(written(FILES["a.ffs"], "a.ffs"))
    summary_of("convert", "a.ffs", f"new.{suffix}")
    again = ctsjax.read_pattern(f"new.{suffix}", frequency=first.frequency)
    np.testing.assert_allclose(
        again.field / again.power[0] ** 0.5, first.field / 0.5**0.5, atol=1e-7
    )
    np.testing.assert_allclose(again.frequency, first.frequency)
    assert suffix == "cut" or again.origin.tolist() == [0, 0, 1e-3]
    assert "exists" in refusal("convert", "a.ffs", f"new.{suffix}")


def powers_in(path):
    """The radiated, accepted and stimulated power at a .ffs file's first frequency."""
    after = Path(path).read_text().partition("Stimulated Power")[2].splitlines()
    return [float(line) for line in after[1:4]]


def short_dipole(theta, phi, power_is="incident"):
    """It radiates one watt, and its stated power is two."""
    theta, phi = np.radians(theta), np.radians(phi)
    volts = np.zeros((1, theta.size, phi.size, 2), complex)
    volts[..., 0] = np.sqrt(1.5 * 376.730 / (2 * np.pi)) * np.sin(theta)[:, None]
    watts = np.array([2.0])
    return ctsjax.Pattern(theta, phi, volts, np.array([1e9]), watts, power_is, np.zeros(3))


@pytest.mark.parametrize(("kind", "powers"), [("incident", [1, -1, 2]), ("accepted", [1, 2, -1])])
def test_a_ffs_file_states_only_the_powers_that_are_known(kind, powers):
    ctsjax.write_pattern(short_dipole(range(0, 181, 5), range(0, 360, 10), kind), "a.ffs")
    assert powers_in("a.ffs") == pytest.approx(powers, rel=1e-4)
    again = ctsjax.read_pattern("a.ffs")
    assert (again.power.tolist(), again.power_is) == ([2], kind)


def test_a_ffs_file_keeps_its_accepted_power():
    ctsjax.write_pattern(short_dipole(range(0, 181, 5), range(0, 360, 10)), "a.ffs")
    written(Path("a.ffs").read_text().replace("-1.000000000000e+00", "1.25"), "a.ffs")
    ctsjax.write_pattern(ctsjax.read_pattern("a.ffs").pick([0, 0]), "b.ffs")
    assert powers_in("b.ffs") == pytest.approx([1, 1.25, 2], rel=1e-4)


@pytest.mark.parametrize(
    ("theta", "phi"),
    [
        (range(0, 61, 5), range(0, 360, 10)),
        (range(0, 181, 5), range(0, 181, 10)),
        (range(0, 181, 5), range(0, 360, 90)),
    ],
    ids=["cap", "sector", "two cuts"],
)
def test_a_ffs_file_is_not_written_for_part_of_a_sphere(theta, phi):
    with pytest.raises(DesignError, match="whole sphere"):
        ctsjax.write_pattern(short_dipole(theta, phi), "a.ffs")
    assert not list(Path().iterdir())


def test_a_ffs_file_completes_a_hemisphere_with_zeros():
    upper = short_dipole(range(0, 91, 5), range(0, 360, 10))
    ctsjax.write_pattern(upper, "a.ffs")
    whole = ctsjax.read_pattern("a.ffs")
    assert np.degrees(whole.theta) == pytest.approx(np.arange(0, 181, 5))
    np.testing.assert_allclose(whole.field[:, :19], upper.field, atol=1e-8)
    assert not whole.field[:, 19:].any()


@pytest.mark.slow
def test_an_antennas_ffs_file_accepts_what_is_not_reflected():
    source = REFERENCE / "feed-2-plain.toml"
    table = read_csv(source.with_suffix(".csv"))
    broadside = table["theta_deg"] == 0
    frequency = table["frequency_hz"][broadside][-2:]
    reflected = (table["s11_re"] ** 2 + table["s11_im"] ** 2)[broadside][-2]
    report = ctsjax.pattern(
        source, frequency=frequency, length=0.02, step=np.radians(5), file_format="ffs"
    )
    report.save("a")
    assert report.data["patterns"][0].frequency == pytest.approx(frequency)
    assert reflected > 0.01
    assert powers_in("a/pattern_beam0.ffs")[1:] == pytest.approx([1 - reflected, 1], abs=1e-3)


def test_what_a_format_needs_is_asked_for():
    written(FILES["a.txt"], "a.txt")
    assert "--frequency" in refusal("convert", "a.txt", "b.ffs")
    assert "--power" in refusal("convert", "a.txt", "b.ffs", "--frequency", "1 GHz")
    assert "--origin" in refusal(
        "convert", "a.txt", "b.ffs", "--frequency", "1 GHz", "--power", "1 W"
    )


def test_a_cut_has_no_directivity_and_a_gain_report_no_phase():
    rows = "".join(f"{t},{np.cos(np.radians(t)) ** 2}\n" for t in range(-180, 181, 5))
    name = written(f"\"Theta [deg]\",\"GainTotal [] - Freq='2GHz' Phi='0deg'\"\n{rows}", "a.csv")
    found = summary_of("inspect", name)
    assert (found["frequencies_hz"], found["directivity_dbi"]) == ([2e9], [None])
    assert found["peak_dbi"] == pytest.approx([0], abs=1e-9)
    assert "no phase" in refusal("convert", name, "b.ffd")


@EVERY
def test_a_truncated_file_names_its_line(name):
    text = FILES[name]
    stop = text.index("\n", len(text) * 7 // 10) + 15
    assert f"{name}: line " in refusal("inspect", written(text[:stop], name))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("a.ffd", "0 180 13", "0 180 12"),
        ("a.ffd", "Frequencies 2", "Frequencies 1"),
        ("a.ffd", "Frequencies 2", "Frequencies 3"),
        ("a.ffd", "0 180 13", "0 180 1e15"),
        ("a.ffs", "13 13", "13 12"),
        ("a.ffe", "Phi Samples: 13", "Phi Samples: 14"),
        ("a.out", "RP 0 13 13", "RP 0 13 14"),
        ("icomp1.cut", "-180 15 25", "-180 15 24"),
    ],
)
def test_a_wrong_count_names_its_line(name, old, new):
    assert f"{name}: line " in refusal("inspect", written(FILES[name].replace(old, new, 1), name))


@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(sorted(FILES)),
    st.integers(0, 600) | st.integers(0, 20_000),
    st.integers(0, 30) | st.just(10**6),
    st.text(max_size=6) | st.sampled_from(["0", "-1", "nan", "1e999", "\n", " ", "1e40", "9" * 12]),
)
def test_any_damage_gives_a_pattern_or_a_clear_error(name, start, length, text):
    whole = FILES[name]
    Path(name).write_bytes(
        (whole[:start] + text + whole[start + length :]).encode("utf-8", "replace")
    )
    try:
        found = ctsjax.inspect(name).summary
    except DesignError as error:
        assert name in str(error)  # noqa: PT017
    else:
        assert all(x is None or np.isfinite(x) for x in found["directivity_dbi"])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from([*FILES, "a.s2p", "a.ts"]), st.binary(max_size=60))
def test_random_bytes_are_refused(name, data):
    with pytest.raises(DesignError, match=name):
        ctsjax.inspect(written(data, name))
