"""Compiled programs, their cache, the devices that run them, and a job's progress."""
