"""The files that the array syntheses read and keep."""
