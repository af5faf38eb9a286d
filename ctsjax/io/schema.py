"""The design file's tables and keys."""

import typing
from typing import Annotated, Any, Literal

import pydantic
from pydantic import Field, PlainValidator, StrictInt

from ctsjax.antenna.validity import DesignError
from ctsjax.io import fields
from ctsjax.optimize.design import Settings

FORMAT = 1
MOST_SLOTS = 256

Size = Annotated[Any, PlainValidator(fields.SIZE.read)]
SizeOrZero = Annotated[Any, PlainValidator(fields.SIZE_OR_ZERO.read)]
Shift = Annotated[Any, PlainValidator(fields.SHIFT.read)]
Limit = Annotated[Any, PlainValidator(fields.SIZE.fixed)]
Permittivity = Annotated[Any, PlainValidator(fields.PERMITTIVITY.read)]
Frequencies = Annotated[Any, PlainValidator(fields.FREQUENCY.spans)]
Scans = Annotated[Any, PlainValidator(fields.SCAN.spans)]


class Table(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid")


class SweepTable(Table):
    frequency: Frequencies
    theta: Scans = None
    phi: Annotated[Any, PlainValidator(fields.TURN.spans)] = None
    polarization: Literal["TM", "TE"] = "TM"


class SlotsTable(Table):
    count: Annotated[StrictInt, Field(ge=1, le=MOST_SLOTS)] | None = None
    width: Size
    period: Size
    eps_r: Permittivity = 1.0


class AxisTable(Table):
    inductance: Annotated[Any, PlainValidator(fields.INDUCTANCE.read)] = None
    capacitance: Annotated[Any, PlainValidator(fields.CAPACITANCE.read)] = 0.0


class LayerTable(Table):
    thickness: Size = None
    eps_r: Permittivity = 1.0
    loss_tangent: Annotated[Any, PlainValidator(fields.LOSS_TANGENT.read)] = 0.0
    rotation: Annotated[Any, PlainValidator(fields.TURN.read)] = 0.0
    x: AxisTable = AxisTable()
    y: AxisTable = AxisTable()


class SectionTable(Table):
    gap: Size = None
    length: Size = None


Sections = Annotated[list[SectionTable], Field(min_length=1, max_length=32)]


class CornerTable(Table):
    width: SizeOrZero
    height: SizeOrZero


class LevelTable(Table):
    trunk: Sections
    arm: Sections
    corner: CornerTable | None = None


class FeedTable(Table):
    input_gap: Size = None
    max_height: Limit = None
    min_gap: Limit = None
    min_wall: Limit = None
    riser: Sections | None = None
    level: list[LevelTable] = []


class HornTable(Table):
    aperture: Size
    flare: Annotated[Any, PlainValidator(fields.FLARE.read)]
    offset: Shift = 0.0
    distance: Size = None
    tilt: Annotated[Any, PlainValidator(fields.SCAN.read)] = 0.0


class PillboxTable(Table):
    focal_length: Size
    diameter: Size
    output_distance: Size = None
    shape: Annotated[list[Shift], Field(max_length=16)] = []
    method: Literal["physical", "geometrical"] = "physical"
    horn: Annotated[list[HornTable], Field(min_length=1, max_length=64)]


class GoalTable(Table):
    """The unit of its bounds depends on the metric, so they are read later."""

    metric: str
    below: Any = None
    above: Any = None
    near: Any = None
    within: Any = None
    level: Any = None
    handedness: Literal["right", "left"] | None = None
    frequency: Frequencies = None
    theta: Scans = None
    beam: Any = None


class OptimizerTable(Table):
    starts: Annotated[StrictInt, Field(ge=1, le=1000)] = Settings.starts
    seed: Annotated[StrictInt, Field(ge=0)] = Settings.seed
    steps: Annotated[StrictInt, Field(ge=1, le=100_000)] = Settings.steps
    dense_points: Annotated[StrictInt, Field(ge=2, le=20_000)] = Settings.dense_points


class Document(Table):
    format: StrictInt = FORMAT
    sweep: SweepTable
    slots: SlotsTable | None = None
    layer: Annotated[list[LayerTable], Field(max_length=100)] = []
    feed: FeedTable | None = None
    pillbox: PillboxTable | None = None
    goal: Annotated[list[GoalTable], Field(max_length=200)] = []
    optimizer: OptimizerTable = OptimizerTable()


def _keys_at(path: tuple[int | str, ...]) -> list[str]:
    def table_in(annotation: Any) -> Any:
        if isinstance(annotation, type) and issubclass(annotation, Table):
            return annotation
        return next(filter(None, map(table_in, typing.get_args(annotation))), None)

    table: Any = Document
    for step in path:
        if isinstance(step, str):
            table = table_in(table.model_fields[step].annotation)
    return list(table.model_fields)


def _explain(error: Any) -> str:
    path, context = error["loc"], error.get("ctx", {})
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)[1:]
    match error["type"]:
        case "extra_forbidden":
            problem = f"unknown key. {fields.unknown(path[-1], _keys_at(path[:-1]))}"
        case "missing":
            problem = "missing. Add it."
        case "value_error":
            problem = str(context["error"])
        case "model_type":
            problem = f"expected a table with the keys {', '.join(_keys_at(path))}."
        case "list_type":
            problem = f"expected a list. Write [ … ] or, for tables, [[{key}]] in double brackets."
        case "int_type":
            problem = "expected a whole number, without quotes; it cannot be free."
        case _:
            problem = error["msg"].replace("Input should", "it must") + "."
    return f"{key}: {problem}"


def validate(data: dict[str, Any]) -> Document:
    """Check every key and value, and read the units."""
    if type(data.get("format")) is int and data["format"] != FORMAT:
        raise DesignError(
            f"format: this version of ctsjax reads format {FORMAT}, not {data['format']!r}."
            f" Write format = {FORMAT}, or upgrade ctsjax."
        )
    try:
        return Document.model_validate(data)
    except pydantic.ValidationError as failure:
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise DesignError("\n".join(map(_explain, errors[:10]))) from None
