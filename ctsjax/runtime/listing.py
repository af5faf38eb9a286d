"""A traced program as a plain list of steps, for the interpreter.

Calls are written out in place, a step that repeats another is dropped, and so is one that no result
needs. Each value has a number. A listing holds nothing of JAX's, so it can be kept on disk.
"""

import enum
import functools
import inspect
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jax.extend.core import Literal

from ctsjax.runtime.numpy_rules import RULES

# Primitives that only call a program, and the parameter that holds it.
_CALLS = {
    "jit": "jaxpr",
    "closed_call": "call_jaxpr",
    "custom_jvp_call": "call_jaxpr",
    "custom_vjp_call": "call_jaxpr",
    "custom_vmap_call": "call",
    "remat2": "jaxpr",
}
# Primitives that give back their operands.
_IDENTITIES = {"optimization_barrier", "stop_gradient", "copy", "name"}


class NoRuleError(Exception):
    """The program has a primitive that the interpreter lacks, so it must be compiled."""


class Step(NamedTuple):
    """One primitive. `is_plural` says whether its rule gives a list of results."""

    name: str
    parameters: tuple[tuple[str, Any], ...]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    is_plural: bool


class Listing(NamedTuple):
    """The steps in order, and the numbers of the values that they start from and end with."""

    inputs: tuple[int, ...]
    constants: dict[int, np.ndarray]
    steps: list[Step]
    outputs: tuple[int, ...]


class Loop(NamedTuple):
    """A scan. Its inputs are so many `fixed` ones, so many `carried`, and then those scanned."""

    body: Listing
    fixed: int
    carried: int
    length: int
    reverse: bool


@functools.cache
def _parameter_names(name: str) -> list[str]:
    if name not in RULES:
        raise NoRuleError(name)
    if isinstance(RULES[name], np.ufunc):
        return []
    return inspect.getfullargspec(RULES[name]).kwonlyargs


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return tuple(map(_plain, value))
    return value.name if isinstance(value, enum.Enum) else value


def _loop(parameters: dict[str, Any]) -> Loop:
    if "ft_in" in parameters:
        # JAX 0.12 gives the inputs' structure in place of their counts.
        counts = [len(group) for group in parameters["ft_in"].unpack()[:2]]
    else:
        counts = [parameters["num_consts"], parameters["num_carry"]]
    fixed, carried = counts
    body = _written(parameters["jaxpr"])
    return Loop(body, fixed, carried, parameters["length"], parameters["reverse"])


class _Writer:
    """Gathers the steps of a program and of all that it calls."""

    def __init__(self) -> None:
        self.constants: dict[int, np.ndarray] = {}
        self.steps: list[Step] = []
        self._numbers = itertools.count()
        self._known: dict[Any, tuple[int, ...]] = {}

    def fresh(self, count: int) -> tuple[int, ...]:
        return tuple(itertools.islice(self._numbers, count))

    def _constant(self, value: Any, kind: Any) -> int:
        array = np.asarray(value, kind)
        key = array.dtype, array.shape, array.tobytes()
        if key not in self._known:
            self._known[key] = self.fresh(1)
            self.constants[self._known[key][0]] = array
        return self._known[key][0]

    def call(self, program: Any, inputs: Sequence[int]) -> tuple[int, ...]:
        """Write out a jaxpr, closed or not, on those values."""
        jaxpr = getattr(program, "jaxpr", program)
        numbers = dict(zip(jaxpr.invars, inputs, strict=True))
        for variable, value in zip(jaxpr.constvars, getattr(program, "consts", ()), strict=True):
            numbers[variable] = self._constant(value, variable.aval.dtype)

        def number(variable: Any) -> int:
            kind = variable.aval.dtype
            is_literal = isinstance(variable, Literal)
            return self._constant(variable.val, kind) if is_literal else numbers[variable]

        for equation in jaxpr.eqns:
            outputs = self._equation(equation, tuple(map(number, equation.invars)))
            numbers.update(zip(equation.outvars, outputs, strict=True))
        return tuple(map(number, jaxpr.outvars))

    def _equation(self, equation: Any, inputs: tuple[int, ...]) -> tuple[int, ...]:
        name, given = equation.primitive.name, equation.params
        if name in _CALLS:
            return self.call(given[_CALLS[name]], inputs)
        if name in _IDENTITIES:
            return inputs
        if name == "convert_element_type" and equation.invars[0].aval.dtype == given["new_dtype"]:
            return inputs
        if name == "platform_index":
            return (self._constant(0, np.int32),)
        if name == "cond" and None in (platforms := given.get("branches_platforms") or ()):
            return self.call(given["branches"][platforms.index(None)], inputs[1:])
        if name == "custom_linear_solve":
            lengths = given["const_lengths"]
            start = lengths.matvec + lengths.vecmat
            kept = inputs[start : start + lengths.solve] + inputs[sum(lengths) :]
            return self.call(given["jaxprs"].solve, kept)
        # JAX 0.12 keeps a search as one step. In one sorted row, it is NumPy's.
        if (
            type(given.get("_prim")).__name__ == "SearchSorted"
            and equation.invars[0].aval.ndim == 1
        ):
            kind = equation.outvars[0].aval.dtype
            name, given = "searchsorted", {"side": given["_prim"].side, "kind": kind}

        outputs = self.fresh(len(equation.outvars))
        if name == "scan":
            loop = _loop(given)
            if loop.length:
                self.steps.append(Step(name, (("loop", loop),), inputs, outputs, True))
                return outputs
            stacked = (x.aval for x in equation.outvars[loop.carried :])
            empty = (self._constant(np.zeros(x.shape), x.dtype) for x in stacked)
            return (*inputs[loop.fixed : loop.fixed + loop.carried], *empty)
        parameters = tuple((key, _plain(given[key])) for key in _parameter_names(name))
        if (known := self._known.setdefault((name, parameters, inputs), outputs)) is outputs:
            is_plural = equation.primitive.multiple_results
            self.steps.append(Step(name, parameters, inputs, outputs, is_plural))
        return known


def _written(program: Any) -> Listing:
    writer = _Writer()
    inputs = writer.fresh(len(program.in_avals))
    outputs = writer.call(program, inputs)
    return Listing(inputs, writer.constants, writer.steps, outputs)


def _pruned_scan(step: Step, needed: set[int]) -> Step:
    """The scan without the stacked results that nothing needs."""
    loop: Loop = step.parameters[0][1]
    kept = [n for n, output in enumerate(step.outputs) if n < loop.carried or output in needed]
    body = _pruned(loop.body._replace(outputs=tuple(loop.body.outputs[n] for n in kept)))
    return step._replace(
        parameters=(("loop", loop._replace(body=body)),),
        outputs=tuple(step.outputs[n] for n in kept),
    )


def _pruned(listing: Listing) -> Listing:
    needed = set(listing.outputs)
    steps = []
    for step in reversed(listing.steps):
        if not needed.isdisjoint(step.outputs):
            steps.append(_pruned_scan(step, needed) if step.name == "scan" else step)
            needed.update(step.inputs)
    constants = {n: value for n, value in listing.constants.items() if n in needed}
    return listing._replace(constants=constants, steps=steps[::-1])


def listing_of(program: Any) -> Listing:
    """The listing of a closed jaxpr. Raises `NoRuleError` if it cannot be interpreted."""
    try:
        return _pruned(_written(program))
    except (KeyError, AttributeError) as error:
        raise NoRuleError("This JAX gives a primitive other parameters.") from error
