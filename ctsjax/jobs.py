"""The jobs that the command line runs."""

import dataclasses
import json
import os
import time
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Literal

import numpy as np
from threadpoolctl import threadpool_limits

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.validity import DesignError
from ctsjax.feed.geometry import cross_section
from ctsjax.io import drawings, tables
from ctsjax.io.folder import write_folder
from ctsjax.io.reader import load, parse
from ctsjax.io.writer import to_toml
from ctsjax.optimize.analysis import Analysis, analyse
from ctsjax.optimize.design import Design
from ctsjax.optimize.monitor import Monitor, Progress
from ctsjax.optimize.search import check_searchable, optimise

Source = Design | str | os.PathLike[str]
Level = Literal["normal", "fine"]


class Result:
    """What `design` or `analyze` found."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    @property
    def antenna(self) -> Antenna:
        """The dimensions, in SI units, ready for `evaluate`."""
        return self._analysis.design.antenna

    @property
    def met(self) -> bool:
        """Whether every goal is met."""
        return all(outcome.met for outcome in self._analysis.outcomes)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json: goals, warnings, convergence and times."""
        return tables.summary(self._analysis)

    @property
    def response(self) -> dict[str, np.ndarray]:
        """The columns of response.csv, with a row per direction and a column per frequency."""
        return tables.response_columns(self._analysis)

    @property
    def beams(self) -> dict[str, np.ndarray]:
        """The columns of beams.csv, with a row per beam and a column per frequency."""
        return tables.beam_columns(self._analysis)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write every result file. Raises `DesignError` rather than replace an earlier run."""
        from ctsjax.report.page import render  # noqa: PLC0415

        files, antenna = {"design.toml": to_toml(self._analysis.design)}, self.antenna
        if response := self.response:
            files |= {"response.csv": tables.to_csv(response)} | tables.touchstone_files(response)
        if beams := self.beams:
            files["beams.csv"] = tables.to_csv(beams)
        if antenna.feed is not None and antenna.slots is not None:
            rectangles = cross_section(antenna.feed, antenna.slots)
            files["cross_section.json"] = drawings.to_json(rectangles)
            files["cross_section.dxf"] = drawings.to_dxf(rectangles)
        files["report.html"] = render(self._analysis)
        files["summary.json"] = json.dumps(self.summary, indent=2, allow_nan=False) + "\n"
        write_folder(Path(folder), files, overwrite)


def _one_blas_thread() -> AbstractContextManager:
    """For these small systems, LAPACK's own threads fight the batches' and cost up to tenfold."""
    return threadpool_limits(1, "blas")


def _read(source: Source, accuracy: Level) -> tuple[Design, bool]:
    if accuracy not in ("normal", "fine"):
        raise DesignError(f'accuracy: give "normal" or "fine", not {accuracy!r}.')
    return source if isinstance(source, Design) else load(source), accuracy == "fine"


def analyze(
    source: Source, *, accuracy: Level = "normal", progress: Progress | None = None
) -> Result:
    """Evaluate a design as written, with its free values at their start.

    Args:
        source: The path of a design file, the name of a shipped design, or what `load` gave.
        accuracy: "normal" for S11 within 0.005, or "fine" for 0.001.
        progress: Called with a task's name, the work done and its total.
    """
    with _one_blas_thread():
        return Result(analyse(*_read(source, accuracy), Monitor(progress)))


def design(
    source: Source, *, accuracy: Level = "normal", progress: Progress | None = None
) -> Result:
    """Optimise a design's free values toward its goals. The arguments are those of `analyze`."""
    given, fine = _read(source, accuracy)
    check_searchable(given)
    monitor, started = Monitor(progress), time.perf_counter()
    with _one_blas_thread():
        best = optimise(given, fine, monitor)
        searched = time.perf_counter() - started - monitor.compile_seconds
        # The file that will be written is judged, so `analyze` on it gives the same numbers.
        written = dataclasses.replace(parse(to_toml(best), given.name), notes=given.notes)
        return Result(analyse(written, fine, monitor, searched))
