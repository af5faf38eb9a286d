"""Deals independent pieces of work out to every process, and to every device of each."""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np

from ctsjax.errors import LostProcessError, ModelError
from ctsjax.runtime import messages
from ctsjax.runtime.interrupts import result_of
from ctsjax.runtime.teams import TEAM_SIZE, Team

Item = TypeVar("Item")
Found = TypeVar("Found")

_MOST_THREADS = 16
# Any other platform is an accelerator. Emptying this runs an accelerator's programs on the CPU.
_HOSTS = ("cpu",)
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
    count = min(cores or 1, _MOST_THREADS) if devices[0].platform in _HOSTS else 1
    return list(itertools.islice(itertools.cycle(devices), max(count, len(devices))))


def is_a_piece() -> bool:
    """Say whether this thread does a piece of a larger job, which `spread` has dealt out."""
    return hasattr(_here, "device")


def is_accelerated() -> bool:
    """Say whether this thread's device is one that needs large batches, such as a GPU."""
    return current_device().platform not in _HOSTS


def current_team() -> Team | None:
    """Return the threads whose calls are batched with this one's, if there are any."""
    return getattr(_here, "team", None)


def width(teamed: bool = False) -> int:
    """Return how many pieces `spread` runs at once. Every process gets the same answer."""
    if is_a_piece():
        return 1
    each = TEAM_SIZE if teamed and is_accelerated() else 1
    return max(gather(len(_thread_devices()))) * jax.process_count() * each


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
def _pool(devices: list[Any]) -> Iterator[ThreadPoolExecutor]:
    free = devices[::-1]
    pool = ThreadPoolExecutor(len(free), initializer=lambda: setattr(_here, "device", free.pop()))
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _in_turn(function: Callable[[Item], Found], items: Sequence[Item]) -> list[Found]:
    with _pool(_thread_devices()) as pool:
        return [result_of(future) for future in [pool.submit(function, item) for item in items]]


def _in_teams(function: Callable[[Item], Found], items: Sequence[Item]) -> list[Found]:
    devices = list(dict.fromkeys(_thread_devices()))

    def as_member(team: Team, item: Item) -> Found:
        _here.team = team
        with team.member():
            return function(item)

    with contextlib.ExitStack() as stack:
        futures: dict[int, Future] = {}
        for first, device in enumerate(devices):
            numbers = range(first, len(items), len(devices))
            pool = stack.enter_context(_pool([device] * TEAM_SIZE))
            team = stack.enter_context(contextlib.closing(Team(len(numbers))))
            futures |= {n: pool.submit(as_member, team, items[n]) for n in numbers}
        return [result_of(futures[n]) for n in range(len(items))]


def spread(
    function: Callable[[Item], Found], items: Sequence[Item], teamed: bool = False
) -> list[Found]:
    """Return `function` of each item, in order. Every process must call this with the same items.

    Work that is already a piece of a larger job stays on its thread. If it is `teamed`, an
    accelerator runs many items at once, and their calls of a `Batched` program go together.
    """
    if is_a_piece() or len(items) == 1:
        return [function(item) for item in items]
    processes = jax.process_count()
    run = _in_teams if teamed and is_accelerated() else _in_turn
    shares = gather(run(function, items[jax.process_index() :: processes]))
    return [shares[n % processes][n // processes] for n in range(len(items))]
