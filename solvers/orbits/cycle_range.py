"""The range of the oscillation that an unstable endemic state gives way to, by simulation.

A `Simulation` compares runs at equal times, and over hundreds of years their phases drift apart.
A range does not depend on the phase, so here whole ranges are compared between resolutions.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solvers.model.system import System
from solvers.model.timing import Dated
from solvers.numerics.curves import constant
from solvers.steady.profiles import SteadyState
from solvers.transient.fixed_run import FixedRun, Scheme, read_trace
from solvers.transient.resolution import HIGHEST_COURANT, first_width, least_work
from solvers.transient.stepping import Pace
from solvers.transient.tabulate import Start

Range = tuple[float, float, bool]  # lowest, highest, settled

PERIODS_PER_WINDOW = 4
MOST_WINDOWS = 60
MOST_WORK = 4e7  # cohort-steps of one run, which bounds the time that a range takes
SETTLED = 0.01  # the change still to come with more time or finer cells, as a share of the range


def _disturbed(state: SteadyState) -> Start:
    """Seed a third more infected people, at the ages at which infection happens."""
    years = state.prevalence * state.population / state.grid.integral(state.incidence) / 3
    share = -np.expm1(-years * state.force)
    change = share * np.tensordot(state.system.space.seeding, state.density, 1)
    return Start(state.grid, state.density + change)


def _frozen(system: System) -> System:
    """Hold rates and coverage as they are at the start."""
    doses = [
        dose._replace(coverage=Dated(constant(dose.coverage.at(system.start))))
        for dose in system.routine_doses
    ]
    return replace(system, variations={}, campaigns=(), routine_doses=tuple(doses))


def _settled(ranges: list[tuple[float, float]]) -> bool:
    """Changes between windows shrink geometrically, so their sum says how much is to come."""
    if len(ranges) < 3:
        return False
    earlier, later = np.abs(np.diff(ranges[-3:], axis=0)).max(axis=1)
    allowed = SETTLED * (ranges[-1][1] - ranges[-1][0])
    return bool(
        later < allowed and (later**2 < allowed * (earlier - later) or later < allowed / 20)
    )


def _run(state: SteadyState, window: float, windows: int, fineness: int) -> Range | None:
    """Run at `fineness` times the coarsest resolution, until the range stops changing."""
    system = _frozen(state.system)
    width = first_width(system) / fineness
    pace = Pace(HIGHEST_COURANT / fineness, width)
    run = FixedRun(Scheme(system, width), _disturbed(state), pace)
    ranges: list[tuple[float, float]] = []
    while len(ranges) < windows and not _settled(ranges):
        if not run.run_until(run.time + window):
            return None
        totals = read_trace(system.model, run.trace).compartments
        infected = sum(totals[each.name] for each in system.model.shown if each.infected)
        shares = infected / np.maximum(sum(totals.values()), 1e-300)
        ranges.append((float(shares.min()), float(shares.max())))
        run.forget(run.time)
    return *ranges[-1], _settled(ranges)


def cycle_range(state: SteadyState, period: float) -> Range | None:
    """The lowest and highest prevalence, and whether longer and finer runs leave them alone.

    `period` is that of the growing mode. None on overflow, or if any run is too much work.
    """
    window = PERIODS_PER_WINDOW * period
    found = None
    for fineness in 1, 2, 4, 8:
        work = least_work(state.system, window) * fineness**2
        windows = int(min(MOST_WORK / work, MOST_WINDOWS))
        if windows < (3 if found else 1):
            break
        coarser, found = found, _run(state, window, windows, fineness)
        if found is None:
            return None
        if coarser:
            # The method is of second order, so a third of this gap is left.
            gap = max(abs(found[0] - coarser[0]), abs(found[1] - coarser[1]))
            if gap / 3 < SETTLED * (found[1] - found[0]):
                return found
    return found and (found[0], found[1], False)
