"""The time course of a scenario: totals, and arrays by age and time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from epilexis import presenting
from epilexis.results.run import FRAMES, Run
from epilexis.results.wording import short_repr
from epilexis.scenarios.scenario import Scenario
from solvers.errors import InputError
from solvers.numerics.curves import Array
from solvers.numerics.lazy import cached_property
from solvers.transient import profiles
from solvers.transient.fixed_run import read_trace

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class TimeCourse:
    """A scenario's course over time, as `simulate` returns it. Times are calendar years.

    The age × time arrays have the shape (ages, frames) and hold means over the cells between
    `age_edges` and `time_edges`, so nothing is aliased. They are checked when first read, and
    are then within 1% of their peak, or else `warnings` says so.

    Attributes:
        scenario: What was simulated.
        times: The dates of the totals, shape (times,). On the date of a campaign the totals are
            those just before it.
        totals: People by compartment, shape (times,).
        counts: Each outcome of the model, summed from the start, shape (times,).
        doses: The same for the doses of each name, routine and in campaigns.
        band_edges: The lower edges of the age bands that were asked for, shape (bands,).
        by_age: Each compartment's and outcome's totals in those bands, shape (times, bands).
        doses_by_age: The same for doses.
        uninfected_births: Uninfected newborns per year, shape (times,).
        infected_births: The same for infected ones.
        age_edges: The edges of the cells in years of age, shape (ages + 1,).
        time_edges: Their edges in calendar years, shape (frames + 1,).
        error: The estimated error of the totals, counts and doses, as a share of each one's peak.

    Example:
        course = simulate(preset("measles"), times=[0, 10], ages=[0, 5, 15])
        infectious_under_five = course.by_age["I"][:, 0]
    """

    scenario: Scenario
    times: Array
    totals: dict[str, Array]
    uninfected_births: Array
    infected_births: Array
    age_edges: Array
    time_edges: Array
    error: float
    counts: dict[str, Array]
    doses: dict[str, Array]
    band_edges: Array
    by_age: dict[str, Array]
    doses_by_age: dict[str, Array]
    _run: Run = field(repr=False)
    _notes: tuple[str, ...] = field(repr=False)  # the warnings that concern the totals

    @property
    def finished(self) -> bool:
        """Whether the run has ended; what `simulate` returns always has."""
        return self._run.finished

    @cached_property
    def _elapsed(self) -> Array:
        """`time_edges` in years since the start, as the run has them unless this is a zoom."""
        own, start = self._run.simulation.edges[: len(self.time_edges)], self.scenario.start
        return own if np.array_equal(start + own, self.time_edges) else self.time_edges - start

    @cached_property
    def _profiles(self) -> profiles.Profiles:
        simulation, frames = self._run.simulation, len(self.time_edges) - 1
        own_ages = np.array_equal(self.age_edges, simulation.age_edges)
        own_times = np.array_equal(self._elapsed, simulation.edges[: frames + 1])
        if frames and not (own_ages and own_times):
            return profiles.zoomed_profiles(simulation, self.age_edges, self._elapsed)
        if simulation.draft or frames < len(simulation.people):
            return profiles.Profiles(
                simulation.people[:frames, :, : len(self.age_edges) - 1], np.nan
            )
        return profiles.checked_profiles(simulation)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what not to rely on."""
        error = self._profiles.error
        if not error > profiles.TARGET or self.error > self._run.tolerance:  # the latter is noted
            return self._notes
        return (
            *self._notes,
            f"Values by age and time may be off by {error:.1%} of their peak; the totals are not.",
        )

    def zoomed(
        self, youngest: float, oldest: float, years: tuple[float, float] | None = None
    ) -> TimeCourse:
        """Give the same course with age × time arrays over some ages only, in finer bins.

        Args:
            youngest: The lowest age, in years.
            oldest: The highest.
            years: A first and a last calendar year, between which all the frames then lie. Reading
                the arrays then takes another run of the model.
        """
        if not 0 <= youngest < oldest <= self.scenario.max_age:
            raise InputError(f"must be two rising ages from 0 to {self.scenario.max_age:g}", "ages")
        edges = self.time_edges
        if years is not None:
            if not edges[0] <= years[0] < years[1] <= edges[-1]:
                span = f"from {edges[0]:.10g} to {edges[-1]:.10g}"
                raise InputError(f"must be two rising years {span}", "years")
            edges = np.linspace(*years, len(edges))
        bins = profiles.finer_bins(self._run.simulation, youngest, oldest)
        return replace(self, age_edges=bins, time_edges=edges)

    def _per_cell(self, sums: Array) -> Array:
        """Turn sums (frames, rows, ages) into means (rows, ages, frames)."""
        return sums.transpose(1, 2, 0) / np.outer(np.diff(self.age_edges), np.diff(self._elapsed))

    @cached_property
    def _means(self) -> Array:
        """Each variable, incidence and the force: (variables + 2, ages, frames)."""
        return self._per_cell(self._profiles.people)

    @property
    def _variables(self) -> Array:
        """The density of each variable, with stages apart: (variables, ages, frames)."""
        return self._means[:-2]

    @cached_property
    def density(self) -> dict[str, Array]:
        """People per year of age, by compartment."""
        stages = self._run.system.space.stages
        return {name: self._variables[stages(name)].sum(axis=0) for name in self.totals}

    @property
    def incidence(self) -> Array:
        """New infections per year of age, per year."""
        return np.asarray(self._means[-2])

    @property
    def force_of_infection(self) -> Array:
        """Per year, on the first compartment that can be infected."""
        return np.asarray(self._means[-1])

    @cached_property
    def _counted(self) -> profiles.Profiles:
        if not self.counts or len(self.time_edges) < 2:
            shape = len(self.time_edges) - 1, len(self.counts), len(self.age_edges) - 1
            return profiles.Profiles(np.zeros(shape), 0.0)
        return profiles.outcome_profiles(self._run.simulation, self.age_edges, self._elapsed)

    @cached_property
    def outcomes(self) -> dict[str, Array]:
        """Each outcome of the model per year of age, per year. This takes another run."""
        return dict(zip(self.counts, self._per_cell(self._counted.people), strict=True))

    @property
    def outcome_warnings(self) -> tuple[str, ...]:
        """A sentence, if `outcomes` are not within 1% of their peaks."""
        if not (error := self._counted.error) > profiles.TARGET:
            return ()
        return (f"Outcomes by age and time may be off by {error:.1%} of their peak.",)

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
        """For `sis_infection_age`, give I at `time` by age and by years since infection.

        Returns:
            The edges in infection age, and the density, shape (ages, infection ages).
        """
        return self._run.infection_age_density(time)

    def plot(
        self,
        quantity: str | Sequence[str] | None = None,
        *,
        kind: str = "heatmap",
        share: bool = False,
        ages: Sequence[float] | None = None,
        years: Sequence[float] | None = None,
        baseline: TimeCourse | None = None,
    ) -> go.Figure:
        """Return a Plotly figure of the course.

        Args:
            quantity: A compartment, an outcome, "incidence" or "force"; by default the infectious.
                Totals take a list of them too.
            kind: "heatmap", by age and year; "totals", over all ages; or "age_bands", in those
                that `simulate` was given.
            share: Whether to draw percentages of those alive, instead of numbers.
            ages: The heatmap's youngest and oldest age; by default those most affected.
            years: The first and last calendar year.
            baseline: Another course, whose totals are drawn dotted.
        """
        return presenting.figure(self, quantity, kind, share, ages, years, baseline)

    def __repr__(self) -> str:
        span = f"{len(self.times):,} times from {self.times.min():.10g} to {self.times.max():.10g}"
        facts = [f"{', '.join(self.totals)} at {span}", f"error {self.error:.1g}"]
        return short_repr("TimeCourse", self.scenario.name, facts, self._notes)

    def to_frame(
        self, ages: Sequence[float] | Array | None = None, *, table: str = "compartments"
    ) -> pd.DataFrame:
        """Return a pandas DataFrame with the columns `time`, `compartment` and `people`.

        Args:
            ages: The lower edges of age bands, in years, which adds the columns `age_from` and
                `age_to`. This takes another run, unless `simulate` was given the same `ages`.
            table: "outcomes" or "doses" for those instead, summed from the start, in the columns
                `outcome` or `dose`, and `count`.
        """
        return presenting.frame(self, ages, table)

    def to_xarray(self) -> xr.Dataset:
        """Return an xarray Dataset of the means over cells of age and time, each with its `units`.

        `density` has the dimensions `compartment`, `age` and `time`; `incidence` and
        `force_of_infection` have the last two. `age` and `time` are the middles of the cells.
        Cells differ in size, so people are `(data.density * data.age_width).sum("age")`.
        """
        return presenting.dataset(self)


