"""Recomputed values for Oldoni et al. (2024), and scikit-rf as the other solver."""

import jax.numpy as jnp
import numpy as np
import pytest
import skrf
from skrf.media import DefinedGammaZ0, MLine, RectangularWaveguide

import ctsjax
from ctsjax import DesignError, IdealLine, Microstrip, Waveguide
from ctsjax.arrays import inline
from ctsjax.arrays import inline_synthesis as synthesis
from tests.support import GHZ, MM, Differentiated, refusal, summary_of

AT = skrf.Frequency.from_f([21 * GHZ], unit="Hz")
MATRIX = inline.example_core("paper", AT.f)[0]
CORE = synthesis.Core(MATRIX[0, 0], MATRIX[1, 0], MATRIX[1, 1])
# Terminal first: z_I, φ_I, G_P, Γ_M, z_M, φ_M, S31 and φ_A.
SECTIONS = np.array(
    [
        [2.4, 81, 0.054, 0.981, 29.4, 1, 165.3, 2.559, -78.9, 0],
        [2.04, 47, 0.504, 0.710, 0.9, 2.429, 88.7, 1.845, -60.2, 0.5],
        [1.6, 41, 0.684, 0.467, -6.8, 1.666, 97.6, 1.457, -51.4, 11.8],
        [1.25, 47, 0.758, 0.290, -3.3, 1.348, 93.5, 1.261, -52.3, 20.6],
        [1.05, 73.8, 0.800, 0.143, 6.9, 1.156, 83.1, 1.128, -75.3, 26.3],
        [0.89, 42, 0.833, 0.008, 117.7, 0.982, 152.3, 1.002, -41.8, 291.9],
        [0.77, 49.3, 0.857, 0.147, -176.9, 0.862, 86.9, 0.890, -47.6, 28.2],
        [0.63, 51, 0.875, 0.326, -173.2, 0.711, 82.8, 0.758, -47.9, 22.4],
    ]
)


def saved(matrix):
    skrf.Network(frequency=AT, s=np.array(matrix)[None]).write_touchstone("core", form="ri")
    return "core.s2p"


def cascaded(sections, core, line, end=1):
    """S11 and the fields. `line` gives a named line of a section as a network."""
    parts = []
    for each in sections:
        parts += [
            line(each, "input"),
            line(each, "before"),
            core,
            line(each, "after"),
            line(each, "mapping"),
        ]
        parts += [] if each["phi_adjust_deg"] is None else [line(each, "adjust")]
    loads = [skrf.Network(frequency=core.frequency, s=[end] * len(core.f))]
    for part in reversed(parts):
        loads.insert(0, part ** loads[0])
    wave, fields = 1, []
    for part, load in zip(parts, loads[1:], strict=True):
        onward = wave * part.s[:, 1, 0] / (1 - part.s[:, 1, 1] * load.s[:, 0, 0])
        fields += [wave - onward * load.s[:, 0, 0]] * (part is core)
        wave = onward
    return loads[0].s[:, 0, 0], np.array(fields)


def checked(sections, matrix=MATRIX, end=1):
    def line(each, name):
        media = DefinedGammaZ0(AT, z0_port=50, z0=50 * each.get(f"z_{name}", 1), gamma=1j)
        return media.line(np.radians(each[f"phi_{name}_deg"]) + 2 * np.pi, "m")

    s11, fields = cascaded(sections, skrf.Network(frequency=AT, s=matrix[None]), line, end)
    return 20 * np.log10(abs(s11[0]) + 1e-20), fields[:, 0]


def test_the_limits():
    assert (CORE.critical_gain, CORE.gain_limit) == pytest.approx((0.81468, 0.88390), abs=1e-4)
    z = np.arange(0.1, 3, 1e-4)
    reached = np.abs(CORE.behind(z, synthesis.contour(CORE, z, 0.0)).gain[0]) < 1e-9
    assert z[np.flatnonzero(np.diff(reached))] == pytest.approx([0.1697, 2.4608], abs=1e-3)


def test_the_papers_sections():
    z, phase, *known = SECTIONS[::-1].T
    section = CORE.behind(z, np.radians(phase))
    load = section.matching_load
    mapped, turn = synthesis.mapping_line(load)
    mapped[-1], turn[-1] = 1, -np.angle(load[-1]) / 2 % np.pi
    choices = [
        synthesis.Choice([a, 1, 1, b, 1], [c, 0, 0, d, 0], 0)
        for a, b, c, d in zip(z, mapped, np.radians(phase), turn, strict=True)
    ]
    adjust = synthesis.adjusted(CORE, choices, 1, np.zeros(8)).phase[:, 4]
    field = section.field(load)
    found = (
        section.gain,
        np.abs(load),
        np.angle(load, deg=True),
        mapped,
        np.degrees(turn),
        np.abs(field),
        np.angle(field, deg=True),
        np.degrees(adjust),
    )
    for mine, theirs, tolerance in zip(
        found, known, [0.002, 0.002, 0.1, 0.002, 0.1, 0.002, 0.1, 0.1], strict=True
    ):
        np.testing.assert_allclose(mine, theirs, atol=tolerance)


