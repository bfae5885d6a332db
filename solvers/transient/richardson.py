"""Kernels that read traces: the totals of a run at each of its steps. See `tables` for columns."""

from typing import NamedTuple

from solvers.numerics.curves import Array
from solvers.numerics.jit import helper, kernel
from solvers.transient.tables import FIRST_TOTAL, JUMPS, TIME, UNINFECTED_BIRTHS

STENCIL = 4
SAMPLING_SAFETY = 1.8  # its estimate comes from earlier rows, and lags behind a sharp peak
LAGGING_SPAN = 3.0  # those rows lag only if they span so many last steps; after a jump they do not
SAME_TIME = 2e-9  # years; a time this close after a jump counts as before it
MOST_CORRECTION = 0.1  # of any entry of a row
# Rows of `seen`: each column's peak and largest error so far, and when it was last empty.
PEAK, ERROR, EMPTY_UNTIL = range(3)
NEGLIGIBLE = 1e-12  # of the largest compartment; less is not worth refining for
LEAST_BAND = 1e-3  # of the whole: a band that holds less is judged against this much
BAND_TOLERANCE = 2.5  # times that of the totals
LEAST_FILLING = 1e-2  # of the infected: a total that starts empty is judged against this much


class ErrorControl(NamedTuple):
    """How the gaps between runs become errors, and how large those may be."""

    tolerance: float
    time_factor: float  # turns the gap between two lengths of step into the longer one's error
    settled: float  # before this time, errors in age may shrink no faster than the cells
    age_safety: float
    early_safety: float
    time_safety: float
    warm_up: float  # years for which a column that has begun to fill is not judged
    filling: Array  # for each total, the years for which it is judged by what it would then hold
    compartments: int
    infected: Array  # 1 or 0 for each total
    units: Array  # what one person counts for in each total


@helper
def _interpolate(
    trace: Array, above: int, time: float, jumps: float, main: int, out: Array, row: int
) -> int:
    """Set out[row] to the trace at `time`, after at least so many jumps.

    The polynomial goes through the first row at or after that time and up to three before it, but
    none before a jump. No later row is used, so the horizon has no effect. Where it goes below
    zero a line is taken, for all of the first `main` columns together so that people are conserved.
    The search starts at the row `above`, and its result is returned.
    """
    while above < len(trace) - 1 and (
        trace[above, TIME] < time - SAME_TIME or trace[above, JUMPS] < jumps
    ):
        above += 1
    first, columns = above, out.shape[1]
    while first > max(above + 1 - STENCIL, 0) and trace[first - 1, JUMPS] == trace[above, JUMPS]:
        first -= 1
    out[row, TIME], out[row, JUMPS] = time, trace[above, JUMPS]
    for column in range(UNINFECTED_BIRTHS, columns):
        out[row, column] = trace[above, column]
    if first == above or time >= trace[above, TIME]:
        return above
    for k in range(first, above):
        numerator = denominator = 1.0
        for other in range(first, above + 1):
            if other != k:
                numerator *= time - trace[other, TIME]
                denominator *= trace[k, TIME] - trace[other, TIME]
        weight = numerator / denominator
        for column in range(UNINFECTED_BIRTHS, columns):
            out[row, column] += weight * (trace[k, column] - trace[above, column])
    unfit = False
    for column in range(UNINFECTED_BIRTHS, main):
        unfit |= out[row, column] < 0
    share = (time - trace[above - 1, TIME]) / (trace[above, TIME] - trace[above - 1, TIME])
    for column in range(UNINFECTED_BIRTHS, columns):
        if unfit or out[row, column] < 0:
            out[row, column] = (1 - share) * trace[above - 1, column] + share * trace[above, column]
    return above


@helper
def _sampling_error(trace: Array, row: int, column: int) -> float:
    """Estimate the most that `_interpolate` errs by in the step up to a row, from one more row.

    A sharp peak can be right at each step in all three runs, and still wrong between the steps.
    """
    first = row - STENCIL
    if first < 0 or trace[first, JUMPS] != trace[row, JUMPS]:
        return 0.0
    worst_time = 0.4 * trace[row - 1, TIME] + 0.6 * trace[row, TIME]
    divided_difference, node_product = 0.0, 1.0
    for k in range(first, row + 1):
        spans = 1.0
        for other in range(first, row + 1):
            if other != k:
                spans *= trace[k, TIME] - trace[other, TIME]
        divided_difference += (trace[k, column] - trace[row, column]) / spans
        if k > first:
            node_product *= worst_time - trace[k, TIME]
    span, step = trace[row, TIME] - trace[first, TIME], trace[row, TIME] - trace[row - 1, TIME]
    safety = SAMPLING_SAFETY if span > LAGGING_SPAN * step else 1.0
    return safety * abs(divided_difference * node_product)


