"""Decides what of a design can be made, and draws it."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import shapely

from ctsjax.antenna.checks import broken
from ctsjax.antenna.parts import Antenna
from ctsjax.errors import DesignError
from ctsjax.layers.parts import Sheet, Slab
from ctsjax.layers.printed import PrintedSheet, printed_sheets
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.results.drawings import slot_length
from ctsjax.spec.margins import Margins
from ctsjax.spec.problem import Problem
from ctsjax.spec.tapes import cover_count, is_foil, stack_fault
from ctsjax.workshop import layers, machined
from ctsjax.workshop.cavity import PillboxCavity, feed_cavity, pillbox_cavity, without_port
from ctsjax.workshop.flanges import flange_for
from ctsjax.workshop.shapes import Area, Piece, Prism, bounds, mm
from ctsjax.workshop.tapes import Stack, stack_up

# Layers that stand alone are made so many wavelengths square, unless `process.length` is given.
_SIDE = 10


@dataclasses.dataclass
class Build:
    """An antenna as it is made.

    Attributes:
        air: The space in its guides, whatever fills that.
        body: All that is metal or guide, apart from the ports.
        stack: Its tapes, if it is made of them. `pieces` then has only what lies over those.
        board: Of the layers over the slots.
        artwork: The copper of each printed sheet, by its number among the layers.
        screws: How many there are of each name and use.
    """

    room: Margins
    left_out: list[str]
    air: list[Prism] = dataclasses.field(default_factory=list)
    body: list[Prism] = dataclasses.field(default_factory=list)
    pillbox: PillboxCavity | None = None
    pieces: list[Piece] = dataclasses.field(default_factory=list)
    stack: Stack | None = None
    board: Any = None
    artwork: dict[int, Area] = dataclasses.field(default_factory=dict)
    screws: dict[tuple[str, str], int] = dataclasses.field(default_factory=dict)

    @property
    def size(self) -> list[float]:
        """Along x, y and z, without the ports."""
        others = [
            x for piece in self.pieces if not piece.name.startswith("port") for x in piece.stock
        ]
        low, high = bounds([*self.body, *others])
        if self.stack is not None:
            high[2] = max(high[2], self.stack.tapes[-1].high)
        return (high - low).round(3).tolist()


def _refuse(problem: Problem) -> None:
    antenna = problem.antenna
    for fault in broken(antenna, dataclasses.replace(problem.limits, level_at=None)):
        raise DesignError(fault)
    if problem.tapes and (misfit := stack_fault(antenna, problem.tapes)):
        raise DesignError(misfit)
    if problem.tapes and problem.process.vias is None:
        raise DesignError(
            'process.via_diameter: missing. The walls in tapes are vias. Add it, such as "0.15 mm",'
            ' and process.via_pitch, such as "0.3 mm".'
        )
    if problem.process.vias and not problem.tapes:
        raise DesignError(
            "process.tapes: missing. Vias need tapes to be drilled in. List their thicknesses, such"
            ' as ["0.1 mm"], and run design.'
        )
    layers.refuse_loose_copper(antenna)


def _has_whole_pillbox(antenna: Antenna) -> bool:
    return antenna.pillbox is not None and len(antenna.pillbox.pieces) == 2


def _beams(antenna: Antenna, beam: int) -> list[int]:
    """The horns that stand with that beam's."""
    rows = antenna.pillbox.rows if antenna.pillbox else [[0]]
    for row in rows:
        if type(beam) is int and beam in row:
            return row
    raise DesignError(f"--beam: give a number from 0 to {sum(map(len, rows)) - 1}, not {beam!r}.")


def _of_the_pillbox(problem: Problem, beams: list[int]) -> Iterator[str]:
    antenna = problem.antenna
    pillbox: Any = antenna.pillbox
    if not _has_whole_pillbox(antenna):
        yield (
            "The pillbox, as its turns have no dimensions. It needs a feed, pillbox.method ="
            ' "modal" and a [pillbox.transition] with its wall; then run design again.'
        )
        return
    if others := [str(n) for n in range(len(pillbox.horns)) if n not in beams]:
        yield (
            f"The horns of beams {', '.join(others)}, which do not stand beside that of beam"
            f" {beams[0]}. Each needs a pillbox's base of its own: choose it with --beam."
        )
    if problem.tapes:
        yield "The launch into each horn's guide, which ends open at the board's edge."
    elif antenna.port is None:
        yield "The flanges, as there is no [port]. Each horn's throat runs on to the back face."
    if pillbox.walls.upper == "absorber":
        yield (
            "Absorber at the ends of the feed's guides, which are closed by metal. The model has"
            ' them open, so its scanned beams differ. Write pillbox.sides.upper = "metal".'
        )
    if pillbox.line_length or any(horn.switch_loss_db for horn in pillbox.horns):
        yield "The switches and the further lines, of which the design has only the loss."


