"""The numbers of an antenna, by the keys that a design file gives them."""

import re
from collections.abc import Iterable
from typing import Any

import jax

from ctsjax.antenna.parts import Antenna
from ctsjax.feed.parts import SeriesFeed

_RENAMED = {
    "layers[": "layer[",
    ".levels[": ".level[",
    ".horns[": ".horn[",
    "switch_loss_db": "switch_loss",
}
_NOT_LENGTHS = {
    "eps_r",
    "loss_tangent",
    "rotation",
    "tilt",
    "inductance",
    "capacitance",
    "quality",
    "conductivity",
    "switch_loss",
}


def keyed(antenna: Antenna) -> dict[str, Any]:
    """Each leaf, in the order of `jax.tree.leaves`."""
    found = {}
    for path, value in jax.tree.leaves_with_path(antenna):
        key = re.sub(r"(inductance|capacitance)_(.)", r"\2.\1", jax.tree_util.keystr(path)[1:])
        for old, new in _RENAMED.items():
            key = key.replace(old, new)
        found[key.replace("feed.", "series.") if isinstance(antenna.feed, SeriesFeed) else key] = (
            value
        )
    return found


def with_leaves(antenna: Antenna, leaves: Iterable[Any]) -> Antenna:
    """A like antenna with other leaves, in that order."""
    return jax.tree.unflatten(jax.tree.structure(antenna), leaves)


def without_copy(key: str) -> str:
    """The key that all copies of a feed's dimension share."""
    return key if key.startswith("pillbox") else re.sub(r"\[\d+\]$", "", key)


def last_name(key: str) -> str:
    """Such as "gap"."""
    return key.rpartition(".")[2].partition("[")[0]


def is_length(key: str) -> bool:
    """Whether that number is in metres."""
    return last_name(key) not in _NOT_LENGTHS


def matching(pattern: str, keys: Iterable[str]) -> list[str]:
    """The keys that `pattern` names, or names all copies of. Only * is special: it is any text."""
    first, *others = pattern.split("*")

    def fits(key: str) -> bool:
        if not others or not key.startswith(first):
            return key == pattern
        rest = key[len(first) :]
        for piece in others[:-1]:
            if piece not in rest:
                return False
            rest = rest[rest.index(piece) + len(piece) :]
        return rest.endswith(others[-1])

    return [key for key in keys if fits(key) or fits(without_copy(key))]
