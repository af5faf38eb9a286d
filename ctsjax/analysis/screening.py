"""Finds the designs of a large batch that may have a caution, without a look at each in turn."""

import dataclasses

import numpy as np

from ctsjax.antenna.checks import cautions
from ctsjax.antenna.keys import keyed, with_leaves
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.risers import LEAST_DECAY, has_e_y, riser_decay
from ctsjax.declaration.clearances import Wave
from ctsjax.feed.parts import Feed
from ctsjax.spec.sampling import Grid

# Of a feed's dimensions, the cautions read this one and the riser's alone.
_INPUT_GAP = "feed.level[0].trunk[0].gap"


def may_have_cautions(antenna: Antenna, numbers: np.ndarray, grid: Grid) -> np.ndarray:
    """For each row of an antenna's numbers, False only if `cautions` would find none.

    It can tell where only a corporate feed's dimensions vary, as in most large batches.
    """
    keys = np.array([*keyed(antenna)])
    is_varied = (numbers != numbers[:1]).any(axis=0)
    is_of_feed = np.char.startswith(keys, "feed.")
    if not (len(numbers) and isinstance(antenna.feed, Feed)) or (is_varied & ~is_of_feed).any():
        return np.ones(len(numbers), bool)
    if antenna.pillbox is not None:
        return np.ones(len(numbers), bool)

    theta, phi = grid.from_points(grid.points.theta), grid.planes
    widest = np.where(np.char.startswith(keys, _INPUT_GAP), numbers.max(axis=0), numbers[0])
    if cautions(with_leaves(antenna, widest.tolist()), grid.frequency, theta, phi):
        return np.ones(len(numbers), bool)
    v = np.abs(np.sin(theta) * np.sin(phi))
    first = with_leaves(antenna, numbers[0].tolist())
    if not (is_excited := has_e_y(first, v)).any():
        return np.zeros(len(numbers), bool)
    # E_y decays least at the highest frequency and the smallest scan.
    many = dataclasses.replace(first, feed=with_leaves(antenna, numbers.T).feed)
    decay = riser_decay(many, Wave(grid.frequency[-1], v[is_excited].min()))
    return np.atleast_2d(decay).min(axis=0) < LEAST_DECAY
