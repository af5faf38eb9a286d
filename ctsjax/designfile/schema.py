"""The design file's tables and keys, as pydantic models that are made from the declarations."""

import dataclasses
import functools
import itertools
from typing import Annotated, Any, Literal

import pydantic
from pydantic import Field, PlainValidator, StrictBool, StrictInt, WithJsonSchema

from ctsjax.antenna.figures import FIGURES
from ctsjax.declaration.keys import REQUIRED, Choice, Key, Nested, Quantity, Swept, Whole
from ctsjax.declaration.parts import PARTS, Part
from ctsjax.declaration.tables import Table, keys_of
from ctsjax.designfile import values
from ctsjax.designfile.materials import NAMED
from ctsjax.feed.parts import Transformer
from ctsjax.spec.batch import Batch
from ctsjax.spec.goals import Goal
from ctsjax.spec.process import Limits, Process
from ctsjax.spec.statement import Settings
from ctsjax.spec.sweep import Sweep
from ctsjax.spec.tolerances import Tolerances

FORMAT = 1
_MOST_LAYERS = 100
_MOST_GOALS = 200

# The keys of `Limits` that a file gives in each part's table, by their names there.
_FEED_LIMITS = {name: name for name in ("max_height", "min_gap", "min_wall")}
LIMITS = {
    "feed": _FEED_LIMITS,
    "series": _FEED_LIMITS,
    "pillbox": {"min_wall": "horn_wall"},
    "printed": {"min_trace": "min_trace", "min_gap": "copper_gap"},
}
_TRANSFORMER = Nested(
    table=Transformer,
    name="transformer",
    default=None,
    description="Makes the trunk in closed form, with a gap's length of each guide.",
)
_OF_PARTS = {
    "slots": "The array.",
    "layer": "Slabs and sheets, from the slots outward.",
    "feed": "A corporate feed.",
    "series": "A series feed.",
    "block": "A piece of a feed by itself.",
    "pillbox": "The beamformer.",
    "metal": "The walls' loss; omitted, they are perfect.",
}


class Model(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(extra="forbid")


def kinds_of_part() -> dict[str, list[type[Part]]]:
    """The classes of part that each table of a file may state."""
    names = dict.fromkeys([*_OF_PARTS, *(part.table for part in PARTS)])
    return {name: [part for part in PARTS if part.table == name] for name in names}


def _entry_type(key: Key) -> Any:
    """The type of a key's value or, if it is a list, of each entry."""
    if isinstance(key, Nested):
        return model_of(key.table)
    if isinstance(key, Whole):
        return Annotated[StrictInt, Field(ge=key.least, le=key.most)]
    if isinstance(key, Choice):
        return StrictBool if True in key.choices else Literal[key.choices]
    if isinstance(key, Quantity | Swept):
        read: Any = values.read_spans if isinstance(key, Swept) else values.read_quantity
        validator = PlainValidator(lambda value: read(key, value))
        return Annotated[Any, validator, WithJsonSchema(values.json_schema_of(key))]
    schema = {"enum": [*FIGURES, "realized_gain"]} if key.name == "metric" else key.schema
    return Annotated[Any, WithJsonSchema(schema)]


def _field(key: Key) -> tuple[Any, Any]:
    annotation: Any = _entry_type(key)
    if key.many is not None:
        least, most = key.many
        annotation = Annotated[list[annotation], Field(min_length=least, max_length=most)]
    examples = [key.example] if key.default is REQUIRED and key.example else None
    return annotation, Field(key.default, description=key.description, examples=examples)


def _model(title: str, keys: list[Key]) -> type[Model]:
    """A table with these keys. Those whose names have a dot go into an inner table."""
    fields: dict[str, Any] = {}
    for outer, group in itertools.groupby(keys, lambda key: key.name.partition(".")[0]):
        members = list(group)
        if members[0].name == outer:
            fields[outer] = _field(members[0])
            continue
        inner = [dataclasses.replace(key, name=key.name.partition(".")[2]) for key in members]
        model = _model(f"{title}{outer.title()}", inner)
        fields[outer] = model, Field(None, description="Its keys are listed below.")
    return pydantic.create_model(f"{title}Table", __base__=Model, **fields)


def model_of(table: type[Table]) -> type[Model]:
    """The model of one declared table."""
    return _cached_model(table, len(FIGURES))


@functools.cache
def _cached_model(table: type[Table], _figures: int) -> type[Model]:
    return _model(table.__name__, [key for key in keys_of(table).values() if key.in_files])


def _part_model(name: str, kinds: list[type[Part]]) -> type[Model]:
    """A table with the keys of every kind of part that it may state, and its limits.

    A key is required only if every kind requires it. The reader asks for the others.
    """
    declared = [{key.name: key for key in keys_of(kind).values()} for kind in kinds]
    keys: dict[str, Key] = {}
    for key in itertools.chain.from_iterable(each.values() for each in declared):
        is_optional = key.default is REQUIRED and not all(key.name in each for each in declared)
        keys.setdefault(key.name, dataclasses.replace(key, default=None) if is_optional else key)
    limits = [
        dataclasses.replace(keys_of(Limits)[field], name=spelt)
        for spelt, field in LIMITS.get(name, {}).items()
    ]
    others: list[Key] = [_TRANSFORMER] if name == "block" else []
    if name in NAMED:
        named = next(iter(NAMED[name].values()))
        keys |= {
            x: dataclasses.replace(keys[x], default=None)
            for x in named
            if keys[x].default is REQUIRED
        }
        description = f"In place of {' and '.join(f'`{x}`' for x in named)}."
        others.append(
            Choice(
                choices=tuple(NAMED[name]), name="material", default=None, description=description
            )
        )
    return _model(name.title(), [*keys.values(), *limits, *others])


def document() -> type[Model]:
    """The model of a whole file, with every part that has been declared so far."""
    return _document(len(PARTS))


@functools.cache
def _document(_parts: int) -> type[Model]:
    def table(model: Any, description: str, default: Any = None) -> tuple[Any, Any]:
        return model, Field(default, description=description)

    def tables(model: Any, description: str, most: int) -> tuple[Any, Any]:
        return list[model], Field([], description=description, max_length=most)

    fields: dict[str, Any] = {
        "format": table(StrictInt, "The version of this format.", FORMAT),
        "sweep": table(model_of(Sweep), "Frequencies and directions.", ...),
    }
    for name, kinds in kinds_of_part().items():
        model = _part_model(name, kinds)
        description = _OF_PARTS.get(name) or str(kinds[0].__doc__).partition("\n")[0]
        fields[name] = (
            tables(model, description, _MOST_LAYERS)
            if name == "layer"
            else table(model, description)
        )
    fields |= {
        "process": table(model_of(Process), "How it is made."),
        "goal": tables(model_of(Goal), "What it must achieve.", _MOST_GOALS),
        "tolerance": table(model_of(Tolerances), "Manufacturing errors."),
        "optimizer": table(model_of(Settings), "The search."),
        "batch": table(model_of(Batch), "Variations for `ctsjax sweep`."),
    }
    return pydantic.create_model("Document", __base__=Model, **fields)


def given_keys(model: Any) -> dict[str, Any]:
    """The values that a file gave in a table, by their keys. Those of an inner table are dicts."""

    def plain(value: Any) -> Any:
        if isinstance(value, Model):
            return given_keys(value)
        return [plain(entry) for entry in value] if isinstance(value, list) else value

    return {name: plain(value) for name, value in model if name in model.model_fields_set}
