"""Linear solves, special functions and quadrature."""
