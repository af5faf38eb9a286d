"""The whole antenna as one pure function."""

import functools
import math
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ctsjax.antenna.copper import with_copper_solved
from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.flange import from_the_flange, port_budget
from ctsjax.antenna.inlets import cascade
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
from ctsjax.layers.solved import at_scan
from ctsjax.layers.stack import scatter
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.constants import wavenumber
from ctsjax.numerics.lanes import map_lanes
from ctsjax.numerics.special import decibels, largest, squared_magnitude
from ctsjax.pillbox.losses import dissipation_db, spillover_db
from ctsjax.pillbox.optics import leaving_line, source_spectrum
from ctsjax.pillbox.waves import Medium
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
    | {"feed_s11", "ports", "isolation_db", "line_source"}
)


def direction_cosines(theta: Array, phi: Array) -> tuple[Array, Array]:
    """The direction cosines (u, v), which are (k_x, k_y)/k₀."""
    return jnp.sin(theta) * jnp.cos(phi), jnp.sin(theta) * jnp.sin(phi)


def _wave_figures(power: Array, field: Field, u: Array, v: Array) -> Figures:
    share = right_share(field, u, v)
    return {
        "insertion_loss_db": -decibels(power),
        "axial_ratio_db": axial_ratio_db(share),
        "right_share": share,
    }


def _cut_figures(cut: Cut, suffix: str) -> Figures:
    return {
        f"beam_angle{suffix}": jnp.arcsin(cuts.peak(cut)[0]),
        f"beamwidth{suffix}": cuts.beamwidth(cut),
        f"sll{suffix}_db": cuts.sidelobe_db(cut),
        f"envelope{suffix}_db": cuts.envelope_db(cut),
    }


def _h_plane_figures(cut: Cut) -> Figures:
    return _cut_figures(cut, "") | {"h_plane": cut}


def _block_figures(antenna: Antenna, k0: Array, u: Array, v: Array, accuracy: Accuracy) -> Figures:
    assert antenna.block is not None
    k0 *= nan_unless(jnp.abs(u) < 1e-9)
    matrix = blocks.scattering(antenna.block, antenna.metal, k0, v, accuracy)
    passed = squared_magnitude(matrix[1:, 0]).sum(axis=0)
    figures = {"scattering": matrix, "insertion_loss_db": -decibels(passed)}
    return figures | _port_figures(matrix[0, 0], passed)


def _port_figures(s11: Array, delivered: Array, one_port: bool = True) -> Figures:
    """Slots with no feed have a port each: S11 is their mean, and they accept what they deliver."""
    accepted = 1 - squared_magnitude(s11) if one_port else delivered
    accepted_db = decibels(jnp.maximum(accepted, 1e-12))
    lost_db = accepted_db - decibels(jnp.maximum(delivered, 1e-12))
    return {"s11": s11, "mismatch_loss_db": -accepted_db, "feed_loss_db": lost_db}


def _lit_layers(layers: Layers, k0: Array, theta: Array, phi: Array, tm: bool) -> Figures:
    """The figures of layers alone, under a plane wave that is TM or else TE."""
    u, v = direction_cosines(theta, phi)
    along = jnp.array([jnp.cos(phi), jnp.sin(phi)] if tm else [-jnp.sin(phi), jnp.cos(phi)])
    matrices = scatter(at_scan(layers, k0, u, v), k0, u, v)
    reflected, field = ((matrix * along).sum(axis=1) for matrix in matrices)
    power = intensity(field, u, v) / intensity(along + 0j, u, v)
    return {"s11": (along * reflected).sum(axis=0), **_wave_figures(power, field, u, v)}


def solve_slots(
    antenna: Antenna, k0: Array, u: Array, v: Array, accuracy: Accuracy, load: Array | None = None
) -> Aperture:
    """Solve the slots with their layers, feed and inlets at (u, v). `load` is as for `close`."""
    aperture = _solve_fed_slots(antenna, k0, u, v, accuracy, load)
    for inlet in reversed(antenna.inlets):
        aperture = cascade(inlet.scattering(antenna, k0, v), aperture)
    return aperture


