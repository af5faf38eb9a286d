"""What a pillbox loses on the way from a horn to the feed."""

import math

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from ctsjax.farfield.cuts import Cut
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.quadrature import gauss
from ctsjax.numerics.special import squared_magnitude
from ctsjax.pillbox.optics import across, horn_patterns
from ctsjax.pillbox.parts import Pillbox
from ctsjax.pillbox.waves import Medium

DECIBELS_PER_NEPER = 20 / math.log(10)


def central_paths(pillbox: Pillbox) -> Float[Array, "horns"]:
    """The length of each horn's central ray to the feed. A parabola's rays are all as long."""
    places = [[pillbox.or_focal(horn.distance), horn.offset] for horn in pillbox.horns]
    distance, offset = jnp.array(places).T
    return jnp.hypot(distance, offset) * (1 + pillbox.or_focal(pillbox.output_distance) / distance)


def dissipation_db(pillbox: Pillbox, medium: Medium) -> Float[Array, "horns"]:
    """The guide's attenuation along each horn's central ray, and along any further guide."""
    further = 0.0 if pillbox.line_length is None else pillbox.line_length
    return DECIBELS_PER_NEPER * medium.attenuation * (central_paths(pillbox) + further)


def visible_power(
    pillbox: Pillbox, eps_r: Scalar, k0: Array, spectrum: Cut, accuracy: Accuracy
) -> Float[Array, "horns"]:
    """∫|S|²·cos θ dk_y over the waves of a line source's spectrum that can leave the slots."""
    upward = jnp.sqrt(jnp.maximum(1 - spectrum.sine**2 / eps_r, 1e-12))
    step = k0 * (spectrum.sine[1] - spectrum.sine[0])
    cell = pillbox.diameter / across(accuracy).size
    return (spectrum.power * upward).sum(axis=0) * step * cell**2


def spillover_db(
    pillbox: Pillbox, eps_r: Scalar, k0: Array, spectrum: Cut, accuracy: Accuracy
) -> Float[Array, "horns"]:
    """A horn's power over that of its line source's spectrum, which can leave the slots."""
    k = k0 * jnp.sqrt(eps_r)
    angles, weights = gauss(24 + 8 * math.ceil(accuracy.horn_size), -math.pi / 2, math.pi / 2)
    patterns = horn_patterns(pillbox, k, jnp.tile(angles, (len(pillbox.horns), 1)), accuracy)
    sent = k * squared_magnitude(patterns) @ weights
    passed = visible_power(pillbox, eps_r, k0, spectrum, accuracy)
    # Optics does not conserve power exactly, and may return a percent too much.
    return jnp.maximum(10 * jnp.log10(sent / passed), 0)
