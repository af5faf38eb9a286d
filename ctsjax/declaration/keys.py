"""The kinds of field that a `Table` may declare. Each is a key of the design file.

A field is declared by one of the functions at the end of this file. The schema, the reader, the
writer and the manual's reference are made from these declarations, and values that come from Python
are checked by them.
"""

import dataclasses
from typing import Any

import equinox as eqx
import numpy as np

from ctsjax.declaration.free import Free, real_number
from ctsjax.declaration.ranges import Range
from ctsjax.declaration.spans import Span, Spans, single
from ctsjax.errors import unknown

# The default of a field that has none.
REQUIRED: Any = ...
MOST_POINTS = 1_000_000
MOST_COPIES = 256


@dataclasses.dataclass(frozen=True, kw_only=True)
class Key:
    """A field of any form. One that is no more than this is checked by its table's own code.

    Attributes:
        description: A sentence for the manual's reference.
        default: Its value in a file that leaves it out, or `REQUIRED`.
        name: Its key in a file, if that is not the field's name. A dot puts it in an inner table.
        many: If it is a list, the least and the most entries that it may have.
        schema: Its JSON Schema, if nothing else implies one.
        in_files: False for a field that a file states by other means, such as by a unit.
    """

    description: str
    default: Any = REQUIRED
    name: str = ""
    many: tuple[int, int] | None = None
    schema: dict[str, Any] | None = None
    in_files: bool = True

    @property
    def example(self) -> Any:
        """A value as a file would give it, to suggest where this is missing, or else None."""
        allowed = getattr(self, "range", None)
        if allowed is not None:
            return allowed.kind.example if allowed.kind.written else float(allowed.kind.example)
        return getattr(self, "choices", [getattr(self, "least", None)])[0]

    def checked(self, value: Any) -> Any:
        """One value or entry from Python, in its plain form. Raises ValueError with the fix."""
        return value


@dataclasses.dataclass(frozen=True, kw_only=True)
class Quantity(Key):
    """A real number with a unit.

    Attributes:
        free: Whether the optimiser may move it.
        copies: Whether a tuple may give a value for each copy of a feed's section.
        machined: Whether a length is rounded to the machining grid.
        taped: Whether it is a height that must be a whole number of tapes.
    """

    range: Range
    free: bool = True
    copies: bool = False
    machined: bool = True
    taped: bool = False

    def checked(self, value: Any) -> Any:
        if self.copies and isinstance(value, tuple):
            return tuple(map(self.checked, value))
        if not isinstance(value, Free):
            return self.range.checked(real_number(value))
        if not self.free:
            raise ValueError("this cannot be free. Give one number.")
        self.range.checked(value.min)
        self.range.checked(value.max)
        return value if value.max > value.min else value.start


@dataclasses.dataclass(frozen=True, kw_only=True)
class Swept(Key):
    """A value, a `Span`, or a list of either."""

    range: Range

    def checked(self, value: Any) -> Spans:
        if getattr(value, "ndim", 0):
            value = np.ravel(value).tolist()
        entries = (
            value if isinstance(value, list | tuple) and not isinstance(value, Span) else [value]
        )
        if not entries:
            raise ValueError(
                f'the list is empty. Give a value, such as "{self.range.kind.example}".'
            )
        return tuple(map(self._span, entries))

    def _span(self, value: Any) -> Span:
        if not isinstance(value, Span):
            return single(self.range.checked(real_number(value)))
        start = self.range.checked(real_number(value.start))
        stop = self.range.checked(real_number(value.stop))
        if stop < start:
            raise ValueError("the range starts above its end. Swap the two.")
        least = 2 if stop > start else 1
        if type(value.points) is not int or not least <= value.points <= MOST_POINTS:
            raise ValueError(f"points must be a whole number from 2 to {MOST_POINTS:,}.")
        return Span(start, stop, value.points) if stop > start else single(start)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Whole(Key):
    """A whole number from `least` to `most`."""

    least: int
    most: int

    def checked(self, value: Any) -> int:
        is_whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
        if not is_whole or not self.least <= value <= self.most:
            raise ValueError(
                f"give a whole number from {self.least} to {self.most}, not {value!r}."
            )
        return int(value)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Choice(Key):
    """One of a few words, or else true or false."""

    choices: tuple[Any, ...]

    def checked(self, value: Any) -> Any:
        if not isinstance(value, str | bool) or value not in self.choices:
            raise ValueError(
                f"{value!r} is not known. {unknown(str(value), map(str, self.choices))}"
            )
        return value


@dataclasses.dataclass(frozen=True, kw_only=True)
class Nested(Key):
    """A table within this one. `taped` names a field of it that is a height in this place."""

    table: Any
    taped: str = ""


def _field(key: Key, default: Any, static: bool = False) -> Any:
    """`default` is Python's. It is the file's too, unless the key is given one of its own."""
    if key.default is REQUIRED:
        key = dataclasses.replace(key, default=default)
    default = dataclasses.MISSING if default is REQUIRED else default
    return eqx.field(default=default, static=static, metadata={"key": key})


def quantity(range: Range, description: str, default: Any = REQUIRED, **options: Any) -> Any:
    """Declare a number of a part. `options` are attributes of `Quantity`.

    With `optional=True` a file may leave it out, although Python must give it or None.
    """
    in_a_file = None if options.pop("optional", False) else REQUIRED
    return _field(
        Quantity(range=range, description=description, default=in_a_file, **options), default
    )


def setting(range: Range, description: str, default: Any = REQUIRED, **options: Any) -> Any:
    """Declare a number that cannot be free, such as a limit."""
    return quantity(range, description, default, free=False, **options)


def swept(range: Range, description: str, default: Any = REQUIRED) -> Any:
    """Declare frequencies or angles."""
    return _field(Swept(range=range, description=description), default)


def whole(least: int, most: int, description: str, default: Any = REQUIRED) -> Any:
    """Declare a whole number. It is static under `jit`."""
    return _field(Whole(least=least, most=most, description=description), default, static=True)


def choice(choices: tuple[Any, ...], description: str, default: Any = REQUIRED) -> Any:
    """Declare a word or a flag. It is static under `jit`."""
    return _field(Choice(choices=choices, description=description), default, static=True)


def nested(table: type, description: str, default: Any = REQUIRED, **options: Any) -> Any:
    """Declare an inner table or, with `many`, a list of them."""
    return _field(Nested(table=table, description=description, **options), default)


def other(schema: dict[str, Any], description: str, default: Any = None, **options: Any) -> Any:
    """Declare a field whose meaning depends on other fields, so that its table must check it."""
    return _field(Key(schema=schema, description=description, **options), default)
