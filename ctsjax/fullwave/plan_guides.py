"""E_z in each guide of a pillbox, by NGSolve, reduced to a matrix on the guide's edges.

Lengths here are in wavelengths. With u the field and q its outward slope, a guide is driven on the
reflector by q + jku, which gives it no resonance of its own.
"""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from ctsjax.fullwave.plan import Plan, PlanHorn, PlanResolution
from ctsjax.fullwave.plan_mesh import as_complex, lead_length, mesh_guide, port_centre

K = 2 * math.pi


class Losses(NamedTuple):
    """The guide's complex wavenumber, and how far behind a metal side the field would vanish."""

    wavenumber: complex
    recess: complex


class ReflectorFunctions:
    """Orthonormal eigenfunctions of −d²/dl² on the reflector, among the polynomials in y.

    The low ones are cosines of the arc length, and the high ones resolve the field at the rim.

    Attributes:
        along: Each one's squared wavenumber along the reflector.
    """

    def __init__(self, plan: Plan, spare: int) -> None:
        self._half = plan.diameter / 2
        t, weights = legendre.leggauss(int(K * plan.diameter) + 2 * spare + 40)
        speed = np.hypot(self._half, plan.depth.deriv()(t))
        degree = int(K * (weights @ speed) / 2) + spare
        values = legendre.legvander(t, degree)
        slopes = legendre.legvander(t, degree - 1) @ legendre.legder(np.eye(degree + 1))
        unit = np.linalg.inv(np.linalg.cholesky(values.T * (weights * speed) @ values)).T
        along, turn = np.linalg.eigh(unit.T @ (slopes.T * (weights / speed) @ slopes) @ unit)
        self.along = np.maximum(along, 0)
        self._coefficients = unit @ turn

    def at(self, y: np.ndarray) -> np.ndarray:
        """Return their values, with a row for each function."""
        return (legendre.legvander(y / self._half, self.along.size - 1) @ self._coefficients).T


class _Edge(NamedTuple):
    """Quadrature points on a named edge, and the value there of each of the space's functions."""

    points: np.ndarray
    weights: np.ndarray
    values: sparse.csr_array

    def loads(self, functions: np.ndarray) -> sparse.csr_array:
        """Return the integrals against each row of `functions`, which are given at the points."""
        return sparse.csr_array(functions * self.weights) @ self.values


class _Helmholtz:
    """One guide's equations. Its `form` takes further terms until `fields` is first called."""

    def __init__(
        self, plan: Plan, horns: Sequence[PlanHorn], losses: Losses, resolution: PlanResolution
    ) -> None:
        mesh, sx, sy = mesh_guide(plan, horns, resolution)
        perfect = "" if losses.recess else "metal"
        self.space = ng.H1(mesh, order=resolution.order, complex=True, dirichlet=perfect)
        u, v = self.space.TnT()
        self.product = u * v
        squared: Any = losses.wavenumber**2
        if not horns:
            squared = ng.IfPos(ng.x - plan.output, K * K + 0j, squared)

        du = ng.grad(u)
        dv = ng.grad(v)
        stretched = sy / sx * du[0] * dv[0] + sx / sy * du[1] * dv[1] - squared * sx * sy * u * v
        self.form = ng.BilinearForm(self.space, symmetric=True, condense=True)
        self.form += (du * dv - squared * u * v) * ng.dx(definedon=~mesh.Materials("absorber"))
        self.form += stretched * ng.dx("absorber", bonus_intorder=2)
        self.form += 1j * K * u * v * ng.ds("reflector", bonus_intorder=2)
        if losses.recess:
            self.form += 1 / losses.recess * u * v * ng.ds("metal")

    def edge(self, name: str) -> _Edge:
        nodes, weights = legendre.leggauss(self.space.globalorder + 7)
        nodes = ((nodes + 1) / 2).tolist()
        points = []
        sizes = []
        values = []
        columns = []
        for element in self.space.Elements(ng.BND):
            if element.mat != name:
                continue
            mapping = element.GetTrafo()
            shapes = self.space.GetFE(ng.ElementId(ng.BND, element.nr))
            for node, weight in zip(nodes, weights, strict=True):
                mapped = mapping(node)
                points.append(as_complex(mapped.point))
                sizes.append(mapped.measure * weight / 2)
                values.append(np.array(shapes.CalcShape(node)))
                columns.append(list(element.dofs))
        rows = np.indices(np.shape(values))[0]
        entries = np.ravel(values), (rows.ravel(), np.ravel(columns))
        matrix = sparse.csr_array(entries, (len(points), self.space.ndof))
        return _Edge(np.array(points), np.array(sizes), matrix)

    def fields(self, loads: sparse.csr_array, readings: sparse.csr_array) -> np.ndarray:
        """Return each of the `readings` of the field, with a column for each of the `loads`.

        Both lie on edges, so the unknowns inside the elements are never needed.
        """
        matrix = self.form.Assemble().mat
        inverse = matrix.Inverse(self.space.FreeDofs(True), inverse="sparsecholesky")
        source = matrix.CreateColVector()
        field = matrix.CreateColVector()
        found = []
        for number in range(loads.shape[0]):
            source.FV().NumPy()[:] = loads[[number]].toarray()[0]
            field.data = inverse * source
            found.append(readings @ field.FV().NumPy())
        return np.transpose(found)


