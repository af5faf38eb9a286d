"""The whole antenna as one pure function."""

import functools
import math
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.parts import Antenna, Response
from ctsjax.declaration.free import free_values
from ctsjax.errors import DesignError
from ctsjax.farfield import cuts
from ctsjax.farfield.cuts import Cut
from ctsjax.farfield.polarisation import Field, axial_ratio_db, intensity, right_share
from ctsjax.feed import blocks, circuit
from ctsjax.feed.closure import close
from ctsjax.feed.copies import is_mirrored
from ctsjax.feed.parts import SeriesFeed
from ctsjax.feed.series import series
from ctsjax.feed.solve import corporate
from ctsjax.layers.parts import Layers, is_anisotropic
from ctsjax.layers.stack import scatter
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.constants import wavenumber
from ctsjax.numerics.lanes import map_lanes
from ctsjax.numerics.special import decibels, largest, squared_magnitude
from ctsjax.pillbox.losses import dissipation_db, spillover_db
from ctsjax.pillbox.optics import source_spectrum
from ctsjax.slots.arrays import finite_array, infinite_array
from ctsjax.slots.parts import Aperture
from ctsjax.slots.radiation import Radiator

Polarization = Literal["TM", "TE"]
Figures = dict[str, Any]

_HORIZON = 1 - 1e-9
GENERAL = Accuracy()
# These figures need no pattern.
_AT_THE_PORT = frozenset(
    {"theta", "s11", "mismatch_loss_db", "feed_loss_db", "blind_margin", "scattering"}
)


def direction_cosines(theta: Array, phi: Array) -> tuple[Array, Array]:
    """(u, v), or (k_x, k_y)/k₀."""
    return jnp.sin(theta) * jnp.cos(phi), jnp.sin(theta) * jnp.sin(phi)


def _wave_figures(power: Array, field: Field, u: Array, v: Array) -> Figures:
    share = right_share(field, u, v)
    return {
        "insertion_loss_db": -decibels(power),
        "axial_ratio_db": axial_ratio_db(share),
        "right_share": share,
    }


def _cut_figures(cut: Cut, *names: str) -> Figures:
    angle = jnp.arcsin(cuts.peak(cut)[0])
    figures = angle, cuts.beamwidth(cut), cuts.sidelobe_db(cut), cuts.envelope_db(cut), cut
    return dict(zip(names, figures, strict=True))


def _beam_figures(cut: Cut) -> Figures:
    return _cut_figures(cut, "beam_angle", "beamwidth", "sll_db", "envelope_db", "h_plane")


def _block_figures(antenna: Antenna, k0: Array, u: Array, v: Array, accuracy: Accuracy) -> Figures:
    assert antenna.block is not None
    k0 *= nan_unless(jnp.abs(u) < 1e-9)
    matrix = blocks.scattering(antenna.block, antenna.metal, k0, v, accuracy)
    passed = squared_magnitude(matrix[1:, 0]).sum(axis=0)
    return {
        "scattering": matrix,
        "insertion_loss_db": -decibels(passed),
        **_port_figures(matrix[0, 0], passed),
    }


def _port_figures(s11: Array, delivered: Array, one_port: bool = True) -> Figures:
    """Slots with no feed have a port each: S11 is their mean, and they accept what they deliver."""
    accepted = decibels(jnp.maximum(1 - squared_magnitude(s11) if one_port else delivered, 1e-12))
    lost = accepted - decibels(jnp.maximum(delivered, 1e-12))
    return {"s11": s11, "mismatch_loss_db": -accepted, "feed_loss_db": lost}


def _lit_layers(layers: Layers, k0: Array, theta: Array, phi: Array, tm: bool) -> Figures:
    u, v = direction_cosines(theta, phi)
    along = jnp.array([jnp.cos(phi), jnp.sin(phi)] if tm else [-jnp.sin(phi), jnp.cos(phi)])
    reflected, field = ((matrix * along).sum(axis=1) for matrix in scatter(layers, k0, u, v))
    power = intensity(field, u, v) / intensity(along + 0j, u, v)
    return {"s11": (along * reflected).sum(axis=0), **_wave_figures(power, field, u, v)}


def solve_slots(
    antenna: Antenna, k0: Array, u: Array, v: Array, accuracy: Accuracy, load: Array | None = None
) -> Aperture:
    """The slots with their layers, feed and inlets, scanned to (u, v). `load` is as for `close`."""
    aperture = _solve_fed_slots(antenna, k0, u, v, accuracy, load)
    for inlet in reversed(antenna.inlets):
        aperture = inlet.cascade(antenna, aperture, k0, v)
    return aperture


