"""Two parts that the package does not have. Declaring them here is all that it takes.

Run as a script, this reads `design.toml`, and leaves its results in the working folder.
"""

import jax.numpy as jnp

import ctsjax
from ctsjax import units
from ctsjax.antenna.inlets import Inlet
from ctsjax.declaration.clearances import Clearance
from ctsjax.declaration.figures import Figure
from ctsjax.declaration.keys import quantity
from ctsjax.declaration.ranges import SIZE, Range
from ctsjax.layers.parts import ScatteringLayer
from ctsjax.numerics.lanes import identity


class Iris(Inlet):
    """A shunt susceptance at some distance before the feed."""

    table = "iris"
    leaves_out = "The iris has no thickness."
    figures = (
        Figure(
            "iris_phase", "iris_phase_deg", "Phase to the iris", "deg", 0.1, goal_range=(0, 360)
        ),
    )

    susceptance: float = quantity(Range(units.NUMBER, -5.0, 5.0), "Over the guide's admittance.")
    distance: float = quantity(SIZE, "From the feed.")

    def _phase(self, antenna, k0, v):
        return k0 * jnp.sqrt(antenna.eps_r - v * v) * self.distance

    def scattering(self, antenna, k0, v):
        delay = jnp.exp(-1j * self._phase(antenna, k0, v))
        passed = 2 / (2 + 1j * self.susceptance) + 0 * delay
        return jnp.array([[passed - 1, passed * delay], [passed * delay, (passed - 1) * delay**2]])

    def measure(self, antenna, k0, v):
        return {"iris_phase_deg": self._phase(antenna, k0, v)}

    def clearances(self, key, antenna, limits):
        margin = self.distance - antenna.slots.width
        yield Clearance(margin, f"{key}.distance", "it is too near the slots", "Move it away")


class Film(ScatteringLayer):
    """A resistive film."""

    resistance: float = quantity(Range(units.RESISTANCE, 1.0, 1e9), "Of one square.")

    def look_through(self, load, k0, u, v):
        unit = identity(2, u) + 0 * load
        return load + unit * 376.730313412 / self.resistance, unit


if __name__ == "__main__":
    ctsjax.design("design.toml").save("optimum")
    ctsjax.tolerance("optimum/design.toml").save("builds")
    ctsjax.verify("optimum/design.toml").save("checked")
    ctsjax.analyze("film.toml").save("film")
