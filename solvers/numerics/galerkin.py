"""Kernels that integrate x′ = (A(a) − s) x + g(a) over age, and say where the grid is too coarse.

The method is discontinuous Galerkin on Gauss nodes: order 7, L-stable, and exact for linear
invariants such as the total population. The element is solved once, for real profiles here and
for many complex s in `transfer_kernel`.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.numerics.arithmetic import (
    NEGLIGIBLE,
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
from solvers.numerics.elimination import AT_END, AT_START, FROM, INFLOW, RATE, SIGN, Plan
from solvers.numerics.jit import helper, kernel
from solvers.numerics.quadrature import ORDER, WEIGHTS

UNFORCED = -1  # in place of an index into `Equation.forcing`


class Equation(NamedTuple):
    """A linear equation in age, whose matrix is made of `rates` as the plan's couplings say."""

    plan: Plan
    widths: Array  # (elements,)
    rates: Array  # (rates, elements, ORDER)
    forcing: Array  # (choices of g, variables, elements, ORDER)
    jump_elements: Indices  # sorted; on entering each, x is multiplied by a matrix
    jumps: Array  # (jumps, variables, variables)


@helper
def factorise(equation: Equation, element: int, s: Any, real: Array, factors: Array) -> None:
    """Factorise one element's matrix as LU, keeping the reciprocal of each pivot.

    No pivoting is needed: DERIVATIVE is diagonally stable, and the rates only add to that.
    """
    plan, width = equation.plan, equation.widths[element]
    for slot in range(len(real)):
        real[slot] = plan.derivative[slot]
    for coupling in range(len(plan.inner)):
        rate, scale = plan.inner[coupling, 0], width * plan.inner[coupling, 1]
        for node in range(ORDER):
            real[plan.inner[coupling, 2 + node]] -= scale * equation.rates[rate, element, node]
    for row in range(len(plan.diagonal)):
        diagonal = plan.diagonal[row]
        for slot in range(plan.row_starts[row], plan.row_starts[row + 1]):
            put(factors, slot, number(factors, real[slot]))
        put(factors, diagonal, plus_multiple(get(factors, diagonal), width, s))
        for slot in range(plan.row_starts[row], diagonal):
            multiplier = times(get(factors, slot), get(factors, plan.pivot[slot]))
            put(factors, slot, multiplier)
            for update in range(plan.update_starts[slot], plan.update_starts[slot + 1]):
                target, above = plan.updates[update, 0], get(factors, plan.updates[update, 1])
                put(factors, target, minus_product(get(factors, target), multiplier, above))
        put(factors, diagonal, reciprocal(get(factors, diagonal)))


@helper
def cross(
    equation: Equation, element: int, forced: int, factors: Array, x: Array, at: int, nodes: Array
) -> None:
    """Carry the variables x[at:] over an element, and leave their values there in `nodes`."""
    plan, width = equation.plan, equation.widths[element]
    for group in range(len(plan.group_starts) - 1):
        first, end = plan.group_starts[group], plan.group_starts[group + 1]
        for row in range(first * ORDER, end * ORDER):
            place, node = row // ORDER, row % ORDER
            variable, push = plan.order[place], 0.0
            if forced != UNFORCED:
                push = width * equation.forcing[forced, variable, element, node]
            value = plus_multiple(number(x, push), INFLOW[node], get(x, at + variable))
            for feed in range(plan.feed_starts[place], plan.feed_starts[place + 1]):
                rate = equation.rates[plan.feeds[feed, RATE], element, node]
                earlier = get(nodes, plan.feeds[feed, FROM] * ORDER + node)
                value = plus_multiple(value, width * plan.feeds[feed, SIGN] * rate, earlier)
            for slot in range(plan.row_starts[row], plan.diagonal[row]):
                value = minus_product(value, get(factors, slot), get(nodes, plan.unknown[slot]))
            put(nodes, variable * ORDER + node, value)
        for row in range(end * ORDER - 1, first * ORDER - 1, -1):
            diagonal = plan.diagonal[row]
            value = get(nodes, plan.unknown[diagonal])
            for slot in range(diagonal + 1, plan.row_starts[row + 1]):
                value = minus_product(value, get(factors, slot), get(nodes, plan.unknown[slot]))
            put(nodes, plan.unknown[diagonal], times(value, get(factors, diagonal)))
    for variable in range(len(plan.order)):
        value = number(x, 0.0)
        for node in range(ORDER):
            value = plus_multiple(value, AT_END[node], get(nodes, variable * ORDER + node))
        put(x, at + variable, flushed(value))


