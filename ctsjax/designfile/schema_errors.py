"""Checks a design file's data against its schema, and puts what is wrong into words."""

import json
import typing
from typing import Any

import pydantic

from ctsjax.designfile.schema import FORMAT, Model, document, given_keys
from ctsjax.errors import DesignError, unknown


def _fields_at(path: tuple[int | str, ...]) -> dict[str, Any]:
    def table_in(annotation: Any) -> Any:
        if isinstance(annotation, type) and issubclass(annotation, Model):
            return annotation
        return next(filter(None, map(table_in, typing.get_args(annotation))), None)

    table: Any = document()
    for step in path:
        if isinstance(step, str):
            table = table_in(table.model_fields[step].annotation)
    return table.model_fields


def _keys_at(path: tuple[int | str, ...]) -> list[str]:
    return list(_fields_at(path))


def _addition(path: tuple[Any, ...]) -> str:
    """What to write for a key that is missing."""
    field = _fields_at(path[:-1])[path[-1]]
    if field.examples:
        return f"Add it, such as {path[-1]} = {json.dumps(field.examples[0])}."
    required = [x for x, inner in _inner_fields(path).items() if inner.is_required()]
    return f"Add it, with its {' and its '.join(required)}." if required else "Add it."


def _inner_fields(path: tuple[Any, ...]) -> dict[str, Any]:
    """Those of the table at a path; a plain value has none."""
    try:
        return _fields_at(path)
    except AttributeError:
        return {}


def _explain(error: Any) -> str:
    path, context = error["loc"], error.get("ctx", {})
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)[1:]
    match error["type"]:
        case "extra_forbidden":
            problem = f"unknown key. {unknown(path[-1], _keys_at(path[:-1]))}"
        case "missing":
            problem = f"missing. {_addition(path)}"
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


def validate(data: dict[str, Any]) -> dict[str, Any]:
    """A file's tables with every key checked, and every value read whose unit is declared."""
    if type(data.get("format")) is int and data["format"] != FORMAT:
        raise DesignError(
            f"format: this version of ctsjax reads format {FORMAT}, not {data['format']!r}."
            f" Write format = {FORMAT}, or upgrade ctsjax."
        )
    try:
        return given_keys(document().model_validate(data))
    except pydantic.ValidationError as failure:
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise DesignError("\n".join(map(_explain, errors[:10]))) from None


def json_schema() -> dict[str, Any]:
    """The file's JSON Schema, for editors. Defaults in internal units are left out."""

    def trimmed(node: Any) -> Any:
        if isinstance(node, list):
            return [trimmed(item) for item in node if item != {"type": "null"}]
        if not isinstance(node, dict):
            return node
        plain = type(node.get("default")) in (int, str, bool)
        return {key: trimmed(x) for key, x in node.items() if key != "default" or plain}

    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "ctsjax design"}
    return trimmed(document().model_json_schema()) | header
