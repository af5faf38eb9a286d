"""The pillbox's dimensions, in metres and radians.

In its own plane, x runs from the reflector's vertex along its axis and y along the slots.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any, Literal, get_args

import numpy as np

from ctsjax import units
from ctsjax.declaration.clearances import Clearance, FeedLimits
from ctsjax.declaration.keys import choice, nested, quantity, whole
from ctsjax.declaration.parts import Part
from ctsjax.declaration.ranges import SCAN, SHIFT, SIZE, SIZE_OR_ZERO, Range
from ctsjax.declaration.tables import check_choices
from ctsjax.numerics.constants import SPEED_OF_LIGHT, Scalar

Optics = Literal["physical", "geometrical"]


class Horn(Part):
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

    aperture: Scalar = quantity(SIZE, "Width of its mouth.")
    flare: Scalar = quantity(Range(units.LENGTH, 1e-7), "From its apex to its mouth.")
    offset: Scalar = quantity(SHIFT, "Across the axis; positive gives a positive beam angle.", 0.0)
    distance: Scalar | None = quantity(SIZE, "From the vertex; default the focal length.", None)
    tilt: Scalar = quantity(
        SCAN, "Positive toward the vertex; on the axis, as for a positive offset.", 0.0
    )
    switch_loss_db: Scalar | None = quantity(
        Range(units.LEVEL, 0.0, 100.0),
        "Of the switches and lines before it.",
        None,
        name="switch_loss",
    )
    array: int | None = whole(
        0, 2**63, "Horns with the same number stand side by side; omitted, it is movable.", None
    )


class Pillbox(Part):
    """Horns that face the reflector x = y²/4F + Σ shape[n − 1]·(2y/D)²ⁿ.

    The field is taken on a line at `output_distance` from the vertex; None is the focal length.
    Only the loss depends on the `height` between the plates, which is otherwise the feed's input
    gap, and on the `line_length` of guide in the horn and on the way to the feed.
    """

    table = "pillbox"
    leaves_out = (
        "The pillbox has no mismatch, side walls or blockage, and its horns are solved one at a"
        " time. Its losses count in the gain, but not in the insertion loss."
    )

    focal_length: Scalar = quantity(SIZE, "F.")
    diameter: Scalar = quantity(SIZE, "D.")
    horns: tuple[Horn, ...] = nested(Horn, "One beam each.", name="horn", many=(1, 64))
    output_distance: Scalar | None = quantity(
        SIZE, "Of the line that feeds the array, from the vertex; default F.", None
    )
    shape: tuple[Scalar, ...] = quantity(
        SHIFT,
        "c₁, c₂, …: the reflector is x = y²/4F + Σ cₙ(2y/D)²ⁿ.",
        (),
        many=(0, 16),
        machined=False,
    )
    method: Optics = choice(get_args(Optics), "Which optics.", "physical")
    height: Scalar | None = quantity(
        SIZE, "Between its plates; default the feed's input gap.", None, taped=True
    )
    line_length: Scalar | None = quantity(
        SIZE_OR_ZERO, "Of further guide, in the horn and up to the feed, for its loss.", None
    )

    def __check_init__(self) -> None:
        check_choices(self, "pillbox")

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

    def _reflector_clearances(self, key: str) -> Iterator[Clearance]:
        """How far the output line and each horn's mouth stand in front of the reflector."""
        rim = self.depth(np.linspace(0, 0.5, 17)[:, None] * self.diameter).max(axis=0)
        margin = self.or_focal(self.output_distance) - rim - 1e-6
        fault = "the output line cuts the reflector"
        yield Clearance(margin, f"{key}.output_distance", fault, "Move it further from the vertex")
        for n, horn in enumerate(self.horns):
            ends = np.array([[-0.5], [0.5]]) * horn.aperture
            x = self.or_focal(horn.distance) - ends * np.sin(horn.tilt)
            y = np.abs(np.abs(horn.offset) + ends * np.cos(horn.tilt))
            margin = (x - self.depth(np.minimum(y, self.diameter / 2))).min(axis=0) - 1e-6
            fault = "the horn lies behind the reflector"
            yield Clearance(margin, f"{key}.horn[{n}].distance", fault, "Move it out")

    def clearances(self, key: str, antenna: Any, limits: FeedLimits) -> Iterator[Clearance]:
        yield from self._reflector_clearances(key)
        fix = "Move them apart, or put them in two arrays"
        for (m, first), (n, second) in itertools.combinations(enumerate(self.horns), 2):
            if first.array is None or first.array != second.array:
                continue
            room = np.abs(first.offset - second.offset) - (first.aperture + second.aperture) / 2
            where = f"{key}.horn[{n}].offset"
            if limits.horn_wall is None:
                yield Clearance(room, where, f"this horn overlaps horn[{m}]", fix)
            else:
                fault = f"the wall to horn[{m}] is too thin"
                yield Clearance(room - limits.horn_wall, where, fault, fix, "pillbox.min_wall")

    def cautions(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterator[str]:
        wavelength = SPEED_OF_LIGHT / frequency / math.sqrt(antenna.eps_r)
        if self.diameter < 5 * wavelength.max():
            yield (
                f"{key}.diameter: the reflector is under five wavelengths wide, too small for"
                " optics. Check its pattern with a full-wave solver."
            )
        overmoded = float(antenna.pillbox_height or 0.0) >= wavelength / 2
        if overmoded.any():
            yield (
                f"{key}.height: the pillbox is overmoded from"
                f" {frequency[overmoded].min() / 1e9:.4g} GHz, and the model has only the TEM mode."
                f" Keep it below {wavelength.min() / 2 * 1e3:.3g} mm."
            )
        for clearance in self._reflector_clearances(key):
            if clearance.margin.min() < wavelength.max() / 2:
                yield (
                    f"{clearance.key}: within half a wavelength of the reflector, where the model's"
                    " Hankel functions are inaccurate. Move it further out."
                )
        for n, horn in enumerate(self.horns):
            if horn.aperture < wavelength.max() / 2:
                yield (
                    f"{key}.horn[{n}].aperture: under half a wavelength, so the horn is cut off."
                    " Widen it."
                )
