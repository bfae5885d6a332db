"""Solutions that repeat in time."""
