import jax
import numpy as np
import pytest

import ctsjax
from ctsjax import Antenna, Sheet, Slab
from ctsjax.layers.stack import scatter
from ctsjax.numerics.constants import wavenumber
from tests.support import FF, GHZ, LIGHT, MM, NH, Differentiated


@pytest.mark.parametrize("polarization", ["TM", "TE"])
def test_lossy_slab_matches_airy(polarization):
    theta, eps, thickness = np.radians([0, 20, 57, 80]), 3.5 * (1 - 0.02j), 1.7 * MM
    inside = np.sqrt(eps - np.sin(theta) ** 2)
    ratio = inside / eps / np.cos(theta) if polarization == "TM" else np.cos(theta) / inside
    face = (ratio - 1) / (ratio + 1)
    delay = np.exp(-2j * np.pi * 30 * GHZ / LIGHT * inside * thickness)
    antenna = Antenna(layers=(Slab(thickness, 3.5, 0.02),))
    found = ctsjax.evaluate(antenna, 30 * GHZ, theta, 0.7, polarization=polarization)
    np.testing.assert_allclose(
        found.s11, face * (1 - delay**2) / (1 - (face * delay) ** 2), atol=1e-10
    )
    through = (1 - face**2) * delay / (1 - (face * delay) ** 2)
    np.testing.assert_allclose(found.insertion_loss_db, -20 * np.log10(np.abs(through)), atol=1e-9)


def test_random_lossless_stacks_conserve_power():
    random, solve = np.random.default_rng(0), jax.jit(scatter)
    for _ in range(25):
        sheets = [Sheet(*random.uniform(0.2, 5, 5) * [NH, 9 * FF, NH, 9 * FF, 1]) for _ in range(4)]
        slabs = [Slab(random.uniform(0.1, 4) * MM, random.uniform(1, 9)) for _ in range(3)]
        layers = (sheets[0], *slabs[:2], *sheets[1:3], slabs[2], sheets[3])
        u, v = random.uniform(-0.7, 0.7, 2)
        reflected, through = solve(layers, wavenumber(random.uniform(10, 40) * GHZ), u, v)
        flux = np.array([[1 - v * v, u * v], [u * v, 1 - u * u]])
        total = sum(matrix.conj().T @ flux @ matrix for matrix in (reflected, through))
        np.testing.assert_allclose(total, flux, atol=1e-9)


def test_rotation_turns_the_axes_from_x_toward_y():
    wires = Antenna(layers=(Sheet(inductance_x=1e-15, rotation=np.radians(30)),))
    found = ctsjax.evaluate(wires, 30 * GHZ, 0.0, np.radians([30, 120]))
    np.testing.assert_allclose(found.s11, [-1, 0], atol=1e-5)


def test_gradient_in_every_value():
    def loss(x):
        response = ctsjax.evaluate(Antenna(layers=x[0]), *x[1:])
        return response.axial_ratio_db + response.insertion_loss_db + response.s11.imag

    sheet = Sheet(2 * NH, 3 * FF, 4 * NH, 15 * FF, 0.6)
    Differentiated(loss).check(((sheet, Slab(1.2 * MM, 2.2, 0.01), sheet), 31 * GHZ, 0.4, 0.3))
