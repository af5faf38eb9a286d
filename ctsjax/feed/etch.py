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
    """Return, by key, how much each dimension grows for each unit of depth removed.

    A corner block keeps its size, because the walls behind it recede with it.
    """
    slopes = {"slots.width": 2.0}
    width = slots and slots.width
    if isinstance(feed, Feed):
        for number, level in enumerate(feed.levels):
            slopes |= _run(f"feed.level[{number}].trunk", level.trunk, int(number > 0), -1, width)
            slopes |= _run(f"feed.level[{number}].arm", level.arm, 1, 0, width)
        slopes |= _run("feed.riser", feed.riser, 1, 0, width)
    elif isinstance(feed, SeriesFeed):
        slopes |= {"series.gap": 2.0, "series.short": 1.0}
        slopes |= _run("series.stub", feed.stub, 1, 0, width)
    elif feed is not None:
        slopes |= _run("block.trunk", feed.trunk, 0, -1 if feed.arm else 0, width)
        slopes |= _run("block.arm", feed.arm, 1 if feed.trunk else 0, 1 if feed.riser else 0, width)
        slopes |= _run("block.riser", feed.riser, 1, 0, width)
    return slopes
