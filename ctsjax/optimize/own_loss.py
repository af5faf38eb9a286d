"""Descents on a loss that the user has written."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.free import Values, fill, free_values
from ctsjax.errors import DesignError
from ctsjax.optimize import thresholds
from ctsjax.optimize.multistart import Candidate, Context, Descents, End, Task
from ctsjax.runtime.programs import Program
from ctsjax.spec.problem import Problem
from ctsjax.spec.region import Region

UserLoss = Callable[[Antenna], Any]


def _scalar(value: Any) -> jax.Array:
    if not isinstance(value, int | float | np.number | np.ndarray | jax.Array):
        raise DesignError(f"loss: it must return a real scalar, not a {type(value).__name__}.")
    if jnp.ndim(value) or jnp.iscomplexobj(value):
        raise DesignError(
            f"loss: it must return a real scalar, not {jnp.result_type(value)} of shape"
            f" {jnp.shape(value)}. Reduce it, such as by jnp.mean(jnp.abs(x) ** 2)."
        )
    return jnp.asarray(value, float)


class OwnLoss(Descents):
    """Minimises a JAX function of the antenna. Making one raises `DesignError` if that is unfit."""

    softnesses = thresholds.EXPLORING_OWN_LOSS

    def __init__(self, loss: UserLoss, problem: Problem, context: Context) -> None:
        super().__init__("antenna", problem, context, 0, {})
        if not callable(loss):
            raise DesignError(
                f"loss: expected a function of an antenna, not a {type(loss).__name__}."
            )
        self._free = free_values(problem.template)

        def of_numbers(numbers: jax.Array) -> jax.Array:
            return _scalar(
                loss(fill(problem.template, dict(zip(self._free, numbers, strict=True))))
            )

        example = (np.zeros(len(self._free)),)
        self._program = Program(
            jax.value_and_grad(of_numbers), None, example, context.monitor, "the loss"
        )
        z = self.region.start()
        try:
            value, gradient = self._merit(self.region.values(z))
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
            raise DesignError(
                "loss: JAX cannot trace it. Use jax.numpy in place of NumPy, and call accuracy_for"
                f" and check outside it. {str(error).splitlines()[0]}"
            ) from error
        if not np.isfinite([value, *gradient]).all():
            raise DesignError(
                f"loss: at the start it is {value}, and it and its gradient must be finite. If"
                " evaluate gives NaN, pass it an accuracy that covers the antenna (accuracy_for)."
            )
        slope = np.linalg.norm(gradient * self.region.coordinates.slopes(z))
        self.unit = float(slope) / thresholds.TYPICAL_GRADIENT or 1.0

    def _merit(self, values: Values) -> tuple[float, np.ndarray]:
        value, gradient = self._program(
            np.array([values.get(x, x.start) for x in self._free], float)
        )
        return float(value), gradient

    def value_of(self, problem: Problem) -> float:
        """The loss at the start of a problem that has the same free values in the same places."""
        starts = (free.start for free in free_values(problem.template))
        return self._merit(dict(zip(self._free, starts, strict=True)))[0]

    def judged(self, values: Values) -> Candidate:
        return Candidate(float(np.nan_to_num(self._merit(values)[0], nan=np.inf)), values)

    def descend(
        self, region: Region, z: np.ndarray, softness: float, steps: int, task: Task
    ) -> End:
        return self._run(self._merit, [], region, z, softness, steps, task)

    def refine(self, starts: list[Values], pinned: Values) -> Candidate:
        region = Region(self.problem, pinned)
        z = region.coordinates.encode(starts[0])
        steps = self.problem.settings.steps
        with self.task("Refining", len(thresholds.REFINING_OWN_LOSS) * steps) as task:
            for softness in thresholds.REFINING_OWN_LOSS:
                z, _ = self.descend(region, z, softness, steps, task)
        return self.judged(region.values(z))
