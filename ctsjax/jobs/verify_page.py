"""The findings of the full-wave check, for the terminal and as a report."""

from typing import Any

from ctsjax.analysis.cell_check import CellCheck
from ctsjax.analysis.comparison import Comparison, place
from ctsjax.analysis.full_wave import Beams, Findings, Section
from ctsjax.jobs.verify_summary import agreements, s11_db, worst_figures
from ctsjax.report.document import Block, Bullets, Document, Figures, Paragraph, Table, verdict

_BOTH = "Lines are the model, and dots the finite elements."
# A wave with an axial ratio over this is shown as linear, with no hand.
_LINEAR_DB = 40.0


def _section_table(section: Section) -> Table:
    columns = section.columns
    shown = {
        "GHz": columns["frequency_hz"] / 1e9,
        "θ (deg)": columns["theta_deg"].round(3),
        "Model (dB)": s11_db(columns),
        "Elements (dB)": s11_db(columns, "fem_"),
        "Difference": [f"{x:.5f}" for x in columns["difference"]],
        "Their error": [f"{x:.5f}" for x in columns["fem_error"]],
    }
    if "lost" in columns:
        shown |= {"Lost (%)": 100 * columns["lost"], "By elements": 100 * columns["fem_lost"]}
    return Table.of(shown)


def _beam_table(beams: Beams) -> Table:
    columns = beams.columns
    shown = {
        "GHz": columns["frequency_hz"] / 1e9,
        "Beam": columns["beam"],
        "S11 (dB)": s11_db(columns),
        "Elements' S11": s11_db(columns, "fem_"),
        "Angle (deg)": columns["beam_angle_deg"].round(2),
        "Elements' angle": columns["fem_beam_angle_deg"].round(2),
        "Envelope (dB)": columns["envelope_db"],
        "Elements' envelope": columns["fem_envelope_db"],
        "Elements' peak over the model's (dB)": columns["level_difference_db"].round(3),
    }
    return Table.of(shown, folded="Every beam that was checked")


def _polarisations(columns: dict[str, Any], prefix: str) -> list[str]:
    ratios = columns[f"{prefix}axial_ratio_db"]
    hands = ("right" if share > 0.5 else "left" for share in columns[f"{prefix}right_share"])
    return [
        f"{ratio:.2f} {hand}" if ratio < _LINEAR_DB else "linear"
        for ratio, hand in zip(ratios, hands, strict=True)
    ]


def _cell_table(cell: CellCheck) -> Table:
    columns = cell.columns
    shown = {
        "GHz": columns["frequency_hz"] / 1e9,
        "θ (deg)": columns["theta_deg"].round(3),
        "φ (deg)": columns["phi_deg"].round(3),
        "Cell's axial ratio (dB)": _polarisations(columns, ""),
        "Elements' (dB)": _polarisations(columns, "fem_"),
        "Difference in S": [f"{x:.4f}" for x in columns["difference"]],
        "Their error": [f"{x:.4f}" for x in columns["fem_error"]],
    }
    return Table.of(shown)


def _overview(findings: Findings) -> list[Table]:
    """The tables of the comparisons: the worst figures, the differences, and the goals."""
    if not findings.comparisons:
        return []
    worst = [
        [row["label"], f"{row['model']:.2f}", f"{row['fem']:.2f}"]
        for row in worst_figures(findings)
    ]
    sizes = ("difference", "limit", "fem_error")
    differences = [
        [row["label"], *(f"{row[name]:.2g} {row['unit']}".replace(" °", "°") for name in sizes)]
        for row in agreements(findings)
    ]
    goals: list[list[str | Paragraph]] = [
        [
            opinion.wanted,
            verdict(opinion.is_met_by_model, f"{opinion.model:.4g}"),
            verdict(opinion.is_met_by_elements, f"{opinion.fem:.4g}"),
            opinion.place,
        ]
        for opinion in findings.opinions
    ]
    tables = [
        Table(["Worst of the points checked", "Model", "Elements"], worst),
        Table(["Compared on", "Largest difference", "Limit", "Elements' error"], differences),
        Table(["Goal", "Model", "Elements", "Elements' worst at"], goals),
    ]
    return [table for table in tables if table.rows]


def _verdict(findings: Findings) -> Paragraph:
    if failures := findings.failures:
        return verdict(False, " ".join(failures))
    sentences = []
    if (section := findings.section) is not None:
        what = "S-parameters" if section.analysis.problem.template.block else "S11"
        what = what if findings.beams is None else "the array's S11"
        difference = section.columns["difference"]
        sentences.append(
            f"At the {difference.size} points checked, the two agree on {what} within"
            f" {difference.max():.2g}; the limit is {findings.limit}."
        )
    if findings.beams is not None:
        sentences.append("They agree on every beam's S-parameters, angle, envelope and peak.")
    if findings.cell is not None:
        difference = findings.cell.columns["difference"]
        sentences.append(
            "The two agree on the printed cell's reflection and transmission within"
            f" {difference.max():.2g}, and on its axial ratio and hand."
        )
    return verdict(True, " ".join(sentences))


