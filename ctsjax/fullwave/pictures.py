"""A solved cross-section's field, sampled for drawing."""

from typing import NamedTuple

import numpy as np

from ctsjax.fullwave.solver import FiniteElements, Solution

_MOST_TRIANGLES = 60_000


class FieldPicture(NamedTuple):
    """The real part of H_y at the corners of triangles, in metres.

    `clear` is the |x| and the z at which the absorber begins, if there is one.
    """

    x: np.ndarray
    z: np.ndarray
    triangles: np.ndarray
    values: np.ndarray
    clear: tuple[float, float] | None


def scalar_picture(solver: FiniteElements, solution: Solution) -> FieldPicture:
    """Sample a scalar solution, with the mirror image of any half that was not solved."""
    scene = solver.scene
    splits = int(np.clip(np.log(_MOST_TRIANGLES / solver.mesh.nelements) // np.log(4), 0, 3))
    mesh, values = solver.basis.refinterp(solution.field.real, nrefs=splits)
    x, z = mesh.p
    triangles = mesh.t.T
    if scene.even:
        triangles = np.vstack([triangles, triangles + x.size])
        x = np.concatenate([x, -x])
        z = np.tile(z, 2)
        values = np.tile(values, 2)
    absorbs = scene.slabs is not None and scene.period is None
    return FieldPicture(x, z, triangles, values, solver.clear if absorbs else None)
