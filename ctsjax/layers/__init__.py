"""Slabs and sheets: their admittance, their scattering and the polarizer in closed form."""
