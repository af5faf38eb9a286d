"""Constrained least squares with sidelobe control (Ferreira et al., sections 3 and 4).

The beam is pointed, and then the N − 2 highest sidelobes are moved to the level asked for, again
and again. A lobe is moved in its own polarisation, so cross-polar lobes count too. Equation 38
prints the conjugate of the lobe's field, and diverges unless the array is symmetric. The method
is local, and may not settle at a level that the array cannot reach.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from ctsjax.arrays import constraints
from ctsjax.arrays.embedded import EmbeddedArray, beam_polarisation, combined, over_strongest
from ctsjax.errors import DesignError
from ctsjax.farfield import sphere

Over = Literal["theta", "phi", "sphere"]
_CUT_STEP = math.radians(0.1)
# The beam's slope is a central difference over this angle, in radians.
_TURN = 1e-4
MOST_ENTRIES = 70_000_000
_ITERATIONS = 30
# The metric's diagonal is loaded by this share, against superdirective weights.
_LOADING = 1e-3


class Solution(NamedTuple):
    """Whitened weights, with the field one at the beam; and the iterations that they took."""

    weights: np.ndarray
    iterations: int = 0


class Problem:
    """An array sampled over a cut or the sphere. Weights are whitened: waves are `to_waves`·y.

    Attributes:
        table: The field of each weight, of shape (samples, 2, ports).
        pointing: Constraints on real parts: the beam is 1 + 0j, and its level is stationary.
    """

    def __init__(
        self,
        array: EmbeddedArray,
        beam: tuple[float, float],
        over: Over,
        step: float,
        polarization: sphere.Component | None,
        main_lobe: float | None,
    ) -> None:
        self.array = array
        self.beam = beam
        self.over = over
        self._lay_out(step)
        table = array.fields(self.theta, self.phi).reshape(-1, 2, array.ports)
        covered = np.isfinite(table[:, 0, 0])
        table[~covered] = 0
        offset = np.arccos((self.toward @ sphere.directions(*beam)).clip(-1, 1))
        self.peak = int(offset.argmin())
        self.inside = None if main_lobe is None else offset < main_lobe / 2
        if self.inside is not None and (self.inside | ~covered).all():
            raise DesignError("--main-lobe: it leaves no room for sidelobes. Narrow it.")
        weights = np.sin(self.theta).ravel() if over == "sphere" else np.ones(offset.size)
        if self.inside is not None:
            weights *= ~self.inside
        parts = np.array_split(np.arange(offset.size), math.ceil(table.size / 4e6))
        metric = np.zeros((array.ports, array.ports), complex)
        for part in parts:
            rows = (table[part] * np.sqrt(weights[part, None, None])).reshape(-1, array.ports)
            metric += rows.conj().T @ rows
        metric /= weights.sum()
        if not np.trace(metric).real > 0:
            raise DesignError("--over: the elements radiate nothing in this cut. Choose another.")
        self.to_waves = constraints.whitener(metric, _LOADING)
        for part in parts:
            table[part] = combined(table[part], self.to_waves)
        self.table = table
        self.pointing = self._pointing(polarization)

    def _lay_out(self, step: float) -> None:
        theta, phi = self.beam
        self.step = step if self.over == "sphere" else _CUT_STEP
        if self.over == "sphere":
            if 4 * (math.pi / step) ** 2 * self.array.ports > MOST_ENTRIES:
                raise DesignError(
                    "--step: too fine for so many elements. Enlarge it, or take a cut."
                )
            self.theta, self.phi = np.meshgrid(*sphere.grid(step), indexing="ij")
        else:
            turn = _CUT_STEP * np.arange(-1800, 1800)[None]
            angles = (theta + turn, phi) if self.over == "theta" else (theta, phi + turn)
            self.theta, self.phi = np.broadcast_arrays(*angles)
        self.toward = sphere.directions(self.theta, self.phi).reshape(-1, 3)

    def _pointing(self, polarization: sphere.Component | None) -> np.ndarray:
        theta, phi = self.beam
        fields = self.array.toward(theta, phi)
        unit = beam_polarisation(fields, polarization, phi)
        basis = sphere.transverse(theta, phi)
        vector = unit.conj() @ basis
        rows = [unit.conj() @ fields]
        if not np.linalg.norm(rows[0] @ self.to_waves) > 1e-6:
            raise DesignError(
                "--theta: the elements radiate nothing that way in this polarisation. Choose"
                " another."
            )
        rows.append(-1j * rows[0])
        for along in basis[{"theta": [0], "phi": [1], "sphere": [0, 1]}[self.over]]:
            x, y, z = (sphere.directions(theta, phi) + _TURN * np.outer([-1, 1], along)).T
            angles = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
            components = sphere.transverse(*angles) @ vector
            near = np.einsum("dc,dcn->dn", components, self.array.fields(*angles))
            slope = (near[1] - near[0]) / (2 * _TURN)
            # At the edge of the data, or where symmetry sees to it, there is nothing to impose.
            sloping = np.linalg.norm(slope) > 1e-5 * np.linalg.norm(rows[0])
            if sloping and np.abs(near).min(axis=0).any():
                rows.append(slope)
        return np.array(rows) @ self.to_waves

    def levels(self, weights: np.ndarray) -> np.ndarray:
        """Return |E| at each sample."""
        fields = self.table.reshape(-1, len(weights)) @ weights
        return np.linalg.norm(fields.reshape(-1, 2), axis=1)

    def main_lobe(self, levels: np.ndarray) -> np.ndarray:
        """Mark the samples that can be reached from the beam without climbing, or those stated."""
        if self.inside is not None:
            return self.inside
        levels = levels.reshape(self.theta.shape)
        offset = np.linalg.norm(self.toward - self.toward[self.peak], axis=1)
        found = (offset < 1.6 * self.step).reshape(levels.shape)
        while True:
            grown = found | (levels <= self.neighbours(np.where(found, levels, -1.0)))
            if grown.sum() == found.sum():
                return found.ravel()
            found = grown

    def neighbours(self, values: np.ndarray) -> np.ndarray:
        """Return the largest value about each sample. The last axis closes on itself."""
        from scipy import ndimage  # noqa: PLC0415

        table = values.reshape(self.theta.shape)
        table = ndimage.maximum_filter(table, 3, mode=("nearest", "wrap"))
        if self.over == "sphere":
            table[[0, -1]] = table[[0, -1]].max(axis=1, keepdims=True)
        return table.reshape(values.shape)

    def lobes(self, levels: np.ndarray) -> np.ndarray:
        """Return the samples at the sidelobes' peaks, the highest first."""
        outside = np.where(self.main_lobe(levels), 0, levels)
        # The tilt leaves one of any samples that tie.
        outside *= 1 + 1e-12 * np.linspace(0, 1, levels.size)
        peaks = np.flatnonzero((outside >= self.neighbours(outside)) & (outside > 1e-9))
        return peaks[np.argsort(-levels[peaks])]

    def sidelobe(self, weights: np.ndarray) -> float:
        """Return the highest sidelobe over the beam. On a sphere, it is sought between samples."""
        levels = self.levels(weights)
        lobes = self.lobes(levels)[:100]
        highest = levels[lobes].max(initial=1e-5)
        if self.over == "sphere" and self.inside is None and lobes.size:
            down, around = np.meshgrid(*[self.step * np.linspace(-0.75, 0.75, 7)] * 2)
            theta = self.theta.ravel()[lobes, None] + down.ravel()
            phi = self.phi.ravel()[lobes, None] + around.ravel()
            closer = np.linalg.norm(self.array.fields(theta, phi, self.to_waves @ weights), axis=-1)
            highest = max(highest, np.nan_to_num(closer).max())
        beam = np.linalg.norm(self.array.fields(*self.beam, self.to_waves @ weights))
        return float(highest / beam)


