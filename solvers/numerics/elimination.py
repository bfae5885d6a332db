"""A plan for solving the Galerkin element of a sparse system x′ = A(a) x, made once per pattern.

The variables fall into groups that feed each other, taken in an order in which nothing flows
back to an earlier group. On an element each group is one sparse linear system, with an unknown
for each variable and node. The plan lists the steps of its LU factorisation, so that the work
grows with the number of flows, even where sixty stages form one cycle.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.numerics.curves import Array, Indices
from solvers.numerics.graphs import Mask, reachable
from solvers.numerics.quadrature import NODES, ORDER, POWERS, TO_POLYNOMIAL, WEIGHTS

# The element's operators on node values: its two ends, what enters it, and d/da with upwinding.
AT_START = TO_POLYNOMIAL[0].copy()
AT_END = TO_POLYNOMIAL.sum(axis=0)
INFLOW = AT_START / WEIGHTS
_SLOPES = (POWERS * NODES[:, None] ** np.maximum(POWERS - 1, 0)) @ TO_POLYNOMIAL
DERIVATIVE = (np.outer(AT_END, AT_END) - _SLOPES.T * WEIGHTS) / WEIGHTS[:, None]

# Columns of a list of couplings: A[TO, FROM] += SIGN · rates[RATE].
TO, FROM, RATE, SIGN = range(4)


class Plan(NamedTuple):
    """Unknown u = variable · ORDER + node. A slot is an entry of the factors, stored by rows."""

    order: Indices  # the variables, in the order of elimination
    group_starts: Indices  # in `order`, and last its length
    feeds: Indices  # the couplings from earlier groups, sorted as their targets are in `order`
    feed_starts: Indices
    inner: Indices  # the other couplings: RATE, SIGN, and their slot at each node
    derivative: Array  # each slot's part of DERIVATIVE
    row_starts: Indices  # slots, by the position of the row's unknown in the elimination
    diagonal: Indices
    unknown: Indices  # that each slot's column stands for
    pivot: Indices  # for a slot left of the diagonal, the diagonal slot of its column
    updates: Indices  # (slot, slot above): that first one loses the multiplier times the second
    update_starts: Indices  # by the multiplier's slot


def _least_fill_first(links: Mask) -> list[int]:
    """Order one group by Markowitz's rule: next comes the variable that creates the least fill."""
    links, waiting, order = links.copy(), np.ones(len(links), bool), []
    np.fill_diagonal(links, False)
    while waiting.any():
        chosen = int(np.where(waiting, links.sum(axis=0) * links.sum(axis=1), np.inf).argmin())
        links |= np.outer(links[:, chosen], links[chosen])
        links[chosen] = links[:, chosen] = waiting[chosen] = False
        np.fill_diagonal(links, False)
        order.append(chosen)
    return order


def _groups(links: Mask) -> list[list[int]]:
    """Find the strongly connected components, upstream ones first."""
    reach = reachable(links)
    leaders = (reach & reach.T).argmax(axis=1) if len(links) else np.zeros(0, int)
    groups = []
    for leader in sorted(set(leaders.tolist()), key=lambda each: (reach[each].sum(), each)):
        members = np.flatnonzero(leaders == leader)
        if len(members) > 1:
            members = members[_least_fill_first(links[np.ix_(members, members)])]
        groups.append(members.tolist())
    return groups


def _filled(pattern: Mask) -> Mask:
    """Add the entries that elimination without pivoting makes nonzero."""
    for pivot in range(len(pattern) - 1):
        rest = slice(pivot + 1, None)
        pattern[pivot + 1 + np.flatnonzero(pattern[rest, pivot]), rest] |= pattern[pivot, rest]
    return pattern


def _starts(counts: Indices) -> Indices:
    return np.append(0, np.cumsum(counts)).astype(np.intp)


@lru_cache(maxsize=256)
def _plan(size: int, packed: bytes) -> Plan:
    couplings = np.frombuffer(packed, np.intp).reshape(-1, 4)
    links = np.zeros((size, size), bool)
    links[couplings[:, TO], couplings[:, FROM]] = True
    groups = _groups(links)
    order = np.array([variable for group in groups for variable in group], np.intp)
    place = np.argsort(order)
    group_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])[place]
    within = group_of[couplings[:, TO]] == group_of[couplings[:, FROM]]
    feeds, inner = couplings[~within], couplings[within]

    derivative = np.kron(np.eye(size), DERIVATIVE)
    pattern = derivative != 0
    at = tuple(ORDER * place[inner[:, side], None] + np.arange(ORDER) for side in (TO, FROM))
    pattern[at] = True
    rows, columns = np.nonzero(_filled(pattern))
    slot = np.cumsum(pattern).reshape(pattern.shape) - 1
    row_starts, diagonal = _starts(pattern.sum(axis=1)), slot.diagonal().copy()

    # A multiplier in column c updates its row wherever row c has an entry right of the diagonal.
    counts = np.where(columns < rows, row_starts[columns + 1] - diagonal[columns] - 1, 0)
    update_starts = _starts(counts)
    multiplier = np.repeat(np.arange(len(rows)), counts)
    above = diagonal[columns[multiplier]] + 1 + np.arange(len(multiplier))
    above -= update_starts[multiplier]
    return Plan(
        order=order,
        group_starts=_starts(np.array([len(group) for group in groups], np.intp)),
        feeds=feeds[np.argsort(place[feeds[:, TO]], kind="stable")],
        feed_starts=_starts(np.bincount(place[feeds[:, TO]], minlength=size)),
        inner=np.ascontiguousarray(np.column_stack([inner[:, RATE:], slot[at]])),
        derivative=derivative[rows, columns],
        row_starts=row_starts,
        diagonal=diagonal,
        unknown=order[columns // ORDER] * ORDER + columns % ORDER,
        pivot=diagonal[columns],
        updates=np.column_stack([slot[rows[multiplier], columns[above]], above]),
        update_starts=update_starts,
    )


def plan_for(size: int, couplings: Indices) -> Plan:
    """Plan the elimination for `size` variables and these couplings (count, 4)."""
    return _plan(size, np.ascontiguousarray(couplings, np.intp).tobytes())
