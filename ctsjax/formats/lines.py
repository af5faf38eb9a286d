"""The lines of a data file, read as numbers. Every fault names the file and the line."""

import contextlib
import os
import re
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from ctsjax.errors import DesignError
from ctsjax.formats.text import read_text

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# Fortran writes D for E, or drops it before an exponent of three digits.
_FORTRAN = re.compile(r"(?<=[0-9.])(?:[dD]|(?=[-+][0-9]{3}$))")
_NUMBER = re.compile(NUMBER)
# Zero in decibels, as Python, MATLAB and Microsoft's C library write it.
MINUS_INFINITY = re.compile(r"-(?:inf(?:inity)?|1\.#inf0*|∞)", re.IGNORECASE)
_LARGEST = 1e60
MOST_LINES = 20_000_000


def number(word: str) -> float | None:
    """Return the number that a word spells, or None unless it is a plain, finite one."""
    if not _NUMBER.fullmatch(word):
        word = _FORTRAN.sub("e", word)
        if not _NUMBER.fullmatch(word):
            return None
    value = float(word)
    return value if abs(value) < _LARGEST else None


class Lines:
    """The lines that are not blank, by index. Messages give their numbers in the file.

    If the file is a table, `columns` gives headings to read in place of some of its own.
    """

    def __init__(
        self, path: str | os.PathLike[str], columns: Mapping[str, str] | None = None
    ) -> None:
        self.path = path
        self.renamed = {old.strip().lower(): new for old, new in (columns or {}).items()}
        text = read_text(path)
        if text.count("\n") > MOST_LINES:
            raise DesignError(f"{path}: over {MOST_LINES:,} lines, the most that a file may have.")
        lines = list(map(str.strip, text.split("\n")))
        self._numbers = np.flatnonzero(np.fromiter(map(bool, lines), bool)) + 1
        self.text = list(filter(None, lines))
        if not self.text:
            raise DesignError(f"{path}: line 1: the file is empty. Export it again.")

    def __len__(self) -> int:
        return len(self.text)

    def where(self, index: int) -> str:
        """Name the file and the line, for a message."""
        return f"{self.path}: line {self._numbers[min(index, len(self) - 1)]}"

    def fault(self, index: int, message: str) -> DesignError:
        """Return an error that blames one line, for the caller to raise."""
        return DesignError(f"{self.where(index)}: {message}")

    def cut_short(self, what: str) -> DesignError:
        """Return the error for a file that ends before `what`, which it has announced."""
        message = f"the file ends before {what}. It is truncated, or a count is wrong."
        return self.fault(len(self), f"{message} Export it again.")

    def row(self, index: int, width: int, what: str, text: str | None = None) -> list[float]:
        """Read exactly `width` numbers from a line, or from `text`, which is a part of it.

        Commas are delimiters or decimal marks, whichever gives that many.
        """
        if index >= len(self):
            raise self.cut_short(what)
        text = self.text[index] if text is None else text
        for spelling in (text.replace(",", " "), text.replace(",", ".")):
            words = spelling.replace(";", " ").split(None, width)
            values = [value for value in map(number, words) if value is not None]
            if len(values) == len(words) == width:
                return values
        numbers = "numbers" if width > 1 else "number"
        is_cut = index == len(self) - 1 and len(text.replace(",", " ").split()) < width
        cause = "The file is truncated" if is_cut else "This line is damaged, or a count is wrong"
        raise self.fault(
            index,
            f"expected {what} ({width} finite {numbers}), and found {text[:60]!r}. {cause}."
            " Export it again.",
        )

    def count(self, index: int, value: float, what: str) -> int:
        """Return a count that the file gives on that line, which must be a whole number from 1."""
        if value != int(value) or value < 1:
            raise self.fault(index, f"{what} is {value:g}. It must be a whole number from 1.")
        return int(value)

    def rows(self, indices: Sequence[int], width: int, what: str) -> np.ndarray:
        """Read a `row` from each of many lines, into an array of shape (lines, width)."""
        if not indices or indices[-1] >= len(self):
            raise self.cut_short(f"the last of {what}")
        with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
            table = np.loadtxt([self.text[n] for n in indices], comments=None, ndmin=2)
            if table.shape == (len(indices), width) and (np.abs(table) < _LARGEST).all():
                return table
        return np.array([self.row(n, width, what) for n in indices])

    def finish(self, index: int) -> None:
        """Refuse any line from here on."""
        if index < len(self):
            raise self.fault(index, "there is more data than the counts allow. Correct them.")
