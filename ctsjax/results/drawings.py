"""The cross-section for other programs and for the workshop."""

import io
import json
import struct

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.parts import SeriesFeed
from ctsjax.feed.sections import block_section, cross_section
from ctsjax.numerics.outline import Rectangle, outline
from ctsjax.spec.problem import Problem


def metal(rectangles: list[Rectangle], ports: list[Rectangle] | None = None) -> list[np.ndarray]:
    """Return each piece of metal as a closed loop of (x, z) corners, of shape (corners, 2).

    The metal is a block with the top guide's width to spare on each side, but flush with the
    `ports`. Without them, it is flush at the top and at the bottom.
    """
    boxes = np.array(rectangles)
    x0, _, x1, _ = max(rectangles, key=lambda box: box[3])
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    bounds = np.concatenate([low, high])
    spare = np.array([-1.0, -1, 1, 1]) * min(x1 - x0, high[1] - low[1])
    if ports is None:
        spare[1::2] = 0
    for port in ports or ():
        axis = 1 if port[1] == port[3] else 0
        spare[axis::2] *= np.abs(bounds[axis::2] - port[axis]) > 1e-9
    left, bottom, right, top = bounds + spare
    return outline(rectangles, within=(left, bottom, right, top))


def section_of(antenna: Antenna) -> tuple[list[Rectangle], list[np.ndarray]] | None:
    """Return the guides of a feed or a block, and the `metal` around them; None without either."""
    if antenna.block is not None:
        guides, ports = block_section(antenna.block)
        return guides, metal(guides, ports)
    if antenna.feed is None or antenna.slots is None:
        return None
    guides = cross_section(antenna.feed, antenna.slots)
    if not isinstance(antenna.feed, SeriesFeed):
        return guides, metal(guides)
    left, floor, right, roof = guides[0]
    slot_left, _, slot_right, top = guides[-1]
    ports = [(left, floor, left, roof), (slot_left, top, slot_right, top)]
    if antenna.feed.short is None:
        ports.append((right, floor, right, roof))
    return guides, metal(guides, ports)


def slot_length(problem: Problem) -> float:
    """How long the slots are made: as stated, or the pillbox's diameter, or the metal's width."""
    antenna = problem.antenna
    if antenna.pillbox is not None and (antenna.pillbox.pieces or not problem.process.length):
        return float(antenna.pillbox.diameter)
    section = section_of(antenna)
    width = np.ptp(np.concatenate(section[1])[:, 0]) if section else 0.0
    return float(problem.process.length or width)


def to_json(rectangles: list[Rectangle]) -> str:
    """Return the dielectric-filled space as JSON, in millimetres."""
    return json.dumps({"unit": "mm", "rectangles": (np.array(rectangles) * 1e3).round(9).tolist()})


def _ordinates(loops: list[np.ndarray], guides: list[Rectangle]) -> list[tuple[int, np.ndarray]]:
    """Return an axis and a corner for each x and z that locates a face, from the origin.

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
    """Draw the metal, ordinate dimensions and any vias, in millimetres, with z as the drawing's y.

    `vias` has the axis, bottom and top of each row, and `diameter` is that of one via.
    """
    import ezdxf.filemanagement  # noqa: PLC0415
    import ezdxf.units  # noqa: PLC0415

    drawing = ezdxf.filemanagement.new("R2010", units=ezdxf.units.MM)
    space = drawing.modelspace()
    for name, colour in {"METAL": 7, "DIMENSIONS": 5, "VIAS": 1}.items():
        drawing.layers.add(name, color=colour)
    for loop in loops:
        points = (loop * 1e3).round(6).tolist()
        space.add_lwpolyline(points, close=True, dxfattribs={"layer": "METAL"})
    radius_mm = 500 * diameter
    for centre, bottom, top in () if vias is None else vias * 1e3:
        for x in (centre - radius_mm, centre + radius_mm):
            space.add_line((x, bottom), (x, top), dxfattribs={"layer": "VIAS"})

    ordinates = _ordinates(loops, guides)
    low, high = (1e3 * f(np.concatenate(loops), axis=0) for f in (np.min, np.max))
    counts = np.bincount([axis for axis, _ in ordinates])
    text_height = float(min((high - low) / counts)) * 0.6
    sizes = {"dimtxt": text_height, "dimasz": text_height, "dimgap": text_height / 4, "dimexo": 0}
    # Numbers have four decimals after a point, less any trailing zeros.
    digits = {"dimdec": 4, "dimdsep": ord("."), "dimzin": 8}
    drawing.dimstyles.new("ORDINATES", dxfattribs=sizes | digits)
    ranks = [0, 0]
    for axis, corner in ordinates:
        # Labels are spread evenly along the top and the right side, in the order of their faces.
        label = high + 6 * text_height
        label[axis] = low[axis] + (high - low)[axis] * (ranks[axis] + 0.5) / counts[axis]
        ranks[axis] += 1
        add = space.add_ordinate_y_dim if axis else space.add_ordinate_x_dim
        point, offset = tuple(1e3 * corner), tuple(label - 1e3 * corner)
        add(point, offset, dimstyle="ORDINATES", dxfattribs={"layer": "DIMENSIONS"}).render()
    stream = io.StringIO()
    drawing.write(stream)
    return stream.getvalue()


def _prism(loop: np.ndarray, length: float) -> np.ndarray:
    """Return the triangles around one piece, of shape (triangles, 3 corners, xyz).

    Its ends are cut on a grid, so that every edge is shared.
    """
    xs, columns = np.unique(loop[:, 0], return_inverse=True)
    zs, rows = np.unique(loop[:, 1], return_inverse=True)
    crossings = np.zeros((xs.size + 1, zs.size + 1), int)
    for column, start, stop in zip(columns, rows, np.roll(rows, -1), strict=True):
        crossings[column + 1, min(start, stop) + 1 : max(start, stop) + 1] += 1
    solid = crossings.cumsum(axis=0) % 2 == 1
    i, j = np.nonzero(solid)
    x0, z0, x1, z1 = xs[i - 1], zs[j - 1], xs[i], zs[j]
    ring = np.array([[x0, z0], [x1, z0], [x1, z1], [x0, z1]])
    front, back = (np.insert(ring, 1, side * length / 2, axis=1) for side in (-1, 1))
    quads = [front, back[::-1]]
    neighbours = np.array([solid[i, j - 1], solid[i + 1, j], solid[i, j + 1], solid[i - 1, j]])
    for n, bare in enumerate(~neighbours):
        quads.append(np.array([front[n], back[n], back[n - 3], front[n - 3]])[..., bare])
    corners = np.concatenate(quads, axis=2).transpose(2, 0, 1)
    return np.concatenate([corners[:, :3], corners[:, [0, 2, 3]]])


def to_stl(loops: list[np.ndarray], length: float) -> bytes:
    """Return binary STL of the metal drawn out along y, in millimetres: a shell for each piece."""
    triangles = 1e3 * np.concatenate([_prism(loop, length) for loop in loops])
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    record = [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")]
    table = np.zeros(len(triangles), record)
    table["normal"] = np.sign(normals)
    table["corners"] = triangles
    header = b"ctsjax: the metal, in millimetres".ljust(80)
    return header + struct.pack("<I", len(table)) + table.tobytes()
