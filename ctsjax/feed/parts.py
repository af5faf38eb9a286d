"""The feeds' dimensions, from the input upward, in metres."""

from typing import Literal

import equinox as eqx

from ctsjax.numerics.choices import check_choice
from ctsjax.numerics.constants import Scalar

# One value for all the copies of a section, or one for each: see `Feed` and `SeriesFeed`.
Copies = Scalar | tuple[Scalar, ...]
Method = Literal["field", "single-mode"]


class Section(eqx.Module):
    """A length of parallel-plate guide.

    What the rest of the antenna decides is None: the `length` of an arm's last section, which
    runs to the next trunk, and the `gap` of the riser's last, which is the slot's width.
    """

    gap: Copies | None
    length: Copies | None = None


class Corner(eqx.Module):
    """A metal block on an arm's floor, against its end wall."""

    width: Copies
    height: Copies


class Level(eqx.Module):
    """A vertical trunk, the two arms of its T-junction, and the bend that ends each arm."""

    trunk: tuple[Section, ...]
    arm: tuple[Section, ...]
    corner: Corner | None = None


def _lacks_only(run: tuple[Section, ...], decided: str) -> bool:
    absent = [[name for name, x in vars(each).items() if x is None] for each in run]
    return absent == [[]] * (len(run) - 1) + [decided.split()]


class Feed(eqx.Module):
    """A tree with one level per halving of the slots, and a riser under each slot.

    A dimension may be a tuple, with a value for each of its copies from left to right; or for
    those right of the centre alone, which the others mirror. Both arms of a T share its first gap.
    The slots lie at the mean height of all branches, and each riser's last section runs to them.

    The "single-mode" `method` is a cascade of circuits on the infinite array: quick, and rough.
    """

    levels: tuple[Level, ...]
    riser: tuple[Section, ...]
    method: Method = eqx.field(default="field", static=True)

    def __check_init__(self) -> None:
        check_choice("feed.method", self.method, Method)
        runs = [(self.riser, "gap")]
        for level in self.levels:
            runs += [(level.trunk, ""), (level.arm, "length")]
        if not self.levels or not all(_lacks_only(*run) for run in runs):
            raise ValueError(
                "A feed needs a level, and each trunk, arm and riser a section. Give every gap"
                " and length, but None for each arm's last length and the riser's last gap."
            )


class SeriesFeed(eqx.Module):
    """One guide along x, fed from the left, with a stub from its roof up to each slot.

    Its input lies half a period before the first stub. A stub's dimension may be a tuple, with a
    value for each from left to right; the last section runs to the stubs' mean height.

    Attributes:
        gap: Of the guide.
        stub: Sections, centred on each slot. The last `gap` is None: it is the slot's width.
        short: From the last stub's axis to a wall that ends the guide; None is a matched load.
    """

    gap: Scalar
    stub: tuple[Section, ...]
    short: Scalar | None = None

    def __check_init__(self) -> None:
        if not _lacks_only(self.stub, "gap"):
            raise ValueError("Give a stub every gap and length, but None for its last gap.")


class Block(eqx.Module):
    """A piece of a feed by itself, between matched guides. Every section has a gap and a length.

    The runs present decide what it is. The ports lie at their free ends, the input first.

    | Runs | Block |
    |---|---|
    | `trunk`, or `arm` | Steps: centred, or on a flat floor |
    | `trunk`, `arm` | A T-junction; a divider if the arms have steps |
    | `arm`, `riser` | A bend. The arm's last length reaches the riser's outer wall |
    | `trunk`, `arm`, `riser` | A divider with a bend on each arm |
    """

    trunk: tuple[Section, ...] = ()
    arm: tuple[Section, ...] = ()
    riser: tuple[Section, ...] = ()
    corner: Corner | None = None
    eps_r: Scalar = 1.0
    loss_tangent: Scalar | None = None

    def __check_init__(self) -> None:
        runs = [run for run in (self.trunk, self.arm, self.riser) if run]
        if not runs or not all(_lacks_only(run, "") for run in runs):
            raise ValueError("A block needs sections, each with a gap and a length.")
        if (self.riser and not self.arm) or (self.corner is not None and not self.riser):
            raise ValueError("A block's riser needs an arm, and its corner needs both.")

    @property
    def ports(self) -> int:
        """Three with a T-junction, else two."""
        return 3 if self.trunk and self.arm else 2
