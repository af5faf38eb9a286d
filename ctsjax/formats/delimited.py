"""Tables as spreadsheets, solvers and instruments save them. Every job reads its tables here."""

import csv
import re
from collections.abc import Callable, Iterator

import numpy as np

from ctsjax import units
from ctsjax.errors import DesignError, worded
from ctsjax.formats.lines import MINUS_INFINITY, Lines, number

_MOST_TITLE_LINES = 200
_PROSE = re.compile(r"(remark|note|comment)s?", re.IGNORECASE)
_COMMENT_MARKS = ("#", "!", "%", "//")
# What a spreadsheet leaves in place of a number. It begins like a comment.
_FAILED_CELL = re.compile(r"#(?:N/?A|NV|[A-Z/0]{3,7}[!?])")
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|mean|average):?", re.IGNORECASE)
# East Asian keyboards type digits and brackets at full width.
_HALF_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_UNIT = r"(?:d[bB]\w{0,2}|deg(?:rees?)?\.?|°|rad(?:ians?)?|[kmgt]?hz|ohms?|[mcuµ]?m|mil|in|m?w|m?v)"
_UNIT_CELL = re.compile(rf"[\[(]?(?:{_UNIT}|-|)[\])]?", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*)(?:\[([^][]*)\]|\(([^()]*)\))")
_SUFFIXED = re.compile(rf"(.*\w)(?: in | ?/ ?|[ _,]+)({_UNIT})", re.IGNORECASE)
_SPELT_OUT = re.compile(r"(deg|rad)(?:rees?|ians?|\.)", re.IGNORECASE)


def split_heading(heading: str) -> tuple[str, str]:
    """Return a heading's name in lower case with single spaces, and its unit as it is spelt."""
    heading = heading.strip()[:1000]
    name, unit = heading, ""
    if match := _BRACKETED.fullmatch(heading):
        name, unit = match[1], match[2] or match[3] or ""
    elif (match := _SUFFIXED.fullmatch(heading)) and heading.lower() not in ("p in", "p_in"):
        name, unit = match.groups()
    unit = _SPELT_OUT.sub(r"\1", unit.strip().replace("ω", "Ω"))
    return " ".join(name.replace("_", " ").lower().split()), unit


def _cells(line: str, delimiter: str) -> list[str]:
    line = line if line.isascii() else line.translate(_HALF_WIDTH)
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


def _headings(lines: Lines, index: int, delimiter: str) -> list[str]:
    """The cells of a line that may be a header, with the user's names in place of the file's."""
    line = re.sub(r"^(?:#|!|%|//) *(?=[^,;\t])", "", lines.text[index][:1_000_000])
    line = line.translate(_HALF_WIDTH)
    if delimiter == " " and '"' not in line:
        # Between spaces, a unit in brackets belongs to the name before it.
        cells = re.findall(r"[^\s\[(]+(?:\s*(?:\[[^]]*\]|\([^)]*\)+))*", line)
        wide = re.split(r"\s{2,}", line)
        cells = wide if len(wide) > 1 and all(x[0] not in "[(" for x in wide if x) else cells
    elif delimiter == "," and '"' not in line:
        cells = [cell.strip() for cell in re.split(r",(?![^(]*\))", line.rstrip(", "))]
    else:
        cells = _cells(line, delimiter)
    below = _cells(lines.text[index + 1], delimiter) if index + 1 < len(lines) else []
    if _is_of_units(below) and len(below) <= len(cells):
        below += [""] * (len(cells) - len(below))
        named = zip(cells, (x.strip("[]()-") for x in below), strict=True)
        cells = [
            name if unit in ("", split_heading(name)[1]) else f"{name} [{unit}]"
            for name, unit in named
        ]
    return [lines.renamed.get(cell.lower(), cell) for cell in cells]


def _is_of_units(cells: list[str]) -> bool:
    return any(cells) and all(map(_UNIT_CELL.fullmatch, cells))


