"""Turns a design file's tables into the parts of an antenna."""

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.validity import DesignError
from ctsjax.feed.parts import Corner, Feed, Level, Section
from ctsjax.io import fields
from ctsjax.io.schema import MOST_SLOTS, Document, FeedTable, LayerTable, SectionTable
from ctsjax.layers.parts import Layer, Sheet, Slab, has_sheets
from ctsjax.numerics.constants import Scalar
from ctsjax.optimize.free import Free, at_start
from ctsjax.pillbox.parts import Horn, Pillbox
from ctsjax.slots.parts import Slots


def _layer(table: LayerTable, key: str) -> Layer:
    given = table.model_fields_set
    if given & {"x", "y", "rotation"}:
        for name in given & {"thickness", "eps_r", "loss_tangent"}:
            raise DesignError(
                f"{key}.{name}: a layer is a slab or a sheet, not both. Give each a [[layer]]."
            )
        x, y = table.x, table.y
        return Sheet(x.inductance, x.capacitance, y.inductance, y.capacitance, table.rotation)
    if table.thickness is None:
        raise DesignError(f"{key}.thickness: missing. A slab needs it; a sheet needs x or y.")
    return Slab(table.thickness, table.eps_r, table.loss_tangent)


def _sections(tables: list[SectionTable], key: str, decided: str | None) -> tuple[Section, ...]:
    """`decided` names what the last section takes from the rest of the antenna."""
    sections = []
    for n, table in enumerate(tables):
        values = {"gap": table.gap, "length": table.length}
        for name, value in values.items():
            if name == decided and n == len(tables) - 1:
                values[name] = None
            elif value is None:
                raise DesignError(f'{key}[{n}].{name}: missing. Add it, such as {name} = "1 mm".')
        sections.append(Section(**values))
    return tuple(sections)


def _differ(a: Scalar | Free, b: Scalar | Free) -> bool:
    return abs(at_start(a) - at_start(b)) > 1e-9


def _written_feed(table: FeedTable, slots: Slots) -> Feed:
    assert slots.count is not None
    if len(table.level) != (needed := slots.count.bit_length() - 1):
        raise DesignError(
            f"feed.level: slots.count = {slots.count} needs {needed} [[feed.level]] tables, and"
            f" there are {len(table.level)}. Change either; or give limits alone, with no riser."
        )
    if table.riser is None:
        raise DesignError("feed.riser: missing. Add its sections; the last gap is the slot width.")
    last = table.riser[-1].gap
    if last is not None and (
        _differ(last, slots.width) or (isinstance(last, Free) and not isinstance(slots.width, Free))
    ):
        width = fields.SIZE.spell(at_start(slots.width))
        raise DesignError(
            f"feed.riser[{len(table.riser) - 1}].gap: the last gap is slots.width."
            f' Write "{width}", or leave it out; to free it, free slots.width.'
        )
    levels = []
    for n, level in enumerate(table.level):
        key = f"feed.level[{n}]"
        if level.arm[-1].length is not None:
            raise DesignError(
                f"{key}.arm[{len(level.arm) - 1}].length: an arm's last section runs to the next"
                " trunk. Remove its length."
            )
        corner = Corner(**dict(level.corner)) if level.corner else None
        trunk = _sections(level.trunk, f"{key}.trunk", None)
        levels.append(Level(trunk, _sections(level.arm, f"{key}.arm", "length"), corner))
    if table.input_gap is not None and _differ(table.input_gap, table.level[0].trunk[0].gap):
        raise DesignError(
            "feed.input_gap: differs from feed.level[0].trunk[0].gap. Remove feed.input_gap."
        )
    return Feed(tuple(levels), _sections(table.riser, "feed.riser", "gap"))


def _feed(table: FeedTable, slots: Slots | None) -> Feed | None:
    """None if it is to be laid out from its limits."""
    if slots is None or slots.count is None:
        raise DesignError("slots.count: missing. A [feed] needs [slots] with a count, such as 16.")
    if slots.count < 2 or slots.count & (slots.count - 1):
        lower = max(2, 1 << (slots.count.bit_length() - 1))
        raise DesignError(
            f"slots.count: a feed halves at each level, so it cannot split to {slots.count}."
            f" Use a power of two from 2 to {MOST_SLOTS}, such as {lower} or {2 * lower}."
        )
    if table.level or table.riser:
        return _written_feed(table, slots)
    if table.input_gap is None:
        raise DesignError('feed.input_gap: missing. Add it, such as input_gap = "2 mm".')
    return None


def read_parts(document: Document) -> Antenna:
    """The antenna, with `Free` values in it."""
    slots = Slots(**dict(document.slots)) if document.slots else None
    layers = tuple(_layer(table, f"layer[{n}]") for n, table in enumerate(document.layer))
    feed = _feed(document.feed, slots) if document.feed else None
    pillbox = None
    if table := document.pillbox:
        horns = tuple(Horn(**dict(horn)) for horn in table.horn)
        sizes = table.focal_length, table.diameter
        pillbox = Pillbox(*sizes, horns, table.output_distance, tuple(table.shape), table.method)
    if slots is None and layers and pillbox:
        raise DesignError("slots: missing. A pillbox lights its layers through them: add [slots].")
    if slots is None and not layers and not pillbox:
        raise DesignError("slots: nothing to model. Add [slots], a [[layer]] or a [pillbox].")
    if slots is not None and has_sheets(layers[:1]):
        raise DesignError(
            "layer[0]: a sheet cannot lie on the slotted plate itself. Put a slab before it,"
            " such as air a quarter wavelength thick."
        )
    return Antenna(slots, layers, feed, pillbox)
