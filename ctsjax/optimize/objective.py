"""The smooth loss that stands for a design's goals and limits at a few points."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.antenna.model import respond
from ctsjax.farfield import cuts
from ctsjax.optimize.descent import Loss
from ctsjax.optimize.design import Design
from ctsjax.optimize.feasible import Region
from ctsjax.optimize.free import Coordinates, fill, free_values
from ctsjax.optimize.goals import METRICS, Figures, Goal, merit
from ctsjax.optimize.monitor import Monitor
from ctsjax.optimize.survey import Points

# The barrier's weight per decibel of softness.
_BARRIER = 0.005
_CUTS = {"sll_db": "h_plane", "sll_e_db": "e_plane"}


def _with_shoulders(goal: Goal, figures: Figures) -> Figures:
    """Count a shoulder as a sidelobe, or the search would stop on the brink of making one."""
    if METRICS[goal.metric].figure not in _CUTS or goal.sense != "below":
        return figures
    figure = METRICS[goal.metric].figure
    return {figure: cuts.lobes_db(figures[_CUTS[figure]])}


def _loss(
    design: Design,
    fine: bool,
    ideal_slots: bool,
    z: Array,
    points: Points,
    masks: Array,
    softness: Array,
) -> Array:
    antenna = fill(design.template, Coordinates(free_values(design.template)).decode(z))
    accuracy, polarization = design.accuracy(fine), design.sweep.polarization
    figures = vars(respond(antenna, *points, accuracy, polarization, ideal_slots))
    worst = []
    for goal, mask in zip(design.goals, masks, strict=True):
        excess = goal.excess(_with_shoulders(goal, figures), mask) / softness
        total = jax.nn.logsumexp(jnp.where(mask, excess, -1e9))
        worst.append(softness * (total - jnp.log(mask.sum())))
    return merit(jnp.stack(worst), softness)


class Objective:
    """Compiled once; the points, where each goal applies, and the softness may then change."""

    def __init__(
        self,
        design: Design,
        fine: bool,
        ideal_slots: bool,
        example: tuple[Points, np.ndarray],
        monitor: Monitor,
        task: str,
    ) -> None:
        function = jax.value_and_grad(functools.partial(_loss, design, fine, ideal_slots))
        self._region = Region(design)
        z = np.zeros(len(free_values(design.template)))
        self._program = monitor.compile(task, function, z, *example, np.float64(1))

    def at(self, points: Points, masks: np.ndarray, softness: float) -> Loss:
        """`softness`, in decibels, is how far below the worst a point still counts."""

        def loss(z: np.ndarray) -> tuple[float, np.ndarray]:
            barrier, push = self._region.barrier(z)
            if barrier == np.inf:
                return barrier, push
            value, gradient = jax.device_get(self._program(z, points, masks, np.float64(softness)))
            weight = _BARRIER * softness
            return float(value) + weight * barrier, gradient + weight * push

        return loss
