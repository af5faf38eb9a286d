"""A part of the model and its pull-back, as two programs that are joined outside `jit`.

The first program gives the part's results, and leaves on the device what the second needs. The
second turns the derivatives by those results into derivatives by the part's last argument. So any
loss can stand between them, and a new loss compiles neither again.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax

from ctsjax.runtime.monitor import Monitor
from ctsjax.runtime.programs import Program


class Differentiable:
    """`function`, differentiable by its last argument. The rest is as for `Program`."""

    def __init__(
        self,
        function: Callable[..., Any],
        key: tuple,
        example: Callable[[], tuple],
        monitor: Monitor,
        task: str,
        seldom: bool,
    ) -> None:
        @jax.jit
        def linearised(*arguments: Any) -> tuple[Any, Any]:
            return jax.vjp(functools.partial(function, *arguments[:-1]), arguments[-1])

        def forward(*arguments: Any) -> tuple[Any, list]:
            results, pull = linearised(*arguments)
            return results, jax.tree.leaves(pull)

        # Tracing is remembered, so these shapes cost nothing once the first program is compiled.
        self._shapes = lambda: linearised.eval_shape(*example())
        self.forward = Program(forward, ("forward", *key), example, monitor, task, seldom, held=-1)
        self.backward = Program(
            lambda slopes, pull: pull(slopes)[0],
            ("backward", *key),
            self._shapes,
            monitor,
            task,
            seldom,
        )

    def result_shapes(self) -> Any:
        """Of the function's results. Call it only while a program is being traced."""
        return self._shapes()[0]

    def __call__(self, *arguments: Any) -> tuple[Any, Callable[[Any], Any]]:
        """The results, on the device, and the function that pulls derivatives by them back."""
        results, kept = self.forward.on_device(*arguments)
        return results, lambda slopes: self.backward(slopes, kept)
