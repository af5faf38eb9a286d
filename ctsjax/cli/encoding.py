"""Keeps output readable where its encoding lacks a symbol, as Windows-1252 does when redirected."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "ctsjax"
_SPELLINGS = {
    "−": "-",
    "–": "-",
    "…": "...",
    "≤": "<=",
    "≥": ">=",
    "±": "+-",
    "×": "x",
    "°": " deg",
}
_SPELLINGS |= {"Ω": "ohm", "µ": "u", "μ": "u", "√": "sqrt ", "→": "->", "·": "*", "≈": "~"}


def _spelling(symbol: str) -> str:
    if symbol in _SPELLINGS:
        return _SPELLINGS[symbol]
    name = unicodedata.name(symbol, "")
    if name.startswith("GREEK") and "LETTER" in name:
        word = name.split()[-1].replace("LAMDA", "LAMBDA")
        return word.title() if symbol.isupper() else word.lower()
    plain = unicodedata.normalize("NFKD", symbol).encode("ascii", "ignore")
    return (plain or symbol.encode("ascii", "backslashreplace")).decode()


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def spell_out_what_cannot_be_encoded() -> None:
    """From now on, standard output and standard error write θ as theta if they must."""
    codecs.register_error(_HANDLER, _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)
