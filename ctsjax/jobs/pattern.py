"""The antenna's far field, for other programs."""

import dataclasses
import functools
import math
from typing import Any, Literal

import jax
import numpy as np
from numpy.typing import ArrayLike

from ctsjax.analysis.assessment import analyse
from ctsjax.analysis.convergence import probe_solver
from ctsjax.antenna.far_field import far_field
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.spans import distinct, listed, single
from ctsjax.errors import DesignError, ModelError, worded
from ctsjax.farfield import sphere
from ctsjax.farfield.pattern import FedPattern, Pattern
from ctsjax.feed.geometry import height
from ctsjax.formats.csv_files import records
from ctsjax.formats.patterns.writer import pattern_files
from ctsjax.jobs.antenna import rounded
from ctsjax.jobs.files import peak_columns, peak_table
from ctsjax.jobs.report import Report, job
from ctsjax.jobs.setup import Level, Source, at_level, is_fine, one_blas_thread, read
from ctsjax.numerics.choices import check_choice
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.report.document import Document, Figures, Paragraph
from ctsjax.runtime.monitor import Monitor, Progress
from ctsjax.runtime.programs import Program
from ctsjax.spec.problem import Problem

FileFormat = Literal["ffd", "ffs", "cut"]

_MOST_SAMPLES = 30_000_000


