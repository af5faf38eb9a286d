"""The small tables that the array jobs read: load-pull data, positions, and an illumination.

Each reader gives its values, and warnings of what it did not use.
"""

import os
import re
from collections.abc import Mapping

import numpy as np

from ctsjax import units
from ctsjax.arrays.amplifiers import LoadPull
from ctsjax.errors import DesignError
from ctsjax.formats.delimited import Table, split_heading
from ctsjax.formats.lines import Lines
from ctsjax.formats.patterns.samples import from_decibels, phasor

Source = str | os.PathLike[str]
Renamed = Mapping[str, str] | None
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
    "reference": "z0|zo|z ref|reference impedance",
    "magnitude": "mag|amplitude|amp",
    "re": "real",
    "im": "imag",
    "frequency": r"f|freq\.?",
    "port": r"(port|element|elem|antenna|ant|cell)( ?(no\.?|number|index|id|#))?|no\.?|nr\.?|n|#|id"
    "|index|number",
    "name": "label|port name|element name",
}
# A load-pull table's frequency is the array's if it lies within this share of it.
_SAME_FREQUENCY = 0.005


def _named(heading: str) -> tuple[str, str]:
    """Return a heading's standard name, and its unit."""
    name, unit = split_heading(heading[:200])
    name = re.sub(r"^(?:pos(?:ition)? )?([xyz])(?: pos(?:ition)?)?$", r"\1", name)
    return next((x for x, others in _SYNONYMS.items() if re.fullmatch(others, name)), name), unit


class _Columns:
    """A table's columns by name, each in the unit that its heading gives."""

    def __init__(self, path: Source, renamed: Renamed, expected: set[str], wanted: str) -> None:
        self.lines = Lines(path, renamed)
        self._wanted = wanted
        self.table = Table(
            self.lines, lambda cells: sum(_named(x)[0] in expected for x in cells) > 1, wanted
        )
        self._named = [_named(heading) for heading in self.table.headings]

    def __contains__(self, name: str) -> bool:
        return any(found == name for found, _ in self._named)

    def find(self, name: str) -> tuple[int, str]:
        """The column of that name, and its unit."""
        found = [n for n, (each, _) in enumerate(self._named) if each == name]
        if len(found) != 1:
            problem = f"{len(found) or 'no'} columns give the {name}"
            raise self.table.fault(f"{problem}. Name them: {self._wanted}.")
        return found[0], self._named[found[0]][1]

    def read(self, name: str, kind: units.Kind) -> np.ndarray:
        column, unit = self.find(name)
        return self.table.scaled(column, name, unit, kind)

    def rectangular(self, real: str, imag: str, kind: units.Kind = units.NUMBER) -> np.ndarray:
        return self.read(real, kind) + 1j * self.read(imag, kind)

    def polar(self, magnitude: str, phase: str) -> np.ndarray:
        column, unit = self.find(magnitude)
        if unit.lower() == "db":
            sizes = from_decibels(self.table.numbers(column, in_decibels=True))
        elif (sizes := self.read(magnitude, units.NUMBER)).min() < 0:
            raise self.table.ambiguous(column, "is negative, as decibels are", f"{magnitude} [dB]")
        return phasor(sizes, self.read(phase, units.DEGREES))

    def dbm(self, name: str) -> np.ndarray:
        column, unit = self.find(name)
        if unit.lower() in ("dbm", "dbw"):
            return self.table.numbers(column) + (30 if unit.lower() == "dbw" else 0)
        if not unit:
            raise self.table.ambiguous(column, "has no unit", f"{name} [dBm]", f"{name} [W]")
        watts = self.read(name, units.POWER)
        self.refuse(watts <= 0, f"the {name} must be positive")
        return 10 * np.log10(watts) + 30

    def refuse(self, rows: np.ndarray, message: str) -> None:
        for row in np.flatnonzero(rows):
            raise self.lines.fault(self.table.indices[row], f"{message}. Correct it.")

    def sort_by_port(self) -> list[str]:
        """Put the rows in the order of their ports' numbers, or of the numbers in their names."""
        names = [name for name in ("port", "name") if name in self]
        if not names:
            return []
        column = next(n for n, (name, _) in enumerate(self._named) if name == names[0])
        cells = [re.fullmatch(r"(\D*)(\d{1,9})(?:[.,]0*|:1)?", x) for x in self.table.texts(column)]
        found = list(filter(None, cells))
        if len(found) < len(cells) or len({cell[1] for cell in found}) > 1:
            return []
        numbers = np.array([int(cell[2]) for cell in found])
        order = np.argsort(numbers, kind="stable")
        steps = np.diff(numbers[order])
        if names[0] == "name" and (steps != 1).any():
            return []
        self.table.keep(order)
        self.table.use(column)
        self.refuse(np.append(False, steps == 0), "this port has a row already")
        if (steps > 1).any() or numbers.min() > 1:
            where = self.lines.where(self.table.header)
            return [f"{where}: its ports are not numbered 1, 2, 3, …; they are taken in order."]
        return []

    def keep_frequency(self, frequency: float | None) -> list[str]:
        """Go on with the rows at that frequency, if the table has a column of them."""
        if "frequency" not in self or frequency is None:
            return []
        hertz = self.read("frequency", units.FREQUENCY)
        nearest = hertz[np.abs(hertz - frequency).argmin()]
        self.table.keep(np.flatnonzero(hertz == nearest))
        if abs(nearest / frequency - 1) <= _SAME_FREQUENCY:
            return []
        known = ", ".join(f"{x / 1e9:.6g}" for x in np.unique(hertz)[:12])
        where = self.lines.where(self.table.header)
        said = f"{where}: it holds {known} GHz, and the array is at {frequency / 1e9:.6g} GHz."
        if np.ptp(hertz):
            raise DesignError(f"{said} Choose one of those with --frequency, or add that one.")
        return [said]


