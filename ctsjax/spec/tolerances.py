"""Manufacturing errors, as a design states them."""

import dataclasses
import math
from collections.abc import Collection, Iterator
from typing import Any, Literal, get_args

from ctsjax import units
from ctsjax.antenna.keys import declared, keyed, lengths, matching, without_copy
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.free import at_start, real_number
from ctsjax.declaration.keys import choice, nested, other, whole
from ctsjax.declaration.tables import Table
from ctsjax.errors import DesignError, unknown
from ctsjax.feed.copies import map_dimensions
from ctsjax.feed.etch import etch_slopes
from ctsjax.layers.printed import etched

Kind = Literal["shared", "independent", "systematic", "etch", "shrinkage"]

# The parts of a block that stand on both sides of its T.
_BRANCHES = ("block.arm", "block.riser", "block.corner")


# Every gap and vertical length of a feed or a block, but the slots' width.
_MACHINED = ("*.gap", "*trunk*.length", "*riser*.length", "*stub*.length")
_JUNCTIONS = ("port.steps*", "pillbox.transition.*", "pillbox.bend.*")
SIZES = ("sigma", "within", "mean")
# The JSON Schemas of a value whose unit depends on another key, and of a percentile.
QUANTITY = {"title": "quantity", "type": ["string", "number"]}
PERCENTILE = {"title": "number", "type": ["number", "string"]}


class Error(Table):
    """An error in the numbers that `keys` match. If `relative`, its sizes are shares of each."""

    keys: Any = other(
        {"type": ["array", "string"]},
        "The numbers that have it; * is any text. Etch and shrinkage default to all.",
    )
    kind: Kind = choice(get_args(Kind), "Who shares one random number.", "shared")
    sigma: Any = other(QUANTITY, "Of a normal error: in the numbers' unit, or in percent of each.")
    within: Any = other(QUANTITY, "Or the half-range of a uniform one.")
    mean: Any = other(QUANTITY, "Its bias.")
    relative: bool = other({}, "", False, in_files=False)

    @property
    def patterns(self) -> tuple[str, ...]:
        """Its `keys` as a tuple, with their default."""
        if not self.keys:
            return ("*",) if self.kind in ("etch", "shrinkage") else ()
        return (
            tuple(map(str, self.keys)) if isinstance(self.keys, list | tuple) else (str(self.keys),)
        )

    @property
    def is_relative(self) -> bool:
        """Whether its sizes are shares. A shrinkage always is, and an etch never."""
        return self.kind == "shrinkage" or (self.relative and self.kind != "etch")

    @property
    def deviation(self) -> float:
        """Its standard deviation."""
        return (self.sigma or 0.0) if self.within is None else self.within / math.sqrt(3)

    def named(self, keys: Collection[str]) -> list[str]:
        """Those of an antenna's keys that it applies to."""
        return list(dict.fromkeys(key for each in self.patterns for key in matching(each, keys)))


class Tolerances(Table):
    """The errors, and the Monte Carlo samples on which a design is judged and optimised."""

    errors: tuple[Error, ...] = nested(
        Error, "The errors, which add up.", name="error", many=(1, 100)
    )
    builds: int = whole(2, 100_000, "How many are judged.", 1000)
    percentile: Any = other(PERCENTILE, "Of each goal that gives none.", 95)
    dense_points: int = whole(2, 20_000, "The least number of frequencies for a build.", 40)
    samples: int = whole(2, 1000, "Builds in each step of the optimiser.", 40)


def checked_percentile(value: Any, key: str) -> float | None:
    """The share of builds in percent, or None for "nominal". Raises `DesignError`."""
    if value == "nominal":
        return None
    if not isinstance(value, int | float) or not 50 <= value <= 100:
        raise DesignError(
            f'{key}.percentile: give a percentage from 50 to 100, such as 95, or "nominal".'
        )
    return float(value)


def as_built(template: Antenna) -> Antenna:
    """The template with a leaf for each distance that defaults to the focal length.

    A reflector that is cut with the wrong curve moves neither the horns nor the output line.
    """
    if template.pillbox is None:
        return template
    return dataclasses.replace(template, pillbox=template.pillbox.with_distances())


