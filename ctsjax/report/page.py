"""The report on an antenna."""

from typing import Any

import numpy as np

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.monte_carlo import Sensitivity
from ctsjax.antenna.figures import FIGURES, loss_budget
from ctsjax.antenna.flange import line_distance
from ctsjax.designfile import writer
from ctsjax.designfile.batch_tables import file_values
from ctsjax.feed.geometry import height
from ctsjax.layers.parts import is_anisotropic
from ctsjax.layers.printed import printed_sheets
from ctsjax.report import wording
from ctsjax.report.document import Block, Bullets, Document, Figures, Paragraph, Table, verdict
from ctsjax.results import tables
from ctsjax.spec.bounds import Bound

# Columns of the mid-band tables: heading, figure, factor and decimals.
_SCAN = ("Scan (deg)", "theta", 180 / np.pi, 1)
_MID_BAND = [
    _SCAN,
    ("Beamwidth (deg)", "beamwidth", 180 / np.pi, 2),
    ("H-plane SLL (dB)", "sll_db", 1, 1),
    ("H-plane envelope (dB)", "envelope_db", 1, 1),
    ("E-plane SLL (dB)", "sll_e_db", 1, 1),
    ("E-plane envelope (dB)", "envelope_e_db", 1, 1),
    ("Directivity (dBi)", "directivity_dbi", 1, 2),
    ("Aperture efficiency (%)", "aperture_efficiency", 100, 1),
    ("Insertion loss (dB)", "insertion_loss_db", 1, 3),
]
_GAINS = [
    ("Efficiency (%)", "efficiency", 100, 1),
    ("Gain (dBi)", "gain_dbi", 1, 2),
    ("Realised gain (dBi)", "realised_gain_dbi", 1, 2),
]
_MOST_SENSITIVITIES = 12
_NO_GOALS = "The design states none, so only the points that it lists were solved."
_OWN_LOSS = "The design states none. It was optimised on a loss of the user's own."


def _mid_band(analysis: Analysis, wanted: list[Any]) -> dict[str, list[str]]:
    figures = analysis.probe.figures
    central = analysis.probe.central
    return {
        heading: [
            f"{round(factor * x, digits) + 0:.{digits}f}" for x in figures[name][:central].flat
        ]
        for heading, name, factor, digits in wanted
        if name in figures
    }


def _figures(analysis: Analysis) -> Table:
    columns = _mid_band(analysis, _MID_BAND)
    figures = analysis.probe.figures
    central = analysis.probe.central
    if is_anisotropic(analysis.problem.template.layers):
        ratios = figures["axial_ratio_db"][:central].ravel()
        shares = figures["right_share"][:central].ravel()
        columns["Axial ratio (dB)"] = [f"{ratio:.2f}" for ratio in ratios]
        columns["Hand"] = tables.handedness(ratios, shares).tolist()
    return Table.of(columns)


def _dimensions(analysis: Analysis) -> Table:
    """Each number of the parts: its key, its value, and its range if it is free."""
    rows = []
    for key, value in file_values(writer.part_tables(analysis.problem.template)):
        if isinstance(value, dict):
            number, *unit = str(value["start"]).split()
            start = " ".join([f"{float(number):.5g}", *unit])
            rows.append([key, start, f"{value['min']} to {value['max']}"])
        elif value is not None:
            rows.append([key, str(value), ""])
    return Table(["Key", "Value", "Free from"], rows, f"All {len(rows)} values")


def goal_table(analysis: Analysis) -> Table:
    """Each goal and how it stands."""
    rows: list[Any] = [
        [row.name, row.target, row.achieved, row.where, verdict(row.met, row.verdict)]
        for row in wording.goal_rows(analysis)
    ]
    return Table(["Goal", "Target", "Worst", "At", ""], rows)


