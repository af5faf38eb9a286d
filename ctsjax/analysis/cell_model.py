"""The model's printed sheets at single points, as the finite elements are compared with them."""

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np

from ctsjax.analysis.assessment import Analysis
from ctsjax.analysis.survey import numbers_of
from ctsjax.antenna.copper import with_copper_solved
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.solution import direction_cosines
from ctsjax.layers.parts import LocalSheet
from ctsjax.layers.solved import at_scan
from ctsjax.layers.stack import scatter
from ctsjax.numerics.constants import wavenumber
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.spec.sampling import Points


class ModelCell(NamedTuple):
    """The layers alone under a plane wave from below. Each matrix acts on (E_x, E_y).

    Attributes:
        admittances: Of the uniform sheet that stands for each printed one there, times η₀.
    """

    reflection: np.ndarray
    transmission: np.ndarray
    admittances: np.ndarray


def model_cell(analysis: Analysis, point: Points, monitor: Monitor) -> ModelCell:
    """Solve an analysed antenna's layers at one point, at the same accuracy."""
    antenna = analysis.problem.antenna
    alone = Antenna(layers=antenna.layers, printed=antenna.printed)
    structure: Any = jax.tree.structure(alone)
    accuracy = dataclasses.replace(analysis.problem.accuracy(analysis.fine), cell_nodes=None)

    def solve(numbers: Any, points: Points) -> tuple[Any, ...]:
        frequency, theta, phi = map(jax.numpy.asarray, points)
        k0 = wavenumber(frequency)
        u, v = direction_cosines(theta, phi)
        solved = with_copper_solved(
            jax.tree.unflatten(structure, numbers), k0, theta, phi, accuracy
        )
        layers = at_scan(solved.layers, k0, u, v)
        sheets = [layer.admittance for layer in layers if isinstance(layer, LocalSheet)]
        return *scatter(layers, k0, u, v), sheets

    arguments = numbers_of(alone), Points(*np.array(point, float)[:, None])
    key = "cell", structure, accuracy
    program = Program(solve, key, arguments, monitor, "the printed sheets", seldom=True)
    return ModelCell(*(np.array(found)[..., 0] for found in program(*arguments)))
