"""Printed meanders as ideal sheets, in closed form. That is only good for a search's start.

Across its length, a meander has the capacitance of a grating of strips as wide as it is high. Along
its length, that grating's inductance is in series with its legs, each of which is a line between
its two neighbours. A capacitance in parallel stands for its first resonance.

The constants are fitted to the moment method, on 300 meanders in cells of 0.5–2.4 by 2.2–4.3 mm, at
21–33 GHz and normal incidence. The error in one sheet's S is 0.007 in the median, and under 0.025
for nine in ten.
"""

import math
from typing import Any

import jax.numpy as jnp

from ctsjax.layers.parts import Layers, Sheet
from ctsjax.layers.printed import Printed, PrintedSheet, neighbours
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, Scalar

# Copper of some thickness acts as thin copper that is wider by so many times that.
_WIDENING = 1.4
# How much the gaps between the legs take from the height, and how the capacitance grows with it.
_NOTCH = 0.372
_DISPERSION = 0.0408
# A leg is shorter than the height by so many runs. The runs add an inductance of their own.
_CORNERS = 1.66
_RUN = (0.0358, 6.1)
_RESONANCE = 0.228


def _circuit(printed: Printed, meander: Any, eps_r: Scalar, k0: Scalar) -> Sheet:
    cell: Any = printed.cell
    wider = _WIDENING * printed.copper
    height, run, leg = meander.height + wider, meander.run + wider, meander.leg + wider
    gap = cell.x / 2 - leg

    across = math.pi * (height - _NOTCH * gap**2 / cell.x) / (2 * cell.y)
    capacitance = -2 * eps_r * cell.y / math.pi * jnp.log(jnp.cos(across))
    capacitance *= 1 + _DISPERSION * eps_r * (k0 * height) ** 2

    of_strip = -cell.y / (2 * math.pi) * jnp.log(jnp.sin(math.pi * height / (2 * cell.y)))
    of_legs = (
        jnp.log(2 / jnp.tan(math.pi * leg / (2 * cell.x))) * (height - _CORNERS * run) / math.pi
    )
    of_runs = _RUN[0] * cell.x * jnp.log1p(_RUN[1] * gap / run)
    inductance = of_strip + cell.y / cell.x * (of_legs + of_runs)
    parallel = _RESONANCE * eps_r * (height - run) ** 2 / inductance

    mu_0 = FREE_SPACE_IMPEDANCE / SPEED_OF_LIGHT
    eps_0 = 1 / (FREE_SPACE_IMPEDANCE * SPEED_OF_LIGHT)
    return Sheet(mu_0 * inductance, eps_0 * parallel, None, eps_0 * capacitance, printed.rotation)


def as_circuits(printed: Printed, layers: Layers, k0: Scalar) -> Layers:
    """The layers with an ideal sheet for each printed one, which must be a meander alone.

    The sheets are those at the wavenumber `k0`, which should be the band's middle.
    """
    return tuple(
        _circuit(printed, layer.meander, sum(x.eps_r for x in neighbours(layers, n)) / 2, k0)
        if isinstance(layer, PrintedSheet)
        else layer
        for n, layer in enumerate(layers)
    )
