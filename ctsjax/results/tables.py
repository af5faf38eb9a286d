"""The result tables, at the points that the sweep lists."""

import dataclasses
import math
from collections.abc import Collection
from typing import Any

import numpy as np

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.monte_carlo import wilson
from ctsjax.analysis.scoring import Outcome
from ctsjax.antenna.figures import FIGURES, loss_budget
from ctsjax.declaration.spans import listed, nearest
from ctsjax.feed.parts import SeriesFeed
from ctsjax.formats.touchstone import write_touchstone
from ctsjax.spec.bounds import SIDELOBES, Bound
from ctsjax.spec.tapes import stack_of

Columns = dict[str, np.ndarray]

_OPTIONAL = ("axial_ratio_db", "insertion_loss_db", "aperture_efficiency", "sll_e_db")
_OF_THE_E_PLANE = ("sll_e_db", "beam_angle_e", "beamwidth_e", "envelope_e_db")
_GAINS = ("gain_dbi", "realised_gain_dbi")
_OF_THE_PORT = ("isolation_db", "transition_reflection_db")
_OF_BEAMS = (*_GAINS, "crossover_db", "scan_loss_db", "envelope_db", "sll_e_db", "envelope_e_db")


def _as_listed(analysis: Analysis) -> Columns:
    """Every figure, with a row per beam or direction and a column per frequency."""
    grid = analysis.survey.grid
    sweep = analysis.problem.sweep
    frequency = listed(sweep.frequency)
    if grid.beams:
        rows = np.arange(grid.beams)
        phi = np.array([math.pi / 2])
    else:
        directions = np.meshgrid(listed(sweep.phi), listed(sweep.theta), indexing="ij")
        phi, theta = map(np.ravel, directions)
        rows = nearest(grid.phi, phi) * grid.theta.size + nearest(grid.theta, theta)
    cells: Any = np.ix_(rows, nearest(grid.frequency, frequency))
    figures = {name: values[(..., *cells)] for name, values in analysis.survey.figures.items()}
    axes = np.broadcast_arrays(frequency, phi[:, None], rows[:, None])
    return figures | dict(zip(("frequency", "phi", "beam"), axes, strict=True))


def handedness(axial_ratio_db: np.ndarray, right_share: np.ndarray) -> np.ndarray:
    """The polarisation at each point as a word: right, left or linear."""
    return np.where(axial_ratio_db > 99, "linear", np.where(right_share > 0.5, "right", "left"))


def _e_plane_columns(figures: Columns, names: Collection[str]) -> Columns:
    columns = {}
    for name in _OF_THE_E_PLANE:
        if name in names and name.endswith("_db"):
            columns[name] = figures[name]
        elif name in names:
            columns[f"{name}_deg"] = np.degrees(figures[name])
    return columns


def _own_columns(analysis: Analysis, figures: Columns) -> Columns:
    """The figures that parts declare, each mask's margin, and each envelope with its own start."""
    of_parts = [x for x in FIGURES.values() if x.part is not None and x.name in figures]
    columns = {figure.name: figure.factor * figures[figure.name] for figure in of_parts}
    masks = 0
    for limit, metric in {x.limit: x.metric for x in analysis.problem.goals if x.limit}.items():
        if limit.mask is None:
            name = f"{metric}_beyond_{limit.beyond:g}_db"
        else:
            masks += 1
            name = "mask_margin_db" if masks == 1 else f"mask_margin_db_{masks}"
        columns[name] = figures[limit.name]
    return columns


def response_columns(analysis: Analysis) -> Columns:
    """The columns of response.csv. A pillbox alone has none, unless it is modal."""
    figures = _as_listed(analysis)
    if "s11" not in figures:
        return {}
    columns = {
        "frequency_hz": figures["frequency"],
        "theta_deg": np.degrees(figures["theta"]).round(10),
        "phi_deg": np.degrees(figures["phi"]),
        "s11_re": figures["s11"].real,
        "s11_im": figures["s11"].imag,
    }
    # A column that no goal asks for goes last, so that a script finds the others in their places.
    is_series = isinstance(analysis.problem.template.feed, SeriesFeed)
    asked = {goal.figure for goal in analysis.problem.goals}
    unasked = {"aperture_efficiency", *(() if is_series else _OF_THE_E_PLANE)} - asked
    columns |= {name: figures[name] for name in _OPTIONAL if name in figures.keys() - unasked}
    if "right_share" in figures:
        columns["handedness"] = handedness(figures["axial_ratio_db"], figures["right_share"])
    if analysis.survey.grid.beams:
        columns["beam"] = figures["beam"]
    budget = (*loss_budget(), "efficiency", "blind_margin")
    columns |= {name: figures[name] for name in budget if name in figures}
    columns |= _e_plane_columns(figures, figures.keys() - unasked - {"envelope_e_db"})
    if "scattering" in figures:
        for port, wave in enumerate(figures["scattering"][1:, 0], 2):
            columns |= {f"s{port}1_re": wave.real, f"s{port}1_im": wave.imag}
    columns |= _e_plane_columns(figures, figures.keys()) | _own_columns(analysis, figures)
    if "feed_s11" in figures:
        columns["feed_s11_re"] = figures["feed_s11"].real
        columns["feed_s11_im"] = figures["feed_s11"].imag
    return columns | {name: figures[name] for name in _OF_THE_PORT if name in figures}


