"""Compares the model's array with vector finite elements. It needs NGSolve."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.cell_model import model_cell
from ctsjax.analysis.comparison import (
    Comparison,
    Criterion,
    Figures,
    Pair,
    angle_criterion,
    envelope_criterion,
    limit_figures,
    loss_columns,
    pattern_figures,
    points_of,
    polarisation_figures,
    s11_columns,
)
from ctsjax.analysis.probes import Probes
from ctsjax.analysis.second_opinion import worst_cells
from ctsjax.antenna.parts import Antenna
from ctsjax.farfield.cuts import Cut
from ctsjax.fullwave.pictures import FieldPicture
from ctsjax.fullwave.scenes import cover_of, scene_of
from ctsjax.fullwave.vector_mesh import COARSE, FINE, NORMAL, VectorResolution
from ctsjax.fullwave.vector_solver import VectorSolution, solve_vector
from ctsjax.layers.parts import has_sheets
from ctsjax.layers.printed import printed_sheets
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.sampling import Points

_TASK = "Vector finite elements"
# The goals whose worst points are solved, the most important first.
_METRICS = ("axial_ratio", "s11", "envelope_e", "sll_e", "insertion_loss", "mask")
# These are the same figures whether or not a pillbox lies ahead of the array.
_SHARED = ("axial_ratio_db", "right_share", "beam_angle_e", "envelope_e_db")
# A finer mesh takes twice the memory. Past so many unknowns, a coarser one gives the error instead.
_MOST_REFINED = 250_000
_RADIATED_LIMIT = 0.01
# In the minor axis over the major one. Near circular, this is 0.1 dB of axial ratio.
_ELLIPTICITY_LIMIT = 0.012
_ENVELOPE_LIMIT = 0.5


class VectorCheck(NamedTuple):
    """The columns of verify.csv, the other figures, and the field where S11 is worst."""

    columns: dict[str, Any]
    comparison: Comparison
    picture: FieldPicture
    unknowns: int


def _cells(analysis: Analysis) -> list[tuple[int, int]]:
    """The band's edges at the extreme scans, the goals' worst points, and the band's middle."""
    figures = analysis.survey.figures
    count = analysis.problem.antenna.count or 1
    most = 12 if count <= 4 else 8 if count <= 8 else 6
    shape = figures["theta"].shape
    rows = np.argsort(np.abs(figures["theta"][:, 0]), kind="stable")
    last = shape[1] - 1
    wanted = [(rows[-1], last), (rows[0], 0), *worst_cells(analysis, _METRICS)]
    wanted.append(np.unravel_index(np.abs(figures["s11"]).argmax(), shape))
    wanted += [(rows[-1], 0), (rows[0], last)]
    wanted += [(rows[n * (len(rows) - 1) // 2], last // 2) for n in (1, 2, 0)]
    if math.prod(shape) <= most:
        wanted += np.ndindex(shape)
    return sorted(list(dict.fromkeys((int(row), int(column)) for row, column in wanted))[:most])


def _of_model(analysis: Analysis, probes: Probes, cell: tuple[int, int], alone: Figures) -> Figures:
    """The model's figures in a cell: as they are reported, or else those of the array `alone`."""
    survey = analysis.survey
    found = alone | {name: survey.figures[name][cell] for name in _SHARED if name in survey.figures}
    found["feed_s11"] = found.pop("s11")
    if analysis.problem.antenna.is_modal:
        found["feed_s11"] = probes.beam(survey.grid.frequency[cell[1]], cell[0])["feed_s11"]
    hand = 1 if found["right_share"] > 0.5 else -1
    found["ellipticity"] = hand * 10 ** (-found["axial_ratio_db"] / 20)
    found["radiated"] = 10 ** (-found["insertion_loss_db"] / 10)
    return found


def _of_elements(analysis: Analysis, cell: tuple[int, int], solution: VectorSolution) -> Figures:
    """The finite elements' figures. Those that a goal may bound mean what the goal means."""
    antenna = analysis.problem.antenna
    survey = analysis.survey
    found: Figures = {
        "feed_s11": solution.s11,
        "lost": solution.dissipated,
        "radiated": solution.radiated,
        **polarisation_figures(solution.ellipticity),
    }
    if not antenna.is_modal:
        found["s11"] = solution.s11
        found["insertion_loss_db"] = -10 * math.log10(max(solution.radiated, 1e-12))
    if antenna.count is not None:
        cut = Cut(jnp.asarray(solution.sines), jnp.asarray(solution.pattern))
        found |= pattern_figures(cut, "E")
        known = {x: survey.figures[x][cell] for x in ("theta", "gain_dbi") if x in survey.figures}
        frequency = survey.grid.frequency[cell[1]]
        found |= limit_figures(analysis.problem.goals, antenna, "E", found | known, frequency)
    return found


def _within(name: str, words: str, limit: float) -> Criterion:
    return Criterion(name, words, "", limit, lambda first, second: abs(first[name] - second[name]))


def _criteria(antenna: Antenna, pairs: list[Pair]) -> list[Criterion]:
    """All but S11 and the feed's loss, which are held as in the scalar check."""
    criteria = [_within("radiated", "the share of the power that is radiated", _RADIATED_LIMIT)]
    if has_sheets(antenna.layers):
        criteria.append(_within("ellipticity", "the ellipticity", _ELLIPTICITY_LIMIT))
    if antenna.count is not None:
        width = max(pair.model["beamwidth_e"] for pair in pairs)
        # A symmetric pattern may have two equal peaks.
        signed = has_sheets(antenna.layers) or not scene_of(antenna).even
        criteria.append(angle_criterion("beam_angle_e", "the E-plane beam angle", width, signed))
        criteria.append(
            envelope_criterion("envelope_e_db", "the E-plane envelope", _ENVELOPE_LIMIT)
        )
    return criteria


def _columns(antenna: Antenna, points: Points, comparison: Comparison) -> dict[str, Any]:
    model = comparison.of_model
    elements = comparison.of_elements
    error = np.full(len(comparison.pairs), comparison.change("feed_s11"))
    columns = s11_columns(points, model("feed_s11"), elements("feed_s11"), error)
    columns |= loss_columns(model("feed_s11"), model("feed_loss_db"), elements("lost"))
    names = ["radiated"]
    if has_sheets(antenna.layers):
        names += ["axial_ratio_db", "right_share"]
    if antenna.count is not None:
        names.append("envelope_e_db")
        columns["beam_angle_e_deg"] = np.degrees(model("beam_angle_e"))
        columns["fem_beam_angle_e_deg"] = np.degrees(elements("beam_angle_e"))
    for name in names:
        columns[name] = model(name)
        columns[f"fem_{name}"] = elements(name)
    return columns


def check_array(analysis: Analysis, probes: Probes, monitor: Monitor) -> VectorCheck:
    """Solve a few points of the survey, and the one that agrees least on a second mesh."""
    antenna = analysis.problem.antenna
    scene = scene_of(antenna)
    cells = _cells(analysis)
    points = points_of(analysis.survey, cells)
    alone = probes.array(points)

    def solved(number: int, resolution: VectorResolution) -> VectorSolution:
        frequency, theta, phi = map(float, points.pick(number))
        scan = math.sin(theta) * math.cos(phi), math.sin(theta) * math.sin(phi)
        admittances = []
        if printed_sheets(antenna.layers):
            admittances = list(model_cell(analysis, points.pick(number), monitor).admittances)
        return solve_vector(scene, cover_of(antenna, admittances), frequency, scan, resolution)

    pairs = []
    solutions = []
    for number, cell in enumerate(cells):
        monitor.progress(_TASK, number, len(cells) + 1)
        solutions.append(solved(number, NORMAL))
        own = jax.tree.map(lambda values: values[..., number], alone)  # noqa: B023
        model = _of_model(analysis, probes, cell, own)
        found = _of_elements(analysis, cell, solutions[-1])
        pairs.append(Pair(cell, points.frequency[number], points.theta[number], model, found))

    monitor.progress(_TASK, len(cells), len(cells) + 1)
    furthest = int(np.argmax([abs(x.model["feed_s11"] - x.fem["feed_s11"]) for x in pairs]))
    other = FINE if solutions[furthest].unknowns <= _MOST_REFINED else COARSE
    again = _of_elements(analysis, cells[furthest], solved(furthest, other))
    monitor.progress(_TASK, 1, 1)

    comparison = Comparison(pairs, _criteria(antenna, pairs), [(pairs[furthest].fem, again)])
    worst = max(solutions, key=lambda solution: abs(solution.s11))
    columns = _columns(antenna, points, comparison)
    return VectorCheck(columns, comparison, worst.picture, worst.unknowns)
