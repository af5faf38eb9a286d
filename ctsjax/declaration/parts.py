"""The base of every part of an antenna."""

import dataclasses
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from jax import Array

from ctsjax.declaration.clearances import Clearance, FeedLimits
from ctsjax.declaration.figures import Figure, Need, declare
from ctsjax.declaration.tables import Table

# Every class of part that has a table of its own, in the order of declaration.
PARTS: list[type["Part"]] = []


class Part(Table):
    """A part's dimensions, and all that follows from them alone.

    Declaring a subclass is enough for it to be read, written, checked, optimised, rounded,
    toleranced and reported. Its physics comes from the interface that it derives from, such as
    `Layer` or `Inlet`.

    Attributes:
        table: The name of its table in a design file; none for a piece of another part.
        figures: Figures of its own, which `measure` computes.
        leaves_out: What its model leaves out, in a sentence for the report.
    """

    table: ClassVar[str] = ""
    figures: ClassVar[tuple[Figure, ...]] = ()
    leaves_out: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.table and any(isinstance(x, dataclasses.Field) for x in vars(cls).values()):
            PARTS.append(cls)

        def is_present(antenna: Any) -> bool:
            return any(isinstance(part, cls) for part in antenna.parts.values())

        need = Need(f"a [{cls.table}]", is_present)
        for figure in vars(cls).get("figures", ()):
            declare(figure._replace(needs=(need, *figure.needs), is_listed=is_present, part=cls))

    def measure(self, antenna: Any, k0: Array, v: Array) -> dict[str, Array]:
        """Its own `figures` by name, at each free-space wavenumber and scan v = k_y/k₀."""
        return {}

    def clearances(self, key: str, antenna: Any, limits: FeedLimits) -> Iterable[Clearance]:
        """The lengths that must not be negative for it to be built. `key` is the part's own.

        They are computed in NumPy, and each dimension may be an array of variants.
        """
        return ()

    def faults(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterable[str]:
        """Reasons why it cannot work at some of these frequencies, each of which is refused."""
        return ()

    def cautions(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterable[str]:
        """Warnings that it lies outside its model's range at some of these frequencies."""
        return ()
