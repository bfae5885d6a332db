"""Reading and checking JSON input, and the limits on every input."""
