"""An inline array as a circuit (Oldoni et al. 2024, section II-A).

Each section is an input line, the radiating two-port, a mapping line and an adjustment line. The
last has no adjustment line, and its mapping line is a stub. The sections are cascaded exactly, so
the model holds while each line carries one mode. Coupling through the air is left out.
"""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ctsjax.arrays.media import Medium

# A section's lines, from its input. The two delays are the countermeasures of section III-C.
LINES = ("input", "before", "after", "mapping", "adjust")
INPUT, BEFORE, AFTER, MAPPING, ADJUST = range(len(LINES))


class Lines(NamedTuple):
    """Impedances, and phases in radians, of shape (sections, `LINES`), feed first."""

    z: Any
    phase: Any


class Circuit(NamedTuple):
    """Everything that describes the array except its lines.

    Attributes:
        radiated: The field that a unit wave into each port of the core radiates.
        end: The reflection that closes the stub: 1 if open, −1 if shorted.
        frequency: The frequency at which the lines have their impedances and phases.
        reference: The core's impedance, in ohms.
    """

    radiated: Any
    end: Any
    medium: Medium
    frequency: Any
    reference: Any


def line(z: Any, length: Any) -> tuple[Any, Any]:
    """Return S11 and S21 of a line of normalised impedance z, whose `length` is γℓ."""
    step = (z - 1) / (z + 1)
    passed = length.__array_namespace__().exp(-length)
    scale = 1 / (1 - (step * passed) ** 2)
    return step * (1 - passed**2) * scale, passed * (1 - step**2) * scale


def dimensions(circuit: Circuit, lines: Lines) -> tuple[Array, Array]:
    """Return each line's width or height in its medium, and its length, in metres."""
    size = circuit.medium.size_for(lines.z, circuit.reference, circuit.frequency)
    _, gamma = circuit.medium.normalised(size, circuit.reference, circuit.frequency)
    return size, lines.phase / gamma.imag


def respond(circuit: Circuit, lines: Lines, frequency: Array, core: Array) -> tuple[Array, Array]:
    """Return S11, of shape (frequencies,), and the fields, of shape (sections, frequencies).

    `core` holds the two-port's S-matrices, of shape (frequencies, 2, 2).
    """
    size, length = (x[..., None] for x in dimensions(circuit, lines))
    z, gamma = circuit.medium.normalised(size, circuit.reference, frequency)
    (s11, s12), (s21, s22) = jnp.moveaxis(core, 0, -1)

    def section(load: Array, parts: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        """Return the input's reflection, and the field and onward wave for a unit wave into it."""
        reflected, passed = parts
        onward = jnp.ones_like(load)
        field = jnp.zeros_like(load)
        for n in reversed(range(len(LINES))):
            ratio = passed[n] / (1 - reflected[n] * load)
            load = reflected[n] + passed[n] * ratio * load
            onward *= ratio
            field *= ratio
            if n == AFTER:
                ratio = s21 / (1 - s22 * load)
                field = circuit.radiated[0] + circuit.radiated[1] * ratio * load
                load = s11 + s12 * ratio * load
                onward *= ratio
        return load, (field, onward)

    end = circuit.end * jnp.ones(frequency.shape, complex)
    scanned: Any = lax.scan(section, end, line(z, gamma * length), reverse=True)
    match, (fields, onward) = scanned
    return match, fields * jnp.cumprod(jnp.roll(onward, 1, axis=0).at[0].set(1), axis=0)


class FieldErrors(NamedTuple):
    """How the fields differ from the wanted ones, by section and frequency.

    Attributes:
        level_db: The errors in level, about their mean.
        phase: The errors in phase, about their mean, in radians.
        slope: Their slope along the array, which squints the beam, in radians per element.
        residual: The errors in phase that remain without that slope.
    """

    level_db: Any
    phase: Any
    slope: Any
    residual: Any


def field_errors(fields: Any, wanted: Any) -> FieldErrors:
    """Compare `fields`, of shape (sections, frequencies), with `wanted`, of shape (sections,)."""
    xp = fields.__array_namespace__()
    ratio = fields / wanted[:, None]
    level = 10 * xp.log10(ratio.real**2 + ratio.imag**2 + 1e-30)
    phase = xp.cumsum(xp.angle(xp.concatenate([1 + 0 * ratio[:1], ratio[1:] / ratio[:-1]])), axis=0)
    phase -= phase.mean(axis=0)
    index = np.arange(len(wanted)) - (len(wanted) - 1) / 2
    slope = index @ phase / max(index @ index, 1e-9)
    return FieldErrors(level - level.mean(axis=0), phase, slope, phase - index[:, None] * slope)


def example_core(name: str, frequency: np.ndarray) -> np.ndarray:
    """Return an example's S-matrices. At 21 GHz, both are the core of the paper's section V-A.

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
