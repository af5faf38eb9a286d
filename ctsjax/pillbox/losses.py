"""What a pillbox loses on the way from a horn to the feed."""

import math

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from ctsjax.farfield.cuts import Cut
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.metal import Metal, wall_constant
from ctsjax.numerics.quadrature import gauss
from ctsjax.numerics.special import squared_magnitude
from ctsjax.pillbox.optics import across, horn_patterns
from ctsjax.pillbox.parts import Pillbox


def dissipation_db(
    pillbox: Pillbox, height: Scalar, permittivity: Array, metal: Metal | None, k0: Array
) -> Float[Array, "horns"]:
    """The guide's attenuation along each horn's central ray; a parabola's rays are all as long."""
    k = jnp.sqrt(k0 * k0 * permittivity + 2 * wall_constant(metal, permittivity, k0) / height)
    places = [[pillbox.or_focal(horn.distance), horn.offset] for horn in pillbox.horns]
    distance, offset = jnp.array(places).T
    path = jnp.hypot(distance, offset) * (1 + pillbox.or_focal(pillbox.output_distance) / distance)
    path += 0.0 if pillbox.line_length is None else pillbox.line_length
    return -20 / math.log(10) * k.imag * path


def spillover_db(
    pillbox: Pillbox, eps_r: Scalar, k0: Array, spectrum: Cut, accuracy: Accuracy
) -> Float[Array, "horns"]:
    """A horn's power over that of its `source_spectrum`, which can leave the slots."""
    k = k0 * jnp.sqrt(eps_r)
    angles, weights = gauss(24 + 8 * math.ceil(accuracy.horn_size), -math.pi / 2, math.pi / 2)
    patterns = horn_patterns(pillbox, k, jnp.tile(angles, (len(pillbox.horns), 1)), accuracy)
    sent = k * squared_magnitude(patterns) @ weights
    upward = jnp.sqrt(jnp.maximum(1 - spectrum.sine**2 / eps_r, 1e-12))
    step = k0 * (spectrum.sine[1] - spectrum.sine[0])
    cell = pillbox.diameter / across(accuracy).size
    passed = (spectrum.power * upward).sum(axis=0) * step * cell**2
    # Optics does not conserve power exactly, and may return a percent too much.
    return jnp.maximum(10 * jnp.log10(sent / passed), 0)
