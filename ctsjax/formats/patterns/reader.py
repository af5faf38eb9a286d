"""Reads a far-field file of any format, which its content tells."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ctsjax.errors import DesignError, worded
from ctsjax.farfield.pattern import Pattern
from ctsjax.formats.delimited import find_header
from ctsjax.formats.inputs import tracked
from ctsjax.formats.lines import Lines, number
from ctsjax.formats.patterns import cst, feko, grasp, hfss, nec, table
from ctsjax.formats.patterns.headings import is_of_hfss
from ctsjax.formats.patterns.side_files import Source, source_of

Reader = Callable[[Lines], list[Pattern]]
READERS: dict[str, Reader] = {
    "HFSS .ffd": hfss.read_ffd,
    "CST .ffs": cst.read_ffs,
    "FEKO .ffe": feko.read_ffe,
    "GRASP .cut": grasp.read_cut,
    "CST ASCII": cst.read_ascii,
    "NEC": nec.read_nec,
    "HFSS report": table.read_table,
    "table": table.read_table,
}
# A coarse grid's integral may pass the true power by this factor.
EXCESS = 1.15


def _is_report_header(cells: list[str]) -> bool:
    return any(map(is_of_hfss, cells)) and table.is_header(cells)


def format_of(lines: Lines) -> str | None:
    """Return the file's key in `READERS`, or None if it is no far field."""
    for name in READERS:
        if name.endswith(f" {Path(lines.path).suffix.lower()}"):
            return name
    first = lines.text[0]
    tests: dict[str, Callable[[], object]] = {
        "CST .ffs": lambda: first.startswith("// CST"),
        "FEKO .ffe": lambda: first.startswith("##File"),
        "CST ASCII": lambda: cst.ascii_header(lines) is not None,
        "HFSS report": lambda: find_header(lines, _is_report_header),
        "GRASP .cut": lambda: grasp.looks_like_a_cut(lines),
        "HFSS .ffd": lambda: [number(x) is None for x in first.split(None, 3)] == [False] * 3,
        "NEC": lambda: any(
            "NUMERICAL ELECTROMAG" in x or "RADIATION PATT" in x for x in lines.text
        ),
        "table": lambda: find_header(lines, table.is_header),
    }
    return next((name for name, test in tests.items() if test()), None)


def power_warnings(pattern: Pattern) -> list[str]:
    """Return a warning if the samples add up to more than the power that is stated."""
    ratio = pattern.radiated_power / pattern.power
    worst = int(np.nan_to_num(ratio).argmax())
    if not ratio[worst] > EXCESS:
        return []
    hertz = pattern.frequency[worst]
    fed = pattern.power[worst]
    where = f" at {hertz / 1e9:.6g} GHz" if hertz > 0 else ""
    return [
        f"It radiates more than it is fed: {1e3 * ratio[worst] * fed:.4g} mW of {1e3 * fed:.4g}"
        f" mW{where}. It may hold several ports at once, or be sampled too coarsely; its gain"
        " cannot be trusted."
    ]


def _with_frequency(pattern: Pattern, frequency: ArrayLike | None, path: object) -> Pattern:
    """Give a pattern the frequencies that the user states, if its file states none."""
    if frequency is None or not np.isnan(pattern.frequency).all():
        return pattern
    hertz = np.ravel(frequency).astype(float)
    if len(hertz) != len(pattern.field) or hertz.min() <= 0:
        raise DesignError(
            f"--frequency: {path} holds {len(pattern.field)} frequencies that it does not name."
            " Give each, in order."
        )
    return dataclasses.replace(pattern, frequency=hertz)


def _completed(pattern: Pattern, power: float | None, origin: ArrayLike | None) -> Pattern:
    """Give a pattern the power and the origin that the user states, where its file does not."""
    if power is not None and pattern.power_is == "unstated":
        if not 0 < power < math.inf:
            example = worded('"1 W"', "1.0")
            raise DesignError(f"--power: it must be positive, such as {example}.")
        # A file of gains is already scaled, and the power only says that they are realised ones.
        watts = np.where(np.isnan(pattern.power), power, pattern.power)
        pattern = dataclasses.replace(pattern, power=watts, power_is="incident")
    if origin is not None and pattern.origin is None:
        pattern = dataclasses.replace(pattern, origin=np.asarray(origin, float).reshape(3))
    return pattern


def patterns_in(
    lines: Lines,
    frequency: ArrayLike | None = None,
    power: float | None = None,
    origin: ArrayLike | None = None,
    source: Source | None = None,
    checked: bool = True,
) -> list[Pattern]:
    """Read every pattern of a file. If `checked`, seek its side file and test its power."""
    if (kind := format_of(lines)) is None:
        flag = worded('--column "OLD=NEW"', "`columns`")
        raise lines.fault(
            0,
            f"this is no far field that ctsjax reads: {', '.join(list(READERS)[:-1])}, or a table."
            f" A table's headings must name an angle and a level, as in {table.WANTED}. Correct"
            f" them, or give others with {flag}.",
        )
    if checked and kind == "HFSS .ffd":
        source = source_of(Path(lines.path))
    found = []
    for pattern in READERS[kind](lines):
        pattern = _with_frequency(pattern, frequency, lines.path)
        pattern = source.applied(pattern) if source else pattern
        pattern = _completed(pattern, power, origin)
        found.append(pattern.warned(*power_warnings(pattern)) if checked else pattern)
    return found


@tracked
def read_pattern(
    path: str | os.PathLike[str],
    *,
    frequency: ArrayLike | None = None,
    power: float | None = None,
    origin: ArrayLike | None = None,
    number: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> Pattern:
    """Read a far field from HFSS, CST, FEKO, NEC, GRASP or a table. Raises `DesignError`.

    `frequency`, `power` and `origin` count only where the file and its side file state none.

    Args:
        path: Of the file.
        frequency: In hertz, one for each that the file holds.
        power: Incident, in watts.
        origin: Of the phases: x, y and z in metres.
        number: Which pattern, from 1, of a file that holds several.
        columns: Headings to read in place of a table's own, such as {"Level": "Gain [dBi]"}.
    """
    found = patterns_in(Lines(path, columns), frequency, power, origin)
    if number not in range(1, len(found) + 1) and (number is not None or len(found) > 1):
        names = ", ".join(f"{n} {x.name}".strip() for n, x in enumerate(found[:20], 1))
        raise DesignError(f"--number: choose one of the patterns in {path}: {names}.")
    return found[(number or 1) - 1]
