"""The kernel that evaluates K̂(s) and det(I − K̂(s)), for LANES values of s at once.

It integrates x′ = (A(a) − s) x + g(a) by the method of `galerkin`. A work array here has one row,
and holds each complex number as LANES real parts and then LANES imaginary parts.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.numerics.curves import Array
from solvers.numerics.galerkin import AT_END, DERIVATIVE, INFLOW, NEGLIGIBLE, Indices, inlined
from solvers.numerics.jit import helper, kernel
from solvers.numerics.quadrature import ORDER
from solvers.numerics.simd import LANES, load, spread, store

Complex = NDArray[np.complex128]
SLOT = 2 * LANES


@inlined
def _get(work: Array, slot: int) -> Any:
    return load(work, 0, slot * SLOT), load(work, 0, slot * SLOT + LANES)


@inlined
def _put(work: Array, slot: int, value: Any) -> None:
    store(work, 0, slot * SLOT, value[0])
    store(work, 0, slot * SLOT + LANES, value[1])


@inlined
def _real(value: float) -> Any:
    return spread(value), spread(0.0)


@inlined
def _times(a: Any, b: Any) -> Any:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inlined
def _minus_product(c: Any, a: Any, b: Any) -> Any:
    return c[0] - a[0] * b[0] + a[1] * b[1], c[1] - a[0] * b[1] - a[1] * b[0]


@inlined
def _plus_multiple(c: Any, factor: float, a: Any) -> Any:
    return c[0] + factor * a[0], c[1] + factor * a[1]


@inlined
def _flushed(a: Any) -> Any:
    return a[0] + NEGLIGIBLE - NEGLIGIBLE, a[1] + NEGLIGIBLE - NEGLIGIBLE


@inlined
def _factorise(matrix: Array, size: int) -> Any:
    """LU in place, with each pivot replaced by its reciprocal. Returns the determinant."""
    determinant = _real(1.0)
    for row in range(size):
        for pivot in range(row):
            factor = _times(_get(matrix, row * size + pivot), _get(matrix, pivot * size + pivot))
            _put(matrix, row * size + pivot, factor)
            for column in range(pivot + 1, size):
                entry, above = row * size + column, _get(matrix, pivot * size + column)
                _put(matrix, entry, _minus_product(_get(matrix, entry), factor, above))
        value = _get(matrix, row * size + row)
        determinant = _times(determinant, value)
        scale = 1.0 / (value[0] * value[0] + value[1] * value[1])
        _put(matrix, row * size + row, (value[0] * scale, (0.0 - value[1]) * scale))
    return determinant


@inlined
def _substitute(matrix: Array, size: int, vector: Array, at: int) -> None:
    for row in range(1, size):
        value = _get(vector, at + row)
        for column in range(row):
            entry = _get(matrix, row * size + column)
            value = _minus_product(value, entry, _get(vector, at + column))
        _put(vector, at + row, value)
    for back in range(size):
        row = size - 1 - back
        value = _get(vector, at + row)
        for column in range(row + 1, size):
            entry = _get(matrix, row * size + column)
            value = _minus_product(value, entry, _get(vector, at + column))
        _put(vector, at + row, _times(value, _get(matrix, row * size + row)))


@inlined
def _advance_group(size: int, first: int, element: int, inputs: int, given: Any, work: Any) -> None:
    """Carry one group over one element, for each input; the last input is the pressure."""
    widths, rates, exposure, infection, weights, readout = given
    s, matrix, nodes, response = work
    width, count, functionals = widths[element], len(infection), len(readout)
    for row in range(size):
        k = row % ORDER
        for column in range(size):
            entry = DERIVATIVE[k, column % ORDER] if column // ORDER == row // ORDER else 0.0
            if column % ORDER == k:
                entry -= width * rates[element, k, first + row // ORDER, first + column // ORDER]
            _put(matrix, row * size + column, _real(entry))
    shift = _get(s, 0)
    for row in range(size):
        diagonal = row * size + row
        _put(matrix, diagonal, _plus_multiple(_get(matrix, diagonal), width, shift))
    _factorise(matrix, size)
    for source in range(inputs):
        at, out = source * count * ORDER, source * (count + functionals)
        for row in range(size):
            to, k = first + row // ORDER, row % ORDER
            push = width * exposure[element, k] * infection[to] if source == inputs - 1 else 0.0
            value = _plus_multiple(_real(push), INFLOW[k], _get(response, out + to))
            for earlier in range(first):
                rate = width * rates[element, k, to, earlier]
                value = _plus_multiple(value, rate, _get(nodes, at + earlier * ORDER + k))
            _put(nodes, at + first * ORDER + row, value)
        _substitute(matrix, size, nodes, at + first * ORDER)
        for to in range(first, first + size // ORDER):
            end = _real(0.0)
            for k in range(ORDER):
                end = _plus_multiple(end, AT_END[k], _get(nodes, at + to * ORDER + k))
            _put(response, out + to, _flushed(end))
            for functional in range(functionals):
                if readout[functional, to] != 0.0:
                    total = _get(response, out + count + functional)
                    for k in range(ORDER):
                        weight = readout[functional, to] * weights[functional, element, k]
                        total = _plus_multiple(total, weight, _get(nodes, at + to * ORDER + k))
                    _put(response, out + count + functional, total)


@helper
def _cross_band(
    begin: int, end: int, starts: Array, bounds: Indices, given: Any, work: Any
) -> None:
    """The response of one band to each row of `starts`, and last to its own pressure.

    For each input, that is the state at the band's end and then the functionals.
    """
    count, response = starts.shape[1], work[3]
    inputs, outputs = len(starts) + 1, count + len(given[5])
    for source in range(inputs):
        for out in range(outputs):
            known = source < inputs - 1 and out < count
            _put(response, source * outputs + out, _real(starts[source, out] if known else 0.0))
    for element in range(begin, end):
        for group in range(len(bounds) - 1):
            first, size = bounds[group], (bounds[group + 1] - bounds[group]) * ORDER
            if size == ORDER:
                _advance_group(ORDER, first, element, inputs, given, work)
            else:
                _advance_group(size, first, element, inputs, given, work)


@helper
def _chain(band: int, shape: Any, response: Array, reached: Array, read: Array) -> None:
    """Pass every input of K̂ through one more band, and add up what is `read` on the way."""
    bands, size, count, functionals = shape
    outputs, rows = count + functionals, bands + functionals - 1
    scratch = size * count
    for source in range(size):
        if band < source < bands:
            continue
        for c in range(count):
            _put(reached, scratch + c, _get(reached, source * count + c))
        for out in range(outputs):
            if source == band:
                value = _get(response, (count if band else size - bands) * outputs + out)
            elif band == 0:
                value = _get(response, (source - bands) * outputs + out)
            else:
                value = _real(0.0)
                for c in range(count):
                    entry = _get(response, c * outputs + out)
                    value = _minus_product(value, entry, _get(reached, scratch + c))
                value = _plus_multiple(_real(0.0), -1.0, value)
            if out < count:
                _put(reached, source * count + out, _flushed(value))
            elif out == count:
                _put(read, source * rows + band, value)
            else:
                slot = source * rows + bands + out - count - 1
                if band and source != band:
                    value = _plus_multiple(value, 1.0, _get(read, slot))
                _put(read, slot, value)


@helper
def _close_loop(shape: Any, feedback: Array, read: Array, gap: Array) -> None:
    """The transpose of −K̂. A band's pressure never reaches a younger band."""
    bands, size, rows = shape[0], shape[1], feedback.shape[1]
    for source in range(size):
        for out in range(0, size, 2):  # two sums at once hide the latency of each
            other, first, second = min(out + 1, size - 1), _real(0.0), _real(0.0)
            for row in range(source if source < bands else 0, rows):
                value = _get(read, source * rows + row)
                first = _plus_multiple(first, -feedback[out, row], value)
                second = _plus_multiple(second, -feedback[other, row], value)
            _put(gap, source * size + out, first)
            _put(gap, source * size + other, second)


