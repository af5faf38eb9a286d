"""What a compiled program computes of an antenna."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax

from ctsjax.antenna.blindness import blind_margin
from ctsjax.antenna.model import Polarization, respond
from ctsjax.antenna.shortcuts import Shortcut
from ctsjax.antenna.sidelobes import PatternLimit
from ctsjax.numerics.accuracy import Accuracy


class Model(NamedTuple):
    """All that shapes the program of an antenna, but none of its numbers.

    Attributes:
        shortcut: A cheap model that stands in for the whole one.
        limits: Those of the goals. Each adds a figure, under its own name.
    """

    structure: Any
    accuracy: Accuracy
    polarization: Polarization = "TM"
    shortcut: Shortcut | None = None
    limits: tuple[PatternLimit, ...] = ()

    def figures(self, names: Iterable[str], numbers: Any, points: Any) -> dict[str, Any]:
        """Those of the named figures that the antenna has."""
        antenna = jax.tree.unflatten(self.structure, numbers)
        wanted = frozenset(names)
        if self.shortcut is None:
            found = vars(respond(antenna, *points, self.accuracy, self.polarization, wanted=wanted))
        else:
            found = self.shortcut.figures(antenna, points, self.accuracy)
        frequency, _, phi = (x[:, None] if antenna.pillbox else x for x in points)
        added = {
            limit.name: limit.figure(antenna, found, frequency)
            for limit in self.limits
            if limit.name in wanted
        }
        if "blind_margin" in wanted:
            added["blind_margin"] = blind_margin(
                antenna, frequency, found["theta"], phi, accuracy=self.accuracy
            )
        found = found | added | (found["part_figures"] or {})
        return {name: found[name] for name in sorted(wanted) if found.get(name) is not None}
