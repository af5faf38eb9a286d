"""The folder that results go to. An earlier run is replaced only on request, and only whole."""

import itertools
import os
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path

from ctsjax.errors import DesignError
from ctsjax.formats.inputs import is_among
from ctsjax.formats.replacing import ASIDE, Content, new_folder, replace_files, writing

CHECKPOINT = "checkpoint.json"
CHUNKS = "chunks"
# An optimum may have taken hours, so only a job that writes a design may remove one.
DESIGNS = ("design.toml", "best.toml", "best-2.toml")
_RESULTS = """
summary.json report.html ports.s*p response.csv beams.csv cross_section.json
cross_section.dxf metal.stl vias.csv s11_*.s1p block_*.s[23]p verify.csv builds.csv
sensitivities.csv scan.csv blind.csv harmonics.csv sweep.nc sweep.csv pareto.csv variation_*.toml
pattern_beam*.ff[ds] pattern_beam*.cut pattern*.ffd.json pattern.ffd elements.csv sections.csv
patch.json
verify_beams.csv verify_cell.csv compare_s11.csv compare_pattern.csv as_built.toml
antenna.step air.step pillbox.dxf parts.csv openems.py gerber/polarizer_* gerber/copper[0-9]*.gbr
gerber/tape[0-9]*_* gerber/outline.gbr gerber/holes.drl gerber/stack.csv exported.toml
"""
# A job that reads one of these and writes it again has written its successor.
_SUCCEEDED = ("design.toml", "patch.json")


def results_in(folder: Path, writes_design: bool) -> list[Path]:
    """The files there that a job would replace."""
    patterns = [*_RESULTS.split(), *(DESIGNS if writes_design else ())]
    return [path for pattern in patterns for path in folder.glob(pattern)]


def default_folder(name: str, resume: bool = False, parent: Path = Path("runs")) -> Path:
    """The first of runs/NAME, runs/NAME-2, … that does not exist; to `resume`, the last begun."""
    folders = (parent / (f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))
    used = list(itertools.takewhile(os.path.lexists, folders))
    begun = [folder for folder in used if resume and os.path.lexists(folder / CHECKPOINT)]
    return begun[-1] if begun else parent / (f"{name}-{len(used) + 1}" if used else name)


def _refuse_results(folder: Path, writes_design: bool) -> None:
    if earlier := results_in(folder, writes_design):
        raise DesignError(
            f"--out: {folder} already holds {earlier[0].name}, which these results would replace."
            " Choose another folder, or add --overwrite."
        )


def check_folder(folder: Path, overwrite: bool, writes_design: bool) -> None:
    """Raise `DesignError` now if results could not go there later. It creates nothing."""
    with writing(folder):
        if not overwrite:
            if (folder / CHECKPOINT).exists() and not (folder / "summary.json").exists():
                raise DesignError(
                    f"--out: {folder} holds an unfinished run. Add --resume to go on with it or"
                    " --overwrite to drop it, or choose another folder."
                )
            _refuse_results(folder, writes_design)
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        new_folder(existing).rmdir()


def write_folder(
    folder: Path, files: Mapping[str, Content], overwrite: bool, inputs: Collection[Path]
) -> None:
    """Write a job's results in place of any earlier ones, but never in place of its `inputs`."""
    writes_design = "design.toml" in files
    with writing(folder):
        if not overwrite:
            _refuse_results(folder, writes_design)
        for left in folder.glob(f"{ASIDE}*"):
            shutil.rmtree(left, ignore_errors=True)
        stale = [path for path in results_in(folder, writes_design) if not is_among(path, inputs)]
    obstacle = None
    for name in files:
        if name not in _SUCCEEDED and is_among(folder / name, inputs):
            obstacle = (
                f"--out: {folder / name} is an input, and a result has its name. Choose another"
                " folder."
            )
    replace_files(folder, files, stale, beside=folder, obstacle=obstacle)
