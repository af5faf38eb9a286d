"""Recomputed values for the three pillboxes of Foglia Manzillo (2017), chapters 2 and 5."""

import dataclasses

import jax
import numpy as np
import pytest

import ctsjax
from ctsjax import Antenna, Horn, Pillbox, Slots
from ctsjax.antenna.model import figures_from
from ctsjax.antenna.solution import solve_fields
from ctsjax.numerics.constants import wavenumber
from ctsjax.pillbox.optics import horn_patterns, line_source
from tests.support import GHZ, MM, Differentiated

KA_SLOTS = Slots(4 * MM, 4.5 * MM, count=16)
KA = Pillbox(
    102.6 * MM, 229.5 * MM, tuple(Horn(25.65 * MM, 50 * MM, n * 12.825 * MM) for n in range(7))
)
FIXED = Pillbox(20.1 * MM, 30 * MM, (Horn(4.13 * MM, 7.08 * MM),))
SWITCHED = Pillbox(
    27.404 * MM, 40.3 * MM, tuple(Horn(2.8 * MM, 8.13 * MM, n * 1.51 * MM) for n in range(6))
)


def uniform(pillbox, frequency, slots=KA_SLOTS):
    """With every slot's field alike, as the check values assume."""
    antenna = Antenna(slots, pillbox=pillbox)
    frequency = np.asarray(frequency) * GHZ
    given = antenna, (frequency, 0.0, 0.0), ctsjax.accuracy_for(antenna, frequency)
    return figures_from(*given, solve_fields(*given, ideal_slots=True), ideal_slots=True)


def with_horns(pillbox, **changes):
    horns = tuple(dataclasses.replace(horn, **changes) for horn in pillbox.horns)
    return dataclasses.replace(pillbox, horns=horns)


@pytest.mark.parametrize(
    ("pillbox", "flare", "frequency", "eps_r", "expected"),
    [
        (KA, 0.05, 29.25, 1.0, -30.1),
        (KA, 0.03, 29.25, 1.0, -27.2),
        (KA, np.inf, 29.25, 1.0, -32.3),
        (FIXED, 7.08 * MM, 60, 5.74, -18.7),
        (FIXED, 4.17 * MM, 60, 5.74, -15.3),
        (FIXED, np.inf, 60, 5.74, -22.7),
    ],
)
def test_edge_taper(pillbox, flare, frequency, eps_r, expected):
    rim = pillbox.focal_length - pillbox.depth(pillbox.diameter / 2) + 0.5j * pillbox.diameter
    k, angles = wavenumber(frequency * GHZ) * np.sqrt(eps_r), np.array([[0, np.angle(rim)]])
    field, *_ = jax.jit(horn_patterns)(
        with_horns(pillbox, flare=flare), k, angles, ctsjax.Accuracy()
    )
    taper = abs(field[1] / field[0]) ** 2 * pillbox.focal_length / abs(rim)
    assert 10 * np.log10(taper) == pytest.approx(expected, abs=0.1)


def test_table_2_1_with_solved_slots():
    antenna = Antenna(KA_SLOTS, pillbox=KA)
    found = ctsjax.evaluate(
        antenna, 29.25 * GHZ, accuracy=ctsjax.accuracy_for(antenna, 29.25 * GHZ)
    )
    angles = [0, 7.2, 13.8, 20.3, 26.85, 33.4, 40.05]
    np.testing.assert_allclose(np.degrees(found.beam_angle), angles, atol=0.1)
    np.testing.assert_allclose(np.degrees(found.theta), angles, atol=0.1)
    directivity = [28.76, 29.00, 29.22, 29.22, 29.10, 28.83, 28.42]
    np.testing.assert_allclose(found.directivity_dbi, directivity, atol=0.1)
    sidelobes = [-43.2, -32.4, -22.8, -21.2, -18.4, -14.5, -11.6]
    np.testing.assert_allclose(found.sll_db, sidelobes, atol=0.5)
    assert np.degrees(found.beamwidth[0]) == pytest.approx(6.68, abs=0.1)


def test_geometrical_optics_agrees_with_physical():
    physical, rays = (
        uniform(KA, 29.25),
        uniform(dataclasses.replace(KA, method="geometrical"), 29.25),
    )
    np.testing.assert_allclose(
        np.degrees(rays.beam_angle), np.degrees(physical.beam_angle), atol=0.25
    )
    np.testing.assert_allclose(rays.directivity_dbi, physical.directivity_dbi, atol=0.3)
    np.testing.assert_allclose(rays.sll_db, physical.sll_db, atol=1.3)


def test_sensitivities():
    nearer = uniform(with_horns(KA, distance=100.1 * MM), 29.25)
    assert np.degrees(nearer.beamwidth[0]) == pytest.approx(6.00, abs=0.1)
    assert nearer.directivity_dbi[0] == pytest.approx(29.13, abs=0.1)
    aimed = uniform(with_horns(KA, tilt=np.arctan(76.95 / 102.6)), 29.25)
    assert np.degrees(aimed.beam_angle[6]) == pytest.approx(36.3, abs=0.1)
    assert aimed.directivity_dbi[6] == pytest.approx(24.8, abs=0.1)


