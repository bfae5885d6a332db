"""The dominant eigenvalue and eigenvector of a non-negative matrix."""

from typing import NamedTuple

import numpy as np

from solvers.numerics.curves import Array


class Dominant(NamedTuple):
    radius: float
    vector: Array  # its largest entry is 1


def dominant(matrix: Array) -> Dominant:
    """Find the Perron pair by repeated squaring, or by a full decomposition if that is slow."""
    vector = np.ones(len(matrix))
    if len(matrix) == 1 or not matrix.any():
        return Dominant(float(matrix[0, 0]), vector)
    power = matrix / matrix.max() + 0.01 * np.eye(len(matrix))  # the shift breaks any cycle
    for squarings in range(12):
        power = power @ power
        power /= power.max()
        power[power < 1e-100] = 0.0
        if squarings < 4:
            continue
        vector = power.sum(axis=1) / power.sum(axis=1).max()
        image = matrix @ vector
        if np.abs(image - image.max() * vector).max() < 1e-14 * image.max():
            return Dominant(float(image.max()), vector)
    values, vectors = np.linalg.eig(matrix)
    vector = np.abs(vectors[:, values.real.argmax()])
    return Dominant(float(values.real.max()), vector / vector.max())


def spectral_radius(matrix: Array) -> float:
    if len(matrix) == 2:  # searches ask this of two kinds of newborn hundreds of times
        (a, b), (c, d) = matrix.tolist()
        return float((a + d) / 2 + (((a - d) / 2) ** 2 + b * c) ** 0.5)
    return dominant(matrix).radius if len(matrix) else 0.0
