"""Drawings of a build, for its report."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ctsjax.report.axes import METAL, new_axes
from ctsjax.workshop.build import Build
from ctsjax.workshop.layers import SPACER
from ctsjax.workshop.machined import ABSORBER
from ctsjax.workshop.shapes import Area, Piece, bounds, levels, polygons

_COPPER = "#b87333"
_COLOURS = {"metal": "#aab2bd", ABSORBER: "#3b3b3b", SPACER: "#e8e2d0"}
_DIELECTRIC = "#7fb08a"
_PIXELS = 1100
# The view: its turn about z, and its height above the plane of the plates.
_TURN, _ELEVATION = math.radians(-58), math.radians(27)


def _colour(piece: Piece) -> str:
    return _COLOURS.get(piece.material, _DIELECTRIC)


def _path(area: Area) -> Path:
    parts = map(shapely.orient_polygons, polygons(area))
    rings = [ring for part in parts for ring in (part.exterior, *part.interiors)]
    return Path.make_compound_path(*(Path(np.array(x.coords), closed=True) for x in rings))


def _fill(axes: Axes, area: Area, colour: str, edge: float = 0.0) -> None:
    if polygons(area):
        axes.add_artist(PathPatch(_path(area), facecolor=colour, edgecolor="k", linewidth=edge))


def _frame(axes: Axes, box: Any) -> None:
    x0, y0, x1, y1 = box
    spare = 0.02 * max(x1 - x0, y1 - y0)
    axes.set(xlim=(x0 - spare, x1 + spare), ylim=(y0 - spare, y1 + spare), aspect="equal")


def _heights(piece: Piece, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest z of a piece over each point of a grid, or NaN beside it."""
    low, high = np.full((2, *x.shape), np.nan)
    # A column cannot show a hole that lies level.
    piece = dataclasses.replace(piece, holes=[hole for hole in piece.holes if hole.axis == "z"])
    faces = levels([*piece.stock, *piece.cuts])
    for start, stop in itertools.pairwise(faces):
        inside = shapely.contains_xy(piece.section("z", (start + stop) / 2 + 1e-7), x, y)
        low[inside] = np.fmin(low[inside], start)
        high[inside] = stop
    return low, high


def _lifts(pieces: list[Piece]) -> list[np.ndarray]:
    """How far each piece is moved, to show those under it."""
    size = np.ptp(bounds(x for piece in pieces for x in piece.stock), axis=0)
    plates = ["common wall", "cover plate", "bar", "layer"]
    ranks = [
        next((n for n, name in enumerate(plates, 1) if piece.name.startswith(name)), 0)
        for piece in pieces
    ]
    ranks = [3 if "end plate" in x.name else rank for x, rank in zip(pieces, ranks, strict=True)]
    steps = np.unique(ranks).tolist()
    gaps = np.cumsum([0.0, *(0.5 if rank == 1 else 0.17 for rank in steps[1:])]) * size[:2].max()
    lifts = [np.array([0.0, 0.0, gaps[steps.index(rank)]]) for rank in ranks]
    for piece, lift in zip(pieces, lifts, strict=True):
        lift[0] += 0.05 * size[0] * piece.name.startswith("port")
        lift[1] += 0.06 * size[1] * {"front end plate": -1, "rear end plate": 1}.get(piece.name, 0)
    return lifts


