"""Compiles the programs of later stages while the earlier ones search.

A stage's programs do not depend on the values that the stages before it find, so the stages can be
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
from ctsjax.runtime.devices import is_a_piece
from ctsjax.runtime.programs import Program


def _programs(whole: Minimax) -> Iterator[Program]:
    """Those that the search will need, in that order."""
    problem = whole.problem
    is_staged = False
    for stage in stages(problem, {}, guessed_beams):
        is_staged = True
        yield from Minimax.of_stage(stage, whole.context, 0, {}).objective.programs
        if stage.is_pillbox and is_free_above_the_pillbox(problem.template):
            yield beams_solver(problem, {}, whole.context.monitor).program
    # Ideal sheets are only a start, so without other stages the whole is sure to be refined.
    if not is_staged or problem.template.count is None:
        yield from whole.objective.programs
    yield from whole.checks
    if not is_staged and whole.robustness is not None:
        yield from whole.robustness.objective.programs


@contextlib.contextmanager
def compiling_ahead(whole: Minimax) -> Iterator[None]:
    """Meanwhile, compile those programs in turn. Three at a time bounds their memory."""
    is_over = threading.Event()

    def work() -> None:
        begun: list[Future] = []
        # The search itself will meet any such fault, and report it.
        with contextlib.suppress(DesignError):
            for program in _programs(whole):
                while len(begun := [x for x in begun if not x.done()]) > 2:
                    wait(begun, return_when="FIRST_COMPLETED")
                if is_over.is_set():
                    return
                begun.append(program.prepare())

    # A variation of a batch has a device of its own, and no core to spare.
    if not is_a_piece():
        threading.Thread(target=work).start()
    try:
        yield
    finally:
        is_over.set()
