"""Linear solves, special functions and quadrature. Every model imports this, and needs 64 bits."""

import jax

jax.config.update("jax_enable_x64", True)
