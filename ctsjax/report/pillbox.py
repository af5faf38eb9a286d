"""Drawings of a modal pillbox: its plan, the sections of its junctions, and its field.

In plan, the offset runs to the right and the distance from the vertex upward.
"""

import math
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle

from ctsjax.analysis.assessment import Analysis
from ctsjax.antenna.flange import line_distance
from ctsjax.antenna.parts import Antenna
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.pillbox.fields import guide_fields
from ctsjax.pillbox.plan import Outline, outlines
from ctsjax.pillbox.waves import Medium
from ctsjax.report.axes import METAL, finish, new_axes
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program

_ABSORBER: Any = {"color": "#3b3b3b", "linewidth": 3, "linestyle": (0, (0.6, 0.6))}
_WALL: Any = {"color": METAL, "linewidth": 3}
_PIXELS_PER_WAVELENGTH = 6
_MOST_PIXELS = 300

# The air of a section, as rectangles (left, floor, width, height) in metres.
Air = list[tuple[Any, Any, Any, Any]]


def _on_page(points: Any) -> np.ndarray:
    """Points x + jy of the pillbox, as rows of the offset and the distance in millimetres."""
    return 1e3 * np.column_stack([-np.imag(points), np.real(points)])


def _draw_horn(axes: Axes, horn: Outline, **style: Any) -> None:
    """The metal on both sides of a horn's opening."""
    for way in (-1, 1):
        side = way * (horn.widths[0] / 2 + horn.wall)
        outer = [horn.point(depth, side) for depth in (horn.depths[-1], 0.0)]
        axes.add_patch(Polygon(_on_page([*horn.edge(way), *outer]), linewidth=0.6, **style))
        style.pop("label", None)


def _draw_walls(axes: Axes, antenna: Antenna, guide: str, end: float) -> None:
    """The reflector, and one guide's sides as far as x = `end`."""
    pillbox: Any = antenna.pillbox
    y = np.linspace(-0.5, 0.5, 101) * pillbox.diameter
    axes.plot(*_on_page(pillbox.depth(y) + 1j * y).T, **_WALL)
    style = _WALL if getattr(pillbox.walls, guide) == "metal" else _ABSORBER
    for side in y[[0, -1]]:
        axes.plot(*_on_page(np.array([pillbox.depth(side), end]) + 1j * side).T, **style)


def _furthest_horn(antenna: Antenna) -> float:
    """x of the back wall, or else of the furthest point of a horn."""
    pillbox: Any = antenna.pillbox
    ends = (horn.edge(way).real.max() for horn in outlines(antenna) for way in (-1, 1))
    return pillbox.back_wall or float(max(ends))


def plan(antenna: Antenna) -> Figure:
    """The lower guide with its horns and walls, and where the slot and the feed lie."""
    pillbox: Any = antenna.pillbox
    figure, axes = new_axes("Offset (mm)", "From the vertex (mm)", (10.5, 6.0))
    end = _furthest_horn(antenna)
    _draw_walls(axes, antenna, "lower", end)
    y = np.linspace(-0.5, 0.5, 101) * pillbox.diameter
    back = _ABSORBER if pillbox.back_wall is None else _WALL
    axes.plot(*_on_page(end + 1j * y[[0, -1]]).T, zorder=0, **back)
    if pillbox.transition is not None:
        depth = pillbox.depth(y)
        normal = np.exp(-1j * np.arctan(np.gradient(depth, y)))
        edge = depth + 1j * y + pillbox.transition.slot * normal
        axes.plot(*_on_page(edge).T, color=METAL, linewidth=0.8, label="common wall's edge")
    output = pillbox.or_focal(pillbox.output_distance)
    label = "feed's input, above" if antenna.feed else "output line, above"
    axes.plot(*_on_page(output + 1j * y[[0, -1]]).T, color=METAL, linestyle=":", label=label)
    for n, horn in enumerate(outlines(antenna)):
        _draw_horn(axes, horn, color=f"C{n}", alpha=0.65, label=f"horn {n}")
    axes.set_aspect("equal", adjustable="datalim")
    finish(axes)
    return figure


def _turn(across: Any, floor: Any, height: Any, corner: Any) -> Air:
    """The air at the end of a guide that stops at x = 0, less a block on its floor."""
    width, step = (corner.width, corner.height) if corner else (0.0, 0.0)
    return [(width, floor, across - width, height), (0.0, floor + step, width, height - step)]


