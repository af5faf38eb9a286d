"""The feed as a cascade of single-mode circuits on the infinite array.

This is the method of Foglia Manzillo (2017), chapter 4, with static circuits: a step is a shunt
capacitance, and a bend is a line with its inductance and capacitance. Half a T is a bend too.
It leaves out the higher modes between discontinuities and the array's edges, and errs by 0.1 or
more in S11 on a compact feed.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ctsjax.feed.geometry import Run, Stage, place
from ctsjax.feed.parts import Corner, Feed
from ctsjax.layers.parts import Layers
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.linalg import solve
from ctsjax.numerics.metal import Metal, wall_constant
from ctsjax.slots.arrays import infinite_array
from ctsjax.slots.parts import Aperture, Slots, guide_wavenumber

# Nodes across each span of the grid on which a corner block's capacitance is found.
_GRID = (1 - np.cos(np.linspace(0, math.pi, 7)))[1:] / 2


def step_capacitance(first: Array, second: Array) -> Array:
    """Return C/ε of a step in one wall, by conformal mapping. A centred step has half as much."""
    ratio = jnp.minimum(jnp.minimum(first, second) / jnp.maximum(first, second), 1 - 1e-9)
    spread = (ratio + 1 / ratio) * jnp.log((1 + ratio) / (1 - ratio))
    return (spread - 2 * jnp.log(4 * ratio / (1 - ratio**2))) / math.pi


def bend_capacitance(first: Array, second: Array) -> Array:
    """Return C/ε of the rectangle where two guides meet at a right angle."""
    ratio = first / second
    turn = jnp.arctan(ratio) / ratio + ratio * jnp.arctan(1 / ratio)
    return 2 / math.pi * (turn + jnp.log((ratio + 1 / ratio) / 4))


def _block_capacitance(gap: Array, outlet: Array, width: Array, height: Array) -> Array:
    """Return the C/ε that a corner block adds, by Laplace's equation with it and without it."""

    def axis(guide: Array, block: Array, beyond: Array) -> tuple[Array, Array]:
        """Nodes from the outer corner, and the matrix of their differences."""
        block = jnp.maximum(block, 1e-6 * guide)
        near, far = jnp.minimum(guide, block), jnp.maximum(guide, block) + 1e-6 * guide
        ends = jnp.array([0, near, far, far + 2 * beyond])
        nodes = jnp.append(0, ends[:-1, None] + jnp.diff(ends)[:, None] * _GRID)
        difference = np.diff(np.eye(nodes.size), axis=0)
        return nodes, jnp.divide(difference.T, jnp.diff(nodes)) @ difference

    x, along_x = axis(outlet, width, gap)
    z, along_z = axis(gap, height, outlet)
    cells = [jnp.diag(jnp.convolve(jnp.diff(nodes), np.array([0.5, 0.5]))) for nodes in (x, z)]
    stiffness = jnp.kron(along_x, cells[1]) + jnp.kron(cells[0], along_z)
    x, z = x[:, None], z[None]
    slack = 1e-4 * gap
    inner = ((x >= outlet - slack) & (z >= gap - slack)).ravel()
    plain = (x == 0) | (z == 0)
    outer = jnp.stack([plain, plain | ((x <= width + slack) & (z <= height + slack))], axis=-1)
    held = outer.reshape(-1, 2) | inner[:, None]
    matrix = jnp.where(held[:, None], jnp.eye(inner.size)[..., None], stiffness[..., None])
    potential = solve(matrix, inner[:, None] * np.ones(2))
    return jnp.diff((potential * (stiffness @ potential)).sum(axis=0))[0]


def _elements(stages: list[Stage], riser: Run) -> Array:
    """Return a row for each line, from the input up.

    A row holds the line's gap, its length, the capacitance after it, and one if a T follows.
    """
    rows: list[tuple] = []

    def run(sections: Run, stepped_walls: int, shortened: Array | float = 0.0) -> None:
        gaps, lengths = sections.gaps, sections.lengths
        for gap, length, following in zip(gaps[:-1], lengths, gaps[1:], strict=False):
            rows.append((gap, length, step_capacitance(gap, following) / stepped_walls, 0))
        rows.append((gaps[-1], lengths[-1] - shortened, 0.0, 0))

    def junction(area: Array, capacitance: Array) -> None:
        rows.append((jnp.sqrt(area / capacitance), jnp.sqrt(area * capacitance), 0.0, 0))

    def bend_sizes(stage: Stage) -> tuple:
        corner = stage.corner or Corner(0.0, 0.0)
        return stage.arm.gaps[-1], stage.outlet, corner.width, corner.height

    sizes = jnp.array([bend_sizes(stage) for stage in stages])
    added = jax.vmap(_block_capacitance)(*sizes.T)
    for stage, (gap, outlet, width, height), extra in zip(stages, sizes, added, strict=True):
        run(stage.trunk, stepped_walls=2)
        rows[-1] = (*rows[-1][:3], 1)
        half = stage.trunk.gaps[-1] / 2
        junction(half * stage.arm.gaps[0], bend_capacitance(half, stage.arm.gaps[0]))
        # The bend takes in as much of the arm as the block does.
        reach = jnp.maximum(outlet, width)
        run(stage.arm, stepped_walls=1, shortened=reach)
        capacitance = bend_capacitance(gap, outlet) + (reach - outlet) / gap + extra
        junction(reach * gap - width * height, capacitance)
    run(riser, stepped_walls=2)
    return jnp.array(rows)


def cascade(
    feed: Feed,
    slots: Slots,
    layers: Layers,
    metal: Metal | None,
    k0: Array,
    v: Array,
    accuracy: Accuracy,
) -> Aperture:
    """Every slot gets the infinite array's field, and a like share of the power."""
    count = 2 ** len(feed.levels)
    kt = guide_wavenumber(slots, k0, v)
    cell = infinite_array(slots, layers, k0, 0 * v, v, accuracy)
    elements = _elements(*place(feed, slots))
    wall = wall_constant(metal, slots.permittivity, k0)

    def before(state: tuple[Array, Array], element: Array) -> tuple[tuple[Array, Array], None]:
        """Impedances are in units of a gap; the two arms of a T are in series."""
        voltage, current = state
        gap, length, capacitance, splits = element
        voltage *= 1 + splits
        current += 1j * kt * capacitance * voltage
        ratio = jnp.sqrt(1 + 2 * wall / (gap * kt**2))
        cosine, sine = jnp.cos(kt * ratio * length), 1j * jnp.sin(kt * ratio * length)
        impedance = gap * ratio
        voltage_before = cosine * voltage + sine * impedance * current
        current_before = sine * voltage / impedance + cosine * current
        return (voltage_before, current_before), None

    at_slot = slots.width * (1 + cell.s11), 1 - cell.s11
    (voltage, current), _ = lax.scan(before, at_slot, elements, reverse=True)
    gap = elements[0, 0]
    forward = (voltage / gap + current) / 2
    scale = jnp.sqrt(slots.width / gap) / forward
    e_x, e_y = (jnp.repeat(part * scale, count, axis=0) for part in (cell.e_x, cell.e_y))
    delivered = count * cell.delivered * jnp.abs(scale) ** 2
    return Aperture((voltage / gap - current) / (2 * forward), e_x, e_y, delivered)