class Lower(NamedTuple):
    """The lower guide's response to each reflector function, and then to each port.

    With nothing driven on the reflector, the ports' S-matrix is 2j times their block, less one.
    """

    matrix: np.ndarray
    unknowns: int


def lower_guide(
    plan: Plan,
    horns: Sequence[PlanHorn],
    functions: ReflectorFunctions,
    losses: Losses,
    resolution: PlanResolution,
) -> Lower:
    """Solve the guide of the horns. Each port is referred to the end of its horn's profile."""
    problem = _Helmholtz(plan, horns, losses, resolution)
    reflector = problem.edge("reflector")
    loads = [reflector.loads(functions.at(reflector.points.imag))]
    advances = []
    for number, horn in enumerate(horns):
        width = horn.profile[-1][1]
        beta = cmath.sqrt(losses.wavenumber**2 - (math.pi / (width + 2 * losses.recess)) ** 2)
        problem.form += 1j * beta * problem.product * ng.ds(f"port{number}")
        port = problem.edge(f"port{number}")
        mode = np.cos(math.pi * np.abs(port.points - port_centre(horn)) / width)
        loads.append(port.loads(cmath.sqrt(2 * beta / width) * mode[None]))
        advances.append(cmath.exp(1j * beta * lead_length(horn)))

    stacked = sparse.vstack(loads, "csr")
    shift = np.concatenate([np.ones(functions.along.size), advances])
    matrix = shift[:, None] * problem.fields(stacked, stacked) * shift
    return Lower(matrix + np.diag((1 - shift**2) / 2j), problem.space.ndof)


class Upper(NamedTuple):
    """The upper guide's response to each reflector function, and then to each sine on the line.

    Attributes:
        matrix: The field, in those same functions.
        line: The field at the quadrature points `y`, which have `weights`.
        sines: Their values at those points, with a column for each.
    """

    matrix: np.ndarray
    line: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    sines: np.ndarray
    unknowns: int


def upper_guide(
    plan: Plan,
    across: np.ndarray,
    functions: ReflectorFunctions,
    losses: Losses,
    resolution: PlanResolution,
) -> Upper:
    """Solve the guide that leads to the line. The sines there have the wavenumbers `across`."""
    problem = _Helmholtz(plan, (), losses, resolution)
    reflector = problem.edge("reflector")
    line = problem.edge("line")
    y = line.points.imag
    sines = math.sqrt(2 / plan.diameter) * np.sin(np.outer(across, y + plan.diameter / 2))
    on_reflector = reflector.loads(functions.at(reflector.points.imag))
    loads = sparse.vstack([on_reflector, line.loads(sines)], "csr")
    found = problem.fields(loads, sparse.vstack([loads, line.values], "csr"))
    matrix, on_line = np.split(found, [loads.shape[0]])
    return Upper(matrix, on_line, y, line.weights, sines.T, problem.space.ndof)
