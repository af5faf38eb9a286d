"""Checks a Touchstone file line by line, since scikit-rf names no line and forgives too much."""

import dataclasses
import re
from pathlib import Path

import numpy as np

from ctsjax.formats.lines import MINUS_INFINITY, Lines, number

MOST_PORTS = 1024
_OPTIONS = {"unit": "hz khz mhz ghz thz", "parameter": "s y z g h", "format": "db ma ri"}
_KEYWORDS = (
    "version,number of ports,two-port data order,number of frequencies,reference,matrix format,"
    "number of noise frequencies,mixed-mode order,network data,noise data,end,begin information"
)
_WAVES = re.compile(r"\b(power|pseudo|travell?ing)[- ](?:waves? )?definition", re.IGNORECASE)
_PORT_NAME = re.compile(r"port ?\[(\d+)\] *= *(.+)", re.IGNORECASE)
# The level that stands for minus infinity, in decibels. It underflows to zero.
_ZERO_DB = -1e4


@dataclasses.dataclass
class Scan:
    """What a file holds. `starts` has the line of each row of numbers, and `at` of each keyword."""

    lines: Lines
    options: dict[str, str] = dataclasses.field(default_factory=dict)
    keywords: dict[str, str] = dataclasses.field(default_factory=dict)
    at: dict[str, int] = dataclasses.field(default_factory=dict)
    rows: list[list[float]] = dataclasses.field(default_factory=list)
    starts: list[int] = dataclasses.field(default_factory=list)
    impedances: list[list[float]] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    port_names: list[str] = dataclasses.field(default_factory=list)
    last_impedance_at: int = 0
    noted_ohms: float | None = None
    waves: str = ""

    def numbers(self, index: int, text: str) -> list[float]:
        """Read every word of `text`, which is from that line, as a number."""
        values = []
        for word in text.split():
            is_zero = self.options.get("format") == "db" and MINUS_INFINITY.fullmatch(word)
            if (value := _ZERO_DB if is_zero else number(word)) is None:
                fix = "Write decimal points." if "," in word else "Correct it, or export again."
                raise self.lines.fault(index, f"{word[:40]!r} is not a finite number. {fix}")
            values.append(value)
        return values

    def count(self, keyword: str) -> int:
        """Return the count that follows a keyword."""
        index = self.at[keyword]
        what = f"[{keyword.title()}]"
        [value] = self.lines.row(index, 1, what, self.keywords[keyword])
        return self.lines.count(index, value, what)

    def lacks_reference(self) -> bool:
        """Say whether [Reference], which may run over several lines, still lacks values."""
        known = "number of ports" in self.keywords
        return known and len(self.keywords["reference"].split()) < self.count("number of ports")

    def read_note(self, comment: str) -> None:
        """Take in what a comment says of the waves' definition, or of a port's name."""
        if match := _WAVES.search(comment[:200]):
            self.waves = match[1].lower().replace("ll", "l")
        if (match := _PORT_NAME.match(comment[:200])) and int(match[1]) == len(self.port_names) + 1:
            self.port_names.append(match[2].strip())

    def read_options(self, index: int, text: str) -> None:
        """Take in the option line, less its #."""
        self.at["#"] = index
        words = iter(text.lower().split())
        self.options = {"unit": "ghz", "parameter": "s", "format": "ma", "r": "50"}
        for word in words:
            kind = next((name for name, known in _OPTIONS.items() if word in known.split()), None)
            if word == "r":
                self.options["r"] = next(words, "")
            elif kind is None and number(word) is not None:
                self.options["r"] += f" {word}"
            elif kind is None:
                fix = 'Write a line such as "# GHz S MA R 50".'
                raise self.lines.fault(index, f"{word[:40]!r} is no Touchstone option. {fix}")
            else:
                self.options[kind] = word


def looks_like_touchstone(lines: Lines) -> bool:
    """Judge a file by its name, or by its first line that is no comment."""
    first = next((line for line in lines.text if not line.startswith("!")), "")[:200].lower()
    named = re.fullmatch(r"\.([syzgh]\d+p|snp|ts)", Path(lines.path).suffix.lower())
    return bool(named or re.match(r"\[version\]|#\s*([kmg]?hz\b|$)", first))


