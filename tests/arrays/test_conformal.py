import numpy as np
import pytest
import skrf

import ctsjax
from ctsjax import DesignError, EmbeddedArray
from ctsjax.arrays import conformal, embedded
from ctsjax.farfield import sphere
from tests.support import GHZ, LIGHT, refusal, summary_of, written


def isotropic_line(count):
    """Along z at half a wavelength, with the phase origin on an end element."""

    def evaluate(theta, phi):
        waves = np.exp(1j * np.pi * np.outer(np.cos(theta), range(count)))
        return np.stack([waves, 0 * waves], axis=1) * (np.sin(theta) > -1e-9)[:, None, None]

    return EmbeddedArray(GHZ, count, evaluate, sphere.grid(0.05))


@pytest.mark.parametrize(
    ("count", "known"), [(8, [0.2622, 0.5187, 0.8120, 1]), (9, [0.2527, 0.4589, 0.7194, 0.9229])]
)
def test_a_line_gives_chebyshev_weights(count, known):
    found = ctsjax.conformal(isotropic_line(count), np.pi / 2, 0, -30, over="theta", refine=False)
    np.testing.assert_allclose(found.data["waves"][:4], known, atol=1e-3)
    assert found.summary["iterations"] <= 4


def test_the_feed_delivers_the_currents_on_random_five_ports():
    random = np.random.default_rng(1)
    for _ in range(200):
        root, reactance = random.normal(size=(2, 5, 5)) * 4
        z, currents = (
            root @ root.T + 3j * (reactance + reactance.T),
            random.normal(size=10).view(complex),
        )
        waves = embedded.waves_per_current(z, 50.0) @ currents
        s = skrf.network.z2s(z[None], 50)[0]
        np.testing.assert_allclose((waves - s @ waves) / 5, currents, atol=1e-11)
        # Equations 46 and 49.
        reflection = (z @ currents / currents - 50) / (z @ currents / currents + 50)
        published = currents / (1 - reflection)
        np.testing.assert_allclose(waves / waves[0], published / published[0], rtol=1e-9)


def test_the_papers_probe_readings_are_its_currents():
    read = np.array([0.160, 0.128, 0.058, 0.125, 0.099]) * np.exp(
        1j * np.radians([-10.37, -92.76, -4.156, -100.7, 162.2])
    )
    gain, phase = conformal.settings(read, None, None)
    np.testing.assert_allclose(10 ** (gain / 20), [1, 0.8, 0.36, 0.781, 0.617], atol=0.005)
    np.testing.assert_allclose(
        np.degrees(phase), np.mod([0, -82.394, 6.211, -90.315, 172.593], 360), atol=0.1
    )


def lobes_of(array, waves, theta):
    angles = theta + np.linspace(-np.pi, np.pi, 7201)
    size = np.linalg.norm(array.fields(angles, 0.0, waves), axis=-1)
    peaks = np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] > size[2:])) + 1
    first, second = peaks[np.argsort(-size[peaks])[:2]]
    return angles[first], 20 * np.log10(size[second] / size[first])


@pytest.mark.parametrize(
    ("surface", "degrees"), [("plane", 25), ("cylinder", 60), ("sphere", 75), ("cone", 70)]
)
def test_the_beam_points_and_its_sidelobes_hold(surface, degrees):
    array = ctsjax.surface_array(3.5 * GHZ, surface, 8)
    found = ctsjax.conformal(array, np.radians(degrees), 0, -25)
    angle, sll = lobes_of(array, found.data["waves"], np.radians(degrees))
    assert (found.met, np.degrees(angle)) == (True, pytest.approx(degrees, abs=0.1))
    assert sll < -24.95
    assert found.data["pattern"].directivity_dbi[0] == pytest.approx(
        found.summary["directivity_dbi"], abs=0.1
    )


def test_the_whole_sphere_and_rounded_settings():
    common = "conformal", "--elements", 6, "--rows", 6, "--theta", "80 deg", "--step", "2 deg"
    found = summary_of(*common, "--sll", "-22 dB")
    assert (found["over"], found["sll_db"] < -21.95) == ("sphere", True)
    pattern = ctsjax.read_pattern("runs/conformal/pattern.ffd")
    theta, phi = np.meshgrid(pattern.theta, pattern.phi, indexing="ij")
    far = sphere.directions(theta, phi) @ sphere.directions(np.radians(80), 0.0) < np.cos(
        np.radians(32)
    )
    assert 10 * np.log10(pattern.intensity[0][far].max() / pattern.intensity.max()) < -21.9
    coarse = summary_of(
        "conformal",
        "--theta",
        "70 deg",
        "--sll",
        "-30 dB",
        "--phase-step",
        "45 deg",
        "--gain-step",
        "2 dB",
        status=1,
    )
    assert all(
        abs((x["phase_deg"] + 1) % 45 - 1) < 1e-9 and x["gain_db"] % 2 == 0
        for x in coarse["elements"]
    )
    assert coarse["sll_db"] > -29 > coarse["stages"]["Refined"]["sll_db"]


def exported(array, suffix):
    """As a solver would, with each pattern about its own element."""
    for n, place in enumerate(array.positions):
        pattern = array.pattern(np.eye(array.ports)[n] * 0.1 + 0j).referred_to(place)
        ctsjax.write_pattern(pattern, f"array/port{n + 1}.{suffix}")
    skrf.Network(f=[array.frequency], f_unit="Hz", s=array.scattering[None]).write_touchstone(
        "array/all"
    )


@pytest.mark.parametrize("suffix", ["ffd", "ffs"])
def test_files_give_the_array_that_wrote_them(suffix):
    array = ctsjax.dipole_array(
        LIGHT, [[0, 0, 0.25], [0.4, 0, 0.25], [0.9, 0.2, 0.25]], ground=True
    )
    exported(array, suffix)
    read = ctsjax.read_array("array")
    assert not read.warnings
    np.testing.assert_allclose(read.fields(0.3, 0.7), array.fields(0.3, 0.7), atol=1e-4)
    np.testing.assert_allclose(read.overlaps, array.overlaps, atol=1e-3)
    files = f"array/port1.{suffix}", f"array/port2.{suffix}"
    assert "all.s3p: line " in refusal("coupled", *files, "--network", "array/all.s3p")
    assert "frequencies disagree" in refusal("coupled", "array", "--frequency", "1 GHz")


def test_what_files_do_not_state_is_asked_for():
    exported(ctsjax.dipole_array(LIGHT, [[0, 0, 0], [0.5, 0, 0]]), "cut")
    given = ["coupled", "array", "--aim", "uniform"]
    table = written("x [m];y [m];z [m]\n0;0;0\n0,5;0;0", "places.csv")
    for flag, value in (("--frequency", f"{LIGHT} Hz"), ("--positions", table), ("--power", "1 W")):
        assert flag in refusal(*given)
        given += [flag, value]
    assert summary_of(*given)["directivity_dbi"] == pytest.approx(5.97, abs=0.1)


def test_a_direction_that_is_not_covered():
    with pytest.raises(DesignError, match="radiate nothing"):
        ctsjax.conformal(ctsjax.surface_array(GHZ, "plane", 4), np.pi, 0)