def _solve_fed_slots(
    antenna: Antenna, k0: Array, u: Array, v: Array, accuracy: Accuracy, load: Array | None
) -> Aperture:
    slots = antenna.slots
    layers = antenna.layers
    assert slots is not None
    if slots.count is None:
        return infinite_array(slots, layers, k0, u, v, accuracy)
    k0 *= nan_unless(jnp.abs(u) < 1e-9)
    feed = antenna.feed
    if feed is None:
        return finite_array(slots, layers, k0, v, accuracy)
    if isinstance(feed, SeriesFeed):
        interior = series(feed, slots, accuracy)
    elif antenna.single_mode:
        return circuit.cascade(feed, slots, layers, antenna.metal, k0, v, accuracy)
    else:
        interior = corporate(feed, slots, not is_anisotropic(layers), accuracy)
    return close(interior, slots, layers, antenna.metal, k0, v, accuracy, load)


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
    """The far-field figures of a solved aperture, at each point of the last axis.

    The E-plane cut is that of the slots. The H-plane cut exists only with a pillbox: it is the
    spectrum of the line `source` times the slots' own pattern. If the beam can squint out of the
    H-plane, the polarisation and the gain are taken where it points.
    """
    assert antenna.slots is not None
    u, v = direction_cosines(theta, phi)
    layers = at_scan(antenna.layers, k0, u, v)
    radiator = Radiator(antenna.slots, layers, aperture, k0, v, accuracy)
    finite = antenna.count is not None
    power = radiator.finite_power() if finite else radiator.infinite_power(u)
    figures: Figures = {}
    squint = None
    if finite:
        e_plane = radiator.e_plane()
        figures = _cut_figures(e_plane, "_e") | {"e_plane": e_plane}
        if _may_squint(antenna):
            squint = jnp.sin(figures["beam_angle_e"])
            u = squint * jnp.sqrt(1 - v * v)
        figures["aperture_efficiency"] = radiator.aperture_efficiency(u)
    figures |= _wave_figures(power, radiator.field(u, v), u, v)
    if source is not None:
        sine = jnp.clip(source.sine, -_HORIZON, _HORIZON)
        across = 0 * v[None] if squint is None else squint * jnp.sqrt(1 - sine * sine)
        cut = Cut(source.sine, source.power * radiator.intensity(across, sine))
        figures |= _h_plane_figures(cut)
        if finite:
            total = radiator.total_power(cut, u)
            figures["directivity_dbi"] = decibels(4 * math.pi * cuts.peak(cut)[1] / total)
    return figures


def _sources(antenna: Antenna, k0: Array, accuracy: Accuracy) -> tuple[Cut, Figures]:
    """The line sources' spectra and losses. The last axis runs over each point's horns in turn."""
    pillbox = antenna.pillbox
    assert pillbox is not None

    def source(k0: Array) -> tuple[Cut, Figures]:
        spectrum = source_spectrum(pillbox, antenna.eps_r, k0, accuracy)
        return spectrum, {
            "spillover_db": spillover_db(pillbox, antenna.eps_r, k0, spectrum, accuracy),
            "pillbox_loss_db": dissipation_db(pillbox, Medium.of(antenna, k0)),
        }

    found = map_lanes(jax.vmap(source, out_axes=-1), k0, size=16)
    return jax.tree.map(lambda part: part.swapaxes(-2, -1).reshape(*part.shape[:-2], -1), found)


def _ideal_aperture(count: int, points: int) -> Aperture:
    """Matched, lossless slots that all have the same field, in the dominant mode alone."""
    same = jnp.ones((count, 1, points), complex)
    return Aperture(0 * same[0, 0], same, same[:, :0], same[0, 0].real)


def _layer_loss(figures: Figures) -> Figures:
    """What is lost beyond the feed, if that is known. A block has no layers."""
    if (
        "insertion_loss_db" not in figures
        or "feed_loss_db" not in figures
        or "scattering" in figures
    ):
        return {}
    inside = figures["mismatch_loss_db"] + figures["feed_loss_db"]
    return {"layer_loss_db": figures["insertion_loss_db"] - inside}


def _gains(figures: Figures) -> Figures:
    """The efficiency and the gains, where the antenna has them.

    The gain is the directivity less every dissipated loss. The realised gain also counts the
    mismatch.
    """
    if "insertion_loss_db" not in figures or "mismatch_loss_db" not in figures:
        return {}
    known = figures | figures.get("part_figures", {})
    lost_db = sum(known.get(x.name, 0.0) for x in FIGURES.values() if x.dissipated)
    found = {"efficiency": 10 ** (-lost_db / 10)}
    if "directivity_dbi" in figures:
        found["gain_dbi"] = figures["directivity_dbi"] - lost_db
        found["realised_gain_dbi"] = found["gain_dbi"] - figures["mismatch_loss_db"]
    return found


