"""Runs a traced program in NumPy, with no compiler.

Compiling a model takes XLA ten seconds or more, which a few hundred frequencies never repay. The
interpreter starts at once, runs the same steps some times slower, and agrees but for rounding.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import jax
import numpy as np

from ctsjax.runtime.listing import Listing, Loop, Step
from ctsjax.runtime.numpy_rules import RULES

Values = dict[int, Any]


def _scan(loop: Loop) -> Callable[..., list[Any]]:
    body = _Runner(loop.body, loop.fixed)

    def run(*inputs: Any) -> list[Any]:
        fixed = body.hold(inputs[: loop.fixed])
        carried = inputs[loop.fixed : loop.fixed + loop.carried]
        scanned = inputs[loop.fixed + loop.carried :]
        order = -1 if loop.reverse else 1
        rows = []
        for n in range(loop.length)[::order]:
            found = body.run(fixed, [*carried, *(x[n] for x in scanned)])
            carried = tuple(found[: loop.carried])
            rows.append(found[loop.carried :])
        return [*carried, *map(np.stack, zip(*rows[::order], strict=True))]

    return run


def _function(step: Step) -> Callable[..., Any]:
    parameters = dict(step.parameters)
    if step.name == "scan":
        return _scan(**parameters)
    return functools.partial(RULES[step.name], **parameters) if parameters else RULES[step.name]


class _Steps:
    """Steps that are ready to run. Each frees the values that it is the last to read."""

    def __init__(self, steps: list[Step], kept: Iterable[int]) -> None:
        self._steps = []
        self.needed = set(kept)
        for step in reversed(steps):
            freed = {*step.inputs, *step.outputs} - self.needed
            self.needed.update(step.inputs)
            self._steps.append((_function(step), step.inputs, step.outputs, step.is_plural, freed))
        self._steps.reverse()

    def run(self, known: Values, numbers: Sequence[int], inputs: Sequence[Any]) -> Values:
        values = known | dict(zip(numbers, inputs, strict=True))
        read = values.__getitem__
        for function, operands, outputs, is_plural, freed in self._steps:
            if is_plural:
                values.update(zip(outputs, function(*map(read, operands)), strict=True))
            else:
                values[outputs[0]] = function(*map(read, operands))
            for number in freed:
                del values[number]
        return values


class _Runner:
    """A listing in three parts: of its constants, of its first `held` inputs, and of the rest."""

    def __init__(self, listing: Listing, held: int) -> None:
        self._held, self._others = listing.inputs[:held], listing.inputs[held:]
        self._outputs = listing.outputs
        depths = dict.fromkeys(listing.constants, 0)
        depths |= dict.fromkeys(self._held, 1) | dict.fromkeys(self._others, 2)
        parts: list[list[Step]] = [[], [], []]
        for step in listing.steps:
            depth = max(map(depths.__getitem__, step.inputs), default=0)
            depths.update(dict.fromkeys(step.outputs, depth))
            parts[depth].append(step)
        self._last = _Steps(parts[2], listing.outputs)
        self._first = _Steps(parts[1], self._last.needed)
        self._constants = _Steps(parts[0], self._first.needed).run(listing.constants, (), ())

    def hold(self, inputs: Sequence[Any]) -> Values:
        """All that follows from the first inputs."""
        return self._first.run(self._constants, self._held, inputs)

    def run(self, held: Values, inputs: Sequence[Any]) -> list[Any]:
        """The results, from what `hold` gave and the other inputs."""
        return list(map(self._last.run(held, self._others, inputs).get, self._outputs))


class Interpreted:
    """A listing as a function of its inputs, whose results are put in the `structure` of a pytree.

    What follows from the first `held` inputs is kept for as long as they stay the same. For an
    antenna's numbers, that is all the work that does not depend on the frequency. A negative `held`
    counts from the end. The results may share memory with what is kept, so do not change them.
    """

    def __init__(self, listing: Listing, structure: Any, held: int) -> None:
        self.parts = listing, structure, held
        with np.errstate(all="ignore"):
            self._runner = _Runner(listing, held)
        self._last: tuple[list[bytes], Values] | None = None

    def __call__(self, *inputs: Any) -> Any:
        _, structure, held = self.parts
        arrays = list(map(np.asarray, inputs))
        key = [x.tobytes() for x in arrays[:held]]
        with np.errstate(all="ignore"):
            if (last := self._last) is None or last[0] != key:
                last = self._last = key, self._runner.hold([x.copy() for x in arrays[:held]])
            found = self._runner.run(last[1], arrays[held:])
        return jax.tree.unflatten(structure, map(np.asarray, found))
