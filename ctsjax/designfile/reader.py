"""Reads a design file. Every fault raises `DesignError`, and nothing compiles."""

import dataclasses
import math
import os
import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from ctsjax.analysis.survey import Grid
from ctsjax.antenna.checks import broken, check, scale_fault
from ctsjax.antenna.parts import Antenna
from ctsjax.designfile import fields, schema
from ctsjax.designfile.batch_tables import read_batch
from ctsjax.designfile.goal_tables import goal_notes, read_goals
from ctsjax.designfile.part_tables import read_parts
from ctsjax.designfile.schema_errors import validate
from ctsjax.designfile.shipped import shipped
from ctsjax.designfile.tolerance_tables import read_process, read_tolerances, tolerance_notes
from ctsjax.errors import DesignError
from ctsjax.feed.clearances import FeedLimits
from ctsjax.formats.inputs import tracked
from ctsjax.formats.text import read_text, tidy
from ctsjax.numerics.metal import Metal
from ctsjax.optimize.rounding import fixed_on_grid
from ctsjax.spec.bounds import Goal
from ctsjax.spec.free import at_start, free_values
from ctsjax.spec.layout import lay_out
from ctsjax.spec.problem import Design, Settings, riser_wave
from ctsjax.spec.series_layout import lay_out_series
from ctsjax.spec.sweep import Sweep, listed
from ctsjax.spec.tapes import check_heights, input_gap_fault

_MOST_NESTING = 32
_MOST_DENSE_POINTS = 10_000_000
_MOST_BUILD_POINTS = 20_000_000
_MOST_BYTES = 4_000_000
# Electrical sizes beyond these are a slip of a unit, and would exhaust the memory.
_MOST_SIZES = {
    "guide_size": (6, "slots.width or a feed's gap", "is {} wavelengths"),
    "period_size": (6, "slots.period", "is {} wavelengths"),
    "period_ratio": (100, "slots.width", "goes {} times into the period"),
    "reflector_size": (200, "pillbox.diameter", "is {} wavelengths"),
    "horn_size": (50, "pillbox.horn.aperture", "is {} wavelengths"),
}


def _sweep(table: schema.SweepTable, antenna: Antenna) -> tuple[Sweep, tuple[str, ...]]:
    sweep = Sweep(table.frequency, polarization=table.polarization)
    if table.polarization == "TE" and (antenna.slots or antenna.pillbox or antenna.block):
        raise DesignError("sweep.polarization: it applies only to layers alone. Remove it.")
    angles = {name: spans for name in ("theta", "phi") if (spans := getattr(table, name))}
    given = dataclasses.replace(sweep, **angles)
    axes = given.frequency, given.theta, given.phi
    if (size := math.prod(sum(span.points for span in axis) for axis in axes)) > fields.MOST_POINTS:
        raise DesignError(f"sweep: it has {size:,} points. Give at most {fields.MOST_POINTS:,}.")
    if antenna.pillbox is not None:
        note = "sweep.theta and sweep.phi are not used: the pillbox's beams set the angles."
        unused = np.any(listed(given.theta)) or not np.allclose(listed(given.phi), math.pi / 2)
        return sweep, (note,) if unused else ()
    off_plane = any(b > a or abs(math.cos(a)) > 1e-10 for a, b, _ in given.phi)
    if (antenna.count or antenna.block) and np.any(listed(given.theta)) and off_plane:
        raise DesignError(
            "sweep.phi: a finite array or a block scans only in the H-plane. Write"
            ' phi = "90 deg", or remove slots.count'
            " for an infinite array."
        )
    return given, ()


def check_sizes(design: Design) -> None:
    """Refuse what would exhaust the memory."""
    points = math.prod(Grid.of(design).shape)
    if points > _MOST_DENSE_POINTS:
        raise DesignError(
            f"sweep: filled in for its goals it has {points:,} points, and may have"
            f" {_MOST_DENSE_POINTS:,}. Narrow its angles, or lower optimizer.dense_points."
        )
    if (tolerances := design.tolerances) is not None:
        points = tolerances.builds * math.prod(Grid.of(design, tolerances.dense_points).shape)
        if points > _MOST_BUILD_POINTS:
            raise DesignError(
                f"tolerance.builds: they have {points:,} points in all, and may have"
                f" {_MOST_BUILD_POINTS:,}. Give fewer builds, or fewer points in the sweep."
            )
    accuracy = design.accuracy(fine=False)
    for name, (most, key, measure) in _MOST_SIZES.items():
        if (size := getattr(accuracy, name)) > most:
            raise DesignError(
                f"{key}: it {measure.format(f'{size:.4g}')}, and the models take at most {most}."
                " Check its unit, and that of sweep.frequency."
            )


