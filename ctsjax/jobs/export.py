"""The files to make an antenna."""

import importlib
from typing import Any

import numpy as np

from ctsjax import units
from ctsjax.antenna.checks import cautions
from ctsjax.declaration.free import real_number
from ctsjax.designfile.writer import to_toml
from ctsjax.errors import DesignError, for_caller
from ctsjax.formats.csv_files import records, to_csv
from ctsjax.formats.replacing import Content
from ctsjax.fullwave.extra import INSTALL
from ctsjax.jobs.antenna import rounded
from ctsjax.jobs.report import Report, job
from ctsjax.jobs.setup import Source, one_blas_thread, read
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.report.document import Bullets, Document, Figures, Paragraph, Table
from ctsjax.runtime.monitor import Monitor, Progress
from ctsjax.spec.problem import Problem

# The cutter's radius is by default this share of the shortest wavelength.
_RADIUS = 0.015
# A change in S11 that is larger than this draws a warning. It is that of −34 dB.
_MOST_CHANGE = 0.02


def _radius(problem: Problem, given: Any) -> float:
    wavelength = SPEED_OF_LIGHT / problem.sweep.band[1]
    if given is None:
        return float(f"{_RADIUS * wavelength:.1g}")
    try:
        radius = real_number(given)
    except ValueError as fault:
        raise DesignError(f"--cutter-radius: {fault}") from None
    widest = (problem.limits.min_gap or wavelength / 10) / 2
    if not 0 < radius <= widest:
        raise DesignError(
            "--cutter-radius: the cutter must fit the narrowest gap. Give more than 0, and at most"
            f" {units.spell(float(f'{widest:.3g}'), units.LENGTH)}."
        )
    return radius


def _solids(build: Any) -> dict[str, Content] | None:
    """The STEP files, or None if the library that writes them is not installed."""
    from ctsjax.workshop.shapes import Piece  # noqa: PLC0415

    try:
        to_step = importlib.import_module("ctsjax.workshop.step").to_step
    except (ImportError, OSError):
        return None
    files = {"antenna.step": to_step(build.pieces)} if build.pieces else {}
    if build.air:
        others = [x for x in build.pieces if x.material.startswith(("absorber", "dielectric"))]
        files["air.step"] = to_step([Piece("air", "", "", build.air), *others])
    return files


def _cautions(problem: Problem) -> list[str]:
    found = list(problem.notes)
    if problem.stated.antenna.awaits_layout:
        found.append(
            "This design has not been optimised: its laid-out parts are at their start. Run design,"
            " and export the design.toml that it writes."
        )
    return found + cautions(problem.antenna, np.array(problem.sweep.band), *np.zeros((2, 1)))


def _cutter_line(cutter: dict[str, float]) -> Paragraph:
    return Paragraph(
        f"The solids have sharp corners. Inside corners of {cutter['radius_mm']:g} mm radius change"
        f" the feed's S11 by up to {cutter['s11_change']:.2g}, by finite elements at broadside."
    )


@job
def export(
    source: Source,
    *,
    beam: int = 0,
    cutter_radius: float | None = None,
    progress: Progress | None = None,
    frequency: Any = None,
) -> Report:
    """Draw what a shop needs to make a design. The report's `save` writes those files.

    The summary lists what is "left_out" of a design that is not whole. It judges no goal.

    Args:
        source: As for `analyze`, and so are `progress` and `frequency`.
        beam: The beam whose horn is built, with any that stand beside it.
        cutter_radius: Of the inside corners of machined metal, in metres.
    """
    from ctsjax.workshop import board_files, cutter, pictures, plan_dxf  # noqa: PLC0415
    from ctsjax.workshop.build import build_of  # noqa: PLC0415
    from ctsjax.workshop.openems_script import to_script  # noqa: PLC0415
    from ctsjax.workshop.parts_list import parts_list  # noqa: PLC0415

    problem = rounded(read(source, frequency))
    antenna = problem.antenna
    radius = _radius(problem, cutter_radius)
    monitor = Monitor(progress)
    monitor.progress("Drawing", 0, 1)
    build = build_of(problem, beam)
    parts = parts_list(antenna, build)
    solids = _solids(build)
    files: dict[str, Content] = {"exported.toml": to_toml(problem), "parts.csv": to_csv(parts)}
    boards = board_files.tape_files(problem, build) | board_files.polarizer_files(problem, build)
    files |= (solids or {}) | {f"gerber/{name}": text for name, text in boards.items()}
    monitor.progress("Drawing", 1, 1)

    summary: dict[str, Any] = {"size_mm": build.size, "parts": records(parts)}
    summary["left_out"] = list(map(for_caller, build.left_out))
    warnings = [f"Left out: {each[0].lower()}{each[1:]}" for each in build.left_out]
    warnings += _cautions(problem)
    lines = [
        Paragraph("It measures {:g} by {:g} by {:g} mm, without any ports.".format(*build.size))
    ]
    with one_blas_thread():
        if build.air and build.stack is None:
            change = cutter.s11_change(antenna, problem.sweep.band, radius)
            summary["cutter"] = {"radius_mm": round(1e3 * radius, 6), "s11_change": change}
            lines.append(_cutter_line(summary["cutter"]))
            if change > _MOST_CHANGE:
                warnings.append(
                    f"--cutter-radius: such corners change the feed's S11 by {change:.2g}. Give a"
                    " smaller one, or mill the bars' steps sharp with a flat end."
                )
        if build.pillbox is not None:
            files["pillbox.dxf"] = plan_dxf.to_dxf(antenna, build)
            files["openems.py"] = to_script(problem, build, monitor)
    summary["files"] = sorted(files)

    def document() -> Document:
        sections: dict[str, Any] = {
            "The assembly": [*lines, Figures(pictures.of_assembly(build), wide=True)],
            "The copper": [Figures(pictures.of_artwork(build))] if build.artwork else [],
            "Parts": [Table.of(parts, digits=6)],
            "Files": [Bullets(summary["files"])],
        }
        return Document("The files to make it. Its figures are in its design's report.", sections)

    return Report(
        problem.name,
        summary,
        warnings=warnings,
        failures=[f"No STEP file was written. To have them, {INSTALL}."] * (solids is None),
        data={"parts": parts},
        headline=lines,
        document=document,
        files=lambda: files,
    )
