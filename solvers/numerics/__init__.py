"""Numerical tools that know nothing of epidemics: curves, quadrature, roots and kernels."""