def _solve_fed_slots(
    antenna: Antenna, k0: Array, u: Array, v: Array, accuracy: Accuracy, load: Array | None
) -> Aperture:
    slots, layers = antenna.slots, antenna.layers
    assert slots is not None
    if slots.count is None:
        return infinite_array(slots, layers, k0, u, v, accuracy)
    k0 *= nan_unless(jnp.abs(u) < 1e-9)
    feed, metal = antenna.feed, antenna.metal
    if feed is None:
        return finite_array(slots, layers, k0, v, accuracy)
    if isinstance(feed, SeriesFeed):
        interior = series(feed, slots, accuracy)
    elif antenna.single_mode:
        return circuit.cascade(feed, slots, layers, metal, k0, v, accuracy)
    else:
        interior = corporate(feed, slots, not is_anisotropic(layers), accuracy)
    return close(interior, slots, layers, metal, k0, v, accuracy, load)


def _may_squint(antenna: Antenna) -> bool:
    """Whether the antenna lacks the mirror symmetry in x that keeps its beam at k_x = 0."""
    if is_anisotropic(antenna.layers) or isinstance(antenna.feed, SeriesFeed):
        return True
    return antenna.feed is not None and not is_mirrored(antenna.feed)


def _radiate(
    antenna: Antenna,
    accuracy: Accuracy,
    aperture: Aperture,
    k0: Array,
    theta: Array,
    phi: Array,
    source: Cut | None,
) -> Figures:
    assert antenna.slots is not None
    u, v = direction_cosines(theta, phi)
    radiator = Radiator(antenna.slots, antenna.layers, aperture, k0, v, accuracy)
    finite = antenna.count is not None
    power = radiator.finite_power() if finite else radiator.infinite_power(u)
    figures = {}
    squint = None
    if finite:
        names = "beam_angle_e", "beamwidth_e", "sll_e_db", "envelope_e_db", "e_plane"
        figures = _cut_figures(radiator.e_plane(), *names)
        if _may_squint(antenna):
            squint = jnp.sin(figures["beam_angle_e"])
            u = squint * jnp.sqrt(1 - v * v)
        figures["aperture_efficiency"] = radiator.aperture_efficiency(u)
    figures |= _wave_figures(power, radiator.field(u, v), u, v)
    if source is not None:
        sine = jnp.clip(source.sine, -_HORIZON, _HORIZON)
        across = 0 * v[None] if squint is None else squint * jnp.sqrt(1 - sine * sine)
        cut = Cut(source.sine, source.power * radiator.intensity(across, sine))
        figures |= _beam_figures(cut)
        if finite:
            total = radiator.total_power(cut, u)
            figures["directivity_dbi"] = decibels(4 * math.pi * cuts.peak(cut)[1] / total)
    return figures


def _sources(antenna: Antenna, k0: Array, accuracy: Accuracy) -> tuple[Cut, Figures]:
    """The line sources' spectra and losses, with a lane for each horn at each frequency."""
    pillbox, eps_r, height = antenna.pillbox, antenna.eps_r, antenna.pillbox_height
    assert pillbox is not None
    filling = jnp.ones(()) if antenna.slots is None else antenna.slots.permittivity

    def source(k0: Array) -> tuple[Cut, Figures]:
        spectrum = source_spectrum(pillbox, eps_r, k0, accuracy)
        switches = [horn.switch_loss_db for horn in pillbox.horns]
        gap = 1.0 if height is None else height
        return spectrum, {
            "spillover_db": spillover_db(pillbox, eps_r, k0, spectrum, accuracy),
            "pillbox_loss_db": dissipation_db(pillbox, gap, filling, antenna.metal, k0),
            "switch_loss_db": jnp.array([0.0 if loss is None else loss for loss in switches]),
        }

    found = map_lanes(jax.vmap(source, out_axes=-1), k0, size=16)
    return jax.tree.map(lambda part: part.swapaxes(-2, -1).reshape(*part.shape[:-2], -1), found)


def _budget(figures: Figures, beams: int) -> Figures:
    """What follows from the losses, and from the beams side by side."""
    found = {}
    if "insertion_loss_db" in figures and "feed_loss_db" in figures and "scattering" not in figures:
        inside = figures["mismatch_loss_db"] + figures["feed_loss_db"]
        found["layer_loss_db"] = figures["insertion_loss_db"] - inside
    if "insertion_loss_db" in figures and "feed_loss_db" in figures:
        known = figures | found | figures.get("part_figures", {})
        lost = sum(known.get(x.name, 0.0) for x in FIGURES.values() if x.dissipated)
        found["efficiency"] = 10 ** (-lost / 10)
    if (directivity := figures.get("directivity_dbi")) is not None:
        found["gain_dbi"] = directivity - lost
        found["realised_gain_dbi"] = found["gain_dbi"] - figures["mismatch_loss_db"]
        side_by_side = directivity.reshape(-1, beams)
        found["scan_loss_db"] = (largest(side_by_side, 1)[:, None] - side_by_side).ravel()
    if beams > 1 and "h_plane" in figures:
        cut = Cut(*(part.reshape(len(part), -1, beams) for part in figures["h_plane"]))
        found["crossover_db"] = cuts.crossover_db(cut).ravel()
    return found


