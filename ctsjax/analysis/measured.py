"""Measured sweeps and patterns, and what the model gives in their place."""

import abc
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ctsjax.analysis.survey import batch_size, numbers_of
from ctsjax.antenna.far_field import far_field
from ctsjax.antenna.solution import solve_fields
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.numerics.special import squared_magnitude
from ctsjax.runtime.devices import spread
from ctsjax.runtime.model import Model
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Points

_MOST_AT_ONCE = 128
# The search for a delay tries so many for each turn that it adds across the sweep.
_TRIES_PER_TURN = 8
_MOST_TURNS = 2000


def _s11(model: Model, leaves: list, beam: Any, points: Points) -> Any:
    s11 = model.figures({"s11"}, leaves, points)["s11"]
    return s11 if s11.ndim == 1 else s11[:, beam]


def _amplitudes(model: Model, leaves: list, beam: Any, point: Points, *samples: Any) -> Any:
    antenna = model.antenna(leaves)
    scan = point.theta[0]
    if antenna.pillbox is not None:
        bare = dataclasses.replace(antenna, layers=(), printed=None)
        scan = solve_fields(bare, tuple(point), model.accuracy, ideal_slots=True)["theta"][beam]
    length, theta, phi = samples
    field = far_field(antenna, point.frequency[0], scan, beam, length, theta, phi, model.accuracy)
    return jnp.sqrt(squared_magnitude(field).sum(axis=0) + 1e-300)


class Erring:
    """A design's model as a function of some errors.

    Args:
        problem: Its truncations must cover the errors.
        directions: For each error, a row of how much it moves each of the antenna's leaves.
    """

    def __init__(self, problem: Problem, directions: np.ndarray, monitor: Monitor) -> None:
        self.problem, self.directions, self._monitor = problem, directions, monitor
        self._numbers = numbers_of(problem.antenna)
        self._moving = tuple(np.flatnonzero(directions.any(axis=0)).tolist())

    def __call__(
        self, function: Callable[..., Any], errors: np.ndarray, fine: bool, slopes: bool, *rest: Any
    ) -> Any:
        """`function` of the model, its leaves and the `rest`; with `slopes`, also its Jacobian."""
        model, moving = self.problem.model(fine), self._moving

        def erred(numbers: Any, directions: Any, errors: Any, *rest: Any) -> Any:
            leaves = list(numbers)
            for index in moving:
                leaves[index] += errors @ directions[:, index]
            return function(model, leaves, *rest)

        def with_slopes(*arguments: Any) -> Any:
            return jax.jacfwd(lambda *x: (erred(*x),) * 2, 2, has_aux=True)(*arguments)[::-1]

        arguments = self._numbers, self.directions, errors, *rest
        key = "erring", function.__name__, model, moving, slopes
        run = with_slopes if slopes else erred
        return Program(run, key, arguments, self._monitor, "the model", True, 3)(*arguments)


@dataclasses.dataclass(frozen=True)
class Measured(abc.ABC):
    """Some data, and the beam and the scan at which the model stands for them."""

    name: str
    values: np.ndarray
    beam: int
    points: Points

    @abc.abstractmethod
    def modelled(self, model: Erring, errors: np.ndarray, fine: bool, slopes: bool = False) -> Any:
        """The model's values in place of the data, and with `slopes` their Jacobian."""

    @abc.abstractmethod
    def aligned(self, modelled: np.ndarray) -> tuple[Any, np.ndarray]:
        """The factor that lays the model best over the data, and columns of the ways it may change.

        It stands for what the data do not tell: a port's delay, or a pattern's scale.
        """


