"""Compares a modal pillbox with finite elements in plan. It needs NGSolve.

The transition, the bend and the port's steps come from finite elements too. The array's reflection
and its own pattern come from the model, solved at every scan that is needed: the check of the
cross-section answers for those.
"""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.comparison import (
    Comparison,
    Criterion,
    Figures,
    Pair,
    angle_criterion,
    envelope_criterion,
    limit_figures,
    pattern_figures,
    peak_db,
)
from ctsjax.analysis.probes import Probes
from ctsjax.analysis.second_opinion import worst_cells
from ctsjax.antenna.flange import feed_path
from ctsjax.farfield import cuts
from ctsjax.farfield.cuts import Cut
from ctsjax.fullwave.pillboxes import horns_of, junctions_of, plan_of
from ctsjax.fullwave.plan import FINE, NORMAL
from ctsjax.fullwave.plan_solver import PlanElements, PlanSolution
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.runtime.monitor import Monitor

_TASK = "Finite elements in plan"
# The goals whose worst frequencies are solved, the most important first.
_METRICS = (
    *("s11", "envelope", "sll", "mask", "isolation", "realised_gain", "gain"),
    *("beam_angle", "crossover", "beamwidth"),
)
_MOST_FREQUENCIES = 6
# The array is not solved nearer the horizon than this sine. Waves beyond it meet the same Γ.
_WIDEST_SCAN = 0.995
_SCATTERING_LIMIT = 0.012
_LEVEL_LIMIT = 0.2
# In decibels. Between metal lower sides, rays that the model leaves out meet the reflector twice.
_ENVELOPE_LIMITS = {"absorber": 1.0, "metal": 2.0}


class PlanCheck(NamedTuple):
    """The columns of verify_beams.csv, and the figures behind them."""

    columns: dict[str, Any]
    comparison: Comparison
    unknowns: int