@functools.partial(jax.jit, static_argnames=("polarization", "ideal_slots", "wanted"))
def respond(
    antenna: Antenna,
    frequency: Array,
    theta: Array,
    phi: Array,
    accuracy: Accuracy,
    polarization: Polarization = "TM",
    ideal_slots: bool = False,
    wanted: frozenset[str] | None = None,
    load: Array | None = None,
) -> Response:
    """`evaluate`, with three more arguments.

    Args:
        ideal_slots: Skip the field solution: every slot has the same field, and no power is lost.
        wanted: Naming the figures that are wanted may save tracing the others.
        load: As for `close`, at each point.
    """
    k0, theta, phi = jnp.broadcast_arrays(wavenumber(frequency), theta, phi)
    shape, source, beams = k0.shape, None, 0
    figures: Figures = {}
    k0, theta, phi = k0.ravel(), theta.ravel(), phi.ravel()
    if antenna.pillbox is not None:
        shape += (beams := len(antenna.pillbox.horns),)
        source, figures = _sources(antenna, k0, accuracy)
        figures |= _beam_figures(Cut(source.sine, source.power * jnp.abs(1 - source.sine**2)))
        k0, theta = jnp.repeat(k0, beams), figures["beam_angle"]
        phi = jnp.full_like(theta, math.pi / 2)

    if antenna.slots is not None:
        if ideal_slots:
            same = jnp.ones((antenna.count or 1, 1, k0.size), complex)
            aperture = Aperture(0 * same[0, 0], same, same[:, :0], same[0, 0].real)
        else:
            aperture = solve_slots(antenna, k0, *direction_cosines(theta, phi), accuracy, load)
        has_one_port = antenna.feed is not None or bool(antenna.inlets)
        figures |= _port_figures(aperture.s11, aperture.delivered, has_one_port)
        if wanted is None or wanted - _AT_THE_PORT:
            radiate = functools.partial(_radiate, antenna, accuracy)
            lanes = max(1, min(48, 20_000 // (antenna.count or 1) ** 2))
            figures |= map_lanes(radiate, aperture, k0, theta, phi, source, size=lanes)
        if ideal_slots:
            figures["insertion_loss_db"] = jnp.zeros_like(theta)
    elif antenna.block is not None:
        figures = _block_figures(antenna, k0, *direction_cosines(theta, phi), accuracy)
    elif antenna.layers:
        figures = _lit_layers(antenna.layers, k0, theta, phi, polarization == "TM")
    for part in antenna.parts.values():
        if part.figures:
            measured = part.measure(antenna, k0, direction_cosines(theta, phi)[1])
            figures["part_figures"] = figures.get("part_figures", {}) | measured
    figures |= _budget(figures, beams)
    return jax.tree.map(lambda x: x.reshape(x.shape[:-1] + shape), Response(theta, **figures))


def evaluate(
    antenna: Antenna,
    frequency: ArrayLike,
    theta: ArrayLike = 0.0,
    phi: ArrayLike = math.pi / 2,
    *,
    accuracy: Accuracy = GENERAL,
    polarization: Polarization = "TM",
) -> Response:
    """Solve an antenna. `jit`, `grad` and `vmap` accept this in every number.

    Under `jit`, only the figures that the caller uses are computed. Passing all frequencies at
    once is faster than `vmap` over them. Dimensions are not checked here: `check` does that.

    Args:
        antenna: Its parts, in SI units.
        frequency: In hertz. It is broadcast with the angles, and the figures take that shape.
            A pillbox adds a last axis for its beams, and sets the angles itself.
        theta: Scan angle from broadside, in radians.
        phi: Its plane. A finite array scans only in the H-plane, π/2, and gives NaN elsewhere.
        accuracy: The truncations. The default covers usual sizes and gives NaN beyond them;
            `accuracy_for` fits them to an antenna, which is also faster.
        polarization: Of the plane wave on layers alone.
    """
    if polarization not in ("TM", "TE"):
        raise ValueError(f'polarization is "TM" or "TE", not {polarization!r}.')
    if not isinstance(antenna, Antenna):
        raise DesignError(f"antenna: expected an Antenna, not a {type(antenna).__name__}.")
    if antenna.awaits_layout or free_values(antenna):
        raise DesignError(
            "antenna: it holds a Free or a FeedLayout, which only a Design takes. Evaluate that"
            " design's `antenna`, which has every value at its start."
        )
    arrays = (jnp.asarray(value, float) for value in (frequency, theta, phi))
    return respond(antenna, *arrays, accuracy, polarization)
