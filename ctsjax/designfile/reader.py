"""Reads a design file. Every fault raises `DesignError`, and nothing compiles."""

import dataclasses
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from ctsjax.declaration.tables import checked
from ctsjax.designfile.batch_tables import read_plan
from ctsjax.designfile.dependent_units import read_error, read_goals, read_percentile
from ctsjax.designfile.materials import with_materials
from ctsjax.designfile.part_tables import read_antenna
from ctsjax.designfile.schema import LIMITS
from ctsjax.designfile.schema_errors import validate
from ctsjax.designfile.shipped import shipped
from ctsjax.errors import DesignError
from ctsjax.feed.parts import Transformer
from ctsjax.formats.inputs import tracked
from ctsjax.formats.text import read_text, tidy
from ctsjax.spec.batch import Batch
from ctsjax.spec.design import Design, design_of
from ctsjax.spec.problem import Problem
from ctsjax.spec.resolve import buildable, resolve
from ctsjax.spec.statement import Statement

_MOST_NESTING = 32
_MOST_BYTES = 4_000_000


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


def _statement(data: dict[str, Any], name: str) -> Statement:
    """What a file's validated tables state, but for the sizes of its errors."""
    limits: Any = {
        field: data[table].pop(key)
        for table, keys in LIMITS.items()
        for key, field in keys.items()
        if key in data.get(table, {})
    }
    transformer = data.get("block", {}).pop("transformer", None)
    transformer = transformer and checked(Transformer, transformer, "block.transformer")
    goals = (read_goals(table, f"goal[{n}]") for n, table in enumerate(data.get("goal", ())))
    return Statement(
        name,
        read_antenna(data, transformer),
        data["sweep"],
        tuple(goal for of_table in goals for goal in of_table),
        limits,
        data.get("process", {}),
        data.get("tolerance"),
        data.get("optimizer", {}),
        checked(Batch, data["batch"], "batch") if "batch" in data else None,
        transformer,
    )


def from_data(data: dict[str, Any], name: str) -> Problem:
    """The problem that a file's tables pose."""
    data = validate(with_materials(data))
    stated = _statement(data, name)
    if table := data.get("tolerance"):
        # An error's unit is that of the numbers which it names, and a layout has yet to make them.
        template = buildable(stated).template
        errors = [
            read_error(x, f"tolerance.error[{n}]", template) for n, x in enumerate(table["error"])
        ]
        if "percentile" in table:
            table["percentile"] = read_percentile(table["percentile"])
        stated = dataclasses.replace(stated, tolerances=table | {"error": errors})
    problem = resolve(stated)
    if stated.batch is not None:
        read_plan(stated.batch, problem)
    return problem


def parse(text: str, name: str) -> Problem:
    """The problem that the text of a file poses."""
    return from_data(toml_data(text), name)


@tracked
def load(source: str | os.PathLike[str]) -> Design:
    """Read a design file, or the shipped design of that name. Raises `DesignError`."""
    if not os.path.isfile(source) and str(source) in shipped():
        return design_of(parse(shipped()[str(source)], str(source)))
    fix = f"Give the path of a design file, or a shipped design: {', '.join(shipped())}."
    return design_of(parse(read_text(source, _MOST_BYTES, fix), Path(source).stem))
