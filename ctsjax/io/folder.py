"""The folder that results go to. An earlier run is replaced only on request, and only whole."""

import contextlib
import itertools
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ctsjax.errors import DesignError

Content = str | bytes | Iterable[str]

CHECKPOINT = "checkpoint.json"
CHUNKS = "chunks"
_RESULTS = """
summary.json report.html design.toml best.toml response.csv beams.csv cross_section.json
cross_section.dxf metal.stl vias.csv s11_*.s1p block_*.s[23]p verify.csv builds.csv
sensitivities.csv scan.csv blind.csv harmonics.csv sweep.nc sweep.csv pareto.csv variation_*.toml
pattern_beam*.ff[ds] pattern_beam*.cut pattern*.ffd.json pattern.ffd elements.csv sections.csv
patch.json
"""
_ASIDE = ".writing-"


def results_in(folder: Path) -> list[Path]:
    """The files there that a job writes."""
    return [path for pattern in _RESULTS.split() for path in folder.glob(pattern)]


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Meanwhile, a failure to write there is put into words."""
    try:
        yield
    except OSError as error:
        fix = "Free some space, or choose" if error.errno in (27, 28, 122) else "Choose"
        raise DesignError(
            f"--out: cannot write to {folder}: {error.strerror}. {fix} another folder."
        ) from None


def default_folder(name: str, resume: bool = False, parent: Path = Path("runs")) -> Path:
    """The first of runs/NAME, runs/NAME-2, … that does not exist; to `resume`, the last begun."""
    folders = (parent / (f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))
    used = list(itertools.takewhile(os.path.lexists, folders))
    begun = [folder for folder in used if resume and os.path.lexists(folder / CHECKPOINT)]
    return begun[-1] if begun else parent / (f"{name}-{len(used) + 1}" if used else name)


def check_folder(folder: Path, overwrite: bool, unfinished: bool = True) -> None:
    """Raise `DesignError` now if results could not go there later. It creates nothing.

    `unfinished` says that a checkpoint by itself counts as an earlier run.
    """
    with writing(folder):
        if (
            not overwrite
            and unfinished
            and (folder / CHECKPOINT).exists()
            and not (folder / "summary.json").exists()
        ):
            raise DesignError(
                f"--out: {folder} holds an unfinished run. Add --resume to go on with it or"
                " --overwrite to drop it, or choose another folder."
            )
        if not overwrite and (earlier := results_in(folder)):
            raise DesignError(
                f"--out: {folder} holds an earlier run's {earlier[0].name}. Choose another"
                " folder, or add --overwrite."
            )
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        os.rmdir(tempfile.mkdtemp(dir=existing, prefix=_ASIDE))


def _write(path: Path, content: Content) -> None:
    with path.open("wb") as file:
        for part in [content] if isinstance(content, str | bytes) else content:
            file.write(part if isinstance(part, bytes) else part.encode("utf-8", "replace"))
        file.flush()
        os.fsync(file.fileno())


def write_files(folder: Path, files: Mapping[str, Content], replacing: Iterable[Path] = ()) -> None:
    """Write every file aside first, so that a full disk or a kill spoils no earlier one."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=_ASIDE) as aside:
            for name, content in files.items():
                _write(Path(aside, name), content)
            for path in replacing:
                if path.name not in files:
                    path.unlink()
            for name in files:
                Path(aside, name).replace(folder / name)


def write_folder(folder: Path, files: Mapping[str, Content], overwrite: bool) -> None:
    """A job's results, in place of any earlier ones."""
    check_folder(folder, overwrite, unfinished=False)
    for left in folder.glob(f"{_ASIDE}*"):
        shutil.rmtree(left, ignore_errors=True)
    write_files(folder, files, results_in(folder))
