"""The time course of a scenario, whole or piece by piece."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epilexis.inputs import limits
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import beginning_of, system_of
from solvers.errors import InputError
from solvers.numerics.curves import Array
from solvers.numerics.quadrature import Grid, evenly, merged
from solvers.transient import stepping
from solvers.transient.adaptive import Simulation, least_work
from solvers.transient.infection_age import by_infection_age, lag_edges

FRAMES = 200
SAMPLES = 1001


@dataclass(frozen=True, eq=False)
class TimeCourse:
    """What `simulate` returns.

    Totals and births are values at `times`. The age × time arrays have the shape (ages, frames)
    and hold means over the cells between `age_edges` and `time_edges`, so nothing is aliased.
    """

    scenario: Scenario
    times: Array
    totals: dict[str, Array]  # people, by compartment
    uninfected_births: Array  # per year
    infected_births: Array
    age_edges: Array
    time_edges: Array
    error: float  # estimated, as a share of each compartment's peak
    warnings: tuple[str, ...]
    _run: Run = field(repr=False)

    def _means(self, row: int) -> Array:
        sums = self._run.simulation.people[: len(self.time_edges) - 1, row]
        return sums.T / np.outer(np.diff(self.age_edges), np.diff(self.time_edges))

    @cached_property
    def density(self) -> dict[str, Array]:
        """People per year of age, by compartment."""
        return {name: self._means(self._run.system.model.names.index(name)) for name in self.totals}

    @cached_property
    def incidence(self) -> Array:
        """New infections per year of age, per year."""
        return self._means(-1)

    @cached_property
    def force_of_infection(self) -> Array:
        """Per year."""
        system, ages, spans = self._run.system, self.age_edges, np.diff(self.time_edges)
        grid = Grid(merged(system.grid.edges, system.band_edges, ages))
        pieces = (system.susceptibility(grid.ages) * grid.weights).sum(axis=1)
        places = (
            each.searchsorted(grid.edges[:-1], "right") - 1 for each in (ages, system.band_edges)
        )
        overlap = np.zeros((len(ages) - 1, len(system.matrix)))
        np.add.at(overlap, tuple(places), pieces)
        pressure = self._run.simulation.pressure[: len(spans)]
        return overlap @ pressure.T / np.outer(np.diff(ages), spans)

    @cached_property
    def population(self) -> Array:
        """The density of all compartments together."""
        return np.sum(list(self.density.values()), axis=0)

    @cached_property
    def prevalence(self) -> dict[str, Array]:
        """Each compartment's share of those alive; zero where nobody is."""
        alive = np.where(self.population > 0, self.population, np.inf)
        return {name: density / alive for name, density in self.density.items()}

    def infection_age_density(self, time: float) -> tuple[Array, Array]:
        """Edges in infection age, and the density (ages, infection ages) of I at `time`."""
        return self._run.infection_age_density(time)


