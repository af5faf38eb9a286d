"""What goes wrong, in words for the user."""

import contextlib
import difflib
import re
from collections.abc import Iterable, Iterator

# Messages are written with the commands' flags. In Python a flag becomes the argument of the same
# name, except for these.
_IN_PYTHON = {
    "--accuracy fine": 'accuracy="fine"',
    "--aim uniform": 'aim="uniform"',
    "--common-origin": "origins=(0, 0, 0)",
    "--column": "columns",
    "--crossed": "axes",
    "--drive": "drive_dbm",
    "--drop": "drop_db",
    "--gain-step": "gain_step_db",
    "--level": "level_db",
    "--match": "match_db",
    "--max-reflection": "max_reflection_db",
    "--no-refine": "refine=False",
    "--out": "folder",
    "--overwrite": "overwrite=True",
    "--port-delays": "port_delays=True",
    "--positions": "origins",
    "--resume": "resume=True",
    "--sll": "sll_db",
    "--waveguide": "medium",
}
_FLAG = re.compile(r"(?<!\S)--(?:accuracy fine|aim uniform|[a-z]+(?:-[a-z]+)*)(?=[.,:;]?(?:\s|$))")
_in_a_command = False


@contextlib.contextmanager
def naming_flags() -> Iterator[None]:
    """Meanwhile, messages in every thread are for the command line."""
    global _in_a_command
    before = _in_a_command
    _in_a_command = True
    try:
        yield
    finally:
        _in_a_command = before


def is_a_command() -> bool:
    """Whether the caller is the command line, and not a Python program."""
    return _in_a_command


def worded(for_command: str, for_python: str) -> str:
    """Whichever suits the caller, where the two differ by more than a flag's name."""
    return for_command if _in_a_command else for_python


def for_caller(message: str) -> str:
    """The message with its flags on the command line, and with their arguments in Python."""

    def argument(match: re.Match[str]) -> str:
        name = _IN_PYTHON.get(match[0], match[0].removeprefix("--").replace("-", "_"))
        return name if match.start() == 0 or "=" in name else f"`{name}`"

    return worded(message, _FLAG.sub(argument, message))


class DesignError(ValueError):
    """Bad input. The message names the key or line, and the fix."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*(for_caller(x) if isinstance(x, str) else x for x in arguments))


class ModelError(RuntimeError):
    """A job could not finish, though its input passed every check."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*(for_caller(x) if isinstance(x, str) else x for x in arguments))


class LostProcessError(ModelError):
    """Another process of the job no longer answers."""


def is_out_of_memory(error: BaseException) -> bool:
    """XLA has no class of error for this, and tells it only in its message."""
    told = re.search("RESOURCE_EXHAUSTED|out of memory|bad_alloc", str(error), re.IGNORECASE)
    return isinstance(error, MemoryError) or (
        isinstance(error, RuntimeError | ValueError) and told is not None
    )


def unknown(word: str, known: Iterable[str]) -> str:
    """The fix for a word that is not one of `known`."""
    choices = list(known)
    if close := difflib.get_close_matches(word.lower()[:200], choices, 1):
        return f'Did you mean "{close[0]}"?'
    return f"Use one of: {', '.join(choices[:40])}{', …' * (len(choices) > 40)}."
