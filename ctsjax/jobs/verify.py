"""The full-wave check."""

import time
from typing import Any

import numpy as np

from ctsjax.analysis.assessment import Analysis, analyse
from ctsjax.designfile.writer import to_toml
from ctsjax.formats.csv_files import records, to_csv
from ctsjax.jobs.antenna import rounded
from ctsjax.jobs.report import Report, job
from ctsjax.jobs.setup import Level, Source, is_fine, one_blas_thread, read
from ctsjax.report.document import Bullets, Document, Figures, Paragraph, Table, verdict
from ctsjax.runtime.monitor import Monitor, Progress

# How far the power lost in the feed may be off: a share of it, and of the incident power.
_LOSS_SHARE = 0.1
_LOSS_FLOOR = 2e-4


def _decibels(values: Any) -> np.ndarray:
    return 20 * np.log10(np.abs(values) + 1e-15)


def _columns(analysis: Analysis, index: np.ndarray, answers: list[Any]) -> dict[str, Any]:
    """The columns of verify.csv, at the survey's points of `index`."""
    points = analysis.survey.grid.points.pick(index)
    figures = analysis.survey.figures
    model = figures["s11"].ravel()[index]
    found = np.array([answer.s11 for answer in answers])
    difference = np.abs(model - found)
    if "scattering" in figures:
        waves = figures["scattering"][:, 0].reshape(len(figures["scattering"]), -1)[:, index].T
        difference = np.abs(waves - [answer.solution.waves for answer in answers]).max(axis=1)
    columns = {
        "frequency_hz": points.frequency,
        "theta_deg": np.degrees(points.theta),
        "phi_deg": np.degrees(points.phi),
        "s11_re": model.real,
        "s11_im": model.imag,
        "fem_s11_re": found.real,
        "fem_s11_im": found.imag,
        "difference": difference,
        "fem_error": np.array([answer.error for answer in answers]),
    }
    lost = np.array([answer.solution.dissipated for answer in answers])
    if "scattering" not in figures:
        # What a series feed's load takes counts as lost.
        loads = (x.solution.waves[x.solver.scene.driven :] for x in answers)
        lost = lost + [np.sum(np.abs(load) ** 2) for load in loads]
    if lost.any() and "feed_loss_db" in figures:
        passed = 10 ** (-figures["feed_loss_db"].ravel()[index] / 10)
        columns["lost"] = (1 - np.abs(model) ** 2) * (1 - passed)
        columns["fem_lost"] = lost
    return columns


def _place(columns: dict[str, Any], row: Any) -> str:
    return f"{columns['frequency_hz'][row] / 1e9:.5g} GHz and {columns['theta_deg'][row]:.3g}°"


def _failures(columns: dict[str, Any], limit: float) -> list[str]:
    def at(row: Any) -> str:
        return f"at {_place(columns, row)}"

    found = []
    difference = columns["difference"]
    error = columns["fem_error"]
    if difference.max() > limit:
        found.append(
            f"The model and the finite elements disagree by {difference.max():.2g}"
            f" {at(difference.argmax())}, and may by {limit}. Do not build on these figures."
        )
    if error.max() > limit / 2:
        found.append(
            f"The finite elements still change by {error.max():.2g} {at(error.argmax())} on their"
            " finest mesh, so they confirm nothing there."
        )
    if "lost" in columns:
        over = np.abs(columns["lost"] - columns["fem_lost"]) - _LOSS_SHARE * columns["fem_lost"]
        if over.max() > _LOSS_FLOOR:
            model, fem = (columns[name][over.argmax()] for name in ("lost", "fem_lost"))
            found.append(
                f"The feed loses {model:.3%} of the power in the model, but {fem:.3%} by finite"
                f" elements, {at(over.argmax())}."
            )
    return found