def read_load_pull(
    path: Source, frequency: float | None = None, renamed: Renamed = None
) -> tuple[LoadPull, list[str]]:
    """Read an amplifier's load-pull table, at that frequency if it has several.

    Gains and output powers are those delivered to the load; the phase is its incident wave's.
    """
    wanted = "input power [dBm], gamma magnitude, gamma phase [deg], gain [dB], phase [deg]"
    table = _Columns(path, renamed, {"input power", "gain", "output power", "phase"}, wanted)
    warnings = table.keep_frequency(frequency)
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
    if "reference" in table and "resistance" not in table:
        ohms = table.read("reference", units.RESISTANCE)
        table.refuse(ohms != 50, "the loads must be against 50 Ω, or given as impedances")
    drive = table.dbm("input power")
    gain = table.read("gain", units.LEVEL) if "gain" in table else table.dbm("output power") - drive
    table.refuse((np.abs(gain) > 200) | (np.abs(drive) > 200), "a level is beyond 200 dB")
    size = 10 ** (gain / 20) / np.sqrt(1 - np.abs(reflection) ** 2)
    transfer = phasor(size, table.read("phase", units.DEGREES))
    settings = np.column_stack([drive, reflection.real, reflection.imag]).round(9) + 0.0
    # A matched load is often measured again at each angle, so only repeated blocks are refused.
    if len(np.unique(settings, axis=0)) <= len(drive) / 2:
        table.table.refuse_repeats(settings, transfer, "drive and the load")
    return LoadPull(drive, reflection, transfer), warnings + table.table.warnings


def read_positions(path: Source, renamed: Renamed = None) -> tuple[np.ndarray, list[str]]:
    """Read a row of x, y and z in metres for each port. One that is left out is zero."""
    table = _Columns(path, renamed, set("xyz"), "x [mm], y [mm], z [mm]")
    warnings = table.sort_by_port()
    zeros = np.zeros(len(table.table))
    columns = [table.read(name, units.LENGTH) if name in table else zeros for name in "xyz"]
    return np.column_stack(columns), warnings + table.table.warnings


def read_illumination(
    path: Source, frequency: float | None = None, renamed: Renamed = None
) -> tuple[np.ndarray, list[str]]:
    """Read the wave, in √W, that leaves each matched port when the feed takes one watt."""
    wanted = "magnitude, phase [deg]; or re, im"
    table = _Columns(path, renamed, {"magnitude", "phase", "re", "im"}, wanted)
    warnings = table.keep_frequency(frequency) + table.sort_by_port()
    waves = table.rectangular("re", "im") if "re" in table else table.polar("magnitude", "phase")
    return waves, warnings + table.table.warnings
