"""What the kernel writes down: a row of totals for each step, and frames of densities by age."""

from typing import NamedTuple

from solvers.numerics.curves import Array
from solvers.numerics.jit import helper
from solvers.numerics.simd import LANES, load, spread, store, total
from solvers.transient.rhs import Drive, integrate, set_phase
from solvers.transient.tables import (
    FIRST_TOTAL,
    INFECTED_BIRTHS,
    JUMP_COUNT,
    JUMPS,
    SURVIVAL,
    TAIL,
    TIME,
    UNINFECTED_BIRTHS,
    Cohorts,
    Frames,
    Tables,
)

SHORT_BIN = 5  # cells; fewer are quicker to add up one by one


class View(NamedTuple):
    """The population at one end of a step."""

    x: Array
    time: float
    theta: float
    side: int  # 0 or 1: which pair of rows of `Frames.sums` holds its incidence and force


@helper
def record(t: Tables, run: Cohorts, view: View, now: Drive, row: Array) -> None:
    """Write the present into a row of the trace."""
    for column in range(len(row)):
        row[column] = 0.0
    row[TIME], row[JUMPS] = view.time, run.clock[JUMP_COUNT]
    row[UNINFECTED_BIRTHS], row[INFECTED_BIRTHS] = now.uninfected_births, now.infected_births
    integrate(t, run, view.theta, t.totals, 1.0, row)
    bands = max(t.bands, 1)
    quantities = t.compartments + len(run.tallies) // bands
    for k in range(len(run.tallies)):
        row[FIRST_TOTAL + t.compartments + k // bands] += run.tallies[k]
        if t.bands:
            row[FIRST_TOTAL + quantities + t.compartments * bands + k] = run.tallies[k]


@helper
def note_infections(t: Tables, run: Cohorts, view: View, sums: Array) -> None:
    """Keep the present incidence and force by cell, until their weight in a frame is known."""
    x, theta, kept = view.x, view.theta, t.variables + 2 + 2 * view.side
    for k in range(len(t.infections)):
        v, row = t.infections[k, 0], t.infections[k, 1]
        factor = t.levels[t.infections[k, 2]] * run.pressure[0, t.infections[k, 3]]
        shown = t.width * t.infections[k, 4]  # the force, too, is summed over the cell
        for i in range(0, t.columns - 1, LANES):
            people = theta * (load(t.rates, SURVIVAL, i) * load(x, v, i))
            people += (1 - theta) * load(x, v, i + 1)
            cases = factor * load(t.rates, row, i + 1) * people
            force = (shown * factor) * load(t.rates, t.infections[k, 5], i + 1)
            if k:
                cases, force = cases + load(sums, kept, i), force + load(sums, kept + 1, i)
            store(sums, kept, i, cases)
            store(sums, kept + 1, i, force)


@helper
def _gather(t: Tables, view: View, sums: Array, years: float) -> None:
    """Add a view to the frame under way. Entry j of a row of `sums` is the cell in column j + 1."""
    x, leaving, arriving = view.x, years * (1 - view.theta), years * view.theta
    set_phase(t, view.theta)
    for v in range(t.variables):
        for i in range(0, t.columns - 1, LANES):
            people = arriving * (load(t.rates, SURVIVAL, i) * load(x, v, i))
            store(sums, v, i, load(sums, v, i) + people + leaving * load(x, v, i + 1))
    for row in range(t.variables, t.variables + 2):
        kept = row + 2 + 2 * view.side
        for i in range(0, t.columns - 1, LANES):
            store(sums, row, i, load(sums, row, i) + years * load(sums, kept, i))


@helper
def _rebin(t: Tables, f: Frames, frame: int) -> None:
    """Add to each of a frame's age bins its shares of the cells."""
    sums, rows = f.sums, t.variables + 2
    for age in range(len(f.spans)):
        first, place, length = f.spans[age, 0] - 1, f.spans[age, 1], f.spans[age, 2]
        if length < SHORT_BIN:
            for i in range(length):
                share = f.shares[0, place + i]
                for row in range(rows):
                    f.people[frame, row, age] += share * sums[row, first + i]
            continue
        for row in range(rows):
            lanes = spread(0.0)
            for i in range(0, length, LANES):
                inside = load(t.rates, TAIL, max(LANES - (length - i), 0))
                lanes += inside * load(f.shares, 0, place + i) * load(sums, row, first + i)
            f.people[frame, row, age] += total(lanes)


@helper
def _deposit(t: Tables, f: Frames, frame: int) -> None:
    """Move what was gathered by cell into the frame's age bins."""
    sums, rows = f.sums, t.variables + 2
    if f.bins_are_cells:
        for row in range(rows):
            people, gathered = f.people[frame, row], sums[row]
            for age in range(len(people)):
                people[age] += gathered[age]
    else:
        _rebin(t, f, frame)
    for row in range(rows):
        for i in range(0, t.columns - 1, LANES):
            store(sums, row, i, 0.0)


@helper
def share_step(
    t: Tables, f: Frames, start: View, end: View, frame: int, owed: float, last: bool
) -> tuple[int, float]:
    """Share a step among the frames that it crosses, as a straight line from start to end.

    `owed` is the weight in years that the step before left to `start`. Returns the frame under
    way and the weight left to `end`, which is settled at once if this step is the `last`.
    """
    frames = len(f.edges) - 1
    while frame < frames and f.edges[frame] < end.time:
        low, high = max(f.edges[frame], start.time), min(f.edges[frame + 1], end.time)
        toward = 0.0
        if high > low:
            toward = (high - low) * ((low + high) / 2 - start.time) / (end.time - start.time)
        complete = high == f.edges[frame + 1]
        for side in range(2 if complete or last else 1):
            years = toward if side else owed + max(high - low - toward, 0.0)
            if years:
                _gather(t, end if side else start, f.sums, years)
        if not (complete or last):
            return frame, toward
        _deposit(t, f, frame)
        if not complete:
            break
        frame, owed = frame + 1, 0.0
    return frame, 0.0
