"""Reads a network from any file that holds one. Every job reads its networks here."""

import os
from collections.abc import Mapping
from typing import Any

from ctsjax.formats import network_table
from ctsjax.formats.delimited import find_header
from ctsjax.formats.lines import Lines
from ctsjax.formats.network import Network
from ctsjax.formats.patterns.reader import format_of
from ctsjax.formats.touchstone import read_touchstone
from ctsjax.formats.touchstone_scan import looks_like_touchstone


def is_network(lines: Lines) -> bool:
    """Say whether a file holds S-parameters, and not a far field."""
    if looks_like_touchstone(lines) or find_header(lines, network_table.names_a_reflection):
        return True
    return format_of(lines) is None and find_header(lines, network_table.is_header) is not None


def network_in(lines: Lines) -> Network:
    """Read a Touchstone file or a table."""
    if looks_like_touchstone(lines):
        return read_touchstone(lines)
    has_options = any(line.startswith("#") for line in lines.text[:1000])
    if has_options and find_header(lines, network_table.is_header) is None:
        return read_touchstone(lines)
    return network_table.read_network_table(lines)


def read_network(source: Any, columns: Mapping[str, str] | None = None) -> Network:
    """Read a network from a path, or wrap one of scikit-rf's. `columns` is as for `Lines`."""
    if isinstance(source, str | os.PathLike):
        return network_in(Lines(source, columns))
    return Network(source, "the network")