def _checked_times(times: Sequence[float] | Array, horizon: float) -> Array:
    try:
        checked = np.array(times, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("must be a list of numbers", "times") from None
    if checked.ndim != 1 or not 0 < len(checked) <= limits.MAX_TIMES:
        raise InputError(f"must be a list of 1 to {limits.MAX_TIMES:,} numbers", "times")
    outside = checked[~((checked >= 0) & (checked <= horizon))]
    if len(outside):
        raise InputError(f"must be from 0 to the horizon, {horizon:g}, not {outside[0]:g}", "times")
    return checked


class Run:
    """A time course under way. See `beginning_of` for `lenient`."""

    def __init__(
        self,
        scenario: Scenario,
        times: Sequence[float] | Array | None = None,
        frames: int = FRAMES,
        lenient: bool = False,
    ) -> None:
        horizon = scenario.horizon
        self.scenario, self.system = scenario, system_of(scenario)
        self.tolerance = spec_of(scenario).header.tolerance
        whole = isinstance(frames, int | np.integer) and not isinstance(frames, bool)
        if not (whole and 1 <= frames <= limits.MAX_FRAMES):
            raise InputError(f"must be a whole number from 1 to {limits.MAX_FRAMES:,}", "frames")
        if least_work(self.system, horizon) > limits.MAX_WORK:
            raise InputError(
                f"{horizon:g} years is too much work at rates of up to "
                f"{self.system.fastest_rate:.4g} per year. Shorten it, or lower the fastest rate",
                "horizon",
            )
        given = evenly(horizon, SAMPLES - 1) if times is None else _checked_times(times, horizon)
        distinct = merged(given)
        self._order = distinct.searchsorted(given)
        self.beginning = beginning_of(scenario, lenient)
        edges = evenly(horizon, frames)
        self.simulation = Simulation(
            self.system, self.beginning.start, distinct, edges, self.tolerance
        )

    @property
    def finished(self) -> bool:
        return self.simulation.finished

    @property
    def progress(self) -> float:
        return min(self.simulation.time / self.scenario.horizon, 1.0)

    def advance(self, seconds: float = np.inf) -> None:
        """Work until finished, or for about so long; the result is the same either way."""
        deadline = time.perf_counter() + seconds
        while not self.finished:
            self.simulation.advance()
            if time.perf_counter() > deadline:
                break

    @property
    def failure(self) -> InputError | None:
        """Why the run ended before its horizon, if it did."""
        year = self.simulation.time
        if self.simulation.stopped == stepping.OVERFLOW:
            return InputError(
                f"the population overflows (passes {stepping.MOST_PEOPLE:g}) in year {year:.4g}. "
                "End before then, or lower fertility",
                "horizon",
            )
        if self.simulation.stopped == stepping.RUNAWAY:
            return InputError(
                f"the force of infection overflows (passes {stepping.MOST_EXPOSURE:,.0f} per year) "
                f"in year {year:.4g}. End before then, or lower transmission or population growth",
                "horizon",
            )
        return None

    def _warnings(self) -> tuple[str, ...]:
        simulation = self.simulation
        warnings = [self.beginning.note] if self.beginning.note else []
        if simulation.error > self.tolerance:
            warnings.append(
                f"The estimated error, {simulation.error:.2g} of a peak, misses the target of "
                f"{self.tolerance:g}. Do not rely on fine detail, or on late epidemics' timing."
            )
        if simulation.scarce_from <= self.scenario.horizon:
            warnings.append(
                f"Fewer than one person is infected in year {simulation.scarce_from:.3g}; a real "
                "chain of infection would end there, so do not believe a later rebound."
            )
        return tuple(warnings)

    def course(self, with_crests: bool = False) -> TimeCourse:
        """All that is final so far. `with_crests` adds the times of epidemic peaks to `times`."""
        simulation = self.simulation
        known = simulation.times.searchsorted(simulation.time or -1, "right")
        rows = simulation.samples.take(self._order[self._order < known], axis=0)
        if with_crests:
            crests = simulation.crests[simulation.crests[:, 0] > 0]
            rows = np.concatenate([rows, crests[crests[:, 0] <= self.scenario.horizon]])
            rows = rows[np.argsort(rows[:, 0])]
        frames = int(np.searchsorted(simulation.edges[1:], simulation.time, "right"))
        names = self.system.model.names
        shown = {each.name: names.index(each.name) for each in self.system.model.shown}
        return TimeCourse(
            scenario=self.scenario,
            times=rows[:, 0],
            totals={name: rows[:, 1 + index] for name, index in shown.items()},
            uninfected_births=rows[:, stepping.UNINFECTED_BIRTHS],
            infected_births=rows[:, stepping.INFECTED_BIRTHS],
            age_edges=simulation.age_edges.copy(),
            time_edges=simulation.edges[: frames + 1].copy(),
            error=simulation.error,
            warnings=self._warnings(),
            _run=self,
        )

    def infection_age_density(self, time: float) -> tuple[Array, Array]:
        if not self.system.model.tracks_infection_age:
            raise InputError(f"{self.scenario.model} does not track the time since infection")
        (time,) = _checked_times([time], self.scenario.horizon)
        beginning, lags = self.beginning, lag_edges(self.system)
        # The same run again, with frames that are these lags before `time`.
        edges = np.unique(np.maximum(time - lags, 0.0))
        again = Simulation(self.system, beginning.start, np.array([time]), edges, self.tolerance)
        while not again.finished:
            again.advance()
        infections = again.people[::-1, -1]
        return lags, by_infection_age(beginning.state, beginning.moved, infections, time, lags)


def simulate(
    scenario: Scenario, times: Sequence[float] | Array | None = None, *, frames: int = FRAMES
) -> TimeCourse:
    """The time course up to the scenario's horizon.

    Totals are given at `times` (by default 1,001 even ones), and age profiles as means over
    `frames` equal spans of time. Neither changes the steps that the solver takes.
    """
    run = Run(scenario, times, frames)
    run.advance()
    if run.failure:
        raise run.failure
    return run.course()
