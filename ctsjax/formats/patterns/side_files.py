"""What HFSS writes beside an array's .ffd files: where each element is, and its powers."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ctsjax import units
from ctsjax.errors import DesignError
from ctsjax.farfield.pattern import Pattern
from ctsjax.formats import inputs
from ctsjax.formats.lines import number
from ctsjax.formats.text import peek_text

_MOST_BYTES = 20_000_000
_MOST_LOOKED_AT = 50


class Source(NamedTuple):
    """One port. Its powers are in watts, by frequency."""

    name: str
    path: Path
    location: np.ndarray
    incident: dict[float, float]
    radiated: dict[float, float]

    def stated(self, powers: dict[float, float], frequency: np.ndarray) -> np.ndarray:
        """Return the `powers` at those frequencies, with NaN where there is none."""
        near = ([x for f, x in powers.items() if abs(f - each) <= 1e-6 * f] for each in frequency)
        return np.array([found[0] if found and found[0] > 0 else math.nan for found in near])

    def applied(self, pattern: Pattern) -> Pattern:
        """Return the pattern with the power, origin and name that are stated here."""
        power = self.stated(self.incident, pattern.frequency)
        kind: Any = "unstated" if np.isnan(power).all() else "incident"
        return dataclasses.replace(
            pattern, power=power, power_is=kind, origin=self.location, name=self.name
        )


def _hertz(text: str) -> float:
    return number(text.strip()) or units.parse(text, units.FREQUENCY)


def _source(folder: Path, name: str, file: str, location: Any, *powers: dict) -> Source:
    where = np.array([float(x) for x in location]).reshape(3)
    if not np.abs(where).max() < 1e9:
        raise ValueError
    file = file.strip().replace("\\", "/").rpartition("/")[2]
    file += "" if file.lower().endswith(".ffd") else ".ffd"
    incident, radiated = ({_hertz(f): float(x) for f, x in each.items()} for each in powers)
    return Source(name, folder / file, where, incident, radiated)


def _from_json(text: str, folder: Path) -> list[Source]:
    sources = []
    for name, entry in json.loads(text)["element_pattern"].items():
        powers = (entry.get(key) or {} for key in ("incident_power", "radiated_power"))
        sources.append(_source(folder, name, entry["file_name"], entry["location"], *powers))
    return sources


def _from_xml(text: str, folder: Path) -> list[Source]:
    if "<!ENTITY" in text:
        raise ValueError
    sources = []
    for source in ElementTree.fromstring(text).iter("Source"):
        file = source.findtext("Filename", "")
        location = source.findtext("ReferenceLocation", "").split(",")
        powers = (
            {x.attrib["Freq"]: x.findtext(tag) or "nan" for x in source.iter("Power")}
            for tag in ("IncidentPower", "RadiatedPower")
        )
        sources.append(_source(folder, source.get("name", ""), file, location, *powers))
    return sources


def _from_text(text: str, folder: Path) -> list[Source]:
    rows = [line.split() for line in text.split("\n") if line.strip()]
    rows = rows[1:] if rows and number(rows[0][-1]) is None else rows
    return [_source(folder, " ".join(row[:-4]), row[-4], row[-3:], {}, {}) for row in rows]


def read_side_file(path: Path) -> list[Source]:
    """Read JSON, XML, or the older table of source, file and X, Y, Z in metres."""
    inputs.note(path)
    return _sources_in(path)


def is_side_file(path: Path) -> bool:
    """Judge by its name or, for the older table, by whether the files that it names are there."""
    if path.suffix.lower() != ".txt":
        return path.suffix.lower() in (".json", ".xml")
    try:
        return any(source.path.is_file() for source in _sources_in(path))
    except DesignError:
        return False


def _sources_in(path: Path) -> list[Source]:
    text = peek_text(path, _MOST_BYTES).rstrip()
    reader = {"{": _from_json, "<": _from_xml}.get(text.lstrip()[:1], _from_text)
    line = 1
    try:
        if sources := reader(text, path.parent):
            return sources
    except json.JSONDecodeError as error:
        line = error.lineno
    except ElementTree.ParseError as error:
        line = error.position[0]
    except (ValueError, KeyError, IndexError, TypeError, AttributeError, RecursionError):
        pass
    raise DesignError(
        f"{path}: line {line}: this is not a whole HFSS side file, with each element's file name"
        " and location. Export it again."
    )


def side_files(folder: Path, naming: str | None = None) -> list[list[Source]]:
    """Read the side files in a folder that name files which are there, the most telling first.

    With `naming`, only those that name that file count.
    """
    found = []
    for suffix in ("json", "xml", "txt"):
        for path in sorted(folder.glob(f"*.{suffix}"))[:_MOST_LOOKED_AT]:
            try:
                sources = _sources_in(path)
            except DesignError:
                continue
            if any(x.path.is_file() and naming in (None, x.path.name) for x in sources):
                inputs.note(path)
                found.append(sources)
    return found


def source_of(path: Path) -> Source | None:
    """Return what a side file in its folder says of a .ffd file."""
    found = side_files(path.parent, path.name)
    named = (x for each in found for x in each if x.path.name == path.name)
    return next(named, None)


def write_side_file(file: str, pattern: Pattern) -> str | None:
    """Return a side file as JSON, or None if the pattern's origin is not known."""
    if pattern.origin is None:
        return None
    entry: dict[str, Any] = {"file_name": file, "location": pattern.origin.tolist()}
    if pattern.power_is == "incident":
        levels = zip(pattern.frequency.tolist(), pattern.power.tolist(), strict=True)
        entry["incident_power"] = {str(f): x for f, x in levels if math.isfinite(f + x)}
    return json.dumps({"element_pattern": {pattern.name or file: entry}}, indent=1)
