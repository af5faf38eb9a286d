"""Remembers which files a result was made from, so that saving it never destroys them."""

import contextlib
import contextvars
import functools
import os
import weakref
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")

_noted: contextvars.ContextVar[set[Path]] = contextvars.ContextVar("inputs")
# By the identity of each living object, since two that are equal may come from different files.
_origins: dict[int, frozenset[Path]] = {}


@contextlib.contextmanager
def noting() -> Iterator[set[Path]]:
    """Meanwhile, collect the files that are read. An inner use adds to the outer one's."""
    paths = _noted.get(set())
    token = _noted.set(paths)
    try:
        yield paths
    finally:
        _noted.reset(token)


def note(path: str | os.PathLike[str]) -> None:
    """Count a file as an input of the work in hand."""
    _noted.get(set()).add(Path(path).absolute())


def noted() -> frozenset[Path]:
    """Return the inputs of the work in hand."""
    return frozenset(_noted.get(set()))


def inputs_of(made: object) -> frozenset[Path]:
    """Return the files behind what a `tracked` function returned."""
    return _origins.get(id(made), frozenset())


def tracked(function: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
    """Have a function's result remember the files that it read, and those behind its arguments."""

    @functools.wraps(function)
    def tracking(*arguments: Arguments.args, **options: Arguments.kwargs) -> Made:
        with noting() as paths:
            for argument in (*arguments, *options.values()):
                paths.update(inputs_of(argument))
            made = function(*arguments, **options)
        _origins[id(made)] = frozenset(paths)
        weakref.finalize(made, _origins.pop, id(made), None)
        return made

    return tracking


def is_among(path: Path, inputs: Iterable[Path]) -> bool:
    """Say whether a file is one of the inputs, under any name or link."""
    return os.path.exists(path) and any(
        os.path.exists(other) and path.samefile(other) for other in inputs
    )
