"""From a row of horns to the reflector, and through the transition.

Each point of a mouth, or of the metal around it, radiates by Rayleigh's integral:
u = −(jk/2)·H₁⁽²⁾(kR)·cos α, where α is from its normal. Metal sides add a negative image behind
each. Every ray then takes the transition's reflection r and transmission t at its own incidence θ.
Even an ideal turn reflects where it is curved, which adds −jκt²/(2k·cos³θ) to r.

The Hankel functions are those for large arguments, so the points must be a wavelength or more from
the reflector. Points and directions in the pillbox's plane are complex numbers, x + jy.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex, Float

from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.quadrature import gauss
from ctsjax.numerics.special import bessel_pairs
from ctsjax.pillbox.horns import HornRow, mode_orders, mode_shapes
from ctsjax.pillbox.optics import across
from ctsjax.pillbox.parts import Pillbox, Side
from ctsjax.pillbox.waves import Medium

# Nearer grazing than this cosine, a ray takes the transition's r and t from there.
_LEAST_COSINE = 0.1
# The correction for curvature is a first-order one, and is held at its value at this cosine.
_LEAST_CURVED_COSINE = 0.5


class Faces(NamedTuple):
    """Quadrature points on the mouths, on the metal beside them and on a back wall.

    Attributes:
        axis: The normal at each, toward the reflector.
        modes: Each mouth's modes at the points, times their weights.
    """

    points: Complex[Array, "faces"]
    axis: Complex[Array, "faces"]
    weights: Float[Array, "faces"]
    modes: Float[Array, "modes faces"]


class Reflector(NamedTuple):
    """The middles of equal cells across the reflector, each `cell` wide in y.

    The `normals` point into the metal, and have the length dl/dy.
    """

    points: Complex[Array, "samples"]
    normals: Complex[Array, "samples"]
    curvature: Float[Array, "samples"]
    cell: Array


class Lit(NamedTuple):
    """The field of each face's point on the reflector, and its slope along the normal there."""

    value: Complex[Array, "faces samples"]
    slope: Complex[Array, "faces samples"]


def table_cosines(accuracy: Accuracy) -> np.ndarray:
    """The cosines of incidence at which the transition is solved."""
    return np.linspace(_LEAST_COSINE, 1, accuracy.pick(32, 64))


def sample_reflector(pillbox: Pillbox, accuracy: Accuracy) -> Reflector:
    """The reflector at `across`."""
    y = pillbox.diameter * jnp.asarray(across(accuracy))
    along = jnp.ones_like(y)
    (depth, slope), (_, bending) = jax.jvp(
        lambda y: jax.jvp(pillbox.depth, (y,), (along,)), (y,), (along,)
    )
    return Reflector(depth + 1j * y, -1 + 1j * slope, bending / (1 + slope**2) ** 1.5, y[1] - y[0])


def _face_ends(pillbox: Pillbox, row: HornRow) -> Float[Array, "horns 2"]:
    """How far the metal reaches toward −y and +y from each mouth's centre.

    Where the walls of two horns would overlap, they meet halfway between the mouths.
    """
    half = row.widths[:, 0] / 2
    ways = np.array([-1, 1])
    y = row.centre.imag
    apart = (y - y[:, None])[..., None] * ways
    halfway = (apart + (half[:, None] - half)[..., None]) / 2
    is_neighbour = (apart > 0) & (row.present > 0)[:, None]
    own = (half + row.wall)[:, None]
    limits = jnp.where(is_neighbour, halfway, pillbox.diameter)
    nearest = jnp.take_along_axis(limits, limits.argmin(axis=1, keepdims=True), axis=1)[:, 0]
    return jnp.minimum(jnp.minimum(own, nearest), pillbox.diameter / 2 - y[:, None] * ways)


def sample_faces(pillbox: Pillbox, row: HornRow, accuracy: Accuracy) -> Faces:
    """The points that radiate toward the reflector, and that scatter its echo."""
    orders = mode_orders(accuracy).ravel()
    horns = len(row.wall)
    count = math.ceil(math.pi * (orders.max() + 2 * accuracy.horn_size) / 4) + 3
    on_mouth, mouth_weights = gauss(count, -0.5, 0.5)
    on_wall, wall_weights = gauss(math.ceil(math.pi * accuracy.horn_wall) + 1, 0, 1)
    width = row.widths[:, :1]
    ends = _face_ends(pillbox, row)
    walls = (ends - width / 2)[..., None]
    beside = (width[..., None] / 2 + walls * on_wall) * np.array([[-1], [1]])
    sides = jnp.hstack([width * on_mouth, beside.reshape(horns, -1)])
    weights = jnp.hstack([width * mouth_weights, (walls * wall_weights).reshape(horns, -1)])
    weights *= row.present[:, None]
    along_mouth = -1j * row.axis[:, None]
    points = (row.centre[:, None] + along_mouth * sides).ravel()
    axis = jnp.repeat(row.axis, sides.shape[1])
    shapes = np.pad(mode_shapes(orders, on_mouth), ((0, 0), (0, 2 * on_wall.size)))
    faces = Faces(points, axis, weights.ravel(), weights.ravel() * np.kron(np.eye(horns), shapes))
    if pillbox.back_wall is None:
        return faces

    # The back wall is taken whole, and each horn's shadow on it is then taken off again.
    on_back, back_weights = gauss(math.ceil(math.pi * accuracy.reflector_size) + 4, -0.5, 0.5)
    count = math.ceil(math.pi * (accuracy.horn_size + 2 * accuracy.horn_wall)) + 2
    in_shadow, shadow_weights = gauss(count, 0, 1)
    low = row.centre.imag[:, None] - along_mouth.imag * ends[:, :1]
    shadow = along_mouth.imag * ends.sum(axis=1, keepdims=True)
    y = jnp.append(pillbox.diameter * on_back, low + shadow * in_shadow)
    hidden = shadow * shadow_weights * row.present[:, None]
    return Faces(
        jnp.append(faces.points, pillbox.back_wall + 1j * y),
        jnp.append(faces.axis, -np.ones(y.size)),
        jnp.concatenate([faces.weights, pillbox.diameter * back_weights, -hidden.ravel()]),
        jnp.pad(faces.modes, ((0, 0), (0, y.size))),
    )


