"""Runs every full-wave check that a design allows, and gathers the findings."""

import dataclasses
import functools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ctsjax.analysis import verification
from ctsjax.analysis.assessment import Analysis, analyse
from ctsjax.analysis.cell_check import CellCheck, check_cell, for_the_goals
from ctsjax.analysis.comparison import Comparison, section_failures
from ctsjax.analysis.coverage import Coverage, drawable
from ctsjax.analysis.probes import Probes
from ctsjax.analysis.second_opinion import Opinion, opinions
from ctsjax.fullwave.pictures import FieldPicture, scalar_picture
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.problem import Problem


class Section(NamedTuple):
    """The check of the cross-section, with the columns of verify.csv.

    Attributes:
        picture: Gives the field where S11 is worst.
        comparison: Of the figures that only the vector problem has.
    """

    analysis: Analysis
    columns: dict[str, Any]
    unknowns: int
    picture: Callable[[], FieldPicture]
    comparison: Comparison | None = None


class Beams(NamedTuple):
    """The check of the pillbox in plan, with the columns of verify_beams.csv."""

    analysis: Analysis
    columns: dict[str, Any]
    unknowns: int
    comparison: Comparison


@dataclasses.dataclass(frozen=True)
class Findings:
    """All that `verify` reports.

    Attributes:
        limit: How far the two answers for the cross-section's S11 may differ.
        advice: What to install, if that would check more.
        seconds: Spent on the finite elements.
    """

    section: Section | None
    beams: Beams | None
    cell: CellCheck | None
    opinions: list[Opinion]
    unchecked: list[str]
    advice: str | None
    limit: float
    seconds: float

    @property
    def checks(self) -> list[Section | Beams | CellCheck]:
        """Those that were made, the pillbox's first."""
        return [check for check in (self.beams, self.section, self.cell) if check is not None]

    @property
    def comparisons(self) -> list[Comparison]:
        """Those of every check but the scalar one."""
        return [check.comparison for check in self.checks if check.comparison is not None]

    @property
    def failures(self) -> list[str]:
        """Why the design is not confirmed, if it is not."""
        if not self.checks:
            return [
                "Nothing was checked: the finite elements need slots, a block, printed sheets that"
                " they can solve, or a modal pillbox and NGSolve."
            ]
        found = list(section_failures(self.section.columns, self.limit)) if self.section else []
        found += [text for comparison in self.comparisons for text in comparison.failures()]
        return found + [x.message for x in self.opinions if x.is_overturned and x.is_certain]

    @property
    def warnings(self) -> list[str]:
        """The model's own, and any goal that the finite elements miss within their error."""
        found = dict.fromkeys(text for check in self.checks for text in check.analysis.warnings)
        return [*found, *(x.message for x in self.opinions if x.is_overturned and not x.is_certain)]


def _scalar_section(analysis: Analysis, limit: float, monitor: Monitor) -> Section:
    index = verification.chosen(analysis)
    points = analysis.survey.grid.points.pick(index)
    answers = verification.finite_elements(analysis.problem.antenna, points, limit, monitor)
    worst = max(answers, key=lambda answer: abs(answer.s11))
    columns = verification.answer_columns(analysis, index, answers)
    picture = functools.partial(scalar_picture, worst.solver, worst.solution)
    return Section(analysis, columns, int(worst.solver.unknowns), picture)


def _vector_section(analysis: Analysis, probes: Probes, monitor: Monitor) -> Section:
    from ctsjax.analysis.vector_check import check_array  # noqa: PLC0415

    found = check_array(analysis, probes, monitor)
    return Section(analysis, found.columns, found.unknowns, lambda: found.picture, found.comparison)


def _beams(analysis: Analysis, probes: Probes, monitor: Monitor) -> Beams:
    from ctsjax.analysis.plan_check import check_pillbox  # noqa: PLC0415

    found = check_pillbox(analysis, probes, monitor)
    return Beams(analysis, found.columns, found.unknowns, found.comparison)


def check_in_full_wave(
    problem: Problem, covered: Coverage, fine: bool, monitor: Monitor
) -> Findings:
    """Solve what is `covered`, and as a scalar problem any cross-section that is not."""
    limit = 0.002 if fine else 0.005
    unchecked = list(covered.unchecked)
    whole = scalar = None
    if covered.in_plan or covered.as_vector or covered.in_cell:
        whole = analyse(drawable(problem), fine, monitor)
    if not covered.as_vector:
        reduced, left_out = verification.checkable(problem, monitor, covered.in_cell)
        unchecked += left_out
        scalar = None if reduced is None else analyse(reduced, fine, monitor)

    started = time.perf_counter()
    compiled = monitor.compile_seconds
    section = None if scalar is None else _scalar_section(scalar, limit, monitor)
    beams = cell = None
    judged = []
    if whole is not None:
        probes = Probes(whole, monitor)
        beams = _beams(whole, probes, monitor) if covered.in_plan else None
        section = _vector_section(whole, probes, monitor) if covered.as_vector else section
        comparisons = [x.comparison for x in (beams, section) if x and x.comparison]
        if covered.in_cell:
            cell = check_cell(whole, monitor)
            comparisons.append(for_the_goals(cell))
        judged = list(opinions(whole, comparisons))
    seconds = time.perf_counter() - started - (monitor.compile_seconds - compiled)
    return Findings(section, beams, cell, judged, unchecked, covered.advice, limit, seconds)
