"""From the flange to the slots: a modal pillbox, closed on the solved feed.

The pillbox sends a spectrum of waves toward the feed, which reflects each by its own Γ. Solving the
feed for every one would cost too much. It is solved at each beam's peak, and at a few more scans
that span the beams' main lobes. Between them Γ is interpolated as a sum of echoes from along the
feed's path; beyond them it is held.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from ctsjax.antenna.inlets import cascade
from ctsjax.antenna.parts import Antenna
from ctsjax.farfield import cuts
from ctsjax.feed.geometry import path_length
from ctsjax.feed.parts import Feed
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.lanes import map_lanes
from ctsjax.numerics.linalg import solve_matrix
from ctsjax.numerics.special import decibels, largest, squared_magnitude
from ctsjax.pillbox.beamformer import (
    Beamformer,
    Junctions,
    Seating,
    all_horns,
    close_pillbox,
    line_fields,
    open_pillbox,
    solve_junctions,
)
from ctsjax.pillbox.losses import visible_power
from ctsjax.pillbox.optics import leaving_line, spectrum_of
from ctsjax.pillbox.waves import Medium
from ctsjax.slots.parts import Aperture

Figures = dict[str, Any]
# Solves the slots and their feed at k₀, u and v.
SlotSolver = Callable[[Array, Array, Array], Aperture]

# A main lobe reaches about so many λ/D from its peak, in sin θ. Fine accuracy goes twice as far.
_LOBE = 2.5
# The feed is not sampled nearer the horizon than this sine, where Γ changes too fast to follow.
_WIDEST_SCAN = 0.95
# The spread of the echoes' delays about their middle, as a share of the longest.
_SPREAD = 0.7
# Samples of Γ are trusted to the root of this, so that two at nearly one scan do no harm.
_RIDGE = 1e-5
# So many frequencies are held at once between the pillbox's two passes.
_HELD = 64
_MOST_ISOLATION_DB = 100.0


def feed_path(antenna: Antenna) -> Scalar:
    """The length of guide from the pillbox's output to the slots. It is zero with no feed."""
    if not isinstance(antenna.feed, Feed):
        return 0.0
    assert antenna.slots is not None and antenna.pillbox is not None
    bend: Any = antenna.pillbox.bend
    return path_length(antenna.feed, antenna.slots) + (0.0 if bend is None else bend.length)


def line_distance(antenna: Antenna) -> Scalar:
    """How far the slots are from the reflector's vertex, along the wave's way."""
    assert antenna.pillbox is not None
    return antenna.pillbox.or_focal(antenna.pillbox.output_distance) + feed_path(antenna)


def _further_scans(
    antenna: Antenna, k0: Array, scans: Float[Array, "points beams"], accuracy: Accuracy
) -> Float[Array, "points further"]:
    """More sines at which to solve the feed. A wider array has a longer feed, and needs more."""
    assert antenna.pillbox is not None
    wavelengths = (antenna.count or 1) * accuracy.period_size
    count = math.ceil(accuracy.pick(1, 2) * (2.5 + wavelengths / 4))
    lobe = accuracy.pick(1, 2) * _LOBE * 2 * math.pi / (k0 * antenna.pillbox.diameter)
    lowest = jnp.maximum(-largest(-jnp.abs(scans), 1) - lobe, 0)
    highest = jnp.minimum(largest(jnp.abs(scans), 1) + lobe, _WIDEST_SCAN)
    # Γ's phase goes with the square of the sine, so the samples are closer at wide scans.
    return lowest[:, None] + (highest - lowest)[:, None] * np.linspace(0, 1, count) ** 0.5


def interpolated_echo(
    known: Float[Array, "scans"], gamma: Complex[Array, "scans"], wanted: Array, length: Scalar
) -> Array:
    """Γ at `wanted` wavenumbers across the slots, from its values at the `known` ones.

    It is the likeliest sum of echoes from up to `length` away: a Gaussian process in the
    wavenumber, once the phase of the middle echo is taken out. No value exceeds one.
    """
    wanted = jnp.clip(wanted, -largest(-known), largest(known))

    def kernel(wavenumbers: Array) -> Array:
        return jnp.exp(-((_SPREAD * length * (wavenumbers[:, None] - known)) ** 2) / 2)

    centred = gamma * jnp.exp(1j * known * length)
    weights = solve_matrix(kernel(known) + _RIDGE * np.eye(known.size), centred[:, None])[:, 0]
    found = kernel(wanted) @ weights * jnp.exp(-1j * wanted * length)
    return found / jnp.sqrt(jnp.maximum(squared_magnitude(found), 1))


def _solve_feed(
    antenna: Antenna, k0: Array, scans: Array, accuracy: Accuracy, solve: SlotSolver
) -> tuple[Aperture, Array, tuple[Array, Array]]:
    """The array behind the bend and the feed's own S11, for each beam; and Γ at every sine."""
    assert antenna.pillbox is not None
    beams = scans.shape[1]
    v = jnp.hstack([scans, _further_scans(antenna, k0, scans, accuracy)])
    lanes = jnp.repeat(k0, v.shape[1])
    own = aperture = solve(lanes, 0 * lanes, v.ravel())
    if (bend := antenna.pillbox.bend) is not None:
        aperture = cascade(bend.scattering(antenna, lanes, v.ravel(), accuracy), own)

    def of_beams(values: Array) -> Array:
        kept = values.reshape(*values.shape[:-1], *v.shape)[..., :beams]
        return kept.reshape(*values.shape[:-1], scans.size)

    return jax.tree.map(of_beams, aperture), of_beams(own.s11), (v, aperture.s11.reshape(v.shape))


