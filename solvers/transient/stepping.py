"""The kernel that carries cohorts through time, and observes them on the way.

A step is the four-stage, third-order SSP Runge–Kutta method. Each stage is an Euler step too
short to empty any compartment, so nothing goes negative and nobody is lost.
"""

import math
from typing import NamedTuple

from solvers.numerics.curves import Array
from solvers.numerics.jit import helper, kernel
from solvers.numerics.simd import LANES, load, spread, store, total
from solvers.transient.rhs import (
    FELT,
    FIRST_BAND,
    FORCE,
    IS_PERSON,
    OPENING_FORCE,
    SURVIVAL,
    Drive,
    Tables,
    drive,
    euler,
)

# Entries of the clock, which is all that one call hands to the next besides the cohorts.
ROUND, PHASE, LAST_STEP, GROWTH, EXPOSURE = range(5)
# A trace has the time, then the total of each compartment, then these.
UNINFECTED_BIRTHS, INFECTED_BIRTHS, PRESSURE = -3, -2, -1
DONE, RUNAWAY, OVERFLOW = range(3)

LONGEST_STAGE = 0.99  # as a share of the time in which a compartment would empty
STEPS_PER_E_FOLD = 3.0  # of the infectious pressure, at a Courant number of 1
SHORTEST_STEP = 1e-10  # years
MOST_EXPOSURE = 2e4  # the force of infection per year, kept up for a year, that ends a run
MOST_PEOPLE = 1e30
FEWEST_PEOPLE = 1e-280  # what is far smaller becomes zero, because denormals are slow


class Pace(NamedTuple):
    """How long steps are. Halving both halves every step."""

    courant: float  # below 2: no step is longer than this times the shortest time scale
    stride: float  # the width, halved any number of times; steps divide each stride evenly


class Cohorts(NamedTuple):
    """A run's state, and room to work in."""

    state: Array  # see Tables
    clock: Array
    before: Array  # the compartments as they were when the step began
    sums: Array  # the frame under way, by cell: each compartment, then incidence
    pressure: Array  # (2, 2, bands): at the start of the step, and since


class Frames(NamedTuple):
    """Integrals over time, between successive `edges`, that the kernel adds to."""

    edges: Array
    cells_per_bin: int
    people: Array  # (frames, compartments + 1, bins); the last is incidence
    pressure: Array  # (frames, bands)


@helper
def _mix(target: Array, source: Array, rows: int, cohorts: int, share: float) -> None:
    """Replace a share of `target` by `source`."""
    for c in range(rows):
        for i in range(0, cohorts, LANES):
            value = load(source, c, i)
            if share < 1:
                value = share * value + (1 - share) * load(target, c, i)
            store(target, c, i, value)


@helper
def _step(t: Tables, run: Cohorts, theta: float, dt: float, courant: float, first: Drive) -> bool:
    """One step; false, with the state as it was, if infection rose too fast for its length."""
    x, count, now, phase = run.state, len(run.before), first, theta
    for stage in range(4):
        if stage:
            phase = min(theta + (dt if stage == 2 else dt / 2) / t.width, 1.0)
            now = drive(t, x, phase, run.pressure[1])
            # Pressure that starts from next to nothing would ask for ever shorter steps.
            surge = stage == 1 and dt > 1e-6 and now.exerted > (1 + courant) * first.exerted > 0
            if surge or dt / 2 * (now.highest + t.susceptible_loss) > LONGEST_STAGE:
                _mix(x, run.before, count, t.cells + 1, 1.0)
                return False
        euler(t, x, phase, dt / 2, now)
        if stage == 2:
            _mix(x, run.before, count, t.cells + 1, 2 / 3)
    return True


