"""A pillbox in plan: its two guides, joined by the transition and closed on the feed."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ctsjax.fullwave.plan import NORMAL, Plan, PlanHorn, PlanResolution
from ctsjax.fullwave.plan_guides import K, Losses, ReflectorFunctions, lower_guide, upper_guide
from ctsjax.fullwave.walls import surface_impedance
from ctsjax.numerics.constants import SPEED_OF_LIGHT

# These take wavenumbers along the reflector or the line, in rad/m. A transition gives its
# reflection and its transmission, of which the ideal one is +1. An echo is referred to the line.
Turn = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
Echo = Callable[[np.ndarray], np.ndarray]

# The transition takes a wave that grazes the reflector as if this were its incidence's cosine.
_GRAZING = 0.1


class PlanSolution(NamedTuple):
    """A row of horns, each driven in turn by a wave with β∫|E|²ds = 1.

    Attributes:
        scattering: The ports' S-matrix.
        line: The field that arrives at the line, with a column for each horn. It is given at the
            quadrature points `y`, which have `weights`.
    """

    scattering: np.ndarray
    line: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    unknowns: int

    def behind(self, two_port: np.ndarray) -> "PlanSolution":
        """Return the same with that two-port ahead of every horn. Its port 1 faces the horn."""
        (s11, s12), (s21, s22) = two_port
        unit = np.eye(len(self.scattering))
        entering = s21 * np.linalg.inv(unit - s22 * self.scattering)
        scattering = s11 * unit + s12 * self.scattering @ entering
        return self._replace(scattering=scattering, line=self.line @ entering)

    def spectrum(self, wavenumbers: np.ndarray) -> np.ndarray:
        """Return ∫E·exp(jk_y·y)dy, with a row for each k_y and a column for each horn."""
        return np.exp(1j * np.outer(wavenumbers, self.y)) * self.weights @ self.line


class PlanElements:
    """A pillbox at one frequency. All but its lower guide is solved once, for any horns.

    With no `turn` the transition is ideal, and with no `echo` the feed is matched.
    """

    def __init__(
        self,
        plan: Plan,
        frequency: float,
        turn: Turn | None = None,
        echo: Echo | None = None,
        resolution: PlanResolution = NORMAL,
    ) -> None:
        k0 = 2 * math.pi * frequency / SPEED_OF_LIGHT
        k = plan.guide.wavenumber(k0)
        metal = plan.guide.metal
        recess = 0j if metal is None else surface_impedance(metal, k0) / (1j * k0)
        self._wavelength = K / k.real
        self._losses = Losses(k * self._wavelength, recess / self._wavelength)
        self._plan = plan.in_units_of(self._wavelength)
        self._resolution = resolution
        self._functions = ReflectorFunctions(self._plan, resolution.spare_functions)
        self._join(turn)
        self._close(echo)

    def _join(self, turn: Turn | None) -> None:
        """Find how the transition ties the guides: q = even·u for their sum, u = odd·q else."""
        along = np.minimum(self._functions.along, K * K * (1 - _GRAZING**2))
        normal = np.sqrt(K * K - along)
        r, t = (0 * along, 1 + 0 * along) if turn is None else turn(along**0.5 / self._wavelength)
        self._even = (-1j * normal * (1 - r - t) / (1 + r + t))[:, None]
        self._odd = ((1 + r - t) / (-1j * normal * (1 - r + t)))[:, None]

    def _close(self, echo: Echo | None) -> None:
        """Solve the upper guide under the feed's echo.

        A current of 2j·kₘ·bₘ on the line launches the wave bₘ in the guide's sine m. That wave is
        Γₘ times the one that arrives, which is the whole field there less bₘ.
        """
        diameter = self._plan.diameter
        across = math.pi * np.arange(1, math.ceil(2 * diameter)) / diameter
        upper = upper_guide(self._plan, across, self._functions, self._losses, self._resolution)
        gamma = 0 * across if echo is None else echo(across / self._wavelength)
        count = self._functions.along.size
        currents = 2j * np.sqrt(np.maximum(K * K - across**2, 0))
        seen = gamma[:, None] * upper.matrix[count:]
        waves = np.linalg.solve(np.diag(1 + gamma) - seen[:, count:] * currents, seen[:, :count])
        loads = np.vstack([np.eye(count), currents[:, None] * waves])
        self._upper = upper
        self._upper_field = upper.matrix[:count] @ loads
        self._arriving = upper.line @ loads - upper.sines @ waves

    def solve(self, horns: Sequence[PlanHorn]) -> PlanSolution:
        """Drive each of the horns in turn, with the others matched."""
        scaled = [horn.in_units_of(self._wavelength) for horn in horns]
        lower = lower_guide(self._plan, scaled, self._functions, self._losses, self._resolution)
        count = self._functions.along.size
        driven = lower.matrix[:count, count:]
        even = self._even
        odd = self._odd

        # The unknowns are q + jku on the reflector: in the lower guide, and then in the upper.
        u1 = lower.matrix[:count, :count]
        u2 = self._upper_field
        q1 = np.eye(count) - 1j * K * u1
        q2 = np.eye(count) - 1j * K * u2
        system = np.block([[q1 - even * u1, q2 - even * u2], [u1 - odd * q1, odd * q2 - u2]])
        source = 2j * np.vstack([(1j * K + even) * driven, -(1 + 1j * K * odd) * driven])
        below, above = np.split(np.linalg.solve(system, source), 2)

        return PlanSolution(
            driven.T @ below + 2j * lower.matrix[count:, count:] - np.eye(len(horns)),
            self._arriving @ above,
            self._upper.y * self._wavelength,
            self._upper.weights * self._wavelength,
            lower.unknowns + self._upper.unknowns,
        )
