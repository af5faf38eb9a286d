"""The pillbox's plates in plan, with their dimensions, as DXF."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.pillbox.plan import outlines
from ctsjax.workshop.build import Build
from ctsjax.workshop.shapes import Prism, corners, mm, polygons


def _groups(build: Build) -> dict[str, list[Prism]]:
    cavity: Any = build.pillbox
    groups = {"LOWER": cavity.lower, "SLOT": [cavity.slot], "UPPER": cavity.upper}
    return groups | {"ABSORBER": cavity.absorbers, "OUTLINE": build.body[:1]}


def _layer_name(group: str, prism: Prism) -> str:
    """A pocket's layer is named for its floor and its roof, which a plan cannot show."""
    return group if group == "OUTLINE" else f"{group}_z{prism.low:.3f}_to_{prism.high:.3f}"


def _notes(antenna: Antenna) -> Iterator[str]:
    pillbox: Any = antenna.pillbox
    turn = pillbox.transition
    yield "Millimetres, seen from above. z = 0 is the feed's input. Each layer names its z."
    # A caret would start a control character in DXF text.
    terms = "".join(f" {mm(c):+g} (2y/D)**{2 * n}" for n, c in enumerate(pillbox.shape, 1))
    yield (
        f"Reflector: x = {-mm(pillbox.or_focal(pillbox.output_distance)):g} + y**2/4F{terms}, with"
        f" F = {mm(pillbox.focal_length):g} and D = {mm(pillbox.diameter):g}."
    )
    yield (
        f"Guides {mm(antenna.pillbox_height):g} high. Common wall {mm(turn.wall):g} thick, with a"
        f" slot {mm(turn.slot):g} wide."
    )
    for name, part in pillbox.pieces.items():
        if part.corner is not None:
            width, height = mm(part.corner.width), mm(part.corner.height)
            yield f"Block in the {name}: {width:g} wide, {height:g} high."
    for n, step in enumerate(antenna.port.steps or ()) if antenna.port else ():
        yield f"Port step {n}, from the flange: {mm(step.gap):g} deep, {mm(step.length):g} long."


def _dimensions(antenna: Antenna, build: Build) -> Iterator[tuple[complex, complex, float]]:
    """The two ends of each, as x + jy, and how many lines of text to its left it is written."""
    pillbox: Any = antenna.pillbox
    cavity: Any = build.pillbox
    x0, y0, x1, y1 = build.body[0].area.bounds
    vertex = -mm(pillbox.or_focal(pillbox.output_distance))
    half = mm(pillbox.diameter / 2)
    rim = vertex + mm(pillbox.depth(pillbox.diameter / 2))
    yield complex(x0, y1), complex(x1, y1), 3
    yield complex(x0, y0), complex(x0, y1), 3
    yield complex(rim, -half), complex(rim, half), 0
    yield complex(x0, 0), complex(vertex, 0), -3
    yield complex(vertex, 0), 0j, 3
    for mouth in cavity.mouths:
        horn = outlines(antenna)[mouth.beam]
        low, high = (1e3 * horn.edge(way) + vertex for way in (-1, 1))
        centre = complex(1e3 * horn.centre + vertex)
        yield from ((a, b, 2 if n else -2) for n, (a, b) in enumerate(zip(high, low, strict=True)))
        yield centre, (low[-1] + high[-1]) / 2, 0
        yield complex(vertex, centre.imag), centre, 0
        if abs(centre.imag) > 1e-3:
            yield complex(centre.real, 0), centre, -5
        yield complex(x1, y0), complex(x1, mouth.y), -3 - 2 * cavity.mouths.index(mouth)


def to_dxf(antenna: Antenna, build: Build) -> str:
    """Draw each pocket on a layer of its own, with the plates' holes and the main dimensions."""
    import ezdxf.filemanagement  # noqa: PLC0415
    import ezdxf.units  # noqa: PLC0415

    drawing = ezdxf.filemanagement.new("R2010", units=ezdxf.units.MM)
    space = drawing.modelspace()

    def on(name: str, colour: int) -> dict[str, str]:
        if name not in drawing.layers:
            drawing.layers.add(name, color=colour)
        return {"layer": name}

    for colour, (group, prisms) in enumerate(_groups(build).items(), 3):
        for prism in prisms:
            for ring in (
                x for part in polygons(prism.area) for x in (part.exterior, *part.interiors)
            ):
                layer = on(_layer_name(group, prism), colour)
                space.add_lwpolyline(corners(ring).tolist(), close=True, dxfattribs=layer)
    for piece in build.pieces[:3] if build.stack is None else ():
        for hole in (x for x in piece.holes if x.axis == "z"):
            layer = on(f"HOLES_{piece.name.split()[0].upper()}", 1)
            space.add_circle(hole.centre, hole.diameter / 2, dxfattribs=layer)

    x0, y0, x1, _ = build.body[0].area.bounds
    text = (x1 - x0) / 100
    sizes = {"dimtxt": text, "dimasz": text, "dimgap": text / 4, "dimexo": 0, "dimexe": text / 2}
    digits = {"dimdec": 3, "dimdsep": ord("."), "dimzin": 8, "dimlfac": 1}
    drawing.dimstyles.new("PLAN", dxfattribs=sizes | digits)
    for start, stop, lines in _dimensions(antenna, build):
        ends = ((float(np.real(x)), float(np.imag(x))) for x in (start, stop))
        layer = on("DIMENSIONS", 7)
        space.add_aligned_dim(*ends, lines * text, dimstyle="PLAN", dxfattribs=layer).render()  # type: ignore[call-arg,arg-type,misc]
    for number, note in enumerate(_notes(antenna), 2):
        placed = on("NOTES", 7) | {"insert": (x0, y0 - 2 * text * number)}
        space.add_text(note, height=text, dxfattribs=placed)
    stream = io.StringIO()
    drawing.write(stream)
    return stream.getvalue()
