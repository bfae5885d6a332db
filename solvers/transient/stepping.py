"""The kernel that carries cohorts through time, and observes them on the way.

A step is the four-stage, third-order SSP Runge–Kutta method. Each stage is an Euler step too
short to empty any compartment, so nothing goes negative and nobody is lost.
"""

import math
from typing import NamedTuple

from solvers.numerics.curves import Array
from solvers.numerics.jit import helper, kernel
from solvers.numerics.simd import LANES, load, store
from solvers.transient.observing import View, note_infections, record, share_step
from solvers.transient.rhs import Drive, count, drive, euler, hold_campaign, set_phase, set_time
from solvers.transient.tables import (
    ALLOWED_STEP,
    EXPOSURE,
    FIRST_TOTAL,
    GROWTH,
    HALVINGS,
    JUMP_COUNT,
    LAST_JUMP,
    PHASE,
    ROUND,
    SURVIVAL,
    Cohorts,
    Frames,
    Schedule,
    Tables,
)

DONE, RUNAWAY, OVERFLOW = range(3)  # the force of infection runs away; the population overflows

LONGEST_STAGE = 0.99  # as a share of the time in which a compartment would empty
STEPS_PER_E_FOLD = 3.0  # of the infectious pressure, at a Courant number of 1
# After the start or a jump the state may be far from any balance, and samples have few rows to
# interpolate between. So the first step is this share of a usual one, and each step allows the
# next to be longer by LENGTHENING times the Courant number times its own length.
FIRST_STEP, LENGTHENING = 1 / 32, 0.75
MOST_LENGTHENING = 2.5  # from one step to the next
SHORTEST_STEP = 1e-10  # years
SAME_TIME = 2e-9  # years
MOST_EXPOSURE = 2e4  # the force of infection per year, kept up for a year, that ends a run
MOST_PEOPLE = 1e30
FEWEST_PEOPLE = 1e-280  # what is far smaller becomes zero, because denormals are slow


class Pace(NamedTuple):
    """How long steps are. Halving both halves every step.

    With an infinite `courant` the steps do not depend on the state, unless one would empty a
    compartment and is halved. The run is then a smooth function of its start and its parameters.
    """

    courant: float  # below 2: no step is longer than this times the shortest time scale
    stride: float  # the width over a whole number; steps divide each stride evenly


@helper
def _mix(target: Array, source: Array, rows: int, cohorts: int, share: float) -> None:
    """Replace a share of `target` by `source`."""
    for v in range(rows):
        for i in range(0, cohorts, LANES):
            value = load(source, v, i)
            if share < 1:
                value = share * value + (1 - share) * load(target, v, i)
            store(target, v, i, value)


@helper
def _try_step(
    t: Tables, s: Schedule, run: Cohorts, dt: float, courant: float, first: Drive, again: bool
) -> bool:
    """Take one step; false, with the state as it was, if rates rose too fast for its length."""
    now = first
    for k in range(len(run.gained)):
        run.gained[k] = 0.0
    for stage in range(4):
        ahead = 0.0 if stage == 0 else dt if stage == 2 else dt / 2
        theta = min(run.clock[PHASE] + ahead / t.width, 1.0)
        if stage or again:
            now = drive(t, s, run, (run.clock[ROUND] + theta) * t.width, theta)
        # Pressure that starts from next to nothing would ask for ever shorter steps.
        surge = stage == 1 and dt > 1e-6 and now.exerted > (1 + courant) * first.exerted > 0
        if surge or dt / 2 * now.fastest > LONGEST_STAGE:
            _mix(run.state, run.before, t.variables, t.columns, 1.0)
            return False
        if len(run.gained):
            count(t, run, theta, dt / 2 if stage == 3 else dt / 6)
        euler(t, run, theta, dt / 2)
        if stage == 2:
            _mix(run.state, run.before, t.variables, t.columns, 2 / 3)
    for k in range(len(run.gained)):
        run.tallies[k] += run.gained[k]
    return True


