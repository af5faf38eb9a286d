"""The FEM solution of the cross-section. It shares no field code with the models."""
