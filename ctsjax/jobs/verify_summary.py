"""The findings of the full-wave check, as summary.json has them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ctsjax.analysis.full_wave import Findings
from ctsjax.formats.csv_files import records

Columns = dict[str, Any]


def s11_db(columns: Columns, prefix: str = "") -> np.ndarray:
    """The model's S11 at each point or, with the prefix "fem_", the finite elements'."""
    return 20 * np.log10(np.hypot(columns[f"{prefix}s11_re"], columns[f"{prefix}s11_im"]) + 1e-15)


def _both(columns: Columns, name: str) -> tuple[np.ndarray, np.ndarray]:
    if name == "s11_db":
        return s11_db(columns), s11_db(columns, "fem_")
    return columns[name], columns[f"fem_{name}"]


def worst_figures(findings: Findings) -> Iterator[dict[str, Any]]:
    """Each solver's worst figures at the checked points. An angle is where the two differ most."""

    def record(figure: str, label: str, model: Any, fem: Any) -> dict[str, Any]:
        return {"figure": figure, "label": label, "model": float(model), "fem": float(fem)}

    if findings.beams is not None:
        columns = findings.beams.columns
        yield record("port_s11_db", "S11 at the port (dB)", *map(max, _both(columns, "s11_db")))
        envelopes = map(max, _both(columns, "envelope_db"))
        yield record("envelope_db", "H-plane envelope (dB)", *envelopes)
        model, fem = _both(columns, "beam_angle_deg")
        row = np.abs(model - fem).argmax()
        yield record("beam_angle_deg", "Beam angle (deg)", model[row], fem[row])
        if "realised_gain_dbi" in columns:
            gains = map(min, _both(columns, "realised_gain_dbi"))
            yield record("realised_gain_dbi", "Realised gain (dBi)", *gains)
    if findings.section is not None:
        columns = findings.section.columns
        yield record("s11_db", "S11 of the cross-section (dB)", *map(max, _both(columns, "s11_db")))
        labels = {"axial_ratio_db": "Axial ratio (dB)", "envelope_e_db": "E-plane envelope (dB)"}
        for name, label in labels.items():
            if name in columns:
                yield record(name, label, *map(max, _both(columns, name)))
    if findings.cell is not None:
        ratios = map(max, _both(findings.cell.columns, "axial_ratio_db"))
        yield record("cell_axial_ratio_db", "Axial ratio of the printed cell (dB)", *ratios)


def agreements(findings: Findings) -> Iterator[dict[str, Any]]:
    """For each criterion of the comparisons, the largest difference and the elements' error."""
    for comparison in findings.comparisons:
        for criterion in comparison.criteria:
            yield {
                "figure": criterion.name,
                "label": criterion.words,
                "unit": criterion.unit.strip(),
                "difference": float(comparison.differences(criterion).max()),
                "limit": float(criterion.limit),
                "fem_error": comparison.error(criterion),
            }


def _goals(findings: Findings) -> Iterator[dict[str, Any]]:
    for opinion in findings.opinions:
        goal = opinion.goal
        yield {
            "metric": goal.metric,
            "sense": goal.sense,
            "target": goal.target,
            "unit": goal.unit,
            "achieved": opinion.model,
            "met": bool(opinion.is_met_by_model),
            "fem_achieved": opinion.fem,
            "fem_met": bool(opinion.is_met_by_elements),
        }


def summarise(findings: Findings) -> dict[str, Any]:
    """The content of summary.json."""
    summary: dict[str, Any] = {"checks": []}
    if (section := findings.section) is not None:
        summary = {
            "checks": records(section.columns),
            "largest_difference": float(section.columns["difference"].max()),
            "limit": findings.limit,
            "fem_error": float(section.columns["fem_error"].max()),
            "fem_s11_db": float(s11_db(section.columns, "fem_").max()),
            "unknowns": section.unknowns,
        }
    summary |= {
        "beam_checks": [] if findings.beams is None else records(findings.beams.columns),
        "cell_checks": [] if findings.cell is None else records(findings.cell.columns),
        "worst": list(worst_figures(findings)),
        "agreement": list(agreements(findings)),
        "checked_goals": list(_goals(findings)),
        "unchecked": findings.unchecked,
        "advice": findings.advice,
    }
    if findings.checks:
        analysis = findings.checks[0].analysis
        summary["accuracy"] = analysis.level
        summary["seconds"] = analysis.seconds | {"finite_elements": findings.seconds}
    return summary
