"""The equations on cohorts: one Euler stage, and the integrals over age that drive it.

A cohort's rates blend the means of the two cells that it straddles. Natural deaths, as they are
at the start, are not integrated but applied exactly at the end of each round, so the state holds
each cohort as it would be had nobody died during this round. See `tables` for the layout.
"""

from typing import NamedTuple

import numpy as np

from solvers.numerics.curves import Array, Indices
from solvers.numerics.jit import helper
from solvers.numerics.simd import LANES, load, spread, store, total
from solvers.transient.tables import (
    ATTRITION,
    ENTRANTS,
    INFLOW_FACTOR,
    LAST_JUMP,
    LAST_SHARE,
    NO_FORCE,
    ONES,
    PER_HEAD_BY_BAND,
    PER_PAIR,
    SIZE_ARRIVING,
    SIZE_LEAVING,
    SURVIVAL,
    TAIL,
    Cohorts,
    Schedule,
    Tables,
)

NOBODY = 1e-300


class Drive(NamedTuple):
    """What the whole population does to each cohort at one instant."""

    fastest: float  # a bound on the rate at which any variable empties
    highest: float  # the highest force of infection at any age
    exerted: float  # the size of the epidemic, whose growth limits the step
    uninfected_births: float
    infected_births: float


@helper
def _item(array: Array, row: int, column: int) -> float:
    """Read an entry. Unsigned indices spare the test for negative ones, which short loops feel."""
    return float(array[np.uint64(row), np.uint64(column)])


@helper
def _piece(knots: Array, time: float) -> int:
    """Find the piece that holds the time, or the nearest."""
    low, high = 0, len(knots) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if knots[middle] <= time else (low, middle)
    return low


@helper
def set_time(t: Tables, s: Schedule, time: float, last_jump: float) -> None:
    """Update the levels and rows that change. A jump counts only once it has been made."""
    probe = max(time - 1e-10, last_jump + 1e-10)
    if len(s.timed_levels):
        piece = _piece(s.level_knots, probe)
        begin, end = s.level_knots[piece], s.level_knots[piece + 1]
        place = 2 * (time - begin) / (end - begin) - 1
        for k in range(len(s.timed_levels)):
            value = 0.0
            for power in range(s.polynomials.shape[2] - 1, -1, -1):
                value = value * place + s.polynomials[piece, k, power]
            # The sign is that of the piece's middle, so rounding makes no rate negative.
            t.levels[s.timed_levels[k]] = value if value * s.polynomials[piece, k, 0] > 0 else 0.0
    if len(s.timed_rows):
        piece = _piece(s.row_knots, probe)
        begin, end = s.row_knots[piece], s.row_knots[piece + 1]
        share = min(max((time - begin) / (end - begin), 0.0), 1.0)
        for k in range(len(s.timed_rows)):
            line = 2 * (piece * len(s.timed_rows) + k)
            for i in range(0, t.rates.shape[1], LANES):
                blend = (1 - share) * load(s.lines, line, i) + share * load(s.lines, line + 1, i)
                store(t.rates, s.timed_rows[k], i, blend)
    if len(t.attrition):
        for i in range(0, t.columns + 1, LANES):
            change = spread(0.0)
            for k in range(len(t.attrition)):
                change += t.levels[t.attrition[k, 1]] * load(t.rates, t.attrition[k, 0], i)
            store(t.rates, ATTRITION, i, change)
        peak = 0.0
        for k in range(len(t.attrition)):
            peak += abs(t.levels[t.attrition[k, 1]]) * t.rates[t.attrition[k, 0], t.peak]
        t.rates[ATTRITION, t.peak] = peak


@helper
def set_phase(t: Tables, theta: float) -> None:
    """Make (1 − θ) x[j] + θ survival[j − 1] x[j − 1] the people in every cell j.

    An entering cohort holds only those who have entered, and all of them are in the first cell.
    """
    for segment in range(len(t.segments)):
        t.rates[SURVIVAL, t.segments[segment, 0]] = 1 / theta if theta > 0 else 1.0