class _Beamformer:
    """The finite elements' pillbox at one of the survey's frequencies, from port to feed."""

    def __init__(self, analysis: Analysis, probes: Probes, column: int, fine: bool) -> None:
        self._antenna = analysis.problem.antenna
        self._goals = analysis.problem.goals
        self._probes = probes
        self._column = column
        self._frequency = float(analysis.survey.grid.frequency[column])
        self._k0 = 2 * math.pi * self._frequency / SPEED_OF_LIGHT
        self._plan = plan_of(self._antenna)
        self._k = self._plan.guide.wavenumber(self._k0)
        self._junctions = junctions_of(self._antenna, fine)
        turn = None if self._junctions.transition is None else self._turn
        echo = None if self._antenna.slots is None else self._echo
        self._elements = PlanElements(
            self._plan, self._frequency, turn, echo, FINE if fine else NORMAL
        )
        self.unknowns = 0

    def _turn(self, along: np.ndarray) -> Any:
        assert self._junctions.transition is not None
        return self._junctions.transition.driven(0, self._frequency, along)

    def _through_bend(self, along: np.ndarray, gamma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The reflection ahead of the bend, and the wave into a feed that reflects `gamma`."""
        if self._junctions.bend is None:
            return gamma, np.ones_like(gamma)
        (s11, s12), (s21, s22) = self._junctions.bend.scattering(self._frequency, along)
        entering = s21 / (1 - s22 * gamma)
        return s11 + s12 * gamma * entering, entering

    def _echo(self, along: np.ndarray) -> np.ndarray:
        """The feed's reflection, moved from the pillbox's output on to the line."""
        held = np.minimum(along, _WIDEST_SCAN * self._k0)
        sines, places = np.unique(held / self._k0, return_inverse=True)
        gamma = self._probes.scanned(self._frequency, sines)["s11"][places]
        forward = np.sqrt(np.maximum(self._k.real**2 - along**2, 0))
        moved = np.exp(2j * forward * float(feed_path(self._antenna)))
        return self._through_bend(held, gamma)[0] * moved

    def _ahead_of_horns(self) -> np.ndarray:
        """The two-port from each flange: any further guide's loss, and then the port's steps."""
        antenna: Any = self._antenna
        matrix = np.array([[0.0, 1.0], [1.0, 0.0]])
        if self._junctions.steps is not None:
            along = np.array([math.pi / float(antenna.port.size[0])])
            matrix = self._junctions.steps.scattering(self._frequency, along)[..., 0]
        passed = np.array([math.exp(self._k.imag * float(antenna.pillbox.line_length or 0.0)), 1])
        return passed[:, None] * matrix * passed

    def _bend_ratio(self, model: Figures) -> float:
        """The power that the finite elements' bend passes at a beam's scan, over the model's."""
        if self._junctions.bend is None:
            return 1.0
        sine = np.sin([model["theta"]])
        alone = self._probes.scanned(self._frequency, sine)
        entering = self._through_bend(self._k0 * sine, alone["s11"])[1].item()
        return abs(entering) ** 2 * alone["e_plane"].power.sum() / model["e_plane"].power.sum()

    def _pattern(self, model: Figures, solution: PlanSolution, place: int) -> Cut:
        """The model's H-plane cut, with the elements' line source in place of its own."""
        sine, power = model["h_plane"]
        line = model["line_source"]
        cell = self._plan.diameter / line.size
        y = cell * (np.arange(line.size) + 0.5 - line.size / 2)
        own = cell * np.exp(1j * self._k0 * np.outer(sine, y)) @ line
        found = solution.spectrum(self._k0 * sine)[:, place]
        ratio = np.abs(found) ** 2 / (np.abs(own) ** 2 + 1e-300)
        return Cut(sine, power * ratio * self._bend_ratio(model))

    def _pair(self, row: list[int], place: int, solution: PlanSolution) -> Pair:
        beam = row[place]
        model = self._probes.beam(self._frequency, beam)
        model["level_db"] = peak_db(model["h_plane"])
        ports = np.zeros_like(model["ports"])
        ports[row] = solution.scattering[:, place]
        found = pattern_figures(self._pattern(model, solution, place), "H")
        found |= {"ports": ports, "s11": ports[beam], "level_db": peak_db(found["h_plane"])}
        if row[1:]:
            found["isolation_db"] = -20 * math.log10(np.abs(np.delete(ports, beam)).max())
        if "realised_gain_dbi" in model:
            gain = model["realised_gain_dbi"] + found["level_db"] - model["level_db"]
            found["realised_gain_dbi"] = gain
            found["gain_dbi"] = gain - 10 * math.log10(1 - abs(found["s11"]) ** 2)
        known = found | {"theta": model["theta"]}
        found |= limit_figures(self._goals, self._antenna, "H", known, self._frequency)
        return Pair((beam, self._column), self._frequency, model["theta"], model, found, beam)

    def solve(self, row: list[int]) -> list[Pair]:
        """Both solvers' figures for each of the horns, which stand together."""
        horns = horns_of(self._antenna)
        solution = self._elements.solve([horns[beam] for beam in row])
        solution = solution.behind(self._ahead_of_horns())
        self.unknowns = max(self.unknowns, solution.unknowns)
        return [self._pair(row, place, solution) for place in range(len(row))]


def _frequencies(analysis: Analysis) -> list[int]:
    """Columns of the survey: the band's edges, the worst points, and the band's middle."""
    figures = analysis.survey.figures
    last = analysis.survey.grid.frequency.size - 1
    wanted = [0, last, *(column for _, column in worst_cells(analysis, _METRICS))]
    wanted += [x.max(axis=0).argmax() for x in (np.abs(figures["s11"]), figures["envelope_db"])]
    wanted.append(last // 2)
    return sorted(list(dict.fromkeys(map(int, wanted)))[:_MOST_FREQUENCIES])


def _add_crossovers(beams: list[Pair]) -> None:
    """Add that figure to the finite elements' own, for all the beams at one frequency."""
    parts = zip(*(pair.fem["h_plane"] for pair in beams), strict=True)
    together = Cut(*(np.stack(part, axis=-1) for part in parts))  # type: ignore[arg-type]
    for pair, level in zip(beams, jax.jit(cuts.crossover_db)(together).tolist(), strict=True):
        pair.fem["crossover_db"] = level


def _ports_apart(first: Figures, second: Figures) -> float:
    return np.abs(first["ports"] - second["ports"]).max()


def _levels_apart(first: Figures, second: Figures) -> float:
    return abs(first["level_db"] - second["level_db"])


def _criteria(lower_sides: str, pairs: list[Pair]) -> list[Criterion]:
    width = max(pair.model["beamwidth"] for pair in pairs)
    return [
        Criterion("ports", "the ports' S-parameters", "", _SCATTERING_LIMIT, _ports_apart),
        angle_criterion("beam_angle", "the beam angle", width),
        envelope_criterion("envelope_db", "the H-plane envelope", _ENVELOPE_LIMITS[lower_sides]),
        Criterion("level_db", "the level of the beam's peak", " dB", _LEVEL_LIMIT, _levels_apart),
    ]


def _columns(comparison: Comparison) -> dict[str, Any]:
    pairs = comparison.pairs
    columns: dict[str, Any] = {
        "frequency_hz": np.array([pair.frequency for pair in pairs]),
        "beam": np.array([pair.beam for pair in pairs]),
    }
    for prefix, figure in (("", comparison.of_model), ("fem_", comparison.of_elements)):
        columns[f"{prefix}s11_re"] = figure("s11").real
        columns[f"{prefix}s11_im"] = figure("s11").imag
        columns[f"{prefix}beam_angle_deg"] = np.degrees(figure("beam_angle"))
        columns[f"{prefix}envelope_db"] = figure("envelope_db")
        if "realised_gain_dbi" in pairs[0].model:
            columns[f"{prefix}realised_gain_dbi"] = figure("realised_gain_dbi")
    columns["difference"] = np.array([_ports_apart(pair.model, pair.fem) for pair in pairs])
    levels = comparison.of_elements("level_db") - comparison.of_model("level_db")
    return columns | {"level_difference_db": levels}


def check_pillbox(analysis: Analysis, probes: Probes, monitor: Monitor) -> PlanCheck:
    """Solve every beam at a few frequencies, and the row that agrees least on a finer mesh."""
    pillbox = analysis.problem.antenna.pillbox
    assert pillbox is not None
    columns = _frequencies(analysis)
    total = len(columns) * len(pillbox.rows) + 1
    pairs: list[Pair] = []
    unknowns = 0
    for number, column in enumerate(columns):
        beamformer = _Beamformer(analysis, probes, column, fine=False)
        beams: list[Pair] = []
        for done, row in enumerate(pillbox.rows, start=number * len(pillbox.rows)):
            monitor.progress(_TASK, done, total)
            beams += beamformer.solve(row)
        if any(goal.metric == "crossover" for goal in analysis.problem.goals):
            _add_crossovers(beams)
        pairs += sorted(beams, key=lambda pair: pair.cell)
        unknowns = max(unknowns, beamformer.unknowns)

    monitor.progress(_TASK, total - 1, total)
    criteria = _criteria(pillbox.walls.lower, pairs)
    furthest = max(pairs, key=lambda x: max(y.distance(x.model, x.fem) / y.limit for y in criteria))
    beam, column = furthest.cell
    row = next(row for row in pillbox.rows if beam in row)
    again = _Beamformer(analysis, probes, column, fine=True).solve(row)
    monitor.progress(_TASK, 1, 1)

    first = {pair.cell: pair.fem for pair in pairs}
    comparison = Comparison(pairs, criteria, [(first[pair.cell], pair.fem) for pair in again])
    return PlanCheck(_columns(comparison), comparison, unknowns)