def test_the_published_lines_cascade_as_the_notes_say():
    z = np.array(
        [[1.25, 1, 1, 1.35, 1], [1.6, 1, 1, 1.7, 1], [2.04, 1, 1, 2.4, 1], [2.4, 1, 1, 1, 1]]
    )
    phase = np.radians(
        [[47, 0, 0, 94, 20], [41, 0, 0, 97, 12], [47, 0, 0, 85, 0.3], [81, 0, 0, 165, 0]]
    )
    circuit = inline.Circuit(np.array([1, -1]), 1.0, IdealLine(), 21 * GHZ, 50.0)
    s11, fields = inline.respond(circuit, inline.Lines(z, phase), AT.f, MATRIX[None])
    assert 20 * np.log10(abs(s11[0])) == pytest.approx(-31.9, abs=0.1)
    np.testing.assert_allclose(np.abs(fields[:, 0]), [1.280, 1.288, 1.322, 1.316], atol=0.002)
    np.testing.assert_allclose(
        np.angle(fields[:, 0], deg=True), [-51.1, -50.9, -50.4, -48.8], atol=0.1
    )


@pytest.mark.parametrize(("count", "end"), [(4, "open"), (8, "open"), (4, "short")])
def test_the_papers_core_cascades_to_a_match(count, end):
    found = summary_of(
        "inline", saved(MATRIX), "--frequency", "21 GHz", "--elements", count, "--termination", end
    )
    s11, fields = checked(found["sections"], end=1 if end == "open" else -1)
    assert s11 < -100
    assert np.ptp(np.angle(fields, deg=True)) < 1e-3
    assert all(0.4 <= x[key] <= 2.6 for x in found["sections"] for key in ("z_input", "z_mapping"))


def test_random_cores_wherever_it_succeeds():
    random, succeeded = np.random.default_rng(3), {False: 0, True: 0}
    for _ in range(25):
        turn = np.linalg.qr(random.normal(size=(2, 4)).view(complex))[0]
        through = (
            np.array([[1, 1], [1, -1]])
            / 2**0.5
            * np.exp(1j * np.array([0, np.pi / 2]) + 0.3j * random.normal(size=2))
        )
        mix = (
            turn if random.random() < 0.2 else np.exp(2j * np.pi * random.random((2, 1))) * through
        )
        matrix = mix * [random.uniform(0.5, 0.85), random.uniform(0.9, 0.99)] @ mix.T
        for delays in succeeded:
            try:
                found = ctsjax.inline(
                    skrf.Network(frequency=AT, s=matrix[None]), 21 * GHZ, 3, port_delays=delays
                )
            except DesignError:
                continue
            s11, fields = checked(found.summary["sections"], matrix)
            if found.met:
                assert s11 <= -40
                assert np.ptp(np.angle(fields / fields[0], deg=True)) <= 1
                succeeded[delays] += 1
    assert succeeded[True] >= max(succeeded[False], 15)
    assert succeeded[False] >= 8


def test_a_taper_and_a_tilt():
    given = "--illumination", "2,3,3", "--tilt", "20 deg", "--spacing", "7 mm"
    sections = summary_of("inline", "paper", "--frequency", "21 GHz", "--elements", 3, *given)[
        "sections"
    ]
    s11, fields = checked(sections)
    step = -360 * 7 / 14.27583 * np.sin(np.radians(20))
    np.testing.assert_allclose(np.angle(fields[1:] / fields[:-1], deg=True), step, atol=0.01)
    gains = [CORE.behind(x["z_input"], np.radians(x["phi_input_deg"])).gain for x in sections]
    np.testing.assert_allclose(gains, [3 / 4, 1 / 2, 0], atol=1e-6)
    assert s11 < -100


def test_an_approximation_is_reported_and_retuned():
    found = summary_of(
        "inline", "paper", "--frequency", "21 GHz", "--elements", 4, "--impedance-range", 0.4, 2.0
    )
    assert "section 4 is matched when it passes on 0.3" in found["warnings"][0]
    assert found["stages"]["Closed form"]["s11_db"] > -40 > checked(found["sections"])[0]


