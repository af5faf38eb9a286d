"""The adaptive transmission-line model of a probe-fed patch (Ferreira et al., section 2.1).

The port sees a shunt capacitor, the probe as a line through the substrate (equation 7), and two
microstrips in parallel that each end in a radiating slot (equation 8). The circuit is fitted to a
full-wave sweep, which brings in the curvature of a conformal patch. It then holds about the first
resonance, for that patch with its probe moved.
"""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ctsjax.arrays.media import Microstrip
from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE, SPEED_OF_LIGHT, wavenumber

# The slots' reflection is referred to this, in ohms.
REFERENCE = 50.0


class Patch(NamedTuple):
    """A patch's dimensions in metres. The probe lies `probe` from the centre, along the length."""

    length: float
    width: float
    probe: float


class PatchCircuit(NamedTuple):
    """A slot reflects (a0 + a1·f)·exp(−j(b0 + b1·f)). `delay` is that of a feed line, one way."""

    probe_impedance: Any
    capacitance: Any
    a0: Any
    a1: Any
    b0: Any
    b1: Any
    delay: Any = 0.0

    def slot(self, frequency: Any) -> Array:
        """Return a slot's reflection (equation 8)."""
        return (self.a0 + self.a1 * frequency) * jnp.exp(-1j * (self.b0 + self.b1 * frequency))


def _through(load: Array, admittance: Any, length: Array) -> Array:
    """Return the admittance of `load` seen through a line whose `length` is γℓ."""
    tangent = jnp.tanh(length)
    return admittance * (load + admittance * tangent) / (admittance + load * tangent)


def reflection(
    circuit: PatchCircuit,
    substrate: Microstrip,
    patch: Patch,
    frequency: Any,
    impedance: float = 50.0,
) -> Array:
    """Return S11 at the port, referred to `impedance`."""
    strip, gamma = substrate.line(patch.width, frequency)
    slot = (1 - circuit.slot(frequency)) / (1 + circuit.slot(frequency)) / REFERENCE
    total: Any = sum(
        _through(slot, 1 / strip, gamma * (patch.length / 2 + x * patch.probe)) for x in (-1, 1)
    )
    probe = 1j * wavenumber(frequency) * jnp.sqrt(substrate.eps_r) * substrate.height
    total = _through(total, 1 / circuit.probe_impedance, probe)
    total = impedance * (total + 2j * math.pi * frequency * circuit.capacitance)
    return (1 - total) / (1 + total) * jnp.exp(-4j * math.pi * frequency * circuit.delay)


def slot_conductance(width: float, frequency: float) -> float:
    """Return the conductance of one radiating edge, without its coupling to the other."""
    angles = (np.arange(200) + 0.5) * math.pi / 200
    half = math.pi * width * frequency / SPEED_OF_LIGHT
    pattern = (half * np.sinc(half * np.cos(angles) / math.pi)) ** 2 * np.sin(angles) ** 3
    return float(pattern.mean() / FREE_SPACE_IMPEDANCE)


def first_patch(substrate: Microstrip, frequency: float, aspect: float, impedance: float) -> Patch:
    """Estimate a patch: half a wavelength less the fringes, fed where the resistance is Z₀."""
    length = SPEED_OF_LIGHT / (2 * frequency * math.sqrt(substrate.eps_r))
    for _ in range(12):
        strip, gamma = substrate.line(aspect * length, frequency)
        length = math.pi / float(gamma.imag) - 2 * float(substrate.extension(aspect * length))
    edge = 2 * slot_conductance(aspect * length, frequency) + float(gamma.real * length / strip)
    probe = math.asin(min(math.sqrt(impedance * edge), 1.0)) / float(gamma.imag)
    return Patch(length, aspect * length, min(probe, 0.48 * length))
