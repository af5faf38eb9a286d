"""Writes a design file in full."""

import dataclasses
from typing import Any

import tomlkit

from ctsjax.designfile import fields
from ctsjax.designfile.fields import Number
from ctsjax.designfile.goal_tables import write_goal
from ctsjax.designfile.schema import FORMAT, Document
from ctsjax.designfile.tolerance_tables import write_process, write_tolerances
from ctsjax.feed.parts import Block, Corner, Feed, Section, SeriesFeed
from ctsjax.layers.parts import Layer, Slab
from ctsjax.pillbox.parts import Pillbox
from ctsjax.spec.free import at_start
from ctsjax.spec.problem import Design

# These keys hold tables with a header each; all other tables are inline.
_HEADED = {*Document.model_fields, "level", "horn", "error", "vary"}


def _spelt(number: Number, part: Any, *names: str) -> dict[str, Any]:
    values = {name: getattr(part, name) for name in names}
    return {name: number.spell(value) for name, value in values.items() if value is not None}


def _layer(layer: Layer) -> dict[str, Any]:
    if isinstance(layer, Slab):
        return (
            _spelt(fields.SIZE, layer, "thickness")
            | _spelt(fields.PERMITTIVITY, layer, "eps_r")
            | _spelt(fields.LOSS_TANGENT, layer, "loss_tangent")
        )
    table = _spelt(fields.TURN, layer, "rotation") | _spelt(fields.QUALITY, layer, "quality")
    for axis in "xy":
        values = _spelt(fields.INDUCTANCE, layer, f"inductance_{axis}")
        values |= _spelt(fields.CAPACITANCE, layer, f"capacitance_{axis}")
        table[axis] = {name[:-2]: value for name, value in values.items()}
    return table


def _sections(run: tuple[Section, ...], width: Any = None) -> list[dict[str, Any]]:
    filled = (Section(width, x.length) if x.gap is None else x for x in run)
    return [_spelt(fields.SIZE, section, "gap", "length") for section in filled]


def _corner(corner: Corner | None) -> dict[str, Any] | None:
    return _spelt(fields.SIZE, corner, "width", "height") if corner else None


def _filling(part: Any) -> dict[str, Any]:
    return _spelt(fields.PERMITTIVITY, part, "eps_r") | _spelt(
        fields.LOSS_TANGENT, part, "loss_tangent"
    )


def _feed(feed: Feed | SeriesFeed, design: Design, width: float) -> dict[str, Any]:
    limits = _spelt(fields.SIZE, design.limits, "max_height", "min_gap", "min_wall")
    if isinstance(feed, SeriesFeed):
        sizes = _spelt(fields.SIZE, feed, "gap", "short")
        return {"series": limits | sizes | {"stub": _sections(feed.stub, width)}}
    levels = [
        {"trunk": _sections(x.trunk), "arm": _sections(x.arm), "corner": _corner(x.corner)}
        for x in feed.levels
    ]
    method = None if feed.method == "field" else feed.method
    return {
        "feed": limits | {"method": method, "riser": _sections(feed.riser, width), "level": levels}
    }


def _block(block: Block) -> dict[str, Any]:
    runs = {name: _sections(getattr(block, name)) for name in ("trunk", "arm", "riser")}
    return _filling(block) | runs | {"corner": _corner(block.corner)}


def _pillbox(pillbox: Pillbox, wall: float | None) -> dict[str, Any]:
    sizes = "focal_length", "diameter", "output_distance", "height", "line_length"
    return _spelt(fields.SIZE, pillbox, *sizes) | {
        "min_wall": wall and fields.SIZE.spell(wall),
        "shape": [fields.SHIFT.spell(term) for term in pillbox.shape],
        "method": pillbox.method,
        "horn": [
            _spelt(fields.SIZE, horn, "aperture", "flare", "offset", "distance")
            | _spelt(fields.SCAN, horn, "tilt")
            | {"switch_loss": _spelt(fields.LOSS, horn, "switch_loss_db").get("switch_loss_db")}
            | {"array": horn.array}
            for horn in pillbox.horns
        ],
    }


def tables(design: Design) -> dict[str, Any]:
    """The file's content as plain data; what is absent is None or empty."""
    antenna, sweep, slots = design.template, design.sweep, design.template.slots
    data: dict[str, Any] = {"format": FORMAT}
    data["sweep"] = {"frequency": fields.FREQUENCY.spell_spans(sweep.frequency)}
    if antenna.pillbox is None:
        data["sweep"]["theta"] = fields.SCAN.spell_spans(sweep.theta)
        data["sweep"]["phi"] = fields.TURN.spell_spans(sweep.phi)
        data["sweep"]["polarization"] = None if slots or antenna.block else sweep.polarization
    if slots is not None:
        data["slots"] = {"count": slots.count} | _spelt(fields.SIZE, slots, "width", "period")
        data["slots"] |= _filling(slots)
        data |= _feed(antenna.feed, design, at_start(slots.width)) if antenna.feed else {}
    metal, tolerances = antenna.metal, design.tolerances
    return data | {
        "block": antenna.block and _block(antenna.block),
        "layer": [_layer(layer) for layer in antenna.layers],
        "pillbox": antenna.pillbox and _pillbox(antenna.pillbox, design.limits.horn_wall),
        "metal": metal
        and _spelt(fields.CONDUCTIVITY, metal, "conductivity")
        | _spelt(fields.ROUGHNESS, metal, "roughness"),
        "process": write_process(design.process) or None,
        "goal": [write_goal(goal, tolerances is not None) for goal in design.goals],
        "tolerance": tolerances and write_tolerances(tolerances, antenna),
        "optimizer": dataclasses.asdict(design.settings),
    }


def _item(value: Any, headed: bool) -> Any:
    if isinstance(value, dict):
        table = tomlkit.table() if headed else tomlkit.inline_table()
        for key, inner in value.items():
            if inner is not None and inner != []:
                table[key] = _item(inner, headed and key in _HEADED)
        return table
    if isinstance(value, list):
        items = [_item(inner, headed) for inner in value]
        array = tomlkit.aot() if headed else tomlkit.array().multiline(isinstance(value[0], dict))
        array.extend(items)
        return array
    return value


def to_toml(design: Design) -> str:
    """Text that `parse` reads back, with lengths in mm."""
    return tomlkit.dumps(_item(tables(design), headed=True))
