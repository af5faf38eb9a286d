"""The feed's peer in NGSolve, on the same meshes and with the same absorber as scikit-fem's.

Its matrices are assembled once, and its ordering is found once. A frequency then costs one sum of
three matrices and one factorisation of a complex symmetric one.
"""

import math

import ngsolve as ng
import numpy as np
from netgen import meshing

from ctsjax.fullwave.solver import Discretisation, FiniteElements
from ctsjax.numerics.constants import SPEED_OF_LIGHT


def _mesh(peer: FiniteElements) -> tuple[ng.Mesh, float]:
    """The peer's triangles, with the input as the only named boundary; and the input's width."""
    points = peer.mesh.p
    mesh = meshing.Mesh(dim=2)
    mesh.AddPoints(np.ascontiguousarray(np.vstack([points, 0 * points[0]]).T))
    triangles = np.ascontiguousarray(peer.mesh.t.T, np.int32)
    mesh.AddElements(dim=2, index=mesh.AddRegion("inside", dim=2), data=triangles, base=0)
    edges = peer.mesh.facets[:, peer.mesh.boundary_facets()]
    port = edges[:, (points[1, edges] < points[1].min() + 1e-9).all(axis=0)]
    data = np.ascontiguousarray(port.T, np.int32)
    mesh.AddElements(dim=1, index=mesh.AddRegion("port", dim=1), data=data, base=0)
    return ng.Mesh(mesh), float(np.ptp(points[0, port]))


class NGSolveFeed:
    """The right half of a hollow feed with perfect walls."""

    def __init__(self, peer: FiniteElements, lowest_frequency: float, grid: Discretisation) -> None:
        ng.SetNumThreads(1)
        mesh, self._width = _mesh(peer)
        self._lead = 2 * self._width
        space = ng.H1(mesh, order=grid.order, complex=True)
        self.unknowns = space.ndof
        u, v = space.TnT()
        side, roof = peer.clear
        strength = 9 * SPEED_OF_LIGHT / (2 * math.pi * lowest_frequency * grid.absorber**2)
        depths = (ng.x - side) * ng.IfPos(ng.y - peer.top, 1, 0), ng.y - roof
        sx, sz = (1 + (1 - 1j) * strength * ng.IfPos(depth, depth, 0) for depth in depths)
        du, dv = ng.grad(u), ng.grad(v)
        stiffness, mass = sz / sx * du[0] * dv[0] + sx / sz * du[1] * dv[1], sx * sz * u * v
        # Each form has every term, so that all three matrices have the same pattern.
        matrices = []
        for a, b, c in (np.eye(3) + 1e-200).tolist():
            form = ng.BilinearForm(space, symmetric=True, symmetric_storage=True)
            form += (a * stiffness + b * mass) * ng.dx + c * u * v * ng.ds("port")
            matrices.append(form.Assemble().mat)
        self._entries = np.array([matrix.AsVector().FV().NumPy() for matrix in matrices])
        self._matrix = matrices[0].CreateMatrix()
        self._drive = ng.LinearForm(v * ng.ds("port")).Assemble().vec
        self._field = self._drive.CreateVector()
        self._inverse = None

    def s11(self, frequency: float, theta: float = 0.0) -> complex:
        k = 2 * math.pi * frequency / SPEED_OF_LIGHT * math.cos(theta)
        np.dot([1, -k * k, 1j * k], self._entries, out=self._matrix.AsVector().FV().NumPy())
        if self._inverse is None:
            self._inverse = self._matrix.Inverse(inverse="sparsecholesky")
        else:
            self._inverse.Update()
        self._field.data = self._inverse * self._drive
        mean = 2j * k * (self._field.FV().NumPy() @ self._drive.FV().NumPy()) / self._width
        return complex((1 - mean) * np.exp(2j * k * self._lead))
