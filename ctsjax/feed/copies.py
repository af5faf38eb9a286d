"""Feeds whose copies of a section differ.

They are handled as paths from the input to each slot. A dimension with copies becomes an array
with a row per path, and a column per variant of the feed or just one.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ctsjax.feed.parts import Corner, Feed, Level, Section, SeriesFeed

# Called with a dimension's key, its value and how many copies it has.
Visit = Callable[[str, Any, int], Any]


def _visit_run(run: tuple[Section, ...], key: str, copies: int, visit: Visit) -> tuple:
    def value(n: int, name: str) -> Any:
        given = getattr(run[n], name)
        # The two arms of a T share their first gap.
        shared = key.endswith("arm") and (n, name) == (0, "gap")
        count = copies // 2 if shared else copies
        return None if given is None else visit(f"{key}[{n}].{name}", given, count)

    return tuple(Section(value(n, "gap"), value(n, "length")) for n in range(len(run)))


def map_dimensions(feed: Any, count: int, visit: Visit) -> Any:
    """A feed of either kind, for `count` slots, with each dimension of its sections replaced."""
    if isinstance(feed, SeriesFeed):
        return dataclasses.replace(feed, stub=_visit_run(feed.stub, "series.stub", count, visit))
    levels = []
    for number, level in enumerate(feed.levels):
        key = f"feed.level[{number}]"
        trunks = 2**number
        corner = None
        if level.corner is not None:
            sizes = vars(level.corner).items()
            corner = Corner(*(visit(f"{key}.corner.{name}", x, 2 * trunks) for name, x in sizes))
        trunk = _visit_run(level.trunk, f"{key}.trunk", trunks, visit)
        levels.append(Level(trunk, _visit_run(level.arm, f"{key}.arm", 2 * trunks, visit), corner))
    return Feed(tuple(levels), _visit_run(feed.riser, "feed.riser", count, visit), feed.method)


def listed(feed: Feed | SeriesFeed, count: int) -> list[tuple[str, int, int]]:
    """List each dimension that is a tuple, as its key, its length and its number of copies."""
    found = []

    def note(key: str, value: Any, copies: int) -> Any:
        if isinstance(value, tuple):
            found.append((key, len(value), copies))
        return value

    map_dimensions(feed, count, note)
    return found


def miscounted(feed: Feed | SeriesFeed, count: int) -> str | None:
    """What is wrong with the first tuple that has the wrong length."""
    for key, length, copies in listed(feed, count):
        halves = isinstance(feed, Feed) and copies > 1
        if length != copies and not (halves and 2 * length == copies):
            half = f", or {copies // 2} for those right of the centre" if halves else ""
            return f"{key}: has {length} values. Give one, or {copies} from left to right{half}."
    return None


def is_mirrored(feed: Feed) -> bool:
    """Whether the left half is the right half's mirror image."""
    return all(length < max(n, 2) for _, length, n in listed(feed, 2 ** len(feed.levels)))


def every_copy(value: Any, copies: int) -> tuple:
    """A dimension's value for each copy, from left to right."""
    if not isinstance(value, tuple):
        return (value,) * copies
    return value if len(value) == copies else value[::-1] + value


def along_paths(feed: Any, count: int, numbers: np.ndarray) -> Any:
    """The feed on the way to the slots with these numbers, counted from the left."""

    def rows(_: str, value: Any, copies: int) -> Any:
        if not isinstance(value, tuple):
            return value
        xp: Any = jnp if any(isinstance(x, jax.Array) for x in value) else np
        table = xp.stack(xp.broadcast_arrays(*every_copy(value, copies)))
        return table.reshape(copies, -1)[numbers * copies // count]

    return map_dimensions(feed, count, rows)