@dataclasses.dataclass(frozen=True)
class Sweep(Measured):
    """S11, or its magnitude if the values are real.

    Attributes:
        cutoff: That of the guide at the port, in hertz. A delay may be in that guide or in a cable.
    """

    cutoff: float = 0.0

    def thinned(self, most: int) -> "Sweep":
        """So many of its frequencies, evenly spread."""
        kept = np.unique(np.linspace(0, self.values.size - 1, most).round().astype(int))
        return dataclasses.replace(self, values=self.values[kept], points=self.points.pick(kept))

    def modelled(self, model: Erring, errors: np.ndarray, fine: bool, slopes: bool = False) -> Any:
        count = self.values.size
        size = math.ceil(count / math.ceil(count / batch_size(model.problem, _MOST_AT_ONCE)))
        run = functools.partial(model, _s11, errors, fine, slopes, np.int64(self.beam))
        batches = (np.arange(n, n + size).clip(max=count - 1) for n in range(0, count, size))
        parts = spread(run, [self.points.pick(some) for some in batches])
        found = jax.tree.map(lambda *each: np.concatenate(each)[:count], *parts)
        if np.iscomplexobj(self.values):
            return found
        if not slopes:
            return np.abs(found)
        s11, jacobian = found
        return np.abs(s11), (np.exp(-1j * np.angle(s11))[:, None] * jacobian).real

    def _best_delay(self, product: np.ndarray, cutoff: float) -> tuple[float, float, np.ndarray]:
        """How well the best delay aligns the phases, that delay, and its phase for each second."""
        from scipy.optimize import minimize_scalar  # noqa: PLC0415

        frequency = self.points.frequency
        middle = frequency[[0, -1]].mean()
        # There and back, in a guide whose group delay in the middle of the sweep is one second.
        rate = 4 * math.pi * np.sqrt((frequency**2 - cutoff**2) * (1 - (cutoff / middle) ** 2))

        def mismatch(turns: float) -> float:
            return -abs(product @ np.exp(2j * math.pi * turns * (rate - rate[0]) / np.ptp(rate)))

        most = min(np.ptp(rate) / np.median(np.diff(rate)) / 2, _MOST_TURNS)
        tried = np.arange(-math.floor(most * _TRIES_PER_TURN), most * _TRIES_PER_TURN)
        near = min(tried / _TRIES_PER_TURN, key=mismatch)
        bounds = near - 1 / _TRIES_PER_TURN, near + 1 / _TRIES_PER_TURN
        best = minimize_scalar(mismatch, bounds=bounds, options={"xatol": 1e-8})
        return -best.fun, 2 * math.pi * best.x / np.ptp(rate), rate

    def delay(self, modelled: np.ndarray) -> tuple[float, float, np.ndarray]:
        """The port's delay one way, the phase that is left, and the delay's phase per second."""
        product = self.values * modelled.conj()
        cutoffs = {0.0, self.cutoff if self.cutoff < self.points.frequency[0] else 0.0}
        _, seconds, rate = max((self._best_delay(product, x) for x in cutoffs), key=lambda x: x[0])
        return seconds, float(np.angle(product @ np.exp(1j * rate * seconds))), rate

    def aligned(self, modelled: np.ndarray) -> tuple[Any, np.ndarray]:
        if not np.iscomplexobj(self.values):
            return np.ones(modelled.size), np.zeros((modelled.size, 0))
        seconds, phase, rate = self.delay(modelled)
        ways = 1j * np.column_stack([np.ones(rate.size), (rate - rate.mean()) / np.ptp(rate)])
        return np.exp(1j * (phase - rate * seconds)), ways


@dataclasses.dataclass(frozen=True)
class Cuts(Measured):
    """A pattern's amplitude over its peak, at one frequency and in some directions.

    Attributes:
        length: Of the slots, which are lit evenly if there is no pillbox.
        peak_dbi: The realised gain at that peak, if the file gives it.
    """

    theta: np.ndarray
    phi: np.ndarray
    length: float
    peak_dbi: float | None

    def modelled(self, model: Erring, errors: np.ndarray, fine: bool, slopes: bool = False) -> Any:
        samples = np.float64(self.length), self.theta, self.phi
        return model(_amplitudes, errors, fine, slopes, np.int64(self.beam), self.points, *samples)

    def aligned(self, modelled: np.ndarray) -> tuple[Any, np.ndarray]:
        scale = self.values @ modelled / (modelled @ modelled)
        return np.full(modelled.size, scale), np.ones((modelled.size, 1))


def cutoff_of(problem: Problem) -> float:
    """That of the waveguide at a design's port, or zero if it is fed between plates."""
    antenna = problem.antenna
    if antenna.pillbox is None or not antenna.is_modal:
        return 0.0
    width: Any = antenna.pillbox.horns[0].throat if antenna.port is None else antenna.port.size[0]
    return SPEED_OF_LIGHT / (2 * float(width) * math.sqrt(antenna.eps_r))
