"""How a part, a figure or a table of a design is declared, once for all its uses."""
