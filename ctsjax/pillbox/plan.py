"""The horns' outlines in the pillbox's plane, and what they must keep clear of.

Plain arithmetic, so that a check compiles nothing. Each dimension may be an array of variants.
Points are complex numbers, x + jy.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ctsjax.declaration.clearances import Clearance
from ctsjax.pillbox.port import single_mode_fault

# Past this half-angle of flare, a horn's modes converge slowly.
_STEEPEST = math.radians(45)
# A throat that differs from the port's width by more than this share is too near the flare for the
# two to be solved apart.
_LARGEST_STEP = 0.2
# The mouths of neighbours may be so many wavelengths out of level before their coupling is off.
_MOST_STAGGER = 0.15
# Neighbours further apart than so many wavelengths couple too weakly for that to matter.
_NEIGHBOURING = 1.0
# In wavelengths. Above this height the first higher mode dies too slowly for the junctions.
_TALLEST = 0.4
_MOST_LOSS_TANGENT = 0.02
# In wavelengths. In a narrower pillbox, the rays that the model leaves out return to the ports.
_NARROWEST = 10.0


class Outline(NamedTuple):
    """A horn in place: its mouth's centre, the direction of its depth, and its corners."""

    centre: Any
    backward: Any
    depths: list[Any]
    widths: list[Any]
    wall: Any

    def point(self, depth: Any, side: Any) -> Any:
        """The point at that depth behind the mouth and that far across it, toward +y."""
        return self.centre + self.backward * (depth + 1j * side)

    def edge(self, way: Any) -> Any:
        """The corners of its wall toward −y or +y, along a new first axis."""
        corners = zip(self.depths, self.widths, strict=True)
        return np.array(np.broadcast_arrays(*(self.point(d, way * w / 2) for d, w in corners)))

    def width_at(self, depth: Any) -> Any:
        """Its width at any depth. It is the mouth's ahead of it, and the throat's behind."""
        width = self.widths[0]
        corners = zip(self.depths, self.widths, strict=True)
        for (start, first), (end, last) in itertools.pairwise(corners):
            share = np.clip((depth - start) / np.maximum(end - start, 1e-12), 0, 1)
            width = width + (last - first) * share
        return width


def outlines(antenna: Any) -> list[Outline]:
    """Each horn of a modal pillbox."""
    pillbox = antenna.pillbox
    found = []
    for horn in pillbox.horns:
        centre = pillbox.or_focal(horn.distance) - 1j * horn.offset
        backward = np.exp(-1j * np.where(horn.offset < 0, -horn.tilt, horn.tilt))
        depths, widths = horn.profile(antenna.port)
        found.append(Outline(centre, backward, depths, widths, horn.metal_beside))
    return found


def central_sines(antenna: Any) -> np.ndarray:
    """sin θ in air of each horn's ray through the vertex, which is about that of its beam."""
    pillbox = antenna.pillbox
    slopes = np.array([horn.offset / pillbox.or_focal(horn.distance) for horn in pillbox.horns])
    return np.clip(math.sqrt(antenna.eps_r) * np.sin(np.arctan(slopes)), -1, 1)


def rim_reach(antenna: Any) -> np.ndarray:
    """Each horn's aperture, times the sine of the angle from its axis to the nearer rim."""
    half = antenna.pillbox.diameter / 2
    rims = antenna.pillbox.depth(half) + 1j * half * np.array([-1, 1])
    angles = [np.abs(np.angle((x.centre - rims) / x.backward)).min() for x in outlines(antenna)]
    return np.sin(angles) * [horn.aperture for horn in antenna.pillbox.horns]


def _rows(margins: Any) -> Any:
    """Margins along a first axis, as a `Clearance` takes several."""
    return np.reshape(margins, (len(margins), -1))


