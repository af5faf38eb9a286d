"""Reads and writes [tolerance] and [process]."""

import math
from typing import Any

from ctsjax import units
from ctsjax.antenna.keys import is_length, keyed, matching, without_copy
from ctsjax.antenna.parts import Antenna
from ctsjax.designfile import fields
from ctsjax.designfile.schema import ErrorTable, ProcessTable, ToleranceTable
from ctsjax.errors import DesignError, unknown
from ctsjax.feed.etch import etch_slopes
from ctsjax.feed.vias import Vias
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.spec.free import at_start
from ctsjax.spec.problem import Process
from ctsjax.spec.tapes import Tapes
from ctsjax.spec.tolerances import Error, Tolerances, as_built, solved_once

# Every gap and vertical length of a feed or a block, but the slots' width.
_MACHINED = ("*.gap", "*trunk*.length", "*riser*.length", "*stub*.length")


def is_percentage(value: Any) -> bool:
    """Whether it is written as one."""
    return str(value).strip().endswith(("%", "percent"))


def machined(antenna: Antenna) -> list[str]:
    """Patterns for its feed's or block's gaps and vertical lengths; with neither, its lengths."""
    keys = keyed(as_built(antenna))
    found = [pattern for pattern in _MACHINED if matching(pattern, keys)]
    return found or [key for key in keys if is_length(key) and not key.startswith("metal")]


def _kind_of(patterns: tuple[str, ...], key: str, antenna: Antenna) -> units.Kind | None:
    """That of the numbers which the patterns name; None if they differ."""
    kinds, keys = set(), keyed(as_built(antenna))
    for pattern in patterns:
        if not (named := matching(pattern, keys)):
            fix = unknown(pattern, dict.fromkeys(map(without_copy, keys)))
            raise DesignError(f'{key}.keys: "{pattern}" names no number of this design. {fix}')
        kinds |= {fields.number_at(each).kind for each in named}
    return kinds.pop() if len(kinds) == 1 else None


def _error(table: ErrorTable, key: str, antenna: Antenna) -> Error:
    whole = table.kind in ("etch", "shrinkage")
    patterns = tuple([table.keys] if isinstance(table.keys, str) else table.keys or ["*"] * whole)
    if not patterns:
        raise DesignError(f'{key}.keys: missing. Name the numbers, such as keys = ["feed.*.gap"].')
    given = {
        name: x for name in ("sigma", "within", "mean") if (x := getattr(table, name)) is not None
    }
    if not given or given.keys() >= {"sigma", "within"}:
        raise DesignError(f'{key}: give either sigma or within, such as sigma = "20 um".')
    kind, relative = _kind_of(patterns, key, antenna), is_percentage(next(iter(given.values())))
    if table.kind == "etch":
        etched = etch_slopes(antenna.slots, at_start(antenna.feed or antenna.block)).keys()
        if not any(
            without_copy(x) in etched for each in patterns for x in matching(each, keyed(antenna))
        ):
            raise DesignError(f"{key}.kind: etch acts on slots, a feed or a block. Name some.")
        kind, relative = units.LENGTH, False
    elif relative or table.kind == "shrinkage":
        kind, relative = units.PERCENTAGE, True
    if kind is None:
        raise DesignError(
            f"{key}.keys: they name numbers of several kinds. Split them, or use percent."
        )
    sizes = {
        name: units.option(f"{key}.{name}", x, kind) / (100 if relative else 1)
        for name, x in given.items()
    }
    if (spread := sizes.get("sigma", sizes.get("within", 0.0))) < 0:
        raise DesignError(f"{key}: sigma and within cannot be negative. Use mean for a bias.")
    return Error(table.kind, patterns, spread, sizes.get("mean", 0.0), relative, "within" in sizes)


def read_tolerances(table: ToleranceTable, antenna: Antenna) -> Tolerances:
    """The keys of its errors are checked against the antenna."""
    errors = (_error(each, f"tolerance.error[{n}]", antenna) for n, each in enumerate(table.error))
    return Tolerances(tuple(errors), table.builds, table.dense_points, table.samples)


def tolerance_notes(tolerances: Tolerances, antenna: Antenna) -> list[str]:
    """A warning for each independent error that the model can only share between copies."""
    notes = []
    for n, error in enumerate(tolerances.errors):
        if keys := solved_once(antenna, error):
            named = ", ".join(keys[:3]) + (", …" if keys[3:] else "")
            notes.append(
                f"tolerance.error[{n}].kind: the model has one value for all copies of {named},"
                " so they share one error and are not independent. The yield leaves out their"
                " scatter, which unbalances the split and raises the sidelobes. Write"
                ' kind = "shared" for these keys; a field-solved feed\'s sections can scatter.'
            )
    return notes


def write_tolerances(tolerances: Tolerances, antenna: Antenna) -> dict[str, Any]:
    """The reverse of `read_tolerances`."""

    def written(error: Error) -> dict[str, Any]:
        kind = units.LENGTH if error.kind == "etch" else _kind_of(error.keys, "", antenna)

        def spelt(size: float) -> Any:
            return (
                units.spell(100 * size, units.PERCENTAGE)
                if error.relative or not kind
                else units.spell(size, kind)
            )

        return {
            "keys": list(error.keys),
            "kind": error.kind,
            "within" if error.uniform else "sigma": spelt(error.spread),
            "mean": spelt(error.mean) if error.mean else None,
        }

    counts = {name: getattr(tolerances, name) for name in ("builds", "dense_points", "samples")}
    return counts | {"error": list(map(written, tolerances.errors))}


def read_process(table: ProcessTable, antenna: Antenna, highest: float) -> Process:
    """Vias are checked at the `highest` frequency."""
    if table.max_tapes and not table.tapes:
        raise DesignError('process.tapes: missing. List their thicknesses, such as ["0.1 mm"].')
    if min(table.tapes, default=1.0) < 1e-5:
        raise DesignError("process.tapes: one is under 10 µm. Check its unit.")
    sizes = table.via_diameter, table.via_pitch, table.min_via_diameter, table.min_via_pitch
    vias = None
    if any(sizes):
        for name in ("via_diameter", "via_pitch"):
            if getattr(table, name) is None:
                raise DesignError(f'process.{name}: missing. Add it, such as "0.2 mm".')
        vias = Vias(*sizes)
        if fault := vias.fault(SPEED_OF_LIGHT / highest / math.sqrt(at_start(antenna.eps_r))):
            raise DesignError(fault)
    tapes = (
        Tapes(tuple(sorted(set(table.tapes), reverse=True)), table.max_tapes)
        if table.tapes
        else None
    )
    return Process(table.grid, table.length, tapes, vias)


def write_process(process: Process) -> dict[str, Any]:
    """The reverse of `read_process`."""
    lengths = {
        "grid": process.grid,
        "length": process.length,
        "tapes": process.tapes and process.tapes.thicknesses,
    }
    if process.vias is not None:
        lengths |= {
            name.replace("diameter", "via_diameter").replace("pitch", "via_pitch"): x
            for name, x in vars(process.vias).items()
        }
    table = {name: fields.SIZE.spell(x) for name, x in lengths.items() if x is not None}
    return table | ({"max_tapes": process.tapes.most} if process.tapes else {})
