"""The surface impedance of metal walls."""

import math

from ctsjax.numerics.constants import FREE_SPACE_IMPEDANCE

# A conductivity in S/m, and an rms roughness in metres.
Conductor = tuple[float, float]


def surface_impedance(metal: Conductor, k0: float) -> complex:
    """Return it over the impedance of free space. Roughness raises the resistance alone."""
    conductivity, roughness = metal
    skin = math.sqrt(2 / (k0 * FREE_SPACE_IMPEDANCE * conductivity))
    rough = 1 + 2 / math.pi * math.atan(1.4 * (roughness / skin) ** 2)
    return (rough + 1j) / (conductivity * skin * FREE_SPACE_IMPEDANCE)
