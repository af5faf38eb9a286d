"""Arrays with one driven port and reactive loads on the others.

Each load sends back a = Γb, with Γ = (jX − Z₀)/(jX + Z₀). The published method gives every wave the
phase that adds in the beam, and finds the magnitudes at which |a| = |b|. The loads are lossless,
and the result holds at one frequency. docs/arrays.md derives the equations.
"""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.numerics.linalg import solve

_E24 = "10 11 12 13 15 16 18 20 22 24 27 30 33 36 39 43 47 51 56 62 68 75 82 91"
SERIES = {f"E{24 // step}": np.array(_E24.split(), float)[::step] / 10 for step in (4, 2, 1)}
SERIES |= {f"E{n}": np.round(10 ** (np.arange(n) / n), 2) for n in (48, 96)}


class Scatterers(NamedTuple):
    """The loaded ports, lit by one watt.

    Attributes:
        scattering: The S-matrix between them.
        lit: The wave that leaves each while all are matched.
        beam: The field toward the beam, in the wanted polarisation, of a unit wave into each.
        direct: That field while all are matched.
    """

    scattering: Any
    lit: Any
    beam: Any
    direct: Any

    def waves(self, phases: Array) -> Array:
        """Return the wave into each port, for loads whose reflections have these phases."""
        matrix = jnp.diag(jnp.exp(-1j * phases)) - self.scattering
        return solve(matrix[..., None], jnp.asarray(self.lit)[:, None])[:, 0]

    def field(self, phases: Array) -> Array:
        """Return the field toward the beam, for those loads."""
        return self.direct + self.beam @ self.waves(phases)


def fix_phases(scatterers: Scatterers, offset: float) -> np.ndarray:
    """Find the loads' phases that make every port add to the beam at the phase `offset`."""
    turn = np.exp(1j * (offset - np.angle(scatterers.beam)))
    sizes = np.abs(scatterers.lit)
    for _ in range(2000):
        leaving = scatterers.lit + scatterers.scattering @ (sizes * turn)
        change = np.abs(leaving) - sizes
        sizes = sizes + change / 2
        if np.abs(change).max() <= 1e-12 * sizes.max():
            break
    return np.angle(turn * leaving.conj())


def reactances(phases: np.ndarray, impedance: float) -> np.ndarray:
    """Return the loads' reactances in ohms. An open or a short is held to a millionfold of Z₀."""
    tangent = np.tan(phases / 2)
    return impedance / (np.copysign(np.abs(tangent).clip(1e-6, 1e6), tangent))


def phases_of(reactance: Any, impedance: float) -> Any:
    """Return the phases of the loads' reflections. It is the inverse of `reactances`."""
    return 2 * np.arctan2(impedance, reactance)


def parts_for(reactance: np.ndarray, frequency: float) -> np.ndarray:
    """Return henries where the reactance is positive, and farads where it is negative."""
    omega = 2 * math.pi * frequency
    return np.where(reactance > 0, reactance / omega, -1 / (omega * reactance))


def stock_reactances(reactance: np.ndarray, frequency: float, series: str) -> np.ndarray:
    """Return those of the two stock parts about each load, nearer first, on a new first axis."""
    values = parts_for(reactance, frequency)
    decade = 10 ** np.floor(np.log10(values))
    stock = np.append(SERIES[series], 10.0)
    above = np.searchsorted(stock, values / decade).clip(1, stock.size - 1)
    pair = stock[[above - 1, above]] * decade
    pair = np.take_along_axis(pair, np.abs(np.log(pair / values)).argsort(axis=0), axis=0)
    return reactance * (pair / values) ** np.sign(reactance)
