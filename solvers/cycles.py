"""The range of the oscillation that an unstable endemic state gives way to, by simulation."""

from __future__ import annotations

import numpy as np

from solvers.branches import prevalence
from solvers.cohorts import Start
from solvers.simulation import Simulation, least_work
from solvers.steady import State

PERIODS_PER_WINDOW = 4
SAMPLES_PER_WINDOW = 1000
MOST_WINDOWS = 30
MOST_WORK = 2e7  # cohort-steps, which bounds the time that one range takes
SETTLED = 0.01  # the change still to come, as a share of the range


def _disturbed(state: State) -> Start:
    """A third more infected people, taken from the susceptibles where infection happens."""
    system, grid = state.ageing.system, state.ageing.grid
    years = prevalence(state) * state.population / grid.integral(state.incidence) / 3
    moved = state.density[0] * -np.expm1(-years * state.force)
    change = np.multiply.outer(system.newborn[1] - system.newborn[0], moved)
    return Start(grid, state.density + change)


def _settled(ranges: list[tuple[float, float]]) -> bool:
    """Changes between windows shrink geometrically, so their sum says how much is to come."""
    if len(ranges) < 3:
        return False
    earlier, later = np.abs(np.diff(ranges[-3:], axis=0)).max(axis=1)
    allowed = SETTLED * (ranges[-1][1] - ranges[-1][0])
    return bool(
        later < allowed and (later**2 < allowed * (earlier - later) or later < allowed / 20)
    )


def cycle_range(state: State, period: float) -> tuple[float, float, bool] | None:
    """The lowest and highest prevalence, and whether they had settled; None on overflow.

    `period` is that of the growing mode. The run keeps its first resolution: what a longer
    run loses is the phase, on which the range does not depend.
    """
    system, window = state.ageing.system, PERIODS_PER_WINDOW * period
    windows = int(min(MOST_WORK / least_work(system, window), MOST_WINDOWS))
    if not windows:
        return None
    times = np.linspace(0, windows * window, windows * SAMPLES_PER_WINDOW)
    simulation = Simulation(system, _disturbed(state), times, times[[0, -1]], np.inf)
    ranges: list[tuple[float, float]] = []
    for rows in np.split(np.arange(len(times)), windows):
        while simulation.time < times[rows[-1]]:
            if simulation.finished:
                return None
            simulation.advance()
        totals = simulation.samples[rows, 1 : 1 + len(system.people)]
        shares = totals @ system.infected / np.maximum(totals @ system.people, 1e-300)
        ranges.append((float(shares.min()), float(shares.max())))
        if _settled(ranges):
            return *ranges[-1], True
    return *ranges[-1], False