def scan(lines: Lines) -> Scan:
    """Sort its lines into options, keywords, data and HFSS's port impedances."""
    found = Scan(lines)
    section = ""
    in_impedances = False
    for index, line in enumerate(lines.text):
        text, _, comment = (part.strip() for part in line.partition("!"))
        if not text:
            opens = comment.lower().startswith("port impedance")
            words = comment.lower().removeprefix("port impedance").strip(" !").split()
            values = [value for value in map(number, words) if value is not None]
            found.read_note(comment)
            # HFSS gives the impedances after each frequency's data. Before any, it is only a note.
            if opens and not found.rows and values:
                found.noted_ohms = values[0]
            in_impedances = (opens or in_impedances) and 0 < len(values) == len(words)
            in_impedances &= bool(found.rows)
            if in_impedances:
                found.last_impedance_at = index
                if opens:
                    found.impedances.append([])
                found.impedances[-1] += [value or 0.0 for value in values]
            continue
        in_impedances = False
        if section == "begin information":
            section = "" if text.lower().startswith("[end information") else section
        elif text.startswith("#"):
            if not found.options:
                found.read_options(index, text[1:])
            elif (
                text.lower().split() != lines.text[found.at["#"]].partition("!")[0].lower().split()
            ):
                found.warnings.append(f"Its further option line {text[:40]!r} is not used.")
        elif text.startswith("["):
            section, _, value = text[1:].lower().partition("]")
            section = " ".join(section.split())
            if section not in _KEYWORDS.split(","):
                raise lines.fault(index, f"[{section[:40]}] is no Touchstone keyword. Remove it.")
            found.keywords[section] = value.strip()
            found.at[section] = index
        elif section == "mixed-mode order" or (section == "reference" and found.lacks_reference()):
            found.keywords[section] += f" {text}"
        elif not found.options:
            raise lines.fault(
                index,
                "no option line comes first, so nothing says what the numbers are. Add one with"
                ' their unit and form, such as "# GHz S MA R 50" or "# Hz S DB R 50".',
            )
        elif section not in ("noise data", "end"):
            found.rows.append(found.numbers(index, text))
            found.starts.append(index)
    if not found.rows:
        raise lines.fault(len(lines), "it holds no network data. Export it again.")
    return found


def ports_of(found: Scan) -> int:
    """Return the number of ports, from the keyword, the file's name, or the layout of the data."""
    if "number of ports" in found.keywords:
        ports = found.count("number of ports")
    else:
        named = re.fullmatch(r"\.[a-z](\d{1,9})p", Path(found.lines.path).suffix.lower())
        lengths = [len(row) for row in found.rows]
        # Only a row that begins a frequency has an odd count of numbers.
        following = next((n for n, size in enumerate(lengths) if n and size % 2), len(lengths))
        ports = int(named[1]) if named else round(((sum(lengths[:following]) - 1) / 2) ** 0.5)
        if ports > 1 and set(lengths) == {3} and len(lengths) > 1:
            found.warnings.append(f"Its name says {ports} ports, but it holds one-port data.")
            ports = 1
    if not 0 < ports <= MOST_PORTS:
        raise found.lines.fault(0, f"it has {ports} ports, and may have from 1 to {MOST_PORTS}.")
    return ports


def records(found: Scan, ports: int) -> tuple[np.ndarray, list[int]]:
    """Return a row of numbers for each frequency, and the line that each starts on."""
    lines = found.lines
    full = found.keywords.get("matrix format", "full") == "full"
    size = 1 + (2 * ports * ports if full else ports * (ports + 1))
    table: list[list[float]] = []
    starts: list[int] = []
    noise = False
    for row, index in zip(found.rows, found.starts, strict=True):
        falls = bool(table) and row[0] <= table[-1][0]
        if table and len(table[-1]) < size:
            table[-1] += row
        elif noise or (falls and ports == 2 and len(row) == 5):
            noise = True
            if len(row) != 5:
                raise lines.fault(index, "a row of noise data needs 5 numbers. Complete it.")
        elif falls and len(row) != len(found.rows[0]):
            raise lines.fault(
                index,
                f"the frequency {row[0]:g} does not rise from {table[-1][0]:g}. Rows are missing,"
                f" or the data are not those of {ports} ports. Export it again.",
            )
        else:
            table.append(list(row))
            starts.append(index)
        if len(table[-1]) > size:
            raise lines.fault(
                starts[-1],
                f"the data of this frequency do not end after the {size} numbers of {ports} ports."
                " Numbers are missing, or the count of ports is wrong. Export it again.",
            )
    if len(table[-1]) < size:
        raise lines.cut_short(f"the {size} numbers of its last frequency")
    for row, start in zip(table, starts, strict=True):
        if row[0] < 0:
            raise lines.fault(start, "the frequency is negative. Correct it.")
    if noise or "noise data" in found.keywords:
        found.warnings.append("Its noise data are not read.")
    keyword = "number of frequencies"
    if keyword in found.keywords and found.count(keyword) != len(table):
        is_cut = found.count(keyword) > len(table) and "end" not in found.keywords
        cause = "The file is truncated, or the count is wrong" if is_cut else "The count is wrong"
        raise lines.fault(
            found.at[keyword],
            f"it states {found.count(keyword)} frequencies, and holds {len(table)}. {cause}."
            " Export it again.",
        )
    return np.array(table), starts
