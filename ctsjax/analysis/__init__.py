"""Judges a design: the dense grid, scoring, convergence, Monte Carlo and verification."""
