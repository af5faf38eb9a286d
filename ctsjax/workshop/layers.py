"""The layers over the slots as pieces, and the copper of each printed sheet across its board."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import affinity

from ctsjax.antenna.parts import Antenna
from ctsjax.errors import DesignError
from ctsjax.layers.parts import Slab
from ctsjax.layers.printed import PrintedSheet, stands_above
from ctsjax.spec.margins import Margins
from ctsjax.workshop import screws
from ctsjax.workshop.shapes import DIGITS, Area, Piece, Prism, mm, polygons

SPACER = "plastic"
# Copper keeps this far from a board's edge.
_EDGE = 0.5
_MARK_ARM = 1.5
_MARK_WIDTH = 0.3


class Board(NamedTuple):
    """The outline that all layers share, and the places of the screws through them.

    A border as wide as the frame lies at each end along x. It has the screws and the marks.
    """

    outline: Area
    holes: list[tuple[float, float]]
    room: Margins

    @classmethod
    def square(cls, side: float, room: Margins) -> "Board":
        """One for layers that stand alone, with that much room for a pattern."""
        x, y = side / 2 + room.frame, side / 2
        inset = room.frame / 2
        holes = [(a * (x - inset), b * (y - inset)) for a in (-1, 1) for b in (-1, 1)]
        return cls(shapely.box(-x, -y, x, y), holes, room)

    @property
    def patterned(self) -> Area:
        """Where there may be copper."""
        x0, y0, x1, y1 = self.outline.bounds
        return shapely.box(x0 + self.room.frame, y0 + _EDGE, x1 - self.room.frame, y1 - _EDGE)

    @property
    def marks(self) -> Area:
        """Three crosses, which register the sheets and show which way up each lies."""
        x0, y0, x1, y1 = self.outline.bounds
        left, right = x0 + self.room.frame / 2, x1 - self.room.frame / 2
        low, high = y0 + 1.5 * self.room.frame, y1 - 1.5 * self.room.frame
        arm = shapely.box(-_MARK_ARM, -_MARK_WIDTH / 2, _MARK_ARM, _MARK_WIDTH / 2)
        cross = arm | affinity.rotate(arm, 90)
        places = (left, low), (left, high), (right, low)
        return shapely.union_all([affinity.translate(cross, *place) for place in places])


def material_of(slab: Slab) -> str:
    """A dielectric in the words of a parts list."""
    return f"dielectric: eps_r {float(slab.eps_r):g}, loss tangent {float(slab.loss_tangent):g}"


def layer_pieces(antenna: Antenna, first: int, z: float, board: Board) -> list[Piece]:
    """The layers from number `first` on, from that height up. Air becomes a pair of spacers."""
    screw = screws.for_frame(board.room.frame)
    x0, y0, x1, y1 = board.outline.bounds
    rails = {"front": (y0, y0 + board.room.frame), "rear": (y1 - board.room.frame, y1)}
    slabs = [(n, x) for n, x in enumerate(antenna.layers) if isinstance(x, Slab) and n >= first]
    while slabs and slabs[-1][1].eps_r == 1:
        slabs.pop()
    pieces = []
    for number, slab in slabs:
        low, z = z, round(z + mm(slab.thickness), DIGITS)
        holes = [screw.through(place, low, z) for place in board.holes]
        if slab.eps_r != 1:
            note = "Any copper on it is in gerber/."
            stock = [Prism(board.outline, low, z)]
            pieces.append(Piece(f"layer {number}", material_of(slab), note, stock, holes=holes))
            continue
        for name, (start, stop) in rails.items():
            stock = [Prism(shapely.box(x0, start, x1, stop), low, z)]
            own = [hole for hole in holes if start < hole.centre[1] < stop]
            note = "Its thickness is the air gap's."
            pieces.append(Piece(f"layer {number} {name} spacer", SPACER, note, stock, holes=own))
    return pieces


def refuse_loose_copper(antenna: Antenna) -> None:
    """Raise `DesignError` for a printed sheet that has no slab to be etched on."""
    for number, layer in enumerate(antenna.layers):
        beside = antenna.layers[max(number - 1, 0) : number + 2]
        if isinstance(layer, PrintedSheet) and all(getattr(x, "eps_r", 1) == 1 for x in beside):
            raise DesignError(
                f"layer[{number}]: this copper has air on both sides, and nothing to be etched on."
                ' Put a film beside it, such as thickness = "0.05 mm" with eps_r = 3.'
            )


def etched_on(antenna: Antenna, number: int) -> str:
    """Which face of which layer a printed sheet is."""
    is_on_top = stands_above(antenna.layers, number) and number > 0
    return f"the top of layer {number - 1}" if is_on_top else f"the underside of layer {number + 1}"


def artwork(antenna: Antenna, number: int, board: Board) -> Area:
    """A printed sheet's copper, seen from above. It has whole cells only, so none is cut thin."""
    printed: Any = antenna.printed
    sheet: Any = antenna.layers[number]
    # In whole nanometres, the cells of a row meet exactly.
    period = np.rint(1e9 * np.array([printed.cell.x, printed.cell.y], float))
    boxes = 1e9 * np.array(sheet.rectangles(printed.cell))[:, [0, 2, 1, 3]]
    boxes[:, ::2] *= period[0] / (1e9 * float(printed.cell.x))
    cell = shapely.union_all(shapely.box(*np.floor(boxes + 0.501).T))

    @functools.cache
    def row(count: int) -> Area:
        if count == 1:
            return cell
        half = count // 2
        return row(half) | affinity.translate(row(count - half), half * period[0])

    angle = math.degrees(printed.rotation)
    allowed = affinity.rotate(board.patterned, -angle, origin=(0, 0))
    allowed = affinity.scale(allowed, 1e6, 1e6, origin=(0, 0))
    reach = np.ceil(np.abs(allowed.bounds[2:]) / period).astype(int)
    xs = period[0] * np.arange(-reach[0], reach[0] + 1)
    x0, y0, x1, y1 = cell.bounds
    parts = []
    for y in period[1] * np.arange(-reach[1], reach[1] + 1):
        fitting = xs[shapely.contains(allowed, shapely.box(xs + x0, y + y0, xs + x1, y + y1))]
        if fitting.size:
            parts += polygons(affinity.translate(row(fitting.size), fitting[0], y))
    if not parts:
        raise DesignError("process.length: not one printed cell fits on the board. Raise it.")
    copper = affinity.scale(shapely.MultiPolygon(parts), 1e-6, 1e-6, origin=(0, 0))
    return affinity.rotate(copper, angle, origin=(0, 0))
