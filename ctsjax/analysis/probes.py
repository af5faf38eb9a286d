"""The model at single points, with the figures that the finite elements are compared on."""

import dataclasses
import functools
import math
from typing import Any

import jax
import numpy as np

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.survey import Solver
from ctsjax.declaration.spans import single
from ctsjax.runtime.monitor import Monitor
from ctsjax.spec.sampling import Points

# A sweep with these is given the truncations of a scanned array.
ANY_SCAN = (single(0.5),)
H_PLANE = (single(math.pi / 2),)

_OF_CUTS = ("beam_angle{}", "beamwidth{}", "sll{}_db", "envelope{}_db")
_OF_ARRAY = {"s11", "feed_loss_db", "insertion_loss_db", "axial_ratio_db", "right_share", "e_plane"}
_OF_ARRAY |= {name.format("_e") for name in _OF_CUTS}
_OF_BEAMS = {"theta", "s11", "ports", "feed_s11", "line_source", "h_plane", "e_plane"}
_OF_BEAMS |= {"gain_dbi", "realised_gain_dbi", *(name.format("") for name in _OF_CUTS)}
_ARRAY_BATCH = 4


class Probes:
    """Solves an analysed antenna again, at the same accuracy."""

    def __init__(self, analysis: Analysis, monitor: Monitor) -> None:
        self._analysis = analysis
        self._monitor = monitor
        self._beams: dict[float, dict[str, Any]] = {}
        problem = analysis.problem
        self._whole = dataclasses.replace(problem, goals=())

    @functools.cached_property
    def _array(self) -> Any:
        problem = self._whole
        if problem.template.pillbox is not None:
            problem = dataclasses.replace(
                problem,
                template=dataclasses.replace(problem.template, pillbox=None, port=None),
                sweep=dataclasses.replace(problem.sweep, theta=ANY_SCAN, phi=H_PLANE),
            )
        fine = self._analysis.fine
        solver = Solver(
            problem, fine, _OF_ARRAY, _ARRAY_BATCH, self._monitor, "the array", seldom=True
        )
        return functools.partial(solver.at, problem.antenna)

    @functools.cached_property
    def _beam_solver(self) -> Solver:
        fine = self._analysis.fine
        return Solver(self._whole, fine, _OF_BEAMS, 1, self._monitor, "the beams", seldom=True)

    def array(self, points: Points) -> dict[str, Any]:
        """The figures of the slots, feed and layers alone. The points are the last axis."""
        return self._array(points)

    def scanned(self, frequency: float, sines: np.ndarray) -> dict[str, Any]:
        """The same at one frequency, for the sines of scans in the H-plane."""
        return self.array(Points(*np.broadcast_arrays(frequency, np.arcsin(sines), math.pi / 2)))

    def beam(self, frequency: float, number: int) -> dict[str, Any]:
        """The figures of one beam of the whole antenna, which has a pillbox."""
        if frequency not in self._beams:
            point = Points(*np.array([[frequency], [0.0], [math.pi / 2]]))
            self._beams[frequency] = self._beam_solver.at(self._whole.antenna, point)
        return jax.tree.map(lambda values: values[..., 0, number], self._beams[frequency])
