"""The feed's cross-section for other programs."""

import io
import json

import numpy as np

from ctsjax.numerics.outline import Rectangle, outline


def metal(rectangles: list[Rectangle]) -> list[np.ndarray]:
    """Each piece of metal as a closed loop, in a block with a slot's width to spare each side."""
    x0, _, x1, top = max(rectangles, key=lambda box: box[3])
    side = max(box[2] for box in rectangles) + x1 - x0
    return outline(rectangles, within=(-side, 0.0, side, top))


def to_json(rectangles: list[Rectangle]) -> str:
    """The dielectric-filled space."""
    return json.dumps({"unit": "mm", "rectangles": (np.array(rectangles) * 1e3).round(9).tolist()})


def to_dxf(rectangles: list[Rectangle]) -> str:
    """The metal's outline in millimetres, with z as the drawing's y."""
    import ezdxf.filemanagement  # noqa: PLC0415
    import ezdxf.units  # noqa: PLC0415

    drawing = ezdxf.filemanagement.new("R2010", units=ezdxf.units.MM)
    drawing.layers.add("METAL")
    for loop in metal(rectangles):
        points = (loop * 1e3).round(6).tolist()
        drawing.modelspace().add_lwpolyline(points, close=True, dxfattribs={"layer": "METAL"})
    text = io.StringIO()
    drawing.write(text)
    return text.getvalue()
