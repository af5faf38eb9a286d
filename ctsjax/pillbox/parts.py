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
from ctsjax.declaration.ranges import (
    LOSS_TANGENT,
    PERMITTIVITY,
    SCAN,
    SHIFT,
    SIZE,
    SIZE_OR_ZERO,
    Range,
)
from ctsjax.declaration.tables import check_choices
from ctsjax.errors import DesignError
from ctsjax.numerics.constants import SPEED_OF_LIGHT, Scalar
from ctsjax.pillbox.junctions import Bend, Transition
from ctsjax.pillbox.plan import level_clearances, plan_cautions, plan_clearances, throat_faults
from ctsjax.pillbox.port import Port

Optics = Literal["physical", "geometrical", "modal"]
Side = Literal["metal", "absorber"]

# The metal beside a horn's mouth, as a share of its aperture, where none is stated.
_USUAL_WALL = 0.1


class Kink(Part):
    """A corner in a horn's walls, `depth` behind its mouth, where it is `width` wide."""

    depth: Scalar = quantity(SIZE, "Behind the mouth.")
    width: Scalar = quantity(SIZE, "Of the horn there.")


class Sides(Part):
    """What lines the two guides from the reflector's rim onward: "metal" or "absorber"."""

    lower: Side = choice(get_args(Side), "Of the horns' guide.", "metal")
    upper: Side = choice(get_args(Side), "Of the guide that leads to the feed.", "metal")

    def __check_init__(self) -> None:
        check_choices(self, "pillbox.sides")


class Horn(Part):
    """An H-plane sectoral horn, which makes one beam.

    Attributes:
        aperture: Width of its mouth.
        flare: From its apex to its mouth. Give this or `length`.
        offset: Across the axis; a positive offset gives a positive beam angle.
        distance: From the vertex to its mouth; None is the focal length.
        tilt: Positive toward the vertex. On the axis, as for a positive offset.
        switch_loss_db: Of the switches and lines before it, which the gain includes.
        array: Horns with the same number stand side by side in one pillbox, and may not overlap.
            Another number is a second, like antenna. None is a position of a movable horn.
        length: From its mouth to its throat.
        throat: Its width there; None is the port's.
        kinks: Corners in its walls, from the mouth inward. Between them the walls are straight.
        wall: The width of the metal beside its mouth; None is a tenth of the aperture.
    """

    aperture: Scalar = quantity(SIZE, "Width of its mouth.")
    flare: Scalar | None = quantity(
        Range(units.LENGTH, 1e-7), "From its apex to its mouth. Give this or `length`.", None
    )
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
    length: Scalar | None = quantity(SIZE, "From its mouth to its throat.", None)
    throat: Scalar | None = quantity(SIZE, "Its width there; default the port's.", None)
    kinks: tuple[Kink, ...] = nested(Kink, "Corners in its walls, from the mouth.", (), many=(0, 6))
    wall: Scalar | None = quantity(
        SIZE, "Of metal beside its mouth; default a tenth of the aperture.", None
    )

    @property
    def apex(self) -> Any:
        """How far behind its mouth the lines from there through its throat meet."""
        if self.flare is not None:
            return self.flare
        return self.length / (1 - self.throat / self.aperture)  # type: ignore[operator]

    @property
    def metal_beside(self) -> Scalar:
        """Its `wall`, with the default."""
        return _USUAL_WALL * self.aperture if self.wall is None else self.wall

    def profile(self, port: Port | None) -> tuple[list[Any], list[Any]]:
        """The depths of its mouth, its kinks and its throat, and its widths there."""
        throat: Any = port.size[0] if self.throat is None and port else self.throat
        length = self.apex * (1 - throat / self.aperture) if self.length is None else self.length
        depths = [0.0, *(kink.depth for kink in self.kinks), length]
        return depths, [self.aperture, *(kink.width for kink in self.kinks), throat]


