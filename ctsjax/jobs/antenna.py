"""Designs an antenna, evaluates one, or finds its yield."""

import dataclasses
import functools
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from ctsjax.analysis.assessment import Analysis, analyse
from ctsjax.analysis.monte_carlo import Sensitivity, Workshop, stand_in_goals
from ctsjax.antenna.parts import Antenna
from ctsjax.designfile.reader import amended, parse
from ctsjax.designfile.tolerance_tables import machined
from ctsjax.designfile.writer import to_toml
from ctsjax.errors import DesignError, LostProcessError, worded
from ctsjax.formats import inputs
from ctsjax.formats.csv_files import records, to_csv
from ctsjax.formats.replacing import Content, replace_files
from ctsjax.jobs.report import Report, job
from ctsjax.jobs.setup import Level, Source, by_leader, one_blas_thread, read
from ctsjax.optimize.journal import Journal
from ctsjax.optimize.rounding import on_grid
from ctsjax.optimize.search import check_searchable, optimise
from ctsjax.report import page, wording
from ctsjax.results import drawings, tables
from ctsjax.results.checkpoint import Checkpoint
from ctsjax.results.folder import DESIGNS
from ctsjax.runtime.devices import is_leader
from ctsjax.runtime.monitor import Monitor, Progress
from ctsjax.spec.problem import Design


def _workshop_files(design: Design) -> dict[str, Content]:
    antenna, process = design.antenna, design.process
    if (section := drawings.section_of(antenna)) is None:
        return {}
    (guides, loops), vias = section, process.vias
    rows = vias.rows(guides) if vias else None
    length = process.length or (
        antenna.pillbox.diameter if antenna.pillbox else np.ptp(np.concatenate(loops)[:, 0])
    )
    files: dict[str, Content] = {
        "cross_section.json": drawings.to_json(guides),
        "cross_section.dxf": drawings.to_dxf(guides, loops, rows, vias.diameter if vias else 0.0),
        "metal.stl": drawings.to_stl(loops, float(length)),
    }
    if rows is not None:
        files["vias.csv"] = to_csv(
            dict(zip(("x_mm", "z_bottom_mm", "z_top_mm"), 1e3 * rows.T, strict=True))
        )
    return files


def _build_columns(analysis: Analysis) -> dict[str, Any]:
    assert analysis.builds is not None
    columns: dict[str, Any] = {"build": range(len(analysis.builds.faults))}
    for name, outcomes in zip(
        tables.goal_columns(tuple(analysis.judged)), analysis.judged.values(), strict=True
    ):
        columns[name] = [outcome.achieved if outcome else np.nan for outcome in outcomes]
    return columns | {"fault": analysis.builds.faults}


class Result(Report):
    """What `design`, `analyze` or `tolerance` found."""

    def __init__(self, analysis: Analysis, ranked: list[Sensitivity] | None = None) -> None:
        self._analysis, design = analysis, analysis.design
        summary, ranking = tables.summary(analysis), None
        data: dict[str, Any] = {
            "response": tables.response_columns(analysis),
            "beams": tables.beam_columns(analysis),
        }
        data |= {"builds": _build_columns(analysis)} if analysis.builds else {}
        if ranked is not None:
            goals = tuple(analysis.judged) or stand_in_goals(design)
            changes = np.array([each.changes for each in ranked]).T
            data["sensitivities"] = {"key": [each.key for each in ranked]} | dict(
                zip(tables.goal_columns(goals), changes, strict=True)
            )
            summary["sensitivities"] = records(data["sensitivities"])
            ranking = page.sensitivity_table(goals, ranked)
        super().__init__(
            design.name,
            summary,
            warnings=analysis.warnings,
            failures=[
                f"{x.name} is {x.achieved}, not {x.target}: {x.verdict}."
                for x in wording.goal_rows(analysis)
                if not x.met
            ],
            data={name: columns for name, columns in data.items() if columns},
            headline=list(
                filter(
                    None,
                    [
                        page.goal_table(analysis),
                        page.sidelobe_line(analysis),
                        analysis.builds and page.yield_line(analysis),
                        ranking,
                    ],
                )
            ),
            document=lambda: page.document(analysis, ranking),
            files=self._all_files,
        )

    @property
    def antenna(self) -> Antenna:
        """The dimensions, in SI units, ready for `evaluate`."""
        return self._analysis.design.antenna

    @property
    def response(self) -> dict[str, np.ndarray]:
        """The columns of response.csv, with a row per direction and a column per frequency."""
        return dict(self.data.get("response", {}))

    @property
    def beams(self) -> dict[str, np.ndarray]:
        """The columns of beams.csv, with a row per beam and a column per frequency."""
        return dict(self.data.get("beams", {}))

    def _all_files(self) -> dict[str, Content]:
        files: dict[str, Content] = {"design.toml": to_toml(self._analysis.design)}
        files |= self._tables()
        files |= tables.touchstone_files(self._analysis) if self.response else {}
        return files | _workshop_files(self._analysis.design)


