"""The two turns between a pillbox's horns and its feed: the transition and the bend."""

import math
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex

from ctsjax.declaration.clearances import Clearance, FeedLimits
from ctsjax.declaration.keys import nested, quantity
from ctsjax.declaration.parts import Part
from ctsjax.declaration.ranges import SIZE, SIZE_OR_ZERO
from ctsjax.errors import DesignError
from ctsjax.feed import blocks
from ctsjax.feed.parts import Block, Corner, Section
from ctsjax.numerics.accuracy import Accuracy
from ctsjax.numerics.constants import SPEED_OF_LIGHT, Scalar
from ctsjax.pillbox.steps import Heights, stepped_guide
from ctsjax.slots.parts import guide_wavenumber

# The bend's first higher mode must fall by so many nepers before it meets the feed's first T. It
# then unbalances that T by about 1%.
LEAST_DECAY = 3.0


def _check_corner(corner: Corner | None, key: str) -> None:
    if corner is not None and any(isinstance(size, tuple) for size in vars(corner).values()):
        raise DesignError(f"{key}.corner: it has no copies. Give one value, not a list.")


def _corner_clearances(
    corner: Corner | None, key: str, across: Any, height: Any, limits: FeedLimits
) -> Iterator[Clearance]:
    """The clearances of a block in a turn from a guide of `height` into an opening of `across`."""
    if corner is None:
        return
    beside = across - corner.width
    above = height - corner.height
    fault = "the block is wider than the opening above it"
    yield Clearance(beside, f"{key}.corner.width", fault, "Narrow it")
    fault = "the block reaches the guide's roof"
    yield Clearance(above - height / 1000, f"{key}.corner.height", fault, "Lower it")
    if limits.min_gap is not None:
        fault = "the passage past the block is too narrow"
        passage = np.hypot(beside, above) - limits.min_gap
        yield Clearance(passage, f"{key}.corner", fault, "Make the block smaller", "min_gap")


class Transition(Part):
    """The 180° turn from the horns' guide into the upper one, along the whole reflector.

    The two guides mirror each other in their common wall. So the turn is solved as half of itself,
    under a magnetic wall and then under a metal one. It is taken as straight, which holds while
    the slot is narrow against the reflector's radius of curvature.

    Attributes:
        wall: The thickness of the wall between the two guides.
        slot: From that wall's edge to the reflector. With None, a `Design` lays out the turn.
        corner: A block in each outer corner.
    """

    wall: Scalar = quantity(SIZE, "Between the two guides. With this alone, the rest is laid out.")
    slot: Scalar | None = quantity(SIZE, "From that wall's edge to the reflector.", None)
    corner: Corner | None = nested(Corner, "A metal block in each outer corner.", None)

    def __check_init__(self) -> None:
        _check_corner(self.corner, "pillbox.transition")
        if self.slot is None and self.corner is not None:
            raise DesignError(
                "pillbox.transition.slot: missing. Add it, or remove the corner to have both laid"
                " out."
            )

    def scattering(
        self, height: Scalar, normal: Array, accuracy: Accuracy
    ) -> Complex[Array, "2 lanes"]:
        """Its reflection and transmission, at each wavenumber `normal` to the reflector.

        Both are referred to the reflector, and the ideal turn transmits +1.
        """
        assert self.slot is not None
        middle = height + self.wall / 2
        corner: Any = self.corner
        floors = [0.0, 0.0] if corner is None else [0.0, 0.0, corner.height]
        lengths = [self.slot] if corner is None else [self.slot - corner.width, corner.width]
        is_slot = np.arange(len(floors)) > 0

        def reflection(shift: Array) -> Array:
            half = Heights(jnp.array(floors), jnp.where(is_slot, middle, height), shift * is_slot)
            return stepped_guide(half, jnp.array(lengths), normal, accuracy)[0, 0]

        even, odd = jax.vmap(reflection)(jnp.array([0.5, 0.0]))
        return jnp.stack([even + odd, even - odd]) * jnp.exp(2j * normal * self.slot) / 2

    def clearances(self, key: str, antenna: Any, limits: FeedLimits) -> Iterator[Clearance]:
        if limits.min_wall is not None:
            margin = self.wall - limits.min_wall
            yield Clearance(margin, f"{key}.wall", "too thin", "Thicken it", "min_wall")
        if self.slot is None:
            return
        if limits.min_gap is not None:
            margin = self.slot - limits.min_gap
            yield Clearance(margin, f"{key}.slot", "too narrow", "Widen it", "min_gap")
        yield from _corner_clearances(self.corner, key, self.slot, antenna.pillbox_height, limits)


class Bend(Part):
    """The 90° turn from the pillbox's upper guide up into the feed's trunk.

    It is solved as a feed's bend is, with its loss, and meets the feed through the dominant mode.

    Attributes:
        length: From the guide's roof up to the feed's input. With None, a `Design` lays out the
            bend.
        corner: A block in its outer corner.
    """

    length: Scalar | None = quantity(
        SIZE_OR_ZERO,
        "From the upper guide's roof to the feed's input; omitted, the bend is laid out.",
        None,
        taped=True,
    )
    corner: Corner | None = nested(Corner, "A metal block in its outer corner.", None)

    def __check_init__(self) -> None:
        _check_corner(self.corner, "pillbox.bend")
        if self.length is None and self.corner is not None:
            raise DesignError(
                "pillbox.bend.length: missing. Add it, or remove the corner to have both laid out."
            )

    def as_block(self, antenna: Any) -> Block:
        """The turn, with a gap's length of guide before it and after it."""
        height = antenna.pillbox_height
        gap = antenna.input_gap
        slots = antenna.slots
        return Block(
            arm=(Section(height, height + gap),),
            riser=(Section(gap, gap),),
            corner=self.corner,
            eps_r=slots.eps_r,
            loss_tangent=slots.loss_tangent,
        )

    def scattering(
        self, antenna: Any, k0: Array, v: Array, accuracy: Accuracy
    ) -> Complex[Array, "2 2 lanes"]:
        """Its S-matrix, from the trunk's axis in the upper guide to the feed's input."""
        gap = antenna.input_gap
        matrix = blocks.scattering(self.as_block(antenna), antenna.metal, k0, v, accuracy)
        moves = jnp.array([-antenna.pillbox_height - gap / 2, self.length - gap])
        delays = jnp.exp(-1j * guide_wavenumber(antenna.slots, k0, v) * moves[:, None])
        return delays[:, None] * matrix * delays

    def clearances(self, key: str, antenna: Any, limits: FeedLimits) -> Iterator[Clearance]:
        gap = antenna.input_gap
        yield from _corner_clearances(self.corner, key, gap, antenna.pillbox_height, limits)

    def cautions(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterator[str]:
        k = 2 * math.pi * frequency.max() / SPEED_OF_LIGHT * math.sqrt(antenna.eps_r)
        run = [Section(antenna.input_gap, self.length), *antenna.feed.levels[0].trunk]
        fall = sum(
            np.min(x.length) * math.sqrt(max((math.pi / np.max(x.gap)) ** 2 - k * k, 0))  # type: ignore[arg-type]
            for x in run
        )
        if fall < LEAST_DECAY:
            yield (
                f"{key}.length: the bend's first higher mode falls by only {fall:.2g} Np before"
                " the feed's first T, and will unbalance it. The model leaves that out. Lengthen"
                f" it until the fall is {LEAST_DECAY:g} Np."
            )
