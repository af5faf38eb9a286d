"""How a design file spells a declared value: its reading, its writing and its JSON Schema."""

from typing import Any

from ctsjax import units
from ctsjax.declaration.free import Free
from ctsjax.declaration.keys import MOST_COPIES, Quantity, Swept
from ctsjax.declaration.ranges import Range
from ctsjax.declaration.spans import Span, Spans
from ctsjax.errors import unknown


def _check_keys(table: dict, required: list[str], optional: str, example: str) -> None:
    for key in table.keys() - {*required, optional}:
        raise ValueError(f'unknown key "{key}". {unknown(key, [*required, optional])}')
    for key in required:
        if key not in table:
            raise ValueError(f'"{key}" is missing. Write {example}.')


def _read_fixed(value: Any, allowed: Range) -> float:
    if isinstance(value, dict):
        raise ValueError(f"this cannot be free. Write one value, such as {allowed.kind.example}.")
    return allowed.checked(units.parse(value, allowed.kind))


def _read_free(table: dict, allowed: Range) -> float | Free:
    _check_keys(table, ["min", "max"], "start", "{ start = …, min = …, max = … }")
    least = _read_fixed(table["min"], allowed)
    most = _read_fixed(table["max"], allowed)
    if least > most:
        raise ValueError(f"min ({table['min']}) is above max ({table['max']}). Swap them.")
    start = _read_fixed(table["start"], allowed) if "start" in table else (least + most) / 2
    slack = 1e-12 * max(abs(least), abs(most))
    if not least - slack <= start <= most + slack:
        raise ValueError(f"start ({table['start']}) is outside min and max. Move it between.")
    return Free(min(max(start, least), most), least, most) if most - least > slack else start


def read_quantity(key: Quantity, value: Any) -> Any:
    """A number, a free value, or a tuple of them for a section's copies. Raises ValueError."""
    if key.copies and isinstance(value, list):
        if not 0 < len(value) <= MOST_COPIES or any(isinstance(x, list) for x in value):
            raise ValueError(f"give one value, or a list of at most {MOST_COPIES}.")
        copies = tuple(read_quantity(key, each) for each in value)
        return copies if len(copies) > 1 else copies[0]
    read = _read_free if key.free and isinstance(value, dict) else _read_fixed
    return read(value, key.range)


def read_spans(key: Swept, value: Any) -> Spans:
    """A value, a range, or a list of either. Raises ValueError."""

    def span(entry: Any) -> Span | float:
        if not isinstance(entry, dict) or entry.keys() & {"min", "max"}:
            return _read_fixed(entry, key.range)
        _check_keys(entry, ["from", "to"], "points", "{ from = …, to = …, points = 15 }")
        ends = Span(_read_fixed(entry["from"], key.range), _read_fixed(entry["to"], key.range))
        return ends._replace(points=entry.get("points", ends.points))

    return key.checked([span(entry) for entry in (value if isinstance(value, list) else [value])])


def spell(value: Any, kind: units.Kind) -> Any:
    """The reverse of `read_quantity`, or of `read_spans` for one span."""
    if isinstance(value, Span):
        if value.points == 1:
            return spell(value.start, kind)
        return {
            "from": spell(value.start, kind),
            "to": spell(value.stop, kind),
            "points": value.points,
        }
    if isinstance(value, tuple):
        return [spell(each, kind) for each in value]
    if isinstance(value, Free):
        return {name: spell(number, kind) for name, number in vars(value).items()}
    return units.spell(value, kind)


def json_schema_of(key: Quantity | Swept) -> dict[str, Any]:
    """Every form in which a file may give the value."""
    kind = key.range.kind
    plain = (
        {"type": "number"}
        if kind is units.NUMBER
        else {"type": "string", "examples": [kind.example]}
    )

    def table(required: list[str], **others: Any) -> dict[str, Any]:
        properties = dict.fromkeys(required, plain) | others
        return {
            "type": "object",
            "properties": properties,
            "required": required,
            "additionalProperties": False,
        }

    forms: list[dict[str, Any]] = [plain]
    if isinstance(key, Swept):
        forms.append(table(["from", "to"], points={"type": "integer"}))
    elif key.free:
        forms.append(table(["min", "max"], start=plain))
    if isinstance(key, Swept) or key.copies:
        forms.append({"type": "array", "items": {"anyOf": list(forms)}})
    return {"title": kind.name.removeprefix("a ").removeprefix("an "), "anyOf": forms}
