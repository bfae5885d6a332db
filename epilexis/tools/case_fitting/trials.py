"""The reports that a scenario expects, at trial values of its unknowns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epilexis.data.builtin.countries import country_in
from epilexis.data.importers.reports import Reports
from epilexis.inputs import limits
from epilexis.inputs.validation import unknown
from epilexis.jobs.runner import FAILURES
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.shapes import Constant
from epilexis.scenarios.to_system import beginning_of, system_of
from epilexis.tools.case_fitting.unknowns import Unknown, moved
from epilexis.tools.counting import counting_cases, counting_system
from solvers.errors import InputError
from solvers.linear.reproduction import evaluate
from solvers.model import expression
from solvers.model.declaration import REPORTING
from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.steady.discretised import DiscretisedSystem
from solvers.studies import expected_reports as expecting
from solvers.studies.count_fit import CountLikelihood
from solvers.studies.expected_reports import Calibration, Expected, Windows
from solvers.transient.resolution import Resolution, least_work
from solvers.transient.tabulate import Start

SLACK = 0.5 / 365  # years by which a report may precede a start that was rounded
KEPT_RUNS = 64


class OutsideRun(InputError):
    """Some reports lie outside the scenario's dates. This `start` and `horizon` hold them all."""

    start: float
    horizon: float


def outcomes_of(scenario: Scenario) -> list[str]:
    """List what reports can be of. A model that counts no `cases` has its new infections."""
    model = counting_cases(spec_of(scenario).model)
    return [*model.outcomes, *(each.name for each in model.shown)]


def is_counted(scenario: Scenario, outcome: str) -> bool:
    """Tell a count from a compartment, and refuse any other name."""
    if outcome not in outcomes_of(scenario):
        raise unknown("count or compartment", outcome, outcomes_of(scenario), "outcome")
    return outcome in counting_cases(spec_of(scenario).model).outcomes


def _outside(scenario: Scenario, reports: Reports) -> OutsideRun:
    first, last = float(reports.start.min()), float(reports.end.max())
    # An earlier start that is near is kept, since it may be the date of the first case.
    near = -SLACK <= first - scenario.start <= max(last - first, scenario.horizon)
    start = scenario.start if near else math.floor(first * 1e4 + 1e-6) / 1e4
    advice = ""
    if not near and country_in(scenario):  # its pyramid is that of one 1 January
        start, advice = math.floor(start), ", with the country's population of that year"
    horizon = max(math.ceil((last - start) * 1e4 - 1e-6) / 1e4, limits.MIN_YEARS)
    error = OutsideRun(
        f"the reports run from {first:.8g} to {last:.8g}, but the scenario from "
        f"{scenario.start:.8g} to {scenario.start + scenario.horizon:.8g}. A start of "
        f"{start:.10g} and a horizon of {horizon:.10g} would hold them all{advice}"
    )
    error.start, error.horizon = start, horizon
    return error


def windows_of(scenario: Scenario, reports: Reports) -> Windows:
    """Place the reports in the scenario's run, or say why they do not fit in it."""
    start, end = reports.start - scenario.start, reports.end - scenario.start
    if start.min() < -SLACK or start.max() > scenario.horizon + SLACK:
        raise _outside(scenario, reports)
    if (oldest := reports.youngest.max()) >= scenario.max_age:
        raise InputError(
            f"the reports have a group from age {oldest:g}, but nobody in the scenario passes "
            f"{scenario.max_age:g}. Raise max_age"
        )
    if least_work(system_of(scenario), float(end.max())) > limits.MAX_WORK_PER_TRIAL:
        raise InputError(
            f"the {end.max():.4g} years up to the last report are too much work to fit. Start "
            "later, or lower the fastest rate"
        )
    return Windows(np.maximum(start, 0.0), np.maximum(end, 0.0), reports.youngest, reports.oldest)


def _weighs_outcome(scenario: Scenario, outcome: str) -> bool:
    """Tell whether the model's own `count` line applies `reporting` already."""
    counts = [each for each in spec_of(scenario).model.counts if each.name == outcome]
    return any(REPORTING in expression.names(each.weight) for each in counts)


def _reported_share(scenario: Scenario, outcome: str) -> float:
    shape = spec_of(scenario).parameters.get(REPORTING)
    if shape is None or _weighs_outcome(scenario, outcome):
        return 1.0
    if not isinstance(shape, Constant):
        raise InputError(
            f"varies with age, so it must be the weight of the count, as in “count {outcome} "
            f"S -> I : {REPORTING}”",
            REPORTING,
        )
    return shape.peak(scenario.max_age)


def basic_number(scenario: Scenario) -> float | None:
    """Compute R0, if the model has one and it is above zero."""
    for threshold in spec_of(scenario).model.thresholds:
        if threshold.name == "R0":
            return evaluate(threshold, DiscretisedSystem.of(system_of(scenario))).value or None
    return None


class _Prepared(NamedTuple):
    system: System
    start: Start


