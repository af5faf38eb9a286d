"""H_y in a cross-section, by scikit-fem.

Perfect metal and a plane of symmetry are natural boundaries. Ports, and the top of a unit cell, are
closed exactly by their modes. Open air ends in a perfectly matched layer whose stretch does not
depend on the frequency: the matrices are assembled once, and a frequency costs one factorisation.

With k_y ≠ 0 the problem is scalar only if one material fills everything.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu

from ctsjax.fullwave.mesh import mirrored, triangulate
from ctsjax.fullwave.walls import Conductor, surface_impedance
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.numerics.outline import Rectangle

_ELEMENTS = {2: skfem.ElementTriP2, 3: skfem.ElementTriP3, 4: skfem.ElementTriP4}
_PORT_MODES = 5
_HARMONICS = 12
_NEAR = 5e-9


@dataclasses.dataclass(frozen=True)
class Discretisation:
    """Polynomial order and, in metres, element sizes and the depth of the air and its absorber."""

    order: int
    size: float
    rings: int
    air: float
    absorber: float


@dataclasses.dataclass(frozen=True)
class Scene:
    """A cross-section, whole, in metres.

    Attributes:
        guides: The filled space, as rectangles (x0, z0, x1, z1).
        ports: Open ends of the guides, as rectangles of no length.
        driven: How many of the first ports are driven alike.
        filling: Its complex relative permittivity.
        slabs: Thickness and permittivity of each, on a plate at the guides' top. With None,
            there is no plate and nothing radiates.
        period: Of an infinite array, of which the guides are one cell.
        even: Solve only the right half.
        metal: Conductivity and rms roughness; None is perfect.
    """

    guides: Sequence[Rectangle]
    ports: Sequence[Rectangle]
    driven: int = 1
    filling: complex = 1.0
    slabs: Sequence[tuple[float, complex]] | None = ()
    period: float | None = None
    even: bool = False
    metal: Conductor | None = None

    @classmethod
    def of_feed(cls, guides: Sequence[Rectangle], even: bool = True, **others: Any) -> "Scene":
        """Describe a corporate feed, whose input is at the bottom."""
        x0, z0, x1, _ = min(guides, key=lambda box: box[1])
        return cls(guides, [(x0, z0, x1, z0)], even=even, **others)


class Solution(NamedTuple):
    """Each port's outgoing wave and the power dissipated in the guides, for unit power driven."""

    waves: np.ndarray
    dissipated: float
    field: np.ndarray


class _Port(NamedTuple):
    """`modes` are integrals of the test functions against each; `lead` lies before the port."""

    width: float
    lead: float
    modes: sparse.csr_array
    cutoffs: np.ndarray


def _right(boxes: Sequence[Rectangle]) -> list[Rectangle]:
    return [(max(x0, 0.0), z0, x1, z1) for x0, z0, x1, z1 in boxes if x1 > _NEAR]


def _lead(port: Rectangle, guides: Sequence[Rectangle]) -> tuple[Rectangle, Rectangle, float]:
    """Return a square of guide beyond a port, its far end, and its length."""
    x0, z0, x1, z1 = port
    length = x1 - x0 + z1 - z0
    dx, dz = (0.0, length) if z0 == z1 else (length, 0.0)
    # The lead points away from the guide that a point just off the port's middle lies in.
    x, z = (x0 + x1) / 2 + dx * 1e-5, (z0 + z1) / 2 + dz * 1e-5
    if port in guides or any(a <= x <= c and b <= z <= d for a, b, c, d in guides):
        dx, dz = -dx, -dz
    box = x0 + min(dx, 0), z0 + min(dz, 0), x1 + max(dx, 0), z1 + max(dz, 0)
    return box, (x0 + dx, z0 + dz, x1 + dx, z1 + dz), length


def _inside(box: Rectangle, points: np.ndarray) -> np.ndarray:
    x0, z0, x1, z1 = box
    x, z = points
    return (x > x0 - _NEAR) & (x < x1 + _NEAR) & (z > z0 - _NEAR) & (z < z1 + _NEAR)


def _gamma(squared: np.ndarray) -> np.ndarray:
    return np.sqrt(squared + 1e-20j)


