"""The folder that results go to. An earlier run is replaced only on request, and only whole."""

import itertools
import os
import tempfile
from pathlib import Path

from ctsjax.antenna.validity import DesignError

_RESULTS = (
    "design.toml",
    "summary.json",
    "response.csv",
    "beams.csv",
    "cross_section.json",
    "cross_section.dxf",
    "s11_*.s1p",
    "report.html",
)


def _earlier(folder: Path) -> list[Path]:
    return [path for pattern in _RESULTS for path in folder.glob(pattern)]


def _failure(folder: Path, error: OSError) -> DesignError:
    return DesignError(f"--out: cannot write to {folder}: {error.strerror}. Choose another folder.")


def unused_folder(name: str, parent: Path = Path("runs")) -> Path:
    """runs/NAME, or the first of runs/NAME-2, runs/NAME-3, … that does not exist."""
    names = itertools.chain([name], (f"{name}-{n}" for n in itertools.count(2)))
    return next(parent / each for each in names if not (parent / each).exists())


def check_folder(folder: Path, overwrite: bool) -> None:
    """Raise `DesignError` now if results could not go there later. It creates nothing."""
    try:
        if not overwrite and (earlier := _earlier(folder)):
            raise DesignError(
                f"--out: {folder} holds an earlier run's {earlier[0].name}. Choose another"
                " folder, or add --overwrite."
            )
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        os.rmdir(tempfile.mkdtemp(dir=existing))
    except OSError as error:
        raise _failure(folder, error) from None


def write_folder(folder: Path, files: dict[str, str], overwrite: bool) -> None:
    """Write every file aside first, so that a full disk spoils no earlier result."""
    check_folder(folder, overwrite)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
            for name, text in files.items():
                Path(aside, name).write_text(text, "utf-8", newline="\n")
            for path in _earlier(folder):
                if path.name not in files:
                    path.unlink()
            for name in files:
                Path(aside, name).replace(folder / name)
    except OSError as error:
        raise _failure(folder, error) from None
