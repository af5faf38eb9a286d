"""The numbers of an antenna, by the keys that a design file gives them."""

import dataclasses
import re
from collections.abc import Iterable, Iterator
from typing import Any

import jax

from ctsjax import units
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.keys import Nested, Quantity
from ctsjax.declaration.tables import Table, keys_of


def _numbers_in(table: Table, where: str, taped: str = "") -> Iterator[tuple[str, Any, Quantity]]:
    """The key, the value and the declaration of each number. The field `taped` is a height."""
    for field, key in keys_of(type(table)).items():
        given = getattr(table, field)
        entries = {f"{where}.{key.name}": given}
        if isinstance(given, tuple | list):
            entries = {f"{where}.{key.name}[{n}]": entry for n, entry in enumerate(given)}
        for name, value in entries.items() if given is not None else ():
            if isinstance(key, Nested):
                yield from _numbers_in(value, name, key.taped)
            elif isinstance(key, Quantity):
                yield name, value, dataclasses.replace(key, taped=True) if field == taped else key


def numbers_in(antenna: Antenna) -> Iterator[tuple[str, Any, Quantity]]:
    """The key, the value and the declaration of each leaf, in the order of `jax.tree.leaves`."""
    for key, part in antenna.parts.items():
        yield from _numbers_in(part, key)


def keyed(antenna: Antenna) -> dict[str, Any]:
    """The value of each leaf, by its key."""
    return {key: value for key, value, _ in numbers_in(antenna)}


def declared(antenna: Antenna) -> dict[str, Quantity]:
    """The declaration of each leaf, by its key."""
    return {key: quantity for key, _, quantity in numbers_in(antenna)}


def lengths(antenna: Antenna) -> list[str]:
    """The keys of the leaves that are in metres."""
    return [key for key, _, quantity in numbers_in(antenna) if quantity.range.kind is units.LENGTH]


def with_leaves(antenna: Antenna, leaves: Iterable[Any]) -> Antenna:
    """A like antenna with other leaves, in that order."""
    return jax.tree.unflatten(jax.tree.structure(antenna), leaves)


def without_copy(key: str) -> str:
    """The key that all copies of a feed's dimension share."""
    return re.sub(r"\[\d+\]$", "", key) if key.startswith(("feed.", "series.")) else key


def matching(pattern: str, keys: Iterable[str]) -> list[str]:
    """The keys that `pattern` names, or names all copies of. Only * is special: it is any text."""
    first, *others = pattern.split("*")

    def fits(key: str) -> bool:
        if not others or not key.startswith(first):
            return key == pattern
        rest = key[len(first) :]
        for piece in others[:-1]:
            if piece not in rest:
                return False
            rest = rest[rest.index(piece) + len(piece) :]
        return rest.endswith(others[-1])

    return [key for key in keys if fits(key) or fits(without_copy(key))]