def sidelobe_line(analysis: Analysis) -> Paragraph | None:
    """The worst SLL and envelope in each plane, in a sentence."""
    worst = tables.worst_sidelobes(analysis)
    planes = [
        f"{plane}-plane SLL {worst[f'sll{suffix}_db']:.1f} dB and envelope"
        f" {worst[f'envelope{suffix}_db']:.1f} dB"
        for plane, suffix in (("H", ""), ("E", "_e"))
        if f"sll{suffix}_db" in worst
    ]
    return Paragraph(f"Worst sidelobes: {'; '.join(planes)}.") if planes else None


def isolation_line(analysis: Analysis) -> Paragraph | None:
    """The least isolation between horns that stand together, in a sentence."""
    isolation = analysis.survey.figures.get("isolation_db")
    if isolation is None:
        return None
    return Paragraph(f"Least isolation between two horns' ports: {isolation.min():.1f} dB.")


def yield_line(analysis: Analysis) -> Paragraph:
    """The yield, in a sentence."""
    found = tables.yield_of(analysis)
    low, high = found["interval"]
    what = "meet the goals" if analysis.judged else "are physical; there are no goals"
    return Paragraph(
        f"Yield: {found['yield']:.1%} (95% confidence: {low:.1%} to {high:.1%}). Of"
        f" {found['builds']:,} builds at {found['frequencies']} frequencies, {found['passed']:,}"
        f" {what}. {found['not_physical']} are not physical."
    )


def sensitivity_table(goals: tuple[Bound, ...], ranked: list[Sensitivity]) -> Table:
    """The errors that matter most."""
    shown = ranked[:_MOST_SENSITIVITIES]
    headings = [
        f"{FIGURES[goal.metric].label} worse by ({goal.unit})".removesuffix(" ()") for goal in goals
    ]
    rows = [
        [x.key, *("not physical" if np.isnan(change) else f"{change:.3g}" for change in x.changes)]
        for x in shown
    ]
    return Table(["One σ of the error in", *headings], rows)


def _builds(analysis: Analysis) -> list[Block | None]:
    from ctsjax.report import plots  # noqa: PLC0415

    if analysis.builds is None:
        return []
    goals = tables.yield_of(analysis)["goals"]
    columns = {
        "Goal": list(map(wording.goal_name, analysis.judged)),
        "Yield (%)": [100 * goal["yield"] for goal in goals],
    }
    headings = {"5": "Best 5%", "50": "Median", "95": "95th percentile", "100": "Worst"}
    for share, heading in headings.items():
        columns[heading] = [goal["percentiles"][share] for goal in goals]
    table = Table.of(columns) if goals else None
    return [yield_line(analysis), table, Figures(plots.bands(analysis))]


def _geometry(analysis: Analysis, summary: dict[str, Any]) -> list[Block | None]:
    from ctsjax.report.parts import drawings  # noqa: PLC0415

    antenna = analysis.problem.antenna
    process = analysis.problem.process
    facts = []
    if antenna.feed is not None and antenna.slots is not None:
        facts.append(f"The feed is {1e3 * height(antenna.feed, antenna.slots):.2f} mm tall.")
    if antenna.is_modal and antenna.feed is not None:
        distance = 1e3 * line_distance(antenna)
        facts.append(f"Through it, the slots are {distance:.1f} mm from the reflector's vertex.")
    if process.grid:
        facts.append(
            f"Lengths are rounded to {1e6 * process.grid:g} µm, and every figure is that of the"
            " rounded design."
        )
    if stack := summary.get("tapes_mm"):
        tapes = ", ".join(f"{x:g}" for x in stack)
        facts.append(f"It takes {len(stack)} tapes. From the bottom, in mm: {tapes}.")
    if process.vias:
        setback = 1e6 * process.vias.setback
        facts.append(f"Each row of vias stands {setback:.0f} µm behind the wall drawn.")
    text = Paragraph(" ".join(facts)) if facts else None
    return [text, Figures(drawings(antenna), wide=True), _dimensions(analysis)]


