"""The kernel that evaluates K̂(s) and det(I − K̂(s)), for LANES values of s at once.

Each input, a unit of one band's pressure or of one kind of birth, sets off a disturbance that
travels up through the ages. Weighted integrals of it, the readings, are what the population then
feeds back. Ages are crossed segment by segment, a segment being where no force changes its band.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.numerics import galerkin
from solvers.numerics.arithmetic import (
    SLOT,
    complex_lanes,
    flushed,
    get,
    minus_product,
    number,
    plus_multiple,
    put,
    reciprocal,
    times,
)
from solvers.numerics.curves import Array, Indices
from solvers.numerics.galerkin import UNFORCED, Equation
from solvers.numerics.jit import helper, kernel
from solvers.numerics.quadrature import ORDER
from solvers.numerics.simd import LANES

Complex = NDArray[np.complex128]


class Loop(NamedTuple):
    """The way from the inputs back to themselves. The equation has one forcing for each force."""

    equation: Equation
    segment_starts: Indices  # elements, and last their number
    starts: Array  # (inputs, variables): each input's disturbance at age 0
    first_segment: Indices  # (inputs,): before it, the input has disturbed nobody
    driven_by: Indices  # (forces, segments): the input that is this force's pressure there
    terms: Indices  # (terms, 2): a functional, and a variable that it weighs
    weights: Array  # (terms, elements, ORDER)
    reading_of: Indices  # (functionals, segments): the reading that the integral there adds to
    last_segment: Indices  # (readings,)
    feedback: Array  # (inputs, readings)


class _Work(NamedTuple):
    s: Array
    real: Array
    factors: Array
    nodes: Array
    travellers: Array  # for each, its variables and then its functionals over this segment
    forced: Indices  # for each traveller, the force that drives it
    reached: Array  # each input's variables, at the end of the segments so far
    read: Array  # (inputs, readings)


@helper
def _cross_segment(loop: Loop, segment: int, travellers: int, work: _Work) -> None:
    """Carry the travellers over a segment, and integrate their functionals on the way."""
    equation, size, x = loop.equation, loop.starts.shape[1], work.travellers
    stride = size + len(loop.reading_of)
    for element in range(loop.segment_starts[segment], loop.segment_starts[segment + 1]):
        galerkin.factorise(equation, element, get(work.s, 0), work.real, work.factors)
        for traveller in range(travellers):
            at, forced = traveller * stride, work.forced[traveller]
            galerkin.jump(equation, element, x, at, work.nodes)
            galerkin.cross(equation, element, forced, work.factors, x, at, work.nodes)
            for term in range(len(loop.terms)):
                slot, variable = at + size + loop.terms[term, 0], loop.terms[term, 1]
                total = get(x, slot)
                for node in range(ORDER):
                    value = get(work.nodes, variable * ORDER + node)
                    total = plus_multiple(total, loop.weights[term, element, node], value)
                put(x, slot, total)


@helper
def _driving_force(loop: Loop, segment: int, source: int) -> int:
    for force in range(len(loop.driven_by)):
        if loop.driven_by[force, segment] == source:
            return force
    return UNFORCED


@helper
def _record(loop: Loop, segment: int, source: int, out: int, value: Any, work: _Work) -> None:
    """Keep entry `out` of what has become of an input: a variable, or else a functional."""
    size = loop.starts.shape[1]
    if out < size:
        put(work.reached, source * size + out, flushed(value))
    else:
        slot = source * len(loop.last_segment) + loop.reading_of[out - size, segment]
        put(work.read, slot, plus_multiple(get(work.read, slot), 1.0, value))


@helper
def _cross_each_input(loop: Loop, segment: int, work: _Work) -> None:
    """Let each input's own disturbance travel."""
    size, x = loop.starts.shape[1], work.travellers
    stride, count = size + len(loop.reading_of), 0
    for source in range(len(loop.starts)):
        if loop.first_segment[source] <= segment:
            for out in range(stride):
                value = get(work.reached, source * size + out) if out < size else number(x, 0.0)
                put(x, count * stride + out, value)
            work.forced[count] = _driving_force(loop, segment, source)
            count += 1
    _cross_segment(loop, segment, count, work)
    count = 0
    for source in range(len(loop.starts)):
        if loop.first_segment[source] <= segment:
            for out in range(stride):
                _record(loop, segment, source, out, get(x, count * stride + out), work)
            count += 1


