"""The equations on cohorts: one Euler stage, and the integrals over age that drive it.

Age is cut into cells one `width` wide. Cohort i starts a round in cell i − 1 and has moved into
cell i when the phase θ has run from 0 to 1; its rates blend the means of those two cells. Cohort
0 collects the round's births. Natural deaths are not integrated but applied exactly, through
`survival`, so the state holds each cohort as it would be had nobody died during this round.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.numerics.curves import Array
from solvers.numerics.jit import helper
from solvers.numerics.simd import LANES, load, spread, store, total

Indices = NDArray[np.int64]

# The first rows of Tables.rates. OPENING_FORCE keeps FORCE as it was when the step began.
FORCE, OPENING_FORCE, SURVIVAL, RECRUITS_LEAVING, RECRUITS_ARRIVING, FIRST_RATE = range(6)
# The first rows of Tables.spans; the mixing bands follow.
PEOPLE, FERTILITY, CONTACTS, FIRST_BAND = range(4)
# Rows of Tables.weights: k₂ and the like by cohort at θ = 0 and θ = 1, and k₁ by cell.
LEAVING, ARRIVING, SUSCEPTIBILITY = range(3)
# Rows of Tables.roles.
IS_PERSON, IS_INFECTED, IS_INFECTIOUS, IS_SEEDED = range(4)
# Rows of a `pressure` array, by band: ∫ M k₂ J, and ∫ k₂ J over the band itself.
FELT, EXERTED = range(2)
SAME_AT_ALL_AGES = -1  # in place of a row of Tables.rates


class Tables(NamedTuple):
    """A system on cells of one width. Rows are padded with zeros for whole vectors.

    The state has a row for each compartment, then a row for a copy of each, then one for nowhere.
    A flow is (read, source, target) in those rows, then (row of `rates`, first cohort, end). It
    changes the state in place, so where an earlier flow has changed its source it reads the copy.
    """

    width: float
    cells: int
    rates: Array  # (rows, cohorts + 1): a cohort's rate at θ = 0, and the next entry at θ = 1
    flows: Indices
    levels: Array  # a factor on each flow's rate
    spans: Indices  # (first cohort, first column of `weights`, cohorts) of each integral over age
    weights: Array
    mixing: Array  # transposed: (source, infected), then the highest k₁ on each band
    roles: Array  # (4, compartments)
    fixed_births: float  # negative where births follow fertility
    inheritance: float
    crowding: float
    newborn_survival: float
    normalised: bool
    recruits: bool
    fastest: float  # the highest rate of leaving any compartment
    susceptible_loss: float  # the same for the susceptibles, infection aside


class Drive(NamedTuple):
    """What the whole population does to each cohort at one instant."""

    force: float  # the factor on the FORCE row
    highest: float  # the highest force of infection at any age
    exerted: float  # ∫ k₂ J
    uninfected_births: float
    infected_births: float


@helper
def _weigh(x: Array, c: int, theta: float, weights: Array, spans: Indices, span: int) -> float:
    first, column = spans[span, 0], spans[span, 1]
    leaving = arriving = spread(0.0)
    for k in range(0, spans[span, 2], LANES):
        people = load(x, c, first + k)
        leaving += load(weights, LEAVING, column + k) * people
        arriving += load(weights, ARRIVING, column + k) * people
    return total((1 - theta) * leaving + theta * arriving)


@helper
def _spread_by_band(rates: Array, weights: Array, spans: Indices, pressure: Array) -> None:
    """Write the FORCE row. Each band's vectors run over into the next, which overwrites them."""
    filled = 0
    for band in range(len(spans) - FIRST_BAND):
        first, column = spans[FIRST_BAND + band, 0], spans[FIRST_BAND + band, 1]
        shared = rates[FORCE, first + 1] if filled > first else 0.0  # a cell across two bands
        filled = first + spans[FIRST_BAND + band, 2] - 1
        for k in range(0, filled - first, LANES):
            force = pressure[FELT, band] * load(weights, SUSCEPTIBILITY, column + k)
            store(rates, FORCE, first + 1 + k, force)
        if shared:
            rates[FORCE, first + 1] += shared
    rates[FORCE, 0], rates[FORCE, filled + 1] = rates[FORCE, 1], rates[FORCE, filled]


