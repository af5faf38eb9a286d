"""The field across both guides of a modal pillbox, for a picture. The feed is taken as matched."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex

from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.special import hankel2
from ctsjax.pillbox.beamformer import (
    Seating,
    all_horns,
    close_pillbox,
    open_pillbox,
    seated,
    solve_junctions,
)
from ctsjax.pillbox.parts import Pillbox
from ctsjax.pillbox.port import Port
from ctsjax.pillbox.rays import light, sample_faces, sample_reflector, with_images
from ctsjax.pillbox.waves import Medium

# Nearer a source than this many radians, its Hankel function is held, as the series fails there.
_NEAREST = 2.0


def guide_fields(
    pillbox: Pillbox,
    port: Port | None,
    medium: Medium,
    beam: Array,
    grid: Complex[Array, "rows columns"],
    accuracy: Accuracy,
) -> Complex[Array, "rows 2 columns"]:
    """E_z of one beam at points x + jy: on its way to the reflector, and then on from it.

    The values mean nothing behind the reflector or inside a horn.
    """
    horns = all_horns(pillbox, port)
    junctions = solve_junctions(pillbox, port, medium, accuracy)
    output = pillbox.or_focal(pillbox.output_distance)
    beamformer = open_pillbox(pillbox, horns, junctions, medium, output, accuracy)
    seating = Seating.of(pillbox)
    row, place = jnp.asarray(seating.places)[:, beam]
    sources = close_pillbox(pillbox, beamformer, None)[1][row, :, place]
    faces = sample_faces(pillbox, jax.tree.map(lambda x: x[row], seated(pillbox, horns)), accuracy)
    reflector = sample_reflector(pillbox, accuracy)
    passed = light(pillbox, faces, reflector, medium, junctions.table)[2]
    value, slope = (sources @ part * reflector.cell for part in passed)

    def radiated(points: Array, images: tuple[Array, Array, np.ndarray]) -> tuple[Array, Array]:
        """H₀, and k·H₁ times the ray's component along the source's normal."""
        start, normal, sign = images
        rays = points[:, None, None] - start
        reach = jnp.maximum(jnp.abs(rays), _NEAREST / medium.k)
        size = sign[:, None] * jnp.exp(-medium.attenuation * reach)
        h0, h1 = hankel2(medium.k * reach)
        return size * h0, size * medium.k * h1 * (rays * normal.conj()).real / reach

    below = with_images(faces.points, faces.axis, pillbox.walls.lower, pillbox.diameter)
    above = with_images(reflector.points, reflector.normals, pillbox.walls.upper, pillbox.diameter)

    def along(points: Array) -> Array:
        is_ahead = ((points[:, None, None] - below[0]) * below[1].conj()).real > 0
        lower = -0.5j * (radiated(points, below)[1] * is_ahead).sum(axis=1) @ sources
        h0, h1 = radiated(points, above)
        return jnp.stack([lower, 0.25j * (h0.sum(axis=1) @ slope + h1.sum(axis=1) @ value)])

    return jax.lax.map(along, grid)
