"""The classical array syntheses: their models, refinements, files and jobs."""
