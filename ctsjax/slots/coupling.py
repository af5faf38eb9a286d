"""Reaction between the slots of a finite array, through the layers and the air above them.

It is the integral (1/2π)∫ test·admittance·basis·exp(j·k_x·distance) dk_x, in ψ = k_x·period.
Up to 1.5 times the slowest wave, the path is lifted above the branch point and the surface-wave
poles. Beyond, the admittance is smooth and is interpolated from a few nodes, so the oscillating
part is integrated once per geometry. No node depends on the frequency.
"""

import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy import special

from ctsjax.layers.parts import Layers, has_sheets, is_anisotropic
from ctsjax.layers.solved import at_scan
from ctsjax.numerics import quadrature
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.lanes import concatenate
from ctsjax.slots.parts import Slots
from ctsjax.slots.spectrum import families, outer_reaction, products

_PANEL_NODES = 10


def harmonics(accuracy: Accuracy) -> int:
    """Return how many periods of ψ are summed on each side, which is an even number."""
    guided = 2 * accuracy.period_size * accuracy.slowest_index
    return 2 * math.ceil(accuracy.pick(10, 48, draft=6) * accuracy.period_ratio + guided)


def _lifted_path(count: int, end: float, accuracy: Accuracy, sheets: bool) -> list[np.ndarray]:
    # exp(j·ψ·n) grows along the lift. Sheets guide complex modes, which it must pass under.
    lift = min((3 if sheets else 6) / count, end / (16 if sheets else 4))
    corner = lift * (1 + 1j)
    nodes = accuracy.pick(4, 7, draft=3)
    along = math.ceil(accuracy.pick(25, 40, draft=20) / 10 * end / lift)
    pieces = [
        quadrature.gauss(nodes, 0, corner / 12),
        quadrature.gauss(2 * nodes, corner / 12, corner),
        quadrature.gauss(along, corner, end + 1j * lift),
        quadrature.gauss(nodes + 2, end + 1j * lift, end),
    ]
    return [np.concatenate(part) for part in zip(*pieces, strict=True)]


def _panel_weights(start: float, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes on a panel 2π wide, with weights exact for polynomial·exp(jψ·distance)."""
    nodes, weights = quadrature.gauss(_PANEL_NODES, -1, 1)
    order = np.arange(_PANEL_NODES)
    bessel = special.spherical_jn(order, math.pi * np.abs(distances)[:, None])
    moments = 2 * math.pi * (1j * np.sign(distances + 0.5)[:, None]) ** order * bessel
    shift = np.exp(1j * (start + math.pi) * distances)[:, None]
    transform = quadrature.legendre_transform(_PANEL_NODES) * weights
    return start + math.pi * (nodes + 1), shift * (moments @ transform)


def coupling(
    slots: Slots, layers: Layers, count: int, size: int, accuracy: Accuracy
) -> Callable[[Array, Array], Array]:
    """Return a function of (k₀, v) that gives the blocks for distances 1 − count to count − 1.

    The result's axes are distance (source minus test), test function, basis function and lane.
    """
    is_even = not is_anisotropic(layers)
    family, parity = families(size, accuracy.scalar)
    distances = np.arange(1 - count, count)
    end = 3 * math.pi * accuracy.period_size * accuracy.slowest_index

    path, steps = _lifted_path(count, end, accuracy, has_sheets(layers))
    near_waves = steps * np.exp(1j * path * distances[:, None])
    near = products(slots, size, accuracy.scalar, jnp.asarray(path) / slots.period)

    panels = harmonics(accuracy)
    samples = accuracy.pick(8, 14, draft=6)
    panel, far_waves = _panel_weights(end, distances)
    starts = 2 * math.pi * np.arange(panels)[:, None]
    tail = starts + panel
    weights = quadrature.tail_weights((end + starts + math.pi) / (end + 2 * math.pi * panels))
    nodes = end / quadrature.chebyshev_nodes(samples) ** 2
    spread = quadrature.chebyshev_weights(samples, jnp.sqrt(end / tail)) * weights
    # An admittance goes as ψ^(family + family − 1); its ratio to that is what is interpolated.
    growth = (tail / nodes[:, None, None]) ** (np.arange(3) - 1.0)[:, None, None, None]
    far = products(slots, size, accuracy.scalar, jnp.asarray(tail) / slots.period)
    # Each pair of functions picks its power after the sum. Picked before, the weights would be a
    # constant so large that XLA takes seconds to fold it, and says so on the terminal.
    by_power = jnp.einsum("ijps,gtps->gtsij", far, spread * growth)
    is_power = np.arange(3)[:, None, None] == family[:, None] + family
    far = (by_power * is_power[:, None, None]).sum(axis=0)
    psi = jnp.concatenate([path, nodes])[:, None]
    scale = 1 / (2 * math.pi * slots.period)
    odd = np.outer(parity, parity)[..., None]

    def admittance(layers: Layers, k0: Array, v: Array, side: float) -> Array:
        u = side * psi * (1 / (k0 * slots.period))
        return jnp.moveaxis(outer_reaction(slots, layers, family, k0, u, v), 2, 0)

    if accuracy.scalar:
        # With one admittance, even in k_x, all else is one matrix per geometry.
        lifted = near_waves[:, None, None] * near
        table = jnp.concatenate([lifted, jnp.einsum("ns,tsij->nijt", far_waves, far)], axis=-1)
        table = scale * (table[count - 1 :] + odd * table[count - 1 :: -1])
        # Real products run several times faster than complex ones.
        table = jnp.concatenate([table, 1j * table], axis=-1)
        table = jnp.stack([table.real, table.imag])

        def even_blocks(k0: Array, v: Array) -> Array:
            known = admittance(layers, k0, v, 1.0)[:, 0, 0]
            ahead = lax.complex(*(table @ concatenate([known.real, known.imag])))
            return concatenate([ahead[:0:-1] * odd, ahead])

        return even_blocks

    def half(layers: Layers, k0: Array, v: Array, side: float) -> Array:
        reaction = admittance(layers, k0, v, side)
        lifted = jnp.moveaxis(near, 2, 0)[..., None] * reaction[: path.size]
        terms = (far[t, ..., None] * reaction[path.size + t] for t in range(samples))
        beyond = sum(terms, jnp.zeros(()))
        return jnp.tensordot(np.hstack([near_waves, far_waves]), concatenate([lifted, beyond]), 1)

    def blocks(k0: Array, v: Array) -> Array:
        local = at_scan(layers, k0, 0 * v, v)
        positive = half(local, k0, v, 1.0)
        flip = (-1.0) ** family
        mirrored = positive * np.outer(flip, flip)[..., None]
        negative = mirrored if is_even else half(local, k0, v, -1.0)
        return (positive + negative[::-1] * odd) * scale

    return blocks
