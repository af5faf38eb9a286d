"""The files for a board shop: an image of each copper layer, the drills, and each stack's list."""

from typing import Any

import shapely

from ctsjax.formats.csv_files import to_csv
from ctsjax.layers.parts import Slab
from ctsjax.spec.problem import Problem
from ctsjax.workshop import gerber, layers, screws
from ctsjax.workshop.build import Build
from ctsjax.workshop.shapes import Area, mm, polygons

# A layer of a stack: what it is, its thickness, its material and its files.
_Row = tuple[str, float | None, str, str]


def _listed(rows: list[_Row]) -> str:
    """The rows, which come from the bottom up, from the top down as a shop lists them."""
    headings = "layer", "thickness_mm", "material", "files"
    return to_csv(dict(zip(headings, zip(*rows[::-1], strict=True), strict=True)))


def _copper(area: Area, number: int, count: int) -> str:
    """The image of one of `count` copper layers, which are numbered from 1 at the top."""
    side = "Top" if number == 1 else "Bot" if number == count else "Inr"
    return gerber.regions(area, f"Copper,L{number},{side}")


def _mounting(build: Build) -> str:
    return gerber.drills(build.board.holes, screws.for_frame(build.room.frame).clearance, False)


def polarizer_files(problem: Problem, build: Build) -> dict[str, str]:
    """Those of the printed sheets. Every image is seen from above, at its finished sizes."""
    if not build.artwork:
        return {}
    antenna = problem.antenna
    printed: Any = antenna.printed
    files = {"polarizer_outline.gbr": gerber.profile(build.board.outline)}
    files["polarizer_holes.drl"] = _mounting(build)
    rows: list[_Row] = []
    count = len(build.artwork)
    for number, layer in enumerate(antenna.layers):
        if number in build.artwork:
            name = f"polarizer_layer{number}.gbr"
            rank = count - list(build.artwork).index(number)
            files[name] = _copper(
                shapely.MultiPolygon(
                    [*polygons(build.artwork[number]), *polygons(build.board.marks)]
                ),
                rank,
                count,
            )
            material = f"copper on {layers.etched_on(antenna, number)}"
            rows.append((f"layer {number}", mm(printed.copper), material, name))
        elif isinstance(layer, Slab):
            material = "air" if layer.eps_r == 1 else layers.material_of(layer)
            rows.append((f"layer {number}", mm(layer.thickness), material, ""))
    return files | {"polarizer_stack.csv": _listed(rows)}


def tape_files(problem: Problem, build: Build) -> dict[str, str]:
    """Those of an antenna in tapes. Tapes are numbered from 1 at the bottom, and copper from 0."""
    stack, process = build.stack, problem.process
    if stack is None:
        return {}
    filled = problem.antenna.filled
    material = layers.material_of(Slab(0.0, filled.eps_r, filled.loss_tangent or 0.0))
    bond = mm(process.bond or 0.0)
    files = {"outline.gbr": gerber.profile(stack.outline)}
    if build.pieces:
        files["holes.drl"] = _mounting(build)
    rows: list[_Row] = []
    plated = [n for n, area in enumerate(stack.copper) if polygons(area)]
    for number, area in enumerate(stack.copper):
        if number in plated:
            name = f"copper{number:02}.gbr"
            files[name] = _copper(area, len(plated) - plated.index(number), len(plated))
            rows.append((f"copper {number}", None, "conductor", name))
        for tape in stack.tapes[number : number + 1]:
            own = {}
            if tape.vias.size:
                centres = tape.vias.tolist()
                own["vias.drl"] = gerber.drills(centres, mm(process.via_diameter), True)
            if polygons(tape.absorber):
                own["absorber.gbr"] = gerber.regions(tape.absorber, "Other,Absorber")
            own = {f"tape{number + 1:02}_{name}": text for name, text in own.items()}
            if bond:
                rows.append((f"bond ply {number + 1}", bond, material, ""))
            thickness = round(tape.high - tape.low - bond, 6)
            rows.append((f"tape {number + 1}", thickness, material, " ".join(own)))
            files |= own
    return files | {"stack.csv": _listed(rows)}
