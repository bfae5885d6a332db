"""A simulation under way, which can be advanced a slice at a time."""

from __future__ import annotations

import time
from collections.abc import Sequence

import numpy as np

from epilexis.inputs import limits
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import beginning_of, system_of
from solvers.errors import InputError
from solvers.numerics.curves import Array
from solvers.numerics.pausing import pause_point
from solvers.numerics.quadrature import evenly, merged
from solvers.transient import richardson, stepping
from solvers.transient.adaptive import Simulation
from solvers.transient.infection_age import by_infection_age, lag_edges
from solvers.transient.resolution import least_work
from solvers.transient.tables import TIME

FRAMES = 200
SAMPLES = 1001


def _numbers(values: Sequence[float] | Array, most: int, name: str) -> Array:
    try:
        checked = np.array(values, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("must be a list of numbers", name) from None
    if checked.ndim != 1 or not 0 < len(checked) <= most:
        raise InputError(f"must be a list of 1 to {most:,} numbers", name)
    return checked


def _checked_times(times: Sequence[float] | Array, scenario: Scenario) -> Array:
    checked = _numbers(times, limits.MAX_TIMES, "times")
    first, last = scenario.start, scenario.start + scenario.horizon
    rounding = 1e-9 if first else 0.0  # of start + horizon
    outside = checked[~((checked >= first - rounding) & (checked <= last + rounding))]
    if len(outside):
        span = (
            f"the start, {first:.10g}, to {last:.10g}" if first else f"0 to the horizon, {last:g}"
        )
        raise InputError(f"must be from {span}, not {outside[0]:.10g}", "times")
    return checked


def _checked_ages(ages: Sequence[float] | Array, max_age: float) -> Array:
    checked = _numbers(ages, limits.MAX_AGE_BANDS, "ages")
    outside = checked[~((checked >= 0) & (checked < max_age))]
    if len(outside):
        raise InputError(
            f"are the lower edges of bands, so they must be from 0 to below the oldest age, "
            f"{max_age:g}, not {outside[0]:g}",
            "ages",
        )
    if (np.diff(checked) <= 0).any():
        raise InputError("must rise from each to the next", "ages")
    return checked


class Run:
    """A time course under way. See `simulate`, and `beginning_of` for `lenient`.

    A `draft` is one coarse run whose error is not estimated, at a fraction of the cost.
    """

    def __init__(
        self,
        scenario: Scenario,
        times: Sequence[float] | Array | None = None,
        frames: int = FRAMES,
        lenient: bool = False,
        ages: Sequence[float] | Array | None = None,
        draft: bool = False,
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
        if times is None:
            elapsed = evenly(horizon, SAMPLES - 1)
            self._dates = scenario.start + elapsed
        else:
            self._dates = _checked_times(times, scenario)
            elapsed = np.clip(self._dates - scenario.start, 0.0, horizon)
        distinct = merged(elapsed)
        self._order = distinct.searchsorted(elapsed)
        self.band_edges = np.zeros(0) if ages is None else _checked_ages(ages, scenario.max_age)
        self.beginning = beginning_of(scenario, lenient)
        bands = [] if ages is None else merged(self.band_edges, np.zeros(1)).tolist()
        self.simulation = self._simulation(distinct, evenly(horizon, frames), bands, draft)

    def _simulation(self, times: Array, edges: Array, ages: list[float], draft: bool) -> Simulation:
        start = self.beginning.start
        return Simulation(self.system, start, times, edges, self.tolerance, ages, draft=draft)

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
            pause_point()
            if time.perf_counter() > deadline:
                break

    @property
    def failure(self) -> InputError | None:
        """Why the run ended before its horizon, if it did."""
        year = self._year(self.simulation.time, 4)
        if self.simulation.stopped == stepping.OVERFLOW:
            return InputError(
                f"the population overflows (passes {stepping.MOST_PEOPLE:g}) in year {year}. "
                "End before then, or lower fertility",
                "horizon",
            )
        if self.simulation.stopped == stepping.RUNAWAY:
            return InputError(
                f"the force of infection overflows (passes {stepping.MOST_EXPOSURE:,.0f} per year) "
                f"in year {year}. End before then, or lower transmission or population growth",
                "horizon",
            )
        return None

    def _year(self, elapsed: float, digits: int) -> str:
        start = self.scenario.start
        return f"{round(start + elapsed, 2):g}" if start else f"{elapsed:.{digits}g}"

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what not to rely on."""
        simulation = self.simulation
        warnings = [self.beginning.note] if self.beginning.note else []
        if simulation.error > self.tolerance:
            warnings.append(
                f"The estimated error, {simulation.error:.2g} of a peak, misses the target of "
                f"{self.tolerance:g}. Do not rely on fine detail, or on late epidemics' timing."
            )
        if simulation.band_error > (target := richardson.BAND_TOLERANCE * self.tolerance):
            warnings.append(
                f"The estimated error in an age band, {simulation.band_error:.2g} of its peak, "
                f"misses the target of {target:g}. Wider bands would be more accurate."
            )
        if simulation.scarce_from <= self.scenario.horizon:
            year = self._year(simulation.scarce_from, 3)
            warnings.append(
                f"Fewer than one person is infected in year {year}; a real "
                "chain of infection would end there, so do not believe the later rebound."
                if simulation.rebounded
                else f"Fewer than one person is infected from year {year} on: a real chain of "
                "infection would have ended by then."
            )
        return tuple(warnings)

    def rows(self, with_crests: bool = False) -> Array:
        """Give the trace at the dates reached so far and, `with_crests`, at epidemic peaks."""
        simulation = self.simulation
        known = self._order < simulation.reached
        rows = simulation.samples.take(self._order[known], axis=0)
        rows[:, TIME] = self._dates[known]
        if not with_crests:
            return rows
        elapsed = simulation.crests[:, TIME]
        crests = simulation.crests[(elapsed > 0) & (elapsed <= self.scenario.horizon)]
        crests[:, TIME] += self.scenario.start
        rows = np.concatenate([rows, crests])
        return rows[np.argsort(rows[:, TIME])]

    def infection_age_density(self, time: float) -> tuple[Array, Array]:
        if not self.system.model.tracks_infection_age:
            raise InputError("this model does not track the time since infection")
        time = max(_checked_times([time], self.scenario).item() - self.scenario.start, 0.0)
        beginning, lags = self.beginning, lag_edges(self.system)
        # The same run again, with frames that are these lags before `time`.
        edges = np.unique(np.maximum(time - lags, 0.0))
        bins = self.simulation.age_edges
        again = Simulation(
            self.system, beginning.start, np.array([time]), edges, self.tolerance, bins=bins
        )
        while not again.finished:
            again.advance()
        infections, before = again.people[::-1, -2], beginning.state
        return lags, by_infection_age(before, beginning.moved, infections, bins, time, lags)
