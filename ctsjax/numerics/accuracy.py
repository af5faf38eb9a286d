"""Truncations. They fix array shapes, so they are static under `jit`."""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Accuracy:
    """How finely the models are truncated, and the electrical sizes that this covers.

    `accuracy_for` fills it in from an antenna and its band. A model asked for more than these
    sizes returns NaN, never a poor number.

    Attributes:
        fine: Raise every truncation, for S11 within 0.001 rather than 0.005.
        guide_size: Longest side of a guide or junction, in wavelengths of the filling.
        period_size: Slot period, in free-space wavelengths.
        slowest_index: k/k₀ of the slowest wave that the layers guide.
        period_ratio: Slot period over slot width.
        reflector_size: Reflector diameter, in wavelengths of the filling.
        horn_size: Horn aperture, in wavelengths of the filling.
        scalar: Leave out the slots' E_y field. Exact for a hollow array in air, and at
            broadside under slabs.
        horn_length: Longest straight length of a modal horn, in wavelengths of the filling.
        horn_wall: Widest metal beside its mouth, likewise.
        horn_row: Width of a row of modal horns that stand together, over its narrowest mouth.
        cell_detail: Each period of a printed cell, over the narrowest trace along it.
        cell_closeness: Each period, over the least distance between two printed sheets.
        cell_nodes: How many frequencies and scans printed sheets are fitted on, across the points
            of one call. Those must lie in one plane. With None, every point is solved.
        draft: Lower the feed's and the slots' truncations, for speed. `fine` overrides it.
    """

    fine: bool = False
    guide_size: float = 1.0
    period_size: float = 1.0
    slowest_index: float = 2.5
    period_ratio: float = 4.0
    reflector_size: float = 32.0
    horn_size: float = 4.0
    scalar: bool = False
    horn_length: float = 6.0
    horn_wall: float = 1.0
    horn_row: float = 10.0
    cell_detail: tuple[float, float] = (24.0, 48.0)
    cell_closeness: tuple[float, float] = (3.9, 7.9)
    cell_nodes: tuple[int, int] | None = None
    draft: bool = False

    def pick(self, normal: int, fine: int, draft: int | None = None) -> int:
        """Return the count for this accuracy. Without one for a draft, that has the normal one."""
        if self.fine:
            return fine
        return draft if self.draft and draft is not None else normal


def nan_unless(covered: Array | bool) -> Array:
    """Return a factor of one, or NaN where the truncation does not cover the request."""
    return jnp.where(covered, 1.0, jnp.nan)
