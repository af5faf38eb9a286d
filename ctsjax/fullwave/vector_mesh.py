"""The mesh of a slot array's cross-section for the vector problem, by Netgen.

Lengths here are in free-space wavelengths, and Netgen's y is the antenna's z. The regions are named
"guide", "lead" and "row0", "row1", … upward from the plate. The edges are named "port", "wall" for
metal that may have loss, "metal" for perfect metal, and "face0", "face1", … under each row.
"""

import itertools
import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from netgen.geom2d import SplineGeometry

from ctsjax.fullwave.cover import Dielectric
from ctsjax.fullwave.meshing import meshed
from ctsjax.fullwave.solver import Scene

_METAL, _GUIDE, _LEAD, _FIRST_ROW = range(4)
# Coordinates that agree to a nanometre are the same.
_DIGITS = 9


class VectorResolution(NamedTuple):
    """How finely the cross-section is cut up. Lengths are in free-space wavelengths.

    Attributes:
        order: Of the edge elements; E_y has one more.
        rings: Of elements around each metal edge, each 0.15 of the last.
        size: Of the largest element in air. In a dielectric it shrinks with the wavelength.
        sheet_size: Of the elements along a sheet, which must resolve the waves bound to it.
        margin: From the outermost slots to the absorber at each side.
        headroom: From the last layer to the absorber above.
        absorber: Its depth.
        stretch: What it adds to that depth, as a complex length at broadside.
    """

    order: int = 4
    rings: int = 3
    size: float = 0.25
    sheet_size: float = 0.15
    margin: float = 0.75
    headroom: float = 0.4
    absorber: float = 1.5
    stretch: complex = 0.5 - 1.2j


COARSE = VectorResolution(order=3, margin=0.6, headroom=0.3)
NORMAL = VectorResolution()
FINE = VectorResolution(order=5, rings=4, margin=1.3, headroom=0.6, absorber=2.0, stretch=1 - 2j)


class Layout:
    """The guides, a lead of length `lead` down to each port, and the open space above the plate.

    Attributes:
        faces: The z of the plate, of each slab's top, and of the absorber's two sides.
        columns: The x of the side absorbers' edges, or of a unit cell's.
        permittivities: Of each region, by its name.
    """

    def __init__(
        self,
        scene: Scene,
        slabs: Sequence[Dielectric],
        wavelength: float,
        lead: float,
        resolution: VectorResolution,
    ) -> None:
        self.is_periodic = scene.period is not None
        self.guides = np.round(scene.guides, _DIGITS) / wavelength
        self.leads = np.round(scene.ports, _DIGITS) / wavelength - [0, lead, 0, 0]
        plate = self.guides[:, 3].max()
        heights = [slab.thickness / wavelength for slab in slabs]
        self.faces = plate + np.cumsum([0.0, *heights, resolution.headroom, resolution.absorber])
        mouths = self.guides[self.guides[:, 3] == plate]
        self.outermost = np.abs(mouths[:, [0, 2]]).max()
        if scene.period is None:
            clear = self.outermost + resolution.margin
            edge = clear + resolution.absorber
            self.columns = np.array([-edge, -clear, clear, edge])
        else:
            self.columns = np.round([-scene.period / 2, scene.period / 2], _DIGITS) / wavelength
        rows = [*(slab.permittivity for slab in slabs), 1.0, 1.0]
        self.permittivities = {"guide": scene.filling, "lead": scene.filling}
        self.permittivities |= {f"row{number}": each for number, each in enumerate(rows)}


class _Cells:
    """The grid through every edge of a layout, and each cell's region. Metal rings them all."""

    def __init__(self, layout: Layout) -> None:
        boxes = np.vstack([layout.guides, layout.leads])
        self.x = np.unique([*boxes[:, 0], *boxes[:, 2], *layout.columns])
        self.z = np.unique([*boxes[:, 1], *boxes[:, 3], *layout.faces])
        self.regions = np.full((self.x.size + 1, self.z.size + 1), _METAL)
        self.names = ["guide", "lead"]
        for box in layout.guides:
            self._fill(box, _GUIDE)
        for box in layout.leads:
            self._fill(box, _LEAD)
        for row, (z0, z1) in enumerate(itertools.pairwise(layout.faces)):
            for x0, x1 in itertools.pairwise(layout.columns):
                self.names.append(f"row{row}")
                self._fill((x0, z0, x1, z1), len(self.names))

    def _fill(self, box: Any, region: int) -> None:
        left, right = np.searchsorted(self.x, [box[0], box[2]]) + 1
        bottom, top = np.searchsorted(self.z, [box[1], box[3]]) + 1
        self.regions[left:right, bottom:top] = region


