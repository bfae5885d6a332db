"""Gauss quadrature over age, on elements whose edges hold every breakpoint."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.polynomial import legendre

from solvers.curves import Array, Curve, breakpoints

ORDER = 4
_roots, _weights = legendre.leggauss(ORDER)
NODES = (_roots + 1) / 2
WEIGHTS = _weights / 2
POWERS = np.arange(ORDER)
# Values at the nodes -> coefficients of the polynomial through them, on [0, 1].
TO_POLYNOMIAL = np.linalg.inv(NODES[:, None] ** POWERS)


def _antiderivative(fractions: Array) -> Array:
    """Weights on the node values that integrate from an element's start to each fraction."""
    return (fractions[:, None] ** (POWERS + 1) / (POWERS + 1)) @ TO_POLYNOMIAL


_UP_TO_NODE = _antiderivative(NODES).T


class Grid:
    """Elements between `edges`; a function on it is an array (elements, ORDER) of node values."""

    def __init__(self, edges: Array) -> None:
        self.edges = edges
        self.widths = edges[1:] - edges[:-1]
        self.ages = edges[:-1, None] + self.widths[:, None] * NODES
        self.weights = self.widths[:, None] * WEIGHTS

    @classmethod
    def covering(cls, curves: Iterable[Curve], max_age: float, elements: int = 200) -> Grid:
        even = np.linspace(0, max_age, elements + 1)
        return cls(np.union1d(even, breakpoints(curves, max_age)))

    def integral(self, values: Array) -> float:
        return float(np.vdot(self.weights, values))

    def running(self, values: Array) -> Array:
        """The integral from age 0 to each node."""
        whole = (values @ WEIGHTS) * self.widths
        return (np.cumsum(whole) - whole)[:, None] + (values @ _UP_TO_NODE) * self.widths[:, None]

    def survival(self, hazard: Curve) -> Array:
        return np.exp(-self.running(hazard(self.ages)))

    def between(self, values: Array, edges: Array) -> Array:
        """Integrals of non-negative `values` (..., elements, ORDER) between any ages."""
        element = np.minimum(np.searchsorted(self.edges, edges, "right"), len(self.widths)) - 1
        width = self.widths[element]
        fraction = np.minimum((edges - self.edges[element]) / width, 1.0)
        whole = (values @ WEIGHTS) * self.widths
        before = (np.cumsum(whole, axis=-1) - whole)[..., element]
        inside = np.einsum("...ek,ek->...e", values[..., element, :], _antiderivative(fraction))
        running = before + inside * width
        return np.maximum(running[..., 1:] - running[..., :-1], 0.0)

    def halved(self) -> Grid:
        return Grid(np.union1d(self.edges, self.edges[:-1] + self.widths / 2))
