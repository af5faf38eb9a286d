"""The list of all that must be made or bought."""

from typing import Any

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.workshop.build import Build
from ctsjax.workshop.machined import METAL
from ctsjax.workshop.shapes import bounds

_HEADINGS = "part", "count", "material", "x_mm", "y_mm", "z_mm", "note"


def parts_list(antenna: Antenna, build: Build) -> dict[str, Any]:
    """The columns of parts.csv. A piece's size is that of the box around it."""
    metal = METAL
    if antenna.metal is not None:
        metal += f" of {float(antenna.metal.conductivity):.3g} S/m or more"
    rows: list[tuple[Any, ...]] = []
    if (stack := build.stack) is not None:
        size = np.ptp(bounds(build.body), axis=0)[:2].round(3)
        height = round(stack.tapes[-1].high - stack.tapes[0].low, 3)
        note = f"{len(stack.tapes)} tapes and {sum(len(x.vias) for x in stack.tapes)} vias."
        rows.append(("board", 1, "see gerber/stack.csv", *size, height, note))
    for piece in build.pieces:
        material = metal if piece.material == METAL else piece.material
        rows.append(
            (piece.name, 1, material, *np.ptp(bounds(piece.stock), axis=0).round(3), piece.note)
        )
    for (name, use), count in build.screws.items():
        rows.append((f"screw {name}", count, "steel", np.nan, np.nan, np.nan, use))
    return dict(zip(_HEADINGS, map(list, zip(*rows, strict=True)), strict=True))
