"""Reads and writes the keys of a [[goal]] that spell out a mask, or where an envelope starts."""

import re
from collections.abc import Iterator
from typing import Any

from ctsjax import units
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.sidelobes import PatternLimit, Plane, aperture_length
from ctsjax.designfile.fields import Number
from ctsjax.designfile.schema import GoalTable
from ctsjax.errors import DesignError
from ctsjax.farfield.cuts import ENVELOPE_START
from ctsjax.farfield.masks import ITU, ITU_LEAST_WAVELENGTHS, STANDARDS, Mask
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.spec.bounds import SIDELOBES
from ctsjax.spec.free import at_start
from ctsjax.spec.sweep import Sweep

_MOST_ROWS = 64
_ANGLE = Number(units.DEGREES, 0.0, 180.0)
_LEVEL = Number(units.LEVEL, -150.0, 100.0)
_EXAMPLE = 'mask = [["10 deg", "-20 dB"], ["30 deg", "-30 dB"]]'
_NEEDS = {"H": "a [pillbox]", "E": "a finite array (slots.count)"}


def _standard(name: str, key: str) -> Mask:
    """Its name is read in any letter case and spacing, and with or without the body's name."""

    def plain(text: str) -> str:
        return re.sub(r"fcc|47\W*cfr|itu\W*r?|(?<=580)-6|[\W_]", "", text.lower())

    for standard in STANDARDS:
        if plain(standard) == plain(name):
            return Mask(absolute=True, standard=standard)
    names = ", ".join(f'"{standard}"' for standard in STANDARDS)
    raise DesignError(f"{key}: unknown standard {name[:60]!r}. Use one of {names}, or give rows.")


def _row(row: Any, key: str) -> tuple[float, float, bool]:
    """Its angle, its level, and whether that is in dBi."""
    if isinstance(row, dict) and row.keys() == {"angle", "level"}:
        row = [row["angle"], row["level"]]
    if not isinstance(row, list) or len(row) != 2:
        raise DesignError(f"{key}: give an angle and a level, as in {_EXAMPLE}.")
    try:
        return _ANGLE.fixed(row[0]), _LEVEL.fixed(row[1]), "dbi" in row[1].lower()
    except ValueError as error:
        raise DesignError(f"{key}: {error}") from None


def _own_mask(rows: Any, key: str) -> Mask:
    if not isinstance(rows, list) or not 0 < len(rows) <= _MOST_ROWS:
        raise DesignError(
            f'{key}: give a standard, such as "{STANDARDS[0]}", or from 1 to {_MOST_ROWS} rows,'
            f" such as {_EXAMPLE}."
        )
    angles, levels, absolute = zip(
        *(_row(row, f"{key}[{n}]") for n, row in enumerate(rows)), strict=True
    )
    for n in range(len(rows)):
        if n and angles[n] < angles[n - 1]:
            raise DesignError(
                f"{key}[{n}]: {angles[n]:g}° comes after {angles[n - 1]:g}°. Put the rows in order"
                " of their angle off the beam; repeat an angle for a step."
            )
        if absolute[n] != absolute[0]:
            raise DesignError(f"{key}[{n}]: the rows mix dB and dBi. Give all in one of them.")
        if levels[n] > 0 and not absolute[n]:
            raise DesignError(
                f"{key}[{n}]: {levels[n]:g} dB is above the beam's peak. Write a negative level,"
                " or dBi for a gain."
            )
    return Mask(tuple(zip(angles, levels, strict=True)), absolute[0])


def _planes(table: GoalTable, key: str, antenna: Antenna) -> tuple[Plane, ...]:
    has: dict[Plane, bool] = {"H": antenna.pillbox is not None, "E": antenna.count is not None}
    if table.plane is None:
        if not any(has.values()):
            raise DesignError(
                f"{key}.metric: mask needs {_NEEDS['H']} or {_NEEDS['E']}. Add one, or drop the"
                " goal."
            )
        return tuple(plane for plane in has if has[plane])
    planes = tuple(plane for plane in has if table.plane in (plane, "both"))
    for plane in planes:
        if not has[plane]:
            raise DesignError(
                f"{key}.plane: the {plane}-plane needs {_NEEDS[plane]}. Add it, or change this."
            )
    return planes


def read_limit(table: GoalTable, key: str, antenna: Antenna) -> PatternLimit | None:
    """The goal's own limit; None if its figure is one of `Response`."""
    if table.metric != "mask":
        if table.beyond in (None, ENVELOPE_START):
            return None
        return PatternLimit((SIDELOBES[table.metric][0],), beyond=table.beyond)
    planes = _planes(table, key, antenna)
    read = _standard if isinstance(table.mask, str) else _own_mask
    mask = read(table.mask, f"{key}.mask")
    if mask.absolute and (antenna.pillbox is None or antenna.count is None):
        raise DesignError(
            f"{key}.mask: it is in dBi, and there is no gain without both {_NEEDS['H']} and"
            f" {_NEEDS['E']}. Add what is missing, or give rows in dB."
        )
    return PatternLimit(planes, mask, table.beyond or 0.0)


def mask_notes(table: GoalTable, key: str, antenna: Antenna, sweep: Sweep) -> Iterator[str]:
    """A warning if a standard is used outside its own range."""
    limit = read_limit(table, key, antenna)
    if limit is None or limit.mask is None or limit.mask.standard != ITU:
        return
    shortest = min(aperture_length(at_start(antenna), plane) for plane in limit.planes)
    wavelengths = float(shortest) * sweep.band[0] / SPEED_OF_LIGHT
    if wavelengths < ITU_LEAST_WAVELENGTHS:
        yield (
            f"{key}.mask: {ITU} is written for apertures of {ITU_LEAST_WAVELENGTHS} wavelengths or"
            f" more, and this one has {wavelengths:.3g}. Its envelope is applied all the same."
        )


def write_limit(limit: PatternLimit | None) -> dict[str, Any]:
    """The reverse of `read_limit`."""
    if limit is None:
        return {}
    keys: dict[str, Any] = {"beyond": limit.beyond or None}
    if limit.mask is not None:
        kind = units.GAIN if limit.mask.absolute else units.LEVEL
        keys["plane"] = "both" if len(limit.planes) == 2 else limit.planes[0]
        keys["mask"] = limit.mask.standard or [
            [units.spell(angle, units.DEGREES), units.spell(level, kind)]
            for angle, level in limit.mask.rows
        ]
    return keys
