"""The types of a design file's values: how each is read, and how a JSON Schema describes it."""

from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from ctsjax import units
from ctsjax.designfile import fields
from ctsjax.designfile.fields import Number


def _plain(number: Number) -> dict[str, Any]:
    if number.kind is units.NUMBER:
        return {"type": "number"}
    return {"type": "string", "examples": [number.kind.example]}


def _table(value: dict[str, Any], required: list[str], **others: Any) -> dict[str, Any]:
    properties = dict.fromkeys(required, value) | others
    return {
        "type": "object",
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }


def _read_as(
    reader: Any, number: Number, *forms: dict[str, Any], many: bool = False
) -> tuple[Any, Any]:
    choices = [_plain(number), *forms]
    choices += [{"type": "array", "items": {"anyOf": list(choices)}}] if many else []
    title = number.kind.name.removeprefix("a ").removeprefix("an ")
    return PlainValidator(reader), WithJsonSchema({"title": title, "anyOf": choices})


def fixed(number: Number) -> tuple[Any, Any]:
    """One value."""
    return _read_as(number.fixed, number)


def free(number: Number, copies: bool = False) -> tuple[Any, Any]:
    """A value or its bounds; with `copies`, a list of them too."""
    bounds = _table(_plain(number), ["min", "max"], start=_plain(number))
    return _read_as(number.copies if copies else number.read, number, bounds, many=copies)


def spans(number: Number) -> tuple[Any, Any]:
    """A value, a range, or a list of them."""
    span = _table(_plain(number), ["from", "to"], points={"type": "integer"})
    return _read_as(number.spans, number, span, many=True)


Size = Annotated[Any, *free(fields.SIZE)]
Sizes = Annotated[Any, *free(fields.SIZE, copies=True)]
SizeOrZero = Annotated[Any, *free(fields.SIZE_OR_ZERO)]
SizesOrZero = Annotated[Any, *free(fields.SIZE_OR_ZERO, copies=True)]
Shift = Annotated[Any, *free(fields.SHIFT)]
Flare = Annotated[Any, *free(fields.FLARE)]
Limit = Annotated[Any, *fixed(fields.SIZE)]
Permittivity = Annotated[Any, *free(fields.PERMITTIVITY)]
LossTangent = Annotated[Any, *free(fields.LOSS_TANGENT)]
Inductance = Annotated[Any, *free(fields.INDUCTANCE)]
Capacitance = Annotated[Any, *free(fields.CAPACITANCE)]
Quality = Annotated[Any, *free(fields.QUALITY)]
Conductivity = Annotated[Any, *free(fields.CONDUCTIVITY)]
Roughness = Annotated[Any, *free(fields.ROUGHNESS)]
Loss = Annotated[Any, *free(fields.LOSS)]
Rotation = Annotated[Any, *free(fields.TURN)]
Tilt = Annotated[Any, *free(fields.SCAN)]
Frequency = Annotated[Any, *fixed(fields.FREQUENCY)]
Frequencies = Annotated[Any, *spans(fields.FREQUENCY)]
Scans = Annotated[Any, *spans(fields.SCAN)]
Planes = Annotated[Any, *spans(fields.TURN)]
Reflection = Annotated[Any, *fixed(Number(units.LEVEL, -100.0, 0.0))]
Memory = Annotated[Any, *fixed(Number(units.MEMORY, 1e9, 1e13))]
# Its unit depends on another key, so it is read later.
Quantity = Annotated[Any, WithJsonSchema({"title": "quantity", "type": ["string", "number"]})]
