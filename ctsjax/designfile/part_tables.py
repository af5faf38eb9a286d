"""Turns a design file's tables into the parts of an antenna."""

import math

import jax

from ctsjax.antenna.parts import Antenna
from ctsjax.designfile import fields
from ctsjax.designfile.fields import MOST_SLOTS
from ctsjax.designfile.schema import (
    BlockTable,
    Document,
    FeedTable,
    LayerTable,
    SectionTable,
    SeriesTable,
)
from ctsjax.errors import DesignError
from ctsjax.feed.parts import Block, Corner, Feed, Level, Section, SeriesFeed
from ctsjax.feed.transformers import transformer
from ctsjax.layers.parts import Layer, Sheet, Slab
from ctsjax.numerics.constants import Scalar
from ctsjax.numerics.metal import Metal
from ctsjax.pillbox.parts import Horn, Pillbox
from ctsjax.slots.parts import Slots
from ctsjax.spec.digits import to_digits
from ctsjax.spec.free import Free, at_start


def _layer(table: LayerTable, key: str) -> Layer:
    given = table.model_fields_set
    if given & {"x", "y", "rotation", "quality"}:
        for name in given & {"thickness", "eps_r", "loss_tangent"}:
            raise DesignError(
                f"{key}.{name}: a layer is a slab or a sheet, not both. Give each a [[layer]]."
            )
        x, y = table.x, table.y
        return Sheet(
            x.inductance, x.capacitance, y.inductance, y.capacitance, table.rotation, table.quality
        )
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
    return isinstance(a, tuple) or isinstance(b, tuple) or abs(at_start(a) - at_start(b)) > 1e-9


def _up_to_slot(tables: list[SectionTable], key: str, slots: Slots) -> tuple[Section, ...]:
    last = tables[-1].gap
    if last is not None and (
        _differ(last, slots.width) or (isinstance(last, Free) and not isinstance(slots.width, Free))
    ):
        width = fields.SIZE.spell(at_start(slots.width))
        raise DesignError(
            f"{key}[{len(tables) - 1}].gap: the last gap is slots.width."
            f' Write "{width}", or leave it out; to free it, free slots.width.'
        )
    return _sections(tables, key, "gap")


def _written_feed(table: FeedTable, slots: Slots) -> Feed:
    assert slots.count is not None
    if len(table.level) != (needed := slots.count.bit_length() - 1):
        raise DesignError(
            f"feed.level: slots.count = {slots.count} needs {needed} [[feed.level]] tables, and"
            f" there are {len(table.level)}. Change either; or give limits alone, with no riser."
        )
    if table.riser is None:
        raise DesignError("feed.riser: missing. Add its sections; the last gap is the slot width.")
    if table.tapered:
        raise DesignError(
            "feed.tapered: it goes only with limits alone. Give lists of values instead."
        )
    riser = _up_to_slot(table.riser, "feed.riser", slots)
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
    return Feed(tuple(levels), riser, table.method)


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


def _series(table: SeriesTable, slots: Slots | None) -> SeriesFeed | None:
    """None if it is to be laid out from its limits."""
    if slots is None or slots.count is None:
        raise DesignError(
            "slots.count: missing. A [series] needs [slots] with a count, such as 12."
        )
    if table.stub is None:
        return None
    return SeriesFeed(table.gap, _up_to_slot(table.stub, "series.stub", slots), table.short)


def _transformer(table: BlockTable) -> tuple[Section, ...]:
    given = table.transformer
    assert given is not None
    if table.trunk:
        raise DesignError("block.transformer: it makes the trunk. Remove one or the other.")
    first, last, ripple = (
        given.first_gap,
        given.last_gap,
        given.ripple and 10 ** (given.ripple / 20),
    )
    if given.ripple is not None and (ripple or 1) >= abs(math.log(last / first)) / 2:
        raise DesignError("block.transformer.ripple: the bare step reflects less. Lower it.")
    eps_r = at_start(table.eps_r)
    middle = transformer(first, last, given.frequency, given.sections, ripple=ripple, eps_r=eps_r)
    middle = jax.tree.map(lambda size: to_digits(float(size)), middle)
    return Section(first, first), *middle, Section(last, last)


def _block(table: BlockTable) -> Block:
    runs = {
        name: _sections(getattr(table, name) or [], f"block.{name}", None)
        for name in ("trunk", "arm", "riser")
    }
    runs |= {"trunk": _transformer(table)} if table.transformer else {}
    corner = Corner(**dict(table.corner)) if table.corner else None
    sizes = [x for part in (*sum(runs.values(), ()), corner) if part for x in vars(part).values()]
    if any(isinstance(size, tuple) for size in sizes):
        raise DesignError("block: its sections have no copies. Give one value, not a list.")
    try:
        return Block(**runs, corner=corner, eps_r=table.eps_r, loss_tangent=table.loss_tangent)
    except ValueError as error:
        raise DesignError(f"block: {error} Add what is missing.") from None


def _pillbox(document: Document) -> Pillbox | None:
    if (table := document.pillbox) is None:
        return None
    horns = tuple(
        Horn(**{name + "_db" * (name == "switch_loss"): x for name, x in horn})
        for horn in table.horn
    )
    sizes = table.focal_length, table.diameter, horns, table.output_distance, tuple(table.shape)
    if table.min_wall is not None and all(horn.array is None for horn in horns):
        raise DesignError("pillbox.min_wall: no horns stand side by side. Give them array = 0.")
    return Pillbox(*sizes, table.method, table.height, table.line_length)


def read_parts(document: Document) -> Antenna:
    """The antenna, with `Free` values in it."""
    slots = Slots(**dict(document.slots)) if document.slots else None
    layers = tuple(_layer(table, f"layer[{n}]") for n, table in enumerate(document.layer))
    metal = Metal(**dict(document.metal)) if document.metal else None
    parts = [
        name for name in ("slots", "layer", "feed", "series", "pillbox") if getattr(document, name)
    ]
    if document.block is not None:
        if parts:
            raise DesignError(f"block: it stands alone. Remove [{parts[0]}], or write a [feed].")
        return Antenna(metal=metal, block=_block(document.block))
    if document.series and (document.feed or document.pillbox):
        raise DesignError("series: it takes neither a [feed] nor a [pillbox]. Remove one of them.")
    feed: Feed | SeriesFeed | None = _series(document.series, slots) if document.series else None
    feed = _feed(document.feed, slots) if document.feed else feed
    pillbox = _pillbox(document)
    if slots is None and layers and pillbox:
        raise DesignError("slots: missing. A pillbox lights its layers through them: add [slots].")
    if slots is None and not layers and not pillbox:
        raise DesignError("slots: nothing to model. Add [slots], a [[layer]] or a [pillbox].")
    # A feed that is yet to be laid out will give the pillbox its height; the metal waits for it.
    try:
        return Antenna(slots, layers, feed, pillbox, None if document.feed and not feed else metal)
    except ValueError as error:
        raise DesignError(str(error)) from None
