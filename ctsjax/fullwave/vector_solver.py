"""The whole vector field of a scanned slot array under slabs and sheets, by NGSolve.

Every field varies as exp(jωt − j·k_y·y). The unknowns are e = (E_x, E_z) in H(curl) and u = E_y/j
in H1. Open space ends in a perfectly matched layer, through which the plate and the layers run.
Inside this module lengths are in free-space wavelengths.
"""

import cmath
import collections
import math
from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ctsjax.fullwave.cover import Cover, Dielectric, ellipticity, far_field
from ctsjax.fullwave.pictures import FieldPicture
from ctsjax.fullwave.solver import Scene
from ctsjax.fullwave.vector_mesh import NORMAL, Layout, VectorResolution, mesh_section
from ctsjax.fullwave.walls import surface_impedance
from ctsjax.numerics.constants import SPEED_OF_LIGHT

_K = 2 * math.pi
# The first higher mode falls by so many nepers on its way down to the port.
_PORT_NEPERS = 5.0
_DIRECTIONS = 1801


class VectorSolution(NamedTuple):
    """An array at one frequency and scan. Powers are shares of the incident one.

    Attributes:
        s11: The voltage reflection; of several inputs, the mean.
        dissipated: In the guides' walls and filling, and in the plate between the slots.
        radiated: Surface waves are not radiated.
        ellipticity: At the beam's peak, as `cover.ellipticity` gives it.
        sines: Evenly spaced ones of the angle around the y axis. An infinite array has none.
        pattern: The power per radian there, in both polarisations.
    """

    s11: complex
    dissipated: float
    radiated: float
    ellipticity: float
    sines: np.ndarray
    pattern: np.ndarray
    picture: FieldPicture
    unknowns: int


def _ramp(value: Any) -> Any:
    return ng.IfPos(value, value, 0)


def _solved(form: Any, source: Any) -> Any:
    """Return the field. A rotated sheet makes the matrix unsymmetric, so this takes an LU."""
    values, columns, rows = map(np.asarray, form.mat.CSR())
    free = np.flatnonzero(list(form.space.FreeDofs(True)))
    matrix = sparse.csr_array((values, columns, rows.astype(np.int32)), form.mat.shape)
    matrix = matrix[free][:, free].tocsc()
    factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    # The source lies on edges alone, so it needs no condensing.
    drive = source.vec.FV().NumPy()[free]
    solution = factors.solve(drive)
    # A second pass repairs what the lack of pivoting lost.
    solution += factors.solve(drive - matrix @ solution)
    field = ng.GridFunction(form.space)
    field.vec.FV().NumPy()[free] = solution
    field.vec.data += form.harmonic_extension * field.vec
    return field


