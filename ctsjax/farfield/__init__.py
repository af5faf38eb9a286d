"""Polarisation and the figures of a pattern."""