def _left_out(problem: Problem, beams: list[int], has_guides: bool) -> Iterator[str]:
    antenna = problem.antenna
    if antenna.pillbox is not None:
        yield from _of_the_pillbox(problem, beams)
    elif has_guides:
        yield "A pillbox and a port, as the design has none. The guides' input is open."
    if antenna.slots is not None and not has_guides:
        yield "The slots, which have no feed."
    if has_guides and antenna.eps_r != 1 and not problem.tapes:
        yield f"The guides' filling, of eps_r {float(antenna.eps_r):g}. air.step has its shape."
    if ideal := [f"layer[{n}]" for n, x in enumerate(antenna.layers) if isinstance(x, Sheet)]:
        yield (
            f"The ideal sheets ({', '.join(ideal)}), which have no pattern. Write meander = {{}} in"
            " their place, add a [printed], and run design again."
        )
    known = Slab, Sheet, PrintedSheet
    others = [f"layer[{n}]" for n, x in enumerate(antenna.layers) if not isinstance(x, known)]
    for name in [*others, *(inlet.table for inlet in antenna.inlets)]:
        yield f"{name}, whose shape is not known."


def _machined(build: Build, antenna: Antenna, feed: Prism, beams: list[int]) -> None:
    room = build.room
    assembly = machined.feed_assembly(antenna, feed, room)
    if _has_whole_pillbox(antenna):
        flange = None
        if antenna.port is not None:
            width = mm(antenna.port.size[0])
            flange = flange_for(antenna.port.waveguide, width)
            room = room._replace(port_pitch=machined.port_pitch(flange, width, room))
        build.pillbox = pillbox_cavity(antenna, beams, room, assembly.top.bounds[2] - room.frame)
        assembly = machined.with_pillbox(assembly, build.pillbox, flange, room)
    build.pieces = assembly.pieces
    build.screws = dict(assembly.screws)
    build.board = layers.Board(assembly.top, assembly.feet, room)
    is_body = (x.material == machined.METAL and not x.name.startswith("port") for x in build.pieces)
    build.body = [x.stock[0] for x, kept in zip(build.pieces, is_body, strict=True) if kept]


def _in_tapes(build: Build, problem: Problem, feed: Prism, beams: list[int]) -> None:
    antenna, room = problem.antenna, build.room
    (x0, y0, _), (x1, y1, _) = feed.bounds
    top = shapely.box(x0 - 2 * room.frame, y0 - room.frame, x1 + 2 * room.frame, y1 + room.frame)
    outline, air, absorbers = top, [feed], []
    if _has_whole_pillbox(antenna):
        pillbox: Any = antenna.pillbox
        # A port's steps would need tapes under the pillbox, which the design does not count.
        bare = without_port(antenna)
        is_thin = is_foil(pillbox.transition, problem.tapes)  # type: ignore[arg-type]
        build.pillbox = pillbox_cavity(bare, beams, room, x1 + room.frame, is_thin)
        air, absorbers = [feed, *build.pillbox.air], build.pillbox.absorbers
        (x0, y0, _), (_, y1, _) = bounds([*air, *absorbers])
        x0 = math.floor(min(x0 - room.frame, top.bounds[0]))
        y0, y1 = math.floor(y0 - room.frame), math.ceil(y1 + room.frame)
        outline = shapely.box(x0, y0, build.pillbox.back, y1)
    build.stack = stack_up(problem, air, absorbers, outline)
    build.body = [Prism(outline, *bounds(air)[:, 2])]
    x, y = top.bounds[2] - room.frame / 2, top.bounds[3] - room.frame / 2
    build.board = layers.Board(top, [(a * x, b * y) for a in (-1, 1) for b in (-1, 1)], room)


def build_of(problem: Problem, beam: int = 0) -> Build:
    """The antenna with that beam's horn in it. Raises `DesignError` if it cannot be made."""
    _refuse(problem)
    antenna = problem.antenna
    beams = _beams(antenna, beam)
    feed = feed_cavity(antenna, mm(slot_length(problem)))
    room = Margins.of(problem.sweep.band[0], float(antenna.eps_r))
    build = Build(room, list(_left_out(problem, beams, feed is not None)))
    first, z = 0, 0.0
    if feed is None:
        side = problem.process.length or _SIDE * SPEED_OF_LIGHT / problem.sweep.band[0]
        build.board = layers.Board.square(math.ceil(mm(side)), room)
    elif problem.tapes:
        _in_tapes(build, problem, feed, beams)
        first, z = cover_count(antenna), build.stack.tapes[-1].high  # type: ignore[union-attr]
    else:
        _machined(build, antenna, feed, beams)
        z = float(feed.bounds[1, 2])
    build.air = ([feed] if feed else []) + (build.pillbox.air if build.pillbox else [])
    build.pieces += layers.layer_pieces(antenna, first, z, build.board)
    build.artwork = {
        n: layers.artwork(antenna, n, build.board) for n in printed_sheets(antenna.layers)
    }
    if not build.pieces and build.stack is None:
        raise DesignError(
            "feed: missing, and so nothing here can be made. Add a feed, or a slab with its eps_r."
        )
    return build
