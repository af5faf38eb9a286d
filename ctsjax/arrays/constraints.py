"""Least squares under linear constraints, in real arithmetic."""

import numpy as np

from ctsjax.errors import DesignError


def real_rows(rows: np.ndarray) -> np.ndarray:
    """Return rows that give Re(rows·w) from w's real parts followed by its imaginary parts."""
    return np.hstack([rows.real, -rows.imag])


def to_complex(x: np.ndarray) -> np.ndarray:
    """Join real parts, followed by imaginary parts, into complex numbers."""
    return x[: len(x) // 2] + 1j * x[len(x) // 2 :]


def whitener(metric: np.ndarray, loading: float) -> np.ndarray:
    """Return T, such that w = T·y costs |y|². `loading` adds that share of the mean diagonal."""
    values, vectors = np.linalg.eigh(metric)
    return vectors / np.sqrt(values.clip(0) + loading * values.mean())


def least_norm(rows: np.ndarray, targets: np.ndarray) -> np.ndarray | None:
    """Return the shortest y with Re(rows·y) = targets, or None if there is none."""
    matrix = real_rows(rows)
    found = np.linalg.lstsq(matrix, targets, rcond=1e-9)[0]
    met = np.abs(matrix @ found - targets).max() <= 1e-6 * np.abs(targets).max() + 1e-14
    return to_complex(found) if met else None


def both_parts(rows: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split complex constraints into the real ones that `least_norm` takes."""
    return np.vstack([rows, -1j * rows]), np.concatenate([targets.real, targets.imag])


def too_many(constraints: int, elements: int, fix: str) -> DesignError:
    """Return the error for constraints that cannot all be met."""
    noun = "element" if elements == 1 else "elements"
    return DesignError(
        f"There are more constraints than the elements can meet: {constraints} for {elements}"
        f" {noun}, which may not all act independently there. {fix}"
    )