@helper
def jump(equation: Equation, element: int, x: Array, at: int, scratch: Array) -> None:
    """Apply to the variables x[at:] the jumps that lie at the start of this element."""
    size = len(equation.plan.order)
    for index in range(len(equation.jump_elements)):
        if equation.jump_elements[index] != element:
            continue
        for to in range(size):
            value = number(x, 0.0)
            for source in range(size):
                if equation.jumps[index, to, source] != 0.0:
                    share = equation.jumps[index, to, source]
                    value = plus_multiple(value, share, get(x, at + source))
            put(scratch, to, value)
        for to in range(size):
            put(x, at + to, get(scratch, to))


@kernel
def integrate(equation: Equation, starts: Array, forced: Indices) -> tuple[Array, Array]:
    """Solve from each row of `starts`, with the forcing that `forced` names for it.

    Returns the profiles (starts, variables, elements, ORDER), and the values with which each
    enters each element (starts, variables, elements).
    """
    (count, size), elements = starts.shape, len(equation.widths)
    profiles, entering = np.empty((count, size, elements, ORDER)), np.empty((count, size, elements))
    slots = len(equation.plan.derivative)
    real, factors, nodes = np.empty(slots), np.empty(slots), np.empty(size * ORDER)
    x = starts.copy().reshape(-1)
    for element in range(elements):
        factorise(equation, element, 0.0, real, factors)
        for start in range(count):
            jump(equation, element, x, start * size, nodes)
            for variable in range(size):
                entering[start, variable, element] = x[start * size + variable]
            cross(equation, element, forced[start], factors, x, start * size, nodes)
            for variable in range(size):
                for node in range(ORDER):
                    profiles[start, variable, element, node] = nodes[variable * ORDER + node]
    return profiles, entering


# A weight that varies within an element acts like a rate that is this badly resolved.
_WEIGHT_ROUGHNESS = 1e-4


@kernel
def errors(widths: Array, losses: Array, profiles: Array, entering: Array) -> Array:
    """Estimate each element's share of the error in any variable's total, (elements,).

    The gap at an element's start measures how far its polynomial is from the solution. What
    reaches a total is that gap, times the same measure for the adjoint, times the years that a
    person then stays, who leaves at the rates `losses` (variables, elements, ORDER).
    """
    out = np.zeros(len(widths))
    for start in range(profiles.shape[0]):
        for variable in range(profiles.shape[1]):
            profile, total, stay = profiles[start, variable], 0.0, 0.0
            for element in range(len(widths)):
                for node in range(ORDER):
                    total += widths[element] * WEIGHTS[node] * abs(profile[element, node])
            if total < 1e-100:
                continue
            for element in range(len(widths) - 1, -1, -1):
                gap = -entering[start, variable, element]
                size, loss, steepest = NEGLIGIBLE, 0.0, 0.0
                for node in range(ORDER):
                    gap += AT_START[node] * profile[element, node]
                    size = max(size, abs(profile[element, node]))
                    loss += WEIGHTS[node] * losses[variable, element, node]
                    steepest = max(steepest, abs(losses[variable, element, node]))
                width = widths[element]
                stay = (stay + width) / (1 + max(loss, 0.0) * width)
                adjoint = min(abs(gap) / size, (steepest * width) ** 4 / 840 + _WEIGHT_ROUGHNESS)
                out[element] = max(out[element], abs(gap) * adjoint * stay / total)
    return out
