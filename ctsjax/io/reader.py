"""Reads a design file. Every fault raises `DesignError`, and nothing compiles."""

import codecs
import dataclasses
import math
import os
import tomllib
from importlib import resources
from pathlib import Path

import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.validity import DesignError, check
from ctsjax.feed.clearances import FeedLimits
from ctsjax.io import fields, schema
from ctsjax.io.goal_tables import beyond_sweep, read_goals
from ctsjax.io.part_tables import read_parts
from ctsjax.optimize.design import Design, Settings
from ctsjax.optimize.free import at_start
from ctsjax.optimize.layout import lay_out
from ctsjax.optimize.sweep import Sweep, listed

_MOST_BYTES = 4_000_000
# Electrical sizes beyond these are a slip of a unit, and would exhaust the memory.
_MOST_SIZES = {
    "guide_size": (6, "slots.width or a feed's gap", "is {} wavelengths"),
    "period_size": (6, "slots.period", "is {} wavelengths"),
    "period_ratio": (100, "slots.width", "goes {} times into the period"),
    "reflector_size": (200, "pillbox.diameter", "is {} wavelengths"),
    "horn_size": (50, "pillbox.horn.aperture", "is {} wavelengths"),
}


def shipped() -> dict[str, str]:
    """The text of each shipped design, by name."""
    packaged = resources.files("ctsjax") / "configs"
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "configs"
    files = sorted((file for file in folder.iterdir() if file.name.endswith(".toml")), key=str)
    return {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in files}


def _decode(data: bytes) -> str:
    """Only a unit's µ or ° can matter beyond ASCII, and a wrong guess there is refused."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _sweep(table: schema.SweepTable, antenna: Antenna) -> tuple[Sweep, tuple[str, ...]]:
    sweep = Sweep(table.frequency, polarization=table.polarization)
    if table.polarization == "TE" and (antenna.slots or antenna.pillbox):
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
    if antenna.count is not None and np.any(listed(given.theta)) and off_plane:
        raise DesignError(
            'sweep.phi: a finite array scans only in the H-plane. Write phi = "90 deg", or remove'
            " slots.count for an infinite array."
        )
    return given, ()


def _check_sizes(design: Design) -> None:
    accuracy = design.accuracy(fine=False)
    for name, (most, key, measure) in _MOST_SIZES.items():
        if (size := getattr(accuracy, name)) > most:
            raise DesignError(
                f"{key}: it {measure.format(f'{size:.4g}')}, and the models take at most {most}."
                " Check its unit, and that of sweep.frequency."
            )


def parse(text: str, name: str) -> Design:
    """A design from the text of its file."""
    try:
        data = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " "))
    except ValueError as error:
        raise DesignError(
            f'not valid TOML: {error}. A value with a unit goes in straight quotes, as in "4 mm".'
        ) from None
    except RecursionError:
        raise DesignError("not a design: its brackets are nested too deeply.") from None
    document = schema.validate(data)
    template = read_parts(document)
    check(at_start(template))
    sweep, notes = _sweep(document.sweep, template)
    goals = tuple(
        goal
        for n, table in enumerate(document.goal)
        for goal in read_goals(table, f"goal[{n}]", template, sweep)
    )
    for n, table in enumerate(document.goal):
        notes += tuple(beyond_sweep(table, f"goal[{n}]", sweep))
    feed = document.feed or schema.FeedTable()
    limits = FeedLimits(feed.max_height, feed.min_gap, feed.min_wall)
    settings = Settings(**dict(document.optimizer))
    design = Design(name, template, sweep, goals, limits, settings, notes)
    if document.feed is not None and template.feed is None:
        design = lay_out(design, feed.input_gap)
    _check_sizes(design)
    return design


def load(source: str | os.PathLike[str]) -> Design:
    """Read a design file, or the shipped design of that name. Raises `DesignError`."""
    path = Path(source)
    try:
        if not path.is_file() and str(source) in shipped():
            return parse(shipped()[str(source)], str(source))
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise DesignError(
            f"{source}: {error.strerror}. Give the path of a design file, or a shipped design:"
            f" {', '.join(shipped())}."
        ) from None
    if len(data) > _MOST_BYTES:
        raise DesignError(f"{source}: over {_MOST_BYTES // 10**6} MB, too large for a design file.")
    return parse(_decode(data), path.stem)
