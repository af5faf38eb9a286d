"""Reads the files of a comparison, and finds the part of each that the model can stand for."""

import dataclasses
import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ctsjax.analysis.measured import Cuts, Measured, Sweep, cutoff_of
from ctsjax.antenna.figures import INPUT
from ctsjax.declaration.spans import listed
from ctsjax.errors import DesignError
from ctsjax.farfield.pattern import ISOTROPIC, Pattern
from ctsjax.formats.lines import Lines
from ctsjax.formats.network import Network
from ctsjax.formats.networks import is_network, network_in, read_network
from ctsjax.formats.patterns.reader import patterns_in
from ctsjax.spec.problem import Problem
from ctsjax.spec.sampling import Points

# Data are compared as far as this share of the frequency beyond the design's band.
_BEYOND = 0.1
_LEAST_FREQUENCIES = 5
_MOST_PATTERNS = 5
_MOST_DIRECTIONS = 4000
# The model's plate is endless, so it says nothing this near the horizon.
_WIDEST = math.radians(85)


class Choices(NamedTuple):
    """What the user says of the files. The fields are `compare`'s arguments."""

    port: int | None
    frequency: float | None
    phi: float
    length: float | None
    columns: Mapping[str, str] | None


def _directions(problem: Problem) -> list[tuple[float, float]]:
    """The scan of each beam. A pillbox sets its own."""
    if (pillbox := problem.antenna.pillbox) is not None:
        return [(0.0, math.pi / 2)] * len(pillbox.horns)
    sweep = problem.sweep
    return [(theta, phi) for phi in listed(sweep.phi) for theta in listed(sweep.theta)]


