"""The feeds' dimensions, from the input upward, in metres."""

from typing import Literal, get_args

from ctsjax import units
from ctsjax.declaration.keys import choice, nested, quantity, setting, whole
from ctsjax.declaration.parts import Part
from ctsjax.declaration.ranges import (
    FREQUENCY,
    LOSS_TANGENT,
    PERMITTIVITY,
    SIZE,
    SIZE_OR_ZERO,
    Range,
)
from ctsjax.declaration.tables import Table, check_choices
from ctsjax.errors import DesignError
from ctsjax.numerics.constants import Scalar

# One value for all the copies of a section, or one for each: see `Feed` and `SeriesFeed`.
Copies = Scalar | tuple[Scalar, ...]
Method = Literal["field", "single-mode"]

_METHOD = "The second is a cascade of circuits: quick, and rough."
_SHORT = "From the last stub's axis to an end wall; omitted, a matched load."
_RUN = (1, 32)


class Section(Part):
    """A length of parallel-plate guide.

    What the rest of the antenna decides is None: the `length` of an arm's last section, which
    runs to the next trunk, and the `gap` of the riser's last, which is the slot's width.
    """

    gap: Copies | None = quantity(
        SIZE,
        "Between its plates. A riser's or a stub's last is the slot width.",
        copies=True,
        optional=True,
    )
    length: Copies | None = quantity(
        SIZE, "Along it. In a feed, an arm's last has none.", None, copies=True
    )


Run = tuple[Section, ...]


class Corner(Part):
    """A metal block on an arm's floor, against its end wall."""

    width: Copies = quantity(SIZE_OR_ZERO, "From the arm's end wall.", copies=True)
    height: Copies = quantity(SIZE_OR_ZERO, "Above the arm's floor.", copies=True, taped=True)


class Level(Part):
    """A vertical trunk, the two arms of its T-junction, and the bend that ends each arm."""

    trunk: Run = nested(Section, "Vertical sections, from below.", many=_RUN, taped="length")
    arm: Run = nested(
        Section, "Horizontal sections, outward from the trunk's wall.", many=_RUN, taped="gap"
    )
    corner: Corner | None = nested(
        Corner, "A metal block in the bend; omitted, the bend is plain.", None
    )


def _is_complete(run: Run, decided: str | None = None) -> bool:
    """Whether a run has every dimension but the one of its last section that is `decided`."""
    absent = [[name for name, x in vars(section).items() if x is None] for section in run]
    return bool(run) and not any(absent[:-1]) and absent[-1] == ([decided] if decided else [])


class Feed(Part):
    """A tree with one level per halving of the slots, and a riser under each slot.

    A dimension may be a tuple, with a value for each of its copies from left to right; or for
    those right of the centre alone, which the others mirror. Both arms of a T share its first gap.
    The slots lie at the mean height of all branches, and each riser's last section runs to them.

    The "single-mode" `method` is a cascade of circuits on the infinite array: quick, and rough.
    """

    table = "feed"

    levels: tuple[Level, ...] = nested(
        Level,
        "One for each halving of the slots, from the input upward.",
        name="level",
        many=(1, 8),
    )
    riser: Run = nested(
        Section, "Vertical sections under each slot, from below.", many=_RUN, taped="length"
    )
    method: Method = choice(get_args(Method), _METHOD, "field")

    def __check_init__(self) -> None:
        check_choices(self, "feed")
        levels = [_is_complete(x.trunk) and _is_complete(x.arm, "length") for x in self.levels]
        if not (levels and all(levels) and _is_complete(self.riser, "gap")):
            raise DesignError(
                "A feed needs a level, and each trunk, arm and riser a section. Give every gap"
                " and length, but None for each arm's last length and the riser's last gap."
            )


