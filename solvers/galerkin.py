"""Kernels that integrate x′ = (A(a) − s) x + g(a) over age.

The method is discontinuous Galerkin on Gauss nodes: order 7, L-stable, and exact for linear
invariants such as the total population. Each element is one small linear system, whose
unknowns are ordered by compartment and then by node.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.curves import Array
from solvers.jit import helper, kernel
from solvers.lanes import LANES, load, spread, store
from solvers.quadrature import NODES, ORDER, POWERS, TO_POLYNOMIAL, WEIGHTS

Pattern = NDArray[np.bool_]

AT_END = TO_POLYNOMIAL.sum(axis=0)
INFLOW = TO_POLYNOMIAL[0] / WEIGHTS
_SLOPES = (POWERS * NODES[:, None] ** np.maximum(POWERS - 1, 0)) @ TO_POLYNOMIAL
DERIVATIVE = (np.outer(AT_END, AT_END) - _SLOPES.T * WEIGHTS) / WEIGHTS[:, None]


def fill_pattern(coupled: Pattern) -> Pattern:
    """The entries of an element's matrix that elimination can make non-zero."""
    own = np.eye(len(coupled), dtype=bool)
    pattern = np.kron(coupled, np.eye(ORDER, dtype=bool)) | np.kron(
        own, np.ones((ORDER,) * 2, bool)
    )
    for pivot in range(len(pattern)):
        later = slice(pivot + 1, None)
        pattern[later, later] |= pattern[later, pivot, None] & pattern[pivot, later]
    return pattern


