"""All that a user states of a design. It is the one source from which the rest is derived."""

import dataclasses

from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.keys import choice, whole
from ctsjax.declaration.tables import Table
from ctsjax.feed.parts import Transformer
from ctsjax.spec.batch import Batch
from ctsjax.spec.goals import Goal
from ctsjax.spec.process import Limits, Process
from ctsjax.spec.sweep import Sweep
from ctsjax.spec.tolerances import Tolerances


class Settings(Table):
    """How long the search goes on, and how finely its result is judged."""

    starts: int = whole(1, 1000, "The file's own start, and seeded ones about it.", 4)
    seed: int = whole(0, 2**32, "Of the starts, the builds and a batch's samples.", 0)
    steps: int = whole(1, 100_000, "The most per descent.", 150)
    dense_points: int = whole(2, 20_000, "The least number of frequencies in the dense grid.", 500)
    fit: bool | None = choice(
        (True, False), "False solves every frequency, in place of a fitted sweep.", None
    )


@dataclasses.dataclass(frozen=True)
class Statement:
    """A design as a file or Python gives it, before anything is laid out, rounded or checked.

    Attributes:
        antenna: It may hold free values, and a feed that awaits its layout.
        transformer: What a block's trunk was made from, if it was not written out.
    """

    name: str
    antenna: Antenna
    sweep: Sweep
    goals: tuple[Goal, ...]
    limits: Limits
    process: Process
    tolerances: Tolerances | None
    settings: Settings
    batch: Batch | None = None
    transformer: Transformer | None = None
