"""Whether NGSolve is there. The modules that need it are imported only once that is known."""

import importlib

INSTALL = 'pip install "ctsjax[fullwave]"'


def has_ngsolve() -> bool:
    """Whether NGSolve can be imported. This loads it."""
    try:
        importlib.import_module("ngsolve")
    except (ImportError, OSError):
        return False
    return True