def as_written(design: Design) -> Design:
    """The file to be written is what is judged, so `analyze` on it gives the same numbers."""
    return dataclasses.replace(parse(to_toml(design), design.name), notes=design.notes)


def rounded(design: Design) -> Design:
    """With its free lengths on its machining grid, if it has one."""
    return as_written(design.starting_at(on_grid(design, {}))) if design.process.grid else design


@job
def analyze(
    source: Source,
    *,
    accuracy: Level = "normal",
    progress: Progress | None = None,
    grid: float | None = None,
) -> Result:
    """Evaluate a design as written, with its free values at their start.

    Args:
        source: The path of a design file, the name of a shipped design, or what `load` gave.
        accuracy: "normal" for S11 within 0.005, or "fine" for 0.001.
        progress: Called with a task's name, the work done and its total.
        grid: In place of `process.grid`, in metres.
    """
    given, fine = read(source, accuracy)
    given = amended(given, process={"grid": None if grid is None else f"{grid} m"})
    with one_blas_thread():
        return Result(analyse(rounded(given), fine, Monitor(progress)))


def _keep_best(folder: Path, design: Design) -> str:
    """Save an unfinished design, and say where it is.

    It replaces neither a finished run's design nor the input, which resuming needs unchanged.
    """
    names = DESIGNS[1:] if (folder / "summary.json").exists() else DESIGNS
    name = next(x for x in names if not inputs.is_among(folder / x, inputs.noted()))
    try:
        replace_files(folder, {name: to_toml(design)}, beside=folder)
    except DesignError as error:
        return f"The best design so far is not in {folder}: {error}"
    return f"The best design so far is in {folder / name}."


@job
def design(
    source: Source,
    *,
    accuracy: Level = "normal",
    progress: Progress | None = None,
    grid: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> Result:
    """Optimise a design's free values toward its goals. The first arguments are those of `analyze`.

    Args:
        checkpoint: A folder to save the search in as it goes. An interrupt leaves the best design
            so far there, as design.toml, or as best.toml if that is the input or a finished run's.
        resume: Go on from the checkpoint there, if there is one.
        overwrite: Start afresh although the folder holds an earlier run.
    """
    given, fine = read(source, accuracy)
    given = amended(given, process={"grid": None if grid is None else f"{grid} m"})
    check_searchable(given)
    journal, monitor, started = Journal(), Monitor(progress), time.perf_counter()
    saved = None
    if checkpoint is not None:
        saved = Checkpoint(Path(checkpoint), job="design", design=to_toml(given), accuracy=accuracy)
        entries = by_leader(functools.partial(saved.begin, resume, overwrite))
        journal = Journal(entries, saved.save_if_possible if is_leader() else None)
    elif resume:
        raise DesignError("resume: it needs the folder of a checkpoint.")
    best = None
    try:
        with one_blas_thread():
            best = optimise(given, fine, monitor, journal)
            searched = time.perf_counter() - started - monitor.compile_seconds
            result = Result(analyse(as_written(best), fine, monitor, searched))
    except (KeyboardInterrupt, LostProcessError) as error:
        monitor.stop()
        if saved is None or not is_leader():
            raise
        kept = _keep_best(saved.folder, best or given.starting_at(journal.best))
        raise type(error)(f"{error} {kept}".strip()) from None
    result.summary["warnings"] += saved.warnings if saved else []
    return result


@job
def tolerance(
    source: Source,
    *,
    accuracy: Level = "normal",
    progress: Progress | None = None,
    sigma: float | None = None,
    builds: int | None = None,
) -> Result:
    """`analyze`, with the yield under manufacturing errors and the errors that matter most.

    Args:
        sigma: In place of the file's errors, this many metres on every gap and vertical length of
            the feed but the slots' width, shared by a level's copies.
        builds: In place of `tolerance.builds`.
    """
    given, fine = read(source, accuracy)
    if sigma is None and given.tolerances is None:
        example = worded('--sigma "20 um"', "sigma=20e-6")
        raise DesignError(
            f"tolerance: the file states no errors. Give {example}, or add a"
            ' [[tolerance.error]] with keys = ["feed.*.gap"] and sigma = "20 um".'
        )
    errors = None if sigma is None else [{"keys": machined(given.template), "sigma": f"{sigma} m"}]
    given, monitor = (
        rounded(amended(given, tolerance={"error": errors, "builds": builds})),
        Monitor(progress),
    )
    with one_blas_thread():
        analysis = analyse(given, fine, monitor)
        goals = tuple(analysis.judged) or stand_in_goals(given)
        return Result(analysis, Workshop(given, analysis.fine, monitor).sensitivities(goals))