class FiniteElements:
    """The assembled problem. The absorber suits wavenumbers from that of `lowest_frequency` up."""

    def __init__(self, scene: Scene, lowest_frequency: float, grid: Discretisation) -> None:
        self.scene = scene
        ports = [port for port in scene.ports if not scene.even or port[2] > _NEAR]
        self._driven = sum(port in ports for port in scene.ports[: scene.driven])
        leads, ends, lengths = zip(*(_lead(port, scene.guides) for port in ports), strict=True)

        self.top = max(box[3] for box in scene.guides)
        self._faces = self.top + np.cumsum([0, *(thickness for thickness, _ in scene.slabs or ())])
        self._side = max(max(box[2], -box[0]) for box in (*scene.guides, *leads)) + grid.air
        self._roof = self._faces[-1] + grid.air
        absorber = grid.absorber if scene.period is None else 0.0
        edge = self._side + absorber if scene.period is None else scene.period / 2
        planes = [*self._faces, self._roof + absorber] if scene.slabs is not None else []
        outside = [(-edge, z0, edge, z1) for z0, z1 in itertools.pairwise(planes)]
        interfaces = [(-edge, z, edge, z) for z in planes[1:-1]]
        if planes and (scene.filling != 1 or scene.slabs):
            interfaces += [(a, d, c, d) for a, _, c, d in scene.guides if d > self.top - _NEAR]
        if scene.metal or np.imag(scene.filling):
            interfaces += [port for port in ports if port not in interfaces]
        boxes = [*(box for box in scene.guides if box[3] > box[1]), *leads, *outside]
        if scene.even or scene.period is not None:
            boxes, interfaces = _right(boxes), _right(interfaces)
        mesh = triangulate(boxes, grid.size, grid.rings, interfaces)
        self.mesh = mesh if scene.period is None else mirrored(mesh)
        self._element = _ELEMENTS[grid.order]()
        self.basis = skfem.Basis(self.mesh, self._element)
        self.unknowns: int = self.basis.N

        strength = 9 * SPEED_OF_LIGHT / (2 * math.pi * lowest_frequency * grid.absorber)
        absorbs = bool(planes) and scene.period is None
        self._assemble(strength / grid.absorber if absorbs else 0.0, leads)
        self._ports = [self._port(*port) for port in zip(ends, lengths, strict=True)]

    @property
    def clear(self) -> tuple[float, float]:
        """The x and the z at which the absorber begins."""
        return self._side, self._roof

    def _facets(self, test: Callable[[np.ndarray], np.ndarray]) -> Any:
        facets = self.mesh.facets_satisfying(test, boundaries_only=True)
        return skfem.FacetBasis(self.mesh, self._element, facets=facets, intorder=12)

    def _assemble(self, strength: float, leads: Sequence[Rectangle]) -> None:
        """Assemble what does not depend on the frequency. `strength` is the absorber's, in 1/m."""
        scene = self.scene
        x, z = np.asarray(self.basis.global_coordinates())
        above = z > self.top if scene.slabs is not None else np.zeros(z.shape, bool)
        media = np.array([scene.filling, *(eps for _, eps in scene.slabs or ()), 1.0], complex)
        eps = media[np.searchsorted(self._faces, z) * above]
        depths = (np.abs(x) - self._side) * above, z - self._roof
        sx, sz = (1 + (1 - 1j) * strength * depth.clip(0) for depth in depths)

        def form(function: Callable[..., Any], basis: Any = self.basis) -> Any:
            return skfem.BilinearForm(function, dtype=complex).assemble(basis).tocsc()

        def gradients(along_x: np.ndarray, along_z: np.ndarray) -> Any:
            return form(
                lambda u, v, _: along_x * u.grad[0] * v.grad[0] + along_z * u.grad[1] * v.grad[1]
            )

        self._stiffness = gradients(sz / sx / eps, sx / sz / eps)
        self._mass = form(lambda u, v, _: sx * sz * u * v)
        self._filling = self._walls = self._wall_slopes = None
        if np.imag(scene.filling):
            own = ~above & ~np.any([_inside(box, np.array([x, z])) for box in leads], axis=0)
            self._filling = gradients(own / eps, own / eps)
        if scene.metal is not None:
            # The plate counts only between the slots: its size beyond them is not known.
            slot_edges = [box[2] for box in scene.guides if box[3] > self.top - _NEAR]
            outermost = 0.0 if scene.slabs is None else max(slot_edges)

            def metal(x: np.ndarray) -> np.ndarray:
                on = np.any([_inside(box, x) for box in scene.guides], axis=0)
                on |= (np.abs(x[1] - self.top) < _NEAR) & (np.abs(x[0]) < outermost)
                centre = (np.abs(x[0]) < _NEAR) & scene.even
                return on & ~centre

            walls = self._facets(metal)
            self._walls = form(lambda u, v, _: u * v, walls)
            self._wall_slopes = form(
                lambda u, v, w: sum(u.grad[n] * v.grad[n] * w.n[1 - n] ** 2 for n in (0, 1)), walls
            )

    def _port(self, end: Rectangle, lead: float) -> _Port:
        basis = self._facets(lambda x: _inside(end, x))
        axis = int(end[0] == end[2])
        start = max(end[0], 0.0) if self.scene.even and not axis else end[axis]
        width = end[axis + 2] - start
        cutoffs = math.pi * np.arange(_PORT_MODES) / width
        form = skfem.LinearForm(lambda v, w: v * np.cos(w.k * (w.x[axis] - start)))
        modes = [form.assemble(basis, k=k) * math.sqrt((2 if k else 1) / width) for k in cutoffs]
        return _Port(width, lead, sparse.csr_array(np.array(modes)), cutoffs)

    def _cell(self, k0: float, kx: float) -> tuple[Any, Any]:
        """Return what closes a unit cell's top, and the map from its left side to its right."""
        period = self.scene.period or 0.0
        x, z = self.basis.doflocs
        top = self._facets(lambda x: x[1] > self._roof - _NEAR)
        last = min(_HARMONICS, 2 * top.nelems)
        harmonics = kx + 2 * math.pi * np.arange(-last, last + 1) / period
        form = skfem.LinearForm(lambda v, w: v * np.exp(1j * w.k * w.x[0]), dtype=complex)
        waves = sparse.csr_array(np.array([form.assemble(top, k=k) for k in harmonics]))
        closure = waves.conj().T @ sparse.diags_array(_gamma(harmonics**2 - k0**2) / period) @ waves

        above = z > self.top - _NEAR
        sides = [np.flatnonzero((sign * x > period / 2 - _NEAR) & above) for sign in (-1, 1)]
        left, right = (side[np.argsort(z[side])] for side in sides)
        source, phase = np.arange(x.size), np.ones(x.size, complex)
        source[right], phase[right] = left, np.exp(-1j * kx * period)
        repeat = sparse.csc_array((phase, (np.arange(x.size), source)), (x.size, x.size))
        return closure, repeat[:, np.unique(source)]

    def _wall_matrix(self, k0: float, v: float) -> Any:
        """Return the surface impedance's matrix, on H_y and on the H that a scan brings."""
        assert self.scene.metal is not None and self._walls is not None
        assert self._wall_slopes is not None
        impedance = surface_impedance(self.scene.metal, k0)
        share = v * v / self.scene.filling.real
        across = share / (k0 * k0 * self.scene.filling.real * (1 - share))
        return 1j * k0 * impedance * ((1 - share) * self._walls + across * self._wall_slopes)

    def solve(
        self, frequency: float, u: float = 0.0, v: float = 0.0, tuned: bool = True
    ) -> Solution:
        """Solve at one frequency, scanned to the direction cosines (u, v).

        `tuned` replaces scikit-fem's own solver by the fastest SuperLU settings found.
        """
        k0 = 2 * math.pi * frequency / SPEED_OF_LIGHT
        eps = self.scene.filling
        k = k0 * np.sqrt(eps - v * v + 0j)
        losses = [] if self._filling is None else [self._filling]
        matrix = self._stiffness - k * k / eps * self._mass
        if self._walls is not None:
            losses.append(self._wall_matrix(k0, v))
            matrix = matrix + losses[-1]
        drive = np.zeros(self.unknowns, complex)
        for number, port in enumerate(self._ports):
            gamma = sparse.diags_array(_gamma(port.cutoffs**2 - k * k) / eps)
            matrix = matrix + port.modes.T @ gamma @ port.modes
            if number < self._driven:
                incident = np.exp(1j * k * port.lead) * math.sqrt(port.width)
                drive += 2j * k / eps * incident * port.modes[[0]].toarray()[0]

        repeat = None
        if self.scene.period is not None:
            closure, repeat = self._cell(k0 * math.sqrt(1 - v * v), k0 * u)
            matrix = repeat.conj().T @ (matrix + closure) @ repeat
            drive = repeat.conj().T @ drive
        if tuned:
            factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
            field = factors.solve(drive)
        else:
            field = skfem.solve(matrix, drive)
        field = field if repeat is None else repeat @ field

        driven = self._ports[: self._driven]
        power = sum(port.width for port in driven)
        waves = np.array([(p.modes[[0]] @ field)[0] * np.exp(1j * k * p.lead) for p in self._ports])
        # A reflection of the voltage has the sign opposite to that of H_y.
        for number, port in enumerate(driven):
            waves[number] = np.exp(2j * k * port.lead) * math.sqrt(port.width) - waves[number]
        lost = sum((field.conj() @ (part @ field)).imag for part in losses) / (k / eps).real
        return Solution(waves / math.sqrt(power), float(lost) / power, field)

    def reflection(self, solution: Solution) -> complex:
        """Return the mean reflection of the driven ports."""
        widths = np.array([port.width for port in self._ports[: self._driven]])
        return complex(solution.waves[: widths.size] @ np.sqrt(widths / widths.sum()))

    def s11(self, frequency: float, theta: float = 0.0, tuned: bool = True) -> complex:
        """Return the voltage reflection, scanned to `theta` in the H-plane."""
        return self.reflection(self.solve(frequency, 0.0, math.sin(theta), tuned))
