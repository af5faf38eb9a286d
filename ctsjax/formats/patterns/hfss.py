"""HFSS's .ffd files."""

import math
import re

import numpy as np

from ctsjax import units
from ctsjax.farfield.pattern import Pattern
from ctsjax.formats.lines import Lines
from ctsjax.formats.patterns import samples

_KEYWORD = re.compile(r"(freq[a-z]*)[ \t,;:=]*(.*?) *([kmgt]?hz)?", re.IGNORECASE)


def read_ffd(lines: Lines) -> list[Pattern]:
    """Read a .ffd file, which states neither the drive nor the phase origin."""
    ranges = [lines.row(n, 3, f"the start, stop and count of {x}") for n, x in enumerate("θφ")]
    counts = [lines.count(n, row[2], "the count") for n, row in enumerate(ranges)]
    size = math.prod(counts)
    if size > len(lines):
        raise lines.cut_short(f"its {counts[0]:,} by {counts[1]:,} samples")
    axes = (np.linspace(a, b, count) for (a, b, _), count in zip(ranges, counts, strict=True))
    theta, phi = (x.ravel() for x in np.meshgrid(*axes, indexing="ij"))

    def keyword(index: int) -> float | None:
        if index >= len(lines) or not (match := _KEYWORD.fullmatch(lines.text[index][:200])):
            return None
        [value] = lines.row(index, 1, f"the {match[1].lower()}", match[2])
        return value * units.parse(f"1 {(match[3] or 'Hz').lower()}", units.FREQUENCY)

    # The count of frequencies has a keyword of its own, or stands before the first frequency.
    is_counted = keyword(3) is not None or "".join(lines.text[2:3]).lower().startswith(
        "frequencies"
    )
    listed = keyword(2) if is_counted else None
    index = 2 if listed is None else 3
    blocks = []
    for _ in range(1 if listed is None else lines.count(2, listed, "the number of frequencies")):
        frequency = keyword(index)
        if frequency is not None:
            index += 1
        elif listed is not None:
            if index >= len(lines):
                raise lines.cut_short(f"the last of its {listed:g} frequencies")
            raise lines.fault(index, 'expected "Frequency". A count is wrong: correct it.')
        field = samples.pairs(lines.rows(range(index, index + size), 4, "the field's samples"))
        hertz = math.nan if frequency is None else frequency
        blocks.append(samples.from_samples(lines, index - 1, theta, phi, field, hertz))
        index += size
    lines.finish(index)
    return samples.stacked(blocks)
