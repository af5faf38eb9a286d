"""Records whose every field is declared. Each is one table of the design file."""

import dataclasses
import functools
import inspect
import json
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar, get_origin

import equinox as eqx

from ctsjax.declaration.keys import REQUIRED, Choice, Key, Nested
from ctsjax.errors import DesignError, unknown


class Table(eqx.Module):
    """A record whose fields are declared with the functions of `declaration.keys`.

    A field without a declaration is an error, since nothing would know its unit or its range.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, annotation in inspect.get_annotations(cls).items():
            if annotation is dataclasses.KW_ONLY or get_origin(annotation) is ClassVar:
                continue
            if "key" not in getattr(vars(cls).get(name), "metadata", ()):
                raise TypeError(
                    f"{cls.__name__}.{name} is not declared. Write it with quantity(), whole(),"
                    " choice() or nested()."
                )


AnyTable = TypeVar("AnyTable", bound=Table)


@functools.cache
def keys_of(table: type[Table]) -> dict[str, Key]:
    """Each field's declaration, by the field's name, with its `name` in a file filled in."""
    keys = {field.name: field.metadata["key"] for field in dataclasses.fields(table)}
    return {field: dataclasses.replace(key, name=key.name or field) for field, key in keys.items()}


def check_choices(table: Table, where: str) -> None:
    """Raise `DesignError` for a word that is not known. Unlike `checked`, this suits `jit`."""
    for field, key in keys_of(type(table)).items():
        if isinstance(key, Choice):
            _checked_field(key, getattr(table, field), f"{where}.{key.name}")


def _checked_entry(key: Key, value: Any, where: str) -> Any:
    if isinstance(key, Nested):
        return checked(key.table, value, where)
    try:
        return key.checked(value)
    except ValueError as error:
        raise DesignError(f"{where}: {error}") from None


def _checked_field(key: Key, value: Any, where: str) -> Any:
    if value is None and key.default is None:
        return None
    if key.many is None:
        return _checked_entry(key, value, where)
    least, most = key.many
    if not isinstance(value, list | tuple):
        raise DesignError(f"{where}: expected a tuple or a list, not {repr(value)[:60]}.")
    if not least <= len(value) <= most and (value or key.default is REQUIRED):
        raise DesignError(f"{where}: give from {least} to {most} entries, not {len(value)}.")
    return tuple(_checked_entry(key, entry, f"{where}[{n}]") for n, entry in enumerate(value))


def checked(table: type[AnyTable], given: Any, where: str) -> AnyTable:
    """A record of that class with every value checked and made plain. Raises `DesignError`.

    `given` is such a record, or a mapping from its keys to values in SI units. Messages start with
    `where`, which is the record's own key.
    """
    if isinstance(given, table):
        table = type(given)
        values = {field: getattr(given, field) for field in keys_of(table)}
    elif isinstance(given, Mapping):
        fields = {key.name: field for field, key in keys_of(table).items()}
        for name in given.keys() - fields.keys():
            raise DesignError(f"{where}.{name}: unknown key. {unknown(str(name), fields)}")
        values = {fields[name]: value for name, value in given.items()}
    else:
        raise DesignError(
            f"{where}: expected a {table.__name__} or a dict, not {repr(given)[:60]}."
        )
    for field, key in keys_of(table).items():
        value = values.get(field, key.default)
        if value is REQUIRED:
            example = f", such as {json.dumps(key.example)}" if key.example else ""
            raise DesignError(f"{where}.{key.name}: missing. Add it{example}.")
        values[field] = _checked_field(key, value, f"{where}.{key.name}")
    return table(**values)