def test_the_flare_and_the_output_line_matter_little():
    widths = [uniform(with_horns(KA, flare=flare), 29.25).beamwidth[0] for flare in (0.03, np.inf)]
    np.testing.assert_allclose(np.sort(np.degrees(np.array(widths))), [6.3, 6.9], atol=0.1)
    far, near = (uniform(dataclasses.replace(KA, output_distance=x), 29.25) for x in (0.1026, 0.04))
    np.testing.assert_allclose(np.degrees(near.beam_angle), np.degrees(far.beam_angle), atol=0.1)
    np.testing.assert_allclose(near.directivity_dbi, far.directivity_dbi, atol=0.05)


def test_shaped_reflector():
    horns = zip(
        [0, 15.2, 30, 45.1, 58.4, 68.9, 77.9],
        [5.7, 6.1, 5.7, 10.5, 6.5, -6.1, -16],
        np.radians([0, -1.3, -1.6, -7.7, -3.6, 5.5, 11.6]),
        strict=True,
    )
    shaped = dataclasses.replace(
        KA,
        horns=tuple(Horn(25.65 * MM, 50 * MM, y * MM, (102.6 + x) * MM, t) for y, x, t in horns),
        shape=tuple(np.array([-7.524, 8.078, -6.186, 2.954]) * MM),
    )
    found = uniform(shaped, [27.5, 29.25])
    np.testing.assert_allclose(found.sll_db.max(axis=1), [-27.3, -30.5], atol=0.5)
    np.testing.assert_allclose(found.directivity_dbi[1, ::6], [30.16, 28.85], atol=0.1)
    assert np.degrees(found.beamwidth[1, 0]) == pytest.approx(4.4, abs=0.1)


def test_fixed_beam_ltcc():
    found = uniform(FIXED, [50, 60, 66], Slots(0.83 * MM, 1.2 * MM, 5.74, 4))
    np.testing.assert_allclose(np.degrees(found.beamwidth[::2, 0]), [13.22, 11.73], atol=0.1)
    assert found.sll_db[1, 0] == pytest.approx(-32.5, abs=2)


def test_switched_beam_ltcc():
    found = uniform(SWITCHED, np.linspace(57, 66, 7), Slots(0.85 * MM, 1.5 * MM, 5.74, 8))
    assert found.directivity_dbi[3, 0] == pytest.approx(23.46, abs=0.1)
    np.testing.assert_allclose(np.degrees(found.beamwidth[::6, 0]), [7.95, 7.13], atol=0.1)
    assert found.sll_db[:, 0].max() == pytest.approx(-21.1, abs=0.5)
    # A direct sum with SciPy's exact Hankel functions gives 37.55°; the thesis has 38 to 39°.
    assert np.degrees(found.beam_angle[3, 5]) == pytest.approx(37.55, abs=0.1)
    assert found.sll_db[3, 5] == pytest.approx(-11.4, abs=0.5)
    scan_loss = found.directivity_dbi[:, 0] - found.directivity_dbi[:, 5]
    assert scan_loss.max() == pytest.approx(1.65, abs=0.1)

    levels = 10 * np.log10(found.h_plane.power / found.h_plane.power.max(axis=0) + 1e-30)
    between = np.linspace(0, 0.7, 5000)
    fine = np.array(
        [
            [np.interp(between, found.h_plane.sine[:, f, b], levels[:, f, b]) for b in range(6)]
            for f in range(7)
        ]
    )
    crossovers = np.minimum(fine[:, 1:], fine[:, :-1]).max(axis=2)
    assert crossovers.min() == pytest.approx(-3.04, abs=0.1)


@pytest.mark.parametrize("method", ["physical", "geometrical"])
def test_the_line_source_carries_the_horn_power(method):
    """Almost none spills past a reflector lit to −30 dB."""
    pillbox = dataclasses.replace(KA, method=method)
    field = jax.jit(line_source)(pillbox, 1.0, wavenumber(29.25 * GHZ), ctsjax.Accuracy())[0]
    assert np.mean(np.abs(field) ** 2) * 229.5 == pytest.approx(25.65 / 2, rel=0.04)


@pytest.mark.parametrize("method", ["physical", "geometrical"])
def test_gradient_in_every_dimension(method):
    def loss(x):
        found = ctsjax.evaluate(Antenna(pillbox=x[0]), x[1])
        return (found.sll_db + 50 * found.beam_angle + 90 * found.beamwidth).sum()

    horn = Horn(22 * MM, 50 * MM, 31 * MM, 99 * MM, 0.05)
    pillbox = Pillbox(102.6 * MM, 229.5 * MM, (horn,), 80 * MM, (0.5 * MM, -0.3 * MM), method)
    Differentiated(loss).check((pillbox, 29 * GHZ), step=1e-7)


def test_a_negative_offset_mirrors_the_beam():
    horns = tuple(Horn(25.65 * MM, 50 * MM, y * MM, tilt=0.1) for y in (30, -30))
    found = ctsjax.evaluate(Antenna(pillbox=dataclasses.replace(KA, horns=horns)), 29 * GHZ)
    assert found.beam_angle[0] > 0.2
    np.testing.assert_allclose(found.beam_angle[0], -found.beam_angle[1])
    np.testing.assert_allclose(*found.sll_db)
