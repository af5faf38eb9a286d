"""Figures of a pattern cut. Each is interpolated between samples, and so has a gradient."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from ctsjax.numerics.special import decibels, largest

# Samples in λ/D, the width of a sidelobe in sin θ.
SAMPLES_PER_LOBE = 12
# The envelope starts this many half-power beamwidths from the peak.
ENVELOPE_START = 1.5
# A sample outside a limit's range is marked down by this many decibels for each sample's distance.
_FADE = 20.0
_HORIZON = 1 - 1e-9


class Cut(NamedTuple):
    """Power against evenly spaced sines of the angle, on the first axis; zero beyond ±1."""

    sine: Float[Array, "samples *lanes"]
    power: Float[Array, "samples *lanes"]


class Limit(NamedTuple):
    """A level in decibels against the angle off the beam, in radians, from `start` outward.

    It runs straight between its corners, which lie along the first axis of `angles` and `levels`;
    if it is `logarithmic`, straight against the logarithm of the angle.
    """

    angles: Float[Array, "corners *lanes"]
    levels: Float[Array, "corners *lanes"]
    start: Float[Array, "*lanes"]
    logarithmic: bool = False

    def at(self, angle: Array) -> Array:
        """The level at angles that lie along a new first axis."""
        corners = self.angles
        if self.logarithmic:
            corners = jnp.log(corners)
            angle = jnp.log(angle + 1e-9)
        share = (angle[:, None] - corners[:-1]) / (corners[1:] - corners[:-1] + 1e-12)
        rise = self.levels[1:] - self.levels[:-1]
        return self.levels[0] + (rise * jnp.clip(share, 0, 1)).sum(axis=1)


def _take(values: Array, index: Array) -> Array:
    return jnp.take_along_axis(values, jnp.clip(index, 0, len(values) - 1)[None], axis=0)[0]


def _indices(cut: Cut) -> Array:
    return jnp.arange(len(cut.power)).reshape(-1, *(1,) * (cut.power.ndim - 1))


def _amplitude(cut: Cut) -> Array:
    return jnp.sqrt(cut.power + 1e-30 * lax.stop_gradient(cut.power).max(axis=0) + 1e-300)


@jax.jit
def _summits(amplitude: Array) -> tuple[Array, Array, Array]:
    """Which samples are local maxima, with the offset and height of a parabola through each."""
    padded = jnp.concatenate([0 * amplitude[:1], amplitude, 0 * amplitude[:1]])
    before, after = padded[:-2], padded[2:]
    summit = (amplitude > before) & (amplitude >= after)
    # A pattern cut off by the horizon ends there.
    smooth = summit & (jnp.minimum(before, after) > 1e-3 * amplitude)
    curvature = jnp.where(smooth, 2 * amplitude - before - after, 1.0)
    offset = jnp.where(smooth, (after - before) / (2 * curvature), 0.0)
    return summit, offset, amplitude + offset * (after - before) / 4


@jax.jit
def peak(cut: Cut) -> tuple[Array, Array]:
    """Return the sine and the power of the beam's peak."""
    _, offset, height = _summits(_amplitude(cut))
    top = cut.power.argmax(axis=0)
    sine = _take(cut.sine, top) + _take(offset, top) * (cut.sine[1] - cut.sine[0])
    return sine, _take(height, top) ** 2


def sidelobe_db(cut: Cut) -> Array:
    """The highest lobe beyond the first minima, over the peak; −100 dB if there is none.

    It jumps when a lobe merges into the main beam as a shoulder.
    """
    summit, _, height = _summits(_amplitude(cut))
    top = cut.power.argmax(axis=0)
    lobe = largest(jnp.where(summit & (_indices(cut) != top), height, 0.0))
    return decibels(jnp.maximum((lobe / _take(height, top)) ** 2, 1e-10))


@jax.jit
def half_power(cut: Cut) -> tuple[Array, Array]:
    """Return the sine on each side of the peak where the power has first halved."""
    amplitude = _amplitude(cut)
    index = _indices(cut)
    top = cut.power.argmax(axis=0)
    level = jnp.sqrt(peak(cut)[1] / 2)
    low = amplitude < level

    def crossing(outer: Array, inner: Array) -> Array:
        a, b = _take(amplitude, outer), _take(amplitude, inner)
        share = jnp.clip((level - a) / jnp.where(b > a, b - a, 1.0), 0, 1)
        sine = (1 - share) * _take(cut.sine, outer) + share * _take(cut.sine, inner)
        return jnp.clip(sine, -1 + 1e-9, 1 - 1e-9)

    left = jnp.where(low & (index < top), index, 0).max(axis=0)
    right = jnp.where(low & (index > top), index, len(amplitude) - 1).min(axis=0)
    return crossing(left, left + 1), crossing(right, right - 1)


