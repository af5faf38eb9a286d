"""A modal pillbox at one frequency: every row of horns, from the ports to the output line.

Rows are solved side by side, each filled up to the length of the longest. Loss is taken as small:
it damps each ray and each mode, and a horn's and its port's is that of their dominant mode.
"""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex, Float

from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.quadrature import gauss
from ctsjax.pillbox.horns import HornRow
from ctsjax.pillbox.losses import DECIBELS_PER_NEPER, central_paths
from ctsjax.pillbox.modal import OpenRow, UpperGuide, close_row, open_row, upper_guide
from ctsjax.pillbox.parts import Pillbox
from ctsjax.pillbox.port import Port, width_step
from ctsjax.pillbox.rays import sample_reflector, table_cosines
from ctsjax.pillbox.waves import Medium

_THROUGH = np.array([[0, 1], [1, 0]], complex)


class Seating(NamedTuple):
    """Which horn stands in each place of each row, and whether it is there or only fills it up."""

    horns: np.ndarray
    present: np.ndarray

    @classmethod
    def of(cls, pillbox: Pillbox) -> "Seating":
        longest = max(map(len, pillbox.rows))
        horns = np.array([row + row[-1:] * (longest - len(row)) for row in pillbox.rows])
        return cls(horns, np.array([np.arange(longest) < len(row) for row in pillbox.rows]))

    @property
    def places(self) -> np.ndarray:
        """The row of each horn, and then its place in that row."""
        return np.array(np.nonzero(self.present))[:, np.argsort(self.horns[self.present])]

    def by_horn(self, values: Array) -> Array:
        """Values whose first two axes are row and place, with one axis of horns instead."""
        return values[tuple(self.places)]


def _with_corners(depths: list[Any], widths: list[Any], count: int) -> list[list[Any]]:
    """A profile with that many corners. Those that it lacks lie along its first straight length."""
    shares = np.linspace(0, 1, count - len(depths) + 2)[:-1]
    return [
        [part[0] + share * (part[1] - part[0]) for share in shares] + part[1:]
        for part in (depths, widths)
    ]


def all_horns(pillbox: Pillbox, port: Port | None) -> HornRow:
    """Every horn's dimensions as arrays, in the order of the beams."""
    horns = pillbox.horns
    corners = 2 + max(len(horn.kinks) for horn in horns)
    profiles = jnp.array([_with_corners(*horn.profile(port), corners) for horn in horns])
    places = [[pillbox.or_focal(x.distance), x.offset, x.tilt, x.metal_beside] for x in horns]
    distance, offset, tilt, wall = jnp.array(places).T
    axis = -jnp.exp(-1j * jnp.where(offset < 0, -tilt, tilt))
    centre = distance - 1j * offset
    return HornRow(profiles[:, 0], profiles[:, 1], centre, axis, wall, jnp.ones_like(wall))


def _joined(first: Array, second: Array) -> Array:
    """The S-matrix of two reciprocal two-ports in a row."""
    bounces = 1 / (1 - first[1, 1] * second[0, 0])
    through = first[0, 1] * second[0, 1] * bounces
    s11 = first[0, 0] + first[0, 1] ** 2 * second[0, 0] * bounces
    s22 = second[1, 1] + second[0, 1] ** 2 * first[1, 1] * bounces
    return jnp.array([[s11, through], [through, s22]])


def _ahead_of_horns(
    pillbox: Pillbox, port: Port | None, horns: HornRow, medium: Medium, accuracy: Accuracy
) -> tuple[Complex[Array, "horns 2 2"], Float[Array, "horns"]]:
    """The two-port from each flange to its throat, and its loss in nepers with the horn's own."""
    shares, weights = gauss(8, 0, 1)
    widths = horns.widths[:, :-1, None] + jnp.diff(horns.widths)[..., None] * shares
    attenuation = medium.guide_attenuation(widths, medium.height) @ weights
    loss = (attenuation * jnp.diff(horns.depths)).sum(axis=1)
    loss += 0.0 if pillbox.line_length is None else medium.attenuation * pillbox.line_length
    matrix: Any = _THROUGH
    if port is not None:
        matrix = port.scattering(medium, accuracy)
        loss += port.loss(medium)
    matrices = jnp.broadcast_to(matrix, (len(loss), 2, 2))
    if port is not None and any(horn.throat is not None for horn in pillbox.horns):
        step = functools.partial(width_step, port.size[0], k=medium.k, accuracy=accuracy)
        matrices = jax.vmap(_joined)(matrices, jax.vmap(step)(horns.widths[:, -1]))
    # The loss lies ahead of the lossless whole, so that no echo gains by it.
    return matrices * jnp.exp(-loss[:, None, None] * np.array([[2, 1], [1, 0]])), loss


