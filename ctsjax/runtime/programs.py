"""Compiles each program once for each device. Values are arguments, so new ones compile nothing."""

import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import jax

from ctsjax.runtime.cache import Cache, default_folder
from ctsjax.runtime.devices import current_device
from ctsjax.runtime.monitor import Monitor

# On a CPU these make the models three times faster, and twice as quick to compile: XLA keeps
# the models' optimisation barriers, and uses its older code generator with fewer passes. They
# change results only by rounding, and a JAX that no longer has them refuses them.
CPU_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "cse_barrier_expander",
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
    "xla_llvm_disable_expensive_passes": True,
}
# For a program that runs only a few times: it compiles in half the time, and runs a third as fast.
SELDOM_OPTIONS: dict[str, Any] = CPU_OPTIONS | {"xla_backend_optimization_level": 0}
_MOST_KEPT = 24

_kept: dict[tuple[str, Any], Future] = {}
_lock = threading.Lock()
# Tracing holds the interpreter, so taking turns lets the first program start compiling sooner.
_tracing = threading.Lock()


class Program:
    """A function, compiled for arguments shaped like `example` when first needed.

    `key` must print differently for any two functions that differ. Without one, the program is
    shared with no other and is not kept on disk.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        key: tuple | None,
        example: tuple,
        monitor: Monitor,
        task: str,
        seldom: bool = False,
    ) -> None:
        self.function, self.example, self._monitor, self._task = function, example, monitor, task
        self._options = SELDOM_OPTIONS if seldom else CPU_OPTIONS
        self._is_cached = key is not None
        self._key = repr(
            (
                key or uuid.uuid4(),
                seldom,
                [(x.shape, x.dtype.name) for x in jax.tree.leaves(example)],
            )
        )
        self._ready: dict[Any, Any] = {}

    def _compile(self, device: Any) -> Any:
        folder = default_folder() if self._is_cached else None
        cache = None if folder is None else Cache(folder)
        if cache is not None and (found := cache.load(self._key, device)) is not None:
            return found
        sharding = jax.sharding.SingleDeviceSharding(device)
        # It takes its arguments' leaves alone, since a part's structure does not survive the disk.
        leaves, structure = jax.tree.flatten(self.example)

        def of_leaves(*leaves: Any) -> Any:
            return self.function(*jax.tree.unflatten(structure, leaves))

        with _tracing:
            lowered = jax.jit(of_leaves, in_shardings=sharding).lower(*leaves)
        try:
            compiled = lowered.compile(self._options if device.platform == "cpu" else None)
        except jax.errors.JaxRuntimeError:
            compiled = lowered.compile()
        if cache is not None:
            cache.store(self._key, device, compiled)
        return compiled

    def prepare(self) -> Future:
        """Start compiling in the background, unless that has been done."""
        device = current_device()

        def work(future: Future) -> None:
            try:
                future.set_result(self._compile(device))
            except BaseException as error:
                _kept.pop((self._key, device), None)
                future.set_exception(error)

        with _lock:
            if (future := _kept.get((self._key, device))) is None:
                if len(_kept) >= _MOST_KEPT * jax.local_device_count():
                    del _kept[next(iter(_kept))]
                future = _kept[self._key, device] = Future()
                threading.Thread(target=work, args=(future,)).start()
        return future

    def compiled(self) -> Any:
        """For this thread's device."""
        if (device := current_device()) not in self._ready:
            if not (future := self.prepare()).done():
                with self._monitor.compiling(self._task):
                    future.result()
            self._ready[device] = future.result()
        return self._ready[device]

    def __call__(self, *arguments: Any) -> Any:
        """Its results, as NumPy arrays."""
        return jax.device_get(self.compiled()(*jax.tree.leaves(arguments)))