def _look_up(table: Complex[Array, "2 cosines"], cosine: Array) -> tuple[Array, Array]:
    """Interpolate r and t by the cubic through the four nearest of `table_cosines`."""
    count = table.shape[1]
    position = (cosine - _LEAST_COSINE) / (1 - _LEAST_COSINE) * (count - 1)
    first = jnp.clip(position.astype(int) - 1, 0, count - 4)
    x = position - first

    def cubic(values: Array) -> Array:
        """Newton's form, in forward differences."""
        differences = lax.optimization_barrier([jnp.diff(values, n) for n in range(4)])
        a, b, c, d = (each.at[first].get(mode="promise_in_bounds") for each in differences)
        return a + x * (b + (x - 1) / 2 * (c + (x - 2) / 3 * d))

    r, t = (lax.complex(cubic(row.real), cubic(row.imag)) for row in table)
    return r, t


def with_images(
    points: Array, normals: Array, sides: Side, diameter: Scalar
) -> tuple[Array, Array, np.ndarray]:
    """Sources' points, normals and signs, and along a new first axis their images in the sides."""
    if sides != "metal":
        return points[None], normals[None], np.ones(1)
    mirrored = [points.conj() + 1j * side * diameter for side in (-1, 1)]
    turned = jnp.stack([normals, normals.conj(), normals.conj()])
    return jnp.stack([points, *mirrored]), turned, np.array([1.0, -1.0, -1.0])


def _light_from(
    image: tuple[Array, Array, Array], reflector: Reflector, medium: Medium, table: Array | None
) -> tuple[Lit, Lit, Lit]:
    """What `light` gives, for one of `with_images`."""
    k = medium.k
    start, axis, sign = (x[..., None] for x in image)
    normals = reflector.normals
    dx = reflector.points.real - start.real
    dy = reflector.points.imag - start.imag
    reach = jnp.sqrt(dx * dx + dy * dy)
    forward = (dx * axis.real + dy * axis.imag) / reach
    facing = (dx * normals.real + dy * normals.imag) / reach
    reach, forward, facing = lax.optimization_barrier((reach, forward, facing))
    aligned = axis.real * normals.real + axis.imag * normals.imag
    size = -k / 2 * sign * (forward > 0) * jnp.exp(-medium.attenuation * reach)
    (j0, y0), (j1, y1) = lax.optimization_barrier(bessel_pairs(k * reach))
    straight = size * forward
    along = straight * k * facing
    turning = size * (aligned - 2 * forward * facing) / reach
    straight, along, turning = lax.optimization_barrier((straight, along, turning))
    # j·H⁽²⁾ is Y + jJ.
    value = lax.complex(straight * y1, straight * j1)
    slope = lax.complex(along * y0 + turning * y1, along * j0 + turning * j1)
    value, slope = lax.optimization_barrier((value, slope))

    cosine = jnp.clip(facing / jnp.sqrt(1 + normals.imag**2), _LEAST_COSINE, 1)
    r, t = (0.0, 1.0) if table is None else _look_up(table, cosine)
    curved = reflector.curvature / (2 * k * jnp.maximum(cosine, _LEAST_CURVED_COSINE) ** 3)
    r, t = lax.optimization_barrier((r - 1j * t * t * curved, t))
    return Lit(value, slope), Lit(r * value, r * slope), Lit(t * value, t * slope)


def light(
    pillbox: Pillbox, faces: Faces, reflector: Reflector, medium: Medium, table: Array | None
) -> tuple[Lit, Lit, Lit]:
    """The incident, the reflected and the transmitted waves on the reflector.

    `table` has the transition's r and t at `table_cosines`, or is None for an ideal one.
    """
    # A gradient traces each image's rays again, which is quicker than keeping them in memory.
    traced = jax.checkpoint(_light_from, prevent_cse=False)

    def add(total: Any, image: Any) -> tuple[Any, None]:
        return jax.tree.map(jnp.add, total, traced(image, reflector, medium, table)), None

    dark = jnp.zeros((faces.points.size, reflector.points.size), complex)
    images = with_images(faces.points, faces.axis, pillbox.walls.lower, pillbox.diameter)
    return lax.scan(add, (Lit(dark, dark),) * 3, images)[0]
