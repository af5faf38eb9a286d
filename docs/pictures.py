"""Draws the manual's pictures from ctsjax's own geometry. Run `python docs/pictures.py`.

Blue text in a fixed-width font is a key of the design file. No field is solved.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc

import ctsjax
from ctsjax import Corner, Feed, Horn, Level, Pillbox, Section, Slots
from ctsjax.feed import geometry
from ctsjax.results.drawings import section_of

MM = 1e-3
METAL = "#c4c7cc"
BLUE = "#0b57b0"
WAVE = "#d2491c"
KEY: dict[str, Any] = {"color": BLUE, "family": "monospace", "fontsize": 9}
Point = Any

# An antenna with four slots, whose proportions are chosen to leave room for the labels.
SLOTS = Slots(width=5 * MM, period=9 * MM, count=4)
FEED = Feed(
    levels=(
        Level(
            trunk=(Section(2 * MM, 2.5 * MM), Section(3 * MM, 2.5 * MM)),
            arm=(Section(1.5 * MM, 3 * MM), Section(2.4 * MM)),
            corner=Corner(1.3 * MM, 1.2 * MM),
        ),
        Level(
            trunk=(Section(2.4 * MM, 3.5 * MM),),
            arm=(Section(1.2 * MM, 1 * MM), Section(1.8 * MM)),
            corner=Corner(0.9 * MM, 0.9 * MM),
        ),
    ),
    riser=(Section(2.2 * MM, 2.5 * MM), Section(None, 2.5 * MM)),
)
HORN = Horn(26 * MM, 40 * MM, offset=45 * MM, distance=90 * MM, tilt=math.radians(18))
PILLBOX = Pillbox(110 * MM, 200 * MM, horns=(HORN,), output_distance=165 * MM)


def arrow(axes: Axes, start: Point, stop: Point, colour: str, style: str = "-|>") -> None:
    """Draw an arrow between two points, in millimetres like all that follow."""
    line = {"arrowstyle": style, "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1}
    axes.annotate("", stop, start, arrowprops=line | {"mutation_scale": 8}, annotation_clip=False)


def label(axes: Axes, text: str, at: Point, target: Point = None, **style: Any) -> None:
    """Write text centred on a point, with a thin line to any `target`."""
    style = {"ha": "center", "va": "center", "fontsize": 10} | style
    style["bbox"] = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    if target is not None:
        style["arrowprops"] = {"arrowstyle": "-", "lw": 0.5, "color": style.get("color", "k")}
    axes.annotate(text, at if target is None else target, at, annotation_clip=False, **style)


def dimension(axes: Axes, key: str, start: Point, stop: Point, at: Point = None) -> None:
    """Mark a dimension with its key, which stands just above it or else `at` a point."""
    arrow(axes, start, stop, BLUE, "<|-|>")
    middle = np.add(start, stop) / 2
    if at is None:
        label(axes, key, middle + np.array([0, np.ptp(axes.get_ylim()) / 34]), **KEY)
    else:
        label(axes, key, at, middle, **KEY)


def compass(axes: Axes, at: Point, size: float, right: str, up: str, note: str = "") -> None:
    """Show the directions of a picture's two axes."""
    x, y = at
    arrow(axes, at, (x + size, y), "k")
    arrow(axes, at, (x, y + size), "k")
    label(axes, right, (x + 1.25 * size, y), style="italic")
    label(axes, up, (x, y + 1.3 * size), style="italic")
    label(axes, note, (x, y - 0.45 * size), ha="left", fontsize=8)


def canvas(across: tuple[float, float], up: tuple[float, float], inches: float = 9) -> Axes:
    """Return bare axes of equal scales, which fill a new figure of that width."""
    figure = Figure(figsize=(inches, inches * np.ptp(up) / np.ptp(across)))
    axes = figure.add_axes((0, 0, 1, 1), xlim=across, ylim=up)
    axes.set_axis_off()
    return axes


def metal_loops() -> list[np.ndarray]:
    """Return the outline of each piece of the feed's metal."""
    _, loops = section_of(ctsjax.Antenna(slots=SLOTS, feed=FEED))
    return [loop / MM for loop in loops]