def course_of(run: Run, with_crests: bool = False) -> TimeCourse:
    """Give all of a run that is final. `with_crests` adds the epidemics' peaks to `times`."""
    simulation = run.simulation
    frames = int(np.searchsorted(simulation.edges[1:], simulation.time, "right"))
    totals = read_trace(run.system.model, run.rows(with_crests))
    unasked = len(simulation.ages) - len(run.band_edges)  # the ages below the first band
    return TimeCourse(
        scenario=run.scenario,
        times=totals.times,
        totals=totals.compartments,
        uninfected_births=totals.uninfected_births,
        infected_births=totals.infected_births,
        age_edges=simulation.age_edges.copy(),
        time_edges=run.scenario.start + simulation.edges[: frames + 1],
        error=simulation.error,
        counts=totals.counts,
        doses=totals.doses,
        band_edges=run.band_edges.copy(),
        by_age={name: values[:, unasked:] for name, values in totals.by_age.items()},
        doses_by_age={name: each[:, unasked:] for name, each in totals.doses_by_age.items()},
        _run=run,
        _notes=run.notes,
    )


def simulate(
    scenario: Scenario,
    times: Sequence[float] | Array | None = None,
    *,
    frames: int = FRAMES,
    ages: Sequence[float] | Array | None = None,
) -> TimeCourse:
    """Compute the time course from the scenario's start up to its horizon.

    Args:
        scenario: What to simulate.
        times: The calendar years at which to give totals; by default 1,001 even ones.
        frames: The number of equal spans of time over which age profiles are averaged. Neither
            this nor `times` changes the steps that the solver takes.
        ages: The lower edges in years of age bands, in which totals and outcomes are also given.
            Their error is controlled too, so the solver may take finer cells for their sake.

    Returns:
        A `TimeCourse`: totals in people, shape (times,), and densities, shape (ages, frames).

    Raises:
        InputError: If the start does not exist, or the run is too much work or overflows.
    """
    run = Run(scenario, times, frames, ages=ages)
    run.advance()
    if run.failure:
        raise run.failure
    return course_of(run)