@kernel
def _aligned(slots: int) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    raw = np.zeros(slots * SLOT + 8)
    skip = -(np.int64(raw.ctypes.data) // 8) % 8
    return raw[skip : skip + slots * SLOT].reshape(1, slots * SLOT)


@kernel
def characteristic(
    s: Complex,
    given: Any,
    starts: Array,
    bounds: Indices,
    band_bounds: Indices,
    feedback: Array,
    loop_at_first: Array,
) -> Complex:
    """det(I − K̂) at each s; or, if `loop_at_first` has room, the real part of K̂(s[0]) in there.

    `given` is (widths, rates, exposure, infection, weights, readout). A band's pressure forces
    the equation by exposure · infection, and each row of `starts` is a kind of birth. Functional
    f is Σ weights[f] · readout[f] · x, where the first is kept apart by band; `feedback` takes
    those sums to the pressures and births that they cause.
    """
    count, functionals = starts.shape[1], len(given[5])
    bands, size = len(band_bounds) - 1, len(feedback)
    inputs, shape = max(count, len(starts)) + 1, (bands, size, count, functionals)
    shift, response = _aligned(1), _aligned(inputs * (count + functionals))
    work = shift, _aligned((count * ORDER) ** 2), _aligned(inputs * count * ORDER), response
    reached, read = _aligned((size + 1) * count), _aligned(size * feedback.shape[1])
    gap, units = _aligned(size * size), np.zeros((count, count))
    for c in range(count):
        units[c, c] = 1.0
    out = np.empty(len(s), np.complex128)
    for first in range(0, len(s), LANES):
        for lane in range(LANES):
            point = s[min(first + lane, len(s) - 1)]
            shift[0, lane], shift[0, LANES + lane] = point.real, point.imag
        for band in range(bands):
            begin, end = band_bounds[band], band_bounds[band + 1]
            _cross_band(begin, end, units if band else starts, bounds, given, work)
            _chain(band, shape, response, reached, read)
        _close_loop(shape, feedback, read, gap)
        if len(loop_at_first):
            for row in range(size):
                for column in range(size):
                    loop_at_first[row, column] = -gap[0, (column * size + row) * SLOT]
            return out[:0]
        for slot in range(0, size * size, size + 1):
            _put(gap, slot, _plus_multiple(_get(gap, slot), 1.0, _real(1.0)))
        _put(shift, 0, _factorise(gap, size))
        for lane in range(min(LANES, len(s) - first)):
            out[first + lane] = complex(shift[0, lane], shift[0, LANES + lane])
    return out
