"""Deals independent pieces of work out to every process, and to every device of each."""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np

from ctsjax.errors import LostProcessError, ModelError
from ctsjax.runtime import messages

Item = TypeVar("Item")
Found = TypeVar("Found")

_MOST_THREADS = 16
_here = threading.local()


def _default_device() -> Any:
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    if chosen is None or isinstance(chosen, str):
        return jax.local_devices(backend=chosen)[0]
    return chosen


def current_device() -> Any:
    """Return the device on which this thread's programs run."""
    return getattr(_here, "device", None) or _default_device()


def _thread_devices() -> list[Any]:
    """Return a device for each worker thread. A CPU gets several: one call cannot keep it busy."""
    devices = jax.local_devices(backend=_default_device().platform)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = min(cores or 1, _MOST_THREADS) if devices[0].platform == "cpu" else 1
    return list(itertools.islice(itertools.cycle(devices), max(count, len(devices))))


def width() -> int:
    """Return how many pieces run at once. Every process gets the same answer."""
    if hasattr(_here, "device"):
        return 1
    return max(gather(len(_thread_devices()))) * jax.process_count()


def is_leader() -> bool:
    """Say whether this process writes the results."""
    return jax.process_index() == 0


def gather(mine: Found) -> list[Found]:
    """Give every process the value of each. It may hold only what `messages` can encode."""
    if jax.process_count() == 1:
        return [mine]
    from jax.experimental.multihost_utils import process_allgather  # noqa: PLC0415

    data = np.frombuffer(messages.encode(mine), np.uint8)
    try:
        # Sizes are powers of two, so that few exchanges need compiling.
        size = 1 << int(process_allgather(np.array(data.size)).max()).bit_length()
        rows = np.asarray(process_allgather(np.pad(data, (0, size - data.size))))
    except (jax.errors.JaxRuntimeError, ValueError):
        raise LostProcessError(
            "Another process of this job has stopped. Start them all again, with --resume."
        ) from None
    try:
        return [messages.decode(row.tobytes()) for row in rows]
    except ValueError:
        raise ModelError(
            "Another process sent what this one cannot read. Run the same ctsjax in each."
        ) from None


@contextlib.contextmanager
def _pool() -> Iterator[ThreadPoolExecutor]:
    free = _thread_devices()[::-1]
    pool = ThreadPoolExecutor(len(free), initializer=lambda: setattr(_here, "device", free.pop()))
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def spread(function: Callable[[Item], Found], items: Sequence[Item]) -> list[Found]:
    """Return `function` of each item, in order. Every process must call this with the same items.

    Work that is already a piece of a larger job stays on its thread.
    """
    if hasattr(_here, "device") or len(items) == 1:
        return [function(item) for item in items]
    processes = jax.process_count()
    with _pool() as pool:
        shares = gather(list(pool.map(function, items[jax.process_index() :: processes])))
    return [shares[n % processes][n // processes] for n in range(len(items))]