class _Section:
    """A cross-section that is solved for a wave with E_x = 1 on its ports."""

    def __init__(
        self,
        scene: Scene,
        cover: Cover,
        frequency: float,
        scan: tuple[float, float],
        resolution: VectorResolution,
    ) -> None:
        self.scene = scene
        self.cover = cover
        self.scan = scan
        self.resolution = resolution
        self.wavelength = SPEED_OF_LIGHT / frequency
        self.k0 = _K / self.wavelength
        self.beta = _K * cmath.sqrt(scene.filling - scan[1] ** 2)
        widths = [(x1 - x0) / self.wavelength for x0, _, x1, _ in scene.ports]
        self.lead = _PORT_NEPERS / math.sqrt((math.pi / max(widths)) ** 2 - self.beta.real**2)
        self.incident = self.beta.real * sum(widths) * math.exp(2 * self.beta.imag * self.lead)

        slabs = []
        self.sheets: dict[str, Any] = collections.defaultdict(int)
        for layer in cover:
            if isinstance(layer, Dielectric):
                slabs.append(layer)
            else:
                self.sheets[f"face{len(slabs)}"] += layer.admittance(self.k0)
        self.wall = None if scene.metal is None else 1 / surface_impedance(scene.metal, self.k0)
        self.layout = Layout(scene, slabs, self.wavelength, self.lead, resolution)
        self.mesh = mesh_section(self.layout, self.sheets, resolution)
        self.field = _solved(*self._equations())

    def _stretches(self) -> tuple[Any, Any]:
        """Return those of x and z. They grow with the scan, as the wavelength in section does."""
        layout = self.layout
        depth = self.resolution.absorber
        strength = 3 * self.resolution.stretch / depth / math.sqrt(1 - np.square(self.scan).sum())
        upward = _ramp(ng.y - layout.faces[-2]) / depth
        outward = ng.CF(0.0)
        if not layout.is_periodic:
            outward = (_ramp(layout.columns[1] - ng.x) + _ramp(ng.x - layout.columns[2])) / depth
            outward = ng.IfPos(ng.y - layout.faces[0], outward, 0)
        return 1 + strength * outward * outward, 1 + strength * upward * upward

    def _space(self) -> Any:
        order = self.resolution.order
        perfect = "metal|wall" if self.wall is None else "metal"
        spaces = [
            ng.HCurl(self.mesh, order=order, complex=True, dirichlet=perfect),
            ng.H1(self.mesh, order=order + 1, complex=True, dirichlet=f"{perfect}|port"),
        ]
        if self.scene.period is not None:
            phase = cmath.exp(-1j * self.k0 * self.scan[0] * self.scene.period)
            phases = [phase] * self.mesh.ngmesh.GetNrIdentifications()
            spaces = [ng.Periodic(space, phase=phases) for space in spaces]
        return ng.FESpace(spaces)

    def _equations(self) -> tuple[Any, Any]:
        """Return the assembled matrix and source."""
        space = self._space()
        (e, u), (v, w) = space.TnT()
        ky = _K * self.scan[1]
        sx, sz = self._stretches()
        metric = ng.CF((sz / sx, 0, 0, sx / sz), dims=(2, 2))
        permittivity = self.mesh.MaterialCF(self.layout.permittivities)
        magnetic = ng.curl(e) * ng.curl(v) / (sx * sz)
        magnetic += (metric * (ng.grad(u) + ky * e)) * (ng.grad(w) + ky * v)
        electric = _K**2 * permittivity * ((metric * e) * v + sx * sz * u * w)
        # One rule for every term keeps gradients exactly free of curl inside the absorber.
        degree = 2 * self.resolution.order + 3
        rules = {shape: ng.IntegrationRule(shape, degree) for shape in (ng.TRIG, ng.QUAD)}
        form = ng.BilinearForm(space, condense=True)
        form += (magnetic - electric) * ng.dx(intrules=rules)

        ex = e.Trace()[0]
        vx = v.Trace()[0]
        for face, admittance in self.sheets.items():
            (xx, xy), (yx, yy) = (1j * _K * admittance).tolist()
            current = xx * ex * vx / sx + 1j * xy * u * vx - 1j * yx * ex * w + yy * sx * u * w
            form += current * ng.ds(face, bonus_intorder=3)
        if self.wall is not None:
            form += 1j * _K * self.wall * (e.Trace() * v.Trace() + u * w) * ng.ds("wall")
        form += 1j * self.beta * ex * vx * ng.ds("port")
        return form.Assemble(), ng.LinearForm(2j * self.beta * vx * ng.ds("port")).Assemble()

    def _on_level(self, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the x and the weight of quadrature points on a level edge, and (E_x, E_y)."""
        rule = ng.IntegrationRule(ng.SEGM, 2 * self.resolution.order + 6)
        points = self.mesh.MapToAllElements(rule, self.mesh.Boundaries(name))
        lengths = np.abs(ng.specialcf.JacobianMatrix(2, 1)(points)[:, 0])
        weights = lengths * np.resize(list(rule.weights), lengths.size)
        e, u = self.field.components
        return ng.x(points)[:, 0], weights, ng.CF((e[0], 1j * u))(points)

    def reflection(self) -> complex:
        """Return S11 at the top of the leads. Every higher mode has a mean of zero."""
        _, weights, field = self._on_level("port")
        reflected = weights @ field[:, 0] / weights.sum() - 1
        return complex(reflected * cmath.exp(2j * self.beta * self.lead))

    def dissipated(self) -> float:
        """Return the share of the incident power that the walls and the guides' filling take."""
        e, u = self.field.components
        squared = ng.Norm(e) ** 2 + ng.Norm(u) ** 2

        def total(region: Any) -> float:
            order = 2 * self.resolution.order + 2
            return ng.Integrate(squared, self.mesh, definedon=region, order=order).real

        lost = 0.0
        if self.wall is not None:
            lost += _K * self.wall.real * total(self.mesh.Boundaries("wall"))
        if np.imag(self.scene.filling):
            lost -= _K**2 * self.scene.filling.imag * total(self.mesh.Materials("guide"))
        return lost / self.incident

    def far(self, u: np.ndarray) -> np.ndarray:
        """Return the far field toward each k_x/k₀, scaled so that |E|² is the power per radian."""
        x, weights, field = self._on_level("face0")
        spectrum = np.exp(1j * _K * np.outer(u, x)) * weights @ field * self.wavelength
        found = far_field(self.cover, self.k0, self.k0 * u, self.k0 * self.scan[1], spectrum)
        return found / math.sqrt(2 * math.pi * self.incident)

    def picture(self) -> FieldPicture:
        """Sample H_y on a lattice of three points by three in each element."""
        lattice = [(s, t) for t in (0.0, 0.5, 1.0) for s in (0.0, 0.5, 1.0)]
        folded = [(s * (1 - t), t) for s, t in lattice]
        shapes = {ng.QUAD: lattice, ng.TRIG: folded}
        rules = {shape: ng.IntegrationRule(each, [1.0] * 9) for shape, each in shapes.items()}
        points = self.mesh.MapToAllElements(rules, ng.VOL)
        halves = [[n, n + side, n + 4] for n in (0, 1, 3, 4) for side in (1, 3)]
        triangles = np.add.outer(np.arange(0, len(points), 9), halves).reshape(-1, 3)
        incident = 1j * self.beta * cmath.exp(-1j * self.beta * self.lead)
        values = ng.curl(self.field.components[0])(points)[:, 0] / incident
        side = self.layout.columns[-1 if self.layout.is_periodic else -2]
        clear = side * self.wavelength, self.layout.faces[-2] * self.wavelength
        x, z = ng.CF((ng.x, ng.y))(points).T * self.wavelength
        return FieldPicture(x, z, triangles, values.real, clear)


def _power(field: np.ndarray) -> np.ndarray:
    return np.sum(np.abs(field) ** 2, axis=-1)


def _radiated_by_cell(section: _Section, period: float, cone: float) -> float:
    """Return the power in an infinite array's beam and grating lobes."""
    spacing = section.wavelength / period
    last = math.ceil(2 / spacing)
    lobes = section.scan[0] + spacing * np.arange(-last, last + 1)
    lobes = lobes[np.abs(lobes) < cone]
    return spacing * np.sum(_power(section.far(lobes)) / np.sqrt(cone**2 - lobes**2))


def solve_vector(
    scene: Scene,
    cover: Cover,
    frequency: float,
    scan: tuple[float, float],
    resolution: VectorResolution = NORMAL,
) -> VectorSolution:
    """Solve slots with a corporate feed or none, scanned to the direction cosines (u, v).

    The `cover` stands in place of the scene's slabs. The ports must carry one mode alone.
    """
    section = _Section(scene, cover, frequency, scan, resolution)
    cone = math.sqrt(1 - scan[1] ** 2)
    if scene.period is None:
        angles = math.pi * ((np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS - 0.5)
        radiated = math.pi * _power(section.far(cone * np.sin(angles))).mean()
        sines = np.linspace(-1, 1, _DIRECTIONS) * (1 - 1e-6)
        pattern = _power(section.far(cone * sines))
        peak = cone * sines[pattern.argmax()]
    else:
        radiated = _radiated_by_cell(section, scene.period, cone)
        sines = pattern = np.zeros(0)
        peak = scan[0]
    return VectorSolution(
        section.reflection(),
        section.dissipated(),
        float(radiated),
        ellipticity(section.far(np.array([peak]))[0]),
        sines,
        pattern,
        section.picture(),
        section.field.space.ndof,
    )
