"""Progress and compile time of one job."""

import time
from collections.abc import Callable
from typing import Any

import jax

# Called with a task's name, the work done and its total.
Progress = Callable[[str, int, int], None]

# On a CPU these make the models three times faster, and a third quicker to compile: XLA keeps
# the models' optimisation barriers, and uses its older code generator. They change no result, and
# a JAX that no longer has them refuses them.
CPU_OPTIONS: dict[str, str | bool] = {
    "xla_disable_hlo_passes": "cse_barrier_expander",
    "xla_cpu_use_fusion_emitters": False,
}


class Monitor:
    """Passes on progress, and compiles ahead of time so that it can be timed apart."""

    def __init__(self, progress: Progress | None = None) -> None:
        self.progress: Progress = progress or (lambda task, done, total: None)
        self.compile_seconds = 0.0

    def compile(self, task: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """`function`, compiled for arguments shaped like these."""
        self.progress(f"Compiling {task}", 0, 1)
        start = time.perf_counter()
        lowered = jax.jit(function).lower(*arguments)
        try:
            compiled = lowered.compile(CPU_OPTIONS if jax.default_backend() == "cpu" else None)
        except jax.errors.JaxRuntimeError:
            compiled = lowered.compile()
        self.compile_seconds += time.perf_counter() - start
        self.progress(f"Compiling {task}", 1, 1)
        return compiled
