"""Compiles each program once for each device. Values are arguments, so new ones compile nothing."""

import contextlib
import functools
import gc
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

import jax

from ctsjax.numerics.lanes import widened, widening
from ctsjax.runtime.cache import Cache, default_folder
from ctsjax.runtime.devices import current_device, is_accelerated
from ctsjax.runtime.interpreter import Interpreted
from ctsjax.runtime.interrupts import result_of
from ctsjax.runtime.listing import NoRuleError, listing_of
from ctsjax.runtime.monitor import Monitor

# On a CPU these make the models three times faster, and twice as quick to compile: XLA keeps
# the models' optimisation barriers, and uses its older code generator with fewer passes. They
# change results only by rounding.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "cse_barrier_expander",
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
    "xla_llvm_disable_expensive_passes": True,
}
_MOST_KEPT = 48
# A search waits this long for a tracing thread, several times in each step.
_SWITCH_SECONDS = 3e-4

_kept: dict[tuple[str, Any], Future] = {}
_lock = threading.Lock()
# Tracing holds Python's interpreter, so taking turns lets the first program start compiling sooner.
_tracing = threading.Lock()


@functools.cache
def _known_options() -> dict[str, Any]:
    """Those of the options that this JAX has. It refuses them all if it lacks one."""
    with jax.default_device(jax.local_devices(backend="cpu")[0]):
        lowered = jax.jit(lambda x: x).lower(0.0)

    def is_known(options: dict[str, Any]) -> bool:
        try:
            lowered.compile(options)
        except jax.errors.JaxRuntimeError:
            return False
        return True

    if is_known(_CPU_OPTIONS):
        return _CPU_OPTIONS
    return {name: value for name, value in _CPU_OPTIONS.items() if is_known({name: value})}


def cpu_options(seldom: bool = False) -> dict[str, Any]:
    """XLA's options. A program that runs `seldom` compiles in half the time, and runs slower."""
    return _known_options() | ({"xla_backend_optimization_level": 0} if seldom else {})


@contextlib.contextmanager
def _traced_for(platform: str) -> Iterator[None]:
    # Tracing makes a million objects and no garbage, so collecting would only add a fifth to it.
    with _tracing, widened(widening(platform)):
        collects, interval = gc.isenabled(), sys.getswitchinterval()
        gc.disable()
        sys.setswitchinterval(min(interval, _SWITCH_SECONDS))
        try:
            yield
        finally:
            sys.setswitchinterval(interval)
            if collects:
                gc.enable()


def _on(device: Any) -> Any:
    # JAX 0.12 replaces the class by a function.
    make = getattr(jax.sharding, "make_single_device_sharding", None)
    return (make or jax.sharding.SingleDeviceSharding)(device)


class Program:
    """A function, made ready for arguments shaped like `example` when first needed.

    Args:
        key: It must print differently for any two functions that differ. Without one, the program
            is shared with no other and is not kept on disk.
        example: The arguments, or a function that gives them. Its key must then tell their shapes.
        seldom: It runs too little to repay the compiler, so it is interpreted on the host.
        held: How many of the first arguments' leaves seldom change, as for `Interpreted`.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        key: tuple | None,
        example: tuple | Callable[[], tuple],
        monitor: Monitor,
        task: str,
        seldom: bool = False,
        held: int = 0,
    ) -> None:
        self.function, self.example, self._monitor, self._task = function, example, monitor, task
        self._seldom, self._held = seldom, held
        self._is_cached = key is not None
        leaves = [] if callable(example) else jax.tree.leaves(example)
        self._key = repr((key or uuid.uuid4(), seldom, [(x.shape, x.dtype.name) for x in leaves]))
        self._ready: dict[Any, Any] = {}

    def _traced(self, device: Any) -> Any:
        # It takes its arguments' leaves alone, since a part's structure does not survive the disk.
        example = self.example() if callable(self.example) else self.example
        leaves, structure = jax.tree.flatten(example)

        def of_leaves(*leaves: Any) -> Any:
            return self.function(*jax.tree.unflatten(structure, leaves))

        return jax.jit(of_leaves, in_shardings=_on(device)).trace(*leaves)

    def lowered(self, platform: str) -> Any:
        """The program as that platform's compiler would get it. No such device is needed."""
        with _traced_for(platform):
            return self._traced(current_device()).lower(lowering_platforms=(platform,))

    def _make(self, device: Any, platform: str) -> Any:
        with _traced_for(platform):
            traced = self._traced(device)
            if self._seldom:
                with contextlib.suppress(NoRuleError):
                    structure = jax.tree.structure(traced.out_info)
                    return Interpreted(listing_of(traced.jaxpr), structure, self._held)
            lowered = traced.lower()
        return lowered.compile(cpu_options(self._seldom) if device.platform == "cpu" else None)

    def _compile(self, device: Any, platform: str) -> Any:
        folder = default_folder() if self._is_cached else None
        cache = None if folder is None else Cache(folder)
        if cache is not None and (found := cache.load(self._key, device)) is not None:
            return found
        made = self._make(device, platform)
        if cache is not None:
            cache.store(self._key, device, made)
        return made

    def prepare(self) -> Future:
        """Start compiling in the background, unless that has been done."""
        device = current_device()
        platform = "interpreter" if self._seldom else "accelerator" if is_accelerated() else "cpu"

        def work(future: Future) -> None:
            try:
                future.set_result(self._compile(device, platform))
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
                    result_of(future)
            self._ready[device] = future.result()
        return self._ready[device]

    def on_device(self, *arguments: Any) -> Any:
        """Its results, left where they were computed."""
        return self.compiled()(*jax.tree.leaves(arguments))

    def __call__(self, *arguments: Any) -> Any:
        """Its results, as NumPy arrays."""
        return jax.device_get(self.on_device(*arguments))
