"""Vaccination in one window of age, and what any schedule does to cases by age."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from epilexis.export.table import Table, Tabular
from epilexis.inputs import limits
from epilexis.jobs import options
from epilexis.jobs.local import Task
from epilexis.jobs.runner import Job, Observer, run
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from solvers.errors import InputError
from solvers.linear.reproduction import disease_free
from solvers.model.declaration import VACCINATION
from solvers.model.system import System
from solvers.numerics.curves import Array
from solvers.studies.critical_coverage import (
    INSTANT,
    Window,
    doses_per_birth,
    latest_start,
)

WIDTH = 0.5  # years, of a window when none is given
MOST_COVERAGE = 0.999999  # 100% would take endless doses
SAFE_SIDE = 1.0001  # on a critical rate that is applied, so that Rν is below 1, not at it
AGES = 50  # at most, on the curve of critical coverage
CRITICAL_COLUMNS = (
    "age_from_years",
    "age_to_years",
    "critical_rate_per_year",
    "critical_coverage",
    "doses_per_birth",
)
DOSES = (
    "Doses go to susceptible and immune people alike, at random, so one person may get several: "
    "a year's doses are ∫\u00a0ν(a)\u00a0N(a)\u00a0da."
)


def unvaccinated(scenario: Scenario) -> System:
    """Build the scenario's system without vaccination; refuse a model that has none."""
    model = spec_of(scenario).model
    if not model.has(VACCINATION):
        subject = "this model" if model.written else model.name
        advice = (
            "use critical_coverage for its doses"
            if model.doses
            else "give it a flow such as S -> R : vaccination"
            if model.written
            else "seir has"
        )
        raise InputError(f"{subject} has no {VACCINATION} to design; {advice}", "model")
    return system_of(scenario).unvaccinated()


def with_schedule(scenario: Scenario, curve: Any) -> Scenario:
    """Replace the scenario's vaccination, doses included, by `curve`, a rate per year by age."""
    document = scenario.to_dict()
    initial, timing = document["initial"], document.get("timing", {})
    timing.pop(VACCINATION, None)
    if initial["from"] == "endemic":  # that state may be gone once people are vaccinated
        initial["from"] = "endemic_unvaccinated"
    return scenario.with_parameters(**{VACCINATION: curve}).replace(
        initial=initial, doses=[], timing=timing
    )


def checked_window(scenario: Scenario, window: Sequence[float]) -> options.Span:
    """Check that a window is two ages in years, in order, within life and wide enough."""
    start, end = options.span(window, "window", scenario.max_age)
    if round(end - start, 12) < limits.MIN_WINDOW:
        raise InputError(f"must be at least {limits.MIN_WINDOW:g} years wide", "window")
    return start, end


def _with_window(scenario: Scenario, window: options.Span, rate: float) -> Scenario:
    start, end = window
    curve = {"shape": "window", "level": rate, "start": start, "width": round(end - start, 12)}
    return with_schedule(scenario, curve)


def with_coverage(scenario: Scenario, window: options.Span, coverage: float) -> Scenario:
    """Replace the scenario's vaccination by one campaign.

    It reaches the share `coverage` of a cohort between the two ages of `window`, in years.
    """
    hazard = -math.log1p(-options.number(coverage, "coverage", 0, MOST_COVERAGE))
    rate = hazard / (window[1] - window[0])
    if rate > limits.MAX_RATE:
        raise InputError(f"needs a rate above {limits.MAX_RATE:,g}. Widen the window", "coverage")
    return _with_window(scenario, window, rate)


@dataclass(frozen=True)
class CriticalVaccination(Tabular):
    """The vaccination that brings Rν to 1, as `critical_vaccination` returns it.

    The last four attributes are None where no rate suffices.

    Its table has one row.

    Attributes:
        window: The ages at which vaccination starts and ends, in years.
        R0: The reproduction number without vaccination.
        lowest_Rv: The reproduction number if everyone is vaccinated on entering the window.
        rate: The critical rate, in doses per person per year; 0 if none is needed.
        coverage: The share of a cohort that it reaches, 1 − exp(−rate × width).
        doses_per_birth: Doses given for each birth, in the disease-free state.
        scenario: The scenario with just over that rate; None too if it exceeds the rate limit.
    """

    window: tuple[float, float]
    R0: float
    lowest_Rv: float  # with everyone vaccinated on entering the window
    rate: float | None = None  # per year
    coverage: float | None = None  # 1 − exp(−rate × width)
    doses_per_birth: float | None = None
    scenario: Scenario | None = None  # with just over that rate, if a scenario can hold it

    def _table(self) -> Table:
        values = *self.window, self.rate, self.coverage, self.doses_per_birth
        return Table((*CRITICAL_COLUMNS, "R0", "lowest_Rv"), [(*values, self.R0, self.lowest_Rv)])


def critical_vaccination(scenario: Scenario, window: Sequence[float]) -> CriticalVaccination:
    """Find the constant rate of vaccination between two ages that brings Rν to 1.

    Args:
        scenario: A scenario whose model has vaccination. The window replaces its own.
        window: The ages at which vaccination starts and ends, in years.

    Returns:
        A `CriticalVaccination`, whose `rate` (per year) and `coverage` are None if none suffices.

    Raises:
        InputError: If the model has no vaccination, or the window is not within life.

    Example:
        >>> import epilexis
        >>> found = epilexis.critical_vaccination(epilexis.preset("measles"), (1, 1.5))
        >>> round(found.R0), round(found.coverage, 2)
        (15, 0.94)
    """
    system = unvaccinated(scenario)
    start, end = window = checked_window(scenario, window)
    ages = Window(system, start, end)
    numbers, rate = (ages.number(0.0), ages.number(INSTANT)), ages.critical_rate()
    if rate is None:
        return CriticalVaccination(window, *numbers)
    safe = float(f"{rate * SAFE_SIDE:.6g}")
    return CriticalVaccination(
        window,
        *numbers,
        rate,
        -math.expm1(-rate * (end - start)),
        doses_per_birth(disease_free(ages.at(rate))),
        _with_window(scenario, window, safe) if safe <= limits.MAX_RATE else None,
    )


