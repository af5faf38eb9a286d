"""What a search has found so far.

The search is deterministic, so it resumes by running again and recalling each descent.
"""

import hashlib
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ctsjax.declaration.free import Values

# The end of each descent and its loss there, by a digest of all that it started from.
Entries = dict[str, tuple[list[float], float | None]]


class Journal:
    """`save` is called with every entry whenever there is a new one."""

    def __init__(
        self, entries: Entries | None = None, save: Callable[[Entries], None] | None = None
    ) -> None:
        self._entries, self._save, self._lock = dict(entries or {}), save, threading.Lock()
        self._rank: tuple[float, ...] = (np.inf,)
        self.best: Values = {}

    def recall(
        self, inputs: list[Any], descend: Callable[[], tuple[np.ndarray, float]]
    ) -> tuple[np.ndarray, float]:
        """The descent from `inputs`, which is run only if it is new."""
        digest = hashlib.sha256(
            b"".join(np.asarray(each).tobytes() for each in inputs)
        ).hexdigest()[:32]
        if digest not in self._entries:
            z, value = descend()
            with self._lock:
                self._entries[digest] = z.tolist(), float(value) if np.isfinite(value) else None
                if self._save is not None:
                    self._save(self._entries)
        end, loss = self._entries[digest]
        return np.array(end), np.inf if loss is None else loss

    def offer(self, rank: tuple[float, ...], values: Callable[[], Values]) -> None:
        """Keep the values of the lowest rank as `best`."""
        with self._lock:
            if rank < self._rank:
                self._rank, self.best = rank, values()
