"""What the jobs on a design file have in common."""

import dataclasses
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Literal, TypeVar, cast

from threadpoolctl import threadpool_limits

from ctsjax.antenna.parts import Antenna
from ctsjax.designfile.reader import load
from ctsjax.errors import DesignError, is_a_command
from ctsjax.numerics.choices import check_choice
from ctsjax.runtime.devices import gather, is_leader
from ctsjax.spec.design import Design, problem_of, resolve_for_python
from ctsjax.spec.problem import Problem
from ctsjax.spec.resolve import resolve

Source = Design | Problem | Antenna | str | os.PathLike[str]
Level = Literal["draft", "normal", "fine"]
Found = TypeVar("Found")


def one_blas_thread() -> AbstractContextManager:
    """For these small systems, LAPACK's own threads fight the batches' and cost up to tenfold."""
    # The limit reaches only the libraries that are loaded.
    import scipy.linalg  # noqa: F401, PLC0415

    return threadpool_limits(1, "blas")


def is_fine(accuracy: Level) -> bool:
    """Whether the accuracy that a job was given is the fine one."""
    check_choice("accuracy", accuracy, Level)
    return accuracy == "fine"


def at_level(problem: Problem, accuracy: Level) -> Problem:
    """The problem as a draft, if that is the accuracy that a job was given."""
    return dataclasses.replace(problem, is_draft=True) if accuracy == "draft" else problem


def amended(problem: Problem, **changes: Any) -> Problem:
    """The problem that its statement poses with some fields changed, as a job's options ask."""
    stated = dataclasses.replace(problem.stated, **changes)
    return resolve(stated) if is_a_command() else resolve_for_python(stated)


def read(source: Source, frequency: Any = None, theta: Any = None, phi: Any = None) -> Problem:
    """The problem that a job's source poses, with any of these in place of its own sweep's."""
    axes = {"frequency": frequency, "theta": theta, "phi": phi}
    axes = {name: given for name, given in axes.items() if given is not None}
    if isinstance(source, Antenna):
        if frequency is None:
            raise DesignError(
                "frequency: an Antenna has none of its own. Give one, such as [60e9]."
            )
        return problem_of(Design(source, name="antenna", **axes))
    if isinstance(source, str | os.PathLike):
        source = load(source)
    if not isinstance(source, Design | Problem):
        raise DesignError(
            "source: expected a Design, an Antenna, a path or the name of a shipped design, not a"
            f" {type(source).__name__}."
        )
    problem = problem_of(source) if isinstance(source, Design) else source
    return amended(problem, sweep=vars(problem.stated.sweep) | axes) if axes else problem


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