class SeriesFeed(Part):
    """One guide along x, fed from the left, with a stub from its roof up to each slot.

    Its input lies half a period before the first stub. A stub's dimension may be a tuple, with a
    value for each from left to right; the last section runs to the stubs' mean height.

    Attributes:
        gap: Of the guide.
        stub: Sections, centred on each slot. The last `gap` is None: it is the slot's width.
        short: From the last stub's axis to a wall that ends the guide; None is a matched load.
    """

    table = "series"

    gap: Scalar = quantity(SIZE, "Of the guide.", taped=True)
    stub: Run = nested(
        Section,
        "Vertical sections from the guide's roof to each slot; omitted, they are laid out.",
        many=_RUN,
        taped="length",
    )
    short: Scalar | None = quantity(SIZE, _SHORT, None)

    def __check_init__(self) -> None:
        if not _is_complete(self.stub, "gap"):
            raise DesignError("Give a stub every gap and length, but None for its last gap.")


class FeedLayout(Part):
    """Stands for a `Feed` that a `Design` is to lay out from its limits, with every dimension free.

    Attributes:
        input_gap: Of the input guide, in metres.
        tapered: Give each copy dimensions of its own, so that the dividers may be unequal.
    """

    table = "feed"

    input_gap: Scalar = quantity(
        SIZE, "Of the input guide. With it and no sections, a feed is laid out."
    )
    tapered: bool = choice((False, True), "Lay it out with unequal dividers.", False)
    method: Method = choice(get_args(Method), _METHOD, "field")


class SeriesLayout(Part):
    """Stands for a `SeriesFeed` whose stubs are to be laid out from its limits."""

    table = "series"

    gap: Scalar = quantity(SIZE, "Of the guide.")
    short: Scalar | None = quantity(SIZE, _SHORT, None)


class Transformer(Table):
    """A stepped transformer, from which a file may have a block's trunk made in closed form."""

    first_gap: float = setting(SIZE, "Of the input guide.")
    last_gap: float = setting(SIZE, "Of the output guide.")
    frequency: float = setting(FREQUENCY, "Where each section is a quarter wavelength.")
    sections: int = whole(1, 30, "How many.")
    ripple: float | None = setting(
        Range(units.LEVEL, -100.0, 0.0),
        "The largest S11 in the band of a Chebyshev one; omitted, it is binomial.",
        None,
    )


class Block(Part):
    """A piece of a feed by itself, between matched guides. Every section has a gap and a length.

    The runs present decide what it is. The ports lie at their free ends, the input first.

    | Runs | Block |
    |---|---|
    | `trunk`, or `arm` | Steps: centred, or on a flat floor |
    | `trunk`, `arm` | A T-junction; a divider if the arms have steps |
    | `arm`, `riser` | A bend. The arm's last length reaches the riser's outer wall |
    | `trunk`, `arm`, `riser` | A divider with a bend on each arm |
    """

    table = "block"

    trunk: Run = nested(Section, "Vertical sections from the input.", (), many=_RUN, taped="length")
    arm: Run = nested(
        Section,
        "Horizontal sections; after a trunk, on both sides of a T.",
        (),
        many=_RUN,
        taped="gap",
    )
    riser: Run = nested(
        Section, "Vertical sections after a bend at the arm's end.", (), many=_RUN, taped="length"
    )
    corner: Corner | None = nested(Corner, "A metal block in that bend.", None)
    eps_r: Scalar = quantity(PERMITTIVITY, "Of the filling.", 1.0)
    loss_tangent: Scalar | None = quantity(LOSS_TANGENT, "Of the filling.", None)

    def __check_init__(self) -> None:
        runs = [run for run in (self.trunk, self.arm, self.riser) if run]
        if not runs or not all(map(_is_complete, runs)):
            raise DesignError("block: it needs sections, each with a gap and a length.")
        if (self.riser and not self.arm) or (self.corner is not None and not self.riser):
            raise DesignError("block: its riser needs an arm, and its corner needs both. Add them.")
        pieces = (*self.trunk, *self.arm, *self.riser, *filter(None, [self.corner]))
        if any(isinstance(size, tuple) for piece in pieces for size in vars(piece).values()):
            raise DesignError("block: its sections have no copies. Give one value, not a list.")

    @property
    def ports(self) -> int:
        """How many ports it has: three with a T-junction, else two."""
        return 3 if self.trunk and self.arm else 2
