"""Looks for what meets the goals and yet should not be built.

Each check stands for the cheapest way to satisfy some metric. None of them compiles.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ctsjax.antenna.figures import FIGURES
from ctsjax.antenna.keys import keyed
from ctsjax.antenna.sidelobes import Plane, aperture_length
from ctsjax.declaration.free import Free
from ctsjax.feed.parts import Feed
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.pillbox.plan import rim_reach
from ctsjax.spec.coordinates import Coordinates
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Survey

# A value this near a bound, as a share of its range, is held by that bound.
_ON_BOUND = 0.002
_MOST_NAMED = 8
_ON_LOSS = {"efficiency", "insertion_loss", "feed_loss", "gain", "realised_gain"}
# A reflector that is lit to −10 dB at its rim spills about half of this, in decibels.
_MOST_SPILLOVER = 1.0
_MOST_REFLECTED = 0.5
# In decibels: a third of the power, which hides 4 dB of the slots' own reflection.
_MOST_DISSIPATED = 2.0
# Beamwidths over that of a uniform aperture. The pillbox of Foglia Manzillo (2017) has 3, with its
# rim at −30 dB. A feed that is tapered for sidelobes at −40 dB has 1.4.
_WIDEST: dict[Plane, float] = {"H": 4.0, "E": 2.0}
# A lobe this high, in decibels, is a second beam.
_SECOND_BEAM = -6.0
# A beam this far from another, or from broadside, in beamwidths, has moved by a visible amount.
_DISTINCT = 0.25
# The modal pillbox has been compared with finite elements up to about these reflections.
_MOST_TURNED_BACK_DB = -15.0
_MOST_FEED_ECHO = 0.15
# A horn's main lobe ends where its aperture times sin θ is so many wavelengths. If that lies beyond
# the rim, finite elements have found sidelobes under this level to be up to so much higher.
_MAIN_LOBE = 1.4
_LOW_DB = -20.0
_OFF_A_SIDE_DB = 2.5
# A horn's aperture over its flare. Past this, a half-angle of 37°, its phase is not quadratic.
_STEEPEST_FLARE = 1.5


def bound_warnings(problem: Problem) -> list[str]:
    """A warning of the free values that start on a bound, for a design that has been optimised.

    A bound that nature or the design's own limits set is left out, since it cannot be widened.
    """
    fixed_bounds = 0.0, 1.0, problem.limits.min_gap, problem.limits.min_wall
    held = {}
    for key, free in keyed(problem.template).items():
        if not isinstance(free, Free):
            continue
        share = (1 + math.sin(Coordinates([free]).encode({})[0])) / 2
        is_fixed = any(x is not None and math.isclose(free.min, x) for x in fixed_bounds)
        if share < _ON_BOUND and not is_fixed:
            held[key] = "min"
        elif share > 1 - _ON_BOUND:
            held[key] = "max"
    if not held:
        return []
    named = [f"{key} ({side})" for key, side in itertools.islice(held.items(), _MOST_NAMED)]
    if len(held) > _MOST_NAMED:
        named.append(f"and {len(held) - _MOST_NAMED} more")
    return [
        f"The search ended with free values on their bounds: {', '.join(named)}. Wider ranges may"
        " give a better design."
    ]


def _worst(survey: Survey, values: np.ndarray) -> tuple[float, str]:
    """The highest of some values on the grid, and where that is, in words."""
    row, column = np.unravel_index(values.argmax(), values.shape)
    frequency = f"{survey.grid.frequency[column] / 1e9:.4g} GHz"
    where = f"on beam {row} at {frequency}" if survey.grid.beams else f"at {frequency}"
    return float(values[row, column]), where


def _hidden_sidelobes(problem: Problem, survey: Survey) -> Iterator[str]:
    for goal in problem.goals:
        if goal.companion is None:
            continue
        other = FIGURES[goal.companion]
        applies = survey.grid.mask(goal)
        level, where = _worst(survey, np.where(applies, survey.figures[other.name], -np.inf))
        # The two are the same lobe, and no news, if the goal's own figure is as high.
        own = survey.figures[goal.figure][applies].max()
        if level > max(goal.target, own) + 0.01:
            hidden = (
                "A shoulder on the main beam, which the SLL does not count, stands that high"
                if goal.metric.startswith("sll")
                else "A lobe stands that high, nearer the beam than the envelope starts"
            )
            yield (
                f"The {other.label} is {level:.1f} dB {where}, above the goal of"
                f" {goal.target:g} dB on {goal.metric}. {hidden}."
            )


def _wasted_power(problem: Problem, survey: Survey) -> Iterator[str]:
    figures = survey.figures
    if "spillover_db" in figures:
        spilt, where = _worst(survey, figures["spillover_db"])
        if spilt > _MOST_SPILLOVER and problem.template.is_modal:
            yield (
                f"pillbox.horn: {spilt:.1f} dB ends in an absorber, or walks off the slots,"
                f" {where}. Widen the horn or the reflector, match the feed, or add a goal on"
                " spillover."
            )
        elif spilt > _MOST_SPILLOVER:
            yield (
                f"pillbox.horn: {spilt:.1f} dB spills past the reflector {where}. The model takes"
                " it as absorbed; between metal walls it returns as sidelobes. Widen the horn or"
                " the reflector, or add a goal on spillover."
            )
    metrics = {goal.metric for goal in problem.goals}
    matched = metrics & {"s11", "bandwidth", "mismatch_loss"}
    if matched and "feed_loss_db" in figures:
        lost, where = _worst(survey, figures["feed_loss_db"] + figures.get("layer_loss_db", 0.0))
        if lost > _MOST_DISSIPATED and not metrics & _ON_LOSS:
            yield (
                f"{lost:.1f} dB of the accepted power is lost in the feed, its load or the layers"
                f" {where}, and that loss hides reflections. Add a goal on efficiency."
            )
    elif metrics and not matched and "s11" in figures:
        reflected, where = _worst(survey, np.abs(figures["s11"]) ** 2)
        if reflected > _MOST_REFLECTED:
            yield f"{reflected:.0%} of the power is reflected {where}. Add a goal on s11."


def _wide_beams(problem: Problem, survey: Survey) -> Iterator[str]:
    """A wide beam has no sidelobes, a low scan loss and a high crossover."""
    planes: dict[Plane, str] = {"H": "", "E": "_e"}
    for plane, suffix in planes.items():
        if f"beamwidth{suffix}" not in survey.figures:
            continue
        # The scan shortens the aperture in the E-plane too, since that cut is a cone.
        cosine = np.cos(survey.figures["theta"])
        if plane == "E":
            cosine = cosine * np.cos(survey.figures["beam_angle_e"])
        length = float(aperture_length(problem.antenna, plane)) * cosine
        uniform = 0.886 * SPEED_OF_LIGHT / survey.grid.frequency / length
        ratio, where = _worst(survey, survey.figures[f"beamwidth{suffix}"] / uniform)
        if ratio > _WIDEST[plane]:
            yield (
                f"The {plane}-plane beam {where} is {ratio:.1f} times as wide as a uniform"
                " aperture's, so most of the antenna is unused. Add a goal on"
                f" beamwidth{suffix} or on the gain, or make the antenna smaller."
            )


def _stray_beams(problem: Problem, survey: Survey) -> Iterator[str]:
    figures = survey.figures
    metrics = {goal.metric for goal in problem.goals}
    for sll in (FIGURES["sll"], FIGURES["sll_e"]):
        if sll.name in figures:
            level, where = _worst(survey, figures[sll.name])
            if level > _SECOND_BEAM:
                yield (
                    f"The {sll.label} is {level:.1f} dB {where}. That is a second beam, and the"
                    " figures at the peak describe only one of the two."
                )
    aimed = "beam_angle_e" in metrics
    if isinstance(problem.antenna.feed, Feed) and "beam_angle_e" in figures and not aimed:
        squint, where = _worst(survey, np.abs(figures["beam_angle_e"]) / figures["beamwidth_e"])
        if squint > _DISTINCT:
            yield (
                f"The beam lies {squint:.2g} beamwidths out of the H-plane {where}, and its gain"
                " and axial ratio are taken there. Add a goal on beam_angle_e."
            )
    if metrics & {"crossover", "scan_loss"}:
        for first, second in itertools.combinations(range(survey.grid.beams), 2):
            apart = np.abs(figures["beam_angle"][first] - figures["beam_angle"][second])
            if (apart < _DISTINCT * figures["beamwidth"][first]).all():
                yield (
                    f"Beams {first} and {second} nearly coincide, which flatters the crossover and"
                    " the scan loss. Add goals on beam_angle."
                )
                break


def _mixed_hands(problem: Problem, survey: Survey) -> Iterator[str]:
    for goal in problem.goals:
        if goal.metric == "axial_ratio" and goal.sense == "below" and goal.handedness is None:
            circular = survey.grid.mask(goal) & (survey.figures[goal.figure] <= goal.target)
            right = survey.figures["right_share"][circular] > 0.5
            if right.any() and not right.all():
                yield (
                    "The wave is right-handed in part of the sweep and left-handed in another,"
                    " which the axial ratio does not tell apart. Give its goal a handedness."
                )


def _awkward_horns(problem: Problem) -> Iterator[str]:
    pillbox = problem.antenna.pillbox
    if pillbox is None or pillbox.is_modal:
        return
    for n, horn in enumerate(pillbox.horns):
        if horn.aperture > _STEEPEST_FLARE * horn.apex:
            yield (
                f"pillbox.horn[{n}].flare: the horn opens too steeply for the field that the model"
                " gives its mouth. Make the flare two thirds of the aperture or more."
            )
        if abs(float(horn.offset)) + horn.aperture / 2 > pillbox.diameter / 2:
            yield (
                f"pillbox.horn[{n}].offset: the horn reaches beyond the reflector's side, so the"
                " pillbox must be wider than pillbox.diameter."
            )


def _strong_echoes(survey: Survey) -> Iterator[str]:
    """A modal pillbox follows an echo to within about a tenth of it."""
    if "feed_s11" in survey.figures:
        echo, where = _worst(survey, np.abs(survey.figures["feed_s11"]))
        if echo > _MOST_FEED_ECHO:
            yield (
                f"The feed's own S11 is {20 * math.log10(echo):.1f} dB {where}. So strong an echo"
                f" may put the port's S11 off by {echo / 8:.1g}, and raises sidelobes that the"
                " model leaves out. Match the feed, or run verify."
            )
    if "transition_reflection_db" in survey.figures:
        level, where = _worst(survey, survey.figures["transition_reflection_db"])
        if level > _MOST_TURNED_BACK_DB:
            yield (
                f"pillbox.transition: it reflects {level:.1f} dB of the horn's power {where}. The"
                " model takes that ray by ray, which is rough for so strong a reflection. Match it"
                " better, or give its wall alone to have it laid out."
            )


def _lit_sides(problem: Problem, survey: Survey) -> Iterator[str]:
    """Warn if a low sidelobe meets its goal by less than rays off a metal side may add to it."""
    antenna = problem.antenna
    if not antenna.is_modal or antenna.pillbox.walls.lower != "metal":  # type: ignore[union-attr]
        return
    longest = SPEED_OF_LIGHT / problem.sweep.band[0] / math.sqrt(antenna.eps_r)
    is_lit = rim_reach(antenna) < _MAIN_LOBE * longest
    for goal in problem.goals:
        if goal.metric in ("sll", "envelope") and goal.sense == "below" and goal.target < _LOW_DB:
            applies = survey.grid.mask(goal) & is_lit[:, None]
            level, where = _worst(survey, np.where(applies, survey.figures[goal.figure], -np.inf))
            if goal.target - _OFF_A_SIDE_DB < level <= goal.target:
                yield (
                    f"The {FIGURES[goal.metric].label} is {level:.1f} dB {where}, but that horn"
                    f" lights a metal side, and it may then be {_OFF_A_SIDE_DB:g} dB higher. Turn"
                    " the horn toward the vertex, line the side with absorber, or run verify."
                )


def review(problem: Problem, survey: Survey) -> list[str]:
    """Warnings of whatever makes a design's figures look better than the antenna is."""
    found = [*_hidden_sidelobes(problem, survey), *_wasted_power(problem, survey)]
    found += _awkward_horns(problem)
    found += _strong_echoes(survey)
    found += _lit_sides(problem, survey)
    if problem.is_judged_densely:
        found += _wide_beams(problem, survey)
        found += _stray_beams(problem, survey)
        found += _mixed_hands(problem, survey)
    return list(dict.fromkeys(found))
