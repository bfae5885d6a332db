"""What the kernel reads: a system as tables of numbers, so that no model needs compiling.

Cohort j starts a round in column j and has moved into column j + 1 when the phase θ has run from
0 to 1. A coefficient is an entry of `levels`, times a row of `rates`, times an entry of the
pressure, whose first entry is always 1. Rows are padded with zeros for whole vectors.
"""

from typing import NamedTuple

from solvers.numerics.curves import Array, Indices

# The first rows of Tables.rates. TAIL is a vector of ones and then one of zeros, to mask with.
ONES, SURVIVAL, TAIL, SIZE_LEAVING, SIZE_ARRIVING, ATTRITION, FIRST_FREE_ROW = range(7)
NO_FORCE = 0  # the entry of the pressure that is 1
PER_PAIR, PER_HEAD, PER_HEAD_BY_BAND = range(3)
# Columns of Tables.entries: the factor on a segment's inflow that makes good a round's deaths, the
# people who really enter for each one in that inflow, and its last cell's length over the width.
INFLOW_FACTOR, ENTRANTS, LAST_SHARE = range(3)
# Columns of a trace. The totals are by compartment, outcome and dose; their age bands follow.
TIME, JUMPS, UNINFECTED_BIRTHS, INFECTED_BIRTHS, FIRST_TOTAL = range(5)
# Entries of the clock, which is all that one call hands to the next besides cohorts and tallies.
ROUND, PHASE, ALLOWED_STEP, GROWTH, EXPOSURE, JUMP_COUNT, LAST_JUMP, HALVINGS = range(8)


class Flow(NamedTuple):
    """A row of `Tables.flows`: people move between rows of the state, in cohorts `first` to `end`.

    The state has a row for each variable, then a row for a copy of each, one for nowhere, and one
    for the cohorts' widths, which arrivals read. Flows change it in place, so where an earlier
    flow has changed the source, `read` is the copy.
    """

    read: int
    source: int
    target: int
    row: int
    level: int
    pressure: int
    first: int
    end: int


class Integral(NamedTuple):
    """A row of a table of integrals: a coefficient times some variables, over one age band."""

    first_variable: int
    end_variable: int
    row: int
    level: int
    pressure: int
    result: int  # the entry that it adds to
    column: int
    place: int  # in the row
    length: int


class Tables(NamedTuple):
    """A system on cells of one width."""

    width: float
    columns: int
    variables: int
    peak: int  # the place in a row of `rates` from which its highest values follow, band by band
    rates: Array
    levels: Array
    segments: Indices  # the columns of each one's entering cohort and last cell
    entries: Array
    flows: Indices
    copies: Indices  # (variable, first cohort, end)
    attrition: Indices  # (row, level) of the terms of the ATTRITION row
    arrivals: bool
    # Forces and births. The integrals' results are laid out as `rhs.drive` describes.
    drivers: Indices
    forces: Indices  # (first pressure, bands, PER_PAIR or the like, level)
    mixing: Array  # a row for each pressure: its source band's column of the matrix
    exposures: Indices  # (row by parts, row to write, first pressure, bands)
    spans: Indices  # for each pressure, its band's row of `Bands.spans`
    newborn: Array  # (kinds, variables + 1); the last says whether that kind is infected
    fixed_births: int  # a level, or -1 where births follow fertility
    crowding: int  # a level, or -1
    # Doses
    routine: Indices  # (segment, first move, end move, level of coverage, tally)
    campaigns: Indices  # (first move, end move, first and end of its integrals in `offers`)
    moves: Indices  # as flows
    offers: Indices
    # What is observed
    people: Array  # 1 for each variable that holds people
    counts: Indices  # integrals that give the rate at which each tally grows
    totals: Indices  # integrals that give the compartments' columns of the trace
    infections: Indices  # (variable, row, level, pressure, 1 if its force is shown, that row)
    compartments: int
    bands: int  # of the trace; 0 if it has none


class Schedule(NamedTuple):
    """What changes with time, up to `end`. Times are years since the start."""

    end: float
    jump_times: Array
    jump_campaigns: Indices  # the campaign on each of those times, or -1
    timed_levels: Indices
    level_knots: Array
    polynomials: Array  # (pieces, timed levels, powers of the place in the piece from -1 to 1)
    timed_rows: Indices
    row_knots: Array
    lines: Array  # (pieces · timed rows · 2, row length): each row at both ends of each piece


class Cohorts(NamedTuple):
    """A run's state, and room to work in."""

    state: Array  # see Flow
    clock: Array
    tallies: Array  # outcomes, then doses, each by age band
    before: Array  # the variables as they were when the step began
    gained: Array  # what the step under way adds to the tallies
    integrals: Array
    pressure: Array  # one row
    inflow: Array  # (segments + 1, variables); the last row is scratch
    offered: Array  # the rate at which each routine dose is given
    losses: Array  # a bound on the rate at which each row of the state empties


class Frames(NamedTuple):
    """Integrals over time, between successive `edges`, that the kernel adds to."""

    edges: Array
    people: Array  # (frames, variables + 2, bins); the last two are incidence and the force
    bins_are_cells: bool
    spans: Indices  # of the age bins, and `shares` their parts' lengths, in one row
    shares: Array
    sums: Array  # the frame under way, by column; then incidence and force at both ends of a step
