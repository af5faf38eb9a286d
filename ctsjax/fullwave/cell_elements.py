"""Nédélec elements of the second degree on a periodic grid of bricks.

On such a grid each component of E is a product of three functions of one variable: broken along
its own axis, and continuous along the other two. So every matrix is a Kronecker product.
Inside this module lengths are in radians of free space.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ctsjax.fullwave.cell_mesh import Bricks
from ctsjax.fullwave.dissection import project_inverse

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# On −1 to 1: the continuous functions, which are a ramp down, a bubble and a ramp up; the broken
# ones; and the slopes of the first in terms of the second.
_CONTINUOUS = np.array([(1 - _ROOTS) / 2, 1 - _ROOTS**2, (1 + _ROOTS) / 2])
_BROKEN = np.array([np.ones_like(_ROOTS), _ROOTS])
_SLOPES = np.array([[-0.5, 0.0, 0.5], [0.0, -2.0, 0.0]])


class _Axis:
    """The functions of one variable. With a `wavenumber`, they repeat as its wave does.

    Attributes:
        values: By whether they are broken, the functions at the quadrature points.
        places: Likewise, their indices in `Bricks.is_copper`.
        slope: From the coefficients of a continuous function to those of its derivative.
    """

    def __init__(self, planes: np.ndarray, wavenumber: float | None = None) -> None:
        halves = np.diff(planes) / 2
        count = len(halves)
        self.points = (planes[:-1, None] + halves[:, None] * (1 + _ROOTS)).ravel()
        self.weights = np.outer(halves, _WEIGHTS).ravel()
        self.length = planes[-1] - planes[0]
        shared = (2 * np.arange(count)[:, None] + np.arange(3)).ravel()
        joined = np.eye(2 * count + 1, dtype=complex)[shared]
        if wavenumber is not None:
            joined[-1, 0] = np.exp(-1j * wavenumber * self.length)
            joined = joined[:, :-1]
        each = np.eye(count)
        self.values = {False: np.kron(each, _CONTINUOUS.T) @ joined, True: np.kron(each, _BROKEN.T)}
        self.places = {False: np.arange(joined.shape[1]), True: np.arange(2 * count) | 1}
        self.slope = np.kron(np.diag(1 / halves), _SLOPES) @ joined

    def mass(self, is_broken: bool, material: np.ndarray | None = None) -> np.ndarray:
        """Return the integrals of the functions' products, times any `material` by interval."""
        weights = self.weights * (1 if material is None else np.repeat(material, len(_ROOTS)))
        values = self.values[is_broken]
        found = values.conj().T * weights @ values
        return np.diag(found.diagonal()) if is_broken else found

    def overlap(self, is_broken: bool, wavenumber: float) -> np.ndarray:
        """Return the integral of each function's conjugate with a wave of unit norm."""
        wave = np.exp(-1j * wavenumber * self.points) / math.sqrt(self.length)
        return self.values[is_broken].conj().T @ (self.weights * wave)


def _product(factors: Sequence[np.ndarray]) -> Any:
    return functools.reduce(
        functools.partial(sparse.kron, format="csr"), map(sparse.csr_array, factors)
    )


def _wave_operator(axes: Sequence[_Axis], permittivities: np.ndarray) -> Any:
    """Return the matrix of curl curl − ε, on E_x, E_y and E_z in turn."""

    def derivative(component: int, along: int) -> Any:
        factors = [np.eye(len(axis.places[n == component])) for n, axis in enumerate(axes)]
        factors[along] = axes[along].slope
        return _product(factors)

    curl = sparse.block_array(
        [
            [None, -derivative(1, 2), derivative(2, 1)],
            [derivative(0, 2), None, -derivative(2, 0)],
            [-derivative(0, 1), derivative(1, 0), None],
        ],
        format="csr",
    )
    x, y, z = axes
    magnetic = [_product([x.mass(n != 0), y.mass(n != 1), z.mass(n != 2)]) for n in range(3)]
    electric = [
        _product([x.mass(n == 0), y.mass(n == 1), z.mass(n == 2, permittivities)]) for n in range(3)
    ]
    stiffness = curl.conj().T @ sparse.block_diag(magnetic, "csr") @ curl
    return (stiffness - sparse.block_diag(electric, "csr")).tocsr()


def _loads(axes: Sequence[_Axis], harmonics: Sequence[np.ndarray]) -> Any:
    """Return a column for E_x and for E_y of each harmonic, on the low face and then the high."""
    x, y, z = axes
    sizes = [math.prod(len(a.places[n == own]) for n, a in enumerate(axes)) for own in range(3)]
    columns = []
    for face, waves in zip(np.eye(len(z.places[False]))[[0, -1]], harmonics, strict=True):
        for kx, ky in waves:
            for own in (0, 1):
                pieces = [np.zeros(size) for size in sizes]
                pieces[own] = np.kron(
                    np.kron(x.overlap(own == 0, kx), y.overlap(own == 1, ky)), face
                )
                columns.append(sparse.csr_array(np.concatenate(pieces)[None]))
    return sparse.vstack(columns).T.tocsr()


def face_impedance(
    grid: Bricks, k0: float, harmonics: Sequence[np.ndarray]
) -> tuple[np.ndarray, int]:
    """Return a slice's impedance matrix over η₀, and its number of unknowns.

    It maps the currents that flow in at the two faces to E there. `harmonics` has each face's rows
    of (k_x, k_y)/k₀, with the fundamental first.
    """
    wavenumbers = (*harmonics[0][0], None)
    axes = [_Axis(k0 * planes, k) for planes, k in zip(grid.planes, wavenumbers, strict=True)]
    lattices = [
        np.meshgrid(*(axis.places[n == own] for n, axis in enumerate(axes)), indexing="ij")
        for own in range(3)
    ]
    places = np.concatenate([np.reshape(lattice, (3, -1)).T for lattice in lattices])
    free = np.flatnonzero(~grid.is_copper[tuple(places.T)])
    matrix = _wave_operator(axes, grid.permittivities)[free][:, free]
    return 1j * project_inverse(matrix, _loads(axes, harmonics)[free], places[free]), len(free)
