"""A plane wave on a periodic stack of slabs and copper, by finite elements in three dimensions.

The stack is sliced midway between sheets that are well apart, and each slice has its own grid.
The slices are joined to each other, and to the air, through the Floquet harmonics that reach
their faces.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ctsjax.fullwave.cell_elements import face_impedance
from ctsjax.fullwave.cell_mesh import COARSE, FINE, Bricks, CellResolution, Stack, bricks
from ctsjax.numerics.constants import SPEED_OF_LIGHT

# A harmonic is dropped if it falls by more nepers than this, from the copper to a face and back.
_NEPERS = 7.0
# In the longer period: the air that is meshed beyond the stack, and the least room for a cut.
_AIR = 0.22
_APART = 0.19
# No brick spans more radians than this of a harmonic that is kept.
_MOST_PHASE = 5.0


class CellSolution(NamedTuple):
    """The answer to a wave from below.

    The matrices act on (E_x, E_y) at x = y = 0, on the stack's outer faces.
    """

    reflection: np.ndarray
    transmission: np.ndarray
    unknowns: int


def _spans(stack: Stack) -> list[tuple[float, float]]:
    """Return the bottom and the top of each sheet's copper, from the lowest up."""
    return sorted(
        (z + min(sheet.thickness, 0.0), z + max(sheet.thickness, 0.0)) for z, sheet in stack.sheets
    )


def _faces(stack: Stack) -> list[float]:
    """Return the heights between which the slices lie."""
    spans = _spans(stack)
    period = max(stack.periods)
    cuts = [
        (top + bottom) / 2
        for (_, top), (bottom, _) in itertools.pairwise(spans)
        if bottom - top >= _APART * period
    ]
    lowest = min(0.0, spans[0][0])
    highest = max(stack.levels[-1], *(top for _, top in spans))
    return [lowest - _AIR * period, *cuts, highest + _AIR * period]


def _harmonics(stack: Stack, face: float, k0: float, scan: np.ndarray) -> np.ndarray:
    """Return (k_x, k_y)/k₀ of the harmonics that reach a face, with the fundamental first."""
    distance = np.abs(np.subtract(_spans(stack), face)).min()
    limit = math.hypot(_NEPERS / (2 * k0 * distance), stack.refractive_index)
    steps = 2 * math.pi / (k0 * np.array(stack.periods))
    reach = np.ceil((limit + np.abs(scan)) / steps).astype(int)
    orders = itertools.product(*(range(-last, last + 1) for last in reach))
    others = (scan + steps * order for order in orders if any(order))
    return np.array([scan, *(wave for wave in others if np.hypot(*wave) <= limit)])


def _air_admittance(wave: np.ndarray) -> np.ndarray:
    """Return η₀·H × ẑ over the tangential E, for a harmonic that leaves toward +z."""
    u, v = wave
    upward = -1j * np.sqrt(complex(u * u + v * v - 1))
    return np.array([[1 - v * v, u * v], [u * v, 1 - u * u]]) / upward


class _Slices:
    """A stack that is sliced and meshed for one wave. All of it is along the cell's own axes."""

    def __init__(
        self, stack: Stack, frequency: float, scan: np.ndarray, resolution: CellResolution
    ) -> None:
        wavelength = SPEED_OF_LIGHT / frequency
        self.k0 = 2 * math.pi / wavelength
        self.faces = _faces(stack)
        self.harmonics = [_harmonics(stack, face, self.k0, scan) for face in self.faces]
        self.grids: list[Bricks] = []
        for number, ends in enumerate(itertools.pairwise(self.faces)):
            fastest = np.abs(np.concatenate(self.harmonics[number : number + 2])).max(initial=1.0)
            widest = _MOST_PHASE / (self.k0 * fastest)
            self.grids.append(bricks(stack, ends, wavelength, widest, resolution))


def largest_slice(stack: Stack, frequency: float) -> int:
    """Return about how many unknowns `extrapolated` solves for at once."""
    grids = _Slices(stack, frequency, np.zeros(2), FINE).grids
    return max(3 * int(np.count_nonzero(~grid.is_copper)) for grid in grids)


def solve_cell(
    stack: Stack, frequency: float, scan: tuple[float, float], resolution: CellResolution
) -> CellSolution:
    """Scatter the wave with the direction cosines (u, v), on one mesh. There must be copper."""
    cosine = math.cos(stack.rotation)
    sine = math.sin(stack.rotation)
    axes = np.array([[cosine, -sine], [sine, cosine]])
    slices = _Slices(stack, frequency, axes.T @ scan, resolution)
    harmonics = slices.harmonics

    # The unknowns of this nodal analysis are E_x and E_y of each harmonic on each face.
    starts = np.cumsum([0, *(waves.size for waves in harmonics)])
    nodal = np.zeros((starts[-1], starts[-1]), complex)
    unknowns = 0
    for number, grid in enumerate(slices.grids):
        impedance, count = face_impedance(grid, slices.k0, harmonics[number : number + 2])
        both = slice(starts[number], starts[number + 2])
        nodal[both, both] += np.linalg.inv(impedance)
        unknowns += count
    for start, outer in ((0, harmonics[0]), (starts[-2], harmonics[-1])):
        for number, wave in enumerate(outer):
            pair = slice(start + 2 * number, start + 2 * number + 2)
            nodal[pair, pair] += _air_admittance(wave)

    source = np.zeros((starts[-1], 2), complex)
    source[:2] = 2 * _air_admittance(harmonics[0][0]) @ axes.T
    field = np.linalg.solve(nodal, source)
    kz = slices.k0 * math.sqrt(1 - scan[0] ** 2 - scan[1] ** 2)
    below = np.exp(-1j * kz * slices.faces[0])
    above = np.exp(1j * kz * (slices.faces[-1] - stack.levels[-1]))
    reflection = below * below * (axes @ field[:2] - np.eye(2))
    return CellSolution(reflection, below * above * axes @ field[starts[-2] :][:2], unknowns)


def extrapolated(
    stack: Stack, frequency: float, scan: tuple[float, float]
) -> tuple[CellSolution, CellSolution]:
    """Return the limit of two meshes, and the finer one's answer. Their distance is the error.

    The error at the copper's edges falls about as one over the number of unknowns.
    """
    coarse, fine = (solve_cell(stack, frequency, scan, mesh) for mesh in (COARSE, FINE))
    # Meshes that are nearly alike must not magnify their difference.
    share = coarse.unknowns / max(fine.unknowns - coarse.unknowns, coarse.unknowns)
    limit = CellSolution(
        fine.reflection + share * (fine.reflection - coarse.reflection),
        fine.transmission + share * (fine.transmission - coarse.transmission),
        fine.unknowns,
    )
    return limit, fine
