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
        self.compile_seconds = 0.0
        self._progress = progress
        self._lock = threading.Lock()
        self._stopped = False
        self._waiting_threads = 0
        self._waiting_since = 0.0

    def progress(self, task: str, done: int, total: int) -> None:
        """Report how far a task has come, or interrupt this thread if the job has been stopped."""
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
        """Time a wait for the compiler. Waits that overlap count once."""
        self.progress(f"Compiling {task}", 0, 1)
        with self._lock:
            if not self._waiting_threads:
                self._waiting_since = time.perf_counter()
            self._waiting_threads += 1
        try:
            yield
        finally:
            with self._lock:
                self._waiting_threads -= 1
                if not self._waiting_threads:
                    self.compile_seconds += time.perf_counter() - self._waiting_since
        self.progress(f"Compiling {task}", 1, 1)
