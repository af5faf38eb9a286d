"""Finds an array's far-field files, and puts them in the order of its ports."""

import contextlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ctsjax.arrays.embedded import MOST_ELEMENTS
from ctsjax.errors import DesignError
from ctsjax.formats.lines import Lines
from ctsjax.formats.patterns.reader import format_of
from ctsjax.formats.patterns.side_files import Source, is_side_file, read_side_file, side_files

Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_SUFFIXES = (".ffd", ".ffs", ".ffe", ".cut")
# Files with these endings may be far fields too, which their content tells.
_TEXTS = (".txt", ".csv", ".dat", ".out", ".tab")


class Listed(NamedTuple):
    """Each port's file with what a side file says of it, and the Touchstone files beside them."""

    patterns: list[tuple[Path, Source | None]]
    networks: list[Path]
    warnings: list[str]


def _natural(path: Path) -> list:
    """Return a key that sorts "port2" before "port10"."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"([0-9]+)", str(path)))]


def _is_far_field(path: Path) -> bool:
    with contextlib.suppress(DesignError):
        return path.suffix.lower() in _TEXTS and format_of(Lines(path)) is not None
    return False


def _far_fields_in(folder: Path) -> list[Path]:
    inside = sorted((x for x in folder.iterdir() if x.is_file()), key=_natural)
    return [x for x in inside if x.suffix.lower() in _SUFFIXES] or list(
        filter(_is_far_field, inside)
    )


def _searched(folder: Path) -> list[Path]:
    """The far fields in a folder, or else in the one folder within it that has any."""
    if found := _far_fields_in(folder):
        return found
    within = {
        x: paths for x in sorted(folder.iterdir()) if x.is_dir() and (paths := _far_fields_in(x))
    }
    if len(within) == 1:
        return next(iter(within.values()))
    if within:
        names = ", ".join(x.name for x in list(within)[:6])
        raise DesignError(f"{folder}: several folders in it hold far fields: {names}. Name one.")
    raise DesignError(
        f"{folder}: no file in it, or in a folder within it, is a far field that ends in"
        f" {', '.join((*_SUFFIXES, *_TEXTS))}. Name the files themselves."
    )


def _in_port_order(paths: list[Path]) -> tuple[list[Path], list[str]]:
    """Files whose names differ only by a number, with what is doubtful about their order.

    A shell lists port10 before port2, and that order is mended. Any other may be meant.
    """
    keys = list(map(_natural, paths))
    if len({len(key) for key in keys}) > 1:
        return paths, []
    varied = [parts for parts in zip(*keys, strict=True) if len(set(parts)) > 1]
    if len(varied) != 1 or not isinstance(varied[0][0], int):
        return paths, []
    numbers, warnings = list(varied[0]), []
    if numbers != sorted(numbers):
        listed = ", ".join(map(str, numbers[:4]))
        if numbers != sorted(numbers, key=str) and list(map(str, paths)) != sorted(map(str, paths)):
            return paths, [f"The files are numbered {listed}, …, and are taken in that order."]
        paths = sorted(paths, key=_natural)
        warnings.append(f"The files were listed as {listed}, …; they are taken by their numbers.")
    if max(numbers) - min(numbers) >= len(numbers):
        warnings.append(
            "The files' numbers have gaps. They are taken as ports 1, 2, 3, … in order."
        )
    return paths, warnings


def listed(files: Files) -> Listed:
    """List the files that are named, or those of a side file or of a folder."""
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    networks = []
    if len(paths) == 1 and (paths[0].is_dir() or is_side_file(paths[0])):
        [given] = paths
        folder = given if given.is_dir() else given.parent
        paths = _searched(folder) if given.is_dir() else []
        folders = dict.fromkeys([folder, *(path.parent for path in paths)])
        inside = sorted((x for each in folders for x in each.iterdir()), key=_natural)
        networks = [x for x in inside if re.fullmatch(r"\.(s\d+p|ts)", x.suffix.lower())]
        sides = side_files(paths[0].parent) if paths else [read_side_file(given)]
        if sides and (len(sides[0]) > 1 or not paths):
            return Listed([(source.path, source) for source in sides[0]], networks, [])
    if not 0 < len(paths) <= MOST_ELEMENTS:
        raise DesignError(f"Give from 1 to {MOST_ELEMENTS} far-field files, or a folder of them.")
    paths, warnings = _in_port_order(paths)
    beside = {path.parent for path in paths if path.suffix.lower() == ".ffd"}
    sources = {x.path: x for each in beside for side in side_files(each)[::-1] for x in side}
    return Listed([(path, sources.get(path)) for path in paths], networks, warnings)
