"""Makes sure that a request to stop is heard, and heard once."""

import _thread
import contextlib
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from typing import Any

_STOPS = (signal.SIGINT, signal.SIGTERM)
# Long enough for the main thread to leave the callback in which it lost an interrupt.
_RESEND_SECONDS = 0.02
_WAKE_SECONDS = 0.2


def result_of(future: Future) -> Any:
    """Wait for it in short spells, since on Windows Ctrl-C does not end a wait for a lock."""
    while not future.done():
        wait([future], _WAKE_SECONDS)
    return future.result()


def _interrupt(*_: Any) -> None:
    # Schedulers often signal twice, and the second must not cut short the saving of the work.
    if not isinstance(sys.exception(), KeyboardInterrupt):
        raise KeyboardInterrupt


def interrupt_on_signals() -> None:
    """From now on, SIGTERM does what Ctrl-C does. A signal that is ignored stays so."""
    for number in _STOPS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)


def _resend(thread: int) -> None:
    handled = [number for number in _STOPS if callable(signal.getsignal(number))]
    if handled and hasattr(signal, "pthread_kill"):
        # Only a real signal wakes a thread that is waiting for others.
        signal.pthread_kill(thread, handled[0])
    else:
        _thread.interrupt_main()


@contextlib.contextmanager
def never_lost() -> Iterator[None]:
    """Meanwhile, an interrupt that Python discards is sent again.

    Python discards whatever is raised in a finaliser or in a garbage collector's callback. JAX has
    such a callback, so that is where a signal that comes during a collection is handled.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    main = threading.get_ident()
    usual_hook = sys.unraisablehook

    def hook(discarded: Any) -> None:
        if issubclass(discarded.exc_type, KeyboardInterrupt):
            # `threading` would wait here for the new thread, and the signal could come meanwhile.
            _thread.start_new_thread(resend_soon, ())
        else:
            usual_hook(discarded)

    def resend_soon() -> None:
        time.sleep(_RESEND_SECONDS)
        _resend(main)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