def whole() -> Axes:
    """Draw the feed and its slots in an oblique view, between the pillbox and the layers."""
    axes = canvas((-47, 72), (-27, 57))
    loops = metal_loops()
    right, top = np.concatenate(loops).max(axis=0)
    back = np.array([24.0, 13.0])

    def plate(x0: float, x1: float, z: float, colour: str, **style: Any) -> None:
        front = np.array([[x0, z], [x1, z]])
        corners = np.concatenate([front, front[::-1] + back])
        axes.fill(*corners.T, facecolor=colour, edgecolor="k", linewidth=0.6, **style)

    # The pillbox is not to scale: its diameter is drawn as long as the slots.
    floor = -19
    plate(-right, right, floor, "#eef0f2")
    y = np.linspace(-0.5, 0.5, 41)
    depth = PILLBOX.depth(y * PILLBOX.diameter) / PILLBOX.diameter * 50
    mirror = np.column_stack([depth - right + 1, np.full(y.size, floor)]) + np.outer(y + 0.5, back)
    axes.plot(*mirror.T, "k", linewidth=2.5)
    line = np.outer([0, 1], back) + np.array([0, floor])
    axes.plot(*line.T, "--", color=WAVE)
    mouth = line.mean(axis=0) + np.array([7, 0])
    horn = np.array([mouth - back / 9, mouth + np.array([9, 0]), mouth + back / 9])
    axes.plot(*horn.T, "k", linewidth=1.5)
    for n in (6, 34):
        arrow(axes, mouth, mirror[n], WAVE)
        arrow(axes, mirror[n], line[0] + (y[n] + 0.5) * back, WAVE)
    arrow(axes, line[0], (0, 3), WAVE)

    side = np.array([[right, 0], [right, top]])
    axes.fill(*np.concatenate([side, side[::-1] + back]).T, fc="#a9adb3", ec="k", linewidth=0.6)
    plate(-right, right, top, "#dcdee1")
    for loop in loops:
        axes.fill(*loop.T, facecolor=METAL, edgecolor="k", linewidth=0.6)
    for x in (np.arange(SLOTS.count) - (SLOTS.count - 1) / 2) * SLOTS.period / MM:
        plate(x - SLOTS.width / MM / 2, x + SLOTS.width / MM / 2, top, "white")
    for rise in (15, 17):
        plate(-right, right, top + rise, "#f3d9a0", alpha=0.75)
    centre = np.array([0, top + 17]) + back / 2
    arrow(axes, centre, centre + np.array([0, 12]), WAVE)
    arrow(axes, centre, centre + np.array([0, 7]) + back / 3, WAVE)
    label(axes, "The beam scans toward ±y, in the H-plane", (43, 53), color=WAVE)

    for key, words, z in (
        ("pillbox", "1. makes a line source", floor + 5),
        ("feed", "2. divides it", 8),
        ("slots", "3. radiate it", top + 5),
        ("layer", "4. polarises it", top + 21),
    ):
        label(axes, key, (-45, z + 3), ha="left", **KEY | {"fontsize": 12, "weight": "bold"})
        label(axes, words, (-45, z), ha="left")
    label(axes, "reflector", (-13, -23), mirror[4])
    label(axes, "line source, into the feed's input", (17, -23), line[0] + back / 12, color=WAVE)
    label(axes, "horn", (45, -15), horn[1])
    compass(axes, (55, -3), 8, "x", "z")
    arrow(axes, (55, -3), (55, -3) + back / 3, "k")
    label(axes, "y", (65, 2.5), style="italic")
    return axes


def feed() -> Axes:
    """Draw the feed's cross-section, with the key of each kind of dimension."""
    axes = canvas((-31, 31), (-6.5, 23))
    for loop in metal_loops():
        axes.fill(*loop.T, facecolor=METAL, edgecolor="k", linewidth=0.7)
    (first, second), riser = geometry.place(FEED, SLOTS)

    def mark(key: str, start: Point, stop: Point, at: Point = None) -> None:
        dimension(axes, key, np.divide(start, MM), np.divide(stop, MM), at)

    def gap(key: str, x: float, width: float, z: float, at: Point = None) -> None:
        mark(key, (x - width / 2, z), (x + width / 2, z), at)

    top = riser.edges[-1]
    inner = first.offset - second.offset
    outer = first.offset + second.offset
    gap("slots.width", -outer, SLOTS.width, top + 0.6 * MM)
    gap("slots.period", 0, SLOTS.period, top + 0.6 * MM)
    gap("feed.riser[0].gap", outer, riser.gaps[0], riser.edges[0] + MM, (25.5, 14.2))
    mark("feed.riser[1].length", (outer, riser.edges[1]), (outer, top), (24.5, 20))
    for x in (-inner, inner):
        axes.plot([x / MM] * 2, [top / MM - 2, top / MM + 1], color=BLUE, linewidth=0.5)

    trunk, arm, floor = first.trunk, first.arm, first.floor
    gap("feed.level[0].trunk[0].gap", 0, trunk.gaps[0], 0.8 * MM, (-10, -1.5))
    mark("feed.level[0].trunk[1].length", (0, trunk.edges[1]), (0, floor), (-11, 2))
    low, high = floor, floor + arm.gaps[0]
    mark("feed.level[0].arm[0].gap", (-3 * MM, low), (-3 * MM, high), (-23.5, 4))
    x = arm.edges[1] + 1.5 * MM
    mark("feed.level[0].arm[1].gap", (-x, low), (-x, low + arm.gaps[1]), (-23.5, 7.3))
    z = floor + arm.gaps[0] / 2
    mark("feed.level[0].arm[0].length", (arm.edges[0], z), (arm.edges[1], z), (10, -1.5))
    wall, corner = arm.edges[-1], first.corner
    z = floor - 0.4 * MM
    mark("feed.level[0].corner.width", (wall - corner.width, z), (wall, z), (22, 2.3))
    x = wall + 0.4 * MM
    mark("feed.level[0].corner.height", (x, floor), (x, floor + corner.height), (22.5, 5.6))
    z = second.trunk.edges[0] + 2 * MM
    gap("feed.level[1].trunk[0].gap", -first.offset, second.trunk.gaps[0], z, (-23, 10))

    label(axes, "slot", (-inner / MM - 1.2, top / MM - 1))
    label(axes, "riser", (-23.5, 14.2), (-outer / MM, riser.edges[0] / MM + 1))
    label(axes, "T-junction", (0, 9), (0, floor / MM + 0.8))
    label(axes, "bend", (23.5, 8.5), (first.offset / MM, floor / MM + 2))
    arrow(axes, (0, -3.5), (0, 0), WAVE)
    label(axes, "input, at x = z = 0", (0, -4.4), color=WAVE)
    compass(axes, (-29.5, -4), 2.8, "x", "z", "y runs into the page")
    return axes


