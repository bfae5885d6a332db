"""Kernels that integrate x′ = A(a) x + g(a) over age, and say where the grid is too coarse.

The method is discontinuous Galerkin on Gauss nodes: order 7, L-stable, and exact for linear
invariants such as the total population. On each element, every group of compartments that feed
each other is one small linear system, whose unknowns are ordered by compartment and then by node.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.numerics.curves import Array
from solvers.numerics.jit import helper, kernel
from solvers.numerics.quadrature import NODES, ORDER, POWERS, TO_POLYNOMIAL, WEIGHTS

Indices = NDArray[np.intp]

AT_START = TO_POLYNOMIAL[0].copy()
AT_END = TO_POLYNOMIAL.sum(axis=0)
INFLOW = AT_START / WEIGHTS
_SLOPES = (POWERS * NODES[:, None] ** np.maximum(POWERS - 1, 0)) @ TO_POLYNOMIAL
DERIVATIVE = (np.outer(AT_END, AT_END) - _SLOPES.T * WEIGHTS) / WEIGHTS[:, None]
LIVES = 3  # an uninfected newborn, an infected newborn, the recruits
NEGLIGIBLE = 1e-200  # smaller values become zero, because denormals are slow


def inlined(function: Callable[..., Any]) -> Any:
    """A helper whose loops unroll wherever it is called with a constant size."""
    compiled = helper(function)
    compiled.targetoptions["forceinline"] = True
    return compiled


def reachable(links: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether a path of `links` (to, from) leads from one compartment to another."""
    return np.linalg.matrix_power(links | np.eye(len(links), dtype=bool), len(links))


@cache
def groups(count: int, links: bytes) -> tuple[Indices, Indices]:
    """An order in which flows run only forward or within a group, and where each group starts."""
    reach = reachable(np.frombuffer(links, bool).reshape(count, count))
    group = [int(np.argmax(row)) for row in reach & reach.T]
    order = sorted(range(count), key=lambda each: (reach[each].sum(), group[each]))
    starts = [at for at in range(count) if not at or group[order[at]] != group[order[at - 1]]]
    return np.array(order, np.intp), np.array([*starts, count], np.intp)


@inlined
def _advance_group(
    size: int,
    first: int,
    order: Indices,
    element: int,
    width: float,
    rates: Array,
    inflow: Array,
    ends: Array,
    work: Array,
    out: Array,
) -> None:
    stride = size + LIVES
    for row in range(size):
        to, k = order[first + row // ORDER], row % ORDER
        for column in range(size):
            entry = DERIVATIVE[k, column % ORDER] if column // ORDER == row // ORDER else 0.0
            if column % ORDER == k:
                entry -= width * rates[to, order[first + column // ORDER], k]
            work[row * stride + column] = entry
        for life in range(LIVES):
            gain = inflow[element, k] if life == LIVES - 1 and to == 0 else 0.0
            for earlier in range(first):
                gain += rates[to, order[earlier], k] * out[life, order[earlier], element, k]
            work[row * stride + size + life] = INFLOW[k] * ends[life, to] + width * gain
    # No pivoting: DERIVATIVE is diagonally stable and the rates only add to that.
    for pivot in range(size):
        inverse = 1.0 / work[pivot * stride + pivot]
        for column in range(pivot + 1, stride):
            work[pivot * stride + column] *= inverse
        for row in range(pivot + 1, size):
            factor = work[row * stride + pivot]
            for column in range(pivot + 1, stride):
                work[row * stride + column] -= factor * work[pivot * stride + column]
    for life in range(LIVES):
        for row in range(size - 2, -1, -1):
            value = work[row * stride + size + life]
            for later in range(row + 1, size):
                value -= work[row * stride + later] * work[later * stride + size + life]
            work[row * stride + size + life] = value
        for member in range(size // ORDER):
            to, end = order[first + member], 0.0
            for k in range(ORDER):
                value = work[(member * ORDER + k) * stride + size + life]
                out[life, to, element, k] = value
                end += AT_END[k] * value
            ends[life, to] = end if abs(end) > NEGLIGIBLE else 0.0


@kernel
def _integrate(
    widths: Array,
    transitions: Array,
    force: Array,
    infection: Array,
    inflow: Array,
    newborn: Array,
    order: Indices,
    bounds: Indices,
) -> Array:
    count = len(order)
    out = np.empty((LIVES, count, len(widths), ORDER))
    ends = np.zeros((LIVES, count))
    for life in range(LIVES - 1):
        for c in range(count):
            ends[life, c] = newborn[life, c]
    rates = np.empty((count, count, ORDER))
    work = np.empty(count * ORDER * (count * ORDER + LIVES))
    for element in range(len(widths)):
        for to in range(count):
            for k in range(ORDER):
                for source in range(count):
                    rates[to, source, k] = transitions[element, k, to, source]
                rates[to, 0, k] += force[element, k] * infection[to]
        width = widths[element]
        for group in range(len(bounds) - 1):
            first, size = bounds[group], (bounds[group + 1] - bounds[group]) * ORDER
            if size == ORDER:
                _advance_group(ORDER, first, order, element, width, rates, inflow, ends, work, out)
            else:
                _advance_group(size, first, order, element, width, rates, inflow, ends, work, out)
    return out


def integrate(
    widths: Array,
    transitions: Array,
    force: Array,
    infection: Array,
    inflow: Array,
    newborn: Array,
    grouping: tuple[Indices, Indices] | None = None,
) -> Array:
    """Age profiles (LIVES, compartments, elements, ORDER) under a force of infection.

    One profile grows from each row of `newborn`, and the last from `inflow` into the first
    compartment. A `grouping` from `groups` makes it quicker.
    """
    count = len(infection)
    order, bounds = grouping or groups(count, np.ones((count, count), bool).tobytes())
    return _integrate(widths, transitions, force, infection, inflow, newborn, order, bounds)


# A weight that varies within an element acts like a rate that is this badly resolved.
_WEIGHT_ROUGHNESS = 1e-4


@kernel
def errors(widths: Array, transitions: Array, force: Array, starts: Array, lives: Array) -> Array:
    """Each element's estimated share of the error in any compartment's total, (elements,).

    The jump at an element's start measures how far its polynomial is from the solution. What
    reaches a total is that jump, times the same measure for the adjoint, times the years that
    a person then stays in the compartment.
    """
    out = np.zeros(len(widths))
    for life in range(lives.shape[0]):
        for c in range(lives.shape[1]):
            profile, total, stay = lives[life, c], 0.0, 0.0
            for element in range(len(widths)):
                for k in range(ORDER):
                    total += widths[element] * WEIGHTS[k] * abs(profile[element, k])
            if total < 1e-100:
                continue
            for element in range(len(widths) - 1, -1, -1):
                jump = 0.0 if element else -starts[life, c]
                size, loss, steepest = NEGLIGIBLE, 0.0, 0.0
                for k in range(ORDER):
                    jump += AT_START[k] * profile[element, k]
                    if element:
                        jump -= AT_END[k] * profile[element - 1, k]
                    size = max(size, abs(profile[element, k]))
                    rate = (0.0 if c else force[element, k]) - transitions[element, k, c, c]
                    loss += WEIGHTS[k] * rate
                    steepest = max(steepest, rate)
                width = widths[element]
                stay = (stay + width) / (1 + loss * width)
                adjoint = min(abs(jump) / size, (steepest * width) ** 4 / 840 + _WEIGHT_ROUGHNESS)
                out[element] = max(out[element], abs(jump) * adjoint * stay / total)
    return out
