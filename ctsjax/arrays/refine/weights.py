"""Refines the weights of conformal and coupled arrays."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.arrays import constraints
from ctsjax.arrays.conformal import Problem
from ctsjax.arrays.refine.minimise import hinge, minimise, soft_maximum
from ctsjax.numerics.special import decibels, squared_magnitude
from ctsjax.spec.bounds import merit

# A descent sees at most this many entries of the table of samples.
_ACTIVE_ENTRIES = 1_500_000
_PENALTIES = (1.0, 10.0, 30.0, 100.0, 300.0, 1e3, 1e3, 3e3)


def _sidelobe_cost(
    z: Array, start: Array, basis: Array, rows: Array, level: Array, penalty: Array
) -> Array:
    weights = start + basis @ z
    columns = [jnp.append(weights.real, -weights.imag), jnp.append(weights.imag, weights.real)]
    fields = rows @ jnp.stack(columns, 1)
    levels = jnp.sqrt((fields.reshape(-1, 4) ** 2).sum(axis=1) + 1e-30)
    return jnp.log(squared_magnitude(weights).sum()) + penalty * hinge(levels / level - 1)


def free_directions(rows: np.ndarray) -> np.ndarray:
    """Return complex columns whose real combinations leave Re(rows·w) as it is."""
    from scipy.linalg import null_space  # noqa: PLC0415

    return constraints.to_complex(null_space(constraints.real_rows(rows), 1e-9))


def _widened(problem: Problem, weights: np.ndarray, level: float) -> np.ndarray:
    """Mark the main lobe at that level. One whose sidelobes must yet fall gets room to widen."""
    if problem.inside is not None:
        return problem.inside
    levels = problem.levels(weights)
    main = problem.main_lobe(levels) & (levels > level)
    highest = max(problem.sidelobe(weights), level)
    growth = math.acosh(1 / level) / math.acosh(1 / min(highest, 0.5))
    wanted = main.sum() * min(growth, 2) ** (2 if problem.over == "sphere" else 1)
    distance = np.linalg.norm(problem.toward - problem.toward[problem.peak], axis=1)
    for _ in range(2000):
        main = problem.neighbours(main) | (distance < 1e-9)
        if main.sum() >= min(wanted, main.size / 2):
            break
    return main


def least_power(problem: Problem, weights: np.ndarray, level: float) -> np.ndarray:
    """Find the weights that radiate least for their beam, with no sidelobe above `level`.

    With the main lobe's extent fixed the problem is convex. If no weights reach the level, those
    with the lowest sidelobes found are given.
    """
    main = _widened(problem, weights, level)
    basis = free_directions(problem.pointing) * np.linalg.norm(weights)
    size = min(_ACTIVE_ENTRIES // (2 * len(weights)), main.size)

    def rank(found: np.ndarray) -> tuple[float, float]:
        return max(problem.sidelobe(found), 1.001 * level), float(np.linalg.norm(found))

    best = weights
    lowest = rank(weights)
    z = np.zeros(basis.shape[1])
    aim = 0.997 * level
    worst = np.zeros(main.size)
    for penalty in _PENALTIES:
        levels = np.where(main, 0, problem.levels(weights + basis @ z))
        # Lobes that have ever been high stay in view, and the peaks of all come first.
        peaks = levels >= problem.neighbours(levels)
        worst = np.maximum(0.97 * worst, np.where(peaks, 1.3 * levels, levels))
        chosen = np.argsort(-worst)[:size]
        rows = (problem.table[chosen] * ~main[chosen, None, None]).reshape(-1, len(weights))
        data = weights, basis, np.hstack([rows.real, rows.imag]), aim, penalty
        z = minimise(_sidelobe_cost, z, *data, steps=150, tolerance=1e-4)
        found = weights + basis @ z
        sidelobe, norm = rank(found)
        if (sidelobe, norm) < lowest:
            best = found
            lowest = sidelobe, norm
        if penalty >= 100:
            if sidelobe <= 1.001 * level:
                break
            aim *= max(level / sidelobe, 0.98)
    return best


def _beam_cost(
    z: Array, start: Array, basis: Array, matrices: tuple, limit_db: Array, softness: Array
) -> Array:
    beams, metric, scattering = matrices
    waves = start + basis @ z
    gains = decibels(squared_magnitude(beams @ waves) / (waves.conj() @ metric @ waves).real)
    returned = decibels(squared_magnitude(scattering @ waves) / (squared_magnitude(waves) + 1e-30))
    violation = soft_maximum(returned - limit_db, softness)
    # The gain is a goal that is always missed, and weighs a fifth of the reflection.
    return merit(jnp.stack([soft_maximum(-gains, softness) / 5 + 100, violation + 0.1]), softness)


def best_beams(
    waves: np.ndarray,
    zeros: np.ndarray,
    beams: np.ndarray,
    metric: np.ndarray,
    scattering: np.ndarray,
    limit_db: float,
) -> np.ndarray:
    """Raise the weakest of `beams`, whose phases are now free, with `zeros`·waves kept at zero.

    The power is wavesᴴ·`metric`·waves, and no active reflection may pass `limit_db`.
    """
    basis = free_directions(np.vstack([zeros, -1j * zeros, 0 * beams[:1]])) * np.linalg.norm(waves)
    z = 1e-3 * np.random.default_rng(0).normal(size=basis.shape[1])
    for softness in (1.0, 0.1, 0.01):
        z = minimise(_beam_cost, z, waves, basis, (beams, metric, scattering), limit_db, softness)
    return waves + basis @ z


def _shape_cost(z: Array, start: Array, basis: Array, rows: Array, target: Array) -> Array:
    fields = squared_magnitude(rows @ (start + basis @ z)).sum(axis=1)
    return jnp.log(((jnp.sqrt(fields + 1e-30) - target) ** 2).sum() + 1e-12 * (target**2).sum())


def best_shape(waves: np.ndarray, rows: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Fit the magnitudes of `rows`·waves to `target`, with their phases free."""
    unit = np.eye(len(waves)) * np.linalg.norm(waves)
    basis = np.hstack([unit, 1j * unit])
    z = minimise(_shape_cost, np.zeros(2 * len(waves)), waves, basis, rows, target, tolerance=1e-4)
    return waves + basis @ z
