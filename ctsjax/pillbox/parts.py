"""The pillbox's dimensions, in metres and radians.

In its own plane, x runs from the reflector's vertex along its axis and y along the slots.
"""

import dataclasses
from typing import Any, Literal

import equinox as eqx

from ctsjax.numerics.choices import check_choice
from ctsjax.numerics.constants import Scalar

Optics = Literal["physical", "geometrical"]


class Horn(eqx.Module):
    """An H-plane sectoral horn, which makes one beam.

    Attributes:
        aperture: Width of its mouth.
        flare: From its apex to its mouth.
        offset: Across the axis; a positive offset gives a positive beam angle.
        distance: From the vertex to its mouth; None is the focal length.
        tilt: Positive toward the vertex. On the axis, as for a positive offset.
        switch_loss_db: Of the switches and lines before it, which the gain includes.
        array: Horns with the same number stand side by side in one pillbox, and may not overlap.
            Another number is a second, like antenna. None is a position of a movable horn.
    """

    aperture: Scalar
    flare: Scalar
    offset: Scalar = 0.0
    distance: Scalar | None = None
    tilt: Scalar = 0.0
    switch_loss_db: Scalar | None = None
    array: int | None = eqx.field(default=None, static=True)


class Pillbox(eqx.Module):
    """Horns that face the reflector x = y²/4F + Σ shape[n − 1]·(2y/D)²ⁿ.

    The field is taken on a line at `output_distance` from the vertex; None is the focal length.
    Only the loss depends on the `height` between the plates, which is otherwise the feed's input
    gap, and on the `line_length` of guide in the horn and on the way to the feed.
    """

    focal_length: Scalar
    diameter: Scalar
    horns: tuple[Horn, ...]
    output_distance: Scalar | None = None
    shape: tuple[Scalar, ...] = ()
    method: Optics = eqx.field(default="physical", static=True)
    height: Scalar | None = None
    line_length: Scalar | None = None

    def __check_init__(self) -> None:
        check_choice("pillbox.method", self.method, Optics)

    def or_focal(self, distance: Scalar | None) -> Scalar:
        """`distance`, or the focal length in its absence."""
        return self.focal_length if distance is None else distance

    def with_distances(self) -> "Pillbox":
        """The same pillbox with every distance stated, so that none follows the focal length."""
        horns = tuple(
            dataclasses.replace(horn, distance=self.or_focal(horn.distance)) for horn in self.horns
        )
        output_distance = self.or_focal(self.output_distance)
        return dataclasses.replace(self, horns=horns, output_distance=output_distance)

    def depth(self, y: Any) -> Any:
        """x of the reflector at y."""
        square = (2 * y / self.diameter) ** 2
        return y * y / (4 * self.focal_length) + sum(
            term * square**n for n, term in enumerate(self.shape, 1)
        )