class Pillbox(Part):
    """Horns that face the reflector x = y²/4F + Σ shape[n − 1]·(2y/D)²ⁿ.

    The feed's input lies at `output_distance` from the vertex; None is the focal length. The
    `height` between the plates is otherwise the feed's input gap. `line_length` is further guide,
    which counts only for its loss.

    The "physical" and "geometrical" `method` are optics alone. The "modal" one also solves the
    horns, and has the `sides`, any `back_wall`, the `transition`, the `bend` and every echo. A
    transition or a bend of None is ideal. `eps_r` and `loss_tangent` fill a pillbox that has no
    slots to take its filling from.
    """

    table = "pillbox"

    focal_length: Scalar = quantity(SIZE, "F.")
    diameter: Scalar = quantity(SIZE, "D.")
    horns: tuple[Horn, ...] = nested(Horn, "One beam each.", name="horn", many=(1, 64))
    output_distance: Scalar | None = quantity(
        SIZE, "Of the feed's input, from the vertex; default F.", None
    )
    shape: tuple[Scalar, ...] = quantity(
        SHIFT,
        "c₁, c₂, …: the reflector is x = y²/4F + Σ cₙ(2y/D)²ⁿ.",
        (),
        many=(0, 16),
        machined=False,
    )
    method: Optics = choice(
        get_args(Optics), "Optics alone, or modal horns with walls and echoes.", "physical"
    )
    height: Scalar | None = quantity(
        SIZE, "Between its plates; default the feed's input gap.", None, taped=True
    )
    line_length: Scalar | None = quantity(
        SIZE_OR_ZERO, "Of further guide, for its loss. Optics leaves out the horn's.", None
    )
    sides: Sides | None = nested(Sides, "Of the two guides; default metal.", None)
    back_wall: Scalar | None = quantity(
        SIZE, "Of a metal wall behind the horns, from the vertex; omitted, absorber.", None
    )
    transition: Transition | None = nested(
        Transition, "The turn between the two guides; omitted, it is ideal.", None
    )
    bend: Bend | None = nested(
        Bend,
        "The turn into the feed; omitted, it is laid out if the transition is not ideal.",
        None,
    )
    eps_r: Scalar | None = quantity(PERMITTIVITY, "Of its filling, if there are no slots.", None)
    loss_tangent: Scalar | None = quantity(LOSS_TANGENT, "Of that filling.", None)

    def __check_init__(self) -> None:
        check_choices(self, "pillbox")
        for n, horn in enumerate(self.horns):
            key = f"pillbox.horn[{n}]"
            if not isinstance(horn, Horn):
                raise DesignError(f"{key}: expected a Horn, not a {type(horn).__name__}.")
            if horn.flare is None and horn.length is None:
                raise DesignError(f'{key}.flare: missing. Add it or a length, such as "50 mm".')
            if horn.flare is not None and horn.length is not None:
                raise DesignError(f"{key}.length: the flare sets it. Remove one of the two.")
            if horn.flare is None and horn.throat is None and not self.is_modal:
                raise DesignError(
                    f"{key}.throat: missing. Optics needs it to find the flare from the length."
                    ' Add it, or write pillbox.method = "modal".'
                )

    @property
    def is_modal(self) -> bool:
        """Whether its horns, walls and echoes are solved, so that S11 is the port's."""
        return self.method == "modal"

    @property
    def walls(self) -> Sides:
        """Its `sides`, with the default."""
        return self.sides or Sides()

    @property
    def rows(self) -> list[list[int]]:
        """The numbers of the horns that stand together. A movable horn stands alone."""
        found: dict[int, list[int]] = {}
        for n, horn in enumerate(self.horns):
            found.setdefault(-1 - n if horn.array is None else horn.array, []).append(n)
        return list(found.values())

    @property
    def pieces(self) -> dict[str, Any]:
        """The transition and the bend, by name, if they are modelled."""
        named = {"transition": self.transition, "bend": self.bend}
        return {name: piece for name, piece in named.items() if piece and self.is_modal}

    @property
    def leaves_out(self) -> str:  # type: ignore[override]
        if not self.is_modal:
            return (
                "The pillbox has no mismatch, side walls or blockage, and its horns are solved one"
                " at a time. Its losses count in the gain, but not in the insertion loss."
            )
        return (
            "The pillbox is solved in plan, and its junctions in section, so the places where they"
            " meet each other or the sides are left out. Any absorber is perfect."
        )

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

    @property
    def rim(self) -> Any:
        """The greatest x of the reflector, in NumPy."""
        return self.depth(np.linspace(0, 0.5, 17)[:, None] * self.diameter).max(axis=0)

    def _reflector_clearances(self, key: str) -> Iterator[Clearance]:
        """How far the output line and each horn's mouth stand in front of the reflector."""
        margin = self.or_focal(self.output_distance) - self.rim - 1e-6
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
        if self.is_modal:
            yield from plan_clearances(antenna, key)
        if limits.level_at is not None:
            yield from level_clearances(antenna, key, limits.level_at)
        for name, piece in self.pieces.items():
            yield from piece.clearances(f"{key}.{name}", antenna, limits)

    def faults(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterator[str]:
        if self.is_modal:
            yield from throat_faults(antenna, key, frequency)

    def _unused(self, key: str) -> Iterator[str]:
        """Warn of what only the modal method would use."""
        names = [x for x in ("sides", "back_wall", "transition", "bend") if getattr(self, x)]
        for n, horn in enumerate(self.horns):
            names += [f"horn[{n}].{x}" for x in ("kinks", "wall") if getattr(horn, x)]
        if names:
            yield (
                f"{key}.method: {self.method} optics does not use {', '.join(names[:6])}. Write"
                ' method = "modal".'
            )

    def cautions(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterator[str]:
        wavelength = SPEED_OF_LIGHT / frequency / math.sqrt(antenna.eps_r)
        if self.is_modal:
            yield from plan_cautions(antenna, key, wavelength)
        else:
            yield from self._unused(key)
        for name, piece in self.pieces.items():
            yield from piece.cautions(f"{key}.{name}", antenna, frequency)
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
        # Through a feed, a modal pillbox's line lies far beyond its output.
        is_line_far = self.is_modal and antenna.feed is not None
        for clearance in itertools.islice(self._reflector_clearances(key), is_line_far, None):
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
