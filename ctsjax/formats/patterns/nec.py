"""The printed report of NEC-2."""

import re
from typing import Any

import numpy as np

from ctsjax.farfield.pattern import Pattern
from ctsjax.formats.lines import NUMBER, Lines
from ctsjax.formats.patterns import samples

_STATED = {
    "frequency": re.compile(rf"FREQUENCY *[=:] *({NUMBER}) *MHZ"),
    "power": re.compile(rf"INPUT POWER *[=:] *({NUMBER})"),
    "card": re.compile(r"(?:\*+ *)?DATA CARD NO[.:] *\d+ +RP +-?\d+ +(\d{1,9}) +(\d{1,9})"),
    "range": re.compile(rf"EXP\(-JKR\)/R *[=:] *({NUMBER}) *AT PHASE:? *({NUMBER})"),
    "wave": re.compile(r"PLANE WAVE()"),
}
_ROW = re.compile(r"-?[\d.]")
# Wide numbers run together, and the sense is blank at a null.
_JOINED = re.compile(r"(?<=\d)(?=-)|LINEAR|RIGHT|LEFT")


def _table(lines: Lines, rows: list[int], stated: dict[str, tuple]) -> np.ndarray:
    """Return the rows of θ, φ, E_θ and E_φ that stand on these lines."""
    if "wave" in stated:
        raise lines.fault(rows[0], "this is a scattered field, not an antenna pattern.")
    table = np.array(
        [lines.row(n, 11, "a row of the pattern", _JOINED.sub(" ", lines.text[n])) for n in rows]
    )
    samples.require_grid(lines, rows[-1], table[:, 0], table[:, 1])
    thetas, phis = (max(int(x), 1) for x in stated.get("card", (0, 0)))
    # Over a ground, the directions below it are left out.
    grounded = np.abs(table[:, 0]).max() <= 90.01 and np.unique(table[:, 1]).size == phis
    grounded &= rows[-1] < len(lines) - 1
    if len(rows) < thetas * phis and not grounded:
        cause = " The file is truncated." if rows[-1] == len(lines) - 1 else ""
        raise lines.fault(
            rows[-1],
            f"the table ends after {len(rows):,} of the {thetas * phis:,} directions of its RP"
            f" card.{cause} Run NEC again.",
        )
    field = samples.phasor(table[:, 7::2], table[:, 8::2])
    scale = samples.phasor(*map(float, stated.get("range", (1, 0))))
    if scale != 0:
        field /= scale
    return np.column_stack([table[:, :2], field])


def read_nec(lines: Lines) -> list[Pattern]:
    """Read a report, joining tables of one frequency and drive. Phases refer to its origin."""
    stated: dict[str, tuple] = {}
    tables: dict[tuple, list[tuple[int, np.ndarray]]] = {}
    rows: list[int] = []
    within = False
    solutions = 0
    for index, line in enumerate([*lines.text, ""]):
        if within and _ROW.match(line):
            rows.append(index)
            continue
        if rows:
            if "frequency" not in stated:
                raise lines.fault(rows[0], "no FREQUENCY comes before this table. Run NEC again.")
            key = solutions, float(stated["frequency"][0]), *map(float, stated.get("power", ()))
            tables.setdefault(key, []).append((rows[0], _table(lines, rows, stated)))
            within = False
            rows = []
            stated.pop("range", None)
        line = line[:200].upper()
        within |= "- RADIATION PATTERNS -" in line
        for name, pattern in _STATED.items():
            if (match := pattern.match(line)) and (name != "wave" or "THETA" in line):
                stated[name] = match.groups()
                if name == "power":
                    solutions += 1
    if within:
        raise lines.cut_short("the rows of its RADIATION PATTERNS")
    if not tables:
        raise lines.fault(len(lines), "it holds no RADIATION PATTERNS. Run NEC with an RP card.")
    blocks = []
    for (_, megahertz, *power), parts in tables.items():
        table = np.concatenate([part for _, part in parts])
        first_line, _ = parts[0]
        known: dict[str, Any] = {"frequency": 1e6 * megahertz, "origin": np.zeros(3)}
        if power:
            known |= {"power": power[0], "power_is": "accepted"}
        blocks.append(samples.from_table(lines, first_line, table, **known))
    return samples.stacked(blocks)
