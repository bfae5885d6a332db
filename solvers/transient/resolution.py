"""How fine a run starts, and how fine it may get."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

from solvers.model.system import System
from solvers.transient.cells import segment_edges
from solvers.transient.stepping import Pace
from solvers.transient.timeline import is_seasonal, rates_jump

HIGHEST_COURANT = 1.9  # just inside the positivity limit
# Work is in cohort-steps of the fine run. It may spend so much in each simulated year for ever,
# and any amount in a year until it has spent MOST_WORK_IN_A_BURST.
MOST_WORK_PER_YEAR = 1e7
MOST_WORK_IN_A_BURST = 4e7
MOST_CELLS = 200_000
WIDEST_WITH_SEASONS, LONGEST_WITH_SEASONS = 1 / 4, 1 / 8  # years: a cell, and a step


class Resolution(NamedTuple):
    width: float
    courant: float
    stride: float

    @property
    def pace(self) -> Pace:
        return Pace(self.courant, self.stride)

    def halved(self) -> Resolution:
        return Resolution(self.width / 2, self.courant / 2, self.stride / 2)

    def refined(self, share_of_age: float) -> Resolution:
        """Halve the cells, the steps or both, according to the share of the error due to age."""
        width, courant, stride = self
        if share_of_age > 1 / 3:
            width /= 2
        if share_of_age < 2 / 3:
            courant, stride = courant / 2, stride / 2
        return Resolution(width, courant, min(stride, width))


def age_bin(max_age: float) -> float:
    """Return a power of two that cuts a life into 64 to 128 bins: one year, for people."""
    return 2.0 ** math.ceil(math.log2(max_age / 128))


def narrowest_feature(system: System) -> float:
    """Return the shortest span of ages that cells should resolve, those between doses included."""
    return min(system.narrowest_feature, *(b - a for a, b in pairwise(segment_edges(system))))


def work_per_year(system: System, width: float, steps_per_year: float) -> float:
    return system.max_age / width * max(steps_per_year, 1 / width)


def first_width(system: System) -> float:
    """Choose the widest cells worth trying.

    Recurrent epidemics have periods near 1/√rate, and cells must be shorter than those. A window
    inside one cell can look the same to all three runs, which hides its error, so cells start up
    to four times narrower for its sake.
    """
    rate, width = system.fastest_rate, age_bin(system.max_age)
    wanted = min(width, math.sqrt(1.2 / max(rate, 1e-9)))
    wanted = min(wanted, max(1.01 * narrowest_feature(system), wanted / 4))
    if any(factor.periodic for each in system.variations.values() for factor in each.factors):
        wanted = min(wanted, WIDEST_WITH_SEASONS)
    while width > wanted and work_per_year(system, width / 2, rate) < MOST_WORK_PER_YEAR / 4:
        width /= 2
    return width


def first_resolution(system: System) -> Resolution:
    width = first_width(system)
    stride = min(width, LONGEST_WITH_SEASONS) if is_seasonal(system) else width
    # After a jump the fastest motions matter, and the longest steps sample them too coarsely.
    return Resolution(width, HIGHEST_COURANT / (2 if rates_jump(system) else 1), stride)


def least_work(system: System, horizon: float) -> float:
    """Count the cohort-steps of a run that needs no refinement."""
    return work_per_year(system, first_width(system), system.fastest_rate) * horizon
