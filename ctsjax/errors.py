"""What goes wrong, in words for the user."""

import difflib
from collections.abc import Iterable


class DesignError(ValueError):
    """Bad input. The message names the key or line, and the fix."""


class ModelError(RuntimeError):
    """A job could not finish, though its input passed every check."""


def unknown(word: str, known: Iterable[str]) -> str:
    """The fix for a word that is not one of `known`."""
    choices = list(known)
    if close := difflib.get_close_matches(word.lower()[:200], choices, 1):
        return f'Did you mean "{close[0]}"?'
    return f"Use one of: {', '.join(choices[:40])}{', …' * (len(choices) > 40)}."
