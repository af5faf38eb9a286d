"""The whole antenna as one pure function."""

import functools
import math
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ctsjax.antenna.parts import Antenna, Response
from ctsjax.farfield import cuts
from ctsjax.farfield.cuts import Cut
from ctsjax.farfield.polarisation import Field, axial_ratio_db, intensity, right_share
from ctsjax.feed.solve import fed_array
from ctsjax.layers.parts import Layers
from ctsjax.layers.stack import scatter
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.constants import wavenumber
from ctsjax.numerics.lanes import map_lanes
from ctsjax.numerics.special import decibels
from ctsjax.pillbox.optics import source_spectrum
from ctsjax.slots.arrays import finite_array, infinite_array
from ctsjax.slots.parts import Aperture
from ctsjax.slots.radiation import Radiator

Polarization = Literal["TM", "TE"]
Figures = dict[str, Any]

_HORIZON = 1 - 1e-9
_GENERAL = Accuracy()


def _direction(theta: Array, phi: Array) -> tuple[Array, Array]:
    return jnp.sin(theta) * jnp.cos(phi), jnp.sin(theta) * jnp.sin(phi)


def _wave_figures(power: Array, field: Field, theta: Array, phi: Array) -> Figures:
    share = right_share(field, theta, phi)
    return {
        "insertion_loss_db": -decibels(power),
        "axial_ratio_db": axial_ratio_db(share),
        "right_share": share,
    }


def _beam_figures(cut: Cut) -> Figures:
    left, right = cuts.half_power(cut)
    return {
        "beam_angle": jnp.arcsin(cuts.peak(cut)[0]),
        "beamwidth": jnp.arcsin(right) - jnp.arcsin(left),
        "sll_db": cuts.sidelobe_db(cut),
        "h_plane": cut,
    }


def _lit_layers(layers: Layers, k0: Array, theta: Array, phi: Array, tm: bool) -> Figures:
    u, v = _direction(theta, phi)
    along = jnp.array([jnp.cos(phi), jnp.sin(phi)] if tm else [-jnp.sin(phi), jnp.cos(phi)])
    reflected, field = ((matrix * along).sum(axis=1) for matrix in scatter(layers, k0, u, v))
    power = intensity(field, u, v) / intensity(along + 0j, u, v)
    return {"s11": (along * reflected).sum(axis=0), **_wave_figures(power, field, theta, phi)}


def _solve_slots(antenna: Antenna, k0: Array, u: Array, v: Array, accuracy: Accuracy) -> Aperture:
    slots, layers = antenna.slots, antenna.layers
    assert slots is not None
    if slots.count is None:
        return infinite_array(slots, layers, k0, u, v, accuracy)
    k0 *= nan_unless(jnp.abs(u) < 1e-9)
    if antenna.feed is None:
        return finite_array(slots, layers, k0, v, accuracy)
    return fed_array(antenna.feed, slots, layers, k0, v, accuracy)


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
    u, v = _direction(theta, phi)
    radiator = Radiator(antenna.slots, antenna.layers, aperture, k0, v, accuracy)
    finite = antenna.count is not None
    power = radiator.finite_power() if finite else radiator.infinite_power(u)
    figures = _wave_figures(power, radiator.field(u, v), theta, phi)
    if finite:
        figures["e_plane"] = radiator.e_plane()
        figures["sll_e_db"] = cuts.sidelobe_db(figures["e_plane"])
        figures["aperture_efficiency"] = radiator.aperture_efficiency()
    if source is not None:
        sine = jnp.clip(source.sine, -_HORIZON, _HORIZON)
        cut = Cut(source.sine, source.power * radiator.intensity(0 * v[None], sine))
        figures |= _beam_figures(cut)
        if finite:
            total = radiator.total_power(cut)
            figures["directivity_dbi"] = decibels(4 * math.pi * cuts.peak(cut)[1] / total)
    return figures


def _sources(antenna: Antenna, k0: Array, accuracy: Accuracy) -> Cut:
    """The line sources' spectra, with a lane for each horn at each frequency."""
    pillbox, eps_r = antenna.pillbox, 1.0 if antenna.slots is None else antenna.slots.eps_r
    assert pillbox is not None
    spectra = jax.vmap(lambda k: source_spectrum(pillbox, eps_r, k, accuracy), out_axes=1)

    def by_frequency(k0: Array) -> Cut:
        return jax.tree.map(lambda part: part.swapaxes(1, 2), spectra(k0))

    source = map_lanes(by_frequency, k0, size=16)
    return jax.tree.map(lambda part: part.swapaxes(1, 2).reshape(len(part), -1), source)


@functools.partial(jax.jit, static_argnames=("polarization", "ideal_slots"))
def respond(
    antenna: Antenna,
    frequency: Array,
    theta: Array,
    phi: Array,
    accuracy: Accuracy,
    polarization: Polarization = "TM",
    ideal_slots: bool = False,
) -> Response:
    """`evaluate`; `ideal_slots` skips the field solution and gives every slot the same field."""
    k0, theta, phi = jnp.broadcast_arrays(wavenumber(frequency), theta, phi)
    shape, source, figures = k0.shape, None, {}
    k0, theta, phi = k0.ravel(), theta.ravel(), phi.ravel()
    if antenna.pillbox is not None:
        shape += (len(antenna.pillbox.horns),)
        source = _sources(antenna, k0, accuracy)
        figures = _beam_figures(Cut(source.sine, source.power * jnp.abs(1 - source.sine**2)))
        k0, theta = jnp.repeat(k0, shape[-1]), figures["beam_angle"]
        phi = jnp.full_like(theta, math.pi / 2)

    if antenna.slots is not None:
        if ideal_slots:
            same = jnp.ones((antenna.count or 1, 1, k0.size), complex)
            aperture = Aperture(0 * same[0, 0], same, same[:, :0])
        else:
            aperture = _solve_slots(antenna, k0, *_direction(theta, phi), accuracy)
        radiate = functools.partial(_radiate, antenna, accuracy)
        lanes = max(1, min(48, 20_000 // (antenna.count or 1) ** 2))
        figures = map_lanes(radiate, aperture, k0, theta, phi, source, size=lanes)
        figures["s11"] = aperture.s11
    elif antenna.layers:
        figures = _lit_layers(antenna.layers, k0, theta, phi, polarization == "TM")
    return jax.tree.map(lambda x: x.reshape(x.shape[:-1] + shape), Response(theta, **figures))


def evaluate(
    antenna: Antenna,
    frequency: ArrayLike,
    theta: ArrayLike = 0.0,
    phi: ArrayLike = math.pi / 2,
    *,
    accuracy: Accuracy = _GENERAL,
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
    arrays = (jnp.asarray(value, float) for value in (frequency, theta, phi))
    return respond(antenna, *arrays, accuracy, polarization)
