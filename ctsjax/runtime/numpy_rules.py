"""JAX's primitives in NumPy, for the interpreter.

Each rule takes a primitive's operands in order, and by name those of its parameters that matter.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, special

from ctsjax.numerics.picks import Picks

Axes = tuple[int, ...]


def _divide(a: Any, b: Any) -> Any:
    """Whole numbers round toward zero."""
    return a / b if a.dtype.kind in "fc" else (a - np.fmod(a, b)) // b


def _integer_pow(x: Any, *, y: int) -> Any:
    power = functools.reduce(np.multiply, [x] * abs(y)) if y else np.ones_like(x)
    return power if y >= 0 else 1 / power


def _round(x: Any, *, rounding_method: str) -> Any:
    if rounding_method == "TO_NEAREST_EVEN":
        return np.rint(x)
    return np.trunc(x + np.copysign(np.nextafter(0.5, 0), x))


def _complex(real: Any, imaginary: Any) -> Any:
    shape = np.broadcast_shapes(real.shape, imaginary.shape)
    value = np.empty(shape, np.result_type(real, np.complex64))
    value.real, value.imag = real, imaginary
    return value


def _convert(x: Any, *, new_dtype: np.dtype) -> Any:
    return (x.real if new_dtype.kind in "fi" else x).astype(new_dtype)


def _select(which: Any, *cases: Any) -> Any:
    return np.where(which, cases[1], cases[0]) if which.dtype == bool else np.choose(which, cases)


def _broadcast(x: Any, *, shape: Axes, broadcast_dimensions: Axes) -> Any:
    if x.size == math.prod(shape):
        return x.reshape(shape)
    sizes = dict(zip(broadcast_dimensions, x.shape, strict=True))
    return np.broadcast_to(x.reshape([sizes.get(n, 1) for n in range(len(shape))]), shape)


def _reshape(x: Any, *, new_sizes: Axes, dimensions: Axes | None) -> Any:
    return (x if dimensions is None else x.transpose(dimensions)).reshape(new_sizes)


def _slice(x: Any, *, start_indices: Axes, limit_indices: Axes, strides: Axes | None) -> Any:
    return x[tuple(map(slice, start_indices, limit_indices, strides or (1,) * x.ndim))]


def _window(shape: Axes, starts: tuple, sizes: Axes) -> tuple[slice, ...]:
    """A start is moved as little as keeps the window inside."""
    moved = (min(max(int(a), 0), n - m) for a, n, m in zip(starts, shape, sizes, strict=True))
    return tuple(slice(start, start + size) for start, size in zip(moved, sizes, strict=True))


def _update_slice(x: Any, update: Any, *starts: Any) -> Any:
    x = np.array(x)
    x[_window(x.shape, starts, update.shape)] = update
    return x


def _pad(x: Any, value: Any, *, padding_config: tuple[Axes, ...]) -> Any:
    """A negative padding crops."""
    shape, inside, kept = [], [], []
    for size, (before, after, between) in zip(x.shape, padding_config, strict=True):
        start = max(before, 0)
        stop = start + size + between * max(size - 1, 0)
        shape.append(stop + max(after, 0))
        inside.append(slice(start, stop, between + 1))
        kept.append(slice(start - before, stop + after))
    padded = np.full(shape, value, x.dtype)
    padded[tuple(inside)] = x
    return padded[tuple(kept)]


def _iota(*, dtype: np.dtype, shape: Axes, dimension: int) -> Any:
    counted = np.arange(shape[dimension], dtype=dtype)
    return _broadcast(counted, shape=shape, broadcast_dimensions=(dimension,))


def _reduction(function: np.ufunc) -> Callable[..., Any]:
    return lambda x, *, axes: function.reduce(x, axes, x.dtype)


def _cumsum(x: Any, *, axis: int, reverse: bool) -> Any:
    return np.flip(np.flip(x, axis).cumsum(axis), axis) if reverse else x.cumsum(axis)


def _sort(*operands: Any, dimension: int, num_keys: int) -> list[Any]:
    order = np.lexsort(operands[:num_keys][::-1], dimension)
    return [np.take_along_axis(x, order, dimension) for x in operands]


def _top_k(x: Any, *, k: int, axis: int) -> list[Any]:
    order = np.argsort(-x, axis, kind="stable").take(range(k), axis)
    return [np.take_along_axis(x, order, axis), order]


def _places(
    shape: Axes, indices: Any, indexed: Axes, batched: dict[int, int], windows: dict[int, int]
) -> tuple[tuple[Any, ...], Any]:
    """The index of each element of a gather or a scatter, and whether its window lay inside.

    The axes are those of the batch of indices, and then those of `windows`, which gives the size
    along each axis that has one. `batched` pairs axes of the operand with axes of the indices.
    """
    rank = indices.ndim - 1 + len(windows)
    indices = indices.reshape(indices.shape[:-1] + (1,) * len(windows) + indices.shape[-1:])

    def along(axis: int, size: int) -> np.ndarray:
        return np.arange(size).reshape(-1, *(1,) * (rank - 1 - axis))

    index, is_inside = [], np.ones(indices.shape[:-1], bool)
    for axis, size in enumerate(shape):
        start: Any = along(batched[axis], size) if axis in batched else 0
        if axis in indexed:
            given = indices[..., indexed.index(axis)]
            start = np.minimum(np.maximum(given, 0), size - windows.get(axis, 1))
            is_inside = is_inside & (start == given)
        if axis in windows:
            start = start + along(rank - len(windows) + list(windows).index(axis), windows[axis])
        index.append(start)
    return tuple(index), is_inside


def _gather(
    x: Any, indices: Any, *, dimension_numbers: tuple, slice_sizes: Axes, mode: str, fill_value: Any
) -> Any:
    offsets, collapsed, indexed, own, theirs = dimension_numbers
    windows = {n: size for n, size in enumerate(slice_sizes) if n not in (*collapsed, *own)}
    batched = dict(zip(own, theirs, strict=True))
    index, is_inside = _places(x.shape, indices, indexed, batched, windows)
    found = np.broadcast_to(x[index], (*indices.shape[:-1], *windows.values()))
    if mode == "FILL_OR_DROP" and not is_inside.all():
        found = np.where(is_inside, found, np.array(fill_value, x.dtype))
    return np.moveaxis(found, range(-len(offsets), 0), offsets)


def _scatter(combine: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def rule(x: Any, indices: Any, updates: Any, *, dimension_numbers: tuple, mode: str) -> Any:
        offsets, inserted, indexed, own, theirs = dimension_numbers
        axes = (n for n in range(x.ndim) if n not in (*inserted, *own))
        windows = {n: updates.shape[offset] for n, offset in zip(axes, offsets, strict=True)}
        batched = dict(zip(own, theirs, strict=True))
        index, is_inside = _places(x.shape, indices, indexed, batched, windows)
        updates = np.moveaxis(updates, offsets, range(-len(offsets), 0))
        kept, updates, *parts = np.broadcast_arrays(is_inside | (mode == "CLIP"), updates, *index)
        x = np.array(x)
        combine(x, tuple(part[kept] for part in parts), updates[kept])
        return x

    return rule


def _dot(a: Any, b: Any, *, dimension_numbers: tuple, preferred_element_type: Any) -> Any:
    (summed_a, summed_b), (batch_a, batch_b) = dimension_numbers
    free_a = [n for n in range(a.ndim) if n not in summed_a and n not in batch_a]
    free_b = [n for n in range(b.ndim) if n not in summed_b and n not in batch_b]
    batch, rows, summed = ([a.shape[n] for n in axes] for axes in (batch_a, free_a, summed_a))
    columns = [b.shape[n] for n in free_b]
    count, depth = math.prod(batch), math.prod(summed)
    a = a.transpose(*batch_a, *free_a, *summed_a).reshape(count, math.prod(rows), depth)
    b = b.transpose(*batch_b, *summed_b, *free_b).reshape(count, depth, math.prod(columns))
    product = a * b if depth == 1 else np.ascontiguousarray(a) @ np.ascontiguousarray(b)
    kind = product.dtype if preferred_element_type is None else preferred_element_type
    return product.reshape([*batch, *rows, *columns]).astype(kind, copy=False)


def _lane_matmul(a: Any, b: Any) -> Any:
    # For the smallest matrices, a call of BLAS in each lane costs more than the arithmetic.
    if len(b) <= 3:
        product = a[:, 0, None] * b[0]
        for k in range(1, len(b)):
            product += a[:, k, None] * b[k]
        return product
    first, second = (np.ascontiguousarray(x.transpose(*range(2, x.ndim), 0, 1)) for x in (a, b))
    return (first @ second).transpose(-2, -1, *range(a.ndim - 2))


def _pick_rows(rows: Any, *, picks: Picks) -> Any:
    weights = picks.weight.reshape(*picks.weight.shape, *(1,) * (rows.ndim - 1))
    terms = (rows[index] * weight for index, weight in zip(picks.index, weights, strict=True))
    return functools.reduce(np.add, terms)


def _lu(a: Any) -> list[Any]:
    factorise = linalg.get_lapack_funcs("getrf", (a,))
    tables = np.empty(a.mT.shape, a.dtype).mT
    pivots = np.empty((*a.shape[:-2], min(a.shape[-2:])), np.int32)
    orders = np.empty(a.shape[:-1], np.int32)
    rows = np.arange(float(a.shape[-2]))[:, None]
    for n in np.ndindex(a.shape[:-2]):
        tables[n], pivots[n], _ = factorise(a[n])
        orders[n] = linalg.lapack.dlaswp(rows, pivots[n])[:, 0]
    return [tables, pivots, orders]


def _triangular_solve(
    a: Any,
    b: Any,
    *,
    left_side: bool,
    lower: bool,
    transpose_a: bool,
    conjugate_a: bool,
    unit_diagonal: bool,
) -> Any:
    substitute = linalg.get_blas_funcs("trsm", (a, b))
    a = a.conj() if conjugate_a else a
    found = np.empty(b.shape, b.dtype)
    for n in np.ndindex(a.shape[:-2]):
        found[n] = substitute(1.0, a[n], b[n], not left_side, lower, transpose_a, unit_diagonal)
    return found


RULES: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "acos": np.arccos,
    "acosh": np.arccosh,
    "add": np.add,
    "add_any": np.add,
    "and": np.bitwise_and,
    "argmax": lambda x, *, axes: x.argmax(*axes),
    "argmin": lambda x, *, axes: x.argmin(*axes),
    "asin": np.arcsin,
    "asinh": np.arcsinh,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "broadcast_in_dim": _broadcast,
    "ceil": np.ceil,
    "clamp": lambda low, x, high: np.minimum(np.maximum(x, low), high),
    "complex": _complex,
    "concatenate": lambda *parts, dimension: np.concatenate(parts, dimension),
    "conj": np.conj,
    "convert_element_type": _convert,
    "cos": np.cos,
    "cosh": np.cosh,
    "cumsum": _cumsum,
    "div": _divide,
    "dot_general": _dot,
    "dynamic_slice": lambda x, *starts, slice_sizes: x[_window(x.shape, starts, slice_sizes)],
    "dynamic_update_slice": _update_slice,
    "eq": np.equal,
    "erf": special.erf,
    "exp": np.exp,
    "expm1": np.expm1,
    "floor": np.floor,
    "gather": _gather,
    "ge": np.greater_equal,
    "gt": np.greater,
    "imag": lambda x: x.imag,
    "integer_pow": _integer_pow,
    "iota": _iota,
    "is_finite": np.isfinite,
    "lane_matmul": _lane_matmul,
    "le": np.less_equal,
    # These two order NaN after every number.
    "le_to": lambda a, b: (a <= b) | np.isnan(b),
    "lt_to": lambda a, b: (a < b) | (np.isnan(b) & ~np.isnan(a)),
    "log": np.log,
    "log1p": np.log1p,
    "logistic": special.expit,
    "lt": np.less,
    "lu": _lu,
    "max": np.maximum,
    "min": np.minimum,
    "mul": np.multiply,
    "ne": np.not_equal,
    "neg": np.negative,
    "not": np.invert,
    "one_minus_square": lambda x: (1 - x) * (1 + x),
    "or": np.bitwise_or,
    "pad": _pad,
    "pick_rows": _pick_rows,
    "pow": lambda x, y: np.power(x, y, dtype=x.dtype),
    "real": lambda x: x.real,
    "reduce_and": _reduction(np.bitwise_and),
    "reduce_max": _reduction(np.maximum),
    "reduce_min": _reduction(np.minimum),
    "reduce_or": _reduction(np.bitwise_or),
    "reduce_prod": _reduction(np.multiply),
    "reduce_sum": _reduction(np.add),
    "rem": np.fmod,
    "reshape": _reshape,
    "rev": lambda x, *, dimensions: np.flip(x, dimensions),
    "round": _round,
    "rsqrt": lambda x: 1 / np.sqrt(x),
    "scatter": _scatter(np.ndarray.__setitem__),
    "scatter-add": _scatter(np.add.at),
    "scatter-mul": _scatter(np.multiply.at),
    "searchsorted": lambda known, x, *, side, kind: [np.searchsorted(known, x, side).astype(kind)],
    "select_n": _select,
    "sign": np.sign,
    "sin": np.sin,
    "sinh": np.sinh,
    "slice": _slice,
    "sort": _sort,
    "split": lambda x, *, sizes, axis: np.split(x, np.cumsum(sizes)[:-1], axis),
    "sqrt": np.sqrt,
    "square": np.square,
    "squeeze": lambda x, *, dimensions: x.squeeze(dimensions),
    "stack": lambda *parts, axis: np.stack(parts, axis),
    "sub": np.subtract,
    "tan": np.tan,
    "tanh": np.tanh,
    "tile": lambda x, *, reps: np.tile(x, reps),
    "top_k": _top_k,
    "transpose": lambda x, *, permutation: x.transpose(permutation),
    "triangular_solve": _triangular_solve,
    "unstack": lambda x, *, axis: list(np.moveaxis(x, axis, 0)),
    "xor": np.bitwise_xor,
}