def exploded(build: Build) -> Figure:
    """The pieces drawn apart. Each is drawn as columns, from its underside to its top."""
    lifts = _lifts(build.pieces)
    right = np.array([-math.sin(_TURN), math.cos(_TURN), 0.0])
    toward = np.array([math.cos(_TURN), math.sin(_TURN), math.tan(_ELEVATION)]) * math.cos(
        _ELEVATION
    )
    view = np.array([right, np.cross(toward, right), toward])
    boxes = [bounds(piece.stock) + lift for piece, lift in zip(build.pieces, lifts, strict=True)]
    seen = np.array([list(itertools.product(*box.T)) for box in boxes]).reshape(-1, 3) @ view.T
    pixel = np.ptp(seen[:, :2], axis=0).max() / _PIXELS
    columns, rows = (np.ptp(seen[:, :2], axis=0) / pixel).astype(int) + 3
    image, depth = np.ones((rows * columns, 3)), np.full(rows * columns, -np.inf)

    for piece, lift, box in zip(build.pieces, lifts, boxes, strict=True):
        start, stop = box - lift
        step = 0.65 * pixel
        x, y = np.meshgrid(*(np.arange(start[n] - step / 2, stop[n] + step, step) for n in (0, 1)))
        low, high = _heights(piece, x, y)
        is_top = np.isfinite(high)
        tint = 1 - 0.3 * (stop[2] - high[is_top]) / (stop[2] - start[2])
        points = [np.column_stack([x[is_top], y[is_top], high[is_top], tint])]
        # The viewer sees the sides that face +x and −y.
        for shift, axis, shade in ((-1, 1, 0.62), (1, 0, 0.45)):
            foot = np.fmax(np.roll(high, shift, axis), low)
            is_side = foot < high
            for share in np.linspace(0, 1, 2 + int((stop[2] - start[2]) / step)):
                z = foot[is_side] + share * (high - foot)[is_side]
                points.append(np.column_stack([x[is_side], y[is_side], z, 0 * z + shade]))
        cloud = np.vstack(points)
        across, up, near = view @ (cloud[:, :3] + lift).T
        cell = ((up - seen[:, 1].min()) / pixel + 1).astype(int) * columns
        cell += ((across - seen[:, 0].min()) / pixel + 1).astype(int)
        np.maximum.at(depth, cell, near)
        is_front = near == depth[cell]
        image[cell[is_front]] = cloud[is_front, 3:] * to_rgb(_colour(piece))

    figure = Figure((7.5 * columns / _PIXELS, 7.5 * rows / _PIXELS))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(image.reshape(rows, columns, 3), origin="lower")
    axes.set_axis_off()
    return figure


def _section(build: Build, y: float) -> Figure:
    low, high = bounds(x for piece in build.pieces for x in piece.stock)
    tall = float(np.clip(9.5 * (high[2] - low[2]) / (high[0] - low[0]) + 1.2, 2, 6))
    figure, axes = new_axes("x (mm)", "z (mm)", (10.5, tall))
    for piece in build.pieces:
        _fill(axes, piece.section("y", y), _colour(piece), 0.3)
    _frame(axes, (low[0], low[2], high[0], high[2]))
    return figure


def _tapes(build: Build) -> Figure:
    stack: Any = build.stack
    x0, y0, x1, y1 = stack.outline.bounds
    rows = math.ceil(len(stack.tapes) / 4)
    figure = Figure((10.5, rows * (0.35 + 2.5 * min((y1 - y0) / (x1 - x0), 1.5))))
    figure.subplots_adjust(0.01, 0.01, 0.99, 1 - 0.15 / rows, 0.05, 0.2)
    for number, (tape, copper) in enumerate(zip(stack.tapes, stack.copper, strict=False), 1):
        axes = figure.add_subplot(rows, 4, number, xticks=[], yticks=[])
        axes.set_title(f"Tape {number}", fontsize=9)
        _fill(axes, stack.outline, "#e8e2d0")
        _fill(axes, copper, _COPPER)
        _fill(axes, tape.absorber, METAL)
        axes.plot(*tape.vias.T, "k.", markersize=1, markeredgewidth=0)
        _frame(axes, stack.outline.bounds)
    return figure


def _artwork(build: Build, number: int) -> Figure:
    """The corner of a board that has a mark."""
    figure, axes = new_axes("x (mm)", "y (mm)", (5.4, 4.6))
    x0, y0, _, _ = build.board.outline.bounds
    corner = shapely.box(x0, y0, x0 + 3.5 * build.room.frame, y0 + 3 * build.room.frame)
    _fill(axes, build.board.outline & corner, "#e8e2d0")
    _fill(axes, shapely.clip_by_rect(build.artwork[number], *corner.bounds), _COPPER)
    _fill(axes, build.board.marks & corner, _COPPER)
    _frame(axes, corner.bounds)
    return figure


def of_assembly(build: Build) -> Iterator[tuple[str, Figure]]:
    """The caption and the figure of each view of the whole."""
    if build.stack is not None:
        yield (
            "Each tape's vias and any absorber, over the copper that lies under it.",
            _tapes(build),
        )
    if build.pieces:
        yield "The pieces, drawn apart. The absorber is black.", exploded(build)
    if build.pieces and build.air and build.stack is None:
        y = build.pillbox.mouths[0].y + 1e-3 if build.pillbox else 0.0
        yield f"A cut at y = {y:.1f} mm.", _section(build, y)


def of_artwork(build: Build) -> Iterator[tuple[str, Figure]]:
    """The caption and the figure of each printed sheet."""
    for number in build.artwork:
        yield f"A corner of layer {number}, seen from above.", _artwork(build, number)
