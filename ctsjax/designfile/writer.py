"""Writes a design file in full."""

from typing import Any

import tomlkit

from ctsjax import units
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.free import at_start
from ctsjax.declaration.keys import Key, Nested, Quantity, Swept
from ctsjax.declaration.tables import Table, keys_of
from ctsjax.designfile.dependent_units import Data, spelt_error, spelt_goal
from ctsjax.designfile.schema import FORMAT, LIMITS
from ctsjax.designfile.values import spell
from ctsjax.spec.problem import Problem
from ctsjax.spec.statement import Statement

# Within a table, these lists of tables get a header for each entry. All others are inline.
_HEADED = {"level", "horn", "error", "transition", "bend"}


def _spelt(key: Key, value: Any) -> Any:
    if isinstance(key, Nested):
        return [_table(entry) for entry in value] if key.many else _table(value)
    if isinstance(key, Swept) and len(value) == 1:
        return spell(value[0], key.range.kind)
    if isinstance(key, Quantity | Swept):
        return spell(value, key.range.kind)
    return list(value) if isinstance(value, tuple) else value


def _table(record: Table) -> Data:
    """A declared record as a file has it, less what is absent."""
    data: Data = {}
    for field, key in keys_of(type(record)).items():
        value = getattr(record, field)
        # An empty list is written only where it means something else than its absence.
        is_empty = key.many and not value and key.default is not None
        if key.in_files and value is not None and not is_empty:
            outer, _, name = key.name.rpartition(".")
            (data.setdefault(outer, {}) if outer else data)[name] = _spelt(key, value)
    return data


def part_tables(antenna: Antenna) -> Data:
    """The tables of an antenna's parts. A last section repeats the slots' width, for the reader."""
    data: Data = {}
    for part in antenna.parts.values():
        if part.table == "layer":
            data.setdefault("layer", []).append(_table(part))
        else:
            data[part.table] = _table(part)
    run = data.get("feed", {}).get("riser") or data.get("series", {}).get("stub")
    if run and antenna.slots:
        run[-1] = {"gap": units.spell(at_start(antenna.slots.width), units.LENGTH)} | run[-1]
    return data


def tables(stated: Statement, template: Antenna) -> Data:
    """A statement's file as plain data, less its batch. `template` is its antenna, laid out."""
    data: Data = {"format": FORMAT, "sweep": _table(stated.sweep), **part_tables(stated.antenna)}
    limits = _table(stated.limits)
    for name in LIMITS.keys() & data.keys():
        data[name] = {key: limits[x] for key, x in LIMITS[name].items() if x in limits} | data[name]
    if stated.transformer is not None:
        del data["block"]["trunk"]
        data["block"]["transformer"] = _table(stated.transformer)
    data["process"] = _table(stated.process)
    data["goal"] = [_table(goal) | spelt_goal(goal) for goal in stated.goals]
    if stated.tolerances is not None:
        errors = [_table(x) | spelt_error(x, template) for x in stated.tolerances.errors]
        counts = {key: x for key, x in _table(stated.tolerances).items() if key != "error"}
        data["tolerance"] = counts | {"error": errors}
    data["optimizer"] = _table(stated.settings)
    return {name: table for name, table in data.items() if table}


def _item(value: Any, headed: bool) -> Any:
    if isinstance(value, dict):
        table = tomlkit.table() if headed else tomlkit.inline_table()
        for key, inner in value.items():
            table[key] = _item(inner, headed and key in _HEADED)
        return table
    if isinstance(value, list):
        has_tables = any(isinstance(inner, dict) for inner in value)
        array = tomlkit.aot() if headed else tomlkit.array().multiline(has_tables)
        array.extend(_item(inner, headed) for inner in value)
        return array
    return value


def to_toml(problem: Problem) -> str:
    """The text of a file that states the problem's template in full, with lengths in mm."""
    data = tables(problem.restated(), problem.template)
    return tomlkit.dumps({name: _item(table, headed=True) for name, table in data.items()})
