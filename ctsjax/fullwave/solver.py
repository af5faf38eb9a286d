"""S11 of a hollow feed that radiates into air, by scikit-fem on the right half of the plane.

The unknown is H_y, so the metal and the symmetry plane are natural boundaries. The air ends in a
perfectly matched layer whose stretch does not depend on the frequency: the matrices are assembled
once, and a frequency costs one sparse factorisation.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import skfem
from scipy.sparse.linalg import splu

from ctsjax.fullwave.mesh import triangulate
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.numerics.outline import Rectangle

_ELEMENTS = {
    1: skfem.ElementTriP1,
    2: skfem.ElementTriP2,
    3: skfem.ElementTriP3,
    4: skfem.ElementTriP4,
}


@dataclasses.dataclass(frozen=True)
class Discretisation:
    """Polynomial order and, in metres, element sizes and the depth of the air and its absorber."""

    order: int
    size: float
    rings: int
    air: float
    absorber: float


class FiniteElements:
    """The assembled problem for one cross-section, given whole as (x0, z0, x1, z1) rectangles."""

    def __init__(
        self, rectangles: Sequence[Rectangle], lowest_frequency: float, grid: Discretisation
    ) -> None:
        _, _, self._half_gap, _ = min(rectangles, key=lambda box: box[1])
        top = max(box[3] for box in rectangles)
        side, roof = max(box[2] for box in rectangles) + grid.air, top + grid.air
        # The input is lengthened until only its dominant mode reaches the port.
        self._lead = 2 * self._half_gap
        half = [(max(x0, 0.0), z0, x1, z1) for x0, z0, x1, z1 in rectangles if x1 > 1e-9]
        half.append((0.0, -self._lead, self._half_gap, 0.0))
        half.append((0.0, top, side + grid.absorber, roof + grid.absorber))
        mesh = triangulate(half, grid.size, grid.rings)

        strength = 9 * SPEED_OF_LIGHT / (2 * math.pi * lowest_frequency * grid.absorber)

        def stretch(w: Any) -> list[np.ndarray]:
            x, z = w.x
            depths = (x - side) * (z > top), z - roof
            return [1 + (1 - 1j) * strength * np.maximum(d, 0) / grid.absorber for d in depths]

        def stiffness(u: Any, v: Any, w: Any) -> np.ndarray:
            sx, sz = stretch(w)
            return sz / sx * u.grad[0] * v.grad[0] + sx / sz * u.grad[1] * v.grad[1]

        def mass(u: Any, v: Any, w: Any) -> np.ndarray:
            return math.prod(stretch(w)) * u * v

        element = _ELEMENTS[grid.order]()
        basis = skfem.Basis(mesh, element)
        facets = mesh.facets_satisfying(lambda x: x[1] < 1e-9 - self._lead, boundaries_only=True)
        port = skfem.FacetBasis(mesh, element, facets=facets)
        self.unknowns: int = basis.N
        self._stiffness = skfem.BilinearForm(stiffness, dtype=complex).assemble(basis).tocsc()
        self._mass = skfem.BilinearForm(mass, dtype=complex).assemble(basis).tocsc()
        self._port = skfem.BilinearForm(lambda u, v, _: u * v).assemble(port).tocsc()
        self._mode = skfem.LinearForm(lambda v, _: v).assemble(port)

    def s11(self, frequency: float, theta: float = 0.0, tuned: bool = True) -> complex:
        """The voltage reflection at z = 0, scanned to `theta` in the H-plane.

        `tuned` replaces scikit-fem's own solver by the fastest SuperLU settings found.
        """
        k = 2 * math.pi * frequency / SPEED_OF_LIGHT * math.cos(theta)
        matrix = self._stiffness - k * k * self._mass + 1j * k * self._port
        if tuned:
            factors = splu(matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
            field = factors.solve(2j * k * self._mode)
        else:
            field = skfem.solve(matrix, 2j * k * self._mode)
        return complex((1 - self._mode @ field / self._half_gap) * np.exp(2j * k * self._lead))
