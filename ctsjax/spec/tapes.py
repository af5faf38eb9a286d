"""Heights in whole tapes. Every horizontal face must lie between two tapes of one stack."""

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ctsjax.antenna.keys import numbers_in
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.free import Free, Values, at_start, fill
from ctsjax.errors import DesignError
from ctsjax.feed.geometry import place, place_block, place_stubs
from ctsjax.feed.parts import Feed, SeriesFeed
from ctsjax.layers.parts import Slab
from ctsjax.pillbox.parts import Pillbox

# Heights are counted in these, and may be off by one.
_UNIT = 1e-7
_MOST_TAPES = 200
_INPUT_GAP = "feed.level[0].trunk[0].gap"


@dataclasses.dataclass(frozen=True)
class Tapes:
    """The thicknesses at hand, after firing or with a bond ply, and the most in a stack.

    A pillbox with no height of its own has the feed's input gap. `make_input_gap` is false if no
    stack makes that gap, and the stack then leaves the pillbox out.
    """

    thicknesses: tuple[float, ...]
    most: int | None = None
    make_input_gap: bool = True

    @functools.cached_property
    def _stacks(self) -> dict[int, tuple[float, ...]]:
        """The fewest tapes for each height that any make."""
        found: dict[int, tuple[float, ...]] = {0: ()}
        latest: list[tuple[float, ...]] = [()]
        for _ in range(min(self.most or _MOST_TAPES, _MOST_TAPES)):
            grown = [(*stack, tape) for stack in latest for tape in self.thicknesses]
            latest = []
            for stack in grown:
                if (height := round(sum(stack) / _UNIT)) not in found:
                    found[height] = stack
                    latest.append(stack)
        return found

    def stack(self, height: float) -> tuple[float, ...] | None:
        """The fewest tapes that make a height, if any do."""
        near = (self._stacks.get(round(height / _UNIT) + n) for n in (0, -1, 1))
        return next((stack for stack in near if stack is not None), None)

    def heights(self, lower: float, upper: float) -> np.ndarray:
        """The heights that a stack makes within these bounds."""
        made = np.sort([sum(stack) for stack in self._stacks.values()])
        return made[(made > lower - _UNIT) & (made < upper + _UNIT)].clip(lower, upper)


def cover_count(template: Antenna) -> int:
    """How many of the first layers are of the filling, and so are tapes too."""
    eps_r = at_start(template.eps_r)
    same = (isinstance(x, Slab) and at_start(x.eps_r) == eps_r for x in template.layers)
    return len(list(itertools.takewhile(bool, same)))


def _range(value: Any) -> tuple[float, float]:
    return (value.min, value.max) if isinstance(value, Free) else (value, value)


def _pillbox_has_input_gap(template: Antenna) -> bool:
    pillbox = template.pillbox
    return pillbox is not None and pillbox.height is None and template.feed is not None


def input_gap_fault(template: Antenna, tapes: Tapes) -> str | None:
    """A warning if the pillbox takes its height from an input gap that no stack makes."""
    if not _pillbox_has_input_gap(template) or tapes.heights(*_range(template.pillbox_height)).size:
        return None
    return (
        "pillbox.height: it defaults to the feed's input gap, which no stack of process.tapes"
        " makes, so the stack leaves out the pillbox's two guides. Give a height in whole tapes."
    )


def heights_of(template: Antenna, tapes: Tapes) -> dict[str, Any]:
    """Every height that tapes make, by key."""
    named = {f"layer[{n}].thickness" for n in range(cover_count(template))}
    if _pillbox_has_input_gap(template) and tapes.make_input_gap:
        named.add(_INPUT_GAP)
    return {key: x for key, x, quantity in numbers_in(template) if quantity.taped or key in named}


def is_foil(transition: Any, tapes: Tapes) -> bool:
    """Whether the common wall is so much thinner than a tape that it is printed on one."""
    return not transition.wall > min(tapes.thicknesses) / 2


def _pillbox_planes(pillbox: Pillbox, guide: Any, tapes: Tapes) -> list[Any]:
    """z of the faces under the feed's input."""
    bend: Any = pillbox.pieces.get("bend")
    turn: Any = pillbox.pieces.get("transition")
    roof = -(bend.length or 0.0) if bend else 0.0
    wall = turn.wall if turn and not is_foil(turn, tapes) else 0.0
    floor = roof - 2 * guide - wall
    found = [roof, roof - guide, floor + guide, floor]
    if bend and bend.corner:
        found.append(roof - guide + bend.corner.height)
    if turn and turn.corner:
        found += [roof - turn.corner.height, floor + turn.corner.height]
    return found


