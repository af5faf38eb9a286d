"""From a specification to a first design file: the choice of a process, the sizes, and the text."""
