"""The metal pieces of a machined antenna, and the screws that hold them.

The pillbox is three plates, screwed together from below. The feed's bars lie between two end
plates, whose feet are screwed down to the top one. Each port is screwed to the back face.
"""

import collections
import dataclasses
from typing import Any

import numpy as np
import shapely
from shapely import Polygon, affinity

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.parts import Feed
from ctsjax.results.drawings import section_of
from ctsjax.spec.margins import Margins
from ctsjax.workshop import screws
from ctsjax.workshop.cavity import Mouth, PillboxCavity
from ctsjax.workshop.flanges import Flange
from ctsjax.workshop.shapes import DIGITS, Area, Hole, Piece, Prism, bounds, polygons

METAL = "metal"
ABSORBER = "absorber"
# A port's tube is long enough for a spanner between its foot and its flange.
_TUBE_LENGTH = 15.0
_TUBE_WALL = 1.5
_FLANGE_THICKNESS = 4.0


@dataclasses.dataclass
class Assembly:
    """Pieces, and how many screws of each name and use hold them.

    Attributes:
        top: The outline of the slots' face with the end plates' feet.
        feet: The places of the screws through those feet.
    """

    pieces: list[Piece]
    screws: collections.Counter[tuple[str, str]]
    top: Area
    feet: list[tuple[float, float]]


def _profiles(antenna: Antenna, feed: Prism, room: Margins) -> list[Polygon]:
    """The cross-section of each bar, from left to right."""
    if isinstance(antenna.feed, Feed):
        x0, z0, x1, z1 = feed.area.bounds
        found = polygons(shapely.box(x0 - room.frame, z0, x1 + room.frame, z1) - feed.area)
    else:
        loops: Any = section_of(antenna)
        found = [Polygon((1e3 * loop).round(DIGITS)) for loop in loops[1]]
    return sorted(found, key=lambda profile: profile.centroid.x)


def feed_assembly(antenna: Antenna, feed: Prism, room: Margins) -> Assembly:
    """The bars and the end plates."""
    screw = screws.for_frame(room.frame)
    profiles = _profiles(antenna, feed, room)
    x0, z0, x1, z1 = shapely.union_all(profiles).bounds
    half, outer = feed.high, feed.high + room.frame
    count: collections.Counter[tuple[str, str]] = collections.Counter()
    pieces = []
    passing: list[Hole] = []
    for number, profile in enumerate(profiles, 1):
        own, places = screws.in_profile(profile, screw)
        bar = Piece(f"bar {number}", METAL, "", [Prism(profile, -half, half, "y")])
        bar.note = "Mill or wire-cut its profile. It is too thin for a screw: solder its ends."
        if own is not None:
            bar.note = f"Mill or wire-cut its profile. Tap both ends {own.name}."
            depth = min(own.depth, half / 2)
            for low in (-half, half - depth):
                bar.holes += [own.tapped(place, low, low + depth, "y") for place in places]
            passing += [own.through(place, -outer, outer, "y") for place in places]
            count[own.name, "End plates to bars."] += 2 * len(places)
        pieces.append(bar)

    face = shapely.box(x0 - room.frame, z0, x1 + room.frame, z1)
    feet = []
    for name, low in (("front", -outer), ("rear", half)):
        places = [(x, low + room.frame / 2) for x in (x0 - room.frame / 2, x1 + room.frame / 2)]
        holes = passing + [screw.through(place, z0, z1) for place in places]
        note = "It closes the guides. Set the bars' gaps with gauges before tightening."
        stock = [Prism(face, low, low + room.frame, "y")]
        pieces.append(Piece(f"{name} end plate", METAL, note, stock, holes=holes))
        feet += places
    top = shapely.box(x0 - room.frame, -outer, x1 + room.frame, outer)
    return Assembly(pieces, count, top, feet)