def _between_beams(figures: Figures, beams: int) -> Figures:
    """The scan loss and the crossover, which compare the beams at each frequency."""
    found = {}
    if "directivity_dbi" in figures:
        directivity = figures["directivity_dbi"].reshape(-1, beams)
        found["scan_loss_db"] = (largest(directivity, 1)[:, None] - directivity).ravel()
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
    """Solve an antenna as `evaluate` does, but with no checks and with three more arguments.

    It follows the wave. A pillbox makes a line source for each horn, and so sets the scan. The
    feed and the slots are solved at that scan, and then radiate. The loss budget comes last.
    A modal pillbox also feels the feed's echo, so it has the feed solved on its way. Throughout,
    the points and the beams lie along one batch axis, which is every array's last.

    Args:
        ideal_slots: Skip the field solution: every slot has the same field, and no power is lost.
        wanted: Naming the figures that are wanted may save tracing the others.
        load: As for `close`, at each point.
    """
    k0, theta, phi = jnp.broadcast_arrays(wavenumber(frequency), theta, phi)
    shape = k0.shape
    k0, theta, phi = k0.ravel(), theta.ravel(), phi.ravel()
    antenna = with_copper_solved(antenna, k0, theta, phi, accuracy)
    figures: Figures = {}
    source = aperture = None
    beams = 0

    if antenna.pillbox is not None:
        horns = antenna.pillbox.horns
        beams = len(horns)
        shape += (beams,)
        if antenna.is_modal:
            is_solved = antenna.slots is not None and not ideal_slots
            solve = functools.partial(solve_slots, antenna, accuracy=accuracy)
            theta, source, aperture, figures = from_the_flange(
                antenna, k0, accuracy, solve if is_solved else None
            )
        else:
            source, figures = _sources(antenna, k0, accuracy)
        # Slots put their own pattern in place of the line's.
        figures |= _h_plane_figures(leaving_line(source))
        switches = [0.0 if x.switch_loss_db is None else x.switch_loss_db for x in horns]
        figures["switch_loss_db"] = jnp.tile(jnp.array(switches), k0.size)
        k0 = jnp.repeat(k0, beams)
        theta = theta if antenna.is_modal else figures["beam_angle"]
        phi = jnp.full_like(theta, math.pi / 2)

    if antenna.slots is not None:
        count = antenna.count or 1
        if ideal_slots:
            aperture = _ideal_aperture(count, k0.size)
        elif aperture is None:
            aperture = solve_slots(antenna, k0, *direction_cosines(theta, phi), accuracy, load)
        has_one_port = antenna.feed is not None or bool(antenna.inlets)
        figures |= _port_figures(aperture.s11, aperture.delivered, has_one_port)
        if wanted is None or not wanted <= _AT_THE_PORT:
            radiate = functools.partial(_radiate, antenna, accuracy)
            batch = max(1, min(48, 20_000 // count**2))
            figures |= map_lanes(radiate, aperture, k0, theta, phi, source, size=batch)
        if ideal_slots:
            figures["insertion_loss_db"] = jnp.zeros_like(theta)
    elif antenna.block is not None:
        figures = _block_figures(antenna, k0, *direction_cosines(theta, phi), accuracy)
    elif antenna.layers:
        figures = _lit_layers(antenna.layers, k0, theta, phi, polarization == "TM")

    for part in antenna.parts.values():
        if part.figures:
            _, v = direction_cosines(theta, phi)
            figures["part_figures"] = figures.get("part_figures", {}) | part.measure(antenna, k0, v)
    figures |= _layer_loss(figures)
    if antenna.is_modal:
        figures = port_budget(figures, beams)
    figures |= _gains(figures)
    figures |= _between_beams(figures, beams)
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
            "antenna: it holds a Free or a FeedLayout, or a port or a turn without its dimensions,"
            " which only a Design takes. Evaluate that design's `antenna`, which is laid out and"
            " has every value at its start."
        )
    arrays = (jnp.asarray(value, float) for value in (frequency, theta, phi))
    return respond(antenna, *arrays, accuracy, polarization)
