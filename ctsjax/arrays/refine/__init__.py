"""Takes the classical syntheses further, by gradients."""
