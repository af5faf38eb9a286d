"""GRASP's .cut files."""

import contextlib

import numpy as np

from ctsjax.errors import DesignError
from ctsjax.farfield.pattern import Pattern
from ctsjax.farfield.sphere import from_components
from ctsjax.formats.lines import Lines, number
from ctsjax.formats.patterns import samples

_COMPONENTS = {1: ("theta", "phi"), 2: ("right", "left"), 3: ("x", "y")}
_WHAT = "V_INI V_INC V_NUM C ICOMP ICUT NCOMP"


def opens_a_cut(lines: Lines, index: int) -> bool:
    """Say whether that line has a cut's seven numbers."""
    with contextlib.suppress(DesignError):
        return bool(lines.row(index, 7, _WHAT))
    return False


def _cut(lines: Lines, index: int) -> tuple[tuple, np.ndarray]:
    """Return what tells a cut from the others of its frequency, and its rows of θ, φ, E_θ, E_φ."""
    start, step, count, constant, kind, along, width = lines.row(index, 7, _WHAT)
    if kind not in _COMPONENTS:
        problem = f"ICOMP is {kind:g}, which does not give the field's two components"
        raise lines.fault(index, f"{problem}. Export with ICOMP 1, 2 or 3.")
    if along not in (1, 2) or width not in (2, 3):
        raise lines.fault(index, "ICUT must be 1 or 2, and NCOMP 2 or 3. Export spherical cuts.")
    rows = range(index + 1, index + 1 + min(lines.count(index, count, "V_NUM"), len(lines)))
    parts = samples.pairs(lines.rows(rows, 2 * int(width), "the cut's samples")).T
    swept = start + step * np.arange(count), np.full(len(rows), constant)
    theta, phi = swept if along == 1 else swept[::-1]
    components = dict(zip(_COMPONENTS[int(kind)], parts, strict=False))
    field = from_components(np.radians(phi), **components)
    return (constant, along), np.column_stack([theta, phi, samples.volts(field)])


def read_cut(lines: Lines) -> list[Pattern]:
    """Read a .cut file, taking |E|² as a gain. A new frequency begins where a cut repeats."""
    frequencies: list[dict[tuple, np.ndarray]] = [{}]
    index = 0
    while index < len(lines):
        words = lines.text[index].split()
        if index and len(words) in (4, 6) and None not in map(number, words):
            raise lines.fault(index, "the cut has more rows than its V_NUM. Correct that count.")
        # The line of text before a cut may be blank.
        if not opens_a_cut(lines, index) or opens_a_cut(lines, index + 1):
            index += 1
        key, cut = _cut(lines, index)
        if key in frequencies[-1]:
            frequencies.append({})
        frequencies[-1][key] = cut
        index += 1 + len(cut)
    if len(frequencies[-1]) < len(frequencies[0]):
        raise lines.cut_short("the last cuts of its last frequency")
    tables = (np.concatenate(list(cuts.values())) for cuts in frequencies)
    return samples.stacked([samples.from_table(lines, 1, table, power=1.0) for table in tables])
