"""Reads [batch], and changes a design file's data by key."""

import contextlib
import copy
import re
from collections.abc import Iterator
from typing import Any

from ctsjax import units
from ctsjax.antenna.keys import matching, numbers_in
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.tables import checked, keys_of
from ctsjax.designfile.schema_errors import validate
from ctsjax.designfile.writer import tables
from ctsjax.errors import DesignError, unknown
from ctsjax.spec.batch import MOST_DESIGNS, Axis, Batch, Plan, Vary
from ctsjax.spec.problem import Problem

_KINDS = (
    units.NUMBER,
    units.LENGTH,
    units.FREQUENCY,
    units.ANGLE,
    units.PERCENTAGE,
    units.LEVEL,
    units.INDUCTANCE,
    units.CAPACITANCE,
    units.CONDUCTIVITY,
)
_WHOLE = r".*\b(count|starts|seed|steps|(dense_)?points|sections|max_tapes|builds|samples)"


def file_values(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of a file by its key; a free one's table is one value."""
    if isinstance(data, dict) and "min" not in data:
        for name, inner in data.items():
            yield from file_values(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(data, list):
        for n, inner in enumerate(data):
            yield from file_values(inner, f"{key}[{n}]")
    else:
        yield key, data


def changed(data: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """A copy of a file's data with other values under some of its keys."""
    data = copy.deepcopy(data)
    for key, value in values.items():
        *path, last = (int(step) if step.isdigit() else step for step in re.findall(r"\w+", key))
        table: Any = data
        for step in path:
            table = table.setdefault(step, {}) if isinstance(step, str) else table[step]
        table[last] = value
    # These repeat the slots' width, which may have changed.
    for table, run in (("feed", "riser"), ("series", "stub")):
        if "slots.width" in values and run in data.get(table, {}):
            data[table][run][-1].pop("gap", None)
    return data


def _numbers(data: dict[str, Any], antenna: Antenna) -> dict[str, tuple[units.Kind, float]]:
    """The kind and the value of each number of the antenna, and of the rest of the file."""
    found = {key: (quantity.range.kind, value) for key, value, quantity in numbers_in(antenna)}
    for key, value in file_values(data):
        repeated = re.fullmatch(r"(feed\.riser|series\.stub)\[\d+\]\.gap|format", key)
        for kind in () if key in found or repeated else _KINDS:
            with contextlib.suppress(ValueError):
                found[key] = (
                    kind,
                    units.parse(value["min"] if isinstance(value, dict) else value, kind),
                )
    return found


def _axis(table: Vary, where: str, key: str, kind: units.Kind, nominal: float) -> Axis:
    def read(name: str, value: Any) -> float:
        return units.option(f"{where}.{name}", value, kind)

    forms = (
        table.values is not None,
        table.by is not None,
        table.start is not None or table.stop is not None,
    )
    if sum(forms) != 1 or (table.start is None) != (table.stop is None):
        raise DesignError(f"{where}: give values, or from and to, or by; and only one of those.")
    unit, factor = kind.written.replace("percent", "%"), units.size_of(kind)
    if re.fullmatch(_WHOLE, key):
        if table.values is None or any(type(value) is not int for value in table.values):
            raise DesignError(
                f"{where}: {key} is a whole number. List some, as in values = [8, 16]."
            )
        return Axis(key, unit, factor, tuple(table.values))
    if table.values is not None:
        return Axis(key, unit, factor, tuple(read("values", value) for value in table.values))
    if table.by is None:
        lower, upper = read("from", table.start), read("to", table.stop)
    else:
        relative = units.is_percentage(table.by)
        reach = units.option(f"{where}.by", table.by, units.PERCENTAGE if relative else kind)
        reach *= abs(nominal) / 100 if relative else 1
        lower, upper = nominal - reach, nominal + reach
    return Axis(key, unit, factor, (), lower, upper, table.points)


def read_batch(given: dict[str, Any], stated: Batch | None) -> Batch:
    """The batch with these keys, spelt as in a file, in place of any that are `stated`."""
    given = {name: value for name, value in given.items() if value is not None}
    # The schema asks for a sweep and an axis, so stand-ins go with the keys to be read.
    read = validate({"sweep": {"frequency": "1 GHz"}, "batch": {"vary": [{"key": ""}]} | given})
    kept = {} if stated is None else {name: getattr(stated, name) for name in keys_of(Batch)}
    return checked(Batch, kept | {name: read["batch"][name] for name in given}, "batch")


def read_plan(batch: Batch, problem: Problem) -> Plan:
    """The batch's axes, checked against the numbers that the problem has. Raises `DesignError`."""
    numbers = _numbers(tables(problem.stated, problem.template), problem.antenna)
    axes = {}
    for n, vary in enumerate(batch.vary):
        # A list of one frequency or angle is written without its brackets.
        unlisted = re.sub(r"(frequency|theta|phi)\[0\]", r"\1", str(vary.key))
        where = f"batch.vary[{n}]"
        if not (keys := matching(str(vary.key), numbers) or matching(unlisted, numbers)):
            raise DesignError(
                f'{where}.key: the design has no number "{vary.key}". {unknown(unlisted, numbers)}'
            )
        for key in keys:
            if key in axes:
                raise DesignError(f"{where}.key: {key} is varied twice. Remove one.")
            axes[key] = _axis(vary, where, key, *numbers[key])
    plan = Plan(batch, tuple(axes.values()))
    if plan.size > MOST_DESIGNS:
        size = (
            f"{plan.size:,}"
            if plan.size < 10**18
            else f"over 10^{int((plan.size.bit_length() - 1) * 0.30103)}"
        )
        raise DesignError(
            f"batch: it has {size} designs, and may have at most {MOST_DESIGNS:,}. Give fewer"
            " points, or set batch.samples."
        )
    return plan


def vary_option(text: str) -> dict[str, Any]:
    """A [[batch.vary]] table from KEY=FROM:TO[:POINTS], KEY=A,B,… or KEY=+-BY."""
    key, _, rest = (part.strip() for part in text.partition("="))
    if not key or not rest:
        raise DesignError(
            f'--vary: cannot read {text!r}. Write one such as "slots.width=3mm:4mm:5".'
        )

    def value(word: str) -> Any:
        return int(word) if re.fullmatch(r"\s*[0-9]{1,18}\s*", word) else word.strip()

    if rest.startswith(("+-", "±")):
        return {"key": key, "by": rest.lstrip("+-±")}
    if ":" in rest:
        return {"key": key} | dict(
            zip(("from", "to", "points"), map(value, rest.split(":", 2)), strict=False)
        )
    if re.search(r"(^|,)\s*\d+,\d+\s*[^\d\s,.]", rest):
        raise DesignError(f"--vary: {rest!r} seems to have a decimal comma. Write a point.")
    return {"key": key, "values": list(map(value, rest.split(",")))}