@helper
def _cross_by_basis(loop: Loop, segment: int, work: _Work) -> None:
    """Let a unit of each variable and of each force travel, and build the inputs' from those."""
    size, x = loop.starts.shape[1], work.travellers
    stride, count = size + len(loop.reading_of), size + len(loop.driven_by)
    for traveller in range(count):
        for out in range(stride):
            put(x, traveller * stride + out, number(x, 1.0 if out == traveller < size else 0.0))
        work.forced[traveller] = UNFORCED if traveller < size else traveller - size
    _cross_segment(loop, segment, count, work)
    for source in range(len(loop.starts)):
        if loop.first_segment[source] > segment:
            continue
        force = _driving_force(loop, segment, source)
        for variable in range(size):
            before = get(work.reached, source * size + variable)
            put(work.nodes, variable, plus_multiple(number(x, 0.0), -1.0, before))
        for out in range(stride):
            value = number(x, 0.0) if force == UNFORCED else get(x, (size + force) * stride + out)
            for variable in range(size):
                response = get(x, variable * stride + out)
                value = minus_product(value, response, get(work.nodes, variable))
            _record(loop, segment, source, out, value, work)


@helper
def _travel(loop: Loop, work: _Work) -> None:
    """Fill in the readings that each input causes."""
    (inputs, size), read = loop.starts.shape, work.read
    for source in range(inputs):
        for variable in range(size):
            put(work.reached, source * size + variable, number(read, loop.starts[source, variable]))
    for slot in range(inputs * len(loop.last_segment)):
        put(read, slot, number(read, 0.0))
    for segment in range(len(loop.segment_starts) - 1):
        under_way = 0
        for source in range(inputs):
            under_way += loop.first_segment[source] <= segment
        if under_way <= size + len(loop.driven_by):
            _cross_each_input(loop, segment, work)
        else:
            _cross_by_basis(loop, segment, work)


@helper
def _close_loop(loop: Loop, read: Array, gap: Array) -> None:
    """Write the transpose of −K̂ into `gap`."""
    inputs, readings = loop.feedback.shape
    for source in range(inputs):
        earliest = 0  # a band's pressure never reaches a younger band
        while earliest < readings and loop.last_segment[earliest] < loop.first_segment[source]:
            earliest += 1
        for out in range(0, inputs, 2):  # two sums at once hide the latency of each
            other, first, second = min(out + 1, inputs - 1), number(gap, 0.0), number(gap, 0.0)
            for reading in range(earliest, readings):
                value = get(read, source * readings + reading)
                first = plus_multiple(first, -loop.feedback[out, reading], value)
                second = plus_multiple(second, -loop.feedback[other, reading], value)
            put(gap, source * inputs + out, first)
            put(gap, source * inputs + other, second)


@helper
def _determinant_plus_identity(matrix: Array, size: int) -> Any:
    """Compute det(I + matrix) by elimination in place."""
    determinant = number(matrix, 1.0)
    for row in range(size):
        diagonal = row * size + row
        put(matrix, diagonal, plus_multiple(get(matrix, diagonal), 1.0, number(matrix, 1.0)))
        for pivot in range(row):
            factor = times(get(matrix, row * size + pivot), get(matrix, pivot * size + pivot))
            for column in range(pivot + 1, size):
                entry, above = row * size + column, get(matrix, pivot * size + column)
                put(matrix, entry, minus_product(get(matrix, entry), factor, above))
        determinant = times(determinant, get(matrix, diagonal))
        put(matrix, diagonal, reciprocal(get(matrix, diagonal)))
    return determinant


@kernel
def characteristic(loop: Loop, s: Complex, gains: Complex) -> Complex:
    """Compute det(I − K̂) at each s. If `gains` (s, inputs, inputs) has room, K̂ is put there."""
    inputs, size = loop.starts.shape
    slots, travellers = len(loop.equation.plan.derivative), size + len(loop.driven_by)
    work = _Work(
        complex_lanes(1),
        np.empty(slots),
        complex_lanes(slots),
        complex_lanes(size * ORDER),
        complex_lanes(travellers * (size + len(loop.reading_of))),
        np.empty(travellers, np.intp),
        complex_lanes(inputs * size),
        complex_lanes(inputs * len(loop.last_segment)),
    )
    gap, out = complex_lanes(inputs * inputs), np.empty(len(s), np.complex128)
    for first in range(0, len(s), LANES):
        for lane in range(LANES):
            point = s[min(first + lane, len(s) - 1)]
            work.s[0, lane], work.s[0, LANES + lane] = point.real, point.imag
        _travel(loop, work)
        _close_loop(loop, work.read, gap)
        for lane in range(min(LANES, len(gains) - first)):
            for entry in range(inputs * inputs):
                value = complex(gap[0, entry * SLOT + lane], gap[0, entry * SLOT + LANES + lane])
                gains[first + lane, entry % inputs, entry // inputs] = -value
        put(work.s, 0, _determinant_plus_identity(gap, inputs))
        for lane in range(min(LANES, len(s) - first)):
            out[first + lane] = complex(work.s[0, lane], work.s[0, LANES + lane])
    return out