def find_header(lines: Lines, is_header: Callable[[list[str]], bool]) -> tuple[int, str] | None:
    """Return the index of the first line whose cells are a header, and their delimiter.

    A title may happen to read like a header, so a line with numbers under it is preferred.
    """
    found = []
    for index in range(min(len(lines), _MOST_TITLE_LINES)):
        for delimiter in ";\t, ":
            cells = _headings(lines, index, delimiter)
            is_misparted = any(cell.startswith((",", ";")) for cell in cells)
            if len(cells) > 1 and not is_misparted and is_header(cells):
                rows = (_cells(line, delimiter) for line in lines.text[index + 1 : index + 5])
                row = next((x for x in rows if _is_a_row(x)), [])
                if sum(map(_is_numeric, row)) > 1:
                    return index, delimiter
                found.append((index, delimiter))
    return found[0] if found else None


def _is_numeric(cell: str) -> bool:
    return number(cell.replace(",", ".")) is not None or bool(MINUS_INFINITY.fullmatch(cell))


def _is_a_row(cells: list[str]) -> bool:
    """Whether a line under the header is neither blank, a comment, a rule nor a row of units."""
    is_rule = not "".join(cells).strip("-=_ ")
    if is_rule or _is_of_units(cells):
        return False
    return not cells[0].startswith(_COMMENT_MARKS) or bool(_FAILED_CELL.fullmatch(cells[0]))


