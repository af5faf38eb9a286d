"""What the jobs on a design file have in common."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Literal, TypeVar, cast

from threadpoolctl import threadpool_limits

from ctsjax.designfile.reader import load
from ctsjax.errors import DesignError
from ctsjax.runtime.devices import gather, is_leader
from ctsjax.spec.problem import Design

Source = Design | str | os.PathLike[str]
Level = Literal["normal", "fine"]
Found = TypeVar("Found")


def one_blas_thread() -> AbstractContextManager:
    """For these small systems, LAPACK's own threads fight the batches' and cost up to tenfold."""
    # The limit reaches only the libraries that are loaded.
    import scipy.linalg  # noqa: F401, PLC0415

    return threadpool_limits(1, "blas")


def read(source: Source, accuracy: Level) -> tuple[Design, bool]:
    """The design, and whether the accuracy is fine."""
    if accuracy not in ("normal", "fine"):
        raise DesignError(f'accuracy: give "normal" or "fine", not {accuracy!r}.')
    return source if isinstance(source, Design) else load(source), accuracy == "fine"


def by_leader(work: Callable[[], Found]) -> Found:
    """Run in the first process alone. Every process gets its result, or its refusal."""
    result = None
    refusal = None
    if is_leader():
        try:
            result = work()
        except DesignError as error:
            refusal = str(error)
    result, refusal = gather((result, refusal))[0]
    if refusal is not None:
        raise DesignError(refusal)
    return cast(Found, result)
