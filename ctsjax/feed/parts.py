"""The corporate feed's dimensions, from the input upward, in metres."""

import equinox as eqx

from ctsjax.numerics.constants import Scalar


class Section(eqx.Module):
    """A length of parallel-plate guide.

    What the rest of the antenna decides is None: the `length` of an arm's last section, which
    runs to the next trunk, and the `gap` of the riser's last, which is the slot's width.
    """

    gap: Scalar | None
    length: Scalar | None = None


class Corner(eqx.Module):
    """A metal block on an arm's floor, against its end wall."""

    width: Scalar
    height: Scalar


class Level(eqx.Module):
    """A vertical trunk, the two arms of its T-junction, and the bend that ends each arm."""

    trunk: tuple[Section, ...]
    arm: tuple[Section, ...]
    corner: Corner | None = None


class Feed(eqx.Module):
    """A tree with one level per halving of the slots, and a riser under each slot."""

    levels: tuple[Level, ...]
    riser: tuple[Section, ...]

    def __check_init__(self) -> None:
        runs = [(self.riser, "gap")]
        for level in self.levels:
            runs += [(level.trunk, ""), (level.arm, "length")]
        for run, decided in runs:
            absent = [[name for name, x in vars(each).items() if x is None] for each in run]
            if not self.levels or absent != [[]] * (len(run) - 1) + [decided.split()]:
                raise ValueError(
                    "A feed needs a level, and each trunk, arm and riser a section. Give every gap"
                    " and length, but None for each arm's last length and the riser's last gap."
                )
