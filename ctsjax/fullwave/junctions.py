"""A pillbox's transition, bend and port, each as a two-port in section, by scikit-fem."""

import math
from collections.abc import Sequence

import numpy as np

from ctsjax.fullwave.plan import Guide
from ctsjax.fullwave.solver import Discretisation, FiniteElements, Scene
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.numerics.outline import Rectangle

# The width and the height of a block in a corner.
CornerSize = tuple[float, float]

# Each port lies this share of the guide's height clear of its junction.
_CLEAR = 0.25


class TwoPort:
    """A junction that is uniform along y.

    Args:
        guide: Its filling and its metal. Its height sets the size of the elements.
        moves: How far each port's reference plane lies inward of the port itself.
    """

    def __init__(
        self,
        boxes: Sequence[Rectangle],
        ports: Sequence[Rectangle],
        moves: tuple[float, float],
        guide: Guide,
        fine: bool,
    ) -> None:
        solid = [box for box in boxes if box[2] - box[0] > 1e-9 and box[3] - box[1] > 1e-9]
        size = guide.height / (9 if fine else 6)
        grid = Discretisation(4, size, 5 if fine else 4, air=size, absorber=size)
        self._solvers = [
            FiniteElements(Scene(solid, ends, 1, guide.filling, None, metal=guide.metal), 1.0, grid)
            for ends in (ports, ports[::-1])
        ]
        self._guides = [guide._replace(height=x1 - x0 + z1 - z0) for x0, z0, x1, z1 in ports]
        self._moves = np.array(moves)

    def _column(self, port: int, frequency: float, along: float) -> np.ndarray:
        k0 = 2 * math.pi * frequency / SPEED_OF_LIGHT
        waves = self._solvers[port].solve(frequency, v=along / k0).waves
        k = np.array([guide.wavenumber(k0) for guide in self._guides])
        advances = np.exp(1j * np.sqrt(k * k - along**2) * self._moves)
        return (waves[::-1] if port else waves) * advances * advances[port]

    def driven(self, port: int, frequency: float, along: np.ndarray) -> np.ndarray:
        """Return the waves out of both ports, on the first axis, for a wave into one.

        `along` holds wavenumbers along y. A reflection is of the voltage, and a transmission keeps
        the sign of H_y.
        """
        values, places = np.unique(along, return_inverse=True)
        return np.transpose([self._column(port, frequency, value) for value in values])[:, places]

    def scattering(self, frequency: float, along: np.ndarray) -> np.ndarray:
        """Return its S-matrix, with the wavenumbers on the last axis."""
        return np.stack([self.driven(port, frequency, along) for port in (0, 1)], axis=1)


def transition(guide: Guide, wall: float, slot: float, corner: CornerSize, fine: bool) -> TwoPort:
    """Draw the whole 180° turn, with both of its ports referred to the reflector."""
    height = guide.height
    top = 2 * height + wall
    start = -slot - _CLEAR * height
    width, rise = corner
    boxes = [
        (start, 0.0, -slot, height),
        (start, height + wall, -slot, top),
        (-slot, 0.0, -width, top),
        (-width, rise, 0.0, top - rise),
    ]
    ports = [(start, 0.0, start, height), (start, height + wall, start, top)]
    return TwoPort(boxes, ports, (-start, -start), guide, fine)


def bend(guide: Guide, gap: float, length: float, corner: CornerSize, fine: bool) -> TwoPort:
    """Draw the 90° turn, from the trunk's axis in the guide to `length` above the guide's roof."""
    height = guide.height
    clear = _CLEAR * height
    start = -gap / 2 - clear
    top = height + length + clear
    width, rise = corner
    boxes = [
        (start, 0.0, gap / 2 - width, height),
        (gap / 2 - width, rise, gap / 2, height),
        (-gap / 2, height, gap / 2, top),
    ]
    ports = [(start, 0.0, start, height), (-gap / 2, top, gap / 2, top)]
    return TwoPort(boxes, ports, (-start, clear), guide, fine)


def steps(
    guide: Guide, height: float, sections: Sequence[tuple[float, float]], fine: bool
) -> TwoPort:
    """Draw steps in one broad wall, from a guide of that `height` through each gap and length."""
    clear = _CLEAR * guide.height
    boxes = []
    x = 0.0
    for gap, length in [(height, clear), *sections, (guide.height, clear)]:
        boxes.append((x, 0.0, x + length, gap))
        x += length
    ports = [(0.0, 0.0, 0.0, height), (x, 0.0, x, guide.height)]
    return TwoPort(boxes, ports, (clear, clear), guide, fine)