class Trials:
    """Runs of a scenario at points in the coordinates of its unknowns. Recent ones are kept."""

    def __init__(
        self,
        scenario: Scenario,
        reports: Reports,
        outcome: str,
        unknowns: Sequence[Unknown] = (),
        overdispersed: bool = True,
    ) -> None:
        self.scenario, self.reports, self.outcome = scenario, reports, outcome
        self.unknowns, self.overdispersed = list(unknowns), overdispersed
        self.windows = windows_of(scenario, reports)
        self.share = _reported_share(scenario, outcome)
        self.lowest = np.array([each.lowest for each in unknowns])
        self.highest = np.array([each.highest for each in unknowns])
        # The reported share only multiplies the outcome, so changing it takes no run.
        after_run = not _weighs_outcome(scenario, outcome)
        self.only_scales = np.array([after_run and u.name == REPORTING for u in unknowns], bool)
        self.rough = expecting.rough_resolution(system_of(scenario))
        self.work = least_work(system_of(scenario), float(self.windows.end.max()))
        self._scenario = lru_cache(KEPT_RUNS)(self._make_scenario)
        self._prepared = lru_cache(4)(self._prepare)
        self._expected = lru_cache(KEPT_RUNS)(self._run)

    def __reduce__(self) -> tuple[type[Trials], tuple[object, ...]]:
        given = self.scenario, self.reports, self.outcome, self.unknowns, self.overdispersed
        return Trials, given

    def _key(self, point: Array) -> tuple[float, ...]:
        return tuple(point[~self.only_scales].tolist())

    def _make_scenario(self, key: tuple[float, ...]) -> Scenario:
        names = [
            u.name for u, idle in zip(self.unknowns, self.only_scales, strict=True) if not idle
        ]
        return moved(self.scenario, dict(zip(names, key, strict=True))) if key else self.scenario

    def _prepare(self, key: tuple[float, ...]) -> _Prepared:
        scenario = self._scenario(key)
        system = counting_system(scenario)
        if least_work(system, float(self.windows.end.max())) > limits.MAX_WORK_PER_TRIAL:
            raise InputError("the rates are too fast to simulate for so long")
        return _Prepared(system, beginning_of(scenario).start)

    def _run(self, key: tuple[float, ...], resolution: Resolution, rows: int) -> Expected:
        try:
            system, start = self._prepared(key)
            windows = self.windows.first(rows)
            return expecting.expected_reports(system, start, self.outcome, windows, resolution)
        except FAILURES:  # such as no endemic state to start from
            return Expected(np.full(rows, np.nan), 0.0)

    def why_no_run(self) -> InputError:
        """Explain why the scenario itself gives no expected reports."""
        try:
            self._prepared(self._key(np.zeros(len(self.unknowns))))
        except InputError as error:
            return error
        return InputError("the run overflows. Lower transmission or population growth")

    def means(self, point: Array, resolution: Resolution, rows: int = 0) -> Array:
        """Compute the first so many expected reports, or all; NaN where the run fails."""
        values = self._expected(self._key(point), resolution, rows or len(self.reports)).values
        return values * self.share * math.exp(point[self.only_scales].sum())

    def rescaled(self, point: Array, rows: int = 0) -> Array:
        """Move the reported share, if it is free, to where the totals agree."""
        if not self.only_scales.any():
            return point
        means = self.means(point, self.rough, rows)
        expected, reported = means.sum(), self.reports.values[: len(means)].sum()
        if not (expected > 1e-200 and reported):
            return point
        shifted = point + self.only_scales * math.log(reported / expected)
        return np.clip(shifted, self.lowest, self.highest)

    def smooth_resolution(self, point: Array, rows: int = 0) -> Resolution:
        """Choose steps that suit this point, and that do not change as the point moves."""
        pilot = self._expected(self._key(point), self.rough, rows or len(self.reports))
        return expecting.evenly_paced(self.rough, pilot.steps_per_year)

    def calibrated(self, point: Array, resolution: Resolution | None = None) -> Calibration:
        extent = self.scenario.max_age * float(self.windows.end.max())
        first = resolution or self.smooth_resolution(point)
        return expecting.calibrate(lambda each: self.means(point, each), first, extent)

    def likelihood(
        self, resolution: Resolution, corrections: Array | float = 1.0, rows: int = 0
    ) -> CountLikelihood:
        return CountLikelihood(
            self.reports.values[: rows or None],
            lambda point: corrections * self.means(point, resolution, rows),
            self.lowest,
            self.highest,
            self.overdispersed,
        )

    def log_r0(self, point: Array) -> float:
        try:
            return math.log(basic_number(self._scenario(self._key(point))) or math.nan)
        except FAILURES:
            return math.nan

    def scenario_at(self, point: Array) -> Scenario:
        names = [each.name for each in self.unknowns]
        return moved(self.scenario, dict(zip(names, point.tolist(), strict=True)))


def expected_of(scenario: Scenario, reports: Reports, outcome: str, draft: bool = False) -> Array:
    """Compute the reports that a scenario expects as it stands; a `draft` from one rough run."""
    trials, here = Trials(scenario, reports, outcome), np.zeros(0)
    if np.isnan(rough := trials.means(here, trials.rough)).any():
        raise trials.why_no_run()
    if draft:
        return rough
    resolution, corrections, _ = trials.calibrated(here)
    return corrections * trials.means(here, resolution)
