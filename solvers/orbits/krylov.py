"""Arnoldi's process, for linear systems and for eigenvalues, on an operator that can pause.

SciPy's GMRES and ARPACK cannot pause, and ARPACK's restarts stall on the crowd of multipliers
that ageing makes. Without restarts that crowd is used up after a few vectors per year of life.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.numerics.curves import Array
from solvers.orbits.work import Steps

Operator = Callable[[Array], Steps[Array]]
MOST_NUMBERS = 2e7  # in one basis
EXHAUSTED = 1e-13  # a new direction this short, for its image's length, is rounding


class Ritz(NamedTuple):
    """Estimates of eigenvalues, by falling modulus; of a pair, the upper one comes first."""

    values: NDArray[np.complex128]
    residuals: Array  # |A x − θ x| for each one's unit vector x
    coordinates: NDArray[np.complex128]  # of those vectors (columns) in the basis


class Arnoldi:
    """An orthonormal basis of v, Av, A²v…, with A's matrix in that basis."""

    def __init__(self, operator: Operator, start: Array, most: int) -> None:
        self.operator, self.size = operator, 0
        self.most = min(most, max(int(MOST_NUMBERS / len(start)), 20))
        self.basis = np.empty((self.most + 1, len(start)))
        self.basis[0] = start / np.linalg.norm(start)
        self.matrix = np.zeros((self.most + 1, self.most))
        self._exhausted = False

    @property
    def can_grow(self) -> bool:
        return self.size < self.most and not self._exhausted

    def grow(self) -> Steps[None]:
        last, basis = self.size, self.basis[: self.size + 1]
        image = yield from self.operator(basis[last])
        length = np.linalg.norm(image)
        for _ in range(2):  # the second pass takes out what rounding left
            along = basis @ image
            image = image - along @ basis
            self.matrix[: last + 1, last] += along
        rest = np.linalg.norm(image)
        self._exhausted = not rest > EXHAUSTED * length
        if not self._exhausted:
            self.matrix[last + 1, last], self.basis[last + 1] = rest, image / rest
        self.size += 1
        yield float(basis.size)

    def ritz(self) -> Ritz:
        size = self.size
        values, vectors = np.linalg.eig(self.matrix[:size, :size])
        order = np.lexsort((-values.imag, -np.abs(values)))
        values, vectors = values[order].astype(complex), vectors[:, order].astype(complex)
        return Ritz(values, self.matrix[size, size - 1] * np.abs(vectors[-1]), vectors)

    def vector(self, coordinates: Array) -> Array:
        return np.asarray(coordinates @ self.basis[: len(coordinates)])


def solve(operator: Operator, target: Array, tolerance: float, most: int) -> Steps[Array]:
    """Solve A x = target by GMRES, to a relative residual or with the `most` vectors allowed."""
    arnoldi, length = Arnoldi(operator, target, most), np.linalg.norm(target)
    # The residual is 1 / |z| for the z with z₀ = 1 that is orthogonal to the matrix's columns.
    normal = np.ones(1)
    while arnoldi.can_grow and np.linalg.norm(normal) * tolerance < 1:
        yield from arnoldi.grow()
        column = arnoldi.matrix[: arnoldi.size + 1, arnoldi.size - 1]
        normal = np.append(normal, -(normal @ column[:-1]) / (column[-1] or 1.0))
    first = np.eye(1, arnoldi.size + 1)[0] * length
    matrix = arnoldi.matrix[: arnoldi.size + 1, : arnoldi.size]
    return arnoldi.vector(np.linalg.lstsq(matrix, first, rcond=None)[0])
