"""Netgen's failures are retried, and never end in a traceback."""

import pytest

from ctsjax.errors import ModelError

pytest.importorskip("ngsolve")
from netgen.geom2d import unit_square
from netgen.meshing import NgException

from ctsjax.fullwave.meshing import meshed


class Stubborn:
    """A square that can be meshed only with a grading under some value."""

    def __init__(self, below):
        self.below = below

    def GenerateMesh(self, maxh, grading):
        if grading >= self.below:
            raise NgException("meshing failed")
        return unit_square.GenerateMesh(maxh=maxh, grading=grading)


def test_a_failed_mesh_is_tried_again_and_then_refused():
    assert meshed(Stubborn(0.5), 0.3, 0.6).ne > 10
    with pytest.raises(ModelError, match=r"process\.grid"):
        meshed(Stubborn(0.0), 0.3, 0.6)
