"""The small tables that the array jobs read: load-pull data, positions, and an illumination."""

import os
import re

import numpy as np

from ctsjax import units
from ctsjax.arrays.amplifiers import LoadPull
from ctsjax.formats.delimited import filled, read_table, split_heading
from ctsjax.formats.lines import Lines
from ctsjax.formats.patterns.samples import phasor

Source = str | os.PathLike[str]
_SUFFIX = re.compile(r"(.*) (dbm|db|deg|rad|ohms?|mm|cm|um|m|mil|in|mw|w)")
_SYNONYMS = {
    "input power": "pin|p in|input|drive|pavs",
    "output power": "pout|p out|output",
    "gain": "gt|transducer gain",
    "phase": "am pm|ampm|am/pm|angle",
    "gamma magnitude": r"gamma|gamma mag|\|gamma\||\|γ\||load mag|load magnitude",
    "gamma phase": "gamma ang|gamma angle|load phase|load angle",
    "gamma re": "gamma real",
    "gamma im": "gamma imag",
    "resistance": "r|load r|r load|load resistance|z re",
    "reactance": "load x|x load|load reactance|z im",
    "magnitude": "mag",
}


def _named(heading: str) -> tuple[str, str]:
    """Return a heading's standard name, and its unit."""
    name, unit = split_heading(heading[:200])
    match = _SUFFIX.fullmatch(name)
    if match and not unit and name != "p in":
        name, unit = match.groups()
    return next((x for x, others in _SYNONYMS.items() if re.fullmatch(others, name)), name), unit


class _Columns:
    """A table's columns by name, each in the unit that its heading gives."""

    def __init__(self, path: Source, expected: set[str], wanted: str) -> None:
        self.lines = Lines(path)
        self._wanted = wanted
        self.table = read_table(
            self.lines, lambda cells: sum(_named(x)[0] in expected for x in cells) > 1, wanted
        )
        self._named = [_named(heading) for heading in self.table.headings]

    def __contains__(self, name: str) -> bool:
        return any(found == name for found, _ in self._named)

    def raw(self, name: str) -> tuple[np.ndarray, str]:
        found = [n for n, (each, _) in enumerate(self._named) if each == name]
        if len(found) != 1:
            problem = f"{len(found) or 'no'} columns give the {name}"
            raise self.lines.fault(self.table.header, f"{problem}. Name them: {self._wanted}.")
        return filled(self.lines, self.table, found[0]), self._named[found[0]][1]

    def read(self, name: str, kind: units.Kind) -> np.ndarray:
        values, unit = self.raw(name)
        try:
            return values * units.parse(f"1 {unit}", kind)
        except ValueError:
            problem = f'the {name} has no known unit. Write it as in "{name} [{kind.written}]".'
            raise self.lines.fault(self.table.header, problem) from None

    def rectangular(self, real: str, imag: str, kind: units.Kind = units.NUMBER) -> np.ndarray:
        return self.read(real, kind) + 1j * self.read(imag, kind)

    def polar(self, magnitude: str, phase: str) -> np.ndarray:
        return phasor(self.read(magnitude, units.NUMBER), self.read(phase, units.DEGREES))

    def dbm(self, name: str) -> np.ndarray:
        values, unit = self.raw(name)
        if unit.lower() == "dbm":
            return values
        watts = self.read(name, units.POWER)
        self.refuse(watts <= 0, f"the {name} must be positive")
        return 10 * np.log10(watts) + 30

    def refuse(self, rows: np.ndarray, message: str) -> None:
        for row in np.flatnonzero(rows):
            raise self.lines.fault(self.table.indices[row], f"{message}. Correct it.")


def read_load_pull(path: Source) -> LoadPull:
    """Read an amplifier's load-pull table.

    Gains and output powers are those delivered to the load; the phase is its incident wave's.
    """
    wanted = "input power [dBm], gamma magnitude, gamma phase [deg], gain [dB], phase [deg]"
    table = _Columns(path, {"input power", "gain", "output power", "phase"}, wanted)
    if "resistance" in table:
        reactance = "reactance" if "reactance" in table else "x"
        load = table.rectangular("resistance", reactance, units.RESISTANCE)
        table.refuse(load.real <= 0, "the load is not passive")
        reflection = (load - 50) / (load + 50)
    elif "gamma re" in table:
        reflection = table.rectangular("gamma re", "gamma im")
    else:
        reflection = table.polar("gamma magnitude", "gamma phase")
    table.refuse(np.abs(reflection) >= 1, "the load's reflection must be below 1")
    drive = table.dbm("input power")
    gain = table.read("gain", units.LEVEL) if "gain" in table else table.dbm("output power") - drive
    table.refuse((np.abs(gain) > 200) | (np.abs(drive) > 200), "a level is beyond 200 dB")
    size = 10 ** (gain / 20) / np.sqrt(1 - np.abs(reflection) ** 2)
    return LoadPull(drive, reflection, phasor(size, table.read("phase", units.DEGREES)))


def read_positions(path: Source) -> np.ndarray:
    """Read a row of x, y and z in metres for each port."""
    table = _Columns(path, set("xyz"), "x [mm], y [mm], z [mm]")
    return np.column_stack([table.read(name, units.LENGTH) for name in "xyz"])


def read_illumination(path: Source) -> np.ndarray:
    """Read the wave, in √W, that leaves each matched port when the feed takes one watt."""
    table = _Columns(path, {"magnitude", "phase", "re", "im"}, "magnitude, phase [deg]; or re, im")
    return table.rectangular("re", "im") if "re" in table else table.polar("magnitude", "phase")