class Reader:
    """Turns files into measured data. `warnings` gathers what was assumed or left out."""

    def __init__(self, problem: Problem, choices: Choices) -> None:
        self._problem, self._choices = problem, choices
        self._band = np.array(problem.sweep.band) * [1 - _BEYOND, 1 + _BEYOND]
        self.warnings: list[str] = []

    def _beam(self, name: str, beam: int | None) -> int:
        count = len(_directions(self._problem))
        if beam is not None and not 0 <= beam < count:
            raise DesignError(f"--beam: the design has the beams or scans 0 to {count - 1}.")
        if beam is None and count > 1:
            self.warnings.append(
                f"{name}: it is taken as the first of the design's {count} beams or scans. Choose"
                " another with --beam."
            )
        return beam or 0

    def _points(self, frequency: np.ndarray, beam: int) -> Points:
        theta, phi = _directions(self._problem)[beam]
        return Points(frequency, np.full(frequency.size, theta), np.full(frequency.size, phi))

    def _in_band(self, name: str, frequency: np.ndarray, least: int) -> np.ndarray:
        is_kept = (frequency >= self._band[0]) & (frequency <= self._band[1])
        band = "{:.4g} to {:.4g} GHz".format(*self._band / 1e9)
        if is_kept.sum() < least:
            raise DesignError(
                f"{name}: {is_kept.sum()} of its frequencies lie near the design's, from {band},"
                f" and {least} must. Check its unit, or widen sweep.frequency."
            )
        if not is_kept.all():
            self.warnings.append(
                f"{name}: {np.sum(~is_kept):,} of its frequencies lie outside {band}, and are left"
                " out. Widen sweep.frequency to take them."
            )
        return is_kept

    def _sweep(self, name: str, network: Network, beam: int) -> Sweep:
        if not INPUT.is_met(self._problem.antenna):
            raise DesignError(f"{name}: the design has no S11 to compare. It needs {INPUT.words}.")
        network = network.reflection(self._choices.port)
        if network.data.z0.imag.any():
            network = network.referred_to(network.data.z0.real)
        self.warnings += network.warnings
        is_kept = self._in_band(name, network.data.f, _LEAST_FREQUENCIES)
        s11 = network.data.s[is_kept, 0, 0]
        points = self._points(network.data.f[is_kept], beam)
        values = s11 if network.has_phase else np.abs(s11)
        return Sweep(name, values, beam, points, cutoff_of(self._problem))

    def _length(self, name: str, is_across: bool) -> float:
        """That of the slots. In the plane across them, the pattern does not depend on it."""
        pillbox = self._problem.antenna.pillbox
        length = float(pillbox.diameter) if pillbox else self._choices.length
        length = length or self._problem.process.length
        if not length and not is_across:
            raise DesignError(
                f"--length: {name} has samples along the slots, and the design has no pillbox. Give"
                " the slots' length."
            )
        return length or 1.0

    def _cuts(self, name: str, pattern: Pattern, beam: int) -> Iterator[Cuts]:
        if self._problem.antenna.count is None:
            raise DesignError(f"{name}: only a finite array has a pattern. Give slots.count.")
        self.warnings += (f"{name}: {text}" for text in pattern.warnings)
        if np.isnan(pattern.frequency).any():
            raise DesignError(f'--frequency: {name} states none. Give it, such as "29 GHz".')
        numbers = np.flatnonzero(self._in_band(name, pattern.frequency, 1))
        if (wanted := self._choices.frequency) is not None:
            numbers = numbers[[np.abs(pattern.frequency[numbers] - wanted).argmin()]]
        if numbers.size > _MOST_PATTERNS:
            numbers = numbers[np.linspace(0, numbers.size - 1, _MOST_PATTERNS).round().astype(int)]
            self.warnings.append(
                f"{name}: only {_MOST_PATTERNS} of its frequencies are taken. Choose another with"
                " --frequency."
            )
        theta, phi = np.meshgrid(pattern.theta, pattern.phi + self._choices.phi, indexing="ij")
        for number in numbers:
            power = pattern.intensity[number]
            is_kept = np.isfinite(power) & (theta <= _WIDEST)
            if is_kept.sum() > _MOST_DIRECTIONS:
                is_kept &= np.abs(np.sin(2 * phi)) < 1e-6
                self.warnings.append(f"{name}: only its cuts across and along the slots are taken.")
            if is_kept.sum() < _LEAST_FREQUENCIES or not power[is_kept].max() > 0:
                raise DesignError(f"{name}: it has too few samples above the plate. Export more.")
            # Each cut's samples follow each other.
            along, across, kept = (x.T[is_kept.T] for x in (theta, phi, power))
            points = self._points(pattern.frequency[[number]], beam)
            is_across = np.abs(np.sin(along) * np.sin(across)).max() < 1e-6
            length = self._length(name, is_across and not points.theta[0])
            gain = 10 * np.log10(kept.max() / ISOTROPIC / pattern.power[number])
            is_gain = pattern.power_is in ("incident", "accepted") and np.isfinite(gain)
            label = f"{name} {pattern.name}".strip()
            amplitude = np.sqrt(kept / kept.max())
            yield Cuts(
                label, amplitude, beam, points, along, across, length, gain if is_gain else None
            )

    def read(self, source: Any, beam: int | None) -> list[Measured]:
        """The data of a path, a scikit-rf network or a `Pattern`."""
        if isinstance(source, Pattern):
            return [*self._cuts("the pattern", source, self._beam("the pattern", beam))]
        if not isinstance(source, str | os.PathLike):
            if not hasattr(source, "nports"):
                raise DesignError(
                    f"files: expected paths, networks or patterns, not a {type(source).__name__}."
                )
            return [
                self._sweep("the network", read_network(source), self._beam("the network", beam))
            ]
        lines, name = Lines(source, self._choices.columns), Path(source).name
        beam = self._beam(name, beam)
        if is_network(lines):
            return [self._sweep(name, network_in(lines), beam)]
        patterns = patterns_in(lines, self._choices.frequency)
        if len({x.name for x in patterns} & {"eplane", "hplane"}) == 2:
            patterns = [_in_its_plane(x) for x in patterns]
        return [cuts for pattern in patterns for cuts in self._cuts(name, pattern, beam)]


def _in_its_plane(pattern: Pattern) -> Pattern:
    """A table's column for the H-plane is the cut along the slots."""
    turn = math.pi / 2 if pattern.name == "hplane" else 0.0
    return dataclasses.replace(pattern, phi=pattern.phi + turn)