@helper
def _weigh(rates: Array, x: Array, theta: float, integrals: Indices, k: int) -> float:
    """Compute one integral, without its level."""
    first, end, row = integrals[k, 0], integrals[k, 1], integrals[k, 2]
    column, place, length = integrals[k, 6], integrals[k, 7], integrals[k, 8]
    if length == 1 and end == first + 1:  # as with single years of age: no vector is needed
        arriving = theta * _item(rates, SURVIVAL, column - 1) * _item(x, first, column - 1)
        return _item(rates, row, place) * ((1 - theta) * _item(x, first, column) + arriving)
    lanes = spread(0.0)
    for i in range(0, length, LANES):
        j = column + i
        leaving, entering = load(x, first, j), load(x, first, j - 1)
        for v in range(first + 1, end):
            leaving += load(x, v, j)
            entering += load(x, v, j - 1)
        people = (1 - theta) * leaving + theta * (load(rates, SURVIVAL, j - 1) * entering)
        if length - i < LANES:
            people = people * load(rates, TAIL, LANES - (length - i))
        lanes += load(rates, row, place + i) * people
    return total(lanes)


@helper
def integrate(
    t: Tables, run: Cohorts, theta: float, integrals: Indices, scale: float, results: Array
) -> None:
    """Add each integral, times `scale`, to its result."""
    for k in range(len(integrals)):
        value = _weigh(t.rates, run.state, theta, integrals, k)
        factor = (
            scale * t.levels[np.uint64(integrals[k, 3])] * _item(run.pressure, 0, integrals[k, 4])
        )
        results[np.uint64(integrals[k, 5])] += factor * value


@helper
def _mix_pressures(t: Tables, run: Cohorts) -> float:
    """Turn what each band exerts into what each band feels. Returns all that is exerted."""
    exerted, heads, everything = run.integrals, len(t.spans), 0.0
    for force in range(len(t.forces)):
        first, bands, kind = t.forces[force, 0], t.forces[force, 1], t.forces[force, 2]
        for p in range(first, first + bands):
            if kind != PER_PAIR:
                living = exerted[heads + (p if kind == PER_HEAD_BY_BAND else first)]
                exerted[p] = exerted[p] / living if living > NOBODY else 0.0
            everything += exerted[p]
        level = t.levels[t.forces[force, 3]]
        if bands == 1:
            run.pressure[0, first] = level * t.mixing[first, 0] * exerted[first]
            continue
        for k in range(0, bands, LANES):
            # Two sums, so that each need not wait for the one before.
            even = odd = spread(0.0)
            for p in range(first, first + bands - 1, 2):
                even += exerted[p] * load(t.mixing, p, k)
                odd += exerted[p + 1] * load(t.mixing, p + 1, k)
            if bands % 2:
                even += exerted[first + bands - 1] * load(t.mixing, first + bands - 1, k)
            store(run.pressure, 0, first + k, level * (even + odd))
    return everything


@helper
def _spread_by_band(t: Tables, pressure: Array) -> None:
    """Write the rows of flows that a force with bands drives.

    Each band's vectors run over into the next band, which overwrites them.
    """
    rates = t.rates
    for k in range(len(t.exposures)):
        parts, row, first = t.exposures[k, 0], t.exposures[k, 1], t.exposures[k, 2]
        filled, highest = 0, 0.0
        for band in range(t.exposures[k, 3]):
            p = first + band
            column, place, length, felt = (
                t.spans[p, 0],
                t.spans[p, 1],
                t.spans[p, 2],
                pressure[0, p],
            )
            shared = rates[row, column] if filled > column else 0.0  # a cell across two bands
            for i in range(0, length, LANES):
                store(rates, row, column + i, felt * load(rates, parts, place + i))
            if shared:
                rates[row, column] += shared
            filled, highest = (
                column + length,
                max(highest, felt * _item(rates, parts, t.peak + band)),
            )
        for segment in range(len(t.segments)):
            entering, last = t.segments[segment, 0], t.segments[segment, 1]
            rates[row, entering], rates[row, last + 1] = rates[row, entering + 1], rates[row, last]
        rates[row, t.peak] = highest


