"""Compiles the programs of later stages while the earlier ones search.

A stage's program does not depend on the values that the stages before it find, so the stages can be
gone through once in advance, at the start. Only their beams' angles must be guessed. A wrong guess
wastes a compilation, and changes no result.
"""

import contextlib
import threading
from collections.abc import Iterator
from concurrent.futures import Future, wait

from ctsjax.analysis.beams import beams_solver, guessed_beams
from ctsjax.errors import DesignError
from ctsjax.optimize.minimax import Minimax
from ctsjax.optimize.stages import is_free_above_the_pillbox, stages
from ctsjax.runtime.programs import Program


def _programs(whole: Minimax) -> Iterator[Program]:
    """Those that the search will need, in that order."""
    problem = whole.problem
    is_staged = False
    for stage in stages(problem, {}, guessed_beams):
        is_staged = True
        yield Minimax(stage.name, stage.problem, whole.context, 0, {}).objective.program
        if stage.name == "pillbox" and is_free_above_the_pillbox(problem.template):
            yield beams_solver(problem, {}, whole.context.monitor).program
    # Ideal sheets are only a start, so without other stages the whole is sure to be refined.
    if is_staged and problem.template.count is None:
        yield whole.objective.program
    if is_staged:
        yield from whole.checks


@contextlib.contextmanager
def compiling_ahead(whole: Minimax) -> Iterator[None]:
    """Meanwhile, compile those programs in turn. Two at a time bounds the memory that it takes."""
    is_over = threading.Event()

    def work() -> None:
        begun: list[Future] = []
        # The search itself will meet any such fault, and report it.
        with contextlib.suppress(DesignError):
            for program in _programs(whole):
                wait(begun[-2:-1])
                if is_over.is_set():
                    return
                begun.append(program.prepare())

    threading.Thread(target=work).start()
    try:
        yield
    finally:
        is_over.set()
