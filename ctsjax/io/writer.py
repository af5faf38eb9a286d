"""Writes a design file in full."""

import dataclasses
from typing import Any

import tomlkit

from ctsjax.feed.parts import Feed, Section
from ctsjax.io import fields
from ctsjax.io.fields import Number
from ctsjax.io.goal_tables import write_goal
from ctsjax.io.schema import FORMAT
from ctsjax.layers.parts import Layer, Slab
from ctsjax.optimize.design import Design
from ctsjax.optimize.free import at_start
from ctsjax.pillbox.parts import Pillbox

# These keys hold tables with a header each; all other tables are inline.
_HEADED = {"sweep", "slots", "layer", "feed", "level", "pillbox", "horn", "goal", "optimizer"}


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
    table = _spelt(fields.TURN, layer, "rotation")
    for axis in "xy":
        values = _spelt(fields.INDUCTANCE, layer, f"inductance_{axis}")
        values |= _spelt(fields.CAPACITANCE, layer, f"capacitance_{axis}")
        table[axis] = {name[:-2]: value for name, value in values.items()}
    return table


def _feed(feed: Feed, design: Design, width: float) -> dict[str, Any]:
    def sections(run: tuple[Section, ...]) -> list[dict[str, Any]]:
        return [_spelt(fields.SIZE, section, "gap", "length") for section in run]

    return _spelt(fields.SIZE, design.limits, "max_height", "min_gap", "min_wall") | {
        "riser": sections((*feed.riser[:-1], Section(width, feed.riser[-1].length))),
        "level": [
            {
                "trunk": sections(level.trunk),
                "arm": sections(level.arm),
                "corner": level.corner and _spelt(fields.SIZE, level.corner, "width", "height"),
            }
            for level in feed.levels
        ],
    }


def _pillbox(pillbox: Pillbox) -> dict[str, Any]:
    return _spelt(fields.SIZE, pillbox, "focal_length", "diameter", "output_distance") | {
        "shape": [fields.SHIFT.spell(term) for term in pillbox.shape],
        "method": pillbox.method,
        "horn": [
            _spelt(fields.SIZE, horn, "aperture", "flare", "offset", "distance")
            | _spelt(fields.SCAN, horn, "tilt")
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
        data["sweep"]["polarization"] = sweep.polarization if slots is None else None
    if slots is not None:
        data["slots"] = {"count": slots.count} | _spelt(fields.SIZE, slots, "width", "period")
        data["slots"] |= _spelt(fields.PERMITTIVITY, slots, "eps_r")
        data["feed"] = antenna.feed and _feed(antenna.feed, design, at_start(slots.width))
    return data | {
        "layer": [_layer(layer) for layer in antenna.layers],
        "pillbox": antenna.pillbox and _pillbox(antenna.pillbox),
        "goal": [write_goal(goal) for goal in design.goals],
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
