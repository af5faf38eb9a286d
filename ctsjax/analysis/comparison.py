"""The model's figures beside the finite elements', and whether the two agree."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ctsjax.antenna.parts import Antenna
from ctsjax.antenna.sidelobes import CUTS, Plane
from ctsjax.farfield import cuts
from ctsjax.farfield.cuts import Cut
from ctsjax.spec.bounds import Bound
from ctsjax.spec.sampling import Points, Survey

# The figures at one point, under the names and in the units of `Response`.
Figures = dict[str, Any]

# How far the power lost in the feed may be off: a share of it, and of the incident power.
_LOSS_SHARE = 0.1
_LOSS_FLOOR = 2e-4
# A pattern's levels under this one, in decibels, are compared as if they were at it.
_PATTERN_FLOOR = -30.0
# A beam's angle may be off by so many degrees, or by this share of its width if that is more.
_ANGLE_LIMIT = 0.25
_WIDTH_SHARE = 0.025


class Pair(NamedTuple):
    """Both solvers' figures in one cell of a survey, which is a row and a column."""

    cell: tuple[int, int]
    frequency: float
    theta: float
    model: Figures
    fem: Figures
    beam: int | None = None

    @property
    def place(self) -> str:
        """Where it is, in words."""
        if self.beam is None:
            return place(self.frequency, math.degrees(self.theta))
        return f"{self.frequency / 1e9:.5g} GHz in beam {self.beam}"


class Criterion(NamedTuple):
    """One way in which two sets of figures must agree: their `distance` is within the `limit`."""

    name: str
    words: str
    unit: str
    limit: float
    distance: Callable[[Figures, Figures], float]


@dataclasses.dataclass(frozen=True)
class Comparison:
    """Pairs of figures, and the criteria that they must meet.

    Attributes:
        repeats: The finite elements' figures at some of the points, each on two meshes. Their
            largest change is taken as the elements' own error at every point.
    """

    pairs: Sequence[Pair]
    criteria: Sequence[Criterion]
    repeats: Sequence[tuple[Figures, Figures]]

    def of_model(self, name: str) -> np.ndarray:
        """A figure of the model's at each point."""
        return np.array([pair.model[name] for pair in self.pairs])

    def of_elements(self, name: str) -> np.ndarray:
        """A figure of the finite elements' at each point."""
        return np.array([pair.fem[name] for pair in self.pairs])

    def differences(self, criterion: Criterion) -> np.ndarray:
        """How far apart the two solvers are at each point."""
        return np.array([criterion.distance(pair.model, pair.fem) for pair in self.pairs])

    def error(self, criterion: Criterion) -> float:
        """The elements' own error in a criterion."""
        return float(max(criterion.distance(*both) for both in self.repeats))

    def change(self, name: str) -> float:
        """The elements' own error in a figure, or zero if that was not found again."""
        found = [
            abs(first[name] - second[name]) for first, second in self.repeats if name in second
        ]
        return float(max(found, default=0.0))

    def failures(self) -> Iterator[str]:
        """A message for each criterion that is missed, or that the elements cannot settle."""
        for criterion in self.criteria:
            _, words, unit, limit, _ = criterion
            differences = self.differences(criterion)
            if not differences.max() <= limit:
                where = self.pairs[int(differences.argmax())].place
                yield (
                    f"The model and the finite elements disagree on {words} by"
                    f" {differences.max():.2g}{unit} at {where},"
                    f" and may by {limit:.2g}{unit}. Do not build on these figures."
                )
            if self.error(criterion) > limit / 2:
                yield (
                    f"The finite elements change {words} by {self.error(criterion):.2g}{unit} on"
                    " another mesh, so they do not confirm it."
                )


def place(frequency: float, theta_deg: float) -> str:
    """A frequency and a scan, in words."""
    return f"{frequency / 1e9:.5g} GHz and {round(theta_deg, 3) + 0:.3g}°"


def points_of(survey: Survey, cells: Sequence[tuple[int, int]]) -> Points:
    """The frequency and the scan in some cells of a survey."""
    rows, columns = np.transpose(cells)
    phi = np.broadcast_to(survey.grid.planes, survey.grid.shape)[rows, columns]
    return Points(survey.grid.frequency[columns], survey.figures["theta"][rows, columns], phi)


def polarisation_figures(ellipticity: float) -> Figures:
    """The figures of a wave with that minor axis over its major one, positive if right-handed."""
    return {
        "ellipticity": ellipticity,
        "axial_ratio_db": -20 * math.log10(max(abs(ellipticity), 1e-5)),
        "right_share": 0.5 + ellipticity / (1 + ellipticity**2),
    }


