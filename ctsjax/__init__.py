"""Inverse design of continuous transverse stub antennas in JAX.

The names in `__all__` are the public API; the subpackages are internal. Importing ctsjax turns on
JAX's 64-bit mode, which the models need, and changes nothing else.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any


def _is_the_command() -> bool:
    program = os.path.splitext(os.path.basename(sys.argv[0]))[0] if sys.argv else ""
    return program == "ctsjax" or sys.orig_argv[1:3] == ["-m", "ctsjax"]


if TYPE_CHECKING or not _is_the_command():
    from ctsjax._api import *  # noqa: F403
    from ctsjax._api import __all__ as __all__
else:
    # JAX takes a second to import, and --help does not need it.
    def __getattr__(name: str) -> Any:
        return getattr(importlib.import_module("ctsjax._api"), name)