def _port(mouth: Mouth, flange: Flange, back: float, base: Piece, screw: screws.Screw) -> Piece:
    """A tube with its foot and its flange. This drills the base plate for the foot."""
    bottom = base.stock[0].low
    middle = (mouth.floor + mouth.roof) / 2
    opening = shapely.box(
        mouth.y - mouth.width / 2, mouth.floor, mouth.y + mouth.width / 2, mouth.roof
    )
    aside = mouth.width / 2 + _TUBE_WALL + screw.size
    reach = aside + screw.reach + 0.5
    foot = shapely.box(mouth.y - reach, bottom, mouth.y + reach, mouth.roof + _TUBE_WALL + 0.5)
    tube_start = back + _FLANGE_THICKNESS
    tube_end = tube_start + _TUBE_LENGTH
    face = tube_end + _FLANGE_THICKNESS
    stock = [
        Prism(foot, back, tube_start, "x"),
        Prism(opening.buffer(_TUBE_WALL, join_style="mitre"), tube_start, tube_end, "x"),
        Prism(affinity.translate(flange.face, mouth.y, middle), tube_end, face, "x"),
    ]
    holes = [
        Hole((mouth.y + y, middle + z), flange.hole_diameter, tube_end, face, "x")
        for y, z in flange.holes
    ]
    for place in ((mouth.y + way * aside, (bottom + mouth.roof) / 2) for way in (-1, 1)):
        holes.append(screw.through(place, back, tube_start, "x"))
        base.holes.append(screw.tapped(place, back - screw.depth, back, "x"))
    note = f"Wire-cut its bore. {flange.note} Check it against its mate's drawing."
    return Piece(f"port {mouth.beam}", METAL, note, stock, [Prism(opening, back, face, "x")], holes)


def port_pitch(flange: Flange, width: float, room: Margins) -> float:
    """How far apart two ports must be, for their flanges and their feet."""
    screw = screws.for_frame(room.frame)
    return 2 + max(flange.width, width + 2 * (_TUBE_WALL + screw.size + screw.reach + 0.5))


def _plates(cavity: PillboxCavity, outline: Area, room: Margins) -> list[Piece]:
    roof, floor = cavity.slot.low, cavity.slot.high
    bottom = round(float(bounds(cavity.lower)[0, 2]) - room.floor, 1)
    lower = cavity.lower + [x for x in cavity.absorbers if x.high <= roof]
    upper = cavity.upper + [x for x in cavity.absorbers if x.high > roof]
    notes = {
        "base plate": "Mill from above: the lower guide, the reflector, the horns and the steps.",
        "common wall": "Cut from flat sheet. Its slot is the transition. If it sags, prop it with"
        " foam of eps_r near 1.",
        "cover plate": "Mill the upper guide from below, and the feed's input from above.",
    }
    spans = (bottom, roof), (roof, floor), (floor, 0.0)
    return [
        Piece(name, METAL, note, [Prism(outline, *span)], cuts)
        for (name, note), span, cuts in zip(
            notes.items(), spans, (lower, [cavity.slot], upper), strict=True
        )
    ]


def with_pillbox(
    feed: Assembly, cavity: PillboxCavity, flange: Flange | None, room: Margins
) -> Assembly:
    """The feed on its pillbox: the three plates, the absorber and, with a `flange`, the ports."""
    screw = screws.for_frame(room.frame)
    hollow = shapely.union_all([x.area for x in (*cavity.air, *cavity.absorbers)])
    x0, y0, _, y1 = (hollow.envelope.buffer(room.frame) | feed.top).bounds
    outline = shapely.box(np.floor(x0), np.floor(y0), cavity.back, np.ceil(y1))
    base, wall, cover = plates = _plates(cavity, outline, room)
    count = feed.screws.copy()

    ports = [_port(x, flange, cavity.back, base, screw) for x in cavity.mouths] if flange else []
    count[screw.name, "Ports to the base plate."] += 2 * len(ports)
    for place in feed.feet:
        above = [x.high for x in cover.cuts if x.area.distance(shapely.Point(place)) < screw.reach]
        depth = min(screw.depth, -0.8 * max(above, default=cover.stock[0].low))
        cover.holes.append(screw.tapped(place, -depth, 0.0))
    count[screw.name, "End plates, and any layers, to the cover plate."] += len(feed.feet)

    drilled = [hole.prism.bounds[:, :2].ravel() for hole in (*base.holes, *cover.holes)]
    keep_out = shapely.union_all([hollow, *(shapely.box(*box) for box in drilled)])
    places = screws.around(outline.buffer(-room.frame / 2), screw, keep_out)
    for plate, drill in ((base, screw.through), (wall, screw.through), (cover, screw.tapped)):
        plate.holes += [drill(place, plate.stock[0].low, plate.stock[0].high) for place in places]
    count[screw.name, "The pillbox's plates, from below. They must not stand proud."] += len(places)
    cover.note += f" Tap its holes {screw.name}."
    base.note += f" Tap the holes in its back face {screw.name}." * bool(ports)

    note = "Graded or tapered, to reflect under -25 dB. The model takes it as perfect."
    lumps = [x._replace(area=area) for x in cavity.absorbers for area in polygons(x.area)]
    lining = [Piece(f"absorber {n}", ABSORBER, note, [x]) for n, x in enumerate(lumps, 1)]
    pieces = [*plates, *lining, *ports, *feed.pieces]
    return dataclasses.replace(feed, pieces=pieces, screws=+count)