def _junction_sections(antenna: Antenna) -> Iterator[tuple[str, Air]]:
    """The name of each junction that is not ideal, and its air."""
    pillbox: Any = antenna.pillbox
    height: Any = antenna.pillbox_height
    port: Any = antenna.port
    if port is not None:
        gaps = [port.size[1], *(step.gap for step in port.steps), height]
        lengths = [height, *(step.length for step in port.steps), height]
        starts = np.cumsum([-height, *lengths[:-1]])
        steps = zip(starts, lengths, gaps, strict=True)
        yield "Port, from the flange", [(x, 0.0, length, gap) for x, length, gap in steps]
    if (turn := pillbox.transition) is not None:
        lower = [*_turn(turn.slot, 0.0, height + turn.wall / 2, turn.corner)]
        lower.append((turn.slot, 0.0, 2 * height, height))
        top = 2 * height + turn.wall
        yield "Transition", lower + [(x, top - z - tall, wide, tall) for x, z, wide, tall in lower]
    if (bend := pillbox.bend) is not None:
        gap: Any = antenna.input_gap
        guides = [(gap, 0.0, 2 * height, height), (0.0, height, gap, bend.length)]
        yield "Bend into the feed", _turn(gap, 0.0, height, bend.corner) + guides


def _sections(named: list[tuple[str, Air]]) -> Figure:
    figure = Figure((10.5, 3.2))
    row = figure.subplots(1, len(named), squeeze=False, gridspec_kw={"bottom": 0.16})[0]
    for axes, (name, air) in zip(row, named, strict=True):
        for x, z, width, height in 1e3 * np.array(air):
            axes.add_patch(Rectangle((x, z), width, height, color="white", linewidth=0.3))
        axes.margins(0.08)
        axes.autoscale_view()
        axes.set(title=name, facecolor=METAL, aspect="equal", xlabel="mm")
    return figure


def drawings(antenna: Antenna) -> Iterator[tuple[str, Figure]]:
    """The caption and the figure of the plan, and of the junctions."""
    yield "The pillbox's lower guide. Solid walls are metal, and dotted ones absorb.", plan(antenna)
    if named := list(_junction_sections(antenna)):
        yield "The pillbox's junctions in section. Metal is grey.", _sections(named)


def _field_figure(antenna: Antenna, beam: int, grid: np.ndarray, fields: np.ndarray) -> Figure:
    pillbox: Any = antenna.pillbox
    horns = outlines(antenna)
    figure = Figure((10.5, 3.9))
    margins = {"left": 0.07, "right": 0.99, "bottom": 0.13, "top": 0.92, "wspace": 0.08}
    both = figure.subplots(1, 2, sharey=True, gridspec_kw=margins)
    ends = {"lower": _furthest_horn(antenna), "upper": float(line_distance(antenna))}
    is_behind = grid.real < pillbox.depth(grid.imag)
    top = np.abs(fields[:, 1])[~is_behind].max()
    for axes, (guide, end), field in zip(both, ends.items(), fields.swapaxes(0, 1), strict=True):
        shown = np.where(is_behind | (grid.real > end), np.nan, field.real)
        x, y = _on_page(grid.ravel()).T.reshape(2, *grid.shape)
        axes.pcolormesh(x, y, shown, shading="gouraud", cmap="RdBu_r", vmin=-top, vmax=top)
        _draw_walls(axes, antenna, guide, end)
        axes.set(title=f"{guide.title()} guide", xlabel="Offset (mm)", aspect="equal")
    for n in next(row for row in pillbox.rows if beam in row):
        _draw_horn(both[0], horns[n], color=METAL)
    both[0].set_ylabel("From the vertex (mm)")
    return figure


def field_maps(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """The caption and the figure of the field at mid-band, for the least and the widest scan."""
    problem = analysis.problem
    antenna = jax.tree.map(np.float64, problem.antenna)
    frequency = analysis.probe.points.frequency[0]
    wavelength = SPEED_OF_LIGHT / frequency / math.sqrt(antenna.eps_r)
    accuracy = problem.accuracy(fine=False)

    def axis(start: float, stop: float) -> np.ndarray:
        count = math.ceil(_PIXELS_PER_WAVELENGTH * (stop - start) / wavelength)
        return np.linspace(start, stop, min(count, _MOST_PIXELS))

    def solve(antenna: Any, k0: Any, beam: Any, grid: Any) -> Any:
        medium = Medium.of(antenna, k0)
        return guide_fields(antenna.pillbox, antenna.port, medium, beam, grid, accuracy)

    half = antenna.pillbox.diameter / 2
    y = axis(-half, half)
    furthest = max(_furthest_horn(antenna), float(line_distance(antenna)))
    grid = axis(antenna.pillbox.depth(y).min(), furthest)[:, None] + 1j * y
    k0 = np.float64(2 * math.pi * frequency / SPEED_OF_LIGHT)
    key = "pillbox field", jax.tree.structure(antenna), accuracy
    example = antenna, k0, np.int64(0), grid
    program = Program(solve, key, example, Monitor(None), "the pillbox's field", seldom=True)
    scans = np.abs(analysis.probe.figures["theta"][0])
    for beam in dict.fromkeys([int(scans.argmin()), int(scans.argmax())]):
        caption = (
            f"E across the plates for beam {beam} at {frequency / 1e9:.4g} GHz, with a matched"
            " feed. The upper guide is drawn on through the feed, as far as the slots."
        )
        fields = program(antenna, k0, np.int64(beam), grid)
        yield caption, _field_figure(antenna, beam, grid, fields)
