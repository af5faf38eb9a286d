"""Writes a script that solves the exported antenna with openEMS. ctsjax never imports that."""

import dataclasses
import itertools
import json
from collections.abc import Iterator
from importlib import resources
from typing import Any

import numpy as np
import shapely

from ctsjax.analysis.survey import Solver
from ctsjax.layers.parts import Slab, has_sheets
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Points
from ctsjax.workshop.build import Build
from ctsjax.workshop.cavity import without_port
from ctsjax.workshop.shapes import Area, Prism, bounds, corners, levels, mm, section, without_holes

_FREQUENCIES = 9
# The absorber is graded in so many bands.
_BANDS = 8
# Metal is drawn this much larger, so that a mesh line on its face is surely in it.
_SKIN = 1e-3
_FAR = 5e3


def _outlines(area: Area) -> list[Any]:
    return [corners(part.exterior).round(4).tolist() for part in without_holes(area)]


def _guides(build: Build, length: float) -> list[Prism]:
    """Each port's guide, drawn on beyond the back face."""
    cavity: Any = build.pillbox
    return [
        Prism(
            shapely.box(cavity.back, x.y - x.width / 2, cavity.back + length, x.y + x.width / 2),
            x.floor,
            x.roof,
        )
        for x in cavity.mouths
    ]


def _ground(build: Build) -> float:
    """z of the metal that reaches beyond the feed: the pillbox's cover, or a board's top."""
    return 0.0 if build.stack is None else float(build.body[0].high)


def _metal(build: Build, guides: list[Prism]) -> Iterator[dict[str, Any]]:
    """The metal between each two levels, and then the foil on each level. The ground is endless."""
    cavity: Any = build.pillbox
    hollow = [*build.air, *cavity.absorbers, *guides]
    endless = shapely.box(-_FAR, -_FAR, _FAR, _FAR)
    ground = Prism(endless, float(bounds(hollow)[0, 2]), _ground(build))
    body = [ground, *(x for x in build.body if x.bounds[1, 2] > ground.high)]

    def grown(area: Area) -> list[Any]:
        solid = area.buffer(-_SKIN / 10, join_style="mitre")
        return _outlines(solid.buffer(_SKIN, join_style="mitre"))

    for low, high in itertools.pairwise(levels([*body, *hollow]).tolist()):
        middle = (low + high) / 2
        area = section(body, "z", middle) - section(hollow, "z", middle)
        yield {"z": [low, high], "outlines": grown(area)}
    if cavity.slot.low == cavity.slot.high:
        yield {"z": [cavity.slot.low] * 2, "outlines": grown(endless - cavity.slot.area)}


def _absorbers(build: Build) -> Iterator[dict[str, Any]]:
    """Bands of each absorber, with each one's depth as a share of the whole."""
    cavity: Any = build.pillbox
    depth = build.room.absorber
    for absorber in cavity.absorbers:
        air = section(build.air, "z", (absorber.low + absorber.high) / 2)
        face = absorber.area & air.buffer(_SKIN)
        for band in range(_BANDS):
            area = (
                absorber.area - face.buffer(depth * band / _BANDS, quad_segs=2)
                if band
                else absorber.area
            )
            yield {
                "z": [absorber.low, absorber.high],
                "depth": (band + 0.5) / _BANDS,
                "outlines": _outlines(area),
            }


def _prediction(problem: Problem, slabs: tuple[Slab, ...], monitor: Monitor) -> dict[str, Any]:
    """ctsjax's figures for what the script solves: perfect metal, and these layers alone."""
    antenna = dataclasses.replace(problem.antenna, layers=slabs, printed=None, metal=None)
    if problem.tapes:
        antenna = without_port(antenna)
    plain = dataclasses.replace(problem, template=antenna, goals=(), tolerances=None)
    names = {"s11", "beam_angle", "realised_gain_dbi"}
    solver = Solver(plain, False, names, 1, monitor, "the model", seldom=True)
    frequency = np.unique(np.linspace(*problem.sweep.band, _FREQUENCIES))
    found = solver.at(antenna, Points(frequency, 0 * frequency, 0 * frequency), "Evaluating")
    return {
        "frequency": frequency.tolist(),
        "s11": np.abs(found["s11"]).T.round(5).tolist(),
        "beam_angle": np.degrees(found["beam_angle"]).T.round(3).tolist(),
        "realised_gain": found["realised_gain_dbi"].T.round(3).tolist(),
    }


def to_script(problem: Problem, build: Build, monitor: Monitor) -> str:
    """The text of openems.py, for a build that has a pillbox."""
    antenna = problem.antenna
    cavity: Any = build.pillbox
    # A mesh that resolved the copper would not fit in memory, so the layers end under any sheet.
    slabs: Any = tuple(itertools.takewhile(lambda x: isinstance(x, Slab), antenna.layers))
    while slabs and slabs[-1].eps_r == 1:
        slabs = slabs[:-1]
    wavelength = mm(SPEED_OF_LIGHT / problem.sweep.band[0]) / float(antenna.eps_r) ** 0.5
    length = round(1.5 * wavelength, 1)
    guides = _guides(build, length)
    faces = np.cumsum([build.air[0].bounds[1, 2], *(mm(x.thickness) for x in slabs)]).tolist()
    scene = {
        "metal": list(_metal(build, guides)),
        "ground": _ground(build),
        "absorbers": list(_absorbers(build)),
        "absorber_depth": build.room.absorber,
        "filling": [float(antenna.eps_r), float(antenna.filled.loss_tangent or 0.0)],
        "filled": bounds([*build.air, *cavity.absorbers, *guides]).tolist(),
        "feed": build.air[0].bounds.tolist(),
        "slabs": [
            {"z": faces[n : n + 2], "material": [float(x.eps_r), float(x.loss_tangent)]}
            for n, x in enumerate(slabs)
        ],
        "board": (build.stack or build.board).outline.bounds,
        "ports": [mouth._asdict() for mouth in cavity.mouths],
        "back": [cavity.back, cavity.back + length],
        "has_sheets": has_sheets(antenna.layers),
        "ctsjax": _prediction(problem, slabs, monitor),
    }
    template = resources.files("ctsjax.workshop").joinpath("openems.txt").read_text("utf-8")
    return template.replace("@SCENE@", json.dumps(scene, separators=(",", ":")))
