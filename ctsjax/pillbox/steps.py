"""Steps in a guide's height, by mode matching (Wexler 1967).

The field varies across the guide's height z and along its length x. Any variation across its width
only lowers the wavenumber, so this serves parallel plates at any incidence, and the TE₁₀ wave of a
rectangular guide of constant width. The unknown is the tangential E on each opening, in cosines.
Galerkin's method makes H continuous there. The walls are perfect, and the guides at the ends must
carry one mode.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Complex, Float

from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.lanes import inverse_2x2, inverse_symmetric, matmul
from ctsjax.numerics.special import sinc, turn

# A section has this many modes for each function on an opening.
_MODES_PER_FUNCTION = 3
# No section is shorter than this share of its height, so that its reaction stays finite.
_SHORTEST = 1e-4


class Heights(NamedTuple):
    """The cross-sections of guides, or of openings between them.

    `shift` is 0 under a metal ceiling and ½ under a magnetic wall, which is a plane of symmetry.
    """

    floor: Float[Array, "guides"]
    ceiling: Float[Array, "guides"]
    shift: Float[Array, "guides"]

    def cutoffs(self, count: int) -> Float[Array, "guides count"]:
        """The wavenumbers along z of the first modes."""
        orders = np.arange(count) + self.shift[:, None]
        return math.pi * orders / (self.ceiling - self.floor)[:, None]

    def norms(self, count: int) -> Float[Array, "guides count"]:
        """The factors that make those modes orthonormal."""
        is_constant = np.arange(count) + self.shift[:, None] == 0
        return jnp.sqrt(jnp.where(is_constant, 1, 2) / (self.ceiling - self.floor)[:, None])


def _overlaps(opening: Heights, guide: Heights, functions: int) -> Float[Array, "openings f modes"]:
    """The integral of each function on an opening times each mode of the guide beside it.

    Modes that are finer than the opening's functions are faded out. The errors of the two
    truncations then cancel (Mittra and Lee 1971), which gains a factor of ten.
    """
    modes = _MODES_PER_FUNCTION * functions
    own = opening.cutoffs(functions)[:, :, None]
    other = guide.cutoffs(modes)[:, None]
    half = (opening.ceiling - opening.floor)[:, None, None] / 2
    middle = (opening.floor - guide.floor)[:, None, None] + half
    signs = np.array([1, -1]).reshape(2, 1, 1, 1)
    terms = jnp.cos(own * half + signs * other * middle) * sinc((own + signs * other) * half)
    norms = opening.norms(functions)[:, :, None] * guide.norms(modes)[:, None]
    finest = own[:, -1:] + math.pi / (4 * half)
    kept = jnp.clip((finest - other) / (other[..., 1:2] - other[..., :1]) + 0.5, 0, 1)
    return norms * half * terms.sum(axis=0) * jnp.sin(math.pi / 2 * kept * kept * (3 - 2 * kept))


def _reactions(
    guides: Heights, lengths: Array, wavenumber: Array, modes: int
) -> tuple[Float[Array, "guides modes lanes"], Float[Array, "guides modes lanes"]]:
    """Each mode's tanh(γL/2)/2γ and coth(γL/2)/2γ, for like and opposed fluxes at a guide's ends.

    An endless guide has 1/2|γ| for both.
    """
    squared = guides.cutoffs(modes)[..., None] ** 2 - wavenumber**2
    gamma = jnp.sqrt(jnp.abs(squared) + 1e-12 * wavenumber**2)
    finite = slice(1, 1 + len(lengths))
    lengths = jnp.maximum(lengths, _SHORTEST * (guides.ceiling - guides.floor)[finite])
    half = gamma[finite] * lengths[:, None, None] / 2
    cosine, sine = turn(half / (2 * math.pi))
    is_wave = squared[finite] < 0
    ratio = jnp.where(is_wave, sine / cosine, jnp.tanh(half))
    alike = jnp.ones_like(gamma).at[finite].set(ratio)
    opposed = jnp.ones_like(gamma).at[finite].set(jnp.where(is_wave, -1, 1) / ratio)
    return alike / (2 * gamma), opposed / (2 * gamma)


def stepped_guide(
    guides: Heights, lengths: Float[Array, "sections"], wavenumber: Array, accuracy: Accuracy
) -> Complex[Array, "ports ports lanes"]:
    """The S-matrix of a run of guides, for each `wavenumber` that is left in the x–z plane.

    The first guide is endless, and is port 0. The others have `lengths`. If these are one too few,
    the last guide is endless too, and is port 1; otherwise it ends on a wall. Reflections are of
    the voltage, and each port lies at its step.
    """
    functions = accuracy.pick(10, 18)
    steps = len(guides.floor) - 1
    before = Heights(*(part[:-1] for part in guides))
    after = Heights(*(part[1:] for part in guides))
    opening = Heights(
        jnp.maximum(before.floor, after.floor),
        jnp.minimum(before.ceiling, after.ceiling),
        jnp.minimum(before.shift, after.shift),
    )

    def on_guides(beside: Heights, offset: int) -> Array:
        """The overlaps, with a row for every unknown and a column for every guide's modes."""
        placing = np.eye(steps, steps + 1, offset)[:, None, :, None]
        placed = _overlaps(opening, beside, functions)[:, :, None] * placing
        return placed.reshape(steps * functions, steps + 1, -1)

    at_exit, at_entry = lax.optimization_barrier((on_guides(before, 0), on_guides(after, 1)))

    alike, opposed = _reactions(guides, lengths, wavenumber, at_exit.shape[-1])
    fluxes = jnp.stack([at_entry + at_exit, at_entry - at_exit], axis=1).reshape(len(at_exit), -1)
    pairs = lax.optimization_barrier(fluxes)[:, None] * fluxes
    matrix = pairs @ jnp.stack([alike, opposed]).reshape(fluxes.shape[1], -1)

    # The matrix is real, since each port's wave was given the reaction 1/k in place of its 1/jk.
    # That is put right once the openings are eliminated.
    is_open = len(lengths) < steps
    ports = jnp.stack([at_exit[:, 0, 0], is_open * at_entry[:, -1, 0]])
    seen = jnp.einsum("pi,ijl,qj->pql", ports, inverse_symmetric(matrix), ports) / wavenumber
    unit = jnp.eye(2)[..., None]
    scattering = -2j * matmul(seen, inverse_2x2(unit - (1 + 1j) * seen)) - unit
    return scattering[: 1 + is_open, : 1 + is_open]
