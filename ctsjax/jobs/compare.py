"""Lays measured or simulated data over the model, and finds the errors that explain them."""

import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ctsjax import units
from ctsjax.analysis.error_fit import Estimates, Unknown, doubts, estimate, unknowns_of
from ctsjax.analysis.measured import Cuts, Erring, Measured, Sweep
from ctsjax.analysis.survey import Solver, batch_size, numbers_of
from ctsjax.antenna.checks import cautions
from ctsjax.antenna.keys import with_leaves
from ctsjax.declaration.spans import Span
from ctsjax.designfile.writer import to_toml
from ctsjax.errors import DesignError, ModelError
from ctsjax.farfield.pattern import Pattern
from ctsjax.formats.csv_files import to_csv
from ctsjax.jobs import compare_page as page
from ctsjax.jobs.antenna import rounded
from ctsjax.jobs.compare_input import Choices, Reader
from ctsjax.jobs.compare_page import Overlay
from ctsjax.jobs.report import Report, job
from ctsjax.jobs.setup import Source, one_blas_thread, read
from ctsjax.report.document import Document, Figures, Paragraph, Table
from ctsjax.runtime.monitor import Monitor, Progress
from ctsjax.spec.problem import Problem

# A sweep keeps so many of the model's batches of frequencies, and at least so many frequencies.
_BATCHES, _LEAST_KEPT = 4, 48
# Under this correlation of the data with the model, no delay lays one over the other.
_UNLIKE = 0.7


def _covering(problem: Problem, data: list[Measured]) -> Problem:
    """The problem across the data's frequencies."""
    hertz = np.concatenate([each.points.frequency for each in data])
    sweep = dataclasses.replace(problem.sweep, frequency=(Span(hertz.min(), hertz.max(), 2),))
    return dataclasses.replace(problem, sweep=sweep, goals=(), tolerances=None)


def _thinned(problem: Problem, data: Measured, warnings: list[str]) -> Measured:
    most = max(_BATCHES * batch_size(problem, 512), _LEAST_KEPT)
    if not isinstance(data, Sweep) or data.values.size <= most:
        return data
    warnings.append(f"{data.name}: {most} of its {data.values.size:,} frequencies are taken.")
    return data.thinned(most)


def _gain_dbi(problem: Problem, data: Measured, monitor: Monitor) -> float | None:
    """The realised gain of the design's beam, if it has a pillbox and the data have a gain."""
    if not (isinstance(data, Cuts) and data.peak_dbi is not None and problem.antenna.pillbox):
        return None
    solver = Solver(problem, True, {"realised_gain_dbi"}, 1, monitor, "the model", seldom=True)
    return float(solver.at(problem.antenna, data.points)["realised_gain_dbi"][0, data.beam])


def _overlay_warnings(problem: Problem, overlays: list[Overlay]) -> Iterator[str]:
    for overlay in overlays:
        data, best = overlay.data, [*overlay.models.values()][-1]
        yield from cautions(problem.antenna, *data.points)
        likeness = abs(data.values @ (data.aligned(best)[0] * best).conj())
        likeness /= np.linalg.norm(data.values) * np.linalg.norm(best) + 1e-300
        if np.iscomplexobj(data.values) and likeness < _UNLIKE:
            yield (
                f"{data.name}: it is so unlike the model (correlation {likeness:.2f}) that the"
                " port's delay means little. Check its beam, and that it is referred to the guide's"
                " own impedance."
            )
    sweeps = [overlay for overlay in overlays if isinstance(overlay.data, Sweep)]
    if sweeps and problem.antenna.pillbox is not None and not problem.antenna.is_modal:
        yield (
            "pillbox.method: with optics the model's S11 is the feed's, and leaves out the horn and"
            ' the pillbox. Write method = "modal" to compare at the flange.'
        )


def _error_rows(unknowns: list[Unknown], found: Estimates) -> list[dict[str, Any]]:
    """The summary's "errors", each in the unit that a design file writes."""
    rows = []
    for each, error, uncertainty in zip(unknowns, found.errors, found.uncertainties, strict=True):
        size = units.size_of(each.kind)
        rows.append(
            {
                "key": each.pattern,
                "error": float(error / size),
                "uncertainty": float(uncertainty / size),
                "unit": each.kind.written,
                "percent": float(100 * error / each.nominal) if each.nominal else None,
            }
        )
    return rows


