"""Lets parts draw themselves in Jupyter. The models know nothing of plots, so it is added here."""

import base64
import dataclasses
import html
import math
from collections.abc import Iterable
from typing import Any

import jax

from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.free import at_start
from ctsjax.farfield.pattern import Pattern
from ctsjax.feed.parts import Block
from ctsjax.layers.parts import Sheet, Slab
from ctsjax.pillbox.parts import Pillbox
from ctsjax.report.document import png
from ctsjax.slots.parts import Slots
from ctsjax.spec.design import Design


def _in_outline(pillbox: Any) -> Any:
    """A pillbox with no more than optics draws of it, which needs no other part."""
    if pillbox is None:
        return None
    horns = tuple(dataclasses.replace(x, flare=math.inf, length=None) for x in pillbox.horns)
    return dataclasses.replace(pillbox, horns=horns, method="physical")


_AS_ANTENNA: dict[Any, Any] = {
    Antenna: lambda x: x,
    Design: lambda x: x.antenna,
    Slots: Antenna,
    Slab: lambda x: Antenna(layers=(x,)),
    Sheet: lambda x: Antenna(layers=(x,)),
    Pillbox: lambda x: Antenna(pillbox=_in_outline(x)),
    Block: lambda x: Antenna(block=x),
}


def _images(figures: Iterable[tuple[str, Any]]) -> str:
    return "".join(
        f'<img alt="{html.escape(caption)}" style="max-width:100%;background:#fff"'
        f' src="data:image/png;base64,{base64.b64encode(png(figure)).decode()}">'
        for caption, figure in figures
    )


def _of_part(part: Any) -> str:
    from ctsjax.report.parts import drawings  # noqa: PLC0415

    antenna = _AS_ANTENNA[type(part)](part)
    if antenna.awaits_layout:
        undrawn = {"feed": None, "port": None, "metal": None, "inlets": ()}
        antenna = dataclasses.replace(antenna, pillbox=_in_outline(antenna.pillbox), **undrawn)
    return _images(drawings(jax.tree.map(float, at_start(antenna))))


def _of_pattern(pattern: Pattern) -> str:
    from ctsjax.report.patterns import overview  # noqa: PLC0415

    return _images(overview(pattern))


def add_drawings() -> None:
    """Give each part its drawing. A feed has no size alone, so it is drawn with its antenna."""
    for kind in _AS_ANTENNA:
        kind._repr_html_ = _of_part
    Pattern._repr_html_ = _of_pattern  # type: ignore[attr-defined]