def beam_columns(analysis: Analysis) -> Columns:
    """The columns of beams.csv. There are none without a pillbox."""
    if not analysis.survey.grid.beams:
        return {}
    figures = _as_listed(analysis)
    columns = {
        "frequency_hz": figures["frequency"],
        "beam": figures["beam"],
        "angle_deg": np.degrees(figures["beam_angle"]).round(10),
        "hpbw_deg": np.degrees(figures["beamwidth"]),
        "sll_db": figures["sll_db"],
        "directivity_dbi": figures.get("directivity_dbi", np.full(figures["beam"].shape, "")),
    }
    columns |= {name: figures[name] for name in _OF_BEAMS if name in figures}
    columns |= _own_columns(analysis, figures)
    return columns | {name: figures[name] for name in _OF_THE_PORT if name in figures}


def touchstone_files(analysis: Analysis) -> dict[str, str]:
    """S11, or a block's whole matrix, for each beam or direction, by file name.

    Horns that stand together add the matrix of all the horns' ports.
    """
    figures = _as_listed(analysis)
    files = {}
    kind = "block" if "scattering" in figures else "s11"
    matrices = figures.get("scattering", figures["s11"][None, None])
    note = "Each port is referred to its guide's own wave impedance; 50 ohms is nominal."
    for row, frequencies in enumerate(figures["frequency"]):
        frequency, order = np.unique(frequencies, return_index=True)
        theta = round(math.degrees(figures["theta"][row, 0]), 6) + 0
        phi = round(math.degrees(figures["phi"][row, 0]), 6) + 0
        name = f"beam{row}" if analysis.survey.grid.beams else f"theta{theta:.9g}_phi{phi:.9g}"
        matrix = np.moveaxis(matrices[:, :, row, order], 2, 0)
        files[f"{kind}_{name}.s{len(matrices)}p"] = write_touchstone(frequency, matrix, note)
    if "ports" in figures:
        note += " Port n is horn[n - 1]. Horns that do not stand together are not coupled."
        matrix = np.moveaxis(figures["ports"][..., order], 2, 0)
        files[f"ports.s{matrix.shape[1]}p"] = write_touchstone(frequency, matrix, note)
    return files


def goal_columns(goals: tuple[Bound, ...]) -> list[str]:
    """A column's name for each goal: its metric and its unit, and a number if it is repeated."""
    names = [
        f"{goal.metric}_{goal.unit.lower().replace('%', 'percent')}".rstrip("_") for goal in goals
    ]
    return [
        f"{name}_{names[:n].count(name) + 1}" if name in names[:n] else name
        for n, name in enumerate(names)
    ]


def yield_of(analysis: Analysis) -> dict[str, Any]:
    """The yield over the builds, and each goal's. Without goals, a physical build passes."""
    assert analysis.builds is not None
    passed = analysis.builds.sound
    for outcomes in analysis.judged.values():
        passed &= [bool(outcome and outcome.met) for outcome in outcomes]
    return {
        "builds": passed.size,
        "passed": int(passed.sum()),
        "not_physical": int((~analysis.builds.sound).sum()),
        "yield": float(passed.mean()),
        "interval": list(wilson(int(passed.sum()), passed.size)),
        "frequencies": analysis.builds.grid.frequency.size,
        "goals": [_goal_yield(goal, outcomes) for goal, outcomes in analysis.judged.items()],
    }


def _goal_yield(goal: Bound, outcomes: list[Outcome | None]) -> dict[str, Any]:
    """One goal's yield and percentiles. A percentile is None where a build with a fault stands."""
    best_first = sorted((x.achieved for x in outcomes if x), key=goal.miss)
    percentiles = {}
    for share in (5, 50, 95, 100):
        rank = math.ceil(share * len(outcomes) / 100)
        percentiles[str(share)] = best_first[rank - 1] if rank <= len(best_first) else None
    met = sum(bool(x and x.met) for x in outcomes) / len(outcomes)
    return {"metric": goal.metric, "target": goal.target, "yield": met, "percentiles": percentiles}


def worst_sidelobes(analysis: Analysis) -> dict[str, float]:
    """The SLL and the envelope in each plane that has them, at their worst over the sweep."""
    figures = analysis.survey.figures
    names = (FIGURES[metric].name for metric in SIDELOBES)
    return {name: float(figures[name].max()) for name in names if name in figures}


def summary(analysis: Analysis) -> dict[str, Any]:
    """The entries of summary.json that are particular to an antenna."""
    figures = analysis.survey.figures
    tapes = analysis.problem.tapes
    found: dict[str, Any] = {
        "goals": [dataclasses.asdict(outcome) for outcome in analysis.outcomes],
        "convergence": [change._asdict() for change in analysis.changes],
        "accuracy": analysis.level,
        "frequencies": analysis.survey.grid.frequency.size,
        "seconds": analysis.seconds,
        "seed": analysis.problem.settings.seed,
    }
    if (fit := analysis.survey.fit) is not None and fit.error is not None:
        found["fit"] = {"solved": fit.solved.size, "error": fit.error}
    if budget := {name: float(figures[name].max()) for name in loss_budget() if name in figures}:
        found["loss_budget"] = budget
    if sidelobes := worst_sidelobes(analysis):
        found["sidelobes"] = sidelobes
    if "isolation_db" in figures:
        found["isolation_db"] = float(figures["isolation_db"].min())
    if tapes and (stack := stack_of(analysis.problem.antenna, tapes)):
        found["tapes_mm"] = [round(1e3 * tape, 9) for tape in stack]
    if analysis.builds:
        found["tolerance"] = yield_of(analysis)
    return found
