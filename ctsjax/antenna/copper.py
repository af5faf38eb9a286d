"""Solves an antenna's printed sheets, at the directions that its beams will have."""

import dataclasses
import math

import jax.numpy as jnp
from jax import Array

from ctsjax.antenna.parts import Antenna
from ctsjax.layers.printed import printed_sheets
from ctsjax.layers.solved import solve_sheets
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.special import largest

# The frequency or the wavenumber of each point, and its θ and φ.
Directions = tuple[Array, Array, Array]

# The fit that a pillbox's beams get if the accuracy names none, and the widest band that it covers.
_GENERAL_NODES = (7, 7)
_WIDEST_BAND = 1.8
# A beam and the echoes about it reach this much further, in sin θ, than its horn's central ray.
_BEYOND_THE_HORN = 0.15
_WIDEST_SINE = 0.95


def with_copper_solved(
    antenna: Antenna, k0: Array, theta: Array, phi: Array, accuracy: Accuracy, is_span: bool = False
) -> Antenna:
    """The antenna with any printed sheets solved for these points, which lie along one axis.

    A pillbox's beams are not yet known, so its sheets are fitted across the scans that its horns
    can give. If the points only mark a span, they are fitted across it, on one more frequency.
    """
    if not printed_sheets(antenna.layers):
        return antenna
    assert antenna.printed is not None
    nodes = accuracy.cell_nodes
    if nodes is not None and accuracy.fine:
        nodes = nodes[0] + (nodes[0] > 1), nodes[1] + 2 * (nodes[1] > 1)
    if nodes is not None and is_span:
        nodes = nodes[0] + 1, nodes[1]
    if (pillbox := antenna.pillbox) is not None:
        slopes = jnp.array([x.offset / pillbox.or_focal(x.distance) for x in pillbox.horns])
        sine = jnp.sqrt(antenna.eps_r) * largest(jnp.abs(slopes) / jnp.sqrt(1 + slopes**2))
        theta = jnp.arcsin(jnp.minimum(sine + _BEYOND_THE_HORN, _WIDEST_SINE)) + 0 * k0
        phi = jnp.full_like(k0, math.pi / 2)
        if nodes is None:
            k0 *= nan_unless(k0.max() <= _WIDEST_BAND * k0.min())
        frequencies, scans = nodes or _GENERAL_NODES
        nodes = (frequencies if k0.size > 1 else 1), scans
    elif nodes is not None and not is_span and k0.size <= nodes[0] * ((nodes[1] + 1) // 2):
        nodes = None
    accuracy = dataclasses.replace(accuracy, cell_nodes=nodes)
    layers = solve_sheets(antenna.printed, antenna.layers, k0, theta, phi, accuracy)
    return dataclasses.replace(antenna, layers=layers)
