"""R over time: infections per infection in the population as it is on each date.

It is the spectral radius of the next-generation operator, with that date's people in place of the
disease-free ones, and as if they and that date's rates stayed as they are (the instantaneous
reproduction number). It is 1 in an endemic steady state.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solvers.linear.reproduction import next_generation
from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.numerics.lazy import cached_property
from solvers.numerics.quadrature import Grid, merged
from solvers.steady.discretised import DiscretisedSystem, graded_grid
from solvers.steady.profiles import SteadyState


class _Hosts(SteadyState):
    """People whom a new case meets. Those among them who are infected pass nothing on."""

    @cached_property
    def emitted(self) -> Array:
        return np.zeros(len(self.pressure))

    @property
    def children(self) -> Array:
        children, infected = super().children, self.system.space.born_infected > 0
        healthy = np.where(infected, 0.0, children)
        healthy[0] += children[infected].sum()
        return healthy


class EffectiveReproduction:
    """Computes R for populations that are given on the age bins with these edges."""

    def __init__(self, system: System, bins: Array) -> None:
        # A held pyramid stands in for the death rates of the start only.
        self.system = replace(system, pyramid=None).without_importation()
        self.pace = max(system.fastest_rate, 1.0)
        self.grid = Grid(merged(graded_grid(self.system, self.pace).edges, bins))
        self._bin = bins.searchsorted(self.grid.edges[:-1], "right") - 1
        self._at_start = DiscretisedSystem(self.system, self.grid, self.pace)

    def on(self, date: float, density: Array, births: float) -> float:
        """Compute R, with yearly factors at 1. It is NaN if a chain of infected births never ends.

        Args:
            date: The calendar year whose rates hold.
            density: People per year of age, (variables, bins).
            births: All births per year.
        """
        discretised = self._at_start
        if self.system.variations:
            discretised = DiscretisedSystem(self.system.on_date(date), self.grid, self.pace)
        healthy = 1 - self.system.space.born_infected
        at_nodes = np.maximum(density, 0.0)[:, self._bin, None] * np.ones(self.grid.ages.shape)
        pressure = np.zeros(discretised.pressure_count)
        # Only the total matters, and which kinds are held: those that have any births.
        hosts = _Hosts(discretised, pressure, births * healthy / max(healthy.sum(), 1), at_nodes)
        number = next_generation(hosts).number
        return np.nan if number is None else number
