"""Replaces files on disk: all of a set or none, and without losing the new ones."""

import contextlib
import errno
import itertools
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

from ctsjax.errors import DesignError

Content = str | bytes | Iterable[str]

# New files are written in a folder with this prefix, which holds nothing of worth after a kill.
ASIDE = ".writing-"
# Old files wait in a folder with this prefix while the new ones move in.
_EARLIER = ".earlier-"
_NO_SPACE = (errno.EFBIG, errno.ENOSPC, errno.EDQUOT)


def _cannot_write(path: Path, error: OSError) -> str:
    if error.errno in _NO_SPACE:
        fix = "Free some space, or choose another folder."
    elif os.path.isfile(path):
        fix = "Close any program that has it open, or choose another folder."
    else:
        fix = "Choose another folder."
    return f"cannot write to {path}: {error.strerror or error}. {fix}"


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Meanwhile, a failure to write that file or folder is put into words."""
    try:
        yield
    except OSError as error:
        raise DesignError(_cannot_write(path, error)) from None


def new_folder(parent: Path, prefix: str = ASIDE) -> Path:
    """Make an empty folder. Unlike one from `tempfile`, it has the user's usual permissions."""
    folder = parent / f"{prefix}{secrets.token_hex(6)}"
    folder.mkdir()
    return folder


@contextlib.contextmanager
def _aside_in(folder: Path) -> Iterator[Path]:
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        aside = new_folder(folder)
    try:
        yield aside
    finally:
        shutil.rmtree(aside, ignore_errors=True)


def _write(path: Path, content: Content) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        for part in [content] if isinstance(content, str | bytes) else content:
            file.write(part if isinstance(part, bytes) else part.encode("utf-8", "replace"))
        file.flush()
        os.fsync(file.fileno())


def replace_file(path: Path, content: Content) -> None:
    """Write one file, so that even a kill leaves either the old one or the new."""
    with _aside_in(path.parent) as aside, writing(path):
        _write(aside / path.name, content)
        os.replace(aside / path.name, path)


def _write_what_fits(aside: Path, files: Mapping[str, Content]) -> dict[str, OSError]:
    """Write each file whole or not at all, and return why any were not written."""
    failures = {}
    for name, content in files.items():
        try:
            _write(aside / name, content)
        except OSError as error:
            failures[name] = error
            with contextlib.suppress(OSError):
                (aside / name).unlink()
    return failures


def _move_in(aside: Path, folder: Path, names: Collection[str], stale: Iterable[Path]) -> None:
    """Exchange the old files for the new, or else undo every move.

    All the old ones leave first, so a locked one is found before any new one has arrived.
    """
    old = sorted({*stale, *(folder / name for name in names if os.path.lexists(folder / name))})
    for path in old:
        if path.is_dir():
            raise DesignError(f"cannot write to {path}: it is a folder. Move it away.")
    with writing(folder):
        earlier = new_folder(folder, _EARLIER)
    moves = [(path, earlier / path.name) for path in old]
    moves += [(aside / name, folder / name) for name in names]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            with writing(folder / source.name):
                target.parent.mkdir(exist_ok=True)
                os.replace(source, target)
    except BaseException as error:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                with contextlib.suppress(OSError):
                    os.rename(target, source)
        if any(earlier.iterdir()):
            raise DesignError(f"{error} Some earlier files are now in {earlier}.") from None
        earlier.rmdir()
        raise
    shutil.rmtree(earlier, ignore_errors=True)


def _keep(aside: Path, beside: Path) -> Path | None:
    """Move new files to a folder named after `beside`: next to it, or else where they are."""
    beside = beside.resolve() if beside.name in ("", "..") else beside
    for parent in (beside.parent, aside.parent):
        suffixes = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
        places = (parent / f"{beside.name}-new{suffix}" for suffix in suffixes)
        place = next(path for path in places if not os.path.lexists(path))
        with contextlib.suppress(OSError):
            os.rename(aside, place)
            return place
    return None


def replace_files(
    folder: Path,
    files: Mapping[str, Content],
    stale: Iterable[Path] = (),
    *,
    beside: Path,
    obstacle: str | None = None,
) -> None:
    """Write `files` in a folder and remove the `stale` ones, or else leave it as it was.

    In that case the new files are kept next to `beside`, and a `DesignError` says where.
    `obstacle` is a reason, already known, why they must not move in.
    """
    with _aside_in(folder) as aside:
        failures = _write_what_fits(aside, files)
        if failures:
            obstacle = _cannot_write(folder, next(iter(failures.values())))
        if obstacle is None:
            try:
                _move_in(aside, folder, files, stale)
            except DesignError as error:
                obstacle = str(error)
            else:
                return
        kept = _keep(aside, beside) if len(failures) < len(files) else None
    if kept is None:
        raise DesignError(f"{obstacle} Nothing was replaced, and no new file could be kept.")
    missing = f", all but {', '.join(failures)}" if failures else ""
    raise DesignError(f"{obstacle} Nothing was replaced. The new files are in {kept}{missing}.")
