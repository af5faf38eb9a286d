"""What a cutter's radius does to the feed, by finite elements.

A round cutter leaves metal in each inside corner. That is far smaller than a wavelength, and lies
where the electric field vanishes. So it acts by its area, and a square of that area stands for it.
"""

import dataclasses
import itertools
import math

import numpy as np
import shapely

from ctsjax.antenna.parts import Antenna
from ctsjax.fullwave.scenes import scene_of
from ctsjax.fullwave.solver import Discretisation, FiniteElements, Scene
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.numerics.outline import Rectangle, outline

_SIDE = math.sqrt(1 - math.pi / 4)
_FREQUENCIES = 7


def _fillets(scene: Scene, radius: float) -> list[Rectangle]:
    """A square in each corner that the guides turn in, no larger than the step that it lies at."""
    (loop,) = outline(scene.guides)
    ends = shapely.MultiLineString([np.reshape(port, (2, 2)) for port in scene.ports])
    top = loop[:, 1].max() if scene.slabs is not None else math.inf
    found = []
    for before, point, after in zip(np.roll(loop, 1, 0), loop, np.roll(loop, -1, 0), strict=True):
        back, on = before - point, after - point
        is_open = point[1] == top or ends.distance(shapely.Point(point)) < 1e-8
        if on[0] * back[1] - on[1] * back[0] > 0 and not is_open:
            lengths = np.abs([back, on]).max(axis=1)
            # Beside a step of under half the radius, little metal is left.
            side = _SIDE * min(radius, lengths.min())
            if side > _SIDE * radius / 2:
                other = point + side * (np.sign(back) + np.sign(on))
                found.append((*np.minimum(point, other), *np.maximum(point, other)))
    return found


def _less(guide: Rectangle, fillets: np.ndarray) -> list[Rectangle]:
    """Rectangles that make up a guide without the fillets in it."""
    low, high = np.round(guide[:2], 9), np.round(guide[2:], 9)
    inside = fillets[((fillets[:, :2] < high - 2e-9) & (fillets[:, 2:] > low + 2e-9)).all(axis=1)]
    xs, zs = (
        np.unique([low[n], high[n], *inside[:, n::2].clip(low[n], high[n]).ravel()]) for n in (0, 1)
    )
    cells = []
    for (x0, x1), (z0, z1) in itertools.product(itertools.pairwise(xs), itertools.pairwise(zs)):
        middle = (x0 + x1) / 2, (z0 + z1) / 2
        if not ((inside[:, :2] < middle) & (inside[:, 2:] > middle)).all(axis=1).any():
            cells.append((x0, z0, x1, z1))
    return cells


def s11_change(antenna: Antenna, band: tuple[float, float], radius: float) -> float:
    """The most that corners of that radius, in metres, change the feed's complex S11.

    It is taken at broadside at a few frequencies, under the slabs but without any sheets.
    """
    sharp = scene_of(antenna)
    fillets = np.round(_fillets(sharp, radius), 9).reshape(-1, 4)
    guides = [cell for guide in sharp.guides for cell in _less(guide, fillets)]
    densest = max(np.real([sharp.filling, *(eps for _, eps in sharp.slabs or ())]))
    longest, shortest = (SPEED_OF_LIGHT / x for x in band)
    grid = Discretisation(3, shortest / math.sqrt(densest) / 5, 2, 0.2 * longest, 0.4 * longest)
    frequencies = np.unique(np.linspace(*band, _FREQUENCIES))
    found = []
    for scene in (sharp, dataclasses.replace(sharp, guides=guides)):
        solver = FiniteElements(scene, band[0], grid)
        found.append([solver.s11(frequency) for frequency in frequencies])
    return float(np.abs(np.diff(found, axis=0)).max())
