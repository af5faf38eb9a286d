"""The jobs that the command line runs, as Python functions."""
