"""The infected by age and time since infection, from the history of incidence.

i(a, c, t) = G(a − c, t − c) exp(−∫ (μ + γ) from a − c to a)
"""

from itertools import pairwise

import numpy as np

from solvers.model.declaration import MORTALITY
from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.numerics.quadrature import NODES, WEIGHTS
from solvers.steady.profiles import SteadyState

LAGS = 100
NEGLIGIBLE = 1e-5  # the chance of still being infected at which infection ages are cut off
SLICES = 4  # of each age bin


def _hazard(system: System) -> tuple[Array, Array]:
    """Ages, and the cumulative rate of leaving the infected compartment up to each."""
    grid, (infected,) = system.grid, system.space.stages(system.model.seeded[0])
    leaving = system.curve(MORTALITY)(grid.ages)
    for transfer, rate in zip(system.space.transfers, system.rates, strict=True):
        if transfer.source == infected:
            leaving = leaving + rate(grid.ages)
    return grid.edges, np.append(0.0, np.cumsum((leaving * grid.weights).sum(axis=1)))


def lag_edges(system: System) -> Array:
    """Even edges in infection age, up to the longest infection that matters."""
    ages, hazard = _hazard(system)
    ends = np.interp(hazard - np.log(NEGLIGIBLE), hazard, ages)
    return np.linspace(0, (ends - ages).max(), LAGS + 1)


def by_infection_age(
    before: SteadyState, moved: Array, infections: Array, bins: Array, time: float, lags: Array
) -> Array:
    """The density (age bins, lags) at `time`.

    `infections` (lags since t = 0, age bins) counts new cases by their age then. Earlier lags
    take the incidence of the steady state `before`, and those `moved` at t = 0 start at c = 0.
    """
    system, grid = before.system, before.grid
    ages, hazard = _hazard(system)
    slices = np.interp(np.arange((len(bins) - 1) * SLICES + 1) / SLICES, np.arange(len(bins)), bins)
    middles = (slices[1:] + slices[:-1]) / 2

    def carried(cases: Array, lag: float) -> Array:
        passed = np.interp(middles + lag, ages, hazard) - np.interp(middles, ages, hazard)
        running = np.append(0.0, np.cumsum(cases * np.exp(-passed)))
        return np.diff(np.interp(bins - lag, slices, running))

    def spread(cases: Array, first: float, last: float) -> Array:
        return WEIGHTS @ np.array([carried(cases, first + (last - first) * node) for node in NODES])

    steady = grid.between(before.incidence, slices)
    people = np.zeros((len(bins) - 1, len(lags) - 1))
    for k, (first, last) in enumerate(pairwise(lags)):
        if k < len(infections):
            people[:, k] += spread(
                np.repeat(infections[k] / SLICES, SLICES), first, min(last, time)
            )
        if last > time and steady.any():
            people[:, k] += spread(steady * (last - max(first, time)), max(first, time), last)
        if first <= time < last:
            people[:, k] += carried(grid.between(moved, slices), time)
    return people / np.outer(np.diff(bins), np.diff(lags))
