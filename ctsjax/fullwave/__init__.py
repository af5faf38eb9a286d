"""Finite elements in section and in plan. They share no field code with the models."""
