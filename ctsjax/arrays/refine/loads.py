"""Refines the reactive loads of a parasitic array or a reflectarray."""

import jax
import numpy as np
from jax import Array

from ctsjax.arrays.loads import Scatterers, phases_of, stock_reactances
from ctsjax.arrays.refine.minimise import minimise
from ctsjax.numerics.special import decibels, squared_magnitude


def _loss(phases: Array, scatterers: Scatterers) -> Array:
    return -decibels(squared_magnitude(scatterers.field(phases)))


losses = jax.jit(lambda phases, scatterers: jax.lax.map(lambda x: _loss(x, scatterers), phases))


def most_gain(scatterers: Scatterers, phases: np.ndarray) -> np.ndarray:
    """Find the loads' phases of the highest realised gain near these.

    Data without loss is often slightly active, by rounding, and the gain then has poles. So the
    search sees the couplings damped by ten times their excess.
    """
    excess = max(np.linalg.norm(scatterers.scattering, 2) - 1, 0) + 1e-5
    damped = scatterers._replace(scattering=scatterers.scattering / (1 + 10 * excess))
    both = np.array([phases, minimise(_loss, phases, damped, steps=1500, tolerance=1e-4)])
    return both[np.argmin(losses(both, scatterers))]


def to_stock(
    scatterers: Scatterers, reactance: np.ndarray, frequency: float, impedance: float, series: str
) -> np.ndarray:
    """Round to the nearest stock parts. Each in turn then takes its other neighbour, if better."""
    options = stock_reactances(reactance, frequency, series)
    index = np.arange(reactance.size)

    def loss(choice: np.ndarray) -> float:
        return float(losses(phases_of(options[choice, index], impedance)[None], scatterers)[0])

    chosen = np.zeros(reactance.size, int)
    lowest = loss(chosen)
    for number in np.tile(index, 2):
        trial = chosen ^ (index == number)
        value = loss(trial)
        if value < lowest:
            chosen = trial
            lowest = value
    return options[chosen, index]
