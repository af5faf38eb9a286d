"""The whole antenna as one pure function: its fields are solved, and then give its figures."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ctsjax.antenna.copper import Directions
from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.flange import port_budget
from ctsjax.antenna.parts import Antenna, Response
from ctsjax.antenna.solution import (
    Polarization,
    Solution,
    direction_cosines,
    in_lanes,
    solve_fields,
)
from ctsjax.declaration.free import free_values
from ctsjax.errors import DesignError
from ctsjax.farfield import cuts
from ctsjax.farfield.cuts import Cut
from ctsjax.farfield.polarisation import wave_figures
from ctsjax.feed.copies import is_mirrored
from ctsjax.feed.parts import SeriesFeed
from ctsjax.layers.parts import is_anisotropic
from ctsjax.layers.solved import as_local
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.lanes import map_lanes
from ctsjax.numerics.special import decibels, largest, squared_magnitude
from ctsjax.pillbox.losses import dissipation_db, spillover_db
from ctsjax.pillbox.optics import leaving_line, spectrum_of
from ctsjax.pillbox.waves import Medium
from ctsjax.slots.parts import Aperture
from ctsjax.slots.radiation import Radiator

Figures = dict[str, Any]
# The names of the figures that are wanted, or None for all. Others may be left out.
Wanted = frozenset[str] | None

_HORIZON = 1 - 1e-9
GENERAL = Accuracy()
# These figures need no pattern.
_AT_THE_PORT = frozenset(
    {"theta", "s11", "mismatch_loss_db", "feed_loss_db", "blind_margin", "scattering"}
    | {"feed_s11", "ports", "isolation_db", "line_source"}
)
_OF_THE_E_PLANE = frozenset({"e_plane", "beam_angle_e", "beamwidth_e", "sll_e_db", "envelope_e_db"})


def _cut_figures(cut: Cut, suffix: str, wanted: Wanted) -> Figures:
    measures: dict[str, Callable[[Cut], Array]] = {
        f"beamwidth{suffix}": cuts.beamwidth,
        f"sll{suffix}_db": cuts.sidelobe_db,
        f"envelope{suffix}_db": cuts.envelope_db,
    }
    found = {name: f(cut) for name, f in measures.items() if wanted is None or name in wanted}
    plane = "e_plane" if suffix else "h_plane"
    return found | {f"beam_angle{suffix}": jnp.arcsin(cuts.peak(cut)[0]), plane: cut}


def _port_figures(s11: Array, delivered: Array, one_port: bool = True) -> Figures:
    """Slots with no feed have a port each: S11 is their mean, and they accept what they deliver."""
    accepted = 1 - squared_magnitude(s11) if one_port else delivered
    accepted_db = decibels(jnp.maximum(accepted, 1e-12))
    lost_db = accepted_db - decibels(jnp.maximum(delivered, 1e-12))
    return {"s11": s11, "mismatch_loss_db": -accepted_db, "feed_loss_db": lost_db}


def _may_squint(antenna: Antenna) -> bool:
    """Whether the antenna lacks the mirror symmetry in x that keeps its beam at k_x = 0."""
    if is_anisotropic(antenna.layers) or isinstance(antenna.feed, SeriesFeed):
        return True
    return antenna.feed is not None and not is_mirrored(antenna.feed)


def _radiate(
    antenna: Antenna,
    accuracy: Accuracy,
    wanted: Wanted,
    aperture: Aperture,
    sheets: Array | None,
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
    layers = as_local(antenna.layers, sheets)
    radiator = Radiator(antenna.slots, layers, aperture, k0, v, accuracy)
    finite = antenna.count is not None
    power = radiator.finite_power() if finite else radiator.infinite_power(u)
    figures: Figures = {}
    squint = None
    if finite:
        if wanted is None or wanted & _OF_THE_E_PLANE or _may_squint(antenna):
            figures = _cut_figures(radiator.e_plane(), "_e", wanted)
        if _may_squint(antenna):
            squint = jnp.sin(figures["beam_angle_e"])
            u = squint * jnp.sqrt(1 - v * v)
        figures["aperture_efficiency"] = radiator.aperture_efficiency(u)
    figures |= wave_figures(power, radiator.field(u, v), u, v)
    if source is not None:
        sine = jnp.clip(source.sine, -_HORIZON, _HORIZON)
        across = 0 * v[None] if squint is None else squint * jnp.sqrt(1 - sine * sine)
        cut = Cut(source.sine, source.power * radiator.intensity(across, sine))
        figures |= _cut_figures(cut, "", wanted)
        if finite:
            total = radiator.total_power(cut, u)
            figures["directivity_dbi"] = decibels(4 * math.pi * cuts.peak(cut)[1] / total)
    return figures


def _optics_losses(antenna: Antenna, k0: Array, source: Cut, accuracy: Accuracy) -> Figures:
    """What a pillbox that is solved by optics loses. `k0` has a value for each point."""
    pillbox = antenna.pillbox
    assert pillbox is not None

    def losses(k0: Array, spectrum: Cut) -> Figures:
        return {
            "spillover_db": spillover_db(pillbox, antenna.eps_r, k0, spectrum, accuracy),
            "pillbox_loss_db": dissipation_db(pillbox, Medium.of(antenna, k0)),
        }

    by_point = Cut(*(part.reshape(len(part), k0.size, -1).mT for part in source))
    found = map_lanes(jax.vmap(losses, -1, -1), k0, by_point, size=16)
    return {name: values.T.ravel() for name, values in found.items()}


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


@functools.partial(jax.jit, static_argnames=("ideal_slots", "wanted"))
def figures_from(
    antenna: Antenna,
    points: Directions,
    accuracy: Accuracy,
    solution: Solution,
    ideal_slots: bool = False,
    wanted: Wanted = None,
) -> Response:
    """What follows from `solve_fields`: the slots radiate, and the loss budget comes last.

    Throughout, the points and the beams lie along one batch axis, which is every array's last.
    """
    shape = jnp.broadcast_shapes(*map(jnp.shape, points))
    k0, _, phi = in_lanes(points)
    figures = dict(solution)
    theta = figures.pop("theta")
    source = None
    beams = 0

    if (pillbox := antenna.pillbox) is not None:
        beams = len(pillbox.horns)
        shape += (beams,)
        of_points, k0 = k0, jnp.repeat(k0, beams)
        phi = jnp.full_like(theta, math.pi / 2)
        source = spectrum_of(figures["line_source"].T, pillbox.diameter, k0, accuracy)
        if not antenna.is_modal:
            del figures["line_source"]
            figures |= _optics_losses(antenna, of_points, source, accuracy)
        if antenna.slots is None:
            figures |= _cut_figures(leaving_line(source), "", wanted)
        switches = [0.0 if x.switch_loss_db is None else x.switch_loss_db for x in pillbox.horns]
        figures["switch_loss_db"] = jnp.tile(jnp.array(switches), of_points.size)

    if antenna.slots is not None:
        aperture = Aperture(*map(figures.pop, Aperture._fields))
        sheets = figures.pop("sheets", None)
        has_one_port = antenna.feed is not None or bool(antenna.inlets)
        figures |= _port_figures(aperture.s11, aperture.delivered, has_one_port)
        if wanted is None or not wanted <= _AT_THE_PORT:
            radiate = functools.partial(_radiate, antenna, accuracy, wanted)
            batch = max(1, min(48, 20_000 // (antenna.count or 1) ** 2))
            figures |= map_lanes(radiate, aperture, sheets, k0, theta, phi, source, size=batch)
        if ideal_slots:
            figures["insertion_loss_db"] = jnp.zeros_like(theta)
    elif antenna.block is not None:
        matrix = figures["scattering"]
        passed = squared_magnitude(matrix[1:, 0]).sum(axis=0)
        figures |= {"insertion_loss_db": -decibels(passed), **_port_figures(matrix[0, 0], passed)}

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
    points: Any = tuple(jnp.asarray(value, float) for value in (frequency, theta, phi))
    solution = solve_fields(antenna, points, accuracy, polarization)
    return figures_from(antenna, points, accuracy, solution)