def machined(antenna: Antenna) -> list[str]:
    """Patterns for its feed's or block's gaps and vertical lengths; with neither, its lengths.

    The dimensions of a modal pillbox's junctions go with a feed's.
    """
    keys = keyed(antenna)
    of_junctions = [pattern for pattern in _JUNCTIONS if matching(pattern, keys)]
    others = [key for key in keys if not key.startswith("port.")]
    if found := [pattern for pattern in _MACHINED if matching(pattern, others)]:
        return found + of_junctions
    return [key for key in lengths(as_built(antenna)) if not key.startswith("metal")]


def all_etch_slopes(antenna: Antenna) -> dict[str, float]:
    """How much each dimension grows for a unit of etch, by key.

    In machined metal the unit is a depth on every face. In printed copper it is, as a board shop
    states it, the loss of a trace's whole width.
    """
    of_metal = etch_slopes(antenna.slots, antenna.feed or antenna.block)
    return of_metal | dict.fromkeys(etched(antenna.layers), -1.0)


def kind_of(error: Error, key: str, antenna: Antenna) -> units.Kind:
    """The kind of quantity in which an error's sizes are stated. Raises `DesignError`."""
    if not error.patterns:
        raise DesignError(f'{key}.keys: missing. Name the numbers, such as keys = ["feed.*.gap"].')
    quantities = declared(as_built(antenna))
    for pattern in error.patterns:
        if not matching(pattern, quantities):
            fix = unknown(pattern, dict.fromkeys(map(without_copy, quantities)))
            raise DesignError(f'{key}.keys: "{pattern}" names no number of this design. {fix}')
    if error.kind == "etch":
        slopes = all_etch_slopes(at_start(antenna))
        if not any(without_copy(name) in slopes for name in error.named(quantities)):
            raise DesignError(
                f"{key}.kind: etch acts on slots, a feed, a block or printed copper. Name some."
            )
        return units.LENGTH
    if error.is_relative:
        return units.PERCENTAGE
    kinds = {quantities[name].range.kind for name in error.named(quantities)}
    if len(kinds) > 1:
        raise DesignError(
            f"{key}.keys: they name numbers of several kinds. Split them, or use percent."
        )
    return kinds.pop()


def _solved_once(template: Antenna, error: Error) -> list[str]:
    """The keys of an error whose copies the model can only keep alike."""
    repeated = [] if template.count == 1 else ["slots.width", "slots.period"]
    if template.single_mode:
        copies = map_dimensions(template.feed, template.count or 1, lambda _, __, count: count)
        counts = keyed(Antenna(template.slots, feed=copies))
        repeated += [key for key, count in counts.items() if key.startswith("feed") and count > 1]
    if template.block is not None and template.block.ports == 3:
        branches = [key for key in keyed(template) if key.startswith(_BRANCHES)]
        repeated += [key for key in branches if key != "block.arm[0].gap"]
    return [key for key in error.named(keyed(template)) if key in repeated]


def check_errors(tolerances: Tolerances, template: Antenna) -> Iterator[str]:
    """Refuse errors that mean nothing, and warn of independent ones that the copies must share."""
    for n, error in enumerate(tolerances.errors):
        key = f"tolerance.error[{n}]"
        kind_of(error, key, template)
        sizes = {name: getattr(error, name) for name in SIZES if getattr(error, name) is not None}
        if not sizes or sizes.keys() >= {"sigma", "within"}:
            raise DesignError(f'{key}: give either sigma or within, such as sigma = "20 um".')
        for name, size in sizes.items():
            try:
                real_number(size)
            except ValueError as fault:
                raise DesignError(f"{key}.{name}: {fault}") from None
        if error.deviation < 0:
            raise DesignError(f"{key}: sigma and within cannot be negative. Use mean for a bias.")
        if error.kind == "independent" and (shared := _solved_once(template, error)):
            named = ", ".join(shared[:3]) + (", …" if shared[3:] else "")
            yield (
                f"{key}.kind: the model has one value for all copies of {named}, so they share one"
                " error and are not independent. The yield leaves out their scatter, which"
                ' unbalances the split and raises the sidelobes. Write kind = "shared" for these'
                " keys; a field-solved feed's sections can scatter."
            )
