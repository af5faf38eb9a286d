"""Reads and writes the tables whose units depend on other keys: goals, masks and errors."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any

from ctsjax import units
from ctsjax.antenna.parts import Antenna
from ctsjax.errors import DesignError
from ctsjax.spec.goals import KINDS, SENSES, Goal, figure_of, unit_of
from ctsjax.spec.tolerances import SIZES, Error, kind_of

Data = dict[str, Any]


def _mask_rows(rows: list, key: str) -> tuple[list[tuple[float, float]], str | None]:
    """The rows in degrees and decibels, and "dBi" if they are gains."""
    found = []
    gains = []
    for n, row in enumerate(rows):
        if isinstance(row, dict) and row.keys() == {"angle", "level"}:
            row = [row["angle"], row["level"]]
        if not isinstance(row, list) or len(row) != 2:
            raise DesignError(f'{key}[{n}]: give an angle and a level, as in ["10 deg", "-20 dB"].')
        angle = units.option(f"{key}[{n}]", row[0], units.DEGREES)
        found.append((angle, units.option(f"{key}[{n}]", row[1], units.LEVEL)))
        gains.append("dbi" in row[1].lower())
        if gains[n] != gains[0]:
            raise DesignError(f"{key}[{n}]: the rows mix dB and dBi. Give all in one of them.")
    return found, "dBi" if any(gains) else None


def read_percentile(value: Any) -> Any:
    """The number in a text, with or without a percent sign; anything else as it is."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return units.parse(value.removesuffix("%"), units.NUMBER)
    return value


def read_goals(table: Data, key: str) -> Iterator[Goal]:
    """The table as a goal; as one for each bound, if only some of its bounds are in percent."""
    figure = figure_of(table["metric"], key)
    goal = Goal(**table | {"percentile": read_percentile(table.get("percentile"))})
    if isinstance(goal.mask, list):
        rows, unit = _mask_rows(goal.mask, f"{key}.mask")
        goal = dataclasses.replace(goal, mask=rows, unit=unit)
    senses = [sense for sense in SENSES if sense in table]
    in_percent = {figure.unit in ("", "Hz") and units.is_percentage(table[x]) for x in senses}
    if len(in_percent) > 1:
        for sense in senses:
            others = {*SENSES, "within"} - {sense, "within" if sense == "near" else ""}
            yield from read_goals({k: x for k, x in table.items() if k not in others}, key)
        return
    goal = dataclasses.replace(goal, unit="%") if any(in_percent) else goal
    kind = KINDS[unit_of(goal, figure)]
    names = table.keys() & {*SENSES, "within"}
    bounds: Data = {name: units.option(f"{key}.{name}", table[name], kind) for name in names}
    yield dataclasses.replace(goal, **bounds)


def spelt_goal(goal: Goal) -> Data:
    """The keys of a goal that its declaration cannot spell."""
    kind = KINDS[unit_of(goal, figure_of(goal.metric, "goal"))]
    bounds = {name: getattr(goal, name) for name in (*SENSES, "within")}
    table: Data = {name: units.spell(float(x), kind) for name, x in bounds.items() if x is not None}
    if goal.mask is not None and not isinstance(goal.mask, str):
        level = units.GAIN if goal.unit == "dBi" else units.LEVEL
        table["mask"] = [
            [units.spell(a, units.DEGREES), units.spell(b, level)] for a, b in goal.mask
        ]
    return table


def read_error(table: Data, key: str, antenna: Antenna) -> Error:
    """An error, in the unit of the numbers of `antenna` that it names."""
    sizes = {name: table[name] for name in SIZES if name in table}
    error = Error(**table)
    is_relative = error.kind != "etch" and any(map(units.is_percentage, list(sizes.values())[:1]))
    error = dataclasses.replace(error, relative=is_relative)
    kind = kind_of(error, key, antenna)
    numbers: Data = {
        name: units.option(f"{key}.{name}", size, kind) / (100 if error.is_relative else 1)
        for name, size in sizes.items()
    }
    return dataclasses.replace(error, **numbers)


def spelt_error(error: Error, antenna: Antenna) -> Data:
    """The keys of an error that its declaration cannot spell."""
    kind = kind_of(error, "", antenna)
    sizes = {name: getattr(error, name) for name in SIZES}
    factor = 100 if error.is_relative else 1
    return {name: units.spell(factor * x, kind) for name, x in sizes.items() if x is not None}
