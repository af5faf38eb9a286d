"""The limit on the patterns that a goal spells out: a mask, or an envelope's own start."""

import re
from collections.abc import Iterator
from typing import Any

from ctsjax import units
from ctsjax.antenna.figures import FINITE, PILLBOX
from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.sidelobes import PatternLimit, Plane, aperture_length
from ctsjax.declaration.free import at_start, real_number
from ctsjax.declaration.ranges import Range
from ctsjax.errors import DesignError
from ctsjax.farfield.cuts import ENVELOPE_START
from ctsjax.farfield.masks import ITU, ITU_LEAST_WAVELENGTHS, STANDARDS, Mask
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.spec.bounds import SIDELOBES
from ctsjax.spec.sweep import Sweep

_MOST_ROWS = 64
_ANGLE = Range(units.DEGREES, 0.0, 180.0)
_LEVEL = Range(units.LEVEL, -150.0, 100.0)
_NEEDS: dict[Plane, Any] = {"H": PILLBOX, "E": FINITE}


def _standard(name: str, key: str) -> Mask:
    """Its name is read in any letter case and spacing, and with or without the body's name."""

    def plain(text: str) -> str:
        return re.sub(r"fcc|47\W*cfr|itu\W*r?|(?<=580)-6|[\W_]", "", text.lower())

    for standard in STANDARDS:
        if plain(standard) == plain(name):
            return Mask(absolute=True, standard=standard)
    names = ", ".join(f'"{standard}"' for standard in STANDARDS)
    raise DesignError(f"{key}: unknown standard {name[:60]!r}. Use one of {names}, or give rows.")


def _own_mask(rows: Any, absolute: bool, key: str) -> Mask:
    if not hasattr(rows, "__len__") or not 0 < len(rows) <= _MOST_ROWS:
        raise DesignError(
            f'{key}: give a standard, such as "{STANDARDS[0]}", or from 1 to {_MOST_ROWS} rows of'
            " an angle and a level."
        )
    found: list[tuple[float, float]] = []
    for n, row in enumerate(rows):
        try:
            angle, level = map(real_number, row)
            found.append((_ANGLE.checked(angle), _LEVEL.checked(level)))
        except (TypeError, ValueError) as error:
            raise DesignError(f"{key}[{n}]: give an angle and a level; {error}") from None
        if n and angle < found[n - 1][0]:
            raise DesignError(
                f"{key}[{n}]: {angle:g}° comes after {found[n - 1][0]:g}°. Put the rows in order"
                " of their angle off the beam; repeat an angle for a step."
            )
        if level > 0 and not absolute:
            raise DesignError(
                f"{key}[{n}]: {level:g} dB is above the beam's peak. Write a negative level, or"
                " dBi for a gain."
            )
    return Mask(tuple(found), absolute)


def _planes(asked: str | None, key: str, antenna: Antenna) -> tuple[Plane, ...]:
    """The planes that are asked for; by default, all that the antenna has."""
    present = tuple(plane for plane, need in _NEEDS.items() if need.is_met(antenna))
    if asked is None and present:
        return present
    planes = tuple(plane for plane in _NEEDS if asked in (plane, "both", None))
    for plane in set(planes) - set(present):
        raise DesignError(
            f"{key}.plane: the {plane}-plane needs {_NEEDS[plane].words}. Add it, or drop it."
        )
    return planes


def pattern_limit(goal: Any, key: str, antenna: Antenna) -> PatternLimit | None:
    """A `Goal`'s own limit; None if its figure is one of `Response`. Raises `DesignError`."""
    if goal.metric != "mask":
        if goal.beyond in (None, ENVELOPE_START):
            return None
        return PatternLimit((SIDELOBES[goal.metric][0],), beyond=goal.beyond)
    planes = _planes(goal.plane, key, antenna)
    if isinstance(goal.mask, str):
        mask = _standard(goal.mask, f"{key}.mask")
    else:
        mask = _own_mask(goal.mask, goal.unit == "dBi", f"{key}.mask")
    if mask.absolute and (antenna.pillbox is None or antenna.count is None):
        raise DesignError(
            f"{key}.mask: it is in dBi, and there is no gain without both {PILLBOX.words} and"
            f" {FINITE.words}. Add what is missing, or give rows in dB."
        )
    return PatternLimit(planes, mask, goal.beyond or 0.0)


def mask_notes(
    limit: PatternLimit | None, key: str, antenna: Antenna, sweep: Sweep
) -> Iterator[str]:
    """A warning if a standard is used outside its own range."""
    if limit is None or limit.mask is None or limit.mask.standard != ITU:
        return
    shortest = min(aperture_length(at_start(antenna), plane) for plane in limit.planes)
    wavelengths = float(shortest) * sweep.band[0] / SPEED_OF_LIGHT
    if wavelengths < ITU_LEAST_WAVELENGTHS:
        yield (
            f"{key}.mask: {ITU} is written for apertures of {ITU_LEAST_WAVELENGTHS} wavelengths or"
            f" more, and this one has {wavelengths:.3g}. Its envelope is applied all the same."
        )
