"""What an unstable yearly cycle gives way to, seen once a year."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solvers.numerics.curves import Array
from solvers.orbits.survey import infected_share
from solvers.orbits.work import Budget, Steps, TooMuchWork
from solvers.orbits.yearly_cycle import Found

DISTURBANCE = 0.1  # so much more infection than the cycle has
YEARS_KEPT = 32
MOST_YEARS = 400
LONGEST_PERIOD = 16  # years
SAME = 2e-3  # the relative difference within which two years are alike
FADING = 0.99
SECONDS = 4.0


class LongRun(NamedTuple):
    prevalence: list[float]  # on the same date of successive years: one period, or the last years
    period: int | None  # in years; None if the run is irregular, or has not settled
    lowest: float  # on any date of those years
    highest: float


def _period(prevalence: list[float]) -> int | None:
    logs = np.log(np.maximum(prevalence, 1e-300))

    def gaps(lag: int) -> Array:
        """Find how far years `lag` apart differ, in each half of the years kept."""
        kept = np.abs(logs[lag:] - logs[:-lag])[-YEARS_KEPT:]
        return np.asarray(kept.reshape(2, -1).max(axis=1))

    for period in range(1, min(LONGEST_PERIOD, len(logs) - YEARS_KEPT) + 1):
        if gaps(period).max() < SAME:
            # A swing that is fading around a shorter period passes for a multiple of it.
            shorter = (gaps(lag) for lag in range(1, period) if period % lag == 0)
            return None if any(later < FADING * earlier for earlier, later in shorter) else period
    return None


def long_run(cycle: Found) -> Steps[LongRun]:
    """Disturb a cycle a little, and simulate until the years repeat. Raises `Unresolved`."""
    year, people = cycle
    people = people * (1 + DISTURBANCE * year.system.space.infected[:, None])
    budget, period = Budget(SECONDS), None
    years: list[tuple[float, float, float]] = []
    while len(years) < MOST_YEARS and not period:
        try:
            people = yield from budget.spend_on(year(people))
        except TooMuchWork:
            if len(years) < 2 * YEARS_KEPT:
                raise
            break
        shares = infected_share(year.system, year.steps_taken.compartments)
        years.append((float(shares[0]), float(shares.min()), float(shares.max())))
        if len(years) % 8 == 0:
            period = _period([first for first, _, _ in years])
    firsts, lowest, highest = zip(*years[-(period or YEARS_KEPT) :], strict=True)
    return LongRun(list(firsts), period, min(lowest), max(highest))
