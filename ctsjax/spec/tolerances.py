"""Manufacturing errors, and the builds that they make of a design."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import jax
import numpy as np

from ctsjax.antenna.keys import is_length, keyed, matching, without_copy
from ctsjax.antenna.parts import Antenna
from ctsjax.feed.copies import every_copy, map_dimensions
from ctsjax.feed.etch import etch_slopes
from ctsjax.spec.free import at_start

Kind = Literal["shared", "independent", "systematic", "etch", "shrinkage"]

# Each use draws its own builds from a design's seed, so the report's are never the optimiser's.
REPORTED, COMPARED, DESCENDED = range(3)
# The parts of a block that stand on both sides of its T.
_BRANCHES = ("block.arm", "block.riser", "block.corner")


@dataclasses.dataclass(frozen=True)
class Error:
    """An error in the numbers that `keys` match.

    Attributes:
        spread: Its standard deviation or, if `uniform`, its half-range.
        relative: Whether `spread` and `mean` are shares of each number.
    """

    kind: Kind
    keys: tuple[str, ...]
    spread: float
    mean: float = 0.0
    relative: bool = False
    uniform: bool = False

    @property
    def sigma(self) -> float:
        return self.spread / math.sqrt(3) if self.uniform else self.spread


@dataclasses.dataclass(frozen=True)
class Tolerances:
    """The errors; how many builds are judged, on how many frequencies; how many are optimised."""

    errors: tuple[Error, ...]
    builds: int = 1000
    dense_points: int = 40
    samples: int = 40


class Source(NamedTuple):
    """One random number: the key that it is reported under, and its weight on each leaf."""

    label: str
    error: Error
    leaves: list[int]
    weights: Any


def as_built(template: Antenna) -> Antenna:
    """With a leaf for each distance that defaults to the focal length.

    A reflector that is cut with the wrong curve moves neither the horns nor the output line.
    """
    if template.pillbox is None:
        return template
    return dataclasses.replace(template, pillbox=template.pillbox.with_distances())


def solved_once(template: Antenna, error: Error) -> list[str]:
    """The keys of an independent error whose copies the model can only keep alike."""
    if error.kind != "independent":
        return []
    keys = keyed(template)
    repeated = []
    if template.count != 1:
        repeated += ["slots.width", "slots.period"]
    if template.single_mode:
        copies = map_dimensions(template.feed, template.count or 1, lambda _, __, count: count)
        counts = keyed(Antenna(template.slots, feed=copies))
        repeated += [key for key, count in counts.items() if key.startswith("feed") and count > 1]
    if template.block is not None and template.block.ports == 3:
        branches = [key for key in keys if key.startswith(_BRANCHES)]
        repeated += [key for key in branches if key != "block.arm[0].gap"]
    named = {key for pattern in error.keys for key in matching(pattern, keys)}
    return [key for key in repeated if key in named]


def _with_copies(template: Antenna, errors: tuple[Error, ...]) -> Antenna:
    """Each dimension that has independent errors gets a leaf for every copy."""
    patterns = [key for error in errors if error.kind == "independent" for key in error.keys]
    named = {without_copy(key) for each in patterns for key in matching(each, keyed(template))}
    if template.feed is None or template.single_mode:
        return template

    def listed(key: str, value: Any, copies: int) -> Any:
        return every_copy(value, copies) if key in named and copies > 1 else value

    return dataclasses.replace(
        template, feed=map_dimensions(template.feed, template.count or 1, listed)
    )


def _sources(error: Error, antenna: Antenna) -> Iterator[Source]:
    index = {key: n for n, key in enumerate(keyed(antenna))}
    keys = list(dict.fromkeys(key for each in error.keys for key in matching(each, index)))
    if error.kind == "etch":
        slopes = etch_slopes(antenna.slots, antenna.feed or antenna.block)
        yield Source(
            "etch", error, [index[k] for k in keys], [slopes.get(without_copy(k), 0) for k in keys]
        )
    elif error.kind == "shrinkage":
        yield Source("shrinkage", error, [index[key] for key in keys if is_length(key)], -1.0)
    elif error.kind == "systematic":
        yield Source(", ".join(error.keys), error, [index[key] for key in keys], 1.0)
    else:
        groups: dict[str, list[int]] = {}
        for key in keys:
            groups.setdefault(without_copy(key) if error.kind == "shared" else key, []).append(
                index[key]
            )
        yield from (Source(without_copy(key), error, leaves, 1.0) for key, leaves in groups.items())


class Variation:
    """The builds of a template. Its own `template` has the leaves that they differ in."""

    def __init__(self, template: Antenna, tolerances: Tolerances, copies: bool = True) -> None:
        template = as_built(template)
        self.template = _with_copies(template, tolerances.errors) if copies else template
        antenna = at_start(self.template)
        self.sources = [
            source for error in tolerances.errors for source in _sources(error, antenna)
        ]
        self._leaves = len(jax.tree.leaves(antenna))

    def draws(self, count: int, *seed: int) -> np.ndarray:
        """A row of random numbers of unit variance for each build."""
        from scipy.special import erf  # noqa: PLC0415

        normal = np.random.default_rng(seed).normal(size=(count, len(self.sources)))
        uniform = [source.error.uniform for source in self.sources]
        return np.where(uniform, math.sqrt(3) * erf(normal / math.sqrt(2)), normal)

    def balanced(self, count: int, *seed: int) -> np.ndarray:
        """`draws` made orthogonal, so that few of them leave no direction to exploit.

        Where there are enough, they come in opposite pairs, which leave no bias either.
        """
        draws = self.draws(count, *seed)
        if count >= 4 * len(self.sources):
            draws[count - count // 2 :] = -draws[: count // 2]
        left, _, right = np.linalg.svd(draws, full_matrices=False)
        return left @ right * math.sqrt(max(count, len(self.sources)))

    def changes(self, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The factor on each leaf, and what is then added to it, for each row of `draws`."""
        scale, shift = np.ones((len(draws), self._leaves)), np.zeros((len(draws), self._leaves))
        for (_, error, leaves, weights), column in zip(self.sources, draws.T, strict=True):
            change = (error.mean + error.sigma * column)[:, None] * weights
            (scale if error.relative else shift)[:, leaves] += change
        return scale, shift

    def numbers(self, nominal: Antenna, draws: np.ndarray) -> np.ndarray:
        """The leaves of each build of `nominal`, which is its `template` filled in."""
        scale, shift = self.changes(draws)
        return np.array(jax.tree.leaves(nominal), float) * scale + shift

    def extreme(self, nominal: Antenna, side: int) -> Antenna:
        """Every leaf moved up (1) or down (−1) by more than any build will move it."""
        leaves, structure = jax.tree.flatten(nominal)
        moved = np.array(leaves, float)
        for _, error, index, weights in self.sources:
            size = np.abs(moved[index]) if error.relative else 1.0
            moved[index] += side * (abs(error.mean) + 6 * error.sigma) * np.abs(weights) * size
        return jax.tree.unflatten(
            structure,
            np.where(np.array(leaves) > 0, np.maximum(moved, np.array(leaves) / 4), moved),
        )
