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
# The most that a far field's third component may be, as a share of the others.
_FAR = 0.01


def opens_a_cut(lines: Lines, index: int) -> bool:
    """Say whether that line has a cut's seven numbers."""
    with contextlib.suppress(DesignError):
        return bool(lines.row(index, 7, _WHAT))
    return False


def looks_like_a_cut(lines: Lines) -> bool:
    """Say whether the file begins with seven numbers that can be a cut's."""
    rows = (lines.row(index, 7, _WHAT) for index in (0, 1) if opens_a_cut(lines, index))
    return any(
        count >= 1 and count % 1 == kind % 1 == 0 and along in (1, 2) and width in (2, 3)
        for _, _, count, _, kind, along, width in rows
    )


def _cut(lines: Lines, index: int) -> tuple[tuple, np.ndarray]:
    """Return what tells a cut from the others of its frequency, and its rows of θ, φ, E_θ, E_φ.

    A last column has any third component.
    """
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
    third = parts[2] if width == 3 else np.full(len(rows), np.nan)
    return (constant, along), np.column_stack(
        [theta, phi, *samples.volts(np.vstack([field.T, third]))]
    )


def _pattern(lines: Lines, table: np.ndarray) -> Pattern:
    """A third component belongs to a near field, which is a far one only if that has vanished."""
    pattern = samples.from_table(lines, 1, table[:, :4], power=1.0)
    if np.isnan(table[:, 4]).all():
        return pattern
    share = np.nanmax(np.abs(table[:, 4])) / (np.abs(table[:, 2:4]).max() or 1e-30)
    if share > _FAR:
        raise lines.fault(
            1,
            f"this is a near field: NCOMP is 3, and its third component reaches {share:.0%} of the"
            " others. It has no gain. Export a far-field cut.",
        )
    return pattern.warned(
        "NCOMP is 3, as in a near field. Its third component is small, and is dropped."
    )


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
    return samples.stacked([_pattern(lines, table) for table in tables])
