"""Kernels that read traces: the totals of a run at each of its steps, in rows that begin with t."""

from typing import NamedTuple

from solvers.numerics.curves import Array
from solvers.numerics.jit import helper, kernel

STENCIL = 4
MOST_CORRECTION = 0.1  # of any entry of a row


class Standard(NamedTuple):
    """How the gaps between runs become errors, and how large those may be."""

    tolerance: float
    time_factor: float  # turns the gap between two lengths of step into the longer one's error
    settled: float  # before this time, errors in age may shrink no faster than the cells
    age_safety: float
    early_safety: float
    time_safety: float


@helper
def _interpolate(trace: Array, above: int, time: float, out: Array, row: int) -> int:
    """out[row] = the trace at `time`: cubic, or linear where a cubic would go below zero.

    The search for the first row at or after `time` starts at `above`, and its result is returned.
    No later row is used, so the horizon has no effect.
    """
    while above < len(trace) - 1 and trace[above, 0] < time:
        above += 1
    unfit = len(trace) < STENCIL
    if not unfit:
        k = max(above + 1 - STENCIL, 0)
        a, b = time - trace[k, 0], time - trace[k + 1, 0]
        c, d = time - trace[k + 2, 0], time - trace[k + 3, 0]
        wa = b * c * d / ((b - a) * (c - a) * (d - a))
        wb = a * c * d / ((a - b) * (c - b) * (d - b))
        wc = a * b * d / ((a - c) * (b - c) * (d - c))
        wd = a * b * c / ((a - d) * (b - d) * (c - d))
        for column in range(1, out.shape[1]):
            value = wa * trace[k, column] + wb * trace[k + 1, column]
            value += wc * trace[k + 2, column] + wd * trace[k + 3, column]
            out[row, column] = value
            unfit |= value < 0
    if unfit:
        below = max(above - 1, 0)
        span = trace[above, 0] - trace[below, 0]
        share = (time - trace[below, 0]) / span if span else 0.0
        for column in range(1, out.shape[1]):
            out[row, column] = (1 - share) * trace[below, column] + share * trace[above, column]
    out[row, 0] = time
    return above


@kernel
def sample(trace: Array, times: Array, out: Array) -> None:
    """Fill `out` with the trace's rows at sorted `times`."""
    above = 0
    for row in range(len(times)):
        above = _interpolate(trace, above, times[row], out, row)


@kernel
def assess(
    fine: Array, wide: Array, paced: Array, rule: Standard, first: int, seen: Array, out: Array
) -> tuple[int, float]:
    """Correct the rows of `fine` into `out`, up to the first whose error is too large.

    `wide` has cells twice as wide, and `paced` has those cells and steps of another length. Rows
    are judged from `first` on, against each compartment's peak so far. `seen` holds those peaks,
    the largest errors, and the least that a peak counts as. `out` has two spare rows.

    Returns how many rows passed and, if one failed, the share of its error that is due to age.
    """
    spare, in_wide, in_paced = len(fine), 0, 0
    for row in range(len(fine)):
        time = fine[row, 0]
        in_wide = _interpolate(wide, in_wide, time, out, spare)
        in_paced = _interpolate(paced, in_paced, time, out, spare + 1)
        # Richardson's corrections. A row moves as a whole, so that people are conserved, and
        # never so far that an entry would change much, let alone go negative.
        weight = 1.0
        for column in range(1, fine.shape[1]):
            for_age = (fine[row, column] - out[spare, column]) / 3
            for_time = (out[spare + 1, column] - out[spare, column]) * rule.time_factor
            out[spare, column], out[spare + 1, column] = for_age, for_time
            if weight * abs(for_age + for_time) > MOST_CORRECTION * fine[row, column]:
                weight = MOST_CORRECTION * fine[row, column] / abs(for_age + for_time)
        out[row, 0] = time
        for column in range(1, fine.shape[1]):
            correction = out[spare, column] + out[spare + 1, column]
            out[row, column] = fine[row, column] + weight * correction
        if row < first:
            continue
        age_safety = rule.age_safety if time > rule.settled else rule.early_safety
        for c in range(seen.shape[1]):
            in_age = age_safety * abs(out[spare, 1 + c])
            error = out[spare, 1 + c] = in_age + rule.time_safety * abs(out[spare + 1, 1 + c])
            if error > rule.tolerance * max(max(seen[0, c], seen[2, c]), out[row, 1 + c]):
                return row, in_age / error
        for c in range(seen.shape[1]):
            seen[0, c] = max(seen[0, c], out[row, 1 + c])
            seen[1, c] = max(seen[1, c], out[spare, 1 + c])
    return len(fine), 0.0