def headline(findings: Findings) -> list[Table | Paragraph]:
    """What the command prints. It prints any failures itself."""
    blocks: list[Table | Paragraph] = [_section_table(findings.section)] if findings.section else []
    if findings.cell is not None:
        blocks.append(_cell_table(findings.cell))
    blocks += _overview(findings)
    if not findings.failures:
        blocks.append(_verdict(findings))
    blocks += [Paragraph(f"Unchecked: {text}") for text in findings.unchecked]
    return blocks if findings.advice is None else [*blocks, Paragraph(findings.advice)]


def _pattern(comparison: Comparison, plane: str, envelope: str) -> tuple[str, Any]:
    from ctsjax.report import fields  # noqa: PLC0415

    pair = max(comparison.pairs, key=lambda pair: pair.fem[envelope])
    caption = f"The {plane}-plane at {pair.place}, where the elements' envelope is worst."
    return caption, fields.both_patterns(pair, f"{plane.lower()}_plane")


def _beam_blocks(beams: Beams) -> list[Block]:
    from ctsjax.report import fields  # noqa: PLC0415

    note = (
        "The pillbox is closed on the model's array, solved at every scan. The elements' error is"
        " their change on a finer mesh, at the point that agrees least."
    )
    pictures = [
        (f"S11 at the ports. {_BOTH}", fields.both_answers(beams.analysis, beams.columns)),
        _pattern(beams.comparison, "H", "envelope_db"),
    ]
    return [Figures(pictures), _beam_table(beams), Paragraph(note, "quiet")]


def _section_blocks(section: Section) -> list[Block]:
    from ctsjax.report import fields  # noqa: PLC0415

    columns = section.columns
    change = "in the last refinement"
    pictures = []
    # The survey of a modal pillbox has the port's S11, and not the cross-section's.
    if not section.analysis.problem.antenna.is_modal:
        pictures.append((_BOTH, fields.both_answers(section.analysis, columns)))
    if section.comparison is not None:
        change = "on another mesh, at the point that agrees least"
        if "envelope_e_db" in columns:
            pictures.append(_pattern(section.comparison, "E", "envelope_e_db"))
    note = (
        "The difference is that of the complex values. The elements' error is their change"
        f" {change}."
    )
    return [_section_table(section), Paragraph(note, "quiet"), Figures(pictures)]


def _cell_blocks(cell: CellCheck) -> list[Block]:
    note = (
        "The layers are solved alone, under a plane wave. The difference is the largest in the"
        " complex 2 × 2 reflection and transmission. The elements' copper has its real thickness,"
        " but no loss. Their answer is extrapolated from two meshes, and that step is taken as"
        " their error."
    )
    return [_cell_table(cell), Paragraph(note, "quiet")]


def _field(section: Section) -> Figures:
    from ctsjax.report import fields  # noqa: PLC0415

    columns = section.columns
    worst = s11_db(columns, "fem_").argmax()
    where = place(columns["frequency_hz"][worst], columns["theta_deg"][worst])
    caption = f"H along the slots at {where}, where S11 is worst, for an incident wave of 1."
    return Figures([(caption, fields.field_map(section.picture()))], wide=True)


def document(findings: Findings) -> Document:
    """The report."""
    section = findings.section
    unchecked: list[Block] = [Bullets(findings.unchecked)] if findings.unchecked else []
    if findings.advice is not None:
        unchecked.append(Paragraph(findings.advice))
    if not findings.checks:
        return Document("Full-wave check.", {"Unchecked": [_verdict(findings), *unchecked]})
    sections: dict[str, Any] = {
        "Checked": [_verdict(findings), *_overview(findings)],
        "Unchecked": unchecked,
        "The pillbox": [] if findings.beams is None else _beam_blocks(findings.beams),
        "The cross-section": [] if section is None else _section_blocks(section),
        "The printed cell": [] if findings.cell is None else _cell_blocks(findings.cell),
        "The field": [] if section is None else [_field(section)],
    }
    solver = "finite elements"
    if findings.cell is None:
        solver = "NGSolve" if findings.comparisons else "scikit-fem"
    unknowns = max(check.unknowns for check in findings.checks)
    return Document(f"Full-wave check by {solver}, with {unknowns:,} unknowns.", sections)
