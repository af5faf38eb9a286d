"""The infinite array's admittance as a network (Foglia Manzillo 2017, section 3.2)."""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex

from ctsjax.layers.parts import Layers
from ctsjax.layers.stack import look_through
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.special import sinc
from ctsjax.slots.arrays import infinite_array
from ctsjax.slots.parts import Slots
from ctsjax.slots.spectrum import mixing, transforms


class Network(NamedTuple):
    """Admittances in parallel, over the guide's wave admittance; harmonic −n first, then upward.

    Attributes:
        tm: What a uniform slot field sees in each harmonic's TM line, through its transformers.
        te: Likewise in its TE line. Under sheets, each has half of the coupling between them.
        higher: What the guide's higher modes add through that harmonic.
        total: The active admittance, which the sum of all three over all harmonics tends to.
    """

    tm: Complex[Array, "harmonics lanes"]
    te: Complex[Array, "harmonics lanes"]
    higher: Complex[Array, "harmonics lanes"]
    total: Complex[Array, "lanes"]


def network(
    slots: Slots, layers: Layers, k0: Array, u: Array, v: Array, last: int, accuracy: Accuracy
) -> Network:
    """Evaluate equations 3.35 to 3.39 for the harmonics from −`last` to `last`."""
    cell = infinite_array(slots, layers, k0, u, v, accuracy)
    u = u + 2 * math.pi * np.arange(-last, last + 1)[:, None] / (k0 * slots.period)
    (xx, xy), (yx, _) = look_through(layers, k0, u, v)[0]
    mean = sinc(k0 * u * slots.width / 2)
    scale = mean * slots.width / slots.period / jnp.sqrt(slots.permittivity - v * v)

    of_x, of_y = transforms(slots, cell.e_x.shape[1], k0 * u)
    e_y = k0 * (of_y[: cell.e_y.shape[1]] * cell.e_y[0, :, None]).sum(axis=0)
    e_x = (of_x * cell.e_x[0, :, None]).sum(axis=0) + mixing(slots, u, v) * e_y
    whole = scale * (xx * e_x + xy * e_y) / cell.e_x[0, 0]

    # At broadside the two lines are alike, and the share is called TM.
    along = u * u + 1e-20
    tm = scale * mean * (along * xx + u * v * (xy + yx) / 2) / (along + v * v)
    uniform = scale * mean * xx
    return Network(tm, uniform - tm, whole - uniform, (1 - cell.s11) / (1 + cell.s11))
