"""Fits a patch's circuit to a sweep, and proposes the next patch."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.arrays import patch as model
from ctsjax.arrays.media import Microstrip
from ctsjax.arrays.patch import Patch, PatchCircuit
from ctsjax.numerics.constants import SPEED_OF_LIGHT

_POINTS = 81
# The fit covers this share of the resonant frequency on each side.
_WINDOW = 0.06
# A fit worse than this is tried again behind a feed line.
GOOD_FIT_DB = -30.0


class Fit(NamedTuple):
    """`residual_db` is the rms of the complex S11's error, at `frequency`."""

    circuit: PatchCircuit
    residual_db: float
    frequency: np.ndarray


def resonance(frequency: np.ndarray, s11: np.ndarray) -> tuple[float, float]:
    """Return where |S11| is least, and its value, from a polynomial through the nearest samples."""
    from scipy.interpolate import BarycentricInterpolator  # noqa: PLC0415

    least = int(np.abs(s11).argmin())
    near = slice(max(least - 2, 0), least + 3)
    ends = frequency[np.clip([least - 1, least + 1], 0, len(s11) - 1)]
    closer = np.linspace(ends[0], ends[1], 801)
    polynomial = BarycentricInterpolator(frequency[near] / ends[0], s11[near], rng=0)
    size = np.abs(polynomial(closer / ends[0]))
    return float(closer[size.argmin()]), float(size.min())


def _circuit(x: Array, centre: Array) -> PatchCircuit:
    """Build a circuit from seven numbers of order one.

    Its slot is passive and capacitive at the centre frequency (Ferreira et al., equation 12).
    """
    capacitance = x[1] / (2 * math.pi * centre * model.REFERENCE)
    a1, b1 = x[4] / centre, x[5] / centre
    a0 = jax.nn.sigmoid(x[2]) - a1 * centre
    b0 = math.pi * jax.nn.sigmoid(x[3]) - b1 * centre
    return PatchCircuit(100 * jnp.exp(x[0]), capacitance, a0, a1, b0, b1, delay=x[6] / (2 * centre))


def _residuals(x: Array, start: Array, held: Array, data: tuple) -> Array:
    substrate, patch, frequency, s11, impedance = data
    found = model.reflection(_circuit(x, frequency.mean()), substrate, patch, frequency, impedance)
    error = (found - s11) / math.sqrt(len(s11))
    # A narrow sweep cannot tell all the numbers apart, so each leans on its physical estimate.
    return jnp.concatenate([error.real, error.imag, held * (x - start)])


_values, _jacobian = jax.jit(_residuals), jax.jit(jax.jacfwd(_residuals))
_reflections = jax.jit(model.reflection)


def _estimate(substrate: Microstrip, patch: Patch, resonant: float) -> np.ndarray:
    """Return the numbers of a circuit whose slots make this patch resonate there."""
    strip, gamma = map(complex, substrate.line(patch.width, resonant))
    fringe = max((math.pi - gamma.imag * patch.length) / 2, 0.005)
    slot = model.slot_conductance(patch.width, resonant) + 1j * math.tan(fringe) / strip.real
    reflected = (1 - model.REFERENCE * slot) / (1 + model.REFERENCE * slot)
    size, turn = abs(reflected), -np.angle(reflected) / math.pi
    logits = (math.log(x / (1 - x)) for x in np.clip([size, turn], 1e-4, 1 - 1e-4))
    return np.array([0.0, 0.0, *logits, 0.0, math.sin(math.pi * turn), 0.0])


def fit(
    substrate: Microstrip, patch: Patch, frequency: np.ndarray, s11: np.ndarray, impedance: float
) -> Fit:
    """Fit the circuit by Levenberg and Marquardt's method, on exact derivatives."""
    from scipy.optimize import least_squares  # noqa: PLC0415

    resonant = resonance(frequency, s11)[0]
    near = np.argsort(np.abs(frequency - resonant))
    near = np.sort(near[: max(7, np.sum(np.abs(frequency / resonant - 1) <= _WINDOW))])
    near = near[np.linspace(0, near.size - 1, _POINTS).round().astype(int)]
    data = substrate, patch, frequency[near], s11[near], impedance

    def fitted(turns: float | None) -> Fit:
        """Fit from a feed line of so many turns there and back; with None, there is no line."""
        start = _estimate(substrate, patch, resonant)
        start[6] = turns or 0
        held = np.array([1e-3, 3e-3, 1e-4, 1e-4, 1e-3, 1e-3, 1e3 if turns is None else 0])
        found = least_squares(
            lambda x: np.nan_to_num(_values(x, start, held, data), nan=9.0),
            start,
            lambda x: np.nan_to_num(_jacobian(x, start, held, data)),
            method="lm",
            max_nfev=200,
        )
        if turns is None:
            found.x[6] *= 0
        circuit = PatchCircuit(*map(float, _circuit(found.x, frequency[near].mean())))
        return Fit(circuit, 10 * math.log10(np.sum(found.fun[:-7] ** 2) + 1e-30), frequency[near])

    best = fitted(None)
    if best.residual_db > GOOD_FIT_DB:
        tries = (x for x in map(fitted, np.arange(0, 3, 0.125)) if x.circuit.delay > 0)
        behind = min(tries, key=lambda each: each.residual_db, default=best)
        best = behind if behind.residual_db < best.residual_db - 6 else best
    return best


def propose(
    found: Fit, substrate: Microstrip, patch: Patch, simulated: float, wanted: float, z0: float
) -> tuple[Patch, float]:
    """Move the probe to the circuit's best match, then scale the patch. Return it and its |S11|.

    The patch resonates at the frequency `simulated`, and should at `wanted`.
    """
    from scipy.optimize import minimize_scalar  # noqa: PLC0415

    frequency = np.linspace(found.frequency[0], found.frequency[-1], 401)

    def at(share: float) -> tuple[float, float]:
        """Return the circuit's `resonance`, with the probe at that share of the length."""
        trial = patch._replace(probe=share * patch.length)
        s11 = _reflections(found.circuit, substrate, trial, frequency, z0)
        return resonance(frequency, np.asarray(s11))

    shares = np.linspace(0.01, 0.5, 50)
    near = shares[np.argmin([at(share)[1] for share in shares])]
    bounds = max(near - 0.01, 0.005), min(near + 0.01, 0.5)
    share = minimize_scalar(lambda x: at(x)[1], bounds=bounds, options={"xatol": 1e-6}).x
    moved, match = at(share)
    # Only the circuit's change is trusted, and the fringes do not scale with the patch.
    moved *= simulated / at(patch.probe / patch.length)[0]
    fringes = 2 * float(substrate.extension(patch.width))
    length = (patch.length + fringes) * moved / wanted - fringes
    length = max(length, 1e-3 * SPEED_OF_LIGHT / wanted)
    return Patch(length, length * patch.width / patch.length, float(share * length)), match
