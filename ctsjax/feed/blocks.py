"""S-parameters of a feed's blocks by themselves (Foglia Manzillo 2017, section 4.2).

This is the feed's own field solution, with an endless guide at each port. Reflections are of the
voltage. A transmission keeps the sign of H_y, so both outputs of a T are in phase. For a guide
wider than `Accuracy` covers, the result is NaN.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex

from ctsjax.feed import network
from ctsjax.feed.closure import walls
from ctsjax.feed.geometry import place_block, sides_of
from ctsjax.feed.network import TwoPort
from ctsjax.feed.parts import Block
from ctsjax.feed.pieces import cut, with_fluxes
from ctsjax.feed.solve import expansion_for
from ctsjax.feed.tree import junctions_reaction, line_metal, runs_reaction
from ctsjax.numerics.accuracy import Accuracy, nan_unless
from ctsjax.numerics.lanes import inverse_symmetric, map_lanes
from ctsjax.numerics.metal import Metal, permittivity
from ctsjax.numerics.openings import Basis, Opening
from ctsjax.slots import guide


def scattering(
    block: Block, metal: Metal | None, k0: Array, v: Array, accuracy: Accuracy
) -> Complex[Array, "ports ports lanes"]:
    """Return S between the dominant modes, each referred to its own guide, with k_y = v·k₀."""
    basis = Basis.choose(accuracy.pick(6, 9), accuracy)
    stage, riser = place_block(block)
    pieces = cut([stage], riser, basis)
    lines, chains = pieces.lines, pieces.chains
    runs = (block.trunk, block.arm, block.riser)
    present = [chain for chain, run in zip(chains, runs, strict=True) if run]
    ends = np.array([present[0][0]] + [present[-1][-1]] * (block.ports - 1))
    plain = basis.two_edges()

    # Each port lies a gap beyond its end, clear of the nearest step.
    length = lines.length.at[0].add(-lines.gap[0])
    if not block.riser:
        length = length.at[chains[1][-1]].set(stage.arm.lengths[-1])
    leads = jnp.zeros_like(length).at[ends[:2]].add(lines.gap[ends[:2]])
    entry, exit = with_fluxes(lines.entry, ends[0], plain), with_fluxes(lines.exit, ends[1], plain)
    lines = lines._replace(length=length + leads, entry=entry, exit=exit)

    expansion = expansion_for(sides_of([stage], riser), accuracy)
    all_runs = runs_reaction(lines, line_metal(lines, leads), chains, basis, expansion)
    all_junctions = junctions_reaction(pieces.junctions, [1, 1, 1], basis, expansion)
    filling = permittivity(block.eps_r, block.loss_tangent)
    gaps = lines.gap[ends, None]

    def joined(k_squared: Array, wall: Array | None) -> TwoPort:
        runs = all_runs(k_squared, wall)
        trunk, arm = runs.pick(0), runs.pick(1)
        if not (block.riser or block.ports == 3):
            return arm if block.arm else trunk
        tee, before, over = (part[..., 0, :] for part in all_junctions(k_squared, wall))
        if block.riser:
            arm = network.join(network.join(arm, network.close_middle(before + over)), runs.pick(2))
        return network.join(trunk, network.branch(tee, arm, arm)) if block.trunk else arm

    def solved(k0: Array, v: Array) -> Array:
        kt = k0 * jnp.sqrt(filling - v * v)
        ports = [guide.endless_guide(Opening(0.0, 1.0, plain), basis, kt * gap) for gap in gaps]
        matrix = network.whole(joined(kt**2, walls(metal, filling, k0)))
        inverse = inverse_symmetric(matrix + guide.repeat(jnp.stack(ports, 2), block.ports))
        scale = jnp.exp(1j * kt * gaps) / jnp.sqrt(1j * kt * gaps)
        waves = 2 * inverse[:: basis.size, :: basis.size] * scale * scale[:, None]
        direct = np.eye(block.ports)[..., None] * jnp.exp(2j * kt * gaps)
        return (waves - direct) * nan_unless(kt.real**2 <= expansion.limit)

    return map_lanes(solved, k0, v, size=64)
