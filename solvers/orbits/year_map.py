"""The map from the people on one date to the people a year later, at a fixed resolution."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.orbits.work import Steps, Unresolved
from solvers.orbits.yearly import grown_by
from solvers.steady.profiles import SteadyState
from solvers.transient import resolution, stepping
from solvers.transient.fixed_run import FixedRun, Scheme, Totals, read_trace
from solvers.transient.stepping import Pace

WIDEST = 1 / 4  # years
FEWEST_STEPS = 32  # a year
COURANT = 1.25  # the coarsest step, times the fastest rate of the year
CALL_OVERHEAD = 2e4  # what a call of the kernel costs besides its steps, as work


class Resolution(NamedTuple):
    """Cells of `width` years, and so many `steps` a year: a whole number for each cell."""

    width: float
    steps: int

    def finer_in_age(self) -> Resolution:
        return Resolution(self.width / 2, self.steps)

    def finer_in_time(self) -> Resolution:
        return Resolution(self.width, 2 * self.steps)

    @property
    def can_refine_age(self) -> bool:
        return round(self.steps * self.width) % 2 == 0


def coarsest(system: System, force: float = 0.0) -> Resolution:
    """Choose the first resolution to try, for forces of infection up to `force` per year."""
    dates = system.start + (np.arange(24) + 0.5) / 24
    fastest = max(system.on_date(date, periodic=True).fastest_rate for date in dates.tolist())
    width = min(WIDEST, 2 * resolution.first_width(system))
    steps, unit = max((fastest + force) / COURANT, FEWEST_STEPS), round(2 / width)
    return Resolution(width, unit * math.ceil(steps / unit))


class YearMap:
    """A year of a periodic system. People are arrays (variables, cells) between the ages `edges`.

    Steps do not depend on the state, so the map is smooth and can be differenced. A growing
    population is divided by its growth.
    """

    def __init__(self, system: System, chosen: Resolution) -> None:
        self.system, self.resolution = system, chosen
        self.scheme = Scheme(system, chosen.width)
        self.edges = self.scheme.cells.edges
        nobody = np.zeros((system.space.size, len(self.edges) - 1))
        self.run = FixedRun(self.scheme, nobody, Pace(np.inf, 1 / chosen.steps))
        self._growth = float(grown_by(system, np.ones(1))[0])
        self._mixing = self.scheme.tables.mixing.copy()
        self._work_per_step = self.run.work_per_step * (1 + len(self.scheme.tables.flows))

    def __call__(self, people: Array) -> Steps[Array]:
        run = self.run
        run.restart(people)
        while run.time < 1:
            before = run.steps
            run.advance(1.0)
            yield (run.steps - before) * self._work_per_step + CALL_OVERHEAD
            if run.status != stepping.DONE:
                raise Unresolved("the force of infection or the population grows without bound")
        return run.people / self._growth

    @property
    def is_smooth(self) -> bool:
        """Whether the last year was run without having to shorten a step."""
        return not self.run.halvings

    @property
    def steps_taken(self) -> Totals:
        """The totals after each step of the last year."""
        return read_trace(self.system.model, self.run.trace)

    def mean_forces(self, people: Array) -> Array:
        """Average each force of infection, band by band, over the year that these people begin."""
        run, times, forces = self.run, [], []
        run.restart(people)
        for time in np.linspace(0.0, 1.0, FEWEST_STEPS + 1).tolist():
            run.run_until(time)
            times.append(run.time)
            forces.append(run.cohorts.pressure[0, 1 : 1 + self.system.pressure_count].copy())
        return np.asarray(np.diff(times) @ (np.add(forces[1:], forces[:-1]) / 2))

    def scale_transmission(self, factor: float) -> None:
        """Make every force of infection `factor` times what the system says."""
        self.scheme.tables.mixing[:] = factor * self._mixing

    def people_in(self, state: SteadyState) -> Array:
        return state.grid.between(state.density, self.edges)

    def regridded(self, people: Array, edges: Array) -> Array:
        """Share out values on the cells between other `edges`, which are no finer, among these."""
        widths, own = np.diff(edges), np.diff(self.edges)
        middles, own_middles = edges[:-1] + widths / 2, self.edges[:-1] + own / 2
        shape = np.array([np.interp(own_middles, middles, row / widths) for row in people]) * own
        # Give each coarse cell back what it held, so that jumps at the ages of doses stay sharp.
        cell = edges.searchsorted(own_middles) - 1
        held = np.array([np.bincount(cell, row, len(widths)) for row in shape])
        if people.min() < 0:
            return np.asarray(shape + (people - held)[:, cell] * own / widths[cell])
        return np.asarray(shape * (people / np.where(held > 0, held, 1.0))[:, cell])
