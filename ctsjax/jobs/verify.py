"""The full-wave check."""

from typing import Any

from ctsjax.designfile.writer import to_toml
from ctsjax.formats.csv_files import to_csv
from ctsjax.jobs.antenna import rounded
from ctsjax.jobs.report import Report, job
from ctsjax.jobs.setup import Level, Source, at_level, is_fine, one_blas_thread, read
from ctsjax.runtime.monitor import Monitor, Progress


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
    """Solve the antenna by finite elements, and compare. Arguments are as for `analyze`.

    The result is `met` if the two agree. Its summary lists what is "unchecked".
    """
    from ctsjax.analysis.coverage import coverage  # noqa: PLC0415
    from ctsjax.analysis.full_wave import check_in_full_wave  # noqa: PLC0415
    from ctsjax.jobs import verify_page, verify_summary  # noqa: PLC0415

    fine = is_fine(accuracy)
    given = at_level(rounded(read(source, frequency, theta, phi)), accuracy)
    # This loads any NGSolve, so that the limit on threads reaches its library too.
    covered = coverage(given)
    with one_blas_thread():
        findings = check_in_full_wave(given, covered, fine, Monitor(progress))

    checks = {
        "verify": findings.section,
        "verify_beams": findings.beams,
        "verify_cell": findings.cell,
    }
    data = {name: check.columns for name, check in checks.items() if check is not None}

    def files() -> dict[str, str]:
        tables = {f"{name}.csv": to_csv(columns) for name, columns in data.items()}
        return {"design.toml": to_toml(given), **tables} if tables else {}

    return Report(
        given.name,
        verify_summary.summarise(findings),
        warnings=findings.warnings,
        failures=findings.failures,
        data=data,
        headline=verify_page.headline(findings),
        document=lambda: verify_page.document(findings),
        files=files,
    )