@jax.jit
def _measured(cut: Cut) -> tuple[Any, ...]:
    return *cuts.peak(cut), cuts.beamwidth(cut), cuts.sidelobe_db(cut), cuts.envelope_db(cut)


def pattern_figures(cut: Cut, plane: Plane) -> Figures:
    """The figures of one of the finite elements' cuts, defined as the model's are."""
    sine, _, width, sidelobe, envelope = map(float, _measured(cut))
    suffix = "_e" if plane == "E" else ""
    return {
        CUTS[plane]: cut,
        f"beam_angle{suffix}": math.asin(np.clip(sine, -1, 1)),
        f"beamwidth{suffix}": width,
        f"sll{suffix}_db": sidelobe,
        f"envelope{suffix}_db": envelope,
    }


def peak_db(cut: Cut) -> float:
    """The level of a cut's peak."""
    return 10 * math.log10(_measured(cut)[1])


def limit_figures(
    goals: Sequence[Bound], antenna: Antenna, plane: Plane, figures: Figures, frequency: float
) -> Figures:
    """The figure of each goal's mask or envelope, as far as the cut in that plane decides it."""
    found = {}
    for goal in goals:
        if goal.limit is not None and plane in goal.limit.planes:
            in_plane = dataclasses.replace(goal.limit, planes=(plane,))
            found[goal.figure] = float(in_plane.figure(antenna, figures, jnp.asarray(frequency)))
    return found


def envelope_criterion(name: str, words: str, limit: float) -> Criterion:
    """Two envelopes must agree, down to a floor."""

    def distance(first: Figures, second: Figures) -> float:
        return abs(max(first[name], _PATTERN_FLOOR) - max(second[name], _PATTERN_FLOOR))

    return Criterion(name, words, " dB", limit, distance)


def angle_criterion(name: str, words: str, width: float, signed: bool = True) -> Criterion:
    """Two beams, about `width` radians wide, must point alike."""

    def distance(first: Figures, second: Figures) -> float:
        apart = first[name] - second[name] if signed else abs(first[name]) - abs(second[name])
        return math.degrees(abs(apart))

    limit = max(_ANGLE_LIMIT, _WIDTH_SHARE * math.degrees(width))
    return Criterion(f"{name}_deg", words, "°", limit, distance)


def s11_columns(
    points: Points, model: np.ndarray, found: np.ndarray, error: np.ndarray
) -> dict[str, Any]:
    """The first columns of verify.csv."""
    return {
        "frequency_hz": points.frequency,
        "theta_deg": np.degrees(points.theta),
        "phi_deg": np.degrees(points.phi),
        "s11_re": model.real,
        "s11_im": model.imag,
        "fem_s11_re": found.real,
        "fem_s11_im": found.imag,
        "difference": np.abs(model - found),
        "fem_error": error,
    }


def loss_columns(s11: np.ndarray, feed_loss_db: np.ndarray, lost: np.ndarray) -> dict[str, Any]:
    """Its columns of the power lost in the feed, if the finite elements have `lost` any."""
    if not lost.any():
        return {}
    return {"lost": (1 - np.abs(s11) ** 2) * (1 - 10 ** (-feed_loss_db / 10)), "fem_lost": lost}


def section_failures(columns: dict[str, Any], limit: float) -> Iterator[str]:
    """A message for each way in which those columns disagree."""

    def at(row: Any) -> str:
        return f"at {place(columns['frequency_hz'][row], columns['theta_deg'][row])}"

    difference = columns["difference"]
    error = columns["fem_error"]
    if difference.max() > limit:
        yield (
            f"The model and the finite elements disagree by {difference.max():.2g}"
            f" {at(difference.argmax())}, and may by {limit}. Do not build on these figures."
        )
    if error.max() > limit / 2:
        yield (
            f"The finite elements still change by {error.max():.2g} {at(error.argmax())} on their"
            " finest mesh, so they confirm nothing there."
        )
    if "lost" in columns:
        over = np.abs(columns["lost"] - columns["fem_lost"]) - _LOSS_SHARE * columns["fem_lost"]
        if over.max() > _LOSS_FLOOR:
            model, fem = (columns[name][over.argmax()] for name in ("lost", "fem_lost"))
            yield (
                f"The feed loses {model:.3%} of the power in the model, but {fem:.3%} by finite"
                f" elements, {at(over.argmax())}."
            )
