"""Writes CSV files."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

_ROWS_AT_ONCE = 4096


def _number(value: float) -> str:
    """Write eight digits, or all of a number that ends within ten, as one that was typed does.

    A larger number, such as a frequency in hertz, keeps every digit before the point.
    """
    exact = f"{value:.14g}"
    if float(exact) == float(f"{value:.10g}"):
        return exact
    return f"{value:.0f}" if 1e8 <= abs(value) < 1e14 else f"{value:.8g}"


def _cell(value: Any) -> str:
    """NaN is left empty. A spreadsheet must not take text for a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if value is None or value != value else _number(value + 0)


def _text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def csv_parts(columns: Mapping[str, Any]) -> Iterator[str]:
    """Yield the header, and then the text of some rows at a time."""
    arrays = [np.ravel(column) for column in columns.values()]
    yield _text([columns.keys()])
    for start in range(0, len(arrays[0]), _ROWS_AT_ONCE):
        parts = [array[start : start + _ROWS_AT_ONCE].tolist() for array in arrays]
        yield _text(zip(*parts, strict=True))


def to_csv(columns: Mapping[str, Any]) -> str:
    """Return a header, and a row for each entry of the columns."""
    return "".join(csv_parts(columns))


def records(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the same rows as dictionaries for JSON, with None for NaN."""
    cells = ([x if x == x else None for x in np.ravel(each).tolist()] for each in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]