def _own_clearances(horn: Any, outline: Outline, key: str) -> Iterator[Clearance]:
    aperture = outline.widths[0]
    fault = "the mouth is narrower than the throat"
    # A flare gives a horn no length unless it widens.
    margin = aperture - outline.widths[-1] - (1e-6 if horn.length is None else 0.0)
    yield Clearance(margin, f"{key}.aperture", fault, "Widen it")
    for n, kink in enumerate(horn.kinks):
        where = f"{key}.kinks[{n}]"
        fault = "the kink lies outside its horn, behind the throat"
        fix = "Move it toward the mouth, or lengthen the horn"
        yield Clearance(outline.depths[-1] - kink.depth - 1e-6, f"{where}.depth", fault, fix)
        fault = "the kink lies outside its horn, which is widest at the mouth"
        yield Clearance(aperture - kink.width, f"{where}.width", fault, "Narrow it")
        if n:
            margin = kink.depth - horn.kinks[n - 1].depth - 1e-6
            fault = "the kink is nearer the mouth than the one before it"
            yield Clearance(margin, f"{where}.depth", fault, "List them from the mouth")


def _wall_clearances(pillbox: Any, outline: Outline, key: str) -> Iterator[Clearance]:
    corners = np.concatenate([outline.edge(-1), outline.edge(1)])
    mouth = corners[[0, len(corners) // 2]]
    inside = corners if pillbox.walls.lower == "metal" else mouth
    margin = pillbox.diameter / 2 - np.abs(_rows(inside).imag)
    fix = "Move it toward the axis, tilt it less, or widen pillbox.diameter"
    yield Clearance(margin, f"{key}.offset", "the horn cuts the pillbox's side", fix)
    if pillbox.back_wall is not None:
        fault = "the horn's mouth cuts pillbox.back_wall, or lies behind it"
        fix = "Move the horn toward the reflector, or the wall away from it"
        yield Clearance(pillbox.back_wall - _rows(mouth).real, f"{key}.distance", fault, fix)


def _apart(first: Outline, second: Outline) -> Any:
    """How far each corner of `second` lies to the side of `first`, or of the space before it."""
    way = np.where(second.centre.imag > first.centre.imag, 1, -1)
    seen = (_rows(second.edge(-way)) - first.centre) * np.conj(first.backward)
    return way * seen.imag - first.width_at(seen.real) / 2


def _neighbours(pillbox: Any) -> Iterator[tuple[int, int]]:
    for row in pillbox.rows:
        yield from itertools.combinations(row, 2)


def _stagger(first: Outline, second: Outline) -> Any:
    """From the lip of one mouth to the nearer lip of the other."""
    way = np.where(second.centre.imag > first.centre.imag, 1, -1)
    return second.point(0.0, -way * second.widths[0] / 2) - first.point(
        0.0, way * first.widths[0] / 2
    )


def level_clearances(antenna: Any, key: str, wavelength: float) -> Iterator[Clearance]:
    """Keep the mouths of neighbours as level as the model of their coupling needs."""
    horns = outlines(antenna)
    for m, n in _neighbours(antenna.pillbox):
        step = _stagger(horns[m], horns[n])
        apart = np.abs(step.imag) - _NEIGHBOURING * wavelength
        margin = np.maximum(_MOST_STAGGER * wavelength - np.abs(step.real), apart)
        fault = (
            f"its mouth is too far out of level with that of horn[{m}], and their coupling is"
            " solved as if they were level"
        )
        fix = f"Keep it within {_MOST_STAGGER * wavelength * 1e3:.2g} mm, or run verify"
        yield Clearance(margin, f"{key}.horn[{n}].distance", fault, fix, "distance")


def _slot_clearances(antenna: Any, horns: list[Outline], key: str) -> Iterator[Clearance]:
    """The common wall must still roof the horns' mouths, and floor the way into the feed."""
    pillbox = antenna.pillbox
    slot = pillbox.transition.slot
    half = pillbox.diameter / 2
    room = pillbox.or_focal(pillbox.output_distance) - pillbox.rim
    room = room - (0.0 if pillbox.bend is None else antenna.input_gap / 2)
    where = f"{key}.transition.slot"
    fault = "the common wall cannot hold this slot, which reaches"
    fix = "Narrow the slot, or raise pillbox.output_distance"
    yield Clearance(room - slot, where, f"{fault} the output line", fix)
    for n, horn in enumerate(horns):
        mouth = _rows([horn.edge(-1)[0], horn.edge(1)[0]])
        room = mouth.real - pillbox.depth(np.minimum(np.abs(mouth.imag), half))
        fix = "Narrow the slot, or move the horn out"
        yield Clearance(room - slot, where, f"{fault} horn[{n}]", fix)


def plan_clearances(antenna: Any, key: str) -> Iterator[Clearance]:
    """Every clearance that a modal pillbox adds to those of optics."""
    pillbox = antenna.pillbox
    horns = outlines(antenna)
    for n, (horn, outline) in enumerate(zip(pillbox.horns, horns, strict=True)):
        yield from _own_clearances(horn, outline, f"{key}.horn[{n}]")
        yield from _wall_clearances(pillbox, outline, f"{key}.horn[{n}]")
    for m, n in _neighbours(pillbox):
        fault = f"this horn cuts horn[{m}], or one of them covers the other's mouth"
        fix = "Move them apart, tilt them alike, or put them in two arrays"
        for margin in (_apart(horns[m], horns[n]), _apart(horns[n], horns[m])):
            yield Clearance(margin, f"{key}.horn[{n}].offset", fault, fix)
    if pillbox.transition is not None and pillbox.transition.slot is not None:
        yield from _slot_clearances(antenna, horns, key)


def throat_faults(antenna: Any, key: str, frequency: np.ndarray) -> Iterator[str]:
    """A message for each stated throat that does not carry one mode, and one alone."""
    for n, horn in enumerate(antenna.pillbox.horns):
        if horn.throat and (fault := single_mode_fault(horn.throat, 0.0, antenna.eps_r, frequency)):
            yield (
                f"{key}.horn[{n}].throat: its guide {fault}. Make it from half a wavelength to a"
                " whole one wide."
            )


def _horn_cautions(antenna: Any, outline: Outline, key: str) -> Iterator[str]:
    flares = np.abs(np.diff(outline.widths) / np.diff(outline.depths)) / 2
    if flares.max() > math.tan(_STEEPEST):
        yield (
            f"{key}: a wall turns {math.degrees(math.atan(flares.max())):.0f}° from the axis, where"
            f" the horn's modes converge slowly. Keep it within {math.degrees(_STEEPEST):.0f}°, or"
            " run verify."
        )
    if antenna.port and abs(outline.widths[-1] / antenna.port.size[0] - 1) > _LARGEST_STEP:
        yield (
            f"{key}.throat: it differs much from the port's width, and that step is solved apart"
            " from the flare beside it. Make the two alike, and add a kink."
        )


def plan_cautions(antenna: Any, key: str, wavelengths: np.ndarray) -> Iterator[str]:
    """Warnings that a modal pillbox is outside its model's range at some of these wavelengths."""
    pillbox = antenna.pillbox
    shortest = wavelengths.min()
    if pillbox.diameter < _NARROWEST * wavelengths.max():
        yield (
            f"{key}.diameter: the reflector is under {_NARROWEST:g} wavelengths wide, so its rim"
            " and its sides matter more than the model allows. S11 may be off by 0.02, and the"
            " envelope by 3 dB. Run verify."
        )
    horns = outlines(antenna)
    for n, outline in enumerate(horns):
        yield from _horn_cautions(antenna, outline, f"{key}.horn[{n}]")
    for level in level_clearances(antenna, key, shortest):
        if level.margin < -1e-9:
            yield f"{level.key}: {level.fault}. {level.fix}."
    height = float(antenna.pillbox_height or 0.0)
    if _TALLEST * shortest < height < shortest / 2:
        yield (
            f"{key}.height: the guide is so tall that its first higher mode dies slowly, and the"
            " model joins its parts through the TEM mode alone. Keep it below"
            f" {_TALLEST * shortest * 1e3:.3g} mm."
        )
    if (antenna.filled.loss_tangent or 0.0) > _MOST_LOSS_TANGENT:
        yield (
            f"{key}.method: the modal pillbox takes its loss as small, and the filling's loss"
            f" tangent is over {_MOST_LOSS_TANGENT:g}. Its S11 is rough; run verify."
        )