def toml_data(text: str) -> dict[str, Any]:
    """A design file's tables, unchecked."""
    # The parser takes time in the square of a dotted key's depth.
    if re.search(rf"(?m)^[ \t\[]*(?:[\w\"' -]{{1,99}}\.){{{_MOST_NESTING}}}", text):
        raise DesignError(f"not a design: its keys are nested over {_MOST_NESTING} deep.")
    try:
        data = tomllib.loads(tidy(text))
    except ValueError as error:
        raise DesignError(
            f'not valid TOML: {error}. A value with a unit goes in straight quotes, as in "4 mm".'
        ) from None
    except RecursionError:
        data = None
    level: list[Any] = [data]
    for _ in range(_MOST_NESTING):
        level = [
            x
            for each in level
            if isinstance(each, dict | list)
            for x in (each.values() if isinstance(each, dict) else each)
        ]
    if data is None or level:
        raise DesignError(f"not a design: its brackets are nested over {_MOST_NESTING} deep.")
    return data


def _laid_out(document: schema.Document, design: Design, robust: bool) -> Design:
    """With the feed of either kind that the file gives by its limits, if it has one."""
    if document.series is not None:
        return lay_out_series(design, document.series.gap, document.series.short)
    if (feed := document.feed) is None:
        return design
    if feed.tapered and feed.method != "field":
        raise DesignError('feed.method: "single-mode" needs all copies alike. Remove it.')
    design = lay_out(design, feed.input_gap, feed.tapered, feed.method, robust)
    metal = Metal(**dict(document.metal)) if document.metal else None
    return dataclasses.replace(design, template=dataclasses.replace(design.template, metal=metal))


def _with_tapes_fitted(design: Design) -> Design:
    """If no stack makes a pillbox's default height, the stack leaves it out and a note says so."""
    tapes = design.process.tapes
    if tapes is None or not (note := input_gap_fault(design.template, tapes)):
        return design
    tapes = dataclasses.replace(tapes, make_input_gap=False)
    process = dataclasses.replace(design.process, tapes=tapes)
    return dataclasses.replace(design, process=process, notes=(*design.notes, note))


def _with_parts(document: schema.Document, name: str, robust: bool) -> Design:
    template = read_parts(document)
    check(at_start(template))
    sweep, notes = _sweep(document.sweep, template)
    process = read_process(document.process, template, sweep.band[1])
    table = document.feed or document.series or schema.LimitsTable()
    limits = FeedLimits(
        table.max_height,
        table.min_gap,
        table.min_wall,
        via_wall=process.vias.least_wall if process.vias else None,
        horn_wall=document.pillbox.min_wall if document.pillbox else None,
        riser_wave=riser_wave(template, sweep),
    )
    settings = Settings(**dict(document.optimizer))
    design = Design(name, template, sweep, (), limits, settings, notes, process)
    if template.feed is None:
        try:
            design = _laid_out(document, design, robust)
        except DesignError:
            # No limit is to blame if the frequency is in the wrong unit.
            most = _MOST_SIZES["period_size"][0]
            if fault := scale_fault(design.antenna, sweep.band[1], most):
                raise DesignError(fault) from None
            raise
    design = fixed_on_grid(_with_tapes_fitted(design))
    check(design.antenna)
    if design.process.tapes is not None:
        check_heights(design.template, design.process.tapes)
    if process.vias is not None and not free_values(design.template):
        for fault in broken(design.antenna, FeedLimits(via_wall=process.vias.least_wall)):
            raise DesignError(fault)
    return design


def from_data(data: dict[str, Any], name: str, robust: bool | None = None) -> Design:
    """A design from the tables of its file.

    A feed from limits is laid out for errors if `robust`; by default, if the tables state any.
    """
    document = validate(data)
    if robust is None:
        robust = document.tolerance is not None
    design = _with_parts(document, name, robust)
    template, sweep, tolerance = design.template, design.sweep, document.tolerance
    goals: list[Goal] = []
    notes = list(design.notes)
    for n, table in enumerate(document.goal):
        goals += read_goals(table, f"goal[{n}]", template, sweep, tolerance)
        notes += goal_notes(table, f"goal[{n}]", template, sweep)
    tolerances = read_tolerances(tolerance, template) if tolerance else None
    if tolerances is not None:
        notes += tolerance_notes(tolerances, template)
    design = dataclasses.replace(
        design,
        goals=tuple(goals),
        notes=tuple(notes),
        tolerances=tolerances,
        batch=read_batch(document.batch, data, template) if document.batch else None,
        source=data,
    )
    check_sizes(design)
    return design


def parse(text: str, name: str) -> Design:
    """A design from the text of its file."""
    return from_data(toml_data(text), name)


def amended(design: Design, **tables: dict[str, Any]) -> Design:
    """The design as if its file had these keys too, but for those that are None.

    A feed from limits keeps its layout, so that errors are tried on the feed of the file itself.
    """
    data = dict(design.source)
    for name, keys in tables.items():
        if given := {key: value for key, value in keys.items() if value is not None}:
            data[name] = data.get(name, {}) | given
    if data == design.source:
        return design
    return from_data(data, design.name, robust="tolerance" in design.source)


@tracked
def load(source: str | os.PathLike[str]) -> Design:
    """Read a design file, or the shipped design of that name. Raises `DesignError`."""
    if not os.path.isfile(source) and str(source) in shipped():
        return parse(shipped()[str(source)], str(source))
    fix = f"Give the path of a design file, or a shipped design: {', '.join(shipped())}."
    return parse(read_text(source, _MOST_BYTES, fix), Path(source).stem)
