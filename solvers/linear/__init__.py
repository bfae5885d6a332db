"""The linearisation about a steady state: reproduction numbers and eigenvalues."""
