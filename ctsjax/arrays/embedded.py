"""A coupled array at one frequency, and what its ports see.

The field is the sum of the embedded patterns, each weighted by the wave into its port. That is
exact for any linear array. Waves are in √W, so that |a|² is the incident power. Currents and
voltages are peak values. docs/arrays.md derives the equations.
"""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ctsjax.errors import DesignError
from ctsjax.farfield import sphere
from ctsjax.farfield.pattern import ISOTROPIC, Pattern
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE

MOST_ELEMENTS = 1024
# This many directions times ports are evaluated at once.
_AT_ONCE = 2_000_000


@dataclasses.dataclass(frozen=True, eq=False)
class EmbeddedArray:
    """An array made by `read_array`, `dipole_array` or `surface_array`.

    Its method `fields` and these attributes are public.

    Attributes:
        frequency: In hertz.
        scattering: Its S-matrix, if known, referred to `impedance` ohms at every port.
        positions: A row of x, y and z in metres for each port, if known.
        warnings: What is doubtful about its data.
    """

    frequency: float
    ports: int
    evaluate: Callable[[np.ndarray, np.ndarray], np.ndarray]
    grid: tuple[np.ndarray, np.ndarray]
    scattering: np.ndarray | None = None
    impedance: float = 50.0
    positions: np.ndarray | None = None
    warnings: tuple[str, ...] = ()
    known_overlaps: np.ndarray | None = None

    def _parts(self, theta: np.ndarray, phi: np.ndarray) -> Any:
        size = max(1, _AT_ONCE // self.ports)
        for start in range(0, theta.size, size):
            part = slice(start, start + size)
            yield part, self.evaluate(theta[part], phi[part])

    def fields(self, theta: Any, phi: Any, waves: np.ndarray | None = None) -> np.ndarray:
        """Return rE in volts, with (E_θ, E_φ) on a new axis; NaN where the data do not reach.

        It is that of the incident `waves` or, on a further last axis, of one watt at each port.
        """
        theta, phi = np.broadcast_arrays(theta, phi)
        shape = (self.ports,) if waves is None else waves.shape[1:]
        found = np.empty((theta.size, 2, *shape), complex)
        for part, values in self._parts(theta.ravel(), phi.ravel()):
            found[part] = values if waves is None else values @ waves
        return found.reshape(theta.shape + found.shape[1:])

    def toward(self, theta: float, phi: float) -> np.ndarray:
        """Return `fields`, of shape (2, ports), in one direction that the data must cover."""
        found = self.fields(theta, phi)
        if not np.isfinite(found).all():
            raise DesignError(
                f"--theta: the patterns have no samples about θ = {math.degrees(theta):.4g}°,"
                f" φ = {math.degrees(phi):.4g}°. Choose another direction, or export more."
            )
        return found

    @functools.cached_property
    def overlaps(self) -> np.ndarray:
        """G, such that waves a radiate aᴴGa watts; NaN if the patterns cover too little."""
        if self.known_overlaps is not None:
            return self.known_overlaps
        weights = np.sqrt(sphere.solid_angles(*self.grid).ravel())
        theta, phi = (x.ravel() for x in np.meshgrid(*self.grid, indexing="ij"))
        total = np.zeros((self.ports, self.ports), complex)
        for part, values in self._parts(theta, phi):
            rows = (values * weights[part, None, None]).reshape(-1, self.ports)
            total += rows.conj().T @ rows
        return total / (2 * FREE_SPACE_IMPEDANCE)

    def radiated(self, waves: np.ndarray) -> float:
        """Return the power that those waves radiate, in watts."""
        return float((waves.conj() @ self.overlaps @ waves).real)

    def pattern(self, waves: np.ndarray, power: float | None = None) -> Pattern:
        """Return those waves' pattern on the array's grid. `power` is what the generators bring."""
        theta, phi = self.grid
        field = self.fields(theta[:, None], phi, waves)[None]
        watts = np.array([np.sum(np.abs(waves) ** 2) if power is None else power])
        frequency = np.array([self.frequency])
        return Pattern(theta, phi, field, frequency, watts, "incident", np.zeros(3))

    def coupling(self, job: str) -> np.ndarray:
        """Return the S-matrix, or raise an error that says which job needs it."""
        if self.scattering is None:
            raise DesignError(f"--network: missing. {job} needs the array's Touchstone file.")
        return self.scattering


def gain_dbi(field: Any, power: Any) -> Any:
    """Return the gain of rE, whose components are on the last axis, for that power."""
    xp = field.__array_namespace__()
    return 10 * xp.log10((field.real**2 + field.imag**2).sum(axis=-1) / (ISOTROPIC * power) + 1e-30)


def beam_polarisation(fields: np.ndarray, wanted: sphere.Component | None, phi: float) -> Any:
    """Return the unit vector in (θ, φ) of the `wanted` polarisation.

    With None, it is the one that the ports radiate most of. `fields` has the shape (2, ports).
    """
    if wanted:
        return sphere.polarisation(wanted, phi)
    vector = np.linalg.svd(fields, full_matrices=False)[0][:, 0]
    return vector * np.exp(-1j * np.angle(vector[np.abs(vector).argmax()]))


def combined(fields: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return `fields` @ `matrix` for a square matrix, as one product rather than a batch."""
    return (fields.reshape(-1, len(matrix)) @ matrix).reshape(fields.shape)


def over_strongest(values: np.ndarray) -> np.ndarray:
    """Divide complex values by the one of the largest magnitude."""
    return values / values[np.abs(values).argmax()]


def currents_per_wave(scattering: np.ndarray, impedance: float) -> np.ndarray:
    """Return the matrix that takes incident waves to currents."""
    return math.sqrt(2 / impedance) * (np.eye(len(scattering)) - scattering)


def waves_per_current(impedances: Any, impedance: float) -> Any:
    """Return the matrix that takes currents to incident waves, from the Z-matrix.

    Unlike equations 45 to 49 of Ferreira et al., it never divides zero by zero.
    """
    return (impedances + impedance * np.eye(len(impedances))) / math.sqrt(8 * impedance)


def from_currents(impedances: np.ndarray, impedance: float) -> tuple[np.ndarray, np.ndarray]:
    """Return `currents_per_wave` and the S-matrix, from the Z-matrix."""
    currents = np.linalg.inv(waves_per_current(impedances, impedance))
    return currents, np.eye(len(currents)) - math.sqrt(impedance / 2) * currents


def impedance_of(reflection: Any, impedance: float) -> Any:
    """Return the impedance of the load with that reflection."""
    return impedance * (1 + reflection) / (1 - reflection)


def vswr(reflection: np.ndarray) -> np.ndarray:
    """Return the VSWR, which is NaN for a port that returns more than it is given."""
    size = np.where(np.abs(reflection) < 1, np.abs(reflection), np.nan)
    return (1 + size) / (1 - size)


def l_section(load: np.ndarray, impedance: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the series reactance and the shunt susceptance that match a load.

    The third result says whether the shunt lies at the load, rather than at the source.
    """
    load = np.where(load.real > 0, load, np.nan)
    at_load = load.real > impedance
    z = load / impedance
    # With the shunt on the load, the section is the dual of the other.
    w = np.where(at_load, np.conj(z) / np.abs(z) ** 2, z)
    root = np.sqrt(np.abs(w.real * (1 - w.real)))
    near, far = root - w.imag, root / w.real
    series = impedance * np.where(at_load, far, near)
    shunt = np.where(at_load, near, far) / impedance
    return series, shunt, at_load
