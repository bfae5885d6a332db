"""Davidson's method: sharpen some estimates of eigenvalues, on an operator that can pause.

Arnoldi's process tells a multiplier from the crowd beside it only after a lifetime of vectors, or
several. A preconditioner that knows how disturbances age does so in about a dozen.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.numerics.curves import Array, Indices
from solvers.orbits.ageing import Complex
from solvers.orbits.krylov import MOST_NUMBERS, Operator
from solvers.orbits.work import Steps

# Approximates a multiple of (μ − A)⁻¹ r, given r and μ.
Preconditioner = Callable[[Complex, complex], Complex]
MOST_SWEEPS = 30
DEPENDENT = 1e-9  # a vector with no more than this share outside the basis adds nothing


class Eigenpairs(NamedTuple):
    """By falling modulus; of a pair, the upper one comes first."""

    values: Complex
    vectors: Array  # a row for each: its vector's real part, or for a lower one the imaginary part


def real_parts(values: Complex, vectors: Complex) -> Array:
    """Turn complex rows into real ones that span the same; see `Eigenpairs.vectors`."""
    return np.where(values.imag[:, None] < 0, vectors.imag, vectors.real)


def _nearest(values: Complex, targets: Complex) -> Indices:
    """Pick another of the values for each target, and complete the pairs among those."""
    picked = np.zeros(len(values), bool)
    for target in targets.tolist():
        picked[np.where(picked, np.inf, np.abs(values - target)).argmin()] = True
    chosen = np.flatnonzero(picked | np.isin(values, values[picked].conj()))
    return chosen[np.lexsort((-values[chosen].imag, -np.abs(values[chosen])))]


def sharpened(
    operator: Operator, preconditioner: Preconditioner, guess: Eigenpairs, tolerance: float
) -> Steps[Eigenpairs | None]:
    """Find the eigenvalues nearest to a guess, to a residual. None if they do not converge."""
    fresh, (count, length) = list(guess.vectors), guess.vectors.shape
    most = min(count * MOST_SWEEPS, int(MOST_NUMBERS / 2 / length))
    basis, images, size = np.empty((most, length)), np.empty((most, length)), 0
    for _ in range(MOST_SWEEPS):
        before = size
        for vector in fresh[: most - size]:
            rest = vector
            for _ in range(2):  # the second pass takes out what rounding left
                rest = rest - (basis[:size] @ rest) @ basis[:size]
            if np.linalg.norm(rest) > DEPENDENT * np.linalg.norm(vector):
                basis[size] = rest / np.linalg.norm(rest)
                images[size] = yield from operator(basis[size])
                size += 1
        if size == before or size < count:
            break
        values, coordinates = np.linalg.eig(basis[:size] @ images[:size].T)
        yield 10.0 * size**3 + size**2 * length / 4
        chosen = _nearest(values, guess.values)
        values, rows = values[chosen].astype(complex), coordinates[:, chosen].T
        vectors = rows.real @ basis[:size] + 1j * (rows.imag @ basis[:size])
        residuals = rows.real @ images[:size] + 1j * (rows.imag @ images[:size])
        residuals -= values[:, None] * vectors
        rough = np.linalg.norm(residuals, axis=1) > tolerance * np.maximum(np.abs(values), 1.0)
        if not rough.any():
            return Eigenpairs(values, real_parts(values, vectors))
        fresh = []
        for index in np.flatnonzero(rough & (values.imag >= 0)).tolist():
            step = preconditioner(residuals[index], values[index])
            if not np.abs(step).max() < 1e100:  # far inside the crowd, the sum over ages overflows
                return None
            fresh += [step.real, step.imag]
    return None
