"""What a program computes of an antenna."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax

from ctsjax.antenna.blindness import blind_margin
from ctsjax.antenna.model import Figures
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.shortcuts import Shortcut
from ctsjax.antenna.sidelobes import PatternLimit
from ctsjax.antenna.solution import Solution
from ctsjax.numerics.accuracy import Accuracy


class Model(NamedTuple):
    """All that shapes the programs of an antenna, but none of its numbers.

    Its steps are those of `Shortcut`, each of the antenna's leaves and of some points.

    Attributes:
        shortcut: The whole model, or a cheap one that stands in for it.
        limits: Those of the goals. Each adds a figure, under its own name.
    """

    structure: Any
    accuracy: Accuracy
    shortcut: Shortcut
    limits: tuple[PatternLimit, ...] = ()

    @property
    def solvers(self) -> tuple:
        """All that `given` and `solve` depend on."""
        return self.structure, self.accuracy, self.shortcut

    def antenna(self, numbers: Any) -> Antenna:
        return jax.tree.unflatten(self.structure, numbers)

    def given(self, numbers: Any, points: Any) -> Figures:
        return self.shortcut.given(self.antenna(numbers), tuple(points), self.accuracy)

    def solve(self, numbers: Any, points: Any, given: Figures) -> Solution:
        return self.shortcut.solve(self.antenna(numbers), tuple(points), self.accuracy, given)

    def finish(
        self, names: Iterable[str], numbers: Any, points: Any, solution: Solution
    ) -> Figures:
        """Those of the named figures that the antenna has."""
        antenna = self.antenna(numbers)
        named = frozenset(names)
        limits = [limit for limit in self.limits if limit.name in named]
        wanted = named.union(*(limit.needs for limit in limits))
        found = self.shortcut.finish(antenna, tuple(points), self.accuracy, solution, wanted)
        frequency, _, phi = (x[:, None] if antenna.pillbox else x for x in points)
        added = {limit.name: limit.figure(antenna, found, frequency) for limit in limits}
        if "blind_margin" in named:
            added["blind_margin"] = blind_margin(
                antenna, frequency, found["theta"], phi, accuracy=self.accuracy
            )
        found = found | added | (found["part_figures"] or {})
        return {name: found[name] for name in sorted(named) if found.get(name) is not None}

    def figures(self, names: Iterable[str], numbers: Any, points: Any) -> Figures:
        """All three steps."""
        leaves = list(numbers)
        solution = self.solve(leaves, points, self.given(leaves, points))
        return self.finish(names, leaves, points, solution)
