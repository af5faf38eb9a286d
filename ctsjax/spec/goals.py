"""Goals as a user states them, and the bounds that each one sets."""

import dataclasses
import re
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from ctsjax import units
from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.figures import Figure
from ctsjax.declaration.free import real_number
from ctsjax.declaration.keys import REQUIRED, choice, other, setting, swept
from ctsjax.declaration.ranges import FREQUENCY, SCAN, Range
from ctsjax.declaration.spans import Span, Spans, within
from ctsjax.declaration.tables import Table
from ctsjax.errors import DesignError, unknown
from ctsjax.farfield.masks import STANDARDS
from ctsjax.spec.bounds import Bound, Sense
from ctsjax.spec.masks import mask_notes, pattern_limit
from ctsjax.spec.sweep import Sweep
from ctsjax.spec.tolerances import PERCENTILE, QUANTITY, Tolerances, checked_percentile

SENSES: tuple[Sense, ...] = ("below", "above", "near")
# The kind of quantity in each unit that a goal may have.
KINDS = {
    "dB": units.LEVEL,
    "dBi": units.GAIN,
    "deg": units.DEGREES,
    "Hz": units.FREQUENCY,
    "%": units.PERCENTAGE,
    "": units.NUMBER,
}
# Words that engineers use for a figure which goes by another name here.
_SYNONYMS = {
    "cross_?pol|xpd|xpol": 'Bound the cross-polar level of a circular wave with "axial_ratio".',
    "return_?loss|vswr|reflection": 'Use "s11", in negative decibels.',
    "side_?lobe": 'Use "envelope" in the H-plane, "envelope_e" in the E-plane, or "mask".',
    "hpbw": 'Use "beamwidth" in the H-plane, or "beamwidth_e" in the E-plane.',
}
# The keys that only some metrics take.
_TAKEN_BY = {
    "level": ("bandwidth",),
    "handedness": ("axial_ratio",),
    "beyond": ("envelope", "envelope_e", "mask"),
    "mask": ("mask",),
    "plane": ("mask",),
}


class Goal(Table):
    """A bound on a metric, at its worst over the sweep or over the part of it that is named here.

    Give `below`, `above`, or `near` with `within`, in the metric's own unit: dB, dBi, degrees,
    hertz or a fraction. The other fields are the keys of a design file's [[goal]].

    Attributes:
        frequency: Narrows the goal to these, in hertz: a number, a `Span`, or a list of either.
        theta: Narrows it to these scans, in radians.
        mask: The name of a standard, or rows of an angle off the beam in degrees and a level in dB.
        unit: "%" if a bandwidth or an efficiency is in percent; "dBi" if a mask's rows are.
    """

    metric: str = other({"type": "string"}, "The figure.", REQUIRED)
    _: dataclasses.KW_ONLY
    below: float | None = other(QUANTITY, "An upper bound.")
    above: float | None = other(QUANTITY, "A lower bound.")
    near: float | None = other(QUANTITY, "A target, with `within`.")
    within: float | None = other(QUANTITY, "How far from it.")
    level: float | None = setting(
        Range(units.LEVEL, -200.0, 0.0), "The S11 that bounds a bandwidth; default −10 dB.", None
    )
    handedness: Literal["right", "left"] | None = choice(
        ("right", "left"), "Of an axial ratio. The other hand counts as 100 dB.", None
    )
    beyond: float | None = setting(
        Range(units.NUMBER, 0.5, 100.0),
        "Half-power beamwidths from the peak at which an envelope starts, default 1.5; or inside"
        " which a mask does not apply, default 0.",
        None,
    )
    mask: Any = other(
        {"type": ["array", "string"], "examples": list(STANDARDS)},
        'Rows of an angle off the beam and a level, as in `[["10 deg", "-20 dB"]]`; or a standard.',
    )
    plane: Literal["H", "E", "both"] | None = choice(
        ("H", "E", "both"), "Of a mask; default every plane that the antenna has.", None
    )
    frequency: Any = swept(FREQUENCY, "Narrows the goal to these.", None)
    theta: Any = swept(SCAN, "Narrows it to these scans.", None)
    beam: Any = other({"type": ["integer", "array"]}, "Narrows it to these horns, from 0.")
    percentile: Any = other(PERCENTILE, 'The percentage of builds that must meet it, or "nominal".')
    unit: str | None = other({}, "", in_files=False)


def figure_of(metric: Any, key: str) -> Figure:
    """The figure that a goal's metric names. Raises `DesignError`."""
    name = str(metric).replace("realized", "realised")
    if name not in FIGURES:
        spelt = re.sub("[ -]", "_", name.lower())
        fixes = (fix for words, fix in _SYNONYMS.items() if re.search(words, spelt))
        fix = next(fixes, None) or unknown(name, FIGURES)
        raise DesignError(f"{key}.metric: unknown metric {metric!r}. {fix}")
    return FIGURES[name]


def unit_of(goal: Goal, figure: Figure) -> str:
    """The unit of a goal's bounds."""
    return "%" if goal.unit == "%" else figure.unit


def _number(goal: Goal, name: str, key: str, allowed: Range) -> float:
    try:
        return allowed.checked(real_number(getattr(goal, name)))
    except ValueError as error:
        raise DesignError(f"{key}.{name}: {error}") from None


def _ends(spans: Spans) -> np.ndarray:
    return np.array([(span.start, span.stop) for span in spans]).ravel()


