"""A survey brought to fine accuracy, against a solver whose figures are known everywhere."""

import numpy as np

from ctsjax.analysis.correction import corrected
from ctsjax.designfile.reader import parse
from ctsjax.spec.sampling import Grid, Survey

DESIGN = """
sweep.frequency = { from = "20 GHz", to = "30 GHz", points = 5 }
slots = { width = "4 mm", period = "4.5 mm" }
goal = [{ metric = "s11", below = "-10 dB" }]
"""


def normal_s11(frequency):
    """Two peaks between the listed frequencies, of which the first is the higher."""
    x = frequency[None] / 1e9
    return 0.2 * np.exp(-((x - 21.2) ** 2)) + 0.197 * np.exp(-((x - 28.6) ** 2)) + 0j


def fine_s11(frequency):
    return normal_s11(frequency) + 0.004 * np.sin((frequency - 25e9) / 3e9)


class Fine:
    def __init__(self):
        self.solved = []

    def survey(self, antenna, grid, task):
        self.solved += grid.frequency.tolist()
        return Survey(grid, {"s11": fine_s11(grid.frequency)})


def test_the_worst_case_is_solved_though_it_moves_to_another_peak():
    problem, solver = parse(DESIGN, "a"), Fine()
    grid = Grid.of(problem)
    normal = Survey(grid, {"s11": normal_s11(grid.frequency)})
    found = corrected(problem, normal, solver, "").figures["s11"][0]

    exact = fine_s11(grid.frequency)[0]
    worst = np.abs(found).argmax()
    assert grid.frequency[worst] > 28e9
    assert abs(abs(found[worst]) - np.abs(exact).max()) < 1e-4
    assert found[worst] == exact[worst]
    assert np.abs(found - exact).max() < 5e-4
    assert {20e9, 22.5e9, 25e9, 27.5e9, 30e9} <= set(np.round(solver.solved, -3))
    assert len(solver.solved) < 15