def _reflection(
    antenna: Antenna, k0: Array, beamformer: Beamformer, v: Array, gamma: Array
) -> Array:
    """The feed's Γ for each wave of the upper guide, referred to the line."""
    path = feed_path(antenna)
    k = Medium.of(antenna, k0).k
    wanted = beamformer.upper.wavenumbers
    # Echoes come from the layers too, and from the slots' near field.
    length = path + sum(layer.depth for layer in antenna.layers) + 2 * math.pi / k
    found = interpolated_echo(jnp.sqrt(k * k - (k0 * v) ** 2), gamma, wanted, length)
    return found * jnp.exp(2j * wanted * path)


def _each(function: Callable[..., Any], *arrays: Any) -> Any:
    """Apply a function of one frequency along the first axis."""
    return jax.lax.map(lambda each: function(*each), arrays)


def from_the_flange(
    antenna: Antenna, k0: Array, accuracy: Accuracy, solve: SlotSolver | None
) -> tuple[Array, Aperture | None, Figures]:
    """Each beam's scan, the solved array, and the pillbox's waves and powers.

    The last axis runs over each point's horns in turn. With no `solve` the feed is matched.
    `port_budget` completes the figures.
    """
    pillbox = antenna.pillbox
    assert pillbox is not None
    horns = all_horns(pillbox, antenna.port)
    line = line_distance(antenna)

    def small_parts(k0: Array) -> tuple[Medium, Junctions]:
        medium = Medium.of(antenna, k0)
        return medium, solve_junctions(pillbox, antenna.port, medium, accuracy)

    def opened(k0: Array, medium: Medium, junctions: Junctions) -> tuple[Beamformer, Array]:
        beamformer = open_pillbox(pillbox, horns, junctions, medium, line, accuracy)
        lines = line_fields(pillbox, beamformer, beamformer.rows.first)
        spectrum = spectrum_of(lines, pillbox.diameter, k0, accuracy)
        return beamformer, cuts.peak(leaving_line(spectrum))[0]

    def closed(k0: Array, beamformer: Beamformer, echoes: Any) -> Figures:
        reflection = None if echoes is None else _reflection(antenna, k0, beamformer, *echoes)
        ports, fields = close_pillbox(pillbox, beamformer, reflection)
        lines = line_fields(pillbox, beamformer, fields)
        spectrum = spectrum_of(lines, pillbox.diameter, k0, accuracy)
        power = visible_power(pillbox, antenna.eps_r, k0, spectrum, accuracy)
        turned_back = Seating.of(pillbox).by_horn(beamformer.rows.turned_back)
        return {
            "ports": ports,
            "line_source": lines.T,
            "arriving": power * k0 * jnp.sqrt(antenna.eps_r) / (2 * math.pi),
            "pillbox_loss_db": beamformer.loss_db,
            "turned_back": turned_back,
        }

    def of_points(k0: Array) -> Any:
        beamformers, scans = _each(opened, k0, *jax.vmap(small_parts)(k0))
        aperture = feed_s11 = echoes = None
        if solve is not None:
            aperture, feed_s11, echoes = _solve_feed(antenna, k0, scans, accuracy, solve)
            aperture, feed_s11 = jax.tree.map(
                lambda x: jnp.moveaxis(x.reshape(*x.shape[:-1], *scans.shape), -2, 0),
                (aperture, feed_s11),
            )
        figures = _each(closed, k0, beamformers, echoes)
        found = jnp.arcsin(scans), aperture, figures | {"feed_s11": feed_s11}
        return jax.tree.map(lambda x: jnp.moveaxis(x, 0, -1), found)

    def in_turn(values: Array) -> Array:
        return values.swapaxes(-2, -1).reshape(*values.shape[:-2], k0.size * len(pillbox.horns))

    return jax.tree.map(in_turn, map_lanes(of_points, k0, size=_HELD))


def port_budget(figures: Figures, beams: int) -> Figures:
    """The figures with S11 and the losses referred to the port, in place of the feed's input.

    The spillover is what the port accepts, and neither another port, the metal nor the feed takes.
    It so includes any of the feed's echo that ends in an absorber.
    """
    figures = dict(figures)
    ports = figures["ports"]
    is_own = np.tile(np.eye(beams), ports.shape[1] // beams)
    s11 = (ports * is_own).sum(axis=0)
    coupled = squared_magnitude(ports) * (1 - is_own)
    accepted = 1 - squared_magnitude(s11)
    accepted_db = decibels(jnp.maximum(accepted, 1e-12))
    kept_db = decibels(jnp.maximum(accepted - coupled.sum(axis=0), 1e-12))
    feed_mismatch_db = figures.get("mismatch_loss_db", 0.0)
    fed_db = decibels(figures.pop("arriving")) - feed_mismatch_db
    # Optics does not conserve power exactly, and may deliver a percent too much.
    spillover_db = jnp.maximum(kept_db - figures["pillbox_loss_db"] - fed_db, 0)
    if "insertion_loss_db" in figures or "feed_loss_db" not in figures:
        beyond_db = figures.get("insertion_loss_db", 0.0) - feed_mismatch_db
        lost_db = figures["pillbox_loss_db"] + spillover_db + beyond_db
        figures["insertion_loss_db"] = lost_db - kept_db
    turned_back = figures.pop("turned_back")
    return figures | {
        "transition_reflection_db": decibels(jnp.maximum(turned_back, 0)),
        "s11": s11,
        "mismatch_loss_db": -accepted_db,
        "coupling_loss_db": accepted_db - kept_db,
        "spillover_db": spillover_db,
        "isolation_db": -decibels(largest(coupled) + 10 ** (-_MOST_ISOLATION_DB / 10)),
    }
