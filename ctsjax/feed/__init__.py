"""The corporate feed of parallel-plate guides."""
