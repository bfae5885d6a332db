"""Gauss quadrature over age, on elements whose edges hold every breakpoint."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from solvers.numerics.curves import Array, Curve, breakpoints

ORDER = 4
_roots, _weights = legendre.leggauss(ORDER)
NODES = (_roots + 1) / 2
WEIGHTS = _weights / 2
POWERS = np.arange(ORDER)
# Values at the nodes -> coefficients of the polynomial through them, on [0, 1].
TO_POLYNOMIAL = np.linalg.inv(NODES[:, None] ** POWERS)
_TO_INTEGRAL: Array = TO_POLYNOMIAL / (POWERS[:, None] + 1)


def _antiderivative(fractions: Array) -> Array:
    """Weights on the node values that integrate from an element's start to each fraction."""
    return np.dot(fractions[:, None].repeat(ORDER, axis=1).cumprod(axis=1), _TO_INTEGRAL)


UP_TO_NODE = _antiderivative(NODES).T.copy()


def merged(*ages: NDArray[Any]) -> NDArray[Any]:
    """All the ages, sorted and each once; several times quicker than `np.union1d`."""
    every = np.concatenate(ages)
    every.sort()
    distinct = np.ones(len(every), bool)
    np.not_equal(every[1:], every[:-1], out=distinct[1:])
    return every[distinct]


def evenly(end: float, parts: int) -> Array:
    edges: Array = np.arange(parts + 1.0) * (end / parts)
    edges[-1] = end
    return edges


class Grid:
    """Elements between `edges`; a function on it is an array (elements, ORDER) of node values."""

    def __init__(self, edges: Array) -> None:
        self.edges = edges
        self.widths = edges[1:] - edges[:-1]
        self.ages = edges[:-1, None] + self.widths[:, None] * NODES
        self.weights = self.widths[:, None] * WEIGHTS

    @classmethod
    def covering(cls, curves: Iterable[Curve], max_age: float, elements: int = 200) -> Grid:
        return cls(merged(evenly(max_age, elements), breakpoints(curves, max_age)))

    def integral(self, values: Array) -> float:
        return float(np.vdot(self.weights, values))

    def running(self, values: Array) -> Array:
        """The integral from age 0 to each node."""
        whole = (values @ WEIGHTS) * self.widths
        return (whole.cumsum() - whole)[:, None] + (values @ UP_TO_NODE) * self.widths[:, None]

    def survival(self, hazard: Curve) -> Array:
        return np.exp(-self.running(hazard(self.ages)))

    def between(self, values: Array, edges: Array) -> Array:
        """Integrals of non-negative `values` (..., elements, ORDER) between any ages."""
        element = np.minimum(self.edges.searchsorted(edges, "right"), len(self.widths)) - 1
        width = self.widths[element]
        fraction = np.minimum((edges - self.edges[element]) / width, 1.0)
        whole = (values @ WEIGHTS) * self.widths
        # Summed from the oldest down, so that rounding does not swallow the few who are left.
        onward = whole[..., ::-1].cumsum(axis=-1)[..., ::-1]
        inside = np.einsum("...ek,ek->...e", values[..., element, :], _antiderivative(fraction))
        older = onward[..., element] - inside * width
        return np.maximum(older[..., :-1] - older[..., 1:], 0.0)

    def halved(self) -> Grid:
        return Grid(merged(self.edges, self.edges[:-1] + self.widths / 2))
