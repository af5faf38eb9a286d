import jax.numpy as jnp
import numpy as np
import pytest
import skrf

import ctsjax
from ctsjax import Microstrip
from ctsjax.arrays.patch import Patch, PatchCircuit, reflection
from ctsjax.arrays.refine.patch import resonance
from tests.support import GHZ, LIGHT, MM, Differentiated, refusal, summary_of

SUBSTRATE, BAND = Microstrip(2.5, 0.762 * MM, 0.0022), np.linspace(3.2, 3.7, 501) * GHZ
CYLINDER = PatchCircuit(94, 0.87e-12, -0.58, 3.83e-10, -6.54, 2.21e-9)
SPHERE = PatchCircuit(91, 0.63e-12, 6.69e-3, 2.32e-10, -4.10, 1.54e-9)
CONE = PatchCircuit(104, 0.33e-12, -0.26, 3.01e-10, -4.01, 1.53e-9)


def resonant(circuit, length, share):
    patch = Patch(length * MM, 1.3 * length * MM, share * length * MM)
    frequency, size = resonance(BAND, np.asarray(reflection(circuit, SUBSTRATE, patch, BAND)))
    return frequency / GHZ, 20 * np.log10(size)


def test_the_papers_circuits():
    assert resonant(CYLINDER, 27.11, 0.25) == (
        pytest.approx(3.388, abs=0.003),
        pytest.approx(-15.5, abs=0.3),
    )
    assert resonant(CYLINDER, 27.11, 0.21)[0] == pytest.approx(3.397, abs=0.003)
    finals = (CYLINDER, 26.13, 0.21), (SPHERE, 26.06, 0.20), (CONE, 26.18, 0.23)
    assert [resonant(*x)[0] for x in finals] == pytest.approx([3.487, 3.491, 3.482], abs=0.003)
    shares = np.arange(0.17, 0.25, 0.005)
    best = [min(shares, key=lambda x: resonant(circuit, 27.11, x)[1]) for circuit, *_ in finals]
    assert best == pytest.approx([0.205, 0.19, 0.22], abs=0.0051)


def cavity(eps_r, height, loss_tangent, stretch=1.0):
    """A sum over the modes under the patch. `stretch` stands for what curvature does."""

    def simulate(length, width, probe, frequency):
        a, b = stretch * (length + 1.1 * height), width + 1.5 * height
        k0, m, n = (
            2 * np.pi * frequency / LIGHT,
            np.arange(30)[:, None, None],
            np.arange(0, 60, 2)[:, None],
        )
        quality = (
            3
            / 16
            * eps_r
            * a
            / b
            * LIGHT
            / frequency
            / height
            / (1 - 1 / eps_r + 0.4 / eps_r**2)
            / 0.85
        )
        squared = k0**2 * eps_r * (1 - 1j * (loss_tangent + 1 / quality))
        shape = np.cos(m * np.pi * (0.5 + probe / a)) * np.sinc(n * 2.2 * MM / (2 * b))
        modes = (
            np.where(m, 2, 1)
            * np.where(n, 2, 1)
            * shape**2
            / ((m * np.pi / a) ** 2 + (n * np.pi / b) ** 2 - squared)
        )
        impedance = 1j * k0 * 376.73 * height / (a * b) * modes.sum(axis=(0, 1))
        return (impedance - 50) / (impedance + 50)

    return simulate


@pytest.mark.parametrize(
    ("frequency", "eps_r", "height", "loss", "stretch"),
    [
        (3.5, 2.5, 0.762, 0.0022, 1),
        (3.5, 2.5, 0.762, 0.0022, 1.04),
        (2.45, 4.4, 1.6, 0.02, 0.97),
        (10, 2.2, 0.787, 0.001, 1),
        (1.575, 10.2, 2.54, 0.002, 1),
    ],
)
def test_the_loop_converges_within_four_simulations(frequency, eps_r, height, loss, stretch):
    simulate = cavity(eps_r, height * MM, loss, stretch)
    found = ctsjax.patch(frequency * GHZ, eps_r, height * MM, loss_tangent=loss, simulator=simulate)
    assert len(found.summary["history"]) <= 4
    band = frequency * GHZ * np.linspace(0.99, 1.01, 2001)
    size = np.abs(simulate(*(found.summary[f"{x}_mm"] * MM for x in Patch._fields), band))
    assert size.min() < 10 ** (-30 / 20)
    assert band[size.argmin()] == pytest.approx(frequency * GHZ, rel=1e-3)


def test_the_command_keeps_its_history_and_says_which_way_to_widen():
    def swept(found, low, high):
        band = np.linspace(low, high, 101) * GHZ
        s11 = cavity(2.5, 0.762 * MM, 0)(*(found[f"{x}_mm"] * MM for x in Patch._fields), band)
        skrf.Network(f=band, f_unit="Hz", s=s11).write_touchstone("sweep")
        return "sweep.s1p"

    found = summary_of(
        "patch",
        "--frequency",
        "3.5 GHz",
        "--eps-r",
        2.5,
        "--height",
        "0.762 mm",
        "--surface",
        "cylinder",
        "--radius",
        "60 mm",
    )
    assert "upward" in refusal("patch", swept(found, 3.0, 3.3))
    assert "downward" in refusal("patch", swept(found, 3.7, 4.0))
    second = summary_of("patch", swept(found, 3.3, 3.7), status=1)
    assert "already" in refusal("patch", "sweep.s1p")
    assert "eps_r" in refusal("patch", "--eps-r", 3)
    assert summary_of("patch", status=1)["length_mm"] == second["length_mm"] != found["length_mm"]
    assert second["history"][0]["length_mm"] == found["length_mm"]


def test_gradient():
    def size(x):
        return jnp.abs(
            reflection(PatchCircuit(*x[:7]), Microstrip(*x[7:10]), Patch(*x[10:]), 3.45 * GHZ) + 1
        )

    Differentiated(size).check(
        [*map(float, CYLINDER[:6]), 1e-11, 2.5, 7e-4, 2e-3, 0.026, 0.034, 0.005], step=1e-7
    )
