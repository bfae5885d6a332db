"""Finding every steady state of a system, and following one as a parameter moves."""