def _covered(pillbox: Pillbox, rows: HornRow, k: Array, accuracy: Accuracy) -> Array:
    """Whether the truncations cover the pillbox, and each throat carries one mode."""
    per_metre = k / (2 * math.pi)
    half = rows.widths[..., 0] / 2
    span = (rows.centre.imag + half).max(axis=1) - (rows.centre.imag - half).min(axis=1)
    throats = per_metre * rows.widths[..., -1]
    checks = [
        per_metre * pillbox.diameter <= accuracy.reflector_size,
        per_metre * rows.widths <= accuracy.horn_size,
        per_metre * jnp.diff(rows.depths) <= accuracy.horn_length,
        per_metre * rows.wall <= accuracy.horn_wall,
        span <= (accuracy.horn_row + 1e-9) * 2 * half.min(axis=1),
        (throats > 0.5) & (throats < 1),
    ]
    return jnp.array([jnp.all(check) for check in checks]).all()


class Junctions(NamedTuple):
    """A pillbox's small parts at one frequency.

    Attributes:
        ports: The two-port from each horn's flange to its throat.
        table: The transition's r and t at `table_cosines`, or None if it is ideal.
        loss: What those and each horn dissipate, in nepers.
    """

    ports: Complex[Array, "horns 2 2"]
    table: Complex[Array, "2 cosines"] | None
    loss: Float[Array, "horns"]


def solve_junctions(
    pillbox: Pillbox, port: Port | None, medium: Medium, accuracy: Accuracy
) -> Junctions:
    """Solve the port and the transition. Most of that work is the same at every frequency."""
    ports, loss = _ahead_of_horns(pillbox, port, all_horns(pillbox, port), medium, accuracy)
    transition = pillbox.transition
    if transition is None:
        return Junctions(ports, None, loss)
    table = transition.scattering(medium.height, medium.k * table_cosines(accuracy), accuracy)
    # It loses what a guide would, on the way from one guide's middle to the other's.
    turn_loss = medium.attenuation * (medium.height + transition.wall)
    return Junctions(ports, table * jnp.exp(-turn_loss), loss + turn_loss)


class Beamformer(NamedTuple):
    """A modal pillbox at one frequency, before the feed's reflection is known.

    Attributes:
        rows: The rows of `Seating`, along a first axis.
        loss_db: What each beam loses in metal and filling along its central ray.
    """

    rows: OpenRow
    upper: UpperGuide
    loss_db: Float[Array, "horns"]


def seated(pillbox: Pillbox, horns: HornRow) -> HornRow:
    """`all_horns` in the rows of `Seating`."""
    seating = Seating.of(pillbox)
    rows = HornRow(*(part[seating.horns] for part in horns))
    return rows._replace(present=jnp.asarray(seating.present, float))


def open_pillbox(
    pillbox: Pillbox,
    horns: HornRow,
    junctions: Junctions,
    medium: Medium,
    line: Scalar,
    accuracy: Accuracy,
) -> Beamformer:
    """Solve all that does not depend on the feed, with the output line at x = `line`."""
    rows = seated(pillbox, horns)
    ports = junctions.ports * nan_unless(_covered(pillbox, rows, medium.k, accuracy))
    reflector = lax.optimization_barrier(sample_reflector(pillbox, accuracy))
    upper = lax.optimization_barrier(upper_guide(pillbox, reflector, medium, line, accuracy))

    def solve(row: HornRow, ports: Array) -> OpenRow:
        return open_row(pillbox, row, ports, reflector, upper, medium, junctions.table, accuracy)

    # One barrier on them all would make the horns' shapes depend on their places, in a gradient.
    arguments = jax.tree.map(lax.optimization_barrier, (rows, ports[Seating.of(pillbox).horns]))
    solved = jax.vmap(solve)(*arguments)
    loss = junctions.loss + medium.attenuation * central_paths(pillbox)
    return Beamformer(solved, upper, DECIBELS_PER_NEPER * loss)


def line_fields(
    pillbox: Pillbox, beamformer: Beamformer, fields: Complex[Array, "rows faces places"]
) -> Complex[Array, "horns samples"]:
    """The field that arrives at the line from each horn, for those fields on the rows' faces."""
    outputs = Seating.of(pillbox).by_horn(fields.mT @ beamformer.rows.outputs)
    return beamformer.upper.line(outputs)


def close_pillbox(
    pillbox: Pillbox, beamformer: Beamformer, reflection: Array | None
) -> tuple[Complex[Array, "horns horns"], Complex[Array, "rows faces places"]]:
    """The S-matrix of all ports, and the field on the faces. `reflection` is as for `close_row`.

    Horns that do not stand together are not coupled.
    """
    seating = Seating.of(pillbox)
    matrices, fields = jax.vmap(close_row, (0, None, None))(
        beamformer.rows, beamformer.upper, reflection
    )
    apart = matrices[:, :, None] * np.eye(len(matrices))[:, None, :, None]
    return seating.by_horn(jnp.moveaxis(seating.by_horn(apart), 0, 2)).T, fields
