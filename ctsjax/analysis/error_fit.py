"""Finds the errors in some of a design's numbers that explain measured data, and how surely.

It is a least-squares fit on the model's exact Jacobian. What the data cannot tell, such as a port's
delay, is found anew at each step and projected out (Kaufman 1975).
"""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ctsjax import units
from ctsjax.analysis.measured import Erring, Measured
from ctsjax.antenna.keys import declared, keyed, matching, with_leaves, without_copy
from ctsjax.declaration.free import Free
from ctsjax.errors import DesignError, unknown
from ctsjax.numerics.constants import SPEED_OF_LIGHT
from ctsjax.spec.problem import Problem
from ctsjax.spec.tolerances import as_built

# An error is sought within this share of the least number that has it. Losses are less well known.
_REACH, _REACH_OF_LOSSES = 0.15, 0.9
# That holds for a number that is zero too, as if it were this size. Lengths are in wavelengths.
_LEAST_SIZES = {units.LENGTH: 0.05, units.ANGLE: 0.5, units.NUMBER: 0.01}
# Two errors whose estimates are correlated this much cannot be told apart.
_ALIKE = 0.98
# Residuals whose neighbours are correlated this much are a misfit, and not noise.
_SYSTEMATIC = 0.5
# If they are, the fit starts again from this share of each error's reach.
_OTHER_START = 0.3


class Unknown(NamedTuple):
    """One error, which all the numbers that `pattern` names share.

    Attributes:
        ends: The least and the most that it may be.
        nominal: The number that has it, if all that have it are equal.
    """

    pattern: str
    kind: units.Kind
    leaves: np.ndarray
    ends: tuple[float, float]
    nominal: float | None


class Estimates(NamedTuple):
    """The errors, the half-width of each one's 95% interval, and their correlations."""

    errors: np.ndarray
    uncertainties: np.ndarray
    correlations: np.ndarray
    persistence: float


def unknowns_of(problem: Problem, patterns: Sequence[str]) -> tuple[Problem, list[Unknown]]:
    """The errors, and the problem with truncations that cover them. Raises `DesignError`."""
    antenna = as_built(problem.antenna)
    quantities, numbers = declared(antenna), np.array([*keyed(antenna).values()], float)
    found = []
    for pattern in dict.fromkeys(patterns):
        if not (keys := matching(pattern, quantities)):
            fix = unknown(pattern, dict.fromkeys(map(without_copy, quantities)))
            raise DesignError(f'--fit: "{pattern}" names no number of this design. {fix}')
        ranges = [quantities[key].range for key in keys]
        if len({each.kind for each in ranges}) > 1:
            raise DesignError(f'--fit: "{pattern}" names numbers of several kinds. Split it.')
        kind, leaves = ranges[0].kind, np.isin([*quantities], keys)
        values = numbers[leaves]
        size = np.abs(values).min()
        if size == 0:
            wavelength = SPEED_OF_LIGHT / problem.sweep.band[1] if kind is units.LENGTH else 1.0
            size = wavelength * _LEAST_SIZES.get(kind, units.size_of(kind))
        is_loss = any(word in keys[0] for word in ("loss", "conductivity", "roughness"))
        reach = size * (_REACH_OF_LOSSES if is_loss else _REACH)
        low = max(-reach, *(each.least - x for each, x in zip(ranges, values, strict=True)))
        high = min(reach, *(each.most - x for each, x in zip(ranges, values, strict=True)))
        nominal = None if np.ptp(values) else float(values[0])
        found.append(Unknown(pattern, kind, leaves, (low, high), nominal))
    lows, highs = (sum((x.leaves * x.ends[n] for x in found), numbers) for n in (0, 1))
    ends = zip(numbers.tolist(), lows, highs, strict=True)
    ranged = [Free(x, low, high) if low < high else x for x, low, high in ends]
    return dataclasses.replace(problem, template=with_leaves(antenna, ranged)), found


def _real(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag]) if np.iscomplexobj(values) else values


def _linearised(data: Measured, modelled: np.ndarray, jacobian: np.ndarray) -> list[np.ndarray]:
    """The residuals and their Jacobian, in real numbers and with the alignment projected out."""
    factor, ways = data.aligned(modelled)
    basis, _ = np.linalg.qr(_real(ways * (factor * modelled)[:, None]))
    slopes = _real(factor[:, None] * jacobian)
    return [_real(factor * modelled - data.values), slopes - basis @ (basis.T @ slopes)]


def _persistence(residuals: np.ndarray) -> float:
    """The correlation between neighbouring residuals."""
    return float(
        np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300), 0, 0.99)
    )


