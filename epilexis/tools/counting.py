"""A run that counts a scenario's outcomes and doses, by calendar year and band of age."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epilexis.inputs import limits
from epilexis.jobs import options
from epilexis.results.run import Run
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import beginning_of, system_of
from epilexis.tools.tallies import Estimate, Tally
from solvers.errors import InputError
from solvers.model.declaration import VACCINATION, Count, Model
from solvers.model.system import System
from solvers.numerics.curves import Array, breakpoints
from solvers.numerics.lazy import cached_property
from solvers.numerics.quadrature import WEIGHTS, Grid, merged
from solvers.studies.effective_reproduction import EffectiveReproduction
from solvers.transient import richardson
from solvers.transient.adaptive import Simulation
from solvers.transient.cells import cell_edges
from solvers.transient.fixed_run import FixedRun, Scheme, Totals, read_trace
from solvers.transient.resolution import HIGHEST_COURANT, age_bin
from solvers.transient.stepping import Pace
from solvers.transient.tables import FIRST_TOTAL

CASES = "cases"
FRAMES = 120  # spans of time, for each of which R is found; so many dates of events may be added
DRAFT_FRAMES = 20
SAME = 1e-6  # years: closer dates or ages are one
LEAST_ERROR = 1e-5  # of any count, relative
RATE_DOSE_ERROR = 5e-3  # relative: doses at a rate come from the frames' mean populations
_WITHIN_A_FRAME = (np.arange(8) + 0.5) / 8


class Span(NamedTuple):
    """What is counted: events between two dates, in the age bands with these lower edges."""

    since: float
    until: float
    ages: tuple[float, ...] = (0.0,)

    @property
    def year_edges(self) -> Array:
        """The two dates, and each 1 January between them."""
        first, last = math.floor(self.since + SAME) + 1, math.ceil(self.until - SAME)
        return np.array([self.since, *range(first, last), self.until], float)


def checked_span(
    scenarios: Sequence[Scenario],
    since: float | None = None,
    until: float | None = None,
    ages: Sequence[float] | Array | None = None,
) -> Span:
    """Check what to count in some scenarios. The default is all that the first has in common."""
    starts = [each.start for each in scenarios]
    first, last = max(starts), min(starts) + limits.MAX_HORIZON
    end = starts[0] + scenarios[0].horizon
    if len(set(starts)) > 1 and first > min(end if until is None else last, last - 1):
        raise InputError(
            f"starts in year {starts[1]:g} and the scenario in year {starts[0]:g}, so they have "
            "no years in common. Give both the same start",
            "baseline",
        )
    since = first if since is None else options.number(since, "since", first, last)
    until = end if until is None else options.number(until, "until", first, last)
    if until - since < limits.MIN_YEARS * (1 - SAME):
        raise InputError(f"must be after the counting starts, in {since:g}, not {until:g}", "until")
    try:
        edges = np.array([0.0] if ages is None else ages, float, ndmin=1).tolist()
    except (TypeError, ValueError):
        raise InputError("must be a list of numbers", "ages") from None
    return Span(since, until, tuple(edges if edges[:1] == [0.0] else [0.0, *edges]))


def counting_cases(model: Model) -> Model:
    """Give a model that counts no `cases` that outcome: its new infections."""
    if CASES in model.outcomes:
        return model
    infected = {each.name for each in model.compartments if each.infected}
    driven = [flow for flow in model.flows if any(term.force for term in flow.terms)]
    entering = [flow for flow in driven if flow.target in infected]
    fresh = [flow for flow in entering if flow.source not in infected] or entering
    routes = dict.fromkeys((flow.source, flow.target) for flow in fresh)
    return replace(model, counts=(*(Count(CASES, *each) for each in routes), *model.counts))


def counting_system(scenario: Scenario) -> System:
    system = system_of(scenario)
    return replace(system, model=counting_cases(system.model))


def _apart(points: Array, end: float) -> Array:
    """Sort points into edges from 0 to `end`, and drop those that nearly repeat another."""
    inner = merged(points[(points > SAME) & (points < end - SAME)])
    return np.concatenate([[0.0], inner[np.diff(inner, prepend=0.0) > SAME], [end]])


def vaccinates_at_a_rate(system: System) -> bool:
    return system.without(VACCINATION) is not system


def _highest_nearby(gaps: Array) -> Array:
    """Take each year's gap or a neighbour's, since two runs can agree in one year by chance."""
    padded = np.concatenate([gaps[:1], gaps, gaps[-1:]])
    return np.maximum(gaps, np.maximum(padded[:-2], padded[2:]))


class Reproduction(NamedTuple):
    """R for the mean population of each span of time between `edges`; NaN where it has none."""

    edges: Array
    values: Array

    @property
    def times(self) -> Array:
        """The middle of each span."""
        return (self.edges[:-1] + self.edges[1:]) / 2


class CountingRun(Run):
    """Advance it like any `Run`. Once it has finished, read its results.

    A draft's errors are not estimated, and mean nothing.
    """

    def __init__(
        self, scenario: Scenario, span: Span, lenient: bool = False, draft: bool = False
    ) -> None:
        self.span = span
        horizon = max(round(span.until - scenario.start, 10), limits.MIN_YEARS)
        ending = scenario.replace(horizon=horizon)
        frames = DRAFT_FRAMES if draft else FRAMES
        super().__init__(ending, span.year_edges, frames, lenient, span.ages, draft)

    def _simulation(self, times: Array, edges: Array, ages: list[float], draft: bool) -> Simulation:
        """Count cases too, and cut the frames wherever R or the rate of vaccination jumps."""
        system = self.system = counting_system(self.scenario)
        first, last, oldest = system.start, self.span.until, system.max_age
        events = [each.dates(first, last) for each in system.campaigns]
        for each in system.variations.values():
            events += [f.breakpoints(first, last) for f in each.factors if not f.periodic]
        dates = [each - first for each in events if len(each) <= FRAMES]
        frames = _apart(
            np.concatenate([edges, times[:1], *dates[:FRAMES]])[: 3 * FRAMES], edges[-1]
        )
        cuts = [cell_edges(oldest, age_bin(oldest)), system.band_edges]
        cuts += [np.array([*ages, *(dose.age for dose in system.routine_doses)])]
        if vaccinates_at_a_rate(system):
            cuts += [breakpoints([system.curve(VACCINATION)], oldest)]
        bins = _apart(np.concatenate(cuts), oldest)
        start = self.beginning.start
        return Simulation(system, start, times, frames, self.tolerance, ages, bins, draft)

    @cached_property
    def _totals(self) -> Totals:
        return read_trace(self.system.model, self.simulation.samples)

    @cached_property
    def _rough_totals(self) -> Totals:
        """The same from a run that is twice as coarse, and is not corrected."""
        simulation = self.simulation
        if simulation.draft:
            return self._totals
        width, courant, stride = simulation.resolution
        pace = Pace(2 * courant if 2 * courant <= HIGHEST_COURANT else courant, 2 * stride)
        scheme = Scheme(self.system, 2 * width, simulation.ages)
        return FixedRun(scheme, simulation.start, pace).sample(simulation.times)

    def _total(self, column: int) -> Estimate[float]:
        """Read the increase of an outcome or a dose, by its place among all that a run totals."""
        sums = self.simulation.samples[:, FIRST_TOTAL + column]
        error = self.simulation.seen[richardson.ERROR, FIRST_TOTAL + column]
        ends = 2 if self.span.since > self.scenario.start else 1
        return Estimate(float(sums[-1] - sums[0]), float(max(ends * error, LEAST_ERROR * sums[-1])))

    def _tally(self, column: int, sums: Array, rough: Array) -> Tally:
        """Turn sums from the start, (dates, bands), into increases with their errors.

        The solver bounds the error of the sums, which is far more than that of one year's
        increase. So the gap to a coarser run stands for that, where it is less.
        """
        model, bands = self.system.model, sums.shape[1]
        first = FIRST_TOTAL + len(model.names) + len(model.outcomes) + len(model.doses)
        bounds = self.simulation.seen[richardson.ERROR, first + column * bands :][:bands]
        total, values = self._total(column), np.maximum(np.diff(sums, axis=0), 0.0)
        gaps, floor = values - np.diff(rough, axis=0), LEAST_ERROR * sums[-1]
        ends = 2 if self.span.since > self.scenario.start else 1
        yearly = np.fmin(_highest_nearby(np.abs(gaps.sum(axis=1))), 2 * total.error)
        each = np.fmin(_highest_nearby(np.abs(gaps)), 2 * bounds)
        return Tally(
            total,
            Estimate(values.sum(axis=1), np.maximum(yearly, floor.sum())),
            Estimate(values.sum(axis=0), np.maximum(ends * bounds, floor)),
            Estimate(values, np.maximum(each, floor)),
        )

    @cached_property
    def outcome_totals(self) -> dict[str, Estimate[float]]:
        """Each outcome's total. Unlike `outcomes`, it takes no further run."""
        model = self.system.model
        return {name: self._total(k) for k, name in enumerate(model.outcomes, len(model.names))}

    @cached_property
    def dose_total(self) -> Estimate[float]:
        model = self.system.model
        first = len(model.names) + len(model.outcomes)
        totals = [self._total(first + k) for k in range(len(model.doses))]
        return sum(totals, self._doses_at_a_rate.total)

    @cached_property
    def outcomes(self) -> dict[str, Tally]:
        model = self.system.model
        return {
            name: self._tally(k, self._totals.by_age[name], self._rough_totals.by_age[name])
            for k, name in enumerate(model.outcomes, len(model.names))
        }

    @cached_property
    def doses(self) -> dict[str, Tally]:
        """The doses that were given, by name. Those of a rate are named after its parameter."""
        model, sums = self.system.model, self._totals.doses_by_age
        given = {
            name: self._tally(k, sums[name], self._rough_totals.doses_by_age[name])
            for k, name in enumerate(model.doses, len(model.names) + len(model.outcomes))
            if sums[name].any()
        }
        if (at_a_rate := self._doses_at_a_rate).total.value:
            given[VACCINATION] = (
                at_a_rate + given[VACCINATION] if VACCINATION in given else at_a_rate
            )
        return given

    @cached_property
    def _doses_at_a_rate(self) -> Tally:
        simulation = self.simulation
        doses = _rate_doses(self.system, simulation.edges, simulation.age_edges, simulation.people)
        older = simulation.age_edges[:-1] + SAME >= np.array(simulation.ages)[:, None]
        by_band = doses @ (older & ~np.vstack([older[1:], np.zeros_like(older[:1])])).T
        sums = np.vstack([np.zeros(len(older)), by_band.cumsum(axis=0)])
        at_dates = np.array([np.interp(simulation.times, simulation.edges, s) for s in sums.T]).T
        return Tally.of(np.diff(at_dates, axis=0), max(self.tolerance, RATE_DOSE_ERROR))

    @cached_property
    def reproduction(self) -> Reproduction:
        simulation, start = self.simulation, self.scenario.start
        first = int(simulation.edges.searchsorted(simulation.times[0] - SAME))
        edges, bins = simulation.edges[first:], simulation.age_edges
        people = simulation.people[first:, : self.system.space.size]
        densities = people / (np.diff(edges)[:, None, None] * np.diff(bins))
        middles = (edges[:-1] + edges[1:]) / 2
        births = self._totals.uninfected_births + self._totals.infected_births
        dated = zip(middles, densities, np.interp(middles, simulation.times, births), strict=True)
        effective = EffectiveReproduction(self.system, bins)
        values = [effective.on(start + time, density, born) for time, density, born in dated]
        return Reproduction(start + edges, np.array(values))

    def smoothly(self, scenario: Scenario) -> tuple[dict[str, float], float]:
        """Total the outcomes and the doses of a scenario like this one, with this run's steps.

        The totals are then smooth in the parameters, as finite differences need.
        """
        system, simulation = counting_system(scenario), self.simulation
        width, courant, stride = simulation.resolution
        steps = math.ceil(width * max(1 / stride, self.system.fastest_rate / courant))
        scheme = Scheme(system, width, bins=simulation.age_edges)
        start = beginning_of(scenario, lenient=bool(self.beginning.note)).start
        pace = Pace(np.inf, width / steps)
        totals = FixedRun(scheme, start, pace).sample(simulation.times)
        doses = sum(float(sums[-1] - sums[0]) for sums in totals.doses.values())
        if vaccinates_at_a_rate(system):
            people, run = np.zeros_like(simulation.people), FixedRun(scheme, start, pace)
            run.run_until(simulation.horizon, scheme.frames(simulation.edges, people))
            by_frame = _rate_doses(system, simulation.edges, simulation.age_edges, people)
            doses += float(by_frame[simulation.edges[:-1] + SAME >= simulation.times[0]].sum())
        return {name: float(sums[-1] - sums[0]) for name, sums in totals.counts.items()}, doses


def _rate_doses(system: System, edges: Array, bins: Array, people: Array) -> Array:
    """Integrate the rate `vaccination` times all who are alive, over each frame and age bin."""
    years_lived = np.einsum("v,fvb->fb", system.space.people, people[:, : system.space.size])
    if not vaccinates_at_a_rate(system):
        return np.zeros_like(years_lived)
    grid = Grid(bins)
    if variation := system.variations.get(VACCINATION):
        dates = system.start + edges[:-1, None] + np.diff(edges)[:, None] * _WITHIN_A_FRAME
        rates = np.array([np.mean([variation.at(t)(grid.ages) for t in row], 0) for row in dates])
    else:
        rates = system.curve(VACCINATION)(grid.ages)
    return np.asarray(years_lived * (rates @ WEIGHTS))


def without_doses(scenario: Scenario) -> Scenario:
    """Drop all doses, and set the parameter `vaccination` to zero, as R0 does."""
    document = scenario.to_dict()
    document["doses"] = []
    if vaccinates_at_a_rate(spec_of(scenario).unmixed_system):
        document["parameters"][VACCINATION] = 0.0
        document.get("timing", {}).pop(VACCINATION, None)
    return Scenario(document)
