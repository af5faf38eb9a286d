"""Why openEMS's S11 differs at broadside in three_dimensions.py.

    python experiments/mesh_error.py

The feed is solved by finite differences on the same grid, which gives that grid's error in the
feed's echo. The model then gets that echo, and the extra delay that suits openEMS's answer best.
"""

import dataclasses

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import spsolve
from three_dimensions import ANTENNA

import ctsjax
from ctsjax.designfile.reader import parse
from ctsjax.feed.sections import cross_section

# What three_dimensions.py's openems.py prints for beam 0, with --cells 18.
OPENEMS = np.array([0.202, 0.135, 0.129, 0.145, 0.051, 0.134, 0.227, 0.176, 0.114])
FREQUENCY = np.linspace(27.5e9, 31e9, 9)
# Lengths are in millimetres from here on.
WAVENUMBER = 2 * np.pi * FREQUENCY / 299.792458e9
LEAD, EDGE = 6.0, 22.0


def stretch(position: np.ndarray) -> np.ndarray:
    """Of the matched layer, which takes the last 7 mm."""
    return 1 - 6j * (np.maximum(position - EDGE + 7, 0) / 7) ** 2


def on_a_grid(space: shapely.Polygon, cell: float, k: float) -> complex:
    """The feed's S11 from H_y at the middles of square cells, in the right half."""
    x, z = np.mgrid[cell / 2 : EDGE : cell, cell / 2 - LEAD : EDGE : cell]
    inside = shapely.contains_xy(space, x, z)
    number = np.cumsum(inside).reshape(inside.shape) - 1
    unit = sparse.eye_array(inside.sum(), format="csr")
    matrix = sparse.diags_array((-((k * cell) ** 2) * stretch(x) * stretch(z))[inside])
    for first, second, weight in (
        (np.s_[:-1], np.s_[1:], stretch(z) / stretch(x + cell / 2)),
        (np.s_[:, :-1], np.s_[:, 1:], stretch(x) / stretch(z + cell / 2)),
    ):
        linked = inside[first] & inside[second]
        step = unit[number[first][linked]] - unit[number[second][linked]]
        matrix = matrix + step.T @ sparse.diags_array(weight[first][linked]) @ step
    turn = 2 * np.arcsin(k * cell / 2)
    port = (z < cell - LEAD)[inside]
    matrix = matrix + sparse.diags_array(port * (1 - np.exp(-1j * turn)))
    field = spsolve(matrix.tocsc(), port * 2j * np.sin(turn))
    return (1 - field[port].mean()) * np.exp(2j * turn * (LEAD / cell - 0.5))


def main() -> None:
    antenna = parse(ANTENNA, "small").antenna
    guides = (1e3 * np.array(cross_section(antenna.feed, antenna.slots))).round(6)
    air = shapely.box(-EDGE, guides[:, 3].max(), EDGE, EDGE)
    space = shapely.union_all([*shapely.box(*guides.T), shapely.box(-1, -LEAD, 1, 0), air])

    def delayed(delay: float) -> ctsjax.Response:
        distance = antenna.pillbox.output_distance + 1e-3 * delay
        pillbox = dataclasses.replace(antenna.pillbox, output_distance=distance)
        moved = dataclasses.replace(antenna, pillbox=pillbox)
        return ctsjax.evaluate(moved, FREQUENCY, accuracy=ctsjax.accuracy_for(antenna, FREQUENCY))

    echo = np.array(delayed(0.0).feed_s11[:, 0])
    for cell in (0.125, 0.25):
        meshed = np.array([on_a_grid(space, cell, k) for k in WAVENUMBER])
        print(f"On cells of {cell} mm the feed's S11 errs by {np.abs(meshed - echo).max():.3f}.")

    # The port's S11 is a bilinear function of the echo, which a turn of its phase reveals.
    delays = 0.64 * np.arange(8)
    s11 = np.array([delayed(delay).s11[:, 0] for delay in delays]).T
    turns = np.exp(-2j * np.outer(WAVENUMBER, delays))
    terms = np.stack([1 + 0 * turns, turns, turns * s11], axis=-1)
    a, b, c = (np.linalg.pinv(terms) @ s11[..., None])[..., 0].T
    for delay in np.arange(0, 1.3, 0.2):
        change = meshed / echo * np.exp(-2j * WAVENUMBER * delay)
        left = np.abs(np.abs((a + b * change) / (1 - c * change)) - OPENEMS).max()
        print(f"With that echo from {delay:.1f} mm further, |S11| differs by {left:.3f}.")


if __name__ == "__main__":
    main()
