"""Checks an argument that takes one of a few words."""

from typing import Any, get_args

from ctsjax.errors import DesignError, unknown


def check_choice(name: str, value: object, choices: Any) -> None:
    """Raise `DesignError` unless `value` is one of the words of `choices`, a `Literal` type."""
    words = get_args(choices)
    if value not in words:
        raise DesignError(f"{name}: {value!r} is not known. {unknown(str(value), words)}")
