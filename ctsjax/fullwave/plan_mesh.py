"""The mesh of one guide of a pillbox in plan, by Netgen. Lengths here are in wavelengths.

Its edges are named "reflector", "line", "port0", "port1", … and "metal". Its absorber is a
perfectly matched layer.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from netgen import occ

from ctsjax.errors import ModelError
from ctsjax.fullwave.meshing import meshed
from ctsjax.fullwave.plan import Plan, PlanHorn, PlanResolution

_NEAR = 1e-6
# A port lies so many of its widths behind the throat, where the higher modes have died.
_LEAD = 1.5
# The absorber's stretch at its far side.
_STRETCH = 0.5 - 3j


class PlanMesh(NamedTuple):
    """A mesh, and the stretches of x and y in its absorber."""

    mesh: Any
    stretch_x: Any
    stretch_y: Any


class _Frame(NamedTuple):
    """Where the absorber begins: at x = `left` and `right`, and at |y| = `side`."""

    left: float
    right: float
    side: float


def lead_length(horn: PlanHorn) -> float:
    """Return the length of guide between the end of a horn's profile and its port."""
    return _LEAD * horn.profile[-1][1]


def port_centre(horn: PlanHorn) -> complex:
    """Return the middle of a horn's port."""
    return horn.point(horn.profile[-1][0] + lead_length(horn), 0.0)


def as_complex(point: Any) -> complex:
    """Return x + jy of one of Netgen's points."""
    return complex(point[0], point[1])


def _path(points: Sequence[complex]) -> list[Any]:
    ends = [occ.Pnt(point.real, point.imag, 0) for point in points]
    return [occ.Segment(start, stop) for start, stop in itertools.pairwise(ends)]


def _polygon(points: Sequence[complex]) -> Any:
    """Return the face inside the points, which run anticlockwise."""
    return occ.Face(occ.Wire(_path([*points, points[0]])))


def _box(x0: float, x1: float, half: float) -> list[complex]:
    return [complex(x0, -half), complex(x1, -half), complex(x1, half), complex(x0, half)]


def _along(horn: PlanHorn, start: float, stop: float, half: float) -> list[complex]:
    """Return the corners of a box on a horn's axis, between two depths."""
    return [horn.point(corner.real, corner.imag) for corner in _box(start, stop, half)]


def _mirrored(points: Sequence[complex]) -> list[complex]:
    return [*points, *(point.conjugate() for point in reversed(points))]


def _reflector(plan: Plan) -> Any:
    """Return the exact curve, as a Bézier edge from y = D/2 to −D/2."""
    degree = plan.depth.degree()
    t = (1 - np.cos(np.linspace(0, math.pi, degree + 1))) / 2
    bernstein = [math.comb(degree, n) * t**n * (1 - t) ** (degree - n) for n in range(degree + 1)]
    x = np.linalg.solve(np.transpose(bernstein), plan.depth(1 - 2 * t))
    y = np.linspace(0.5, -0.5, degree + 1) * plan.diameter
    return occ.BezierCurve([occ.Pnt(*point, 0) for point in zip(x, y, strict=True)])


def _empty_guide(plan: Plan, frame: _Frame, depth: float, has_metal_sides: bool) -> tuple[Any, Any]:
    """Return the faces of the guide and of its absorber, which is `depth` deep."""
    half = plan.diameter / 2
    left, right, side = frame
    if has_metal_sides:
        inner = [complex(right, -half)]
        absorber = _polygon(_box(right, right + depth, half))
    else:
        inner = [complex(x, -y) for x, y in ((left, half), (left, side), (right, side))]
        inner.append(complex(right, -half))
        outer = [
            complex(left - depth, -half),
            complex(left - depth, -side - depth),
            complex(right + depth, -side - depth),
        ]
        absorber = _polygon([*_mirrored(outer), *reversed(_mirrored(inner))])
    rim = complex(plan.depth(1.0), -half)
    return occ.Face(occ.Wire([_reflector(plan), *_path(_mirrored([rim, *inner]))])), absorber


def _cavity(horn: PlanHorn) -> list[complex]:
    """Return the outline of a horn's inside, down to its port."""
    depth, width = horn.profile[-1]
    walls = [*horn.profile, (depth + lead_length(horn), width)]
    return [
        *(horn.point(depth, -width / 2) for depth, width in walls),
        *(horn.point(depth, width / 2) for depth, width in reversed(walls)),
    ]


