"""A program that runs on many sets of arguments at once, in batches that fit the device."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ctsjax.errors import is_out_of_memory
from ctsjax.runtime.devices import current_team
from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program

# For each program that has run out of memory, the largest batch that is still worth trying.
_fitting: dict[str, int] = {}


class Batched:
    """`function` under `vmap`. Calls from the threads of a team are made together.

    `key` must also tell the shapes of the arguments. A batch holds at most `most` calls, and is
    halved whenever the device runs out of memory.
    """

    def __init__(
        self, function: Callable[..., Any], key: tuple, monitor: Monitor, task: str, most: int
    ) -> None:
        self._function, self._key = function, repr(key)
        self._monitor, self._task, self._most = monitor, task, most

    def program(self, size: int, arguments: tuple) -> Program:
        """The program for batches of that size, of calls like the one with these arguments."""
        example = jax.tree.map(lambda x: np.broadcast_to(x, (size, *np.shape(x))), arguments)
        key = "batched", self._key
        return Program(jax.vmap(self._function), key, example, self._monitor, self._task)

    def _run(self, calls: list[tuple], size: int) -> list[Any]:
        results: list[Any] = []
        while left := calls[len(results) :]:
            size = min(size, self._most, _fitting.get(self._key, size))
            some = left[:size]
            filled = some + some[-1:] * (size - len(some))
            stacked = jax.tree.map(lambda *x: np.stack(x), *filled)
            try:
                leaves, structure = jax.tree.flatten(self.program(size, some[0])(*stacked))
            except Exception as error:
                if size == 1 or not is_out_of_memory(error):
                    raise
                _fitting[self._key] = size // 2
            else:
                results += (
                    jax.tree.unflatten(structure, [x[n] for x in leaves]) for n in range(len(some))
                )
        return results

    def __call__(self, *arguments: Any) -> Any:
        if (team := current_team()) is None:
            return self._run([arguments], 1)[0]
        # Sizes are powers of two, so that few are compiled.
        size = 1 << (team.size - 1).bit_length()
        return team.call(self._key, lambda calls: self._run(calls, size), arguments)