@kernel
def sample(trace: Array, times: Array, main: int, out: Array) -> None:
    """Fill `out` with the trace's rows at sorted `times`; at a jump, with the row before it."""
    above = 0
    for row in range(len(times)):
        above = _interpolate(trace, above, times[row], 0.0, main, out, row)


@helper
def _correct(fine: Array, row: int, rule: ErrorControl, out: Array, spare: int) -> None:
    """Apply Richardson's corrections, and leave them in the rows that held the two companions.

    The compartments move together, so that people are conserved, and never so far that one would
    change much, let alone go negative. Other columns are limited one by one.
    """
    weight, main = 1.0, FIRST_TOTAL + rule.compartments
    for column in range(UNINFECTED_BIRTHS, fine.shape[1]):
        for_age = (fine[row, column] - out[spare, column]) / 3
        for_time = (out[spare + 1, column] - out[spare, column]) * rule.time_factor
        out[spare, column], out[spare + 1, column] = for_age, for_time
        most = MOST_CORRECTION * fine[row, column]
        if column < main and weight * abs(for_age + for_time) > most:
            weight = most / abs(for_age + for_time)
    out[row, TIME], out[row, JUMPS] = fine[row, TIME], fine[row, JUMPS]
    for column in range(UNINFECTED_BIRTHS, fine.shape[1]):
        most = MOST_CORRECTION * fine[row, column]
        correction = (weight if column < main else 1.0) * (
            out[spare, column] + out[spare + 1, column]
        )
        out[row, column] = fine[row, column] + min(max(correction, -most), most)


@helper
def _allow(values: Array, rule: ErrorControl, seen: Array, allowed: Array) -> None:
    """Set the error allowed in each column: a share of its peak so far.

    A column that starts empty has no peak to speak of, and however fine the run, its first values
    would fail. So it is given time to fill, and a floor.
    """
    totals, time, everyone, infected = len(rule.units), values[TIME], 0.0, 0.0
    for c in range(rule.compartments):
        everyone = max(everyone, seen[PEAK, FIRST_TOTAL + c])
        infected = max(infected, rule.infected[c] * seen[PEAK, FIRST_TOTAL + c])
    bands = (len(values) - FIRST_TOTAL) // totals - 1
    for k in range(len(values) - FIRST_TOTAL):
        column, whole = FIRST_TOTAL + k, k if k < totals else (k - totals) // bands
        scale, least = max(seen[PEAK, column], values[column]), NEGLIGIBLE * everyone
        if seen[EMPTY_UNTIL, column] >= 0:
            filled_for, least = (
                time - seen[EMPTY_UNTIL, column],
                max(least, LEAST_FILLING * infected),
            )
            if filled_for < rule.warm_up or not scale:
                scale = 1e300
            else:
                scale *= max(rule.filling[whole] / filled_for, 1.0)
        if k < totals:
            allowed[column] = rule.tolerance * max(scale, rule.units[k] * least + 1e-250)
        else:
            floor = LEAST_BAND * allowed[FIRST_TOTAL + whole]
            allowed[column] = BAND_TOLERANCE * max(rule.tolerance * scale, floor)


@kernel
def assess(
    fine: Array, wide: Array, paced: Array, rule: ErrorControl, first: int, seen: Array, out: Array
) -> tuple[int, float]:
    """Correct the rows of `fine` into `out`, up to the first whose error is too large.

    `wide` has cells twice as wide, and `paced` has those cells and steps of another length. Rows
    are judged from `first` on, and noted in `seen`. `out` has three spare rows.

    Returns how many rows passed and, if one failed, the share of its error that is due to age.
    """
    spare, in_wide, in_paced, main = len(fine), 0, 0, FIRST_TOTAL + rule.compartments
    allowed = out[spare + 2]
    for row in range(len(fine)):
        time, jumps = fine[row, TIME], fine[row, JUMPS]
        in_wide = _interpolate(wide, in_wide, time, jumps, main, out, spare)
        in_paced = _interpolate(paced, in_paced, time, jumps, main, out, spare + 1)
        _correct(fine, row, rule, out, spare)
        # The row after a jump is judged through the short step that follows it.
        if row < first or (row and fine[row - 1, TIME] == time):
            continue
        _allow(out[row], rule, seen, allowed)
        age_safety = rule.age_safety if time > rule.settled else rule.early_safety
        for column in range(FIRST_TOTAL, fine.shape[1]):
            in_age = age_safety * abs(out[spare, column])
            in_time = abs(out[spare + 1, column])
            if column < main:
                in_time = max(in_time, _sampling_error(fine, row, column))
            error = out[spare, column] = in_age + rule.time_safety * in_time
            if error > allowed[column] and time > 0:
                return row, in_age / error
        for column in range(FIRST_TOTAL, fine.shape[1]):
            seen[PEAK, column] = max(seen[PEAK, column], out[row, column])
            seen[ERROR, column] = max(seen[ERROR, column], out[spare, column])
            if not seen[PEAK, column]:
                seen[EMPTY_UNTIL, column] = time
    return len(fine), 0.0