def _runs(left: np.ndarray, right: np.ndarray) -> Iterator[tuple[int, int, tuple[int, int]]]:
    """Yield the end nodes of each stretch of a grid line between two regions, and those regions."""
    changes = np.flatnonzero((np.diff(left) != 0) | (np.diff(right) != 0))
    for start, stop in itertools.pairwise(changes):
        if left[start + 1] != right[start + 1]:
            yield int(start), int(stop), (int(left[start + 1]), int(right[start + 1]))


def _level_name(layout: Layout, z: float, reach: float, sides: tuple[int, int]) -> str:
    """Name a level edge that ends at |x| = `reach`, from the regions above and below it."""
    if _METAL not in sides:
        return f"face{np.searchsorted(layout.faces, z)}" if sides[0] >= _FIRST_ROW else "inner"
    if sides[0] == _LEAD:
        return "port"
    # The plate has loss only between the slots: its size beyond them is not known.
    is_between_slots = z == layout.faces[0] and reach <= layout.outermost
    return "wall" if _GUIDE in sides or is_between_slots else "metal"


def mesh_section(layout: Layout, sheets: Collection[str], resolution: VectorResolution) -> Any:
    """Return triangles, with shrinking rings at each metal edge. `sheets` names their faces."""
    cells = _Cells(layout)
    # Netgen wants its domains numbered without a gap, and slots with no feed have no guide.
    present = np.unique(cells.regions).tolist()
    geometry = SplineGeometry()
    nodes: dict[tuple[int, int], int] = {}

    def node(i: int, j: int) -> int:
        if (i, j) not in nodes:
            is_sharp = np.count_nonzero(cells.regions[i : i + 2, j : j + 2] == _METAL) == 1
            nodes[i, j] = geometry.AppendPoint(cells.x[i], cells.z[j], hpref=float(is_sharp))
        return nodes[i, j]

    def line(ends: list[int], sides: tuple[int, int], name: str, **options: Any) -> int:
        left, right = map(present.index, sides)
        segment = ["line", *ends]
        return geometry.Append(segment, leftdomain=left, rightdomain=right, bc=name, **options)

    for j, z in enumerate(cells.z):
        for start, stop, sides in _runs(cells.regions[:, j + 1], cells.regions[:, j]):
            name = _level_name(layout, z, np.abs(cells.x[[start, stop]]).max(), sides)
            size = resolution.sheet_size if name in sheets else resolution.size
            line([node(start, j), node(stop, j)], sides, name, maxh=size)

    on_the_left: dict[int, int] = {}
    for i, x in enumerate(cells.x):
        for start, stop, sides in _runs(cells.regions[i], cells.regions[i + 1]):
            ends = [node(i, start), node(i, stop)]
            if _METAL not in sides:
                line(ends, sides, "inner")
            elif not (layout.is_periodic and x in layout.columns and max(sides) >= _FIRST_ROW):
                line(ends, sides, "wall" if _GUIDE in sides else "metal")
            elif start in on_the_left:
                line(ends, sides, "periodic", copy=on_the_left[start])
            else:
                on_the_left[start] = line(ends, sides, "periodic")

    for domain, region in enumerate(present[1:], start=1):
        name = cells.names[region - 1]
        geometry.SetMaterial(domain, name)
        geometry.SetDomainMaxH(
            domain, resolution.size / math.sqrt(abs(layout.permittivities[name]))
        )
    mesh = meshed(geometry, resolution.size, grading=0.6)
    mesh.RefineHP(resolution.rings, factor=0.15)
    return mesh
