"""The space inside an antenna, from its ports to its slots. Every export is drawn from this."""

import dataclasses
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import Polygon

from ctsjax.antenna.parts import Antenna
from ctsjax.errors import DesignError
from ctsjax.numerics.outline import outline
from ctsjax.pillbox.plan import Outline, outlines
from ctsjax.results.drawings import section_of
from ctsjax.spec.margins import Margins
from ctsjax.workshop import leads
from ctsjax.workshop.shapes import DIGITS, Area, Prism, levels, mm, polygons, sealed, section

# The reflector's facets lie within this of its curve.
_CHORD_ERROR = 4e-4
_FAR = 1e5


class Mouth(NamedTuple):
    """Where a beam's guide leaves the back face: its middle along y, its width, floor and roof."""

    beam: int
    y: float
    width: float
    floor: float
    roof: float


@dataclasses.dataclass(frozen=True)
class PillboxCavity:
    """The pillbox's part of it.

    Attributes:
        lower: The horns' guide, with the horns and their leads.
        slot: Through the common wall.
        upper: The guide to the feed, with the bend up to its input.
        back: x of the back face.
    """

    lower: list[Prism]
    slot: Prism
    upper: list[Prism]
    absorbers: list[Prism]
    mouths: list[Mouth]
    back: float

    @property
    def air(self) -> list[Prism]:
        return [*self.lower, self.slot, *self.upper]


def feed_cavity(antenna: Antenna, length: float) -> Prism | None:
    """The guides of a feed or a block, that long along y."""
    if (found := section_of(antenna)) is None:
        return None
    (loop,) = outline(found[0])
    return Prism(Polygon((1e3 * loop).round(DIGITS)), -length / 2, length / 2, "y")


def without_port(antenna: Antenna) -> Antenna:
    """The antenna with each horn fed at its throat."""
    pillbox: Any = antenna.pillbox
    horns = (dataclasses.replace(x, throat=x.profile(antenna.port)[1][-1]) for x in pillbox.horns)
    pillbox = dataclasses.replace(pillbox, horns=tuple(horns))
    return dataclasses.replace(antenna, pillbox=pillbox, port=None)


def _polygon(points: Any) -> Polygon:
    return Polygon(np.column_stack([np.real(points), np.imag(points)]).round(DIGITS))


def _between(start: float, stop: float, half: float = _FAR) -> Polygon:
    return shapely.box(start, -half, stop, half)


class _Reflector:
    """The reflector in place, with the feed's input at x = 0."""

    def __init__(self, pillbox: Any) -> None:
        self._pillbox = pillbox
        self._shift = mm(pillbox.or_focal(pillbox.output_distance))
        self.half = mm(pillbox.diameter / 2)
        y = np.linspace(-self.half, self.half, 201)
        curvature = np.abs(np.diff(self._x(y), 2)).max() / (y[1] - y[0]) ** 2
        self._facets = math.ceil(2 * self.half * math.sqrt(curvature / (8 * _CHORD_ERROR)))
        self.rim = round(float(self._x(self.half)), DIGITS)

    def _x(self, y: Any) -> Any:
        return 1e3 * self._pillbox.depth(y / 1e3) - self._shift

    def placed(self, point: Any) -> Any:
        """A point x + jy of the pillbox's own plane, in metres, in the antenna's."""
        return 1e3 * point - self._shift

    def ahead(self, distance: float) -> Area:
        """All that lies between the sides, and at least that far in front of it."""
        y = np.linspace(-1, 1, self._facets + 1) * (self.half + 2 * distance)
        slope = (self._x(y + 1e-3) - self._x(y - 1e-3)) / 2e-3
        curve = self._x(y) + 1j * y + distance * np.exp(-1j * np.arctan(slope))
        closed = _polygon([*curve, _FAR + 1j * curve[-1].imag, _FAR + 1j * curve[0].imag])
        if not closed.is_valid:
            raise DesignError(
                "pillbox.shape: the reflector turns too sharply for its transition to follow it."
                " Give it fewer or smaller terms."
            )
        return closed & _between(-_FAR, _FAR, self.half)

    def recesses(self, side: str, end: float, depth: float) -> Area:
        """The room for an absorbing guide's lining, from the rim to x = `end`."""
        if side == "metal":
            return Polygon()
        return _between(self.rim, end, self.half + depth) - _between(-_FAR, _FAR, self.half)


