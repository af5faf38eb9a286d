"""The public face of a design."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.solution import Polarization
from ctsjax.errors import DesignError
from ctsjax.spec.goals import Goal
from ctsjax.spec.problem import Problem
from ctsjax.spec.resolve import resolve
from ctsjax.spec.statement import Statement

# Messages name a design file's keys. These patterns turn them into the arguments of `Design`.
_ARGUMENTS = {
    r"\bsweep\.": "",
    r"^sweep:": "frequency, theta and phi:",
    r"^goal\b": "goals",
    r"\boptimizer\b(?=[.:])": "search",
    r"\b(?:feed|series)\.(?=max_height|min_gap|min_wall)": "limits.",
    r"\bpillbox\.min_wall": "limits.horn_wall",
    r"\bprinted\.min_trace": "limits.min_trace",
    r"\bprinted\.min_gap": "limits.copper_gap",
    r"^series\b": "feed",
    r"\b(layer|horn|level)\[": r"\1s[",
    r"^(?=(?:slots|layers|feed|pillbox|port|printed|metal|block)\b)": "antenna.",
}


def resolve_for_python(stated: Statement) -> Problem:
    """`resolve`, with messages that name arguments rather than a file's keys."""
    try:
        return resolve(stated)
    except DesignError as error:
        message = str(error)
    for key, argument in _ARGUMENTS.items():
        message = re.sub(key, argument, message, flags=re.MULTILINE)
    raise DesignError(message)


class Design:
    """An antenna, where it is judged, and what it must achieve. `load` reads one from a file.

    It is checked as it is made, and raises `DesignError`. Numbers are in SI units and radians. Each
    dict takes the keys of the design file's table that is named here.

    Args:
        antenna: Any of its numbers may be a `Free`, and its feed may be a `FeedLayout`.
        frequency: A number, a `Span`, or a list of either. Goals hold throughout a span, but only
            at the numbers that are listed singly.
        goals: What `design` aims for, and what every job judges.
        theta: The scans from broadside, in the same forms. A pillbox sets its own.
        phi: Their planes; π/2 is the H-plane.
        polarization: Of the plane wave on layers alone.
        limits: The feed's `max_height`, `min_gap` and `min_wall`; the pillbox's `horn_wall`; and
            printed copper's `min_trace` and `copper_gap`.
        process: As [process]: the machining grid, tapes, vias and laminates.
        tolerance: As [tolerance]. An error in shares of each number has `"relative": True`.
        search: As [optimizer]: `starts`, `seed`, `steps` and `dense_points`.
        name: The title of its report.
    """

    def __init__(
        self,
        antenna: Antenna,
        frequency: Any,
        goals: Sequence[Goal] = (),
        *,
        theta: Any = 0.0,
        phi: Any = math.pi / 2,
        polarization: Polarization = "TM",
        limits: Mapping[str, Any] | None = None,
        process: Mapping[str, Any] | None = None,
        tolerance: Mapping[str, Any] | None = None,
        search: Mapping[str, Any] | None = None,
        name: str = "design",
    ) -> None:
        sweep = {"frequency": frequency, "theta": theta, "phi": phi, "polarization": polarization}
        tables: Any = sweep, goals, limits or {}, process or {}, tolerance, search or {}
        self._problem = resolve_for_python(Statement(str(name), antenna, *tables))

    @property
    def name(self) -> str:
        """The title of its report: a file's name, less its ending."""
        return self._problem.name

    @property
    def antenna(self) -> Antenna:
        """The antenna with its feed laid out and each free value at its start, for `evaluate`."""
        return self._problem.antenna

    def __repr__(self) -> str:
        return f"<Design {self.name!r}>"


def design_of(problem: Problem) -> Design:
    """The public face of a problem."""
    design = Design.__new__(Design)
    design._problem = problem
    return design


def problem_of(design: Design) -> Problem:
    """What a design resolves to."""
    return design._problem
