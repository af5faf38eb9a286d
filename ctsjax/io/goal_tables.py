"""Reads and writes [[goal]] tables."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.validity import DesignError
from ctsjax.io import fields, units
from ctsjax.io.fields import Number
from ctsjax.io.schema import GoalTable
from ctsjax.layers.parts import has_sheets
from ctsjax.optimize.goals import METRICS, Goal
from ctsjax.optimize.sweep import Span, Spans, Sweep, within

_KINDS = {
    "dB": units.LEVEL,
    "dBi": units.GAIN,
    "deg": units.DEGREES,
    "Hz": units.FREQUENCY,
    "%": units.PERCENTAGE,
    "": units.NUMBER,
}
_SENSES: tuple[Literal["below", "above", "near"], ...] = ("below", "above", "near")
# Bounds outside these are a slip, such as a return loss given for S11.
_RANGES = {
    "s11": (-200.0, 0.0),
    "sll": (-99.0, 0.0),
    "sll_e": (-99.0, 0.0),
    "axial_ratio": (1e-3, 99.0),
    "insertion_loss": (1e-6, 200.0),
    "beam_angle": (-90.0, 90.0),
    "beamwidth": (1e-3, 180.0),
    "bandwidth": (1e-3, 1e14),
}


def _lacking(metric: str, antenna: Antenna) -> str | None:
    """The part that a metric needs and the antenna lacks."""
    if metric in ("sll", "directivity", "beam_angle", "beamwidth") and antenna.pillbox is None:
        return "a [pillbox]"
    if metric in ("directivity", "aperture_efficiency", "sll_e") and antenna.count is None:
        return "a finite array (slots.count)"
    if metric == "axial_ratio" and not has_sheets(antenna.layers):
        return "a [[layer]] that is a sheet"
    if metric in ("s11", "bandwidth", "insertion_loss") and not (antenna.slots or antenna.layers):
        return "[slots] or a [[layer]]"
    return None


def _quantity(table: GoalTable, name: str, key: str, number: Number) -> float:
    try:
        return number.fixed(getattr(table, name))
    except ValueError as error:
        raise DesignError(f"{key}.{name}: {error}") from None


def _overlap(wanted: Spans, swept: Spans) -> bool:
    def ends(spans: Spans) -> np.ndarray:
        return np.array([span[:2] for span in spans]).ravel()

    return all(
        within(swept, ends((span,))).any() or within((span,), ends(swept)).any() for span in wanted
    )


def _narrowing(table: GoalTable, key: str, antenna: Antenna, sweep: Sweep) -> dict[str, Any]:
    if table.theta and antenna.pillbox is not None:
        raise DesignError(f"{key}.theta: a pillbox sets the angles. Name its beams: beam = [0, 1].")
    for name in ("frequency", "theta"):
        if (spans := getattr(table, name)) and not _overlap(spans, getattr(sweep, name)):
            raise DesignError(f"{key}.{name}: lies outside sweep.{name}. Add it to the sweep.")
    beams = None
    if table.beam is not None:
        if antenna.pillbox is None:
            raise DesignError(f"{key}.beam: there is no [pillbox]. Narrow the goal with theta.")
        beams = tuple(table.beam if isinstance(table.beam, list) else [table.beam])
        count = len(antenna.pillbox.horns)
        if not beams or any(type(beam) is not int or not 0 <= beam < count for beam in beams):
            raise DesignError(
                f"{key}.beam: give a number from 0 to {count - 1}, or a list of them."
            )
    return {"frequency": table.frequency, "theta": table.theta, "beams": beams}


def _check_options(table: GoalTable, key: str, sweep: Sweep) -> None:
    options = [
        ("level", table.metric == "bandwidth", 'metric = "bandwidth"'),
        ("handedness", table.metric == "axial_ratio", 'metric = "axial_ratio"'),
        ("within", table.near is not None, "near"),
        ("near", table.within is not None, "within, the distance allowed"),
    ]
    for name, allowed, needs in options:
        if getattr(table, name) is not None and not allowed:
            raise DesignError(f"{key}.{name}: goes only with {needs}. Add that, or remove this.")
    if all(getattr(table, sense) is None for sense in _SENSES):
        raise DesignError(f"{key}: has no bound. Add below, above, or near with within.")
    if table.metric == "bandwidth":
        if table.below is not None or table.near is not None:
            raise DesignError(f'{key}: a bandwidth takes only above, such as "10 %" or "3 GHz".')
        wanted = table.frequency or sweep.frequency
        if not any(
            min(a.stop, b.stop) > max(a.start, b.start) for a in wanted for b in sweep.frequency
        ):
            raise DesignError(
                f"{key}: a bandwidth needs a range. Write sweep.frequency = {{ from = …, to = … }}."
            )


def read_goals(table: GoalTable, key: str, antenna: Antenna, sweep: Sweep) -> Iterator[Goal]:
    """One goal for each bound in the table."""
    if table.metric not in METRICS:
        fix = fields.unknown(table.metric, METRICS)
        raise DesignError(f"{key}.metric: unknown metric {table.metric!r}. {fix}")
    if part := _lacking(table.metric, antenna):
        raise DesignError(f"{key}.metric: {table.metric} needs {part}. Add it, or drop the goal.")
    _check_options(table, key, sweep)
    options = _narrowing(table, key, antenna, sweep) | {"handedness": table.handedness}
    if table.level is not None:
        options["level"] = _quantity(table, "level", key, Number(units.LEVEL, *_RANGES["s11"]))
    for sense in _SENSES:
        if (bound := getattr(table, sense)) is None:
            continue
        unit = METRICS[table.metric].unit
        if unit in ("", "Hz") and str(bound).strip().endswith(("%", "percent")):
            unit = "%"
        limits = _RANGES.get(table.metric, (0.0, 2.0) if not unit else (-100.0, 200.0))
        target = _quantity(table, sense, key, Number(_KINDS[unit], *limits))
        if sense == "near":
            options["within"] = _quantity(table, "within", key, Number(_KINDS[unit], 1e-6))
        yield Goal(table.metric, sense, target, unit, **options)


def beyond_sweep(table: GoalTable, key: str, sweep: Sweep) -> Iterator[str]:
    """A warning for each range of a goal that the sweep covers only in part."""
    for name in ("frequency", "theta"):
        swept = getattr(sweep, name)
        whole = (Span(min(span.start for span in swept), max(span.stop for span in swept)),)
        if any(not within(whole, np.array(span[:2])).all() for span in getattr(table, name) or ()):
            yield f"{key}.{name}: reaches beyond sweep.{name}, and is judged only within it."


def write_goal(goal: Goal) -> dict[str, Any]:
    """The reverse of `read_goals`."""
    kind = _KINDS[goal.unit]
    return {
        "metric": goal.metric,
        goal.sense: units.spell(goal.target, kind),
        "within": units.spell(goal.within, kind) if goal.sense == "near" else None,
        "level": units.spell(goal.level, units.LEVEL) if goal.metric == "bandwidth" else None,
        "handedness": goal.handedness,
        "frequency": goal.frequency and fields.FREQUENCY.spell_spans(goal.frequency),
        "theta": goal.theta and fields.SCAN.spell_spans(goal.theta),
        "beam": goal.beams and list(goal.beams),
    }