@helper
def _bear(t: Tables, run: Cohorts) -> tuple[float, float]:
    """Put the newborn in the first segment's inflow. Returns the uninfected and infected births."""
    sums, crowd, kinds = run.integrals, 2 * len(t.spans), len(t.newborn)
    children = sums[crowd + 1]
    if t.fixed_births >= 0:
        births = t.levels[t.fixed_births]
    else:
        births = children / (1 + sums[crowd] / t.levels[t.crowding] if t.crowding >= 0 else 1.0)
    for v in range(t.variables):
        run.inflow[0, v] = 0.0
    rest, uninfected, infected = 1.0, 0.0, 0.0
    for kind in range(kinds - 1, -1, -1):
        if kind:
            share = min(sums[crowd + 1 + kind] / children, rest) if children > 0 else 0.0
        else:
            share = rest if rest > 1e-14 else 0.0  # rounding must not seed an empty compartment
        rest -= share
        for v in range(t.variables):
            run.inflow[0, v] += share * births * t.newborn[kind, v]
        infected += share * births * t.newborn[kind, t.variables]
        uninfected += share * births * (1 - t.newborn[kind, t.variables])
    return uninfected, infected


@helper
def _cross_segments(t: Tables, run: Cohorts) -> None:
    """Compute the flow into each segment from the one before, and give it its routine doses."""
    x, inflow, scratch, dose = run.state, run.inflow, len(t.segments), 0
    for segment in range(len(t.segments)):
        if segment:
            entering, last = t.segments[segment - 1, 0], t.segments[segment - 1, 1]
            share = t.entries[segment - 1, LAST_SHARE]
            for v in range(t.variables):
                behind = x[v, last - 1] / t.width if last - 1 > entering else inflow[segment - 1, v]
                inflow[segment, v] = (1 - share) * behind + share * x[v, last] / t.width
        people = 0.0
        for v in range(t.variables):
            inflow[segment, v] *= t.entries[segment, INFLOW_FACTOR]
            people += t.people[v] * inflow[segment, v]
        while dose < len(t.routine) and t.routine[dose, 0] == segment:
            coverage = t.levels[t.routine[dose, 3]]
            run.offered[dose] = coverage * people * t.entries[segment, ENTRANTS]
            for v in range(t.variables):
                inflow[scratch, v] = inflow[segment, v]
            for move in range(t.routine[dose, 1], t.routine[dose, 2]):
                read, source, target = t.moves[move, 0], t.moves[move, 1], t.moves[move, 2]
                moved = coverage * t.levels[t.moves[move, 4]] * inflow[scratch, read]
                if source == read:
                    moved = min(moved, inflow[segment, source])
                    inflow[segment, source] -= moved
                inflow[segment, target] += moved
            dose += 1


@helper
def _bound_rates(t: Tables, run: Cohorts) -> tuple[float, float]:
    """Bound the rate at which any variable empties, and the part of it that a force drives."""
    fastest = highest = 0.0
    for v in range(t.variables):
        run.losses[v] = 0.0
    for f in range(len(t.flows)):
        source, row, pressure = t.flows[f, 1], t.flows[f, 3], t.flows[f, 5]
        if source < t.variables:
            rate = abs(t.levels[t.flows[f, 4]]) * run.pressure[0, pressure] * t.rates[row, t.peak]
            run.losses[source] += rate
            fastest = max(fastest, run.losses[source])
            if pressure != NO_FORCE or row >= len(t.rates) - len(t.exposures):
                highest = max(highest, rate)
    return fastest, highest


