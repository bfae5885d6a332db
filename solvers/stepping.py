"""The kernel that carries cohorts through time.

Age is cut into cells one `width` wide. Cohort i starts a round in cell i − 1 and has moved into
cell i when the phase θ has run from 0 to 1; its rates blend the means of those two cells. Cohort
0 collects the round's births. Natural deaths are not integrated but applied exactly, through
`survival`, so the state holds each cohort as it would be had nobody died during this round.

Steps are the four-stage, third-order SSP Runge–Kutta method. Each stage is an Euler step too
short to empty any compartment, so nothing goes negative and nobody is lost.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.curves import Array
from solvers.jit import helper, kernel
from solvers.lanes import LANES, load, spread, store, total

Indices = NDArray[np.int64]

# Rows of Tables.weights and Tables.rates.
PEOPLE, FERTILITY, CONTACTS, SURVIVAL, RECRUITS_LEAVING, RECRUITS_ARRIVING = range(6)
FORCE = 0
# Entries of the clock, which is all that one call hands to the next besides the cohorts.
TIME, LAST_STEP, GROWTH, EXPOSURE = range(4)
# A trace has the time, then the total of each compartment, then these.
UNINFECTED_BIRTHS, INFECTED_BIRTHS, PRESSURE = -3, -2, -1
DONE, RUNAWAY, OVERFLOW = range(3)

STEPS_PER_E_FOLD = 5.0  # of the infected total, at a Courant number of 1
MOST_EXPOSURE = 2e4  # the force of infection per year, kept up for a year, that ends a run
MOST_PEOPLE = 1e30


class Tables(NamedTuple):
    """A system on cells of one width. Rows are padded with zeros for whole vectors."""

    width: float
    cells: int
    rates: Array  # (rows, cohorts + 1): a cohort's rate at θ = 0, and the next entry at θ = 1
    terms: Indices  # (3, terms): sign, row of `rates` and source, sorted by compartment
    term_ends: Indices  # where each compartment's terms end
    weights: Array  # means by cell, and what a cohort meets in a round; see the row names
    fertile: Indices  # the range of cells with births
    band_cells: Indices  # (3, bands): first cell, first column in `band_means`, columns
    band_means: Array  # k₂ and k₁ by cell, band after band
    mixing: Array  # transposed: (source, infected)
    band_peaks: Array  # the highest k₁ on each band
    roles: Array  # (4, compartments): people, infected, infectious, infected newborn
    fixed_births: float  # negative where births follow fertility
    inheritance: float
    crowding: float
    newborn_survival: float
    normalised: bool
    recruits: bool
    fastest: float  # the highest rate of leaving any compartment
    susceptible_loss: float  # the same for the susceptibles, infection aside


class Frames(NamedTuple):
    """Integrals over time, between successive `edges`, that the kernel adds to."""

    edges: Array
    cells_per_bin: int
    people: Array  # (frames, compartments + 1, bins); the last is incidence
    pressure: Array  # (frames, bands)


@helper
def _weigh(x: Array, c: int, w: Array, theta: float, table: Array, span: Any) -> float:
    """Σ table × the people of compartment c, over span = (row, column, first cell, cells)."""
    row, column, first, count = span
    sums = spread(0.0)
    for k in range(0, count, LANES):
        cell = first + k
        arriving = load(w, SURVIVAL, cell) * load(x, c, cell)
        sums += load(table, row, column + k) * (
            (1 - theta) * load(x, c, cell + 1) + theta * arriving
        )
    newborn = (1 - theta) * table[row, column] * x[c, 0] if first == 0 else 0.0
    return total(sums) + newborn


@helper
def _population(t: Tables, x: Array, theta: float, row: int) -> float:
    people = 0.0
    for c in range(len(x)):
        if t.roles[0, c]:
            people += _weigh(x, c, t.weights, theta, t.weights, (row, 0, 0, t.cells))
    return people


@helper
def _births(t: Tables, x: Array, theta: float) -> tuple[float, float]:
    """Uninfected and infected births per year."""
    if t.fixed_births >= 0 and t.inheritance == 0:
        return t.fixed_births, 0.0
    span = FERTILITY, t.fertile[0], t.fertile[0], t.fertile[1] - t.fertile[0]
    healthy = infected = 0.0
    for c in range(len(x)):
        if t.roles[0, c]:
            born = _weigh(x, c, t.weights, theta, t.weights, span)
            share = t.inheritance * t.roles[1, c]
            healthy += (1 - share) * born
            infected += share * born
    if t.fixed_births >= 0:
        scale = t.fixed_births / (healthy + infected)
    elif t.crowding < np.inf:
        scale = 1 / (1 + _population(t, x, theta, PEOPLE) / t.crowding)
    else:
        scale = 1.0
    return healthy * scale, infected * scale


@helper
def _exert(t: Tables, x: Array, theta: float, pressure: Array) -> tuple[float, float, float]:
    """Fill pressure[0] by band, and set the force row of the rates.

    Returns the factor on that row, the highest force of infection, and ∫ k₂ J.
    """
    bands = t.band_cells.shape[1]
    contacts = _population(t, x, theta, CONTACTS) if t.normalised else 1.0
    exerted = 0.0
    for band in range(bands):
        span = 0, t.band_cells[1, band], t.band_cells[0, band], t.band_cells[2, band]
        source = 0.0
        for c in range(len(x)):
            if t.roles[2, c] and contacts > 0:
                source += _weigh(x, c, t.weights, theta, t.band_means, span) / contacts
        pressure[1, band] = source
        exerted += source
    if bands == 1:
        pressure[0, 0] = t.mixing[0, 0] * exerted
        return pressure[0, 0], pressure[0, 0] * t.band_peaks[0], exerted
    for k in range(0, bands, LANES):
        sums = spread(0.0)
        for band in range(bands):
            sums += pressure[1, band] * load(t.mixing, band, k)
        store(pressure, 0, k, sums)
    highest, filled = 0.0, 0
    for band in range(bands):
        first, column = t.band_cells[0, band], t.band_cells[1, band]
        shared = t.rates[FORCE, first + 1] if filled > first else 0.0  # a cell across two bands
        filled = first + t.band_cells[2, band]
        for k in range(0, t.band_cells[2, band], LANES):
            force = pressure[0, band] * load(t.band_means, 1, column + k)
            store(t.rates, FORCE, first + 1 + k, force)
        if shared:
            t.rates[FORCE, first + 1] += shared
        highest = max(highest, pressure[0, band] * t.band_peaks[band])
    t.rates[FORCE, 0] = t.rates[FORCE, 1]
    return 1.0, highest, exerted


@helper
def _euler(t: Tables, x: Array, base: Array, out: Array, stage: Any) -> None:
    """out = keep · base + (1 − keep) · (x + dt · x′)."""
    theta, dt, keep, force, healthy, infected = stage
    dt *= 1 - keep
    for i in range(0, t.cells + 1, LANES):
        term = 0
        for c in range(len(x)):
            change = spread(0.0)
            while term < t.term_ends[c]:
                row = t.terms[1, term]
                factor = t.terms[0, term] * (force if row == FORCE else 1.0)
                rate = (1 - theta) * load(t.rates, row, i) + theta * load(t.rates, row, i + 1)
                change += factor * rate * load(x, t.terms[2, term], i)
                term += 1
            value = load(x, c, i)
            if keep:
                value = (1 - keep) * value + keep * load(base, c, i)
            store(out, c, i, value + dt * change)
        if t.recruits:
            joining = (1 - theta) * load(t.weights, RECRUITS_LEAVING, i)
            joining += theta * load(t.weights, RECRUITS_ARRIVING, i)
            store(out, 0, i, load(out, 0, i) + dt * joining)
    out[0, 0] += dt * t.newborn_survival * healthy
    for c in range(len(x)):
        out[c, 0] += dt * t.newborn_survival * infected * t.roles[3, c]


@helper
def _step(t: Tables, x: Array, a: Array, b: Array, pressure: Array, first: Any) -> bool:
    """One step from x into b; false if the force of infection rose too far for its length."""
    theta, dt, force, healthy, infected = first
    _euler(t, x, x, a, (theta, dt / 2, 0.0, force, healthy, infected))
    source, target = a, b
    for ahead, keep in ((0.5, 0.0), (1.0, 2 / 3), (0.5, 0.0)):
        phase = min(theta + ahead * dt / t.width, 1.0)
        force, highest, _ = _exert(t, source, phase, pressure)
        if dt * (highest + t.susceptible_loss) > 1.98:
            return False
        healthy, infected = _births(t, source, phase)
        _euler(t, source, x, target, (phase, dt / 2, keep, force, healthy, infected))
        source, target = target, source
    return True


@helper
def _shift(t: Tables, x: Array) -> None:
    """End a round: apply its deaths, and make room for a new cohort."""
    for c in range(len(x)):
        for i in range((t.cells - 1) // LANES * LANES, -1, -LANES):
            # Adding and removing 1e-200 turns what is far smaller into zero: denormals are slow.
            survivors = (load(x, c, i) * load(t.weights, SURVIVAL, i) + 1e-200) - 1e-200
            store(x, c, i + 1, survivors)
        x[c, 0] = 0.0


@helper
def _gather(t: Tables, x: Array, sums: Array, theta: float, force: float, weight: float) -> None:
    for i in range(0, t.cells + 1, LANES):
        for c in range(len(x)):
            store(sums, c, i, load(sums, c, i) + weight * load(x, c, i))
        rate = (1 - theta) * load(t.rates, FORCE, i) + theta * load(t.rates, FORCE, i + 1)
        store(sums, len(x), i, load(sums, len(x), i) + (weight * force) * rate * load(x, 0, i))


@helper
def _deposit(t: Tables, sums: Array, theta: float, f: Frames, frame: int) -> None:
    """Move what was gathered by cohort, at mean phase theta, into the frame's age bins."""
    for c in range(len(sums)):
        newborn = (1 - theta) * sums[c, 0]
        for i in range(0, t.cells, LANES):
            arriving = load(t.weights, SURVIVAL, i) * load(sums, c, i)
            store(sums, c, i, (1 - theta) * load(sums, c, i + 1) + theta * arriving)
        sums[c, 0] += newborn
        if f.cells_per_bin == 1:
            for cell in range(t.cells):
                f.people[frame, c, cell] += sums[c, cell]
        else:
            for age in range(f.people.shape[2]):
                first, people = age * f.cells_per_bin, 0.0
                for cell in range(
                    np.uint64(first), np.uint64(min(first + f.cells_per_bin, t.cells))
                ):
                    people += sums[c, cell]
                f.people[frame, c, age] += people
        for i in range(0, t.cells + 1, LANES):
            store(sums, c, i, 0.0)