def _strip(reflector: _Reflector, horn: Outline, start: Any, stop: Any, width: Any) -> Polygon:
    """A rectangle on a horn's axis, between two depths. Those and its width are in metres."""
    ends = (start, -1), (stop, -1), (stop, 1), (start, 1)
    return _polygon([reflector.placed(horn.point(x, way * width / 2)) for x, way in ends])


class _Channel(NamedTuple):
    """A horn's way in from the back face: its flare, and then each length of guide and its gap."""

    flare: Polygon
    guides: list[tuple[Polygon, float]]
    mouth_y: float
    width: float

    @property
    def area(self) -> Area:
        return shapely.union_all([self.flare, *(area for area, _ in self.guides)])


def _channels(
    antenna: Antenna, reflector: _Reflector, horns: list[Outline], least_back: float, room: Margins
) -> tuple[list[_Channel], float]:
    """Each horn's channel, and x of the back face."""
    port: Any = antenna.port
    steps = list(reversed(port.steps)) if port else []
    widths = [port.size[0] if port else horn.widths[-1] for horn in horns]
    depths = [np.cumsum([horn.depths[-1], *(step.length for step in steps)]) for horn in horns]
    starts = [
        reflector.placed(horn.point(x[-1], 0.0)) for horn, x in zip(horns, depths, strict=True)
    ]
    ways = np.array([complex(horn.backward) for horn in horns])
    lines = leads.bends(np.array(starts), ways, mm(max(widths)), room.port_pitch)
    back = round(max(lines[0][-1].real, least_back) + room.frame, 1)
    tallest = mm(port.size[1] if port else antenna.pillbox_height)

    channels = []
    for horn, width, edges, line in zip(horns, widths, depths, lines, strict=True):
        flare = _polygon(reflector.placed(np.concatenate([horn.edge(-1), horn.edge(1)[::-1]])))
        guides = [
            (_strip(reflector, horn, start, stop, width), mm(step.gap))
            for (start, stop), step in zip(itertools.pairwise(edges), steps, strict=True)
        ]
        lead = _polygon(leads.outline(line, complex(horn.backward), mm(width), back))
        channels.append(_Channel(flare, [*guides, (lead, tallest)], line[-1].imag, mm(width)))
    return channels, back


def _refuse_crossings(beams: list[int], channels: list[_Channel]) -> None:
    for (m, first), (n, second) in itertools.combinations(zip(beams, channels, strict=True), 2):
        if first.area.intersects(second.area):
            raise DesignError(
                f"pillbox.horn[{n}]: it or its guide touches that of horn[{m}], with no wall"
                " between them. Move them apart, or tilt them alike."
            )


def _blocks(
    reflector: _Reflector, horns: list[Outline], channels: list[_Channel], end: float
) -> Area:
    """The metal in which the horns are cut. None of it stands before a neighbour's mouth."""
    blocks, views = [], []
    for horn, channel in zip(horns, channels, strict=True):
        aperture = horn.widths[0]
        reach = 2 * abs(end - reflector.placed(horn.centre).real) / 1e3 + horn.depths[-1]
        blocks.append(_strip(reflector, horn, 0.0, reach, aperture + 2 * horn.wall))
        blocks.append(channel.guides[-1][0].buffer(mm(horn.wall), join_style="mitre"))
        views.append(_strip(reflector, horn, -aperture, 0.0, aperture))
    return shapely.union_all(blocks) - shapely.union_all(views)


def _corner(turn: Any) -> tuple[float, float]:
    return (mm(turn.corner.width), mm(turn.corner.height)) if turn.corner else (0.0, 0.0)


