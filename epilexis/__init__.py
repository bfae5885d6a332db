"""Age-structured epidemic models."""