@pytest.mark.filterwarnings("ignore:Conductor loss")
@pytest.mark.slow
def test_the_optimised_microstrip_array_is_wider_by_scikit_rf():
    medium = Microstrip(2.2, 0.254 * MM, 0.0009, 5.8e7)
    found = ctsjax.inline("patch", 21 * GHZ, 4, medium=medium, optimise=True).summary
    first = found["stages"]["Closed form"]
    assert found["bandwidth_hz"] > 1.4 * first["bandwidth_hz"]
    assert found["band_spread_db"] < first["band_spread_db"] + 0.01
    band = skrf.Frequency(19, 23, 201, "GHz")

    def line(each, name):
        if name in ("before", "after"):
            return DefinedGammaZ0(band).thru()
        strip = MLine(
            band,
            z0_port=50,
            w=each[f"width_{name}_mm"] * MM,
            h=0.254 * MM,
            t=1e-9,
            ep_r=2.2,
            tand=0.0009,
            rho=1 / 5.8e7,
            rough=0,
            diel="frequencyinvariant",
        )
        return strip.line(each[f"length_{name}_mm"] * MM, "m")

    core = skrf.Network(frequency=band, s=inline.example_core("patch", band.f))
    matched = np.abs(cascaded(found["sections"], core, line)[0]) < 10 ** (-14.7 / 20)
    assert matched.sum() * 20e6 > 0.95 * found["bandwidth_hz"]


@pytest.mark.filterwarnings("ignore:Conductor loss")
@pytest.mark.parametrize(("eps_r", "height"), [(2.2, 0.254), (4.4, 0.8), (10.2, 0.635)])
def test_microstrip_against_scikit_rf(eps_r, height):
    band = skrf.Frequency(1, 30, 7, "GHz")
    for ratio in (0.1, 1, 3, 30):
        width, substrate = ratio * height * MM, Microstrip(eps_r, height * MM, 0.002, 5.8e7)
        known = MLine(
            band,
            w=width,
            h=height * MM,
            t=1e-12,
            ep_r=eps_r,
            tand=0.002,
            rho=1 / 5.8e7,
            rough=0,
            diel="frequencyinvariant",
        )
        impedance, gamma = substrate.line(width, band.f)
        np.testing.assert_allclose(impedance, known.z0.real, rtol=1e-3)
        np.testing.assert_allclose(gamma.imag, known.gamma.imag, rtol=1e-3)
        np.testing.assert_allclose(gamma.real, known.gamma.real, rtol=0.01)
        assert substrate.size_for(impedance[1] / 50, 50, band.f[1]) == pytest.approx(
            width, rel=1e-3
        )


def test_waveguide_against_scikit_rf():
    gamma = Waveguide(10.67 * MM, 4.32 * MM, conductivity=3e7).normalised(3 * MM, 50, AT.f)[1]
    known = RectangularWaveguide(AT, a=10.67 * MM, b=3 * MM, rho=1 / 3e7).gamma
    np.testing.assert_allclose([gamma.real, gamma.imag], [known.real, known.imag], rtol=1e-3)


def test_gradient():
    def figure(x):
        lines = inline.Lines(
            jnp.array([[x[0], 1, 1, x[1], 1]] * 2), jnp.array([[x[2], 0, 0, x[3], x[4]]] * 2)
        )
        circuit = inline.Circuit(np.array([1, -1]), 1.0, Microstrip(*x[5:]), 21 * GHZ, 50.0)
        s11, fields = inline.respond(circuit, lines, jnp.array([22 * GHZ]), MATRIX[None])
        return jnp.abs(s11[0]) + fields.sum().real

    Differentiated(figure).check([1.3, 0.8, 0.7, 1.4, 0.4, 3.0, 0.3 * MM, 0.01, 1e7])


def test_bad_input_by_cause():
    def why(matrix, count=4, frequency="21 GHz"):
        return refusal("inline", saved(matrix), "--frequency", frequency, "--elements", count)

    assert "active" in why(1.2 * MATRIX)
    assert "not reciprocal" in why(MATRIX * [[1, 0.9], [1, 1]])
    assert "outside the file" in why(MATRIX, frequency="22 GHz")
    assert all(x in why(MATRIX, 12) for x in ("section 1", "0.8839", "8 elements"))
    skrf.Network(frequency=AT, s=[0.1]).write_touchstone("one")
    assert "not a two-port" in refusal(
        "inline", "one.s1p", "--frequency", "21 GHz", "--elements", 2
    )