def _frequencies(asked: ArrayLike | None, swept: np.ndarray) -> np.ndarray:
    """The frequencies asked for, in order, or else the band's edges and its middle."""
    try:
        hertz = np.asarray([] if asked is None else asked, float).ravel()
    except (TypeError, ValueError):
        raise DesignError("--frequency: give numbers, in hertz.") from None
    if hertz.size == 0:
        return distinct(swept[[0, swept.size // 2, -1]])
    if not np.all((hertz >= 0.5 * swept[0]) & (hertz <= 1.5 * swept[-1])):
        raise DesignError("--frequency: it is far outside sweep.frequency. Change one of them.")
    return distinct(hertz)


def _sampled(
    problem: Problem,
    fine: bool,
    figures: dict[str, Any],
    step: float,
    length: float,
    monitor: Monitor,
) -> list[Pattern]:
    """Each beam's pattern. `figures` have a row for each beam and a column for each frequency."""
    antenna = jax.tree.map(np.float64, problem.antenna)
    frequency = listed(problem.sweep.frequency)
    theta, phi = sphere.grid(step)
    above = [x.ravel() for x in np.meshgrid(theta[: theta.size // 2 + 1], phi, indexing="ij")]
    common = np.float64(length), *above
    example = antenna, *np.ones(2), np.int64(0), *common
    function = functools.partial(far_field, accuracy=problem.accuracy(fine))
    key = "far field", problem.model(fine)
    program = Program(function, key, example, monitor, "the far field")
    top = sum(layer.depth for layer in antenna.layers)
    top += float(height(antenna.feed, antenna.slots)) if antenna.feed else 0.0
    found: list[Pattern] = []
    for beam, (scans, shares) in enumerate(zip(figures["theta"], figures["radiated"], strict=True)):
        field: Any = np.zeros((frequency.size, theta.size * phi.size, 2), complex)
        for n, point in enumerate(zip(frequency, scans, strict=True)):
            field[n, : above[0].size] = program(antenna, *point, np.int64(beam), *common).T
        if not np.isfinite(field).all():
            raise ModelError("The model gave no finite far field. Move the frequency a little.")
        field = field.reshape(frequency.size, theta.size, phi.size, 2)
        # The horizon stands for half a step, so its power counts half.
        field[:, theta.size // 2] /= math.sqrt(2)
        raw = FedPattern(
            theta,
            phi,
            field,
            frequency,
            np.ones(frequency.size),
            "incident",
            np.array([0, 0, top]),
            name=f"beam {beam}",
            accepted_share=figures["accepted"][beam],
        )
        field *= np.sqrt(shares / raw.radiated_power)[:, None, None, None]
        found.append(raw)
        monitor.progress("Radiating", beam + 1, len(figures["theta"]))
    return found


@job
def pattern(
    source: Source,
    *,
    accuracy: Level = "normal",
    progress: Progress | None = None,
    frequency: ArrayLike | None = None,
    step: float | None = None,
    length: float | None = None,
    file_format: FileFormat = "ffd",
    theta: Any = None,
) -> Report:
    """The far field of each beam, for one watt incident. The first arguments are as for `analyze`.

    The result's `data` has "patterns", a `Pattern` for each beam or scan angle.

    Args:
        frequency: In hertz; default the band's edges and its middle. An `Antenna` needs it.
        step: Of the grid, in radians; default 1°, or less for a narrow beam.
        length: Of the slots, lit evenly, where there is no pillbox; default `process.length`.
        file_format: Of the files that it saves.
    """
    check_choice("file_format", file_format, FileFormat)
    fine = is_fine(accuracy)
    problem = read(source, frequency if isinstance(source, Antenna) else None, theta)
    problem = at_level(rounded(problem), accuracy)
    monitor = Monitor(progress)
    slots = problem.antenna.slots
    pillbox = problem.antenna.pillbox
    if slots is None or slots.count is None:
        raise DesignError("slots.count: missing. Only a finite array has a pattern: give a count.")
    length = float(pillbox.diameter) if pillbox else length or problem.process.length
    if length is None or length <= 0:
        example = worded('"200 mm"', "0.2")
        raise DesignError(
            f"--length: without a pillbox, give the slots' length, such as {example}."
        )
    swept = distinct(listed(problem.sweep.frequency))
    hertz = swept if isinstance(source, Antenna) else _frequencies(frequency, swept)
    finest = SPEED_OF_LIGHT / hertz[-1] / max(length, slots.count * float(slots.period)) / 2.5
    step = math.radians(1 / math.ceil(math.radians(1) / finest)) if step is None else step
    beams = len(pillbox.horns) if pillbox else distinct(listed(problem.sweep.theta)).size
    if not 0 < step <= 2 * finest or 20 / step**2 * hertz.size * beams > _MOST_SAMPLES:
        raise DesignError(
            f"--step: this beam needs {math.degrees(2 * finest):.2g}° or less, and all patterns"
            f" may have {_MOST_SAMPLES:,} samples. Change it, or ask for fewer frequencies or"
            " scans."
        )
    h_plane = (single(math.pi / 2),)
    sweep = dataclasses.replace(problem.sweep, frequency=tuple(map(single, hertz)), phi=h_plane)
    problem = dataclasses.replace(problem, sweep=sweep, goals=(), tolerances=None)
    with one_blas_thread():
        analysis = analyse(problem, fine, monitor)
        grid = analysis.survey.grid
        probed = probe_solver(problem, True, monitor).at(problem.antenna, grid.points)
        figures = grid.survey({x: probed[x] for x in ("efficiency", "mismatch_loss_db")}).figures
        figures |= analysis.survey.figures
        figures["accepted"] = 10 ** (-figures["mismatch_loss_db"] / 10)
        figures["radiated"] = figures["efficiency"] * figures["accepted"]
        patterns = _sampled(problem, analysis.fine, figures, step, length, monitor)
    peaks = list(map(peak_columns, patterns))
    columns = {key: np.concatenate([x[key] for x in peaks]) for key in peaks[0]}
    columns["beam"] = np.repeat(range(len(patterns)), hertz.size)
    note = "Nothing radiates behind the plate. Far sidelobes along the slots are rough."

    def document() -> Document:
        from ctsjax.report.patterns import overview  # noqa: PLC0415

        plots = {x.name.title(): [Figures(overview(x))] for x in patterns[:11]}
        peak_blocks: list[Any] = [peak_table(columns), Paragraph(note, "quiet")]
        return Document("Far fields for one watt incident.", {"Peaks": peak_blocks, **plots})

    def files() -> dict[str, Any]:
        named = (pattern_files(x, f"pattern_beam{n}.{file_format}") for n, x in enumerate(patterns))
        return {name: content for each in named for name, content in each.items()}

    return Report(
        problem.name,
        {"peaks": records(columns)},
        warnings=analysis.warnings,
        data={"patterns": patterns},
        headline=[peak_table(columns)],
        document=document,
        files=files,
    )
