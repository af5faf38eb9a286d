"""Reads and writes [[goal]] tables."""

import re
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from ctsjax import units
from ctsjax.antenna.parts import Antenna
from ctsjax.designfile import fields
from ctsjax.designfile.fields import Number
from ctsjax.designfile.mask_tables import mask_notes, read_limit, write_limit
from ctsjax.designfile.schema import GoalTable, ToleranceTable
from ctsjax.errors import DesignError, unknown
from ctsjax.layers.parts import has_sheets
from ctsjax.spec.bounds import METRICS, Goal
from ctsjax.spec.sweep import Span, Spans, Sweep, within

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
    "envelope": (-99.0, 0.0),
    "envelope_e": (-99.0, 0.0),
    "mask": (-99.0, 99.0),
    "axial_ratio": (1e-3, 99.0),
    "insertion_loss": (1e-6, 200.0),
    "beam_angle": (-90.0, 90.0),
    "beamwidth": (1e-3, 180.0),
    "bandwidth": (1e-3, 1e14),
    "beam_angle_e": (-90.0, 90.0),
    "beamwidth_e": (1e-3, 180.0),
    "crossover": (-99.0, 0.0),
    "scan_loss": (0.0, 200.0),
} | {
    name: (1e-6, 200.0)
    for name, metric in METRICS.items()
    if metric.relative and metric.unit == "dB"
}
_OF_BEAMS = (
    "sll directivity beam_angle beamwidth gain realised_gain crossover scan_loss spillover"
    " pillbox_loss switch_loss envelope"
)
_OF_FINITE_ARRAYS = (
    "directivity aperture_efficiency sll_e gain realised_gain scan_loss beam_angle_e beamwidth_e"
    " envelope_e"
)
# Words that engineers use for a figure which goes by another name here.
_SYNONYMS = {
    "cross_?pol|xpd|xpol": 'Bound the cross-polar level of a circular wave with "axial_ratio".',
    "return_?loss|vswr|reflection": 'Use "s11", in negative decibels.',
    "side_?lobe": 'Use "envelope" in the H-plane, "envelope_e" in the E-plane, or "mask".',
    "hpbw": 'Use "beamwidth" in the H-plane, or "beamwidth_e" in the E-plane.',
}
# The metrics for which less is better, and those for which more is.
_LOWER_IS_BETTER = {"s11", "sll", "sll_e", "envelope", "envelope_e", "spillover"} | {
    name for name in METRICS if name.endswith("_loss")
}
_HIGHER_IS_BETTER = {"gain", "realised_gain", "efficiency", "aperture_efficiency", "blind_margin"}


def _lacking(metric: str, antenna: Antenna) -> str | None:
    """The part that a metric needs and the antenna lacks."""
    ported = antenna.slots or antenna.block
    needs = [
        (_OF_BEAMS, antenna.pillbox, "a [pillbox]"),
        (_OF_FINITE_ARRAYS, antenna.count, "a finite array (slots.count)"),
        ("crossover scan_loss", antenna.pillbox and antenna.pillbox.horns[1:], "a second horn"),
        ("axial_ratio", has_sheets(antenna.layers), "a [[layer]] that is a sheet"),
        ("s11 bandwidth insertion_loss", ported or antenna.layers, "[slots] or a [[layer]]"),
        ("efficiency mismatch_loss feed_loss", ported, "[slots] or a [block]"),
        ("layer_loss blind_margin", antenna.slots, "[slots]"),
    ]
    return next(
        (part for metrics, has, part in needs if metric in metrics.split() and not has), None
    )


def read_percentile(value: Any, key: str) -> float | None:
    """None for "nominal"."""
    if value == "nominal":
        return None
    try:
        number = units.parse(
            value.removesuffix("%") if isinstance(value, str) else value, units.NUMBER
        )
    except ValueError:
        number = 0.0
    if not 50 <= number <= 100:
        raise DesignError(
            f'{key}.percentile: give a percentage from 50 to 100, such as 95, or "nominal".'
        )
    return number