def verdict(found: CriticalVaccination) -> str:
    """Say in words what coverage is needed, or why none is enough."""
    ages = "between ages {:g} and {:g}".format(*found.window)
    if found.rate is None or found.coverage is None:
        return (
            f"No coverage {ages} is enough. Even if everyone is vaccinated at {found.window[0]:g}, "
            f"younger people keep Rν at {found.lowest_Rv:.4g}."
        )
    if not found.rate:
        return f"No vaccination is needed: R₀ is {found.R0:.4g}, so the disease dies out anyway."
    coverage = f"{found.coverage:.2%}" if found.coverage < 0.9999 else "over 99.99%"
    return (
        f"Vaccinating {coverage} {ages}, at a rate of {found.rate:.4g} per year, brings the "
        f"reproduction number from {found.R0:.4g} to 1."
    )


@dataclass(frozen=True, eq=False, repr=False)
class CoverageByAge(Tabular):
    """Critical vaccination against age, as `coverage_by_age` returns it.

    The arrays have shape (windows,), and hold NaN where no rate suffices.

    Its table has a row for each window.

    Attributes:
        width: The width of each window, in years.
        latest_age: The last age in years at which a sufficient window can start, or None.
        ages: The ages at which the windows start, in years.
        rates: The critical rates, in doses per person per year.
        coverage: The shares of a cohort that they reach, from 0 to 1.
        doses_per_birth: Doses given for each birth, in the disease-free state.
        complete: False if the work was stopped early.
    """

    width: float
    latest_age: float | None  # no window that starts later is enough
    ages: Array  # at which the windows start
    rates: Array
    coverage: Array
    doses_per_birth: Array
    complete: bool

    def _facts(self) -> list[str]:
        enough = int(np.isfinite(self.coverage).sum())
        return [f"{len(self.ages)} windows of {self.width:g} years", f"{enough} can be enough"]

    def _table(self) -> Table:
        values = self.ages, self.ages + self.width, self.rates, self.coverage, self.doses_per_birth
        return Table(CRITICAL_COLUMNS, zip(*values, strict=True))


def last_chance(found: CoverageByAge) -> str:
    """Say in words how late vaccination may start."""
    if found.latest_age is None:
        return f"No single window of {found.width:g} years is enough, at any age."
    if not found.coverage.any():
        return "No vaccination is needed: the disease dies out anyway."
    return f"No coverage is enough if vaccination starts after age {found.latest_age:.3g}."


def _latest(scenario: Scenario, width: float) -> float | None:
    return latest_start(unvaccinated(scenario), width)


def _critical(scenario: Scenario, start: float, width: float) -> list[float | None]:
    found = critical_vaccination(scenario, (start, min(start + width, scenario.max_age)))
    return [start, found.rate, found.coverage, found.doses_per_birth]


def _round_ages(latest: float) -> Array:
    """Choose at most AGES round ages from 0 to `latest`."""
    unit = 10.0 ** math.floor(math.log10(latest / AGES))
    step = next(unit * size for size in (1, 2, 2.5, 5, 10) if AGES * unit * size >= latest)
    return np.arange(0, latest, step).round(12)


class CoverageScan(Job[CoverageByAge]):
    """The job behind `coverage_by_age`, which documents its arguments."""

    size = AGES + 1

    def __init__(self, scenario: Scenario, width: float = WIDTH) -> None:
        unvaccinated(scenario)
        self.scenario = scenario
        self.width = options.number(width, "width", 2 * limits.MIN_WINDOW, scenario.max_age)

    def rounds(self, answers: list[Any]) -> Iterator[list[Task]]:
        """Yield the search for the latest age, then a task for each window before it."""
        yield [partial(_latest, self.scenario, self.width)]
        starts = _round_ages(answers[0]) if answers[0] else np.zeros(1)
        yield [partial(_critical, self.scenario, start, self.width) for start in starts.tolist()]

    def result(self, answers: list[Any], complete: bool) -> CoverageByAge:
        """Gather the windows so far."""
        ages, rates, coverage, doses = np.array(answers[1:], float).reshape(-1, 4).T
        latest = answers[0] if answers else None
        return CoverageByAge(self.width, latest, ages, rates, coverage, doses, complete)


def coverage_by_age(
    scenario: Scenario, *, width: float = WIDTH, progress: Observer[CoverageByAge] | None = None
) -> CoverageByAge:
    """Find the critical vaccination in windows from birth to the last age that suffices.

    Args:
        scenario: A scenario whose model has vaccination. Each window replaces its own.
        width: The width of each window, in years.
        progress: Called after each step with an object that has `share`, from 0 to 1, and
            `result()`, the result so far. Raise StopIteration in it to stop with that result.

    Returns:
        A `CoverageByAge`, for at most 50 windows.

    Raises:
        InputError: If the model has no vaccination, or the width is out of range.

    Example:
        >>> import epilexis
        >>> found = epilexis.coverage_by_age(epilexis.preset("measles"))
        >>> round(found.latest_age, 1)
        4.9
    """
    return run(CoverageScan(scenario, width), workers=1, progress=progress)
