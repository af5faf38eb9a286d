"""The classical array syntheses, as they were published."""
