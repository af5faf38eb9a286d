"""Calls Netgen's mesher, which now and then fails beside a step of a micrometre."""

import contextlib
from typing import Any

import ngsolve as ng
from netgen.meshing import NgException

from ctsjax.errors import ModelError

# After a failure the elements are made to grow more slowly, by these factors in turn.
_RETRIES = (1.0, 0.85, 0.7, 0.55, 0.4)


def meshed(geometry: Any, size: float, grading: float) -> Any:
    """A geometry's mesh, with elements up to `size`. Raises `ModelError` if none is found."""
    for factor in _RETRIES:
        with contextlib.suppress(NgException):
            return ng.Mesh(geometry.GenerateMesh(maxh=size, grading=factor * grading))
    raise ModelError(
        "The finite elements could not mesh this antenna, which is most often due to a step of"
        ' about a micrometre. Round its lengths with process.grid = "10 um", and design it again.'
    )