@helper
def drive(t: Tables, s: Schedule, run: Cohorts, time: float, theta: float) -> Drive:
    """Compute the forces of infection, the births and the flows between segments at phase θ.

    `run.integrals` gets, with P the length of `t.spans`: what each band exerts (P entries), the
    living that it is divided by (P), everyone (1), all children (1), and those of each other kind.
    """
    set_time(t, s, time, run.clock[LAST_JUMP])
    set_phase(t, theta)
    if t.arrivals:
        for i in range(0, t.columns, LANES):
            sizes = (1 - theta) * load(t.rates, SIZE_LEAVING, i)
            sizes += theta * load(t.rates, SIZE_ARRIVING, i)
            store(run.state, 2 * t.variables + 1, i, sizes)
    for k in range(len(run.integrals)):
        run.integrals[k] = 0.0
    integrate(t, run, theta, t.drivers, 1.0, run.integrals)
    exerted = _mix_pressures(t, run)
    _spread_by_band(t, run.pressure)
    uninfected, infected = _bear(t, run)
    _cross_segments(t, run)
    fastest, highest = _bound_rates(t, run)
    return Drive(fastest, highest, exerted, uninfected, infected)


@helper
def count(t: Tables, run: Cohorts, theta: float, years: float) -> None:
    """Add so many years of outcomes and routine doses, at the present rates, to `run.gained`."""
    integrate(t, run, theta, t.counts, years, run.gained)
    for dose in range(len(t.routine)):
        run.gained[t.routine[dose, 4]] += years * run.offered[dose]


@helper
def euler(t: Tables, run: Cohorts, theta: float, dt: float) -> None:
    """Do x += dt · x′, with what `drive` has just computed."""
    x, flows, rates = run.state, t.flows, t.rates
    for k in range(len(t.copies)):
        v = t.copies[k, 0]
        for i in range(t.copies[k, 1], t.copies[k, 2], LANES):
            store(x, t.variables + v, i, load(x, v, i))
    for f in range(len(flows)):
        read, source, target, row = flows[f, 0], flows[f, 1], flows[f, 2], flows[f, 3]
        factor = dt * t.levels[flows[f, 4]] * run.pressure[0, flows[f, 5]]
        before, after = (1 - theta) * factor, theta * factor
        for i in range(flows[f, 6], flows[f, 7], LANES):
            if row == ONES:
                share = spread(factor)
            else:
                share = before * load(rates, row, i) + after * load(rates, row, i + 1)
            moved = share * load(x, read, i)
            store(x, source, i, load(x, source, i) - moved)
            store(x, target, i, load(x, target, i) + moved)
    for segment in range(len(t.segments)):
        for v in range(t.variables):
            x[v, t.segments[segment, 0]] += dt * run.inflow[segment, v]


@helper
def hold_campaign(t: Tables, run: Cohorts, theta: float, campaign: int) -> None:
    """Give a campaign's doses. Its moves all act on the state as it was, so they read copies."""
    x, rates, entry = run.state, t.rates, t.campaigns[campaign]
    integrate(t, run, theta, t.offers[entry[2] : entry[3]], 1.0, run.tallies)
    for move in range(entry[0], entry[1]):
        for i in range(t.moves[move, 6], t.moves[move, 7]):
            x[t.variables + t.moves[move, 0], i] = x[t.moves[move, 0], i]
    for move in range(entry[0], entry[1]):
        read, source, target = t.moves[move, 0], t.moves[move, 1], t.moves[move, 2]
        row, level = t.moves[move, 3], t.levels[t.moves[move, 4]]
        for i in range(t.moves[move, 6], t.moves[move, 7]):
            share = level * ((1 - theta) * rates[row, i] + theta * rates[row, i + 1])
            moved = min(share, 1.0) * x[t.variables + read, i]
            if source == read:
                moved = min(moved, x[source, i])
                x[source, i] -= moved
            x[target, i] += moved