def crossover_db(cut: Cut) -> Array:
    """Where each beam, on the last axis, meets its neighbours: the lower of the two levels.

    Each pattern is taken over its own peak. All must be sampled at the same sines.
    """
    centre, top = peak(cut)
    order = jnp.argsort(centre)
    level = jnp.take_along_axis(decibels(cut.power / top + 1e-12), order[None], axis=-1)
    left, right = level[..., :-1], level[..., 1:]
    index = jnp.minimum(left, right).argmax(axis=0)
    index -= _take(left - right, index) < 0
    a, b = _take(left, index), _take(left, index + 1)
    c, d = _take(right, index), _take(right, index + 1)
    closing = (a - c) - (b - d)
    share = jnp.clip((a - c) / jnp.where(closing > 1e-9, closing, 1.0), 0, 1)
    met = jnp.minimum(a + share * (b - a), c + share * (d - c))
    sides = jnp.concatenate([met[..., :1], met, met[..., -1:]], axis=-1)
    return jnp.take_along_axis(jnp.minimum(sides[..., 1:], sides[..., :-1]), jnp.argsort(order), -1)


def lobes_db(cut: Cut) -> Array:
    """Each sample's level, discounted by how steeply the main beam falls there.

    Its maximum is the sidelobe level, but it has no jump: a shoulder counts more and more as it
    flattens into a lobe. Slopes are in dB per half-power half-width; a Gaussian beam has 6 there.
    """
    centre, top = peak(cut)
    left, right = half_power(cut)
    level = decibels(cut.power / top + 1e-12)
    half_width = (right - left) / 2
    distance = (cut.sine - centre) / half_width
    rise = (level[2:] - level[:-2]) / (distance[2:] - distance[:-2])
    level, distance = level[1:-1], distance[1:-1]
    fall = -jnp.sign(distance) * rise + 12 * jnp.maximum(1.2 - jnp.abs(distance), 0)
    return level - 10 * jnp.maximum(fall - 1.5, 0)


def _angle(sine: Array) -> Array:
    return jnp.arcsin(jnp.clip(sine, -_HORIZON, _HORIZON))


def beamwidth(cut: Cut) -> Array:
    """Return the angle between the half-power points, in radians."""
    left, right = half_power(cut)
    return jnp.arcsin(right) - jnp.arcsin(left)


def _amplitude_at(cut: Cut, sine: Array) -> Array:
    """Interpolate by cubics, at sines that lie along a new first axis."""
    amplitude = _amplitude(cut)
    position = (sine - cut.sine[0]) / (cut.sine[1] - cut.sine[0])
    index = jnp.clip(jnp.floor(position).astype(int), 1, len(amplitude) - 3)
    t = jnp.clip(position - index, -1, 2)
    a, b, c, d = (jnp.take_along_axis(amplitude, index + n, axis=0) for n in (-1, 0, 1, 2))
    inner = (t + 1) * (t - 2) * (b * (t - 1) - c * t) / 2
    return inner + t * (t - 1) * (d * (t + 1) - a * (t - 2)) / 6


def off_beam(cut: Cut, sine: Array, cone: Array | float = 1.0) -> Array:
    """The signed angle in space from the beam's peak to the directions with these sines.

    The cut runs around a cone, and `cone` is the sine of its half-angle: 1 for a plane.
    """
    turn = _angle(sine) - _angle(peak(cut)[0])
    return 2 * _angle(cone * jnp.sin(turn / 2))


def over_limit_db(cut: Cut, limit: Limit, cone: Array | float = 1.0) -> Array:
    """How far the pattern, over its peak, stands above a limit. `cone` is as for `off_beam`.

    The first axis has the samples, and then the limit's corners on both sides of the beam. The
    maximum along it is continuous, and a search may use all of it as a smooth maximum.
    """
    centre, top = peak(cut)
    step = cut.sine[1] - cut.sine[0]

    _, offset, height = _summits(_amplitude(cut))
    angle = jnp.abs(off_beam(cut, cut.sine + offset * step, cone))
    inside = jnp.maximum(limit.start - angle, 0) * jnp.cos(_angle(centre)) / (cone * step)
    samples = decibels(height**2 / top + 1e-12) - limit.at(angle) - _FADE * inside

    corners = jnp.maximum(limit.angles, limit.start)
    allowed = jnp.where(limit.angles >= limit.start, limit.levels, limit.at(corners))
    turn = 2 * _angle(jnp.sin(jnp.minimum(corners, jnp.pi) / 2) / cone)
    sides = []
    for direction in (_angle(centre) - turn, _angle(centre) + turn):
        behind = jnp.maximum(jnp.abs(direction) - jnp.pi / 2, 0) / step
        amplitude = _amplitude_at(cut, jnp.sin(jnp.clip(direction, -jnp.pi / 2, jnp.pi / 2)))
        sides.append(decibels(amplitude**2 / top + 1e-12) - allowed - _FADE * behind)
    return jnp.concatenate([samples, *sides])


def envelope_limit(cut: Cut, beyond: float = ENVELOPE_START) -> Limit:
    """A limit at the peak's level, from `beyond` half-power beamwidths off the peak."""
    start = beyond * beamwidth(cut)
    return Limit(start[None], jnp.zeros_like(start)[None], start)


def envelope_db(cut: Cut, beyond: float = ENVELOPE_START) -> Array:
    """The highest level `beyond` half-power beamwidths or more from the peak, in angle.

    It is −100 dB if the pattern does not reach so far. Unlike the sidelobe level it is continuous,
    and a shoulder on the main beam counts.
    """
    return jnp.maximum(largest(over_limit_db(cut, envelope_limit(cut, beyond))), -100)
