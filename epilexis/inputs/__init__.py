"""Reading and checking JSON and typed numbers, and the limits on every input."""