def _report(
    problem: Problem,
    overlays: list[Overlay],
    fit: dict[str, Any],
    built: str | None,
    warnings: list,
) -> Report:
    comparisons = list(map(page.differences, overlays))
    headline: list[Any] = [*page.tables(comparisons)]
    if fit:
        titles = {"Key": "key", "Error": "error", "± (95%)": "uncertainty", "Unit": "unit"}
        titles["In percent"] = "percent"
        shown = {title: [row[key] for row in fit["errors"]] for title, key in titles.items()}
        headline.append(Table.of(shown, 3))
    data = {}
    for name, kind in (("compare_s11", Sweep), ("compare_pattern", Cuts)):
        if parts := [page.columns_of(x) for x in overlays if isinstance(x.data, kind)]:
            data[name] = {key: np.concatenate([x[key] for x in parts]) for key in parts[0]}

    def document() -> Document:
        figures = Figures([plot for overlay in overlays for plot in page.plots(overlay)])
        note = Paragraph(
            "A sweep is compared as a complex number, after its port's delay and a constant phase"
            " are taken out. A pattern is compared over its own peak, down to −20 dB.",
            "quiet",
        )
        sections: dict[str, Any] = {"Differences": [*headline, note], "Curves": [figures]}
        return Document("Data against the model, at fine accuracy.", sections)

    def files() -> dict[str, Any]:
        tables = {f"{name}.csv": to_csv(columns) for name, columns in data.items()}
        return tables | ({"as_built.toml": built} if built else {})

    return Report(
        problem.name,
        {"comparisons": comparisons, **fit},
        warnings=list(dict.fromkeys(warnings)),
        data=data,
        headline=headline,
        document=document,
        files=files,
    )


@job
def compare(
    source: Source,
    files: Any,
    *,
    fit: str | Sequence[str] = (),
    beam: int | Sequence[int] | None = None,
    port: int | None = None,
    frequency: float | None = None,
    phi: float = 0.0,
    length: float | None = None,
    columns: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> Report:
    """Lay measured or simulated S11 and patterns over a design's, and state the differences.

    The summary has "comparisons" and, with `fit`, "errors" and their "correlations".

    Args:
        source: As for `analyze`, but not an `Antenna` alone.
        files: One or more paths, scikit-rf networks or patterns.
        fit: Keys of the design, in which * is any text. Each gets one error, which all the numbers
            that it names share.
        beam: The horn, or the listed scan, counted from 0: one for all files, or one for each.
        port: Of a file with several, counted from 1; default the first that was measured.
        frequency: Of a pattern, in hertz, if its file states none or several.
        phi: The design's φ at a pattern's φ = 0. The H-plane is at π/2.
        length: Of the slots, lit evenly, where there is no pillbox; default `process.length`.
        columns: As for `read_pattern`.
        progress: As for `analyze`.
    """
    designed = rounded(read(source))
    is_one = isinstance(files, str | os.PathLike | Pattern) or hasattr(files, "nports")
    sources = [files] if is_one else list(files)
    beams: list = list(beam) if isinstance(beam, Sequence) else [beam]
    if not sources or len(beams) not in (1, len(sources)):
        raise DesignError("--beam: give at least one file, and one beam for all or one for each.")
    reader = Reader(designed, Choices(port, frequency, phi, length, columns))
    data = [x for n, each in enumerate(sources) for x in reader.read(each, beams[n % len(beams)])]
    warnings = [*designed.notes, *reader.warnings]
    data = [_thinned(designed, each, warnings) for each in data]

    keys = [
        key.strip() for text in ([fit] if isinstance(fit, str) else fit) for key in text.split(",")
    ]
    problem, unknowns = unknowns_of(_covering(designed, data), list(filter(None, keys)))
    numbers = numbers_of(problem.antenna)
    directions = np.array([each.leaves for each in unknowns], float).reshape(-1, numbers.size)
    monitor = Monitor(progress)
    model = Erring(problem, directions, monitor)
    overlays = []
    with one_blas_thread():
        for number, each in enumerate(data):
            monitor.progress("Evaluating", number, len(data))
            values = each.modelled(model, np.zeros(len(unknowns)), fine=True)
            if not np.isfinite(values).all():
                raise ModelError(f"The model gave no finite value for {each.name}. Crop its sweep.")
            overlays.append(Overlay(each, values, None, _gain_dbi(problem, each, monitor)))
        monitor.progress("Evaluating", 1, 1)
        summary, built = {}, None
        if unknowns:
            monitor.progress("Fitting", 0, 1)
            found = estimate(model, unknowns, data)
            overlays = [
                x._replace(fitted=x.data.modelled(model, found.errors, fine=True)) for x in overlays
            ]
            monitor.progress("Fitting", 1, 1)
            warnings += doubts(unknowns, found)
            summary = {"errors": _error_rows(unknowns, found)}
            summary["correlations"] = found.correlations.tolist()
            antenna = with_leaves(problem.antenna, (numbers + found.errors @ directions).tolist())
            built = to_toml(dataclasses.replace(designed, template=antenna))
        warnings += _overlay_warnings(problem, overlays)
        return _report(designed, overlays, summary, built, warnings)
