"""An inline array as a circuit (Oldoni et al. 2024).

Each section is an input line, the radiating two-port, a mapping line and an adjustment line. The
last has no adjustment line, and its mapping line is a stub. Coupling through the air is left out.
"""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ctsjax.arrays.media import Medium

# A section's lines, from its input. The two delays are the countermeasures of section III-C.
LINES = ("input", "before", "after", "mapping", "adjust")


class Lines(NamedTuple):
    """A row for each section, feed first, and a column for each of `LINES`. Phases are radians."""

    z: Any
    phase: Any


class Circuit(NamedTuple):
    """All but the lines.

    Attributes:
        radiated: The field that a unit wave into each port of the core radiates.
        end: The reflection that closes the stub: 1 if open, −1 if shorted.
        frequency: At which the lines have their impedances and phases.
        reference: The core's impedance, in ohms.
    """

    radiated: Any
    end: Any
    medium: Medium
    frequency: Any
    reference: Any


def line(z: Any, length: Any) -> tuple[Any, Any]:
    """S11 and S21 of a line whose `length` is γℓ."""
    xp = length.__array_namespace__()
    step, passed = (z - 1) / (z + 1), xp.exp(-length)
    scale = 1 / (1 - (step * passed) ** 2)
    return step * (1 - passed**2) * scale, passed * (1 - step**2) * scale


def dimensions(circuit: Circuit, lines: Lines) -> tuple[Array, Array]:
    """Each line's width or height in its medium, and its length, in metres."""
    _, _, medium, frequency, reference = circuit
    size = medium.size_for(lines.z, reference, frequency)
    return size, lines.phase / medium.normalised(size, reference, frequency)[1].imag


def respond(circuit: Circuit, lines: Lines, frequency: Array, core: Array) -> tuple[Array, Array]:
    """S11, and each element's field, at frequencies where the core has the matrices `core`."""
    size, length = (x[..., None] for x in dimensions(circuit, lines))
    z, gamma = circuit.medium.normalised(size, circuit.reference, frequency)
    reflected, passed = line(z, gamma * length)
    (s11, s12), (s21, s22) = jnp.moveaxis(core, 0, -1)

    def section(load: Array, parts: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        """From its load back to its input: the field and the wave onward, per wave into it."""
        onward, field = jnp.ones_like(load), jnp.zeros_like(load)
        for n in reversed(range(len(LINES))):
            ratio = parts[1][n] / (1 - parts[0][n] * load)
            load, onward, field = (
                parts[0][n] + parts[1][n] * ratio * load,
                onward * ratio,
                field * ratio,
            )
            if LINES[n] == "after":
                ratio = s21 / (1 - s22 * load)
                field = circuit.radiated[0] + circuit.radiated[1] * ratio * load
                load, onward = s11 + s12 * ratio * load, onward * ratio
        return load, (field, onward)

    end = circuit.end * jnp.ones(frequency.shape, complex)
    scanned: Any = lax.scan(section, end, (reflected, passed), reverse=True)
    match, (fields, onward) = scanned
    return match, fields * jnp.cumprod(jnp.roll(onward, 1, axis=0).at[0].set(1), axis=0)


def field_errors(fields: Any, wanted: Any) -> tuple[Any, Any, Any]:
    """Against the `wanted` fields: each one's error in dB and in radians, and the phases' slope."""
    xp, ratio = fields.__array_namespace__(), fields / wanted[:, None]
    level = 10 * xp.log10(ratio.real**2 + ratio.imag**2 + 1e-30)
    phase = xp.cumsum(xp.angle(xp.concatenate([1 + 0 * ratio[:1], ratio[1:] / ratio[:-1]])), axis=0)
    phase -= phase.mean(axis=0)
    index = np.arange(len(wanted)) - (len(wanted) - 1) / 2
    return level - level.mean(axis=0), phase, index @ phase / max(index @ index, 1e-9)


def example_core(name: str, frequency: np.ndarray) -> np.ndarray:
    """At 21 GHz, both are the core of Oldoni et al., section V-A.

    "paper" is the same at every frequency. "patch" is a made-up response about it: half a
    wavelength of line, with a radiating resonance of Q = 6 across it.
    """
    s11, s22, s21 = -0.05382 + 0.05101j, -0.05201 + 0.05056j, -0.85484 + 0.31274j
    core = np.array([[s11, s21], [s21, s22]]) * np.ones((frequency.size, 1, 1))
    if name == "paper":
        return core
    ratio = frequency[:, None, None] / 21e9
    shunt = 0.2 / (1 + 6j * (ratio - 1 / ratio))
    change = (0.2 / 2.2 - shunt / (2 + shunt)) * s21 / abs(s21)
    return (core + change) * np.exp(-1j * math.pi * (ratio - 1))