def _convergence(analysis: Analysis, accuracy: str) -> list[Block | None]:
    rows: list[Any] = []
    for x in analysis.changes:
        is_converged = x.largest <= x.limit
        said = verdict(is_converged, "converged" if is_converged else "not converged")
        rows.append([x.label, f"{x.largest:.2g} {x.unit}", f"{x.limit} {x.unit}", said])
    single_mode = analysis.problem.template.single_mode
    level = "draft" if analysis.problem.is_draft else "normal"
    both = "as circuits and as a field" if single_mode else f"at both {level} and fine accuracy"
    probed = "of the field" if single_mode else "at fine accuracy"
    text = (
        f"The model was solved {both} at {analysis.probe.points.frequency.size} points, among them"
        f" the band's edges and where each goal is worst. The goals and the curves are at"
        f" {accuracy} accuracy. The patterns and the mid-band tables are {probed}. This measures"
        " the model's truncation, not what it leaves out."
    )
    return [Paragraph(text), Table(["Figure", "Largest change", "Limit", ""], rows)]


def document(analysis: Analysis, ranking: Table | None = None) -> Document:
    """The report on an analysis. `ranking` lists the errors that matter most."""
    from ctsjax.report import copper, cuts, pillbox, plots  # noqa: PLC0415

    summary = tables.summary(analysis)
    goals = goal_table(analysis)
    band = " to ".join(dict.fromkeys(f"{end / 1e9:g}" for end in analysis.problem.sweep.band))
    met = sum(x.met for x in analysis.outcomes)
    middle = analysis.probe.points.frequency[0] / 1e9
    labels = {figure.name: figure.label.removesuffix(" loss") for figure in FIGURES.values()}
    # Horns that stand alone lose nothing to each other.
    left_out = () if "isolation_db" in summary else ("coupling_loss_db",)
    losses = [(f"{labels[x]} (dB)", x, 1, 3) for x in loss_budget() if x not in left_out]
    budget = _mid_band(analysis, [_SCAN, *losses, *_GAINS])
    limited = list(cuts.worst_cuts(analysis))
    swept = f"solved at {summary['frequencies']}"
    if "fit" in summary:
        swept = f"fitted at {summary['frequencies']} from {summary['fit']['solved']} solved"
    return Document(
        f"{band} GHz, {swept} frequencies and {summary['accuracy']}"
        f" accuracy, seed {summary['seed']}. {analysis.seconds['run']:.3g} s to run and"
        f" {analysis.seconds['compile']:.3g} s to compile.",
        {
            "Goals": [verdict(met == len(goals.rows), f"{met} of {len(goals.rows)} met."), goals]
            if goals.rows
            else [Paragraph(_OWN_LOSS if analysis.problem.has_own_loss else _NO_GOALS)],
            "Manufacturing errors": [*_builds(analysis), ranking],
            "Geometry": _geometry(analysis, summary),
            "The printed sheets": [Figures(copper.equivalents(analysis.problem))]
            if printed_sheets(analysis.problem.template.layers)
            else [],
            "Across the sweep": [
                Paragraph("Dashed lines are the goals.", "quiet") if goals.rows else None,
                Figures(plots.responses(analysis)),
                isolation_line(analysis),
            ],
            "Sidelobes": [sidelobe_line(analysis), Figures(limited) if limited else None],
            f"At {middle:.4g} GHz": [Figures(cuts.mid_band_cuts(analysis)), _figures(analysis)],
            "The field in the pillbox": [Figures(pillbox.field_maps(analysis), wide=True)]
            if analysis.problem.template.is_modal
            else [],
            f"Loss budget at {middle:.4g} GHz": [Table.of(budget)] if len(budget) > 1 else [],
            "Convergence": _convergence(analysis, summary["accuracy"]),
            "What the model leaves out": [Bullets(wording.omissions(analysis.problem))],
        },
    )
