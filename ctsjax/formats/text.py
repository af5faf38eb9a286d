"""Text as people save it. Every reader of a file starts here."""

import os
from codecs import BOM_UTF16_BE, BOM_UTF16_LE, BOM_UTF32_BE, BOM_UTF32_LE
from pathlib import Path

from ctsjax.errors import DesignError
from ctsjax.formats import inputs

MOST_DATA_BYTES = 500_000_000
_SPACES = {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\ufeff": "", "\x1a": ""}
# UTF-32 comes first, since one of its marks begins with one of UTF-16's.
_MARKS = {"utf-32": (BOM_UTF32_LE, BOM_UTF32_BE), "utf-16": (BOM_UTF16_LE, BOM_UTF16_BE)}


def _decode(data: bytes) -> str:
    """Decode by the byte-order mark, or else by a guess.

    Only a unit's µ or ° can matter beyond ASCII, and a wrong guess there is refused.
    """
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return data.decode(encoding, "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def tidy(text: str) -> str:
    """Return the text with plain line ends, spaces and minus signs."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for fancy, plain in _SPACES.items():
        text = text.replace(fancy, plain)
    return text


def read_text(
    path: str | os.PathLike[str], most_bytes: int = MOST_DATA_BYTES, fix: str = "Check the path."
) -> str:
    """Read and tidy a job's input. Raises `DesignError`, with `fix` if it will not open."""
    text = peek_text(path, most_bytes, fix)
    inputs.note(path)
    return text


def peek_text(path: str | os.PathLike[str], most_bytes: int, fix: str = "Check the path.") -> str:
    """Do as `read_text` does, but without counting the file as an input."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size, so it is read until it passes the limit.
            data = b"" if size > most_bytes else file.read(size or most_bytes + 1)
    except (OSError, ValueError) as error:
        raise DesignError(f"{path}: {getattr(error, 'strerror', error)}. {fix}") from None
    if max(size, len(data)) > most_bytes:
        megabytes = most_bytes // 10**6
        raise DesignError(f"{path}: over {megabytes} MB, the most that such a file may have.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise DesignError(f"{path}: this is a workbook or an archive. Save or unpack it as text.")
    return tidy(_decode(data))
