"""Quarter-wave transformers in closed form, by the theory of small reflections."""

import math

import jax.numpy as jnp
import numpy as np
from scipy import special

from ctsjax.feed.parts import Section
from ctsjax.numerics.accuracy import nan_unless
from ctsjax.numerics.constants import SPEED_OF_LIGHT, Scalar


def transformer(
    first_gap: Scalar,
    last_gap: Scalar,
    frequency: Scalar,
    sections: int,
    *,
    ripple: Scalar | None = None,
    eps_r: Scalar = 1.0,
) -> tuple[Section, ...]:
    """The sections that match two guides: Chebyshev with a `ripple`, else binomial.

    The steps' capacitance is left out, so the true response lies a little lower in frequency.

    Args:
        first_gap: The gap of the guide before the transformer, in metres.
        last_gap: The gap of the guide after it.
        frequency: Where each section is a quarter wavelength, in hertz.
        sections: The number of sections.
        ripple: The largest |S11| in the band. The gaps are NaN if the bare step reflects less.
        eps_r: The relative permittivity of the filling.
    """
    total = jnp.log(last_gap / first_gap)
    steps = np.arange(sections + 1)
    if ripple is None:
        shares = jnp.asarray(special.comb(sections, steps))
    else:
        # The steps' reflections are the Fourier coefficients of T_N(sec θ_m·cos θ).
        height = jnp.abs(total) / (2 * ripple)
        secant = jnp.cosh(jnp.arccosh(height * nan_unless(height > 1)) / sections)
        angles = math.pi * steps / (sections + 1)
        x = secant * np.cos(angles)
        before, value = jnp.ones_like(x), x
        for _ in range(sections - 1):
            before, value = value, 2 * x * value - before
        shares = jnp.cos(np.outer(sections - 2 * steps, angles)) @ value
    gaps = first_gap * jnp.exp(total * jnp.cumsum(shares)[:-1] / shares.sum())
    return tuple(Section(gap, SPEED_OF_LIGHT / (4 * frequency * eps_r**0.5)) for gap in gaps)
