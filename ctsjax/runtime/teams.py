"""Gathers the calls that many threads make of one program, so that an accelerator gets a batch.

Each start, build or variation of a search runs on a thread of its own, as plain sequential code.
When every thread of a team is waiting on a call, the last of them makes all those calls at once.
"""

import contextlib
import threading
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple

# Threads for each accelerator.
TEAM_SIZE = 64


class _Call(NamedTuple):
    key: Hashable
    run: Callable[[list[Any]], list[Any]]
    arguments: Any
    found: Future


class Team:
    """The threads that share so many `pieces` of work on one device."""

    def __init__(self, pieces: int) -> None:
        self.size = min(pieces, TEAM_SIZE)
        self._unfinished = pieces
        self._waiting: list[_Call] = []
        self._lock = threading.Lock()

    def _run_if_all_wait(self) -> None:
        with self._lock:
            if len(self._waiting) < min(self._unfinished, self.size):
                return
            waiting, self._waiting = self._waiting, []
        for key in dict.fromkeys(call.key for call in waiting):
            calls = [call for call in waiting if call.key == key]
            try:
                results = calls[0].run([call.arguments for call in calls])
            except BaseException as error:
                for call in calls:
                    call.found.set_exception(error)
            else:
                for call, result in zip(calls, results, strict=True):
                    call.found.set_result(result)

    def call(self, key: Hashable, run: Callable[[list[Any]], list[Any]], arguments: Any) -> Any:
        """The result for these arguments, from a `run` on those of all calls with that key."""
        call = _Call(key, run, arguments, Future())
        with self._lock:
            self._waiting.append(call)
        self._run_if_all_wait()
        return call.found.result()

    @contextlib.contextmanager
    def member(self) -> Iterator[None]:
        """Meanwhile this thread does one of the pieces."""
        try:
            yield
        finally:
            with self._lock:
                self._unfinished -= 1
            self._run_if_all_wait()

    def close(self) -> None:
        """Wait for no thread any longer, since pieces may have been cancelled."""
        with self._lock:
            self._unfinished = 0
        self._run_if_all_wait()
