"""Goals and limits in words, for the terminal and the report."""

from collections.abc import Iterator
from typing import NamedTuple

from ctsjax import units
from ctsjax.analysis.assessment import Analysis
from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.parts import Antenna
from ctsjax.declaration.spans import Spans
from ctsjax.spec.bounds import Bound
from ctsjax.spec.problem import Problem


class GoalRow(NamedTuple):
    """One line of the table of goals."""

    name: str
    target: str
    achieved: str
    where: str
    verdict: str
    met: bool


def _amount(value: float, unit: str, digits: int = 4) -> str:
    if unit == "Hz":
        value, unit = value / 1e9, "GHz"
    return f"{round(value, 9) + 0:.{digits}g} {unit}".strip()


def _spans(spans: Spans, kind: units.Kind) -> str:
    ends = (dict.fromkeys(str(units.spell(end, kind)) for end in (x.start, x.stop)) for x in spans)
    return ", ".join(" to ".join(pair) for pair in ends)


def figure_name(goal: Bound) -> str:
    """The name of what a goal bounds, with its mask, planes and start if it has its own."""
    parts = [FIGURES[goal.metric].label]
    if (limit := goal.limit) is not None:
        if limit.mask is not None:
            parts += [limit.mask.standard] if limit.mask.standard else []
            parts.append("both planes" if len(limit.planes) == 2 else f"{limit.planes[0]}-plane")
        if limit.beyond:
            parts.append(f"beyond {limit.beyond:g} beamwidths")
    return ", ".join(parts)


def goal_name(goal: Bound) -> str:
    """The name of a goal, with all that narrows it."""
    parts = [
        figure_name(goal),
        goal.metric == "bandwidth" and f"at {goal.level:g} dB",
        goal.handedness and f"{goal.handedness}-hand",
        goal.beams and f"beam {', '.join(map(str, goal.beams))}",
        goal.frequency and _spans(goal.frequency, units.FREQUENCY),
        goal.theta and _spans(goal.theta, units.ANGLE),
        goal.percentile and f"{goal.percentile:g}% of builds",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def goal_rows(analysis: Analysis) -> list[GoalRow]:
    """Each goal, with its shortfall if it is missed."""
    rows = []
    for goal, outcome in zip(analysis.problem.goals, analysis.outcomes, strict=True):
        target = f"{goal.sense} {_amount(goal.target, goal.unit)}"
        if goal.sense == "near":
            target = f"{goal.target:g} ± {_amount(goal.within, goal.unit)}"
        where = f"{outcome.frequency_hz / 1e9:.4g} GHz, {round(outcome.theta_deg, 1) + 0:g}°"
        short = _amount(outcome.shortfall, goal.unit.replace("dBi", "dB"), 3)
        verdict = "met" if outcome.met else f"missed by {short}"
        if goal.handedness and outcome.achieved == 100:
            verdict = "missed: wrong hand"
        elif not outcome.met and not outcome.shortfall:
            verdict = "missed: too many builds are not physical"
        achieved = _amount(outcome.achieved, goal.unit)
        rows.append(GoalRow(goal_name(goal), target, achieved, where, verdict, outcome.met))
    return rows


def _ideal_junctions(antenna: Antenna) -> Iterator[str]:
    """What a design with a modal pillbox has not stated, and so is taken as perfect."""
    assert antenna.pillbox is not None
    if antenna.port is None:
        yield "There is no [port], so S11 is that at each horn's throat."
    if antenna.pillbox.transition is None:
        yield "The transition between the two guides is ideal. Add a [pillbox.transition]."
    if antenna.feed is not None and antenna.pillbox.bend is None:
        yield "The bend into the feed is ideal. Add a [pillbox.bend]."
    if antenna.feed is None:
        yield "There is no feed: " + (
            "the slots stand on the output line." if antenna.slots else "the output is matched."
        )


def omissions(problem: Problem) -> list[str]:
    """What the models of these parts leave out."""
    antenna = problem.template
    slots = antenna.slots is not None
    pillbox = antenna.pillbox is not None
    found = list(dict.fromkeys(x.leaves_out for x in antenna.parts.values() if x.leaves_out))
    if antenna.is_modal:
        found += _ideal_junctions(antenna)
    elif slots:
        found.append(
            "The connector, the horn and the pillbox's transition are taken as matched. S11 is that"
            " of the parts above them, and their mismatch will add to it."
        )
    if (slots or pillbox or antenna.block) and antenna.metal is None:
        found.append("The metal is perfect. Add a [metal] for its loss.")
    if problem.process.vias is not None:
        found.append(
            "Rows of vias are solid walls. Their own loss is about twice that of a wall, and their"
            " pads are left out."
        )
    if slots and antenna.count is None:
        found.append("The array is infinite, so it has no edge effects.")
    if slots and pillbox:
        found.append(
            "The feed and the slots are solved at each beam's peak angle, and treat the whole beam"
            " alike."
        )
    if problem.tolerances is None and antenna.feed is not None:
        found.append(
            "Every dimension is exact. Errors of 20 µm can take a feed from −40 dB to −15 dB: run"
            " ctsjax tolerance."
        )
    elif problem.tolerances is None:
        found.append("Every dimension and material value is exact.")
    return found
