"""Progress and compile time of one job."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

# Called with a task's name, the work done and its total.
Progress = Callable[[str, int, int], None]


class Monitor:
    """Passes on progress from any thread, and times the waits for the compiler."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress, self._lock, self._waiting, self._since = progress, threading.Lock(), 0, 0.0
        self._stopped, self.compile_seconds = False, 0.0

    def progress(self, task: str, done: int, total: int) -> None:
        """Once this has been interrupted in one thread, it interrupts all."""
        with self._lock:
            self.check()
            if self._progress is not None:
                self._progress(task, done, total)

    def check(self) -> None:
        """Interrupt this thread if the job has been stopped."""
        if self._stopped:
            raise KeyboardInterrupt

    def stop(self) -> None:
        """End the work of other threads at their next step."""
        self._stopped = True

    @contextlib.contextmanager
    def compiling(self, task: str) -> Iterator[None]:
        """Waits that overlap count once."""
        self.progress(f"Compiling {task}", 0, 1)
        with self._lock:
            self._since = self._since if self._waiting else time.perf_counter()
            self._waiting += 1
        try:
            yield
        finally:
            with self._lock:
                self._waiting -= 1
                self.compile_seconds += 0 if self._waiting else time.perf_counter() - self._since
        self.progress(f"Compiling {task}", 1, 1)
