"""The antenna's far field over the whole half-space."""

import functools
import math

import jax
import jax.numpy as jnp
from jax import Array

from ctsjax.antenna.copper import with_copper_solved
from ctsjax.antenna.flange import from_the_flange
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.solution import direction_cosines, solve_slots
from ctsjax.layers.solved import at_scan
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import wavenumber
from ctsjax.numerics.lanes import map_lanes
from ctsjax.numerics.special import sinc
from ctsjax.pillbox.optics import across, line_source
from ctsjax.slots.radiation import Radiator


def far_field(
    antenna: Antenna,
    frequency: Array,
    scan: Array,
    beam: Array,
    length: Array,
    theta: Array,
    phi: Array,
    accuracy: Accuracy,
) -> Array:
    """E_θ and E_φ, to some scale, of one beam whose line source points to `scan` in the H-plane.

    Without a pillbox, the slots are lit evenly over their `length`. Phases refer to the centre of
    the last layer's face.
    """
    pillbox = antenna.pillbox
    k0 = wavenumber(frequency)[None]
    v0 = jnp.sin(scan)[None]
    antenna = with_copper_solved(antenna, k0, scan[None], jnp.full(1, math.pi / 2), accuracy)
    if antenna.is_modal:
        solve = functools.partial(solve_slots, antenna, accuracy=accuracy)
        _, apertures, figures = from_the_flange(antenna, k0, accuracy, solve)
        aperture = jax.tree.map(lambda of_beams: of_beams[..., beam, None], apertures)
        source = figures["line_source"][:, beam]
    else:
        aperture = solve_slots(antenna, k0, 0 * v0, v0, accuracy)
        source = pillbox and line_source(pillbox, antenna.eps_r, k0[0], accuracy)[beam]
    assert antenna.slots is not None
    layers = at_scan(antenna.layers, k0, 0 * v0, v0)
    radiator = Radiator(antenna.slots, layers, aperture, k0, v0, accuracy)

    def toward(theta: Array, phi: Array) -> Array:
        u, v = direction_cosines(jnp.minimum(theta, math.pi / 2 - 1e-5), phi)
        if pillbox is None or source is None:
            along = sinc(k0 * (v - v0) * length / 2)
        else:
            along = jnp.exp(1j * k0 * pillbox.diameter * v[:, None] * across(accuracy)) @ source
        x, y = radiator.field(u[:, None], v[:, None])[..., 0] * along
        cosine, sine = jnp.cos(phi), jnp.sin(phi)
        return jnp.stack([x * cosine + y * sine, jnp.cos(theta) * (y * cosine - x * sine)])

    return map_lanes(toward, theta, phi, size=2048)