def _percentile(table: GoalTable, key: str, tolerance: ToleranceTable | None) -> float | None:
    if tolerance is None:
        if table.percentile not in (None, "nominal"):
            raise DesignError(f"{key}.percentile: there are no errors. Add a [[tolerance.error]].")
        return None
    if table.percentile is None:
        return read_percentile(tolerance.percentile, "tolerance")
    return read_percentile(table.percentile, key)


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
        ("beyond", table.metric in ("envelope", "envelope_e", "mask"), "an envelope or a mask"),
        ("mask", table.metric == "mask", 'metric = "mask"'),
        ("plane", table.metric == "mask", 'metric = "mask"'),
        ("within", table.near is not None, "near"),
        ("near", table.within is not None, "within, the distance allowed"),
    ]
    for name, allowed, needs in options:
        if getattr(table, name) is not None and not allowed:
            raise DesignError(f"{key}.{name}: goes only with {needs}. Add that, or remove this.")
    if table.metric == "mask":
        if table.below is not None or table.near is not None:
            raise DesignError(f'{key}: a mask takes only above, its least margin, such as "1 dB".')
        table.above = "0 dB" if table.above is None else table.above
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


def read_goals(
    table: GoalTable, key: str, antenna: Antenna, sweep: Sweep, tolerance: ToleranceTable | None
) -> Iterator[Goal]:
    """One goal for each bound in the table."""
    table.metric = table.metric.replace("realized", "realised")
    if table.metric not in METRICS:
        spelt = re.sub("[ -]", "_", table.metric.lower())
        fixes = (fix for words, fix in _SYNONYMS.items() if re.search(words, spelt))
        fix = next(fixes, None) or unknown(table.metric, METRICS)
        raise DesignError(f"{key}.metric: unknown metric {table.metric!r}. {fix}")
    if part := _lacking(table.metric, antenna):
        raise DesignError(f"{key}.metric: {table.metric} needs {part}. Add it, or drop the goal.")
    _check_options(table, key, sweep)
    options = _narrowing(table, key, antenna, sweep)
    options["handedness"] = table.handedness
    options["limit"] = read_limit(table, key, antenna)
    options["percentile"] = _percentile(table, key, tolerance)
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


def goal_notes(table: GoalTable, key: str, antenna: Antenna, sweep: Sweep) -> Iterator[str]:
    """Warnings for a goal that may not ask what its writer meant."""
    yield from mask_notes(table, key, antenna, sweep)
    for sense, other, metrics in (
        ("above", "below", _LOWER_IS_BETTER),
        ("below", "above", _HIGHER_IS_BETTER),
    ):
        if table.metric in metrics and getattr(table, sense) is not None:
            yield (
                f"{key}.{sense}: this asks for a worse {table.metric} than the bound. For a better"
                f" one, write {other}."
            )
    for name in ("frequency", "theta"):
        swept = getattr(sweep, name)
        whole = (Span(min(span.start for span in swept), max(span.stop for span in swept)),)
        if any(not within(whole, np.array(span[:2])).all() for span in getattr(table, name) or ()):
            yield f"{key}.{name}: reaches beyond sweep.{name}, and is judged only within it."


def write_goal(goal: Goal, tolerances: bool) -> dict[str, Any]:
    """The reverse of `read_goals`."""
    kind = _KINDS[goal.unit]
    return {
        "metric": goal.metric,
        goal.sense: units.spell(goal.target, kind),
        "within": units.spell(goal.within, kind) if goal.sense == "near" else None,
        "level": units.spell(goal.level, units.LEVEL) if goal.metric == "bandwidth" else None,
        "handedness": goal.handedness,
        **write_limit(goal.limit),
        "frequency": goal.frequency and fields.FREQUENCY.spell_spans(goal.frequency),
        "theta": goal.theta and fields.SCAN.spell_spans(goal.theta),
        "beam": goal.beams and list(goal.beams),
        "percentile": (goal.percentile or "nominal") if tolerances else None,
    }
