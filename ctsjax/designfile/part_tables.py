"""Turns a design file's tables into the parts of an antenna.

Most parts follow from their declarations alone. A feed's table may also repeat the slots' width,
or give limits alone, and a block's may ask for a transformer.
"""

import math
from typing import Any

import jax

from ctsjax import units
from ctsjax.antenna.inlets import Inlet
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.free import Free, at_start
from ctsjax.declaration.parts import Part
from ctsjax.declaration.tables import checked, keys_of
from ctsjax.designfile.schema import kinds_of_part
from ctsjax.errors import DesignError
from ctsjax.feed.parts import (
    Block,
    Feed,
    FeedLayout,
    Section,
    SeriesFeed,
    SeriesLayout,
    Transformer,
)
from ctsjax.feed.transformers import transformer
from ctsjax.slots.parts import Slots
from ctsjax.spec.digits import to_digits

Data = dict[str, Any]


def _part(kinds: list[type[Part]], table: Data, where: str) -> Any:
    """The part of whichever kind has the most of the table's keys; of equals, the first."""

    def own_keys(kind: type[Part]) -> set[str]:
        return {key.name.partition(".")[0] for key in keys_of(kind).values()} & table.keys()

    kind = max(kinds, key=lambda each: len(own_keys(each)))
    for name in table.keys() - own_keys(kind):
        raise DesignError(
            f"{where}.{name}: a {kind.table} is of one kind, and its other keys make this one a"
            f" {kind.__name__.lower()}. Give each kind a table of its own."
        )
    names = {key.name for key in keys_of(kind).values()}
    values: Data = {}
    for name, value in table.items():
        values |= {name: value} if name in names else {f"{name}.{x}": value[x] for x in value}
    return checked(kind, values, where)


def _check_run(run: list[Data], key: str, decided: str = "") -> None:
    """Refuse a run that lacks a dimension, other than the last section's `decided` one."""
    for n, section in enumerate(run):
        for name in ("gap", "length"):
            if name not in section and (name != decided or n < len(run) - 1):
                raise DesignError(f'{key}[{n}].{name}: missing. Add it, such as {name} = "1 mm".')


def _differ(first: Any, second: Any) -> bool:
    if isinstance(first, tuple) or isinstance(second, tuple):
        return True
    return abs(at_start(first) - at_start(second)) > 1e-9


def _up_to_slot(run: list[Data], key: str, slots: Slots) -> None:
    """Drop the last section's gap, which a file may give if it equals the slots' width."""
    last = run[-1].pop("gap", slots.width)
    if _differ(last, slots.width) or (isinstance(last, Free) and not isinstance(slots.width, Free)):
        width = units.spell(at_start(slots.width), units.LENGTH)
        raise DesignError(
            f"{key}[{len(run) - 1}].gap: the last gap is slots.width."
            f' Write "{width}", or leave it out; to free it, free slots.width.'
        )
    _check_run(run, key, "gap")


def _feed(table: Data, slots: Slots) -> Feed | FeedLayout:
    if "level" not in table and "riser" not in table:
        return checked(FeedLayout, table, "feed")
    for name in {"level", "riser"} - table.keys():
        raise DesignError(f"feed.{name}: missing. Add its sections; or give limits alone.")
    if table.pop("tapered", False):
        raise DesignError(
            "feed.tapered: it goes only with limits alone. Give lists of values instead."
        )
    _up_to_slot(table["riser"], "feed.riser", slots)
    for n, level in enumerate(table["level"]):
        key = f"feed.level[{n}]"
        if "length" in level["arm"][-1]:
            raise DesignError(
                f"{key}.arm[{len(level['arm']) - 1}].length: an arm's last section runs to the next"
                " trunk. Remove its length."
            )
        _check_run(level["trunk"], f"{key}.trunk")
        _check_run(level["arm"], f"{key}.arm", "length")
    if "input_gap" in table and _differ(
        table.pop("input_gap"), table["level"][0]["trunk"][0]["gap"]
    ):
        raise DesignError(
            "feed.input_gap: differs from feed.level[0].trunk[0].gap. Remove feed.input_gap."
        )
    return checked(Feed, table, "feed")


def _series(table: Data, slots: Slots) -> SeriesFeed | SeriesLayout:
    if "stub" not in table:
        return checked(SeriesLayout, table, "series")
    _up_to_slot(table["stub"], "series.stub", slots)
    return checked(SeriesFeed, table, "series")


def _transformer_trunk(given: Transformer, eps_r: float) -> list[Section]:
    first, last = given.first_gap, given.last_gap
    ripple = None if given.ripple is None else 10 ** (given.ripple / 20)
    if ripple is not None and ripple >= abs(math.log(last / first)) / 2:
        raise DesignError("block.transformer.ripple: the bare step reflects less. Lower it.")
    middle = transformer(first, last, given.frequency, given.sections, ripple=ripple, eps_r=eps_r)
    middle = jax.tree.map(lambda size: to_digits(float(size)), middle)
    return [Section(first, first), *middle, Section(last, last)]


def _block(table: Data, stepped: Transformer | None) -> Block:
    for name in ("trunk", "arm", "riser"):
        _check_run(table.get(name, []), f"block.{name}")
    if stepped is not None:
        if "trunk" in table:
            raise DesignError("block.transformer: it makes the trunk. Remove one or the other.")
        table["trunk"] = _transformer_trunk(stepped, at_start(table.get("eps_r", 1.0)))
    return checked(Block, table, "block")


def read_antenna(data: Data, stepped: Transformer | None) -> Antenna:
    """The antenna that a file's tables state, with its free values. It empties those tables."""
    kinds = kinds_of_part()
    parts = {
        name: _part(kinds[name], data[name], name)
        for name in kinds
        if name in data and name not in ("layer", "feed", "series", "block")
    }
    inlets = tuple(parts.pop(name) for name in list(parts) if isinstance(parts[name], Inlet))
    layers = tuple(
        _part(kinds["layer"], x, f"layer[{n}]") for n, x in enumerate(data.get("layer", ()))
    )
    if "block" in data:
        parts["block"] = _block(data["block"], stepped)
    for name, read in {"feed": _feed, "series": _series}.items():
        if name in data:
            if "feed" in parts:
                raise DesignError("series: it takes no [feed]. Remove one of them.")
            if "slots" not in parts:
                raise DesignError(f"slots.count: missing. A [{name}] needs [slots] with a count.")
            parts["feed"] = read(data[name], parts["slots"])
    return Antenna(layers=layers, inlets=inlets, **parts)
