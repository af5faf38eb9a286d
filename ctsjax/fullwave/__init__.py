"""Finite elements on the cross-section. Shares no field code with the models."""
