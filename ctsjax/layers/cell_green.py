"""The field of one harmonic of current, in a stack of slabs with air on both sides.

Each harmonic is a TM and a TE transmission line. A unit current on one face gives the voltage
1/(Y_up + Y_down) there, which then falls away through the slabs. Impedances are over η₀.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex, Float

from ctsjax.numerics.special import decay


def voltages(
    thickness: Float[Array, "slabs"],
    permittivity: Complex[Array, "slabs"],
    faces: list[int],
    k0: Array,
    squared: Float[Array, "harmonics"],
) -> tuple[Complex[Array, "faces 2 harmonics"], Complex[Array, "slabs 2 harmonics"]]:
    """The voltage on each of some faces for a unit current there, and each slab's voltage ratio.

    Face n lies under slab n. The ratio is that of a slab's upper face to its lower one, for a
    source below it. `squared` is each harmonic's k_x² + k_y², and TM comes before TE.
    """
    gamma = decay(squared / k0**2 - 1)
    air = jnp.stack([1j / gamma, -1j * gamma])
    eps = permittivity[:, None]
    gamma = decay(squared / k0**2 - eps)
    fall = jnp.exp(-gamma * k0 * thickness[:, None])
    gamma, fall = lax.optimization_barrier((gamma, fall))
    half_sum = 1 / (1 + fall * fall)
    tanh = (1 - fall * fall) * half_sum
    shunt = jnp.stack([1j * eps * tanh / gamma, -1j * gamma * tanh], axis=1)
    series = jnp.stack([-1j * gamma * tanh / eps, 1j * tanh / gamma], axis=1)

    def through(load: Array, slab: Any) -> tuple[Array, Any]:
        share = 1 / (1 + load * slab[1])
        seen = (load + slab[0]) * share
        return seen, (seen, share)

    # One scan looks down from below, and up from above.
    shunt, series = (jnp.stack([part, part[::-1]], axis=1) for part in (shunt, series))
    _, (seen, shares) = lax.scan(through, jnp.stack([air, air]), (shunt, series))
    down = jnp.concatenate([air[None], seen[:, 0]])
    up = jnp.concatenate([seen[::-1, 1], air[None]])
    own = 1 / (down + up)[np.array(faces)]
    return own, shares[::-1, 1] * (2 * fall * half_sum)[:, None]
