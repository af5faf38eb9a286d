"""How a feed's dimensions change when every face of its metal recedes alike."""

from typing import Any

import numpy as np

from ctsjax.feed.parts import Block, Feed, Section, SeriesFeed
from ctsjax.slots.parts import Slots


def _run(key: str, run: tuple[Section, ...], start: int, stop: int, width: Any) -> dict[str, float]:
    """The planes at its ends move on by `start` and `stop`. A step eats into its narrower side."""
    sizes: list[Any] = [width if section.gap is None else section.gap for section in run]
    gaps = np.array([np.mean(size) for size in sizes])
    planes = [start, *-np.sign(np.diff(gaps)), stop]
    slopes = {f"{key}[{n}].gap": 2.0 for n in range(len(run))}
    return slopes | {f"{key}[{n}].length": planes[n + 1] - planes[n] for n in range(len(run))}


def etch_slopes(slots: Slots | None, feed: Feed | SeriesFeed | Block | None) -> dict[str, float]:
    """By key, per depth removed. A corner block keeps its size: the walls behind it recede."""
    slopes, width = {"slots.width": 2.0}, slots and slots.width
    if isinstance(feed, Feed):
        for number, level in enumerate(feed.levels):
            slopes |= _run(f"feed.level[{number}].trunk", level.trunk, int(number > 0), -1, width)
            slopes |= _run(f"feed.level[{number}].arm", level.arm, 1, 0, width)
        slopes |= _run("feed.riser", feed.riser, 1, 0, width)
    elif isinstance(feed, SeriesFeed):
        slopes |= {"series.gap": 2.0, "series.short": 1.0} | _run(
            "series.stub", feed.stub, 1, 0, width
        )
    elif feed is not None:
        ends = {
            "trunk": (0, -bool(feed.arm)),
            "arm": (bool(feed.trunk), bool(feed.riser)),
            "riser": (1, 0),
        }
        for name, (start, stop) in ends.items():
            if run := getattr(feed, name):
                slopes |= _run(f"block.{name}", run, int(start), int(stop), width)
    return slopes