@helper
def _record(t: Tables, x: Array, theta: float, trace: Array, row: int) -> tuple[float, float]:
    """Fill in the totals of a row of the trace; returns the infected and all people."""
    infected = people = 0.0
    for c in range(len(x)):
        count = _weigh(x, c, t.weights, theta, t.weights, (PEOPLE, 0, 0, t.cells))
        trace[row, 1 + c] = count
        people += count * t.roles[0, c]
        infected += count * t.roles[1, c]
    return infected, people


@kernel
def advance(
    t: Tables, state: Array, clock: Array, courant: float, rounds: int, f: Frames
) -> tuple[Array, int]:
    """Carry `state` and `clock` through whole rounds; returns a trace of each step, and a status.

    No step is longer than `courant` (below 2) times the shortest time scale. Steps depend on
    neither `rounds` nor the frames, so a run comes out the same however it is cut or observed.
    """
    x, a, b = state, np.zeros_like(state), np.zeros_like(state)
    pressure, trial = np.zeros((2, t.mixing.shape[1])), np.zeros((2, t.mixing.shape[1]))
    sums = np.zeros((len(state) + 1, state.shape[1]))
    trace = np.empty((4 * rounds + 64, len(state) + 4))
    origin, row, status = clock[TIME], 0, DONE
    frame, frames = 0, len(f.edges) - 1
    for done in range(rounds):
        start, theta = origin + done * t.width, 0.0
        # A state's weight in the trapezoid rule is `owed` until the step after it is known.
        owed, gathering_since = 0.0, 0.0
        force, highest, exerted = _exert(t, x, theta, pressure)
        healthy, newborn = _births(t, x, theta)
        infected, people = _record(t, x, theta, trace, row)
        while True:
            now = start + theta * t.width
            trace[row, 0], trace[row, PRESSURE] = now, exerted
            trace[row, UNINFECTED_BIRTHS], trace[row, INFECTED_BIRTHS] = healthy, newborn
            if not people < MOST_PEOPLE:
                status = OVERFLOW
            elif not max(clock[EXPOSURE], highest / 1e3) < MOST_EXPOSURE:
                status = RUNAWAY
            if theta == 1 or status != DONE:
                break
            pace = max(t.fastest, highest + t.susceptible_loss, 1e-9)
            longest = courant / (pace + min(STEPS_PER_E_FOLD * clock[GROWTH], 1e4 * (pace + 1)))
            # The first steps are short, because the start may be far from any balance.
            longest = min(longest, 2 * clock[LAST_STEP] if now else min(longest, t.width) / 8)
            while True:
                steps = np.ceil((1 - theta) * t.width / longest * (1 - 1e-12))
                dt = (1 - theta) * t.width / steps
                if _step(t, x, a, b, trial, (theta, dt, force, healthy, newborn)):
                    break
                _exert(t, x, theta, trial)
                longest = dt / 2
            phase = 1.0 if steps == 1 else theta + dt / t.width
            later = start + phase * t.width

            # Share the step among the frames that it crosses, as a straight line from x to b.
            while frame < frames and f.edges[frame] < later:
                low, high = max(f.edges[frame], now), min(f.edges[frame + 1], later)
                if low == f.edges[frame]:
                    gathering_since = (low - start) / t.width
                toward = (high - low) * ((low + high) / 2 - now) / (later - now)
                if len(t.band_peaks) > 1:
                    _exert(t, x, theta, trial)
                _gather(t, x, sums, theta, force, owed + high - low - toward)
                for band in range(len(t.band_peaks)):
                    f.pressure[frame, band] += pressure[0, band] * (owed + high - low - toward)
                owed = toward
                if high == f.edges[frame + 1] or phase == 1:
                    _gather(t, b, sums, phase, _exert(t, b, phase, trial)[0], owed)
                    for band in range(len(t.band_peaks)):
                        f.pressure[frame, band] += trial[0, band] * owed
                    _deposit(t, sums, (gathering_since + (high - start) / t.width) / 2, f, frame)
                    owed = 0.0
                if high < f.edges[frame + 1]:
                    break
                frame += 1

            x, b, theta, row = b, x, phase, row + 1
            if row == len(trace):
                trace = np.concatenate((trace, np.empty_like(trace)))
            force, highest, exerted = _exert(t, x, theta, pressure)
            healthy, newborn = _births(t, x, theta)
            before = infected
            infected, people = _record(t, x, theta, trace, row)
            alive = min(before, infected) > 1e-150
            clock[GROWTH] = abs(np.log(infected / before)) / dt if alive else 0.0
            clock[EXPOSURE] += dt * highest - min(dt, 1.0) * clock[EXPOSURE]
            clock[LAST_STEP] = dt
        if status != DONE:
            break
        _shift(t, x)
    for c in range(len(x)):
        for i in range(0, x.shape[1], LANES):
            store(state, c, i, load(x, c, i))
    clock[TIME] = trace[row, 0]
    return trace[: row + 1], status


@kernel
def sample(trace: Array, times: Array) -> Array:
    """A trace's rows at sorted `times`: cubic, or linear where a cubic would go below zero."""
    out = np.empty((len(times), trace.shape[1]))
    rows, below = len(trace), 0
    for k in range(len(times)):
        while below < rows - 2 and trace[below + 1, 0] <= times[k]:
            below += 1
        for points in (min(4, rows), min(2, rows)):
            first = min(max(below - (points - 1) // 2, 0), rows - points)
            for column in range(trace.shape[1]):
                out[k, column] = 0.0
            for i in range(first, first + points):
                weight = 1.0
                for j in range(first, first + points):
                    if j != i:
                        weight *= (times[k] - trace[j, 0]) / (trace[i, 0] - trace[j, 0])
                for column in range(1, trace.shape[1]):
                    out[k, column] += weight * trace[i, column]
            negative = False
            for column in range(trace.shape[1]):
                negative |= out[k, column] < 0
            if not negative:
                break
        out[k, 0] = times[k]
    return out