def _table(columns: dict[str, Any]) -> Table:
    shown = {
        "GHz": columns["frequency_hz"] / 1e9,
        "θ (deg)": columns["theta_deg"],
        "Model (dB)": _decibels(columns["s11_re"] + 1j * columns["s11_im"]),
        "Elements (dB)": _decibels(columns["fem_s11_re"] + 1j * columns["fem_s11_im"]),
        "Difference": [f"{x:.5f}" for x in columns["difference"]],
        "Their error": [f"{x:.5f}" for x in columns["fem_error"]],
    }
    if "lost" in columns:
        shown |= {"Lost (%)": 100 * columns["lost"], "By elements": 100 * columns["fem_lost"]}
    return Table.of(shown)


@job
def verify(
    source: Source,
    *,
    accuracy: Level = "normal",
    progress: Progress | None = None,
    frequency: Any = None,
    theta: Any = None,
    phi: Any = None,
) -> Report:
    """Solve the cross-section by finite elements, and compare. Arguments are as for `analyze`.

    The result is `met` if the two agree. Its summary lists what is "unchecked".
    """
    from ctsjax.analysis import verification  # noqa: PLC0415

    fine = is_fine(accuracy)
    given = rounded(read(source, frequency, theta, phi))
    monitor = Monitor(progress)
    limit = 0.002 if fine else 0.005
    with one_blas_thread():
        problem, unchecked = verification.checkable(given, monitor)
        listed = [Paragraph(f"Unchecked: {text}") for text in unchecked]
        if problem is None:
            failure = "Nothing was checked: the finite elements need slots or a block."
            blocks: list[Any] = [verdict(False, failure), Bullets(unchecked)]
            page = Document("Full-wave check.", {"Unchecked": blocks})
            empty = {"checks": [], "unchecked": unchecked}
            return Report(
                given.name, empty, failures=[failure], headline=listed, document=lambda: page
            )
        analysis = analyse(problem, fine, monitor)
        index = verification.chosen(analysis)
        points = analysis.survey.grid.points.pick(index)
        started = time.perf_counter()
        answers = verification.finite_elements(problem.antenna, points, limit, monitor)

    columns = _columns(analysis, index, answers)
    failures = _failures(columns, limit)
    worst = max(range(len(answers)), key=lambda n: abs(answers[n].s11))
    summary = {
        "checks": records(columns),
        "largest_difference": float(columns["difference"].max()),
        "limit": limit,
        "fem_error": float(columns["fem_error"].max()),
        "fem_s11_db": float(_decibels(answers[worst].s11)),
        "unknowns": int(answers[worst].solver.unknowns),
        "unchecked": unchecked,
        "accuracy": "fine" if analysis.fine else "normal",
        "seconds": analysis.seconds | {"finite_elements": time.perf_counter() - started},
    }
    what = "S-parameters" if problem.template.block else "S11"
    agreement = (
        f"At the {len(answers)} points checked, the two agree on {what} within"
        f" {summary['largest_difference']:.2g}; the limit is {limit}."
    )
    said = verdict(False, failures[0]) if failures else verdict(True, agreement)
    table = _table(columns)

    def document() -> Document:
        from ctsjax.report import fields  # noqa: PLC0415

        note = (
            "The difference is that of the complex values. The elements' error is their change in"
            " the last refinement."
        )
        caption = "Lines are the model, and dots the finite elements."
        curves = Figures([(caption, fields.both_answers(analysis, columns))])
        where = _place(columns, worst)
        caption = f"H along the slots at {where}, where S11 is worst, for an incident wave of 1."
        sections: dict[str, Any] = {
            "Checked": [said, table, Paragraph(note, "quiet"), curves],
            "Unchecked": [Bullets(unchecked)] if unchecked else [],
            "The field": [Figures([(caption, fields.field_map(answers[worst]))], wide=True)],
        }
        byline = f"Full-wave check by scikit-fem, with {summary['unknowns']:,} unknowns."
        return Document(byline, sections)

    return Report(
        given.name,
        summary,
        warnings=analysis.warnings,
        failures=failures,
        data={"verify": columns},
        headline=[table, *listed] if failures else [table, said, *listed],
        document=document,
        files=lambda: {"design.toml": to_toml(given), "verify.csv": to_csv(columns)},
    )
