"""What a cutter's radius does to the feed, by finite elements.

A round cutter leaves metal in each inside corner. That is far smaller than a wavelength, and lies
where the electric field vanishes. So to first order it acts by its area A alone, and

    ΔS11 = k·Σ A·H² / (2j·g),

where H is the magnetic field in the sharp corner for a unit wave into an input of gap g.
"""

import math

import numpy as np
import shapely

from ctsjax.antenna.parts import Antenna
from ctsjax.fullwave.scenes import scene_of
from ctsjax.fullwave.solver import Discretisation, FiniteElements, Scene
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.numerics.outline import outline

_FREQUENCIES = 7


def _left_by(radius: float, step: float) -> float:
    """The area of metal that stays at the foot of a step."""
    height = min(step, radius)
    length = math.sqrt(height * (2 * radius - height))
    return length * (height + radius) / 2 - radius**2 * math.acos(1 - height / radius) / 2


def fillets(scene: Scene, radius: float) -> np.ndarray:
    """Rows of x, z and the metal's area, for each inside corner of the guides."""
    (loop,) = outline(scene.guides)
    ends = shapely.MultiLineString([np.reshape(port, (2, 2)) for port in scene.ports])
    top = loop[:, 1].max() if scene.slabs is not None else math.inf
    found = []
    for before, point, after in zip(np.roll(loop, 1, 0), loop, np.roll(loop, -1, 0), strict=True):
        back, on = before - point, after - point
        is_open = point[1] == top or ends.distance(shapely.Point(point)) < 1e-8
        if on[0] * back[1] - on[1] * back[0] > 0 and not is_open:
            found.append([*point, _left_by(radius, np.abs([back, on]).max(axis=1).min())])
    return np.reshape(found, (-1, 3))


def perturbation(solver: FiniteElements, frequency: float, metal: np.ndarray) -> complex:
    """The change in S11 that rows like those of `fillets` make."""
    scene = solver.scene
    x, z, area = metal.T
    places = np.array([np.abs(x) if scene.even else x, z])
    nodes = np.abs(solver.mesh.p[:, :, None] - places[:, None]).sum(axis=0).argmin(axis=0)
    field = solver.solve(frequency).field[solver.basis.nodal_dofs[0, nodes]]
    x0, z0, x1, z1 = scene.ports[0]
    k = 2 * math.pi * frequency / SPEED_OF_LIGHT * np.sqrt(scene.filling)
    return complex(k * (area @ field**2) / (2j * (x1 - x0 + z1 - z0)))


def s11_change(antenna: Antenna, band: tuple[float, float], radius: float) -> float:
    """The most that corners of that radius, in metres, change the feed's complex S11.

    It is taken at broadside at a few frequencies, under the slabs but without any sheets.
    """
    scene = scene_of(antenna)
    densest = max(np.real([scene.filling, *(eps for _, eps in scene.slabs or ())]))
    longest, shortest = (SPEED_OF_LIGHT / x for x in band)
    grid = Discretisation(3, shortest / math.sqrt(densest) / 5, 2, 0.2 * longest, 0.4 * longest)
    solver = FiniteElements(scene, band[0], grid)
    metal = fillets(scene, radius)
    frequencies = np.unique(np.linspace(*band, _FREQUENCIES))
    return max(abs(perturbation(solver, frequency, metal)) for frequency in frequencies)