@helper
def drive(t: Tables, x: Array, theta: float, pressure: Array) -> Drive:
    """Also fills `pressure` and, where there are bands, the FORCE row."""
    bands = len(t.spans) - FIRST_BAND
    inherits = t.fixed_births < 0 or t.inheritance > 0
    people = contacts = healthy = infected = 0.0
    for k in range(0, bands, LANES):
        store(pressure, EXERTED, k, 0.0)
    for c in range(t.roles.shape[1]):
        if t.roles[IS_INFECTIOUS, c]:
            for band in range(bands):
                pressure[EXERTED, band] += _weigh(
                    x, c, theta, t.weights, t.spans, FIRST_BAND + band
                )
        if t.roles[IS_PERSON, c]:
            if t.crowding < np.inf:
                people += _weigh(x, c, theta, t.weights, t.spans, PEOPLE)
            if t.normalised:
                contacts += _weigh(x, c, theta, t.weights, t.spans, CONTACTS)
            if inherits:
                born = _weigh(x, c, theta, t.weights, t.spans, FERTILITY)
                share = t.inheritance * t.roles[IS_INFECTED, c]
                healthy, infected = healthy + (1 - share) * born, infected + share * born
    if t.fixed_births < 0:
        thinning = 1 / (1 + people / t.crowding)
        healthy, infected = healthy * thinning, infected * thinning
    else:
        share = infected / (healthy + infected) if infected else 0.0
        healthy, infected = (1 - share) * t.fixed_births, share * t.fixed_births

    per_contact = 1 / contacts if contacts > 1e-300 else 1.0
    if bands == 1:
        exerted = per_contact * pressure[EXERTED, 0]
        force = pressure[FELT, 0] = t.mixing[0, 0] * exerted
        return Drive(force, force * t.mixing[1, 0], exerted, healthy, infected)
    highest = exerted = 0.0
    for k in range(0, bands, LANES):
        # Two sums, so that each need not wait for the one before.
        even = odd = spread(0.0)
        for band in range(0, bands, 2):
            even += pressure[EXERTED, band] * load(t.mixing, band, k)
            odd += pressure[EXERTED, band + 1] * load(t.mixing, band + 1, k)
        store(pressure, FELT, k, per_contact * (even + odd))
    for band in range(bands):
        highest = max(highest, pressure[FELT, band] * t.mixing[bands, band])
        exerted += per_contact * pressure[EXERTED, band]
    _spread_by_band(t.rates, t.weights, t.spans, pressure)
    return Drive(1.0, highest, exerted, healthy, infected)


@helper
def euler(t: Tables, x: Array, theta: float, dt: float, now: Drive) -> None:
    """x += dt · x′."""
    flows, rates, count = t.flows, t.rates, t.roles.shape[1]
    for f in range(len(flows)):
        read = flows[f, 0]
        if read >= count:
            for i in range(flows[f, 4], flows[f, 5], LANES):
                store(x, read, i, load(x, read - count, i))
    for f in range(len(flows)):
        read, source, target, row = flows[f, 0], flows[f, 1], flows[f, 2], flows[f, 3]
        factor = dt * t.levels[f] * (now.force if row == FORCE else 1.0)
        before, after = (1 - theta) * factor, theta * factor
        for i in range(flows[f, 4], flows[f, 5], LANES):
            if row == SAME_AT_ALL_AGES:
                share = spread(factor)
            else:
                share = before * load(rates, row, i) + after * load(rates, row, i + 1)
            moved = share * load(x, read, i)
            store(x, source, i, load(x, source, i) - moved)
            store(x, target, i, load(x, target, i) + moved)
    if t.recruits:
        for i in range(0, t.cells + 1, LANES):
            joining = (1 - theta) * load(rates, RECRUITS_LEAVING, i)
            joining += theta * load(rates, RECRUITS_ARRIVING, i)
            store(x, 0, i, load(x, 0, i) + dt * joining)
    x[0, 0] += dt * t.newborn_survival * now.uninfected_births
    for c in range(count):
        if t.roles[IS_SEEDED, c]:
            x[c, 0] += dt * t.newborn_survival * now.infected_births