def pillbox() -> Axes:
    """Draw the pillbox in its own plane, with one horn and two of its rays."""
    axes = canvas((-85, 265), (-125, 130))
    half = PILLBOX.diameter / MM / 2
    focus = PILLBOX.focal_length / MM
    output = PILLBOX.output_distance / MM
    y = np.linspace(-half, half, 101)
    axes.plot(PILLBOX.depth(y * MM) / MM, y, "k", linewidth=3)
    axes.plot([output] * 2, [-half, half], "--", color=WAVE)
    axes.plot([0, output + 15], [0, 0], "-.", color="grey", linewidth=0.6)
    axes.plot([0, focus], [0, 0], "ko", markersize=3)

    # A positive offset puts the horn at negative y, so that its beam leaves toward positive y.
    mouth = np.array([HORN.distance, -HORN.offset]) / MM
    forward = np.array([-math.cos(HORN.tilt), math.sin(HORN.tilt)])
    sideways = np.array([forward[1], -forward[0]])
    lips = [mouth + side * sideways * HORN.aperture / MM / 2 for side in (-1, 1)]
    apex = mouth - forward * HORN.flare / MM
    axes.plot(*np.array([lips[0], apex, lips[1]]).T, "k", linewidth=2)
    for height in (-10.0, 20.0):
        point = np.array([PILLBOX.depth(height * MM) / MM, height])
        normal = np.array([1, -height / (2 * focus)])
        ray = point - mouth
        ray -= 2 * normal * (ray @ normal) / (normal @ normal)
        arrow(axes, mouth, point, WAVE)
        arrow(axes, point, point + ray * (output - point[0]) / ray[0], WAVE)

    dimension(axes, "pillbox.diameter", (-14, -half), (-14, half), (-52, 25))
    dimension(axes, "pillbox.output_distance", (0, 118), (output, 118))
    dimension(axes, "pillbox.focal_length", (0, 105), (focus, 105))
    dimension(axes, "pillbox.horn[0].distance", (0, -117), (mouth[0], -117))
    dimension(axes, "pillbox.horn[0].offset", (145, 0), (145, mouth[1]), (215, -22))
    arrow(axes, lips[0] + 3 * forward, lips[1] + 3 * forward, BLUE, "<|-|>")
    label(axes, "pillbox.horn[0].aperture", (60, -77), lips[0] + 3 * forward, **KEY)
    dimension(axes, "pillbox.horn[0].flare", mouth, apex, (127, -92))
    tilt = math.degrees(HORN.tilt)
    axes.add_patch(Arc(mouth, 90, 90, theta1=180 - tilt, theta2=180, color=BLUE))
    label(axes, "pillbox.horn[0].tilt", (-51, -55), mouth + np.array([-44.5, 6]), **KEY)
    for start, stop in (
        (mouth - (50, 0), (150, mouth[1])),
        (mouth, mouth + 50 * forward),
        (mouth, (mouth[0], -120)),
        ((0, -120), (0, 121)),
        ((focus, 0), (focus, 108)),
        ((output, half), (output, 121)),
        ((-17, half), (22, half)),
        ((-17, -half), (22, -half)),
    ):
        axes.plot(*np.array([start, stop]).T, ":", color=BLUE, linewidth=0.6)
    label(axes, "reflector", (38, 80))
    label(axes, "vertex", (-40, -12), (0, 0))
    label(axes, "focus", (focus, -7))
    label(axes, "output line:\nthe feed's input", (output + 6, 60), ha="left", color=WAVE)
    compass(axes, (190, -100), 22, "x", "y", "the pillbox's own axes")
    return axes


PICTURES = {"antenna": whole, "feed": feed, "pillbox": pillbox}


def keys_in(axes: Axes) -> list[str]:
    """Return the keys of the design file that a picture shows."""
    return [text.get_text() for text in axes.texts if text.get_fontfamily() == [KEY["family"]]]


def save(folder: Path) -> None:
    """Write every picture to a folder."""
    for name, draw in PICTURES.items():
        draw().figure.savefig(folder / f"{name}.png", dpi=100, metadata={"Software": None})


if __name__ == "__main__":
    save(Path(__file__).parent)
