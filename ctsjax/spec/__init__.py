"""What is asked: a design, with its free values, goals, sweep, process and tolerances."""