def _block(horn: PlanHorn, far: float) -> list[complex]:
    return _along(horn, 0.0, far, max(width for _, width in horn.profile) / 2 + horn.wall)


def _metal(horns: Sequence[PlanHorn], far: float) -> list[Any]:
    """Return the horns' blocks. Each ends where it would stand before another horn's mouth."""
    blocks = []
    for horn in horns:
        block = _polygon(_block(horn, far))
        for other in horns:
            if other is not horn:
                block -= _polygon(_along(other, -far, 0.0, other.profile[0][1] / 2))
        blocks.append(block)
    return blocks


def _name_edges(shape: Any, plan: Plan, horns: Sequence[PlanHorn]) -> None:
    for edge in shape.edges:
        start = as_complex(edge.start)
        stop = as_complex(edge.end)
        spans_guide = abs(abs(start - stop) - plan.diameter) + abs(start - stop.conjugate()) < _NEAR
        if spans_guide and abs(start.real - plan.depth(1.0)) < _NEAR:
            edge.name = "reflector"
        elif spans_guide and not horns and abs(start.real - plan.line) < _NEAR:
            edge.name = "line"
        for number, horn in enumerate(horns):
            if abs((start + stop) / 2 - port_centre(horn)) < _NEAR:
                edge.name = f"port{number}"


def _name_metal(mesh: Any) -> Any:
    """Return the mesh with each outer edge that has no name yet named as metal."""
    names = mesh.GetBoundaries()
    for element in mesh.Elements(ng.BND):
        is_outer = len(mesh[element.edges[0]].faces) == 1
        if is_outer and not names[element.index].startswith(("reflector", "port")):
            mesh.ngmesh.SetBCName(element.index, "metal")
    return ng.Mesh(mesh.ngmesh)


def _frame(plan: Plan, horns: Sequence[PlanHorn]) -> _Frame:
    if not horns:
        right = plan.line
    elif plan.back_wall is None:
        right = 1 + max(_cavity(horn)[end].real for horn in horns for end in (0, -1))
    else:
        right = 1 + plan.back_wall
    return _Frame(float(plan.depth(1.0)) - 0.5, right, plan.diameter / 2 + 0.5)


def mesh_guide(plan: Plan, horns: Sequence[PlanHorn], resolution: PlanResolution) -> PlanMesh:
    """Mesh the lower guide with these horns in it or, with none, the upper guide."""
    frame = _frame(plan, horns)
    has_metal_sides = plan.has_metal_sides[0 if horns else 1]
    guide, absorber = _empty_guide(plan, frame, resolution.absorber, has_metal_sides)

    far = 4 * (plan.diameter + frame.right)
    metal = _metal(horns, far)
    if horns and plan.back_wall is not None:
        metal.append(_polygon(_box(plan.back_wall, far, far)))
    for block in metal:
        guide -= block
        absorber -= block
    if len(absorber.faces):
        absorber.faces.name = "absorber"
        # A coarser absorber has an echo, which the reflector focuses on the horn.
        absorber.faces.maxh = 0.6 * resolution.size
    cavities = [_polygon(_cavity(horn)) for horn in horns]
    if any(len((first * second).faces) for first, second in itertools.combinations(cavities, 2)):
        raise ModelError(
            "pillbox.horn: the guides behind two horns run into each other, so the pillbox cannot"
            " be drawn. Move those horns apart, or tilt them alike."
        )
    shape = occ.Glue([*guide.faces, *absorber.faces, *cavities])

    corners = _mirrored([complex(plan.depth(1.0), plan.diameter / 2)])
    for horn in horns:
        corners += _block(horn, far)
        corners += [horn.point(d, side * w / 2) for d, w in horn.profile for side in (-1, 1)]
    for vertex in shape.vertices:
        if np.abs(np.subtract(corners, as_complex(vertex.p))).min() < _NEAR:
            vertex.maxh = resolution.corner
    _name_edges(shape, plan, horns)
    geometry = occ.OCCGeometry(shape, dim=2)
    mesh = _name_metal(meshed(geometry, resolution.size, grading=0.7))
    mesh.Curve(resolution.order)

    def stretch(*depths: Any) -> Any:
        share = sum(ng.IfPos(depth, depth, 0) for depth in depths) / resolution.absorber
        return 1 + _STRETCH * share

    return PlanMesh(
        mesh,
        stretch(ng.x - frame.right, frame.left - ng.x),
        stretch(ng.y - frame.side, -frame.side - ng.y),
    )