def estimate(model: Erring, unknowns: list[Unknown], data: list[Measured]) -> Estimates:
    """Fit at normal accuracy, and then again with that model's difference from the fine one added.

    Each file is weighted by its own scatter. An uncertainty holds that scatter, widened for any
    correlation between neighbouring residuals, and the shift between the two accuracies.
    """
    from scipy.optimize import least_squares  # noqa: PLC0415

    ends = np.array([each.ends for each in unknowns])
    scale = np.abs(ends).max(axis=1)
    offsets, weights = [0.0] * len(data), np.ones(len(data))
    known: dict[bytes, list] = {}

    def parts(x: np.ndarray) -> list[list[np.ndarray]]:
        if (key := x.tobytes()) not in known:
            known[key] = [each.modelled(model, x * scale, False, True) for each in data]
        found = zip(data, known[key], offsets, weights, strict=True)
        return [
            [weight * part for part in _linearised(each, values + offset, jacobian * scale)]
            if np.isfinite(values).all()
            else [np.full(_real(values).size, np.inf)] * 2
            for each, (values, jacobian), offset, weight in found
        ]

    def stacked(x: np.ndarray, which: int) -> np.ndarray:
        return np.concatenate([part[which] for part in parts(x)])

    def fitted(start: np.ndarray) -> np.ndarray:
        bounds = (ends / scale[:, None]).T
        return least_squares(
            lambda x: stacked(x, 0),
            start.clip(*bounds),
            lambda x: stacked(x, 1),
            bounds,
            ftol=1e-5,
            gtol=None,
            max_nfev=25,
        ).x

    x = fitted(np.zeros(len(unknowns)))
    for way in (*np.eye(x.size), *-np.eye(x.size)) if x.size <= 4 else ():
        if (
            _persistence(stacked(x, 0)) > _SYSTEMATIC
            and np.isfinite(stacked(_OTHER_START * way, 0)).all()
        ):
            x = min(x, fitted(_OTHER_START * way), key=lambda x: np.linalg.norm(stacked(x, 0)))
    weights = 1 / np.array([np.sqrt(np.mean(part[0] ** 2)) + 1e-12 for part in parts(x)])
    rough = x = fitted(x) if data[1:] else x
    offsets = [
        each.modelled(model, x * scale, True) - values
        for each, (values, _) in zip(data, known[x.tobytes()], strict=True)
    ]
    x = fitted(x)

    residuals, jacobian = stacked(x, 0), stacked(x, 1)
    persistence = _persistence(residuals)
    freedom = max(residuals.size - x.size - 2 * len(data), 1)
    variance = residuals @ residuals / freedom * (1 + persistence) / (1 - persistence)
    # The ridge keeps an error that the data do not feel finite, at ten times its reach.
    covariance = np.linalg.inv(jacobian.T @ jacobian / (variance + 1e-300) + np.eye(x.size) / 100)
    deviations = np.sqrt(covariance.diagonal())
    uncertainties = np.hypot(stdtrit(freedom, 0.975) * deviations, x - rough)
    correlations = covariance / np.outer(deviations, deviations)
    return Estimates(x * scale, uncertainties * scale, correlations, persistence)


def doubts(unknowns: list[Unknown], found: Estimates) -> Iterator[str]:
    """Warnings of errors that the data do not tell, or do not tell apart, and of a poor fit."""
    for (m, first), (n, second) in itertools.combinations(enumerate(unknowns), 2):
        if abs(correlation := found.correlations[m, n]) > _ALIKE:
            yield (
                f'--fit: the data cannot tell "{first.pattern}" from "{second.pattern}": their'
                f" estimates are correlated by {correlation:+.3f}. Fit one of them, or add data at"
                " other frequencies or scans."
            )
    for each, error, uncertainty in zip(unknowns, found.errors, found.uncertainties, strict=True):
        low, high = each.ends
        if uncertainty > (high - low) / 2:
            yield f'--fit: the data do not determine "{each.pattern}". Leave it out.'
        elif any(end and math.isclose(error, end, rel_tol=1e-3) for end in each.ends):
            yield (
                f'--fit: "{each.pattern}" ends at the furthest error that is sought, so it is not'
                " the true one. Correct the design by it and fit again."
            )
    if found.persistence > _SYSTEMATIC:
        yield (
            "--fit: what is left over is a smooth curve and not noise, so these errors do not"
            " explain all of the data. The uncertainties are widened for that, but the estimates"
            " may stand in for a cause that was not fitted."
        )
