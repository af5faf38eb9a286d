"""What processes send each other, as JSON and plain arrays. Reading one runs none of its code."""

import io
import json
import sys
from pathlib import Path
from typing import Any

import jax
import numpy as np


def encode(value: Any) -> bytes:
    """Return a line of JSON that describes the value, and then its arrays in NumPy's format."""
    arrays = io.BytesIO()

    def described(part: Any) -> Any:
        if isinstance(part, np.ndarray | np.generic | jax.Array | complex):
            np.save(arrays, part, allow_pickle=False)
            return ["scalar" if np.isscalar(part) else "array"]
        if part is None or isinstance(part, bool | int | float | str):
            return part
        if isinstance(part, Path):
            return ["path", str(part)]
        if isinstance(part, dict):
            return ["dict", *map(described, part.items())]
        if isinstance(part, tuple) and hasattr(part, "_fields"):
            return ["record", type(part).__module__, type(part).__name__, *map(described, part)]
        if isinstance(part, list | tuple):
            return ["list" if isinstance(part, list) else "tuple", *map(described, part)]
        raise TypeError(f"A {type(part).__name__} cannot be sent to another process.")

    return json.dumps(described(value)).encode() + b"\n" + arrays.getvalue()


def _record(module: str, name: str, *fields: Any) -> tuple:
    """Rebuild one of ctsjax's own named tuples, with no import and no call of a constructor."""
    kind = vars(sys.modules[module])[name] if module.startswith("ctsjax.") else None
    if not (isinstance(kind, type) and issubclass(kind, tuple)):
        raise ValueError(f"{module}.{name} is not a record.")
    return tuple.__new__(kind, fields)


def decode(message: bytes) -> Any:
    """Undo `encode`, or raise `ValueError`. Bytes after the message are ignored."""
    stream = io.BytesIO(message)

    def built(description: Any) -> Any:
        if not isinstance(description, list):
            return description
        kind = description[0]
        if kind in ("array", "scalar"):
            array = np.lib.format.read_array(stream, allow_pickle=False)
            return array if kind == "array" else array[()]
        parts = [built(part) for part in description[1:]]
        if kind == "path":
            return Path(*parts)
        if kind == "record":
            return _record(*parts)
        return {"dict": dict, "list": list, "tuple": tuple}[kind](parts)

    try:
        return built(json.loads(stream.readline()))
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError("This is not a message from ctsjax.") from error