def _upper(antenna: Antenna, reflector: _Reflector, floor: float, roof: float) -> list[Prism]:
    """The upper guide, with a block under its roof at one end and on its floor at the other."""
    pillbox: Any = antenna.pillbox
    end = mm(antenna.input_gap) / 2
    turn_width, turn_height = _corner(pillbox.transition)
    bend_width, bend_height = _corner(pillbox.bend)
    found = []
    faces = np.unique(np.round([floor, floor + bend_height, roof - turn_height, roof], DIGITS))
    for low, high in itertools.pairwise(faces.tolist()):
        middle = (low + high) / 2
        area = reflector.ahead(turn_width if middle > roof - turn_height else 0.0)
        stop = end - (bend_width if middle < floor + bend_height else 0.0)
        found.append(Prism(area & _between(-_FAR, stop), low, high))
    return [*found, Prism(_between(-end, end, reflector.half), roof, 0.0)]


def _thick(prisms: list[Prism]) -> list[Prism]:
    return [x for x in prisms if x.high - x.low > 10**-DIGITS and polygons(x.area)]


def _in_layers(prisms: list[Prism]) -> list[Prism]:
    """The same space, with one area between each two levels, so that no crack parts it."""
    return [
        Prism(sealed(section(prisms, "z", (low + high) / 2)), low, high)
        for low, high in itertools.pairwise(levels(prisms).tolist())
    ]


def pillbox_cavity(
    antenna: Antenna, beams: list[int], room: Margins, least_back: float, is_wall_thin: bool = False
) -> PillboxCavity:
    """That of a pillbox with a transition and a bend, with the horns of these `beams` in it.

    Args:
        least_back: The frame at the back starts no nearer than this x.
        is_wall_thin: The common wall is a foil, and takes no height.
    """
    pillbox: Any = antenna.pillbox
    reflector = _Reflector(pillbox)
    height = mm(antenna.pillbox_height)
    wall = 0.0 if is_wall_thin else mm(pillbox.transition.wall)
    faces = -mm(pillbox.bend.length) - np.cumsum([0.0, height, wall, height])
    upper_roof, upper_floor, roof, floor = faces.round(DIGITS).tolist()

    all_horns = outlines(antenna)
    horns = [all_horns[n] for n in beams]
    lips = [x.point(0.0, way * (x.widths[0] / 2 + x.wall)) for x in horns for way in (-1, 1)]
    front = round(reflector.placed(np.array(lips)).real.max() + room.absorber / 20, 1)
    end = front + room.absorber
    if pillbox.back_wall is not None:
        front = end = round(reflector.placed(pillbox.back_wall), DIGITS)
    channels, back = _channels(antenna, reflector, horns, max(end, least_back), room)
    _refuse_crossings(beams, channels)

    blocks = _blocks(reflector, horns, channels, end)
    flares = shapely.union_all([channel.flare for channel in channels])

    def guide(clear_of_reflector: float) -> Area:
        return (reflector.ahead(clear_of_reflector) & _between(-_FAR, front)) - blocks

    corner_width, corner_height = _corner(pillbox.transition)
    step = round(floor + corner_height, DIGITS)
    lower = [Prism(guide(corner_width), floor, step), Prism(guide(0.0), step, roof)]
    lower.append(Prism(flares, floor, roof))
    for channel in channels:
        lower += [Prism(area, round(roof - gap, DIGITS), roof) for area, gap in channel.guides]
    slot = reflector.ahead(0.0) - reflector.ahead(mm(pillbox.transition.slot))

    lining = reflector.recesses(pillbox.walls.lower, end, room.absorber)
    lining = (lining | _between(front, end, reflector.half)) if end > front else lining
    above = reflector.recesses(pillbox.walls.upper, -mm(antenna.input_gap) / 2, room.absorber)
    absorbers = [Prism(lining - blocks, floor, roof), Prism(above, upper_floor, upper_roof)]
    mouths = [
        Mouth(beam, round(x.mouth_y, DIGITS), x.width, round(roof - x.guides[-1][1], DIGITS), roof)
        for beam, x in zip(beams, channels, strict=True)
    ]
    return PillboxCavity(
        _in_layers(_thick(lower)),
        Prism(slot, roof, upper_floor),
        _thick(_upper(antenna, reflector, upper_floor, upper_roof)),
        _thick(absorbers),
        mouths,
        back,
    )