class Table:
    """The table under the first header. `wanted` names its columns, should there be no header.

    A title, blank rows, comments and repeated headers are skipped. A column must hold numbers only
    if it is read, and `warnings` names those that were not.

    Attributes:
        header: The index in `Lines` of the headings.
        indices: The index in `Lines` of each row.
    """

    def __init__(self, lines: Lines, is_header: Callable[[list[str]], bool], wanted: str) -> None:
        if (found := find_header(lines, is_header)) is None:
            raise lines.fault(0, f"found no header. Add a row that names the columns: {wanted}.")
        self.lines = lines
        self.header, delimiter = found
        self.headings = _headings(lines, self.header, delimiter)
        self.indices: list[int] = []
        self._rows: list[list[str]] = []
        self._used: set[int] = set()
        self._marks: set[str] = set()
        self._notes: list[str] = []
        self._read_rows(delimiter)

    def _read_rows(self, delimiter: str) -> None:
        lines, width = self.lines, len(self.headings)
        words = None
        for index in range(self.header + 1, len(lines)):
            cells = _cells(lines.text[index], delimiter)
            if not _is_a_row(cells) or lines.text[index] == lines.text[self.header]:
                continue
            if cells[0].upper() == "END":
                if any(not x.startswith(_COMMENT_MARKS) for x in lines.text[index + 1 :]):
                    self._notes.append(f"{lines.where(index + 1)}: only the first table is read.")
                break
            if _SUMMARY.fullmatch(cells[0]):
                self._notes.append(f"{lines.where(index)}: the row {cells[0]!r} is not read.")
                continue
            if not any(map(_is_numeric, cells)) and (self._rows or len(cells) == 1):
                words = index if words is None else words
                continue
            if words is not None:
                raise lines.fault(
                    words,
                    f"{lines.text[words][:40]!r} stands between rows of numbers, so it may begin"
                    " another sweep. Give each sweep a file, or give that variable a column.",
                )
            if len(cells) > width or (len(cells) < width and delimiter == " "):
                raise lines.fault(
                    index,
                    f"it has {len(cells)} cells, and the header {width}. Give every cell a heading;"
                    " with decimal commas, part the cells by semicolons.",
                )
            self._rows.append(cells + [""] * (width - len(cells)))
            self.indices.append(index)
        if not self._rows:
            raise lines.fault(
                self.header, "no row of numbers follows this header. Export it again."
            )
        if words is not None:
            self._notes.append(f"{lines.where(words)}: the words from here on are not read.")

    def __len__(self) -> int:
        return len(self._rows)

    def fault(self, message: str) -> DesignError:
        """Return an error that blames the header, for the caller to raise."""
        return self.lines.fault(self.header, message)

    def ambiguous(self, column: int, doubt: str, *readings: str) -> DesignError:
        """Return the error for a heading that has several `readings`, for the caller to raise."""
        heading = self.headings[column][:60]
        choices = " or ".join(
            worded(f'--column "{heading}={x}"', f'columns={{"{heading}": "{x}"}}') for x in readings
        )
        return self.fault(
            f"the column {heading!r} {doubt}. Correct its heading, or give {choices}."
        )

    def texts(self, column: int) -> list[str]:
        """Return a column's cells as they are written. That does not count as a use of it."""
        return [row[column] for row in self._rows]

    def numbers(self, column: int, in_decibels: bool = False) -> np.ndarray:
        """Return a column, in which every cell must be a number. A level may be minus infinity."""
        self._used.add(column)
        heading = self.headings[column][:40]
        values = []
        for index, cell in zip(self.indices, self.texts(column), strict=True):
            value = number(cell.replace(",", "."))
            if value is None and in_decibels and MINUS_INFINITY.fullmatch(cell):
                value = -np.inf
            if not cell:
                raise self.lines.fault(index, f"the cell under {heading!r} is empty. Fill it in.")
            self._marks |= {mark for mark in ".," if mark in cell}
            if len(self._marks) > 1:
                raise self.lines.fault(
                    index,
                    "the numbers have both points and commas, so one may mark thousands. Save them"
                    " with one decimal mark, and none for thousands.",
                )
            if value is None:
                problem = f"{cell[:40]!r}, under {heading!r}, is not a number"
                fix = "Correct it or delete its row; a unit belongs in the header."
                raise self.lines.fault(index, f"{problem}. {fix}")
            values.append(value)
        return np.array(values)

    def scaled(self, column: int, name: str, unit: str, kind: units.Kind) -> np.ndarray:
        """Return a column in a kind's internal unit. `name` and `unit` are of its heading."""
        values = self.numbers(column)
        size = np.abs(values).max()
        if not unit and kind is units.FREQUENCY and size < 1e6:
            readings = f"{name} [GHz]", f"{name} [MHz]"
            raise self.ambiguous(column, "has no unit, and may be in GHz or in MHz", *readings)
        if not unit and kind is units.DEGREES and 1 < size < 6.3 and (values % 0.05 > 1e-6).any():
            readings = f"{name} [deg]", f"{name} [rad]"
            raise self.ambiguous(column, "has no unit, and may be in degrees or radians", *readings)
        try:
            assumed = kind.internal if kind in (units.FREQUENCY, units.DEGREES) else ""
            return values * units.parse(f"1 {unit or assumed}", kind)
        except ValueError:
            example = f"{name} [{kind.written}]" if kind.written else name
            raise self.ambiguous(column, f"gives the {name} in no known unit", example) from None

    def use(self, column: int) -> None:
        """Count a column as used, though it is not read as numbers."""
        self._used.add(column)

    def _unused(self) -> Iterator[int]:
        for column, heading in enumerate(self.headings):
            is_prose = _PROSE.fullmatch(heading)
            if column not in self._used and not is_prose and any(self.texts(column)):
                yield column

    def refuse_repeats(self, keys: np.ndarray, values: np.ndarray, what: str) -> None:
        """Refuse a further sweep: rows whose `keys` repeat, and that an unused column tells apart.

        Both arrays have a row for each of the table's.
        """
        _, first, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        groups = groups.ravel()
        differs = ~np.isclose(values, values[first][groups]).reshape(len(self), -1).all(axis=1)
        if not differs.any():
            return
        row = int(differs.argmax())
        earlier = first[groups[row]]
        apart = [n for n in self._unused() if self._rows[row][n] != self._rows[earlier][n]]
        # A variable that is swept takes few values, and one that is measured takes many.
        swept = [n for n in apart if len(set(self.texts(n))) <= max(len(self) // 2, 2)]
        cause = (
            f"the column {self.headings[swept[0]][:40]!r} is swept too" if swept else "they differ"
        )
        raise self.lines.fault(
            self.indices[row],
            f"this row repeats the {what} of an earlier one, and {cause}. Keep the rows of one"
            " value of every other variable.",
        )

    def keep(self, rows: np.ndarray) -> None:
        """Go on with those rows alone, in that order."""
        self._rows = [self._rows[n] for n in rows]
        self.indices = [self.indices[n] for n in rows]

    @property
    def warnings(self) -> list[str]:
        """What has not been read. Ask once all the columns that are wanted have been."""
        names = [
            repr(self.headings[n][:40]) if self.headings[n] else f"{n + 1}" for n in self._unused()
        ]
        if not names:
            return self._notes
        listed = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")
        said = f"the columns {listed} are" if names[1:] else f"the column {listed} is"
        return [*self._notes, f"{self.lines.where(self.header)}: {said} not used."]
