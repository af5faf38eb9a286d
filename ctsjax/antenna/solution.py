"""The field solvers' half of the model: from dimensions to waves."""

import functools
import math
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jax import Array

from ctsjax.antenna.copper import Directions, with_copper_solved
from ctsjax.antenna.flange import from_the_flange
from ctsjax.antenna.inlets import cascade
from ctsjax.antenna.parts import Antenna
from ctsjax.farfield import cuts
from ctsjax.farfield.polarisation import intensity, wave_figures
from ctsjax.feed import blocks, circuit
from ctsjax.feed.closure import close
from ctsjax.feed.parts import SeriesFeed
from ctsjax.feed.series import series
from ctsjax.feed.solve import corporate
from ctsjax.layers.parts import Layers, is_anisotropic
from ctsjax.layers.printed import printed_sheets
from ctsjax.layers.solved import at_scan, local_admittances
from ctsjax.layers.stack import scatter
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.constants import wavenumber
from ctsjax.numerics.lanes import map_lanes
from ctsjax.pillbox.optics import leaving_line, line_source, spectrum_of
from ctsjax.slots.arrays import finite_array, infinite_array
from ctsjax.slots.parts import Aperture

Polarization = Literal["TM", "TE"]
# What `solve_fields` finds, by name. The last axis runs over each point's beams in turn.
Solution = dict[str, Any]


def direction_cosines(theta: Array, phi: Array) -> tuple[Array, Array]:
    """The direction cosines (u, v), which are (k_x, k_y)/k₀."""
    return jnp.sin(theta) * jnp.cos(phi), jnp.sin(theta) * jnp.sin(phi)


def _lit_layers(layers: Layers, k0: Array, theta: Array, phi: Array, tm: bool) -> Solution:
    """The figures of layers alone, under a plane wave that is TM or else TE."""
    u, v = direction_cosines(theta, phi)
    along = jnp.array([jnp.cos(phi), jnp.sin(phi)] if tm else [-jnp.sin(phi), jnp.cos(phi)])
    matrices = scatter(at_scan(layers, k0, u, v), k0, u, v)
    reflected, field = ((matrix * along).sum(axis=1) for matrix in matrices)
    power = intensity(field, u, v) / intensity(along + 0j, u, v)
    return {"s11": (along * reflected).sum(axis=0), **wave_figures(power, field, u, v)}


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


def _ideal_aperture(count: int, points: int) -> Aperture:
    """Matched, lossless slots that all have the same field, in the dominant mode alone."""
    same = jnp.ones((count, 1, points), complex)
    return Aperture(0 * same[0, 0], same, same[:, :0], same[0, 0].real)


def _line_sources(antenna: Antenna, k0: Array, accuracy: Accuracy) -> tuple[Array, Array]:
    """Each beam's scan and its line source, by optics."""
    pillbox = antenna.pillbox
    assert pillbox is not None
    source = functools.partial(line_source, pillbox, antenna.eps_r, accuracy=accuracy)
    found = map_lanes(jax.vmap(source, out_axes=-1), k0, size=16)
    lines = found.transpose(1, 2, 0).reshape(found.shape[1], -1)
    spectrum = spectrum_of(lines.T, pillbox.diameter, jnp.repeat(k0, len(found)), accuracy)
    return jnp.arcsin(cuts.peak(leaving_line(spectrum))[0]), lines


def in_lanes(points: Directions) -> Directions:
    """The wavenumber, θ and φ of each of some points, along one axis."""
    frequency, theta, phi = jnp.broadcast_arrays(*points)
    return wavenumber(frequency).ravel(), theta.ravel(), phi.ravel()


@functools.partial(jax.jit, static_argnames=("polarization", "ideal_slots"))
def solve_fields(
    antenna: Antenna,
    points: Directions,
    accuracy: Accuracy,
    polarization: Polarization = "TM",
    ideal_slots: bool = False,
    load: Array | None = None,
    span: Directions | None = None,
) -> Solution:
    """Solve an antenna's fields. With slots or a pillbox, all that it finds is smooth in frequency.

    It follows the wave. A pillbox makes a line source for each horn, and so sets the scan. The
    feed and the slots are solved at that scan. A modal pillbox also feels the feed's echo, so it
    has the feed solved on its way.

    Args:
        ideal_slots: Skip the slots' solution: every slot has the same field.
        load: As for `close`, at each point.
        span: Printed sheets are fitted across these points, in place of those of this call.
    """
    k0, theta, phi = in_lanes(points)
    is_printed = bool(printed_sheets(antenna.layers))
    if span is None:
        antenna = with_copper_solved(antenna, k0, theta, phi, accuracy)
    else:
        antenna = with_copper_solved(antenna, *in_lanes(span), accuracy, is_span=True)
    found: Solution = {}
    aperture = None

    if antenna.pillbox is not None:
        if antenna.is_modal:
            is_solved = antenna.slots is not None and not ideal_slots
            solve = functools.partial(solve_slots, antenna, accuracy=accuracy)
            theta, aperture, found = from_the_flange(
                antenna, k0, accuracy, solve if is_solved else None
            )
        else:
            theta, found["line_source"] = _line_sources(antenna, k0, accuracy)
        k0 = jnp.repeat(k0, len(antenna.pillbox.horns))
        phi = jnp.full_like(theta, math.pi / 2)

    u, v = direction_cosines(theta, phi)
    if antenna.slots is not None:
        if ideal_slots:
            aperture = _ideal_aperture(antenna.count or 1, k0.size)
        elif aperture is None:
            aperture = solve_slots(antenna, k0, u, v, accuracy, load)
        found |= aperture._asdict()
        if is_printed:
            found["sheets"] = local_admittances(antenna.layers, k0, u, v)
    elif antenna.block is not None:
        k0 *= nan_unless(jnp.abs(u) < 1e-9)
        found["scattering"] = blocks.scattering(antenna.block, antenna.metal, k0, v, accuracy)
    elif antenna.layers:
        found = _lit_layers(antenna.layers, k0, theta, phi, polarization == "TM")
    return {name: x for name, x in found.items() if x is not None} | {"theta": theta}