@kernel
def integrate(
    widths: Array, rates: Array, force: Array, infection: Array, inflow: Array, starts: Array
) -> Array:
    """Age profiles (starts + 1, compartments, elements, ORDER) under a force of infection.

    One profile grows from each row of `starts`, and a last one from `inflow` alone.
    """
    columns, count = starts.shape[0] + 1, starts.shape[1]
    size = count * ORDER
    out = np.empty((columns, count, len(widths), ORDER))
    state = np.zeros((columns, count))
    for column in range(columns - 1):
        for c in range(count):
            state[column, c] = starts[column, c]
    matrix = np.empty((size, size + columns))
    for element in range(len(widths)):
        width = widths[element]
        matrix[:] = 0.0
        for to in range(count):
            for k in range(ORDER):
                row = to * ORDER + k
                for m in range(ORDER):
                    matrix[row, to * ORDER + m] = DERIVATIVE[k, m]
                for source in range(count):
                    matrix[row, source * ORDER + k] -= width * rates[element, k, to, source]
                matrix[row, k] -= width * force[element, k] * infection[to]
                for column in range(columns):
                    matrix[row, size + column] = INFLOW[k] * state[column, to]
        for k in range(ORDER):
            matrix[k, size + columns - 1] += width * inflow[element, k]
        # No pivoting: DERIVATIVE is diagonally stable and the rates only add to that.
        for pivot in range(size):
            inverse = 1.0 / matrix[pivot, pivot]
            matrix[pivot, pivot] = inverse
            for row in range(pivot + 1, size):
                if matrix[row, pivot] != 0.0:
                    factor = matrix[row, pivot] * inverse
                    for column in range(np.uint64(pivot + 1), np.uint64(size + columns)):
                        matrix[row, column] -= factor * matrix[pivot, column]
        state[:] = 0.0
        for row in range(size - 1, -1, -1):
            for column in range(columns):
                value = matrix[row, size + column]
                for later in range(np.uint64(row + 1), np.uint64(size)):
                    value -= matrix[row, later] * matrix[later, size + column]
                value *= matrix[row, row]
                if abs(value) < 1e-250:  # denormals are slow
                    value = 0.0
                matrix[row, size + column] = value
                out[column, row // ORDER, element, row % ORDER] = value
                state[column, row // ORDER] += AT_END[row % ORDER] * value
    return out


# In `transfer`, a complex number is a row of LANES real parts and LANES imaginary parts.


@helper
def _get(work: Array, row: int) -> Any:
    return load(work, row, 0), load(work, row, LANES)


@helper
def _put(work: Array, row: int, value: Any) -> None:
    store(work, row, 0, value[0])
    store(work, row, LANES, value[1])


@helper
def _times(a: Any, b: Any) -> Any:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@helper
def _minus_product(c: Any, a: Any, b: Any) -> Any:
    return c[0] - a[0] * b[0] + a[1] * b[1], c[1] - a[0] * b[1] - a[1] * b[0]


@helper
def _add_multiple(work: Array, row: int, factor: float, value: Any) -> None:
    real, imaginary = _get(work, row)
    _put(work, row, (real + factor * value[0], imaginary + factor * value[1]))


@helper
def _factorise(matrix: Array, pattern: Pattern) -> None:
    """LU in place, with each pivot replaced by its reciprocal."""
    size = len(pattern)
    for pivot in range(size):
        real, imaginary = _get(matrix, pivot * size + pivot)
        scale = 1.0 / (real * real + imaginary * imaginary)
        inverse = real * scale, (0.0 - imaginary) * scale
        _put(matrix, pivot * size + pivot, inverse)
        for row in range(pivot + 1, size):
            if not pattern[row, pivot]:
                continue
            factor = _times(_get(matrix, row * size + pivot), inverse)
            _put(matrix, row * size + pivot, factor)
            for column in range(pivot + 1, size):
                if pattern[pivot, column]:
                    entry, above = row * size + column, pivot * size + column
                    _put(
                        matrix,
                        entry,
                        _minus_product(_get(matrix, entry), factor, _get(matrix, above)),
                    )


@helper
def _substitute(matrix: Array, pattern: Pattern, vector: Array) -> None:
    size = len(pattern)
    for row in range(size):
        value = _get(vector, row)
        for column in range(row):
            if pattern[row, column]:
                value = _minus_product(
                    value, _get(matrix, row * size + column), _get(vector, column)
                )
        _put(vector, row, value)
    for row in range(size - 1, -1, -1):
        value = _get(vector, row)
        for column in range(size - 1, row, -1):
            if pattern[row, column]:
                value = _minus_product(
                    value, _get(matrix, row * size + column), _get(vector, column)
                )
        _put(vector, row, _times(value, _get(matrix, row * size + row)))


@kernel
def transfer(
    widths: Array,
    rates: Array,
    forcing: Array,
    weights: Array,
    starts: Array,
    pattern: Pattern,
    s: Array,
) -> Array:
    """Laplace responses over a run of elements, (batches, inputs × outputs, 2 LANES).

    `s` is (batches, 2 LANES). The inputs are each row of `starts` and, last, `forcing`
    (elements, ORDER, compartments). The outputs are the state at the end, then its sums against
    `weights` (elements, ORDER, compartments, functionals).
    """
    inputs, count = starts.shape[0] + 1, starts.shape[1]
    size, outputs = count * ORDER, count + weights.shape[3]
    zero = spread(0.0)
    result = np.zeros((len(s), inputs * outputs, 2 * LANES))
    matrix, vector = np.empty((size * size, 2 * LANES)), np.empty((size, 2 * LANES))
    for batch in range(len(s)):
        out = result[batch]
        shift = _get(s, batch)
        for given in range(inputs - 1):
            for c in range(count):
                _put(out, given * outputs + c, (spread(starts[given, c]), zero))
        for element in range(len(widths)):
            width = widths[element]
            for row in range(size):
                to, k = row // ORDER, row % ORDER
                for column in range(size):
                    if pattern[row, column]:
                        source, m = column // ORDER, column % ORDER
                        entry = DERIVATIVE[k, m] if source == to else 0.0
                        if m == k:
                            entry -= width * rates[element, k, to, source]
                        _put(matrix, row * size + column, (spread(entry), zero))
                _add_multiple(matrix, row * size + row, width, shift)
            _factorise(matrix, pattern)
            for given in range(inputs):
                first = given * outputs
                for to in range(count):
                    real, imaginary = _get(out, first + to)
                    _put(out, first + to, (zero, zero))
                    for k in range(ORDER):
                        push = width * forcing[element, k, to] if given == inputs - 1 else 0.0
                        _put(
                            vector, to * ORDER + k, (INFLOW[k] * real + push, INFLOW[k] * imaginary)
                        )
                _substitute(matrix, pattern, vector)
                for row in range(size):
                    to, k = row // ORDER, row % ORDER
                    value = _get(vector, row)
                    _add_multiple(out, first + to, AT_END[k], value)
                    for functional in range(outputs - count):
                        weight = weights[element, k, to, functional]
                        if weight != 0.0:
                            _add_multiple(out, first + count + functional, weight, value)
    return result
