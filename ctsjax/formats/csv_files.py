"""Writes CSV files."""

import csv
import io
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_ROWS_AT_ONCE = 4096


def _number(value: float) -> str:
    """Eight digits; but a number that ends within ten keeps them all, as one that was typed does.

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


def csv_parts(columns: Mapping[str, Any]) -> Iterator[str]:
    """The text, some rows at a time."""
    arrays = [np.ravel(column) for column in columns.values()]
    rows: Any = [columns]
    for start in range(0, len(arrays[0]) + _ROWS_AT_ONCE, _ROWS_AT_ONCE):
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
            map(_cell, row) for row in rows
        )
        yield text.getvalue()
        rows = zip(
            *(array[start : start + _ROWS_AT_ONCE].tolist() for array in arrays), strict=True
        )


def to_csv(columns: Mapping[str, Any]) -> str:
    """A header, and a row for each entry of the columns."""
    return "".join(csv_parts(columns))


def records(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The same rows for JSON, with null for NaN."""
    rows = zip(*(np.ravel(column).tolist() for column in columns.values()), strict=True)
    return [
        {name: x if x == x else None for name, x in zip(columns, row, strict=True)} for row in rows
    ]
