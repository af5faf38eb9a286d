"""Solves an infinite slot array and a printed sheet together, to bound the error of joining them.

The model lets the slots' higher harmonics see a uniform sheet, and the sheet's see no plate. Here
finite elements solve one period of both, with the slot's guide. The last gap is the required one
plus half a wavelength along z: the same for the beam, but out of the other harmonics' reach. So the
change of the difference from there is the join's own error, without that of the mesh.

One meander to a period is the worst case. The sheet then turns the slots' first harmonic straight
into the beam, so that it crosses the gap only once.

    python experiments/printed_join.py
"""

import math

import numpy as np

import ctsjax
from ctsjax.fullwave.cell_elements import face_impedance
from ctsjax.fullwave.cell_mesh import COARSE, FINE, CellResolution, Copper, Stack, bricks
from ctsjax.fullwave.cover import Dielectric
from ctsjax.numerics.constants import SPEED_OF_LIGHT

MM = 1e-3
FREQUENCY = 31e9
WAVELENGTH = SPEED_OF_LIGHT / FREQUENCY
K0 = 2 * math.pi / WAVELENGTH
THETA = math.radians(30)
SCAN = math.sin(THETA)
SLOTS = ctsjax.Slots(width=3 * MM, period=4.5 * MM)
LAMINATE = ctsjax.Slab(0.508 * MM, 2.2)
SHEET = ctsjax.PrintedSheet(meander=ctsjax.Meander(1.8 * MM, 0.3 * MM, 0.2 * MM))
# The meanders run along the slots, with a whole number of them to each period.
PERIODS = (SLOTS.period, 1.2 * MM)
GUIDE = 4 * MM
# The sheet has a mesh of its own, which reaches this far beyond it and its laminate.
MARGIN = 0.8 * MM
# Harmonics with |k|/k₀ up to this pass between the meshes, and into the air.
FASTEST = 9.0


def harmonics() -> np.ndarray:
    """Return their (k_x, k_y)/k₀, with the fundamental first."""
    orders = sorted(np.ndindex(21, 21), key=lambda order: order != (10, 10))
    waves = (0.0, SCAN) + (np.array(orders) - 10) * WAVELENGTH / np.array(PERIODS)
    return waves[np.hypot(*waves.T) <= FASTEST]


def admittance(
    stack: Stack, faces: tuple[float, float], waves: list[np.ndarray], resolution: CellResolution
) -> np.ndarray:
    """Return the admittance matrix of a slice of a stack."""
    grid = bricks(stack, faces, WAVELENGTH, 4 / (K0 * FASTEST), resolution)
    return np.linalg.inv(face_impedance(grid, K0, waves)[0])


def printed(count: int) -> ctsjax.Printed:
    """Return the cell that puts so many meanders in a period of the slots."""
    return ctsjax.Printed(ctsjax.Cell(PERIODS[1], SLOTS.period / count), rotation=math.pi / 2)


def sheet_load(count: int, resolution: CellResolution) -> np.ndarray:
    """Return the admittance of the sheet, its laminate and the air, from just below them."""
    cell = printed(count).cell
    turned = [
        (n * cell.y - y1, n * cell.y - y0, x0, x1)
        for x0, x1, y0, y1 in SHEET.rectangles(cell)
        for n in range(count)
    ]
    stack = Stack([Copper(turned), Dielectric(LAMINATE.thickness, LAMINATE.eps_r)], PERIODS)
    waves = harmonics()
    matrix = admittance(stack, (-MARGIN, LAMINATE.thickness + MARGIN), [waves, waves], resolution)
    size = waves.size
    for number, (u, v) in enumerate(waves):
        upward = -1j * np.sqrt(complex(u * u + v * v - 1))
        pair = slice(size + 2 * number, size + 2 * number + 2)
        matrix[pair, pair] += np.array([[1 - v * v, u * v], [u * v, 1 - u * u]]) / upward
    beyond = np.linalg.solve(matrix[size:, size:], matrix[size:, :size])
    return matrix[:size, :size] - matrix[:size, size:] @ beyond


def elements(gap: float, load: np.ndarray, resolution: CellResolution) -> complex:
    """Return S11 at the slot's mouth. The guide's other modes die out before its foot."""
    wall = (SLOTS.width / 2, SLOTS.period - SLOTS.width / 2, 0.0, PERIODS[1])
    stack = Stack([Copper([wall], -GUIDE)], PERIODS)
    waves = harmonics()
    matrix = admittance(stack, (-GUIDE, gap - MARGIN), [waves[:1], waves], resolution)
    matrix[2:, 2:] += load
    impedance = np.linalg.inv(matrix)[0, 0] * SLOTS.period / SLOTS.width
    along = math.cos(THETA)
    return (impedance * along - 1) / (impedance * along + 1) * np.exp(2j * K0 * along * GUIDE)


def model(count: int, gap: float) -> complex:
    """Return the model's S11."""
    antenna = ctsjax.Antenna(SLOTS, (ctsjax.Slab(gap), SHEET, LAMINATE), printed=printed(count))
    return complex(ctsjax.evaluate(antenna, FREQUENCY, THETA).s11)


def compare(count: int) -> None:
    """Print both answers at each gap."""
    print(f"Meanders to a period of the slots: {count}")
    required = 3 / math.sqrt((2 * math.pi / SLOTS.period) ** 2 - K0**2)
    gaps = [1.2 * MM, 1.8 * MM, required, required + WAVELENGTH / (2 * math.cos(THETA))]
    loads = {resolution: sheet_load(count, resolution) for resolution in (COARSE, FINE)}
    print("Gap (mm)  Model             Elements          Difference  Change from the coarse mesh")
    differences = []
    for gap in gaps:
        coarse, fine = (elements(gap, load, resolution) for resolution, load in loads.items())
        own = model(count, gap)
        differences.append(own - fine)
        print(
            f"{gap / MM:8.2f}  {own:+.4f}   {fine:+.4f}   {abs(own - fine):10.4f}"
            f"  {abs(fine - coarse):.4f}"
        )
    print(f"The join's own error at {required / MM:.2f} mm: {abs(np.diff(differences)[-1]):.4f}")


if __name__ == "__main__":
    compare(1)
    compare(2)
