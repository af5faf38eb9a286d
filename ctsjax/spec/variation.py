"""The builds that manufacturing errors make of a design: its Monte Carlo samples."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from ctsjax.antenna.keys import keyed, lengths, without_copy
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.free import at_start
from ctsjax.feed.copies import every_copy, map_dimensions
from ctsjax.spec.tolerances import Error, Tolerances, all_etch_slopes, as_built

# Each use draws its own builds from a design's seed, so the report's are never the optimiser's.
REPORTED, COMPARED, DESCENDED = range(3)


class Source(NamedTuple):
    """One random number: the key that it is reported under, and its weight on each leaf."""

    label: str
    error: Error
    leaves: list[int]
    weights: Any


def _with_copies(template: Antenna, errors: tuple[Error, ...]) -> Antenna:
    """Each dimension that has independent errors gets a leaf for every copy."""
    independent = [error for error in errors if error.kind == "independent"]
    named = {without_copy(key) for error in independent for key in error.named(keyed(template))}
    if template.feed is None or template.single_mode:
        return template

    def listed(key: str, value: Any, copies: int) -> Any:
        return every_copy(value, copies) if key in named and copies > 1 else value

    return dataclasses.replace(
        template, feed=map_dimensions(template.feed, template.count or 1, listed)
    )


def _sources(error: Error, antenna: Antenna) -> Iterator[Source]:
    index = {key: n for n, key in enumerate(keyed(antenna))}
    keys = error.named(index)
    if error.kind == "etch":
        slopes = all_etch_slopes(antenna)
        weights = [slopes.get(without_copy(key), 0) for key in keys]
        yield Source("etch", error, [index[key] for key in keys], weights)
    elif error.kind == "shrinkage":
        in_metres = set(lengths(antenna))
        yield Source("shrinkage", error, [index[key] for key in keys if key in in_metres], -1.0)
    elif error.kind == "systematic":
        yield Source(", ".join(error.patterns), error, [index[key] for key in keys], 1.0)
    else:
        groups: dict[str, list[int]] = {}
        for key in keys:
            group = without_copy(key) if error.kind == "shared" else key
            groups.setdefault(group, []).append(index[key])
        yield from (Source(without_copy(key), error, leaves, 1.0) for key, leaves in groups.items())


class Variation:
    """The builds of a template. Its own `template` has the leaves that they differ in."""

    def __init__(self, template: Antenna, tolerances: Tolerances, copies: bool = True) -> None:
        template = as_built(template)
        self.template = _with_copies(template, tolerances.errors) if copies else template
        antenna = at_start(self.template)
        self.sources = [x for error in tolerances.errors for x in _sources(error, antenna)]
        self._leaves = len(jax.tree.leaves(antenna))

    def draws(self, count: int, *seed: int) -> np.ndarray:
        """A row of random numbers of unit variance for each build."""
        from scipy.special import erf  # noqa: PLC0415

        normal = np.random.default_rng(seed).normal(size=(count, len(self.sources)))
        uniform = [source.error.within is not None for source in self.sources]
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

    def ends(self) -> np.ndarray:
        """`draws` with every error, which must be uniform, at each end of its range in turn."""
        return math.sqrt(3) * np.array(list(itertools.product((-1, 1), repeat=len(self.sources))))

    def changes(self, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The factor on each leaf, and what is then added to it, for each row of `draws`."""
        scale = np.ones((len(draws), self._leaves))
        shift = np.zeros_like(scale)
        for source, column in zip(self.sources, draws.T, strict=True):
            error = source.error
            change = ((error.mean or 0.0) + error.deviation * column)[:, None] * source.weights
            (scale if error.is_relative else shift)[:, source.leaves] += change
        return scale, shift

    def numbers(self, nominal: Antenna, draws: np.ndarray) -> np.ndarray:
        """The leaves of each build of `nominal`, which is its `template` filled in."""
        scale, shift = self.changes(draws)
        return np.array(jax.tree.leaves(nominal), float) * scale + shift

    def extreme(self, nominal: Antenna, side: int) -> Antenna:
        """Every leaf moved up (1) or down (−1) by more than any build will move it."""
        leaves, structure = jax.tree.flatten(nominal)
        start = np.array(leaves, float)
        moved = start.copy()
        for source in self.sources:
            size = np.abs(moved[source.leaves]) if source.error.is_relative else 1.0
            reach = abs(source.error.mean or 0.0) + (
                source.error.within or 6 * source.error.deviation
            )
            moved[source.leaves] += side * reach * np.abs(source.weights) * size
        # A positive number keeps at least a quarter of itself.
        moved = np.where(start > 0, np.maximum(moved, start / 4), moved)
        return jax.tree.unflatten(structure, moved)
