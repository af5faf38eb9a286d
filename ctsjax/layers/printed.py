"""Printed sheets: copper shapes in one periodic cell, and the room that they need.

In the cell's own axes, meanders and strips run along x, and shapes lie side by side along y.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ctsjax import units
from ctsjax.declaration.clearances import Clearance, FeedLimits
from ctsjax.declaration.keys import nested, quantity
from ctsjax.declaration.parts import Part
from ctsjax.declaration.ranges import SHIFT, SIZE, TURN, Range
from ctsjax.errors import DesignError
from ctsjax.layers.parts import Layer, Layers, Slab
from ctsjax.numerics.constants import SPEED_OF_LIGHT, Scalar

_OFFSET = "Of its middle, along the cell's y."
# With no limit stated, copper must still be this far from other copper.
_LEAST = 1e-6
# A slab of less than this permittivity is air or foam, and carries no copper.
FOAM = 1.3
# The model's range: the longest period over the distance between two sheets; the nepers by which
# the slots' first harmonic falls before the first sheet; and the copper's thickness over a trace.
_CLOSEST = 32.0
_LEAST_FALL = 3.0
_THICKEST = 0.25
# A lattice that is in step with the slots turns their first harmonic into the beam. At 3 Np that
# puts S11 off by 0.012.
_LEAST_FALL_IN_STEP = 4.5

# A width or a gap: the field that sets it, what it is, its size, and whether it is copper.
Feature = tuple[str, str, Any, bool]


class Cell(Part):
    """The periods of the pattern, along its own axes."""

    x: Scalar = quantity(SIZE, "Along the meanders and strips.")
    y: Scalar = quantity(SIZE, "Across them.")


class Printed(Part):
    """What all printed sheets share: their cell, its rotation, and their copper.

    Attributes:
        cell: With None, a `Design` lays it out.
        rotation: Of the cell's axes, from x toward y, in radians.
        copper: Its thickness. At zero it is also a perfect conductor.
        conductivity: Of copper that has a thickness, in S/m.
    """

    table = "printed"

    cell: Cell | None = nested(Cell, "Shared by all printed sheets; omitted, it is laid out.", None)
    rotation: Scalar = quantity(TURN, "Of the cell's axes, from x toward y.", 0.0)
    copper: Scalar = quantity(
        Range(units.LENGTH, 0.0, 1e-3), "Its thickness; at 0 it has no loss.", 0.0, machined=False
    )
    conductivity: Scalar = quantity(
        Range(units.CONDUCTIVITY, 1e4, 1e12), "Of copper that has a thickness.", 5.8e7
    )

    def is_in_step(self, slots: Any, k0: float) -> bool:
        """Whether its lattice can scatter the slots' first harmonic into a wave that radiates."""
        assert self.cell is not None
        orders = np.arange(-3, 4)
        lattice = orders[:, None] / self.cell.x + 1j * orders / self.cell.y
        apart = np.abs(lattice * np.exp(1j * self.rotation) - 1 / slots.period)
        return bool(2 * math.pi * apart.min() < k0)

    def cautions(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterator[str]:
        if not printed_sheets(antenna.layers):
            yield f"{key}: it is not used, as no layer has a meander, a strip or a patch."


class Meander(Part):
    """A square wave along x. Its legs are centred on x = ±cell.x/4, and joined between them at +y.

    With no dimensions, a `Design` lays it out.
    """

    height: Scalar | None = quantity(SIZE, "Along y, between its outer edges.", None)
    run: Scalar | None = quantity(SIZE, "The width of its traces along x.", None)
    leg: Scalar | None = quantity(SIZE, "The width of its traces along y.", None)
    offset: Scalar = quantity(SHIFT, _OFFSET, 0.0)

    @property
    def extent(self) -> Any:
        """Its size along y."""
        return self.height

    def lines(self, cell: Cell, wider: Any = 0.0) -> tuple[list[Any], list[Any]]:
        """The x and the y of its edges, with every trace made that much `wider`."""
        leg = (self.leg + wider) / 2
        half = (self.height + wider) / 2
        inner = half - (self.run + wider)
        x = [cell.x * share + side * leg for share in (-0.25, 0.25, 0.75) for side in (-1, 1)]
        return x[:5], [self.offset + y for y in (-half, -inner, inner, half)]

    def features(self, cell: Cell) -> Iterator[Feature]:
        """Its widths and its gaps, but for that to the next shape along y."""
        yield "run", "this trace", self.run, True
        yield "leg", "this trace", self.leg, True
        yield "leg", "the gap between two legs", cell.x / 2 - self.leg, False  # type: ignore[operator]
        yield "run", "the gap between the runs", self.extent - 2 * self.run, False  # type: ignore[operator]


class Strip(Part):
    """A straight trace along x."""

    width: Scalar = quantity(SIZE, "Along y.")
    offset: Scalar = quantity(SHIFT, _OFFSET, 0.0)

    @property
    def extent(self) -> Any:
        """Its size along y."""
        return self.width

    def lines(self, cell: Cell, wider: Any = 0.0) -> tuple[list[Any], list[Any]]:
        """The x and the y of its edges, with its trace made that much `wider`."""
        half = (self.width + wider) / 2
        return [-cell.x / 2, cell.x / 2], [self.offset - half, self.offset + half]

    def features(self, cell: Cell) -> Iterator[Feature]:
        """Its width."""
        yield "width", "this trace", self.width, True


class Patch(Part):
    """A rectangle, centred on x = 0."""

    x: Scalar = quantity(SIZE, "Its size along the cell's x.")
    y: Scalar = quantity(SIZE, "Its size along the cell's y.")
    offset: Scalar = quantity(SHIFT, _OFFSET, 0.0)

    @property
    def extent(self) -> Any:
        """Its size along y."""
        return self.y

    def lines(self, cell: Cell, wider: Any = 0.0) -> tuple[list[Any], list[Any]]:
        """The x and the y of its edges, with both its sizes made that much `wider`."""
        half_x = (self.x + wider) / 2
        half_y = (self.y + wider) / 2
        return [-half_x, half_x], [self.offset - half_y, self.offset + half_y]

    def features(self, cell: Cell) -> Iterator[Feature]:
        """Its sizes, and the gap to the next patch along x."""
        yield "x", "this patch", self.x, True
        yield "y", "this patch", self.y, True
        yield "x", "the gap to the next patch", cell.x - self.x, False


Shape = Meander | Strip | Patch
# Which rectangles between each shape's `lines` are copper, with a row for each interval along x.
COPPER = {
    "meander": ((1, 1, 1), (0, 0, 1), (1, 1, 1), (1, 0, 0)),
    "strip": ((1,),),
    "patch": ((1,),),
}
_EXTENTS = {"meander": "height", "strip": "width", "patch": "y"}


class PrintedSheet(Layer):
    """Copper shapes in the cell of the antenna's `printed`: at most one of each kind.

    `shift_x` and `shift_y` move the whole sheet along the cell's axes, as an error of registration
    does.
    """

    is_anisotropic = True
    is_sheet = True
    leaves_out = (
        "The printed sheets are solved as an endless lattice at each beam's own direction, and keep"
        " that response toward all others. Their copper has upright edges, and its loss is an"
        " estimate."
    )

    meander: Meander | None = nested(Meander, "A square wave along the cell's x.", None)
    strip: Strip | None = nested(Strip, "A straight trace along the cell's x.", None)
    patch: Patch | None = nested(Patch, "A rectangle.", None)
    shift_x: Scalar = quantity(
        SHIFT, "Of a printed sheet, along the cell's x.", 0.0, name="shift.x"
    )
    shift_y: Scalar = quantity(SHIFT, "Along the cell's y.", 0.0, name="shift.y")

    @property
    def shapes(self) -> dict[str, Shape]:
        """Those that it has, by their keys."""
        return {name: shape for name in COPPER if (shape := getattr(self, name)) is not None}

    @property
    def awaits_layout(self) -> bool:
        """Whether its meander has no dimensions yet."""
        return self.meander is not None and self.meander.height is None

    def check(self, key: str) -> None:
        """Raise `DesignError` if it has no shape, or a meander with only some dimensions."""
        if not self.shapes:
            raise DesignError(f"{key}: a printed sheet needs a meander, a strip or a patch.")
        if self.meander is not None:
            missing = [name for name, size in vars(self.meander).items() if size is None]
            if missing and (len(missing) < 3 or len(self.shapes) > 1):
                raise DesignError(
                    f"{key}.meander.{missing[0]}: missing. Add it. Only a meander with no"
                    " dimension, alone on its sheet, is laid out."
                )

    def rectangles(self, cell: Cell) -> list[tuple[float, float, float, float]]:
        """Its copper in one cell, as (x0, x1, y0, y1). They touch, and may leave the cell."""
        found = []
        for name, shape in self.shapes.items():
            x, y = shape.lines(cell)
            x, y = np.add(x, self.shift_x).tolist(), np.add(y, self.shift_y).tolist()
            found += [(x[i], x[i + 1], y[j], y[j + 1]) for i, j in np.argwhere(COPPER[name])]
        return found

    def narrowest(self, cell: Cell) -> Iterator[tuple[Any, Any]]:
        """The size of each shape's finest copper, along x and along y."""
        if self.meander is not None:
            yield self.meander.leg, self.meander.run
        if self.strip is not None:
            yield cell.x, self.strip.width
        if self.patch is not None:
            yield self.patch.x, self.patch.y

    def features(self, cell: Cell) -> Iterator[Feature]:
        """Every width and gap of its copper. Each field is named with its shape."""
        for name, shape in self.shapes.items():
            yield from ((f"{name}.{x[0]}", *x[1:]) for x in shape.features(cell))
            gap = cell.y - shape.extent
            yield f"{name}.{_EXTENTS[name]}", "the gap to the next cell's", gap, False
        for (other, first), (name, second) in itertools.combinations(self.shapes.items(), 2):
            apart = np.abs((second.offset - first.offset + cell.y / 2) % cell.y - cell.y / 2)
            gap = apart - (first.extent + second.extent) / 2
            yield f"{name}.offset", f"the gap to the {other}, along y,", gap, False

    def clearances(self, key: str, antenna: Any, limits: FeedLimits) -> Iterator[Clearance]:
        cell = antenna.printed.cell
        if cell is None or self.awaits_layout:
            return
        for field, what, size, is_copper in self.features(cell):
            where = f"{key}.{field}"
            fix = "Widen it" if is_copper else "Make the copper smaller, or the cell larger"
            if not is_copper:
                yield Clearance(size - _LEAST, where, f"the copper overlaps: {what} is shut", fix)
            least = limits.min_trace if is_copper else limits.copper_gap
            if least is not None:
                limit = "printed.min_trace" if is_copper else "printed.min_gap"
                yield Clearance(size - least, where, f"{what} is too narrow", fix, limit)

    def cautions(self, key: str, antenna: Any, frequency: np.ndarray) -> Iterator[str]:
        printed = antenna.printed
        cell = printed.cell
        number = int(key.removeprefix("layer[").removesuffix("]"))
        before = [n for n in printed_sheets(antenna.layers) if n < number]
        under = antenna.layers[max(before, default=0) : number]
        distance = sum(layer.depth for layer in under)
        if before and distance < max(cell.x, cell.y) / _CLOSEST:
            yield (
                f"{key}: it is only {distance * 1e3:.3g} mm from layer[{before[-1]}], too near for"
                f" the model's basis. Keep them {max(cell.x, cell.y) / _CLOSEST * 1e3:.3g} mm"
                " apart, or run verify."
            )
        if antenna.slots is not None and not before:
            k0 = 2 * math.pi * frequency.max() / SPEED_OF_LIGHT
            step = 2 * math.pi / max(antenna.slots.period, cell.x, cell.y)
            fall = sum(
                x.depth * math.sqrt(max(step**2 - x.guided_permittivity * k0**2, 0)) for x in under
            )
            least = _LEAST_FALL_IN_STEP if printed.is_in_step(antenna.slots, k0) else _LEAST_FALL
            if fall < least:
                yield (
                    f"{key}: the slots' first harmonic falls by only {fall:.2g} Np before this"
                    " sheet, and the model leaves out how the pattern scatters it. Move the sheet"
                    f" out until the fall is {least:g} Np."
                )
        field, _, narrowest, _ = min(self.features(cell), key=lambda feature: feature[2])
        if printed.copper > _THICKEST * narrowest:
            yield (
                f"{key}.{field}: the copper is thick against {narrowest * 1e3:.3g} mm of trace or"
                " gap, and the model corrects for its thickness only to first order. Run verify."
            )


def printed_sheets(layers: Layers) -> dict[int, PrintedSheet]:
    """The printed sheets, by their numbers among the layers."""
    return {n: layer for n, layer in enumerate(layers) if isinstance(layer, PrintedSheet)}


def neighbours(layers: Layers, number: int) -> tuple[Slab, Slab]:
    """The slabs under a sheet and over it. Beyond the stack there is endless air."""
    sides = layers[:number][::-1], layers[number + 1 :]
    below, above = (
        next((x for x in side if isinstance(x, Slab)), Slab(math.inf)) for side in sides
    )
    return below, above


def stands_above(layers: Layers, number: int) -> Any:
    """Whether a sheet's copper stands out above its plane, and not below it.

    It is etched on a laminate, so it stands in the air or foam beside that, or else in the thinner
    of its two slabs, which is the bond film.
    """
    below, above = neighbours(layers, number)
    is_foam_above = above.eps_r < FOAM
    is_foam_below = below.eps_r < FOAM
    is_thinner = above.thickness <= below.thickness
    return (is_foam_above > is_foam_below) | ((is_foam_above == is_foam_below) & is_thinner)


def etched(layers: Layers) -> list[str]:
    """The keys of the copper's sizes, all of which an etch takes its whole amount from."""
    return [
        f"layer[{n}].{name}.{field}"
        for n, sheet in printed_sheets(layers).items()
        for name, shape in sheet.shapes.items()
        for field in vars(shape)
        if field != "offset"
    ]