def planes(antenna: Antenna, tapes: Tapes) -> np.ndarray:
    """z of each horizontal face, from the pillbox's floor up. One that is NaN is left out."""
    found: list[Any] = [0.0]
    stages: list[Any] = []
    top = None
    if isinstance(antenna.feed, SeriesFeed) and antenna.slots:
        top = place_stubs(antenna.feed, antenna.slots)
    elif isinstance(antenna.feed, Feed) and antenna.slots:
        stages, top = place(antenna.feed, antenna.slots)
    elif antenna.block is not None:
        stage, riser = place_block(antenna.block)
        floor: Any = stage.floor if antenna.block.trunk else 0.0
        found += stage.trunk.edges if antenna.block.trunk else []
        found += [floor + section.gap for section in antenna.block.arm]
        found += [floor + stage.corner.height] if stage.corner else []
        found += [z - stage.floor + floor for z in riser.edges] if antenna.block.riser else []
    for stage in stages:
        inside = [*stage.arm.gaps, 0.0 if stage.corner is None else stage.corner.height]
        found += [*stage.trunk.edges, *(stage.floor + height for height in inside)]
    found += top.edges if top else []
    cover = [layer.depth for layer in antenna.layers[: cover_count(antenna)]]
    found += list(itertools.accumulate(cover, initial=found[-1]))
    is_left_out = _pillbox_has_input_gap(antenna) and not tapes.make_input_gap
    if antenna.pillbox and (guide := antenna.pillbox_height) is not None and not is_left_out:
        found += _pillbox_planes(antenna.pillbox, guide, tapes)
    z = np.concatenate([np.ravel(each) for each in found])
    z = np.sort(z[np.isfinite(z)])
    return z[np.append(True, np.diff(z) > _UNIT)]


def stack_of(antenna: Antenna, tapes: Tapes) -> list[float] | None:
    """The tapes from the bottom up, or None if no stack has a boundary at every face."""
    parts = [tapes.stack(height) for height in np.diff(planes(antenna, tapes))]
    return None if None in parts else [tape for part in parts for tape in part or ()]


def check_heights(template: Antenna, tapes: Tapes) -> None:
    """Refuse a fixed height that no stack makes, and a free one with no such value in its range."""
    for key, value in heights_of(template, tapes).items():
        low, high = _range(value)
        if not tapes.heights(low, high).size:
            near = [*tapes.heights(_UNIT * 2, low)[-1:], *tapes.heights(high, np.inf)[:1]]
            raise DesignError(
                f"{key}: no stack of process.tapes makes this height. The nearest:"
                f" {' and '.join(f'{1e3 * height:.6g} mm' for height in near)}."
            )
    unknown = {x: np.nan for x in heights_of(template, tapes).values() if isinstance(x, Free)}
    # A stack that is too tall only with a default pillbox still opens; its analysis warns of it.
    stated = dataclasses.replace(tapes, make_input_gap=False)
    if fault := stack_fault(fill(template, unknown), stated):
        raise DesignError(fault)


def stack_fault(antenna: Antenna, tapes: Tapes) -> str | None:
    """Why the antenna cannot be made of these tapes."""
    for low, high in itertools.pairwise(planes(antenna, tapes)):
        if tapes.stack(high - low) is None:
            return (
                f"process.tapes: no stack fills the {1e3 * (high - low):.6g} mm between the faces"
                f" at z = {1e3 * low:.6g} and {1e3 * high:.6g} mm. Change a height that ends there."
            )
    if tapes.most is not None and (count := len(stack_of(antenna, tapes) or ())) > tapes.most:
        return f"process.max_tapes: the heights take {count} tapes. Raise it, or lower them."
    return None


def stacks_near(
    template: Antenna, tapes: Tapes, values: Values, scatter: float, random: np.random.Generator
) -> Iterator[dict[Free, float] | None]:
    """Endless random choices of the free heights about `values`; None for a try that fails."""
    heights = heights_of(template, tapes).values()
    free = list(dict.fromkeys(x for x in heights if isinstance(x, Free)))
    options = {x: tapes.heights(x.min, x.max) for x in free}
    thin = min(tapes.thicknesses)
    while True:
        chosen = dict.fromkeys(free, np.nan)
        shrink = 1 - 0.4 * scatter * random.random()
        for x in free:
            wanted = shrink * values.get(x, x.start) + scatter * thin * random.normal()
            # Thin tapes use up the stack, so each one more counts as a miss.
            miss = [abs(h - wanted) + 0.2 * thin * len(tapes.stack(h) or ()) for h in options[x]]
            for height in options[x][np.argsort(miss)[:8]]:
                chosen[x] = float(height)
                if stack_of(fill(template, chosen), tapes) is not None:
                    break
        yield None if stack_fault(fill(template, chosen), tapes) else chosen