def _check_keys(goal: Goal, figure: Figure, key: str, sweep: Sweep) -> None:
    """Refuse keys that do not go with each other, or with the metric."""
    for name, metrics in _TAKEN_BY.items():
        if getattr(goal, name) is not None and figure.metric not in metrics:
            needs = " or ".join(f'"{metric}"' for metric in metrics)
            raise DesignError(f"{key}.{name}: goes only with metric = {needs}. Remove it.")
    if (goal.near is None) != (goal.within is None):
        given, missing = ("near", "within") if goal.within is None else ("within", "near")
        raise DesignError(f"{key}.{given}: goes only with {missing}. Add that, or remove this.")
    other_unit = "dBi" if figure.metric == "mask" else "%" if figure.unit in ("", "Hz") else None
    if goal.unit not in (None, figure.unit, other_unit):
        raise DesignError(f"{key}.unit: {figure.metric} cannot be in {goal.unit!r}. Remove it.")
    if figure.metric != "mask" and all(getattr(goal, sense) is None for sense in SENSES):
        raise DesignError(f"{key}: has no bound. Add below, above, or near with within.")
    if figure.metric in ("mask", "bandwidth") and (goal.below, goal.near) != (None, None):
        raise DesignError(f"{key}: a {figure.metric} takes only above.")
    wanted = goal.frequency or sweep.frequency
    overlaps = (
        min(a.stop, b.stop) > max(a.start, b.start) for a in wanted for b in sweep.frequency
    )
    if figure.metric == "bandwidth" and not any(overlaps):
        raise DesignError(f"{key}: a bandwidth needs a range. Give sweep.frequency one.")


def _check_spans(goal: Goal, key: str, antenna: Antenna, sweep: Sweep) -> None:
    if goal.theta and antenna.pillbox is not None:
        raise DesignError(f"{key}.theta: a pillbox sets the angles. Name its beams: beam = [0, 1].")
    for name in ("frequency", "theta"):
        swept = getattr(sweep, name)
        for span in getattr(goal, name) or ():
            if not (within(swept, _ends((span,))).any() or within((span,), _ends(swept)).any()):
                raise DesignError(f"{key}.{name}: lies outside sweep.{name}. Add it to the sweep.")


def _beams(goal: Goal, key: str, antenna: Antenna) -> tuple[int, ...] | None:
    if goal.beam is None:
        return None
    if antenna.pillbox is None:
        raise DesignError(f"{key}.beam: there is no [pillbox]. Narrow the goal with theta.")
    beams = tuple(goal.beam) if isinstance(goal.beam, list | tuple) else (goal.beam,)
    count = len(antenna.pillbox.horns)
    if not beams or any(type(beam) is not int or not 0 <= beam < count for beam in beams):
        raise DesignError(f"{key}.beam: give a number from 0 to {count - 1}, or a list of them.")
    return beams


def _percentile(goal: Goal, key: str, tolerances: Tolerances | None) -> float | None:
    if tolerances is None:
        if goal.percentile not in (None, "nominal"):
            raise DesignError(f"{key}.percentile: there are no errors. Add a [[tolerance.error]].")
        return None
    if goal.percentile is None:
        return checked_percentile(tolerances.percentile, "tolerance")
    return checked_percentile(goal.percentile, key)


def bounds_of(
    goal: Goal, key: str, antenna: Antenna, sweep: Sweep, tolerances: Tolerances | None
) -> Iterator[Bound]:
    """One bound for each of `below`, `above` and `near` that the goal has. Raises `DesignError`."""
    figure = figure_of(goal.metric, key)
    for need in figure.needs:
        if not need.is_met(antenna):
            raise DesignError(
                f"{key}.metric: {figure.metric} needs {need.words}. Add it, or drop the goal."
            )
    _check_keys(goal, figure, key, sweep)
    _check_spans(goal, key, antenna, sweep)
    if figure.metric == "mask" and goal.above is None:
        goal = dataclasses.replace(goal, above=0.0)
    unit = unit_of(goal, figure)
    least, most = figure.goal_range
    allowed = Range(KINDS[unit], least, 100 * most if (unit, figure.unit) == ("%", "") else most)
    for sense in SENSES:
        if getattr(goal, sense) is None:
            continue
        yield Bound(
            figure.metric,
            sense,
            _number(goal, sense, key, allowed),
            unit,
            within=_number(goal, "within", key, Range(KINDS[unit], 1e-6))
            if sense == "near"
            else 0.0,
            level=Bound.level if goal.level is None else goal.level,
            handedness=goal.handedness,
            frequency=goal.frequency,
            theta=goal.theta,
            beams=_beams(goal, key, antenna),
            percentile=_percentile(goal, key, tolerances),
            limit=pattern_limit(goal, key, antenna),
        )


def goal_notes(goal: Goal, key: str, antenna: Antenna, sweep: Sweep) -> Iterator[str]:
    """Warnings of a goal that may not ask what its writer meant."""
    yield from mask_notes(pattern_limit(goal, key, antenna), key, antenna, sweep)
    better = figure_of(goal.metric, key).better
    worse, sense = ("above", "below") if better == "lower" else ("below", "above")
    if better is not None and getattr(goal, worse) is not None:
        yield (
            f"{key}.{worse}: this asks for a worse {goal.metric} than the bound. For a better one,"
            f" write {sense}."
        )
    for name in ("frequency", "theta"):
        swept = _ends(getattr(sweep, name))
        whole = (Span(swept.min(), swept.max()),)
        if getattr(goal, name) and not within(whole, _ends(getattr(goal, name))).all():
            yield f"{key}.{name}: reaches beyond sweep.{name}, and is judged only within it."