@helper
def _shift(x: Array, count: int, cells: int, rates: Array) -> None:
    """End a round: apply its deaths, and make room for a new cohort."""
    for c in range(count):
        for i in range((cells - 1) // LANES * LANES, -1, -LANES):
            survivors = load(x, c, i) * load(rates, SURVIVAL, i)
            store(x, c, i + 1, (survivors + FEWEST_PEOPLE) - FEWEST_PEOPLE)
        x[c, 0] = 0.0


class _View(NamedTuple):
    """The population at one end of a step."""

    x: Array
    theta: float
    force: float
    force_row: int
    pressure: Array
    totals: Array  # its row of the trace


@helper
def _observe(t: Tables, v: _View, sums: Array, f: Frames, frame: int, weight: float) -> None:
    """Fill in the view's totals, and add it to the frame with a weight in years."""
    x, theta, count = v.x, v.theta, len(sums) - 1
    for c in range(count):
        people = spread(0.0)
        for i in range(0, t.cells, LANES):
            arriving = load(t.rates, SURVIVAL, i) * load(x, c, i)
            here = (1 - theta) * load(x, c, i + 1) + theta * arriving
            people += here
            if weight:
                store(sums, c, i, load(sums, c, i) + weight * here)
                if c == 0:
                    force = (weight * v.force) * load(t.rates, v.force_row, i + 1)
                    store(sums, count, i, load(sums, count, i) + force * here)
        newborn = (1 - theta) * x[c, 0]  # all of cohort 0 is in the first cell
        v.totals[1 + c] = total(people) + newborn
        sums[c, 0] += weight * newborn
        if c == 0:
            sums[count, 0] += weight * newborn * v.force * t.rates[v.force_row, 1]
    if weight:
        for band in range(f.pressure.shape[1]):
            f.pressure[frame, band] += weight * v.pressure[FELT, band]


@helper
def _deposit(sums: Array, cells: int, f: Frames, frame: int) -> None:
    """Move what was gathered by cell into the frame's age bins."""
    bins, each = f.people.shape[2], f.cells_per_bin
    for c in range(len(sums)):
        people, gathered = f.people[frame, c], sums[c]
        if each == 1:
            for age in range(bins):
                people[age] += gathered[age]
        else:
            for age in range(bins):
                part, in_bin = gathered[age * each : min((age + 1) * each, cells)], 0.0
                for cell in range(len(part)):
                    in_bin += part[cell]
                people[age] += in_bin
        for i in range(0, cells, LANES):
            store(sums, c, i, 0.0)


@helper
def _longest_step(t: Tables, clock: Array, pace: Pace, highest: float) -> float:
    rate = max(t.fastest, highest + t.susceptible_loss, 1e-9)
    # Pressure falls faster than that only where the last infectious people age out of it.
    growth = max(clock[GROWTH], min(-clock[GROWTH], rate))
    longest = pace.courant / (rate + STEPS_PER_E_FOLD * growth)
    # The first steps are short, because the start may be far from any balance.
    return min(longest, 2 * clock[LAST_STEP] or min(longest, pace.stride) / 8)


@kernel
def advance(
    t: Tables, run: Cohorts, pace: Pace, until: float, f: Frames, trace: Array
) -> tuple[int, int]:
    """Step to `until` or just past it, or until `trace` is full; returns its rows and a status.

    The trace gets a row for the present and one for each step. Steps depend on neither `until`
    nor the frames, so a run comes out the same however it is cut or observed.
    """
    x, clock, sums, count = run.state, run.clock, run.sums, len(run.before)
    opening, closing = run.pressure[0], run.pressure[1]
    banded, strides = len(t.spans) > FIRST_BAND + 1, t.width / pace.stride
    theta, row, frame, frames, status = clock[PHASE], 0, 0, len(f.edges) - 1, DONE
    now = (clock[ROUND] + theta) * t.width
    while frame < frames and f.edges[frame + 1] <= now:
        frame += 1
    owed = 0.0  # the present's weight in the trapezoid rule, from the step that led to it
    first = drive(t, x, theta, closing)
    while True:
        trace[row, 0], trace[row, PRESSURE] = now, first.exerted
        trace[row, UNINFECTED_BIRTHS] = first.uninfected_births
        trace[row, INFECTED_BIRTHS] = first.infected_births
        if not clock[EXPOSURE] < MOST_EXPOSURE:
            status = RUNAWAY
        if now >= until or row + 1 == len(trace) or status != DONE:
            break
        _mix(run.before, x, count, t.cells + 1, 1.0)
        _mix(opening, closing, 1, f.pressure.shape[1], 1.0)
        for i in range(0, t.cells + 1 if banded else 0, LANES):
            store(t.rates, OPENING_FORCE, i, load(t.rates, FORCE, i))
        longest, steps, dt = _longest_step(t, clock, pace, first.highest), 0.0, 0.0
        goal = (math.floor(theta * strides) + 1) / strides
        while longest > SHORTEST_STEP:
            steps = math.ceil((goal - theta) * t.width / longest * (1 - 1e-9))
            dt = (goal - theta) * t.width / steps
            if _step(t, run, theta, dt, pace.courant, first):
                break
            longest = dt / 2
            drive(t, x, theta, closing)
        else:
            status = RUNAWAY
            break
        start = _View(run.before, theta, first.force, OPENING_FORCE, opening, trace[row])
        theta = goal if steps == 1 else theta + dt / t.width
        if theta == 1:
            _shift(x, count, t.cells, t.rates)
            clock[ROUND], theta = clock[ROUND] + 1, 0.0
        last, later = drive(t, x, theta, closing), (clock[ROUND] + theta) * t.width
        end = _View(x, theta, last.force, FORCE, closing, trace[row + 1])

        # Share the step among the frames that it crosses, as a straight line from start to end.
        if frame == frames or f.edges[frame] >= later:
            _observe(t, start, sums, f, frame, 0.0)
        while frame < frames and f.edges[frame] < later:
            low, high = max(f.edges[frame], now), min(f.edges[frame + 1], later)
            toward = (high - low) * ((low + high) / 2 - now) / (later - now)
            _observe(t, start, sums, f, frame, owed + max(high - low - toward, 0.0))
            owed = toward
            if high < f.edges[frame + 1]:
                break
            _observe(t, end, sums, f, frame, owed)
            _deposit(sums, t.cells, f, frame)
            owed, frame = 0.0, frame + 1

        people = 0.0
        for c in range(count):
            people += t.roles[IS_PERSON, c] * trace[row, 1 + c]
        if not people < MOST_PEOPLE:
            status = OVERFLOW
        alive = min(first.exerted, last.exerted) > 1e20 * FEWEST_PEOPLE
        clock[GROWTH] = min(math.log(last.exerted / first.exerted), 3.0) / dt if alive else 0.0
        clock[EXPOSURE] += dt * last.highest - min(dt, 1.0) * clock[EXPOSURE]
        clock[LAST_STEP] = dt
        first, now, row = last, later, row + 1
    clock[PHASE] = theta
    _observe(t, _View(x, theta, first.force, FORCE, closing, trace[row]), sums, f, frame, owed)
    if owed:
        _deposit(sums, t.cells, f, frame)
    return row + 1, status