@helper
def _end_round(t: Tables, run: Cohorts) -> None:
    """Apply the round's deaths, and make room for a new cohort in each segment."""
    x = run.state
    set_phase(t, 1.0)
    for v in range(t.variables):
        for i in range((t.columns - 1) // LANES * LANES, -1, -LANES):
            survivors = load(x, v, i) * load(t.rates, SURVIVAL, i)
            store(x, v, i + 1, (survivors + FEWEST_PEOPLE) - FEWEST_PEOPLE)
        x[v, 0] = 0.0
    run.clock[ROUND], run.clock[PHASE] = run.clock[ROUND] + 1, 0.0


@helper
def _longest_step(clock: Array, pace: Pace, fastest: float) -> float:
    rate = max(fastest, 1e-9)
    # Pressure falls faster than that only where the last infectious people age out of it.
    growth = max(clock[GROWTH], min(-clock[GROWTH], rate))
    longest = min(pace.courant / (rate + STEPS_PER_E_FOLD * growth), pace.stride)
    return min(longest, clock[ALLOWED_STEP] or longest * FIRST_STEP)


@helper
def _goal(t: Tables, clock: Array, pace: Pace, stop: float) -> float:
    """Return the phase at which the present stride ends, or at which the time `stop` comes."""
    strides = round(t.width / pace.stride)
    passed = math.floor((clock[PHASE] + SAME_TIME / t.width) * strides)
    goal, at_stop = min((passed + 1) / strides, 1.0), stop / t.width - clock[ROUND]
    return min(at_stop, 1.0) if at_stop < goal + SAME_TIME / t.width else goal


@helper
def _step(t: Tables, s: Schedule, run: Cohorts, pace: Pace, first: Drive, stop: float) -> bool:
    """Take the longest step that is safe and ends no later than `stop`; false if none is."""
    clock, again = run.clock, False
    longest, goal = _longest_step(clock, pace, first.fastest), _goal(t, clock, pace, stop)
    years = (goal - clock[PHASE]) * t.width
    while longest > SHORTEST_STEP:
        steps = math.ceil(years / longest * (1 - 1e-6))
        dt = years / steps
        if _try_step(t, s, run, dt, pace.courant, first, again):
            clock[PHASE] = goal if steps == 1 else clock[PHASE] + dt / t.width
            # A goal may have cut this step short, and uneven steps interpolate badly.
            evenly = max(MOST_LENGTHENING * dt, longest)
            clock[ALLOWED_STEP] = min(longest + LENGTHENING * min(pace.courant, 2.0) * dt, evenly)
            if clock[PHASE] == 1:
                _end_round(t, run)
            return True
        longest, again = dt / 2, True
        clock[HALVINGS] += 1
    return False


@helper
def _jump(t: Tables, s: Schedule, run: Cohorts, jump: int) -> int:
    """Pass the date on which rates change or campaigns are held. Returns the next jump."""
    time, clock = s.jump_times[jump], run.clock
    clock[LAST_JUMP] = time
    set_time(t, s, time, time)
    set_phase(t, clock[PHASE])
    while jump < len(s.jump_times) and s.jump_times[jump] == time:
        if s.jump_campaigns[jump] >= 0:
            hold_campaign(t, run, clock[PHASE], s.jump_campaigns[jump])
        jump += 1
    clock[JUMP_COUNT], clock[ALLOWED_STEP] = clock[JUMP_COUNT] + 1, 0.0
    return jump


@helper
def _track_epidemic(clock: Array, first: Drive, last: Drive, dt: float) -> None:
    """Note how fast the pressure grew during a step, and how high the force has lately been."""
    alive = min(first.exerted, last.exerted) > 1e20 * FEWEST_PEOPLE
    clock[GROWTH] = min(math.log(last.exerted / first.exerted), 3.0) / dt if alive else 0.0
    clock[EXPOSURE] += dt * last.highest - min(dt, 1.0) * clock[EXPOSURE]


@helper
def _status(t: Tables, clock: Array, row: Array) -> int:
    for c in range(t.compartments):
        if not row[FIRST_TOTAL + c] < MOST_PEOPLE:
            return OVERFLOW
    return DONE if clock[EXPOSURE] < MOST_EXPOSURE else RUNAWAY


@kernel
def advance(
    t: Tables, s: Schedule, run: Cohorts, pace: Pace, until: float, f: Frames, trace: Array
) -> tuple[int, int]:
    """Step to `until` or just past it, or until the schedule ends or `trace` is full.

    The trace gets a row for the present, one for each step, and one more after each jump. Steps
    depend on neither `until` nor the frames, so a run comes out the same however it is cut or
    observed. Returns the number of rows and a status.
    """
    clock, framed, row, frame, jump, owed = run.clock, len(f.edges) > 1, 0, 0, 0, 0.0
    start = View(run.before, (clock[ROUND] + clock[PHASE]) * t.width, clock[PHASE], 1)
    first = Drive(0.0, 0.0, 0.0, 0.0, 0.0)
    while frame + 1 < len(f.edges) and f.edges[frame + 1] <= start.time:
        frame += 1
    while jump < len(s.jump_times) and s.jump_times[jump] <= clock[LAST_JUMP]:
        jump += 1
    while True:
        end = View(run.state, (clock[ROUND] + clock[PHASE]) * t.width, clock[PHASE], 1 - start.side)
        last = drive(t, s, run, end.time, end.theta)
        record(t, run, end, last, trace[row])
        if end.time > start.time:
            _track_epidemic(clock, first, last, end.time - start.time)
        status, row = _status(t, clock, trace[row]), row + 1
        finished = end.time >= min(until, s.end) or row == len(trace) or status != DONE
        if framed:
            note_infections(t, run, end, f.sums)
            frame, owed = share_step(t, f, start, end, frame, owed, finished)
            set_phase(t, end.theta)  # looking back at `start` has moved it
        if finished:
            return row, status

        _mix(run.before, run.state, t.variables, t.columns, 1.0)
        start, first = View(run.before, end.time, end.theta, end.side), last
        stop = s.jump_times[jump] if jump < len(s.jump_times) else s.end
        if stop <= start.time:
            jump = _jump(t, s, run, jump)
        elif not _step(t, s, run, pace, first, stop):
            return row, RUNAWAY
