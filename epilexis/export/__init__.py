"""Results as tidy CSV tables."""
