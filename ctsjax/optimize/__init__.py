"""The search, and nothing else. Its thresholds are all in `thresholds`."""
