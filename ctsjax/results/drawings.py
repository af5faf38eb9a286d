"""The cross-section for other programs and for the workshop."""

import io
import json
import struct

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.parts import SeriesFeed
from ctsjax.feed.sections import block_section, cross_section
from ctsjax.numerics.outline import Rectangle, outline


def metal(rectangles: list[Rectangle], ports: list[Rectangle] | None = None) -> list[np.ndarray]:
    """Each piece of metal as a closed loop, in a block with a gap's width to spare on each side.

    The block ends flush with the top, and with the `ports`; the default is one at the bottom.
    """
    boxes = np.array(rectangles)
    x0, _, x1, _ = max(rectangles, key=lambda box: box[3])
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    bounds = np.concatenate([low, high])
    spare = np.array([-1.0, 0 if ports is None else -1, 1, 1]) * min(x1 - x0, high[1] - low[1])
    for port in ports or ():
        axis = int(port[1] == port[3])
        spare[axis::2] *= np.abs(bounds[axis::2] - port[axis]) > 1e-9
    spare[3] *= ports is not None
    left, bottom, right, top = bounds + spare
    return outline(rectangles, within=(left, bottom, right, top))


def section_of(antenna: Antenna) -> tuple[list[Rectangle], list[np.ndarray]] | None:
    """The guides of a feed or a block, and the `metal` around them."""
    if antenna.block is not None:
        guides, ports = block_section(antenna.block)
        return guides, metal(guides, ports)
    if antenna.feed is None or antenna.slots is None:
        return None
    guides = cross_section(antenna.feed, antenna.slots)
    if not isinstance(antenna.feed, SeriesFeed):
        return guides, metal(guides)
    (x0, z0, x1, z1), (a, _, b, top) = guides[0], guides[-1]
    ports = [(x0, z0, x0, z1), (a, top, b, top), (x1, z0, x1, z1)]
    return guides, metal(guides, ports[: 2 + (antenna.feed.short is None)])


def to_json(rectangles: list[Rectangle]) -> str:
    """The dielectric-filled space."""
    return json.dumps({"unit": "mm", "rectangles": (np.array(rectangles) * 1e3).round(9).tolist()})


def _ordinates(loops: list[np.ndarray], guides: list[Rectangle]) -> list[tuple[int, np.ndarray]]:
    """An axis and a corner for each x and z that locates a face, from the origin.

    Of guides that repeat, only the rightmost copy is given.
    """
    corners = np.concatenate(loops).round(9)
    boxes = np.round(sorted(guides), 9)
    distinct = {(round(x1 - x0, 8), z0, z1): (x0, x1) for x0, z0, x1, z1 in boxes.tolist()}
    wanted = np.array([*np.ravel(list(distinct.values())), corners[:, 0].max()])
    found = []
    for axis in (0, 1):
        order = corners[np.lexsort((-corners[:, 1 - axis], corners[:, axis]))]
        for corner in order[np.append(True, np.diff(order[:, axis]) > 2e-9)]:
            if axis or np.abs(wanted - corner[0]).min() < 3e-9:
                found.append((axis, corner))
    return found


def to_dxf(
    guides: list[Rectangle],
    loops: list[np.ndarray],
    vias: np.ndarray | None = None,
    diameter: float = 0.0,
) -> str:
    """In millimetres, with z as the drawing's y: the metal, ordinate dimensions, and any vias."""
    import ezdxf.filemanagement  # noqa: PLC0415
    import ezdxf.units  # noqa: PLC0415

    drawing = ezdxf.filemanagement.new("R2010", units=ezdxf.units.MM)
    space, ordinates = drawing.modelspace(), _ordinates(loops, guides)
    for name, colour in {"METAL": 7, "DIMENSIONS": 5, "VIAS": 1}.items():
        drawing.layers.add(name, color=colour)
    for loop in loops:
        space.add_lwpolyline(
            (loop * 1e3).round(6).tolist(), close=True, dxfattribs={"layer": "METAL"}
        )
    for x, bottom, top in () if vias is None else vias * 1e3:
        for side in (-500, 500):
            space.add_line(
                (x + side * diameter, bottom),
                (x + side * diameter, top),
                dxfattribs={"layer": "VIAS"},
            )

    low, high = (1e3 * f(np.concatenate(loops), axis=0) for f in (np.min, np.max))
    counts = np.bincount([axis for axis, _ in ordinates])
    text = float(min((high - low) / counts)) * 0.6
    style = {
        "dimtxt": text,
        "dimdec": 4,
        "dimdsep": ord("."),
        "dimzin": 8,
        "dimgap": text / 4,
        "dimexo": 0,
        "dimasz": text,
    }
    drawing.dimstyles.new("ORDINATES", dxfattribs=style)
    ranks = [0, 0]
    for axis, corner in ordinates:
        # Labels are spread evenly along the top and the right side, in the order of their faces.
        label = high + 6 * text
        label[axis] = low[axis] + (high - low)[axis] * (ranks[axis] + 0.5) / counts[axis]
        ranks[axis] += 1
        add = space.add_ordinate_y_dim if axis else space.add_ordinate_x_dim
        add(
            tuple(1e3 * corner),
            tuple(label - 1e3 * corner),
            dimstyle="ORDINATES",
            dxfattribs={"layer": "DIMENSIONS"},
        ).render()
    drawing.write(stream := io.StringIO())
    return stream.getvalue()


def _prism(loop: np.ndarray, length: float) -> np.ndarray:
    """Triangles around one piece. Its ends are cut on a grid, so that every edge is shared."""
    (xs, columns), (zs, rows) = (np.unique(loop[:, n], return_inverse=True) for n in (0, 1))
    crossings = np.zeros((xs.size + 1, zs.size + 1), int)
    for column, start, stop in zip(columns, rows, np.roll(rows, -1), strict=True):
        crossings[column + 1, min(start, stop) + 1 : max(start, stop) + 1] += 1
    solid = crossings.cumsum(axis=0) % 2 == 1
    i, j = np.nonzero(solid)
    ring = np.array(
        [[xs[i - 1], zs[j - 1]], [xs[i], zs[j - 1]], [xs[i], zs[j]], [xs[i - 1], zs[j]]]
    )
    front, back = (np.insert(ring, 1, side * length / 2, axis=1) for side in (-1, 1))
    quads = [front, back[::-1]]
    for n, bare in enumerate(
        ~np.array([solid[i, j - 1], solid[i + 1, j], solid[i, j + 1], solid[i - 1, j]])
    ):
        quads.append(np.array([front[n], back[n], back[n - 3], front[n - 3]])[..., bare])
    corners = np.concatenate(quads, axis=2).transpose(2, 0, 1)
    return np.concatenate([corners[:, :3], corners[:, [0, 2, 3]]])


def to_stl(loops: list[np.ndarray], length: float) -> bytes:
    """The metal drawn out along y, as a closed shell for each piece: binary, in millimetres."""
    triangles = 1e3 * np.concatenate([_prism(loop, length) for loop in loops])
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    table = np.zeros(
        len(triangles), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")]
    )
    table["normal"], table["corners"] = np.sign(normals), triangles
    return (
        b"ctsjax: the metal, in millimetres".ljust(80)
        + struct.pack("<I", len(table))
        + table.tobytes()
    )