def _controlled(
    problem: Problem, weights: np.ndarray, level: float, raising: bool
) -> tuple[float, Solution]:
    """Return the iterate whose highest lobe is lowest, or the first with them all at the level.

    That lobe's level comes first. With `raising`, lobes below the level are moved up to it too.
    """
    best = Solution(weights)
    lowest = math.inf
    most = max(len(weights) - 2, 0)
    for iteration in range(_ITERATIONS):
        levels = problem.levels(weights)
        lobes = problem.lobes(levels)
        highest = levels[lobes].max(initial=0)
        lobes = lobes[:most] if raising else lobes[levels[lobes] > level][: (most + 1) // 2]
        settled = np.abs(levels[lobes] / level - 1).max(initial=0) < 1e-3
        if highest < lowest or (settled and highest < 1.001 * level):
            best = Solution(weights, iteration)
            lowest = highest
        if settled or iteration > best.iterations + 6:
            break
        units = problem.table[lobes] @ weights / levels[lobes, None]
        rows = np.einsum("lc,lcn->ln", units.conj(), problem.table[lobes])
        rows, targets = constraints.both_parts(rows, level - levels[lobes] + 0j)
        rows = np.vstack([problem.pointing, rows])
        targets = np.append(np.zeros(len(problem.pointing)), targets)
        change = np.linalg.lstsq(constraints.real_rows(rows), targets, rcond=1e-7)[0]
        weights = weights + constraints.to_complex(change)
    return lowest, best


def synthesise(problem: Problem, level: float) -> Solution:
    """Run the published method. Where it does not settle, only lobes above the level are moved."""
    targets = np.eye(len(problem.pointing))[0]
    pointed = constraints.least_norm(problem.pointing, targets)
    if pointed is None:
        raise constraints.too_many(len(targets) - 1, problem.array.ports, "Add elements.")
    if problem.over == "sphere":
        return _controlled(problem, pointed, level, raising=False)[1]
    sidelobe, published = _controlled(problem, pointed, level, raising=True)
    if sidelobe <= 1.001 * level:
        return published
    other_sidelobe, lowered = _controlled(problem, pointed, level, raising=False)
    return lowered if other_sidelobe < sidelobe else published


def settings(
    waves: np.ndarray, gain_step: float | None, phase_step: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each branch's gain in dB and phase in radians, over the strongest, in whole steps."""
    relative = over_strongest(waves)
    gain = 20 * np.log10(np.abs(relative).clip(1e-10))
    phase = np.angle(relative) % (2 * math.pi)
    if gain_step:
        gain = np.round(gain / gain_step) * gain_step
    if phase_step:
        phase = np.round(phase / phase_step) * phase_step
    # Adding zero turns −0 into 0.
    return gain + 0.0, np.where(phase > 2 * math.pi - 1e-9, 0.0, phase)
