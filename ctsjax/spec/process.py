"""How an antenna is made, and the limits that the workshop sets."""

import math

from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.keys import setting, whole
from ctsjax.declaration.ranges import SIZE
from ctsjax.declaration.tables import Table
from ctsjax.errors import DesignError
from ctsjax.feed.vias import Vias
from ctsjax.numerics.constants import SPEED_OF_LIGHT

_THINNEST_TAPE = 1e-5


class Limits(Table):
    """Lengths in metres. A file gives each with the part that it bounds."""

    max_height: float | None = setting(SIZE, "Up to the slot plane.", None)
    min_gap: float | None = setting(
        SIZE, "Of every section, and of the passage past each corner block.", None
    )
    min_wall: float | None = setting(
        SIZE, "The thinnest metal between two guides or slots, and the thinnest fin.", None
    )
    horn_wall: float | None = setting(
        SIZE, "Between the mouths of horns that stand side by side.", None
    )
    min_trace: float | None = setting(SIZE, "The narrowest copper.", None)
    copper_gap: float | None = setting(SIZE, "The narrowest gap in it.", None)


class Process(Table):
    """The machining grid, the tapes, the vias and the laminates, in metres."""

    grid: float | None = setting(
        SIZE, "Round free lengths, and a feed's fixed ones, to multiples of this.", None
    )
    length: float | None = setting(
        SIZE,
        "Of the slots, or of layers that are exported alone; default the pillbox's diameter, or"
        " the array's width.",
        None,
    )
    tapes: tuple[float, ...] = setting(
        SIZE, "Thicknesses after firing. Every height is then whole tapes.", (), many=(0, 3)
    )
    max_tapes: int | None = whole(
        1, 200, "In the pillbox, the feed and a cover of the filling.", None
    )
    via_diameter: float | None = setting(SIZE, "Makes the vertical walls rows of vias.", None)
    via_pitch: float | None = setting(SIZE, "Along a row.", None)
    min_via_diameter: float | None = setting(SIZE, "The least that the process allows.", None)
    min_via_pitch: float | None = setting(
        SIZE, "Likewise; it also bounds two rows back to back. Default `via_pitch`.", None
    )
    max_thickness: float | None = setting(SIZE, "Of all the layers together.", None)
    laminates: tuple[float, ...] = setting(
        SIZE,
        "Stock thicknesses. Each slab of free thickness takes one, unless it is air or foam.",
        (),
        many=(0, 32),
    )
    bond: float | None = setting(
        SIZE, "A ply of the filling's permittivity under each tape, which adds to its height.", None
    )
    min_via_stagger: float | None = setting(
        SIZE, "Between the axes of vias in neighbouring tapes, unless they are stacked.", None
    )

    @property
    def vias(self) -> Vias | None:
        """The rows of vias, if the vertical walls are made of them."""
        if self.via_diameter is None or self.via_pitch is None:
            return None
        return Vias(self.via_diameter, self.via_pitch, self.min_via_diameter, self.min_via_pitch)


def check_process(process: Process, antenna: Antenna, highest: float) -> None:
    """Raise `DesignError` if its keys do not fit together, or its vias leak at that frequency."""
    if (process.max_tapes or process.bond) and not process.tapes:
        raise DesignError('process.tapes: missing. List their thicknesses, such as ["0.1 mm"].')
    if min(process.tapes, default=math.inf) < _THINNEST_TAPE:
        raise DesignError("process.tapes: one is under 10 µm. Check its unit.")
    if process.vias is not None:
        if fault := process.vias.fault(SPEED_OF_LIGHT / highest / math.sqrt(antenna.eps_r)):
            raise DesignError(fault)
    elif any(value for name, value in vars(process).items() if "via" in name):
        missing = "via_pitch" if process.via_diameter else "via_diameter"
        raise DesignError(f'process.{missing}: missing. Add it, such as "0.2 mm".')
