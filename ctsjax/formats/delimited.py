"""Tables of numbers as spreadsheets save them."""

import csv
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ctsjax.formats.lines import Lines, number

_MOST_TITLE_LINES = 200
_PROSE = re.compile(r"(remark|note|comment)s?", re.IGNORECASE)


class Table(NamedTuple):
    """A table as it was read.

    Attributes:
        headings: The heading of each column.
        values: The numbers, of shape (rows, columns), with NaN for an empty cell.
        header: The index in `Lines` of the headings.
        indices: The index in `Lines` of each row.
    """

    headings: list[str]
    values: np.ndarray
    header: int
    indices: list[int]


def split_heading(heading: str) -> tuple[str, str]:
    """Return a heading's name in lower case with single spaces, and its unit in brackets."""
    match = re.fullmatch(r"(.*)(?:\[([^][]*)\]|\(([^()]*)\))", heading.strip())
    name, unit = (match[1], match[2] or match[3] or "") if match else (heading, "")
    return " ".join(name.replace("_", " ").lower().split()), unit.strip().replace("ω", "Ω")


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = line.split(delimiter if delimiter != " " else None)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_header(lines: Lines, is_header: Callable[[list[str]], bool]) -> tuple[int, str] | None:
    """Return the index of the first line whose cells are a header, and their delimiter."""
    for index, line in enumerate(lines.text[:_MOST_TITLE_LINES]):
        for delimiter in ";\t, ":
            cells = _cells(line[:1_000_000], delimiter)
            if len(cells) > 1 and is_header(cells):
                return index, delimiter
    return None


def read_table(lines: Lines, is_header: Callable[[list[str]], bool], wanted: str) -> Table:
    """Read the table under the first header. `wanted` names its columns, should there be none.

    A title, blank rows, comments, a last column of remarks and repeated headers are skipped.
    """
    if (found := find_header(lines, is_header)) is None:
        raise lines.fault(0, f"found no header. Add a row that names the columns: {wanted}.")
    header, delimiter = found
    all_headings = _cells(lines.text[header], delimiter)
    has_remarks = _PROSE.fullmatch(all_headings[-1])
    headings = all_headings[:-1] if has_remarks else all_headings
    rows = {}
    marks = set()
    for index in range(header + 1, len(lines)):
        cells = _cells(lines.text[index], delimiter)
        if not cells or cells == all_headings or cells[0].startswith(("#", "!")):
            continue
        if has_remarks and len(cells) == len(all_headings) and number(cells[-1]) is None:
            cells.pop()
        if len(cells) != len(headings):
            raise lines.fault(
                index,
                f"it has {len(cells)} cells, and the header {len(headings)}. Complete the row; with"
                " decimal commas, part the cells by semicolons.",
            )
        marks |= set("".join(cells)) & {".", ","}
        if len(marks) > 1:
            raise lines.fault(
                index,
                "the numbers have both points and commas, so one may mark thousands. Save them"
                " with one decimal mark, and none for thousands.",
            )
        values = [number(cell.replace(",", ".")) if cell else np.nan for cell in cells]
        if None in values:
            column = values.index(None)
            problem = f"{cells[column][:40]!r}, under {headings[column][:40]!r}, is not a number"
            raise lines.fault(index, f"{problem}. Put units in the header.")
        rows[index] = values
    if not rows:
        raise lines.cut_short("its first row")
    table = np.array(list(rows.values()), float)
    kept = [n for n, heading in enumerate(headings) if heading]
    return Table([headings[n] for n in kept], table[:, kept], header, list(rows))


def filled(lines: Lines, table: Table, column: int) -> np.ndarray:
    """Return a column, which may have no empty cell."""
    for row in np.flatnonzero(np.isnan(table.values[:, column])):
        heading = table.headings[column]
        raise lines.fault(table.indices[row], f"the cell under {heading!r} is empty. Fill it in.")
    return table.values[:, column]
