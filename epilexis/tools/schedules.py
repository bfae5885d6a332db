"""The vaccination schedule with the fewest doses, or the lowest Rν for a budget."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from epilexis.export.table import Table, Tabular
from epilexis.inputs import limits
from epilexis.jobs import options
from epilexis.jobs.local import Task
from epilexis.jobs.runner import Job, Observer, run
from epilexis.scenarios.scenario import Scenario
from epilexis.scenarios.to_system import system_of
from epilexis.tools.vaccination import MOST_COVERAGE, WIDTH, unvaccinated, with_schedule
from solvers.errors import InputError
from solvers.linear.reproduction import disease_free
from solvers.numerics.curves import Array
from solvers.steady.discretised import DiscretisedSystem
from solvers.studies.critical_coverage import doses_per_birth, reproduction_number
from solvers.studies.optimal_schedule import ELIMINATED, Problem, Windows, obstacle

HIGHEST_COVERAGE = 0.99
CLOSE_ENOUGH = 1e-4  # to the optimum, as a share of the doses or of Rν
MOST_ROUNDS = 60


@dataclass(frozen=True)
class Campaign:
    """Vaccination at a constant rate in one window of age.

    Attributes:
        start: The age at which it starts, in years.
        end: The age at which it ends, in years.
        rate: Doses per person per year.
        coverage: The share of a cohort that it reaches, 1 − exp(−rate × (end − start)).
    """

    start: float
    end: float
    rate: float
    coverage: float


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Tabular):
    """A vaccination schedule, as `best_schedule` returns it.

    Its table has a row for each campaign.

    Attributes:
        scenario: The scenario with this schedule as its vaccination.
        campaigns: By age, with `start` and `end` (years), `rate` (per year) and `coverage`.
        coverage: The share of a cohort that gets at least one dose, from 0 to 1.
        doses_per_birth: Doses given for each birth, in the disease-free state.
        Rv: The reproduction number under this schedule.
        warnings: Caveats, as sentences.
        complete: False if the work was stopped early.
    """

    scenario: Scenario  # with this schedule as its vaccination
    campaigns: tuple[Campaign, ...]
    coverage: float  # the share of a cohort that gets at least one dose
    doses_per_birth: float
    Rv: float
    warnings: tuple[str, ...]
    complete: bool

    def _facts(self) -> list[str]:
        windows = [f"{c.coverage:.1%} at ages {c.start:.3g} to {c.end:.3g}" for c in self.campaigns]
        return [*windows, f"{self.doses_per_birth:.3g} doses per birth", f"Rv {self.Rv:.4g}"]

    def _table(self) -> Table:
        columns = "age_from_years", "age_to_years", "rate_per_year", "coverage"
        return Table(columns, map(astuple, self.campaigns))


def _edges(earliest: float, width: float, max_age: float) -> Array:
    count = math.floor((max_age - earliest) / width + 1e-9)
    return np.minimum(np.round(earliest + width * np.arange(count + 1), 9), max_age)


@lru_cache(maxsize=1)
def _windows(scenario: Scenario, earliest: float, width: float) -> Windows:
    return Windows(unvaccinated(scenario), _edges(earliest, width, scenario.max_age))


def _round(
    scenario: Scenario,
    layout: tuple[float, float],
    most_hazard: float,
    budget: float | None,
    used: list[list[float]] | None,
    promising: list[int],
) -> dict[str, Any]:
    """Improve on `used`, pairs of window and hazard; without it, start at the earliest age."""
    windows = _windows(scenario, *layout)
    hazards = np.zeros(len(windows.costs))
    for index, hazard in used or ():
        hazards[int(index)] = hazard
    gap = math.inf
    if used is None:
        hazards[0] = min(most_hazard, (budget or 0.0) / max(windows.costs[0], 1e-300))
    else:
        hazards, more, gap = Problem(windows, most_hazard, budget).improved(hazards, promising)
        promising = more.tolist()
    return {
        "used": [[int(index), float(hazards[index])] for index in np.flatnonzero(hazards)],
        "number": math.exp(windows.log_number(hazards)[0]),
        "promising": promising,
        "gap": min(float(gap), 1.0),
    }


class Designing(Job[Schedule]):
    """The job behind `best_schedule`, which documents its arguments."""

    size = 12

    def __init__(
        self,
        scenario: Scenario,
        budget: float | None = None,
        earliest_age: float = 0.0,
        highest_coverage: float = HIGHEST_COVERAGE,
        width: float = WIDTH,
    ) -> None:
        system, max_age = unvaccinated(scenario), scenario.max_age
        if reason := obstacle(system):
            raise InputError(reason, "model")
        self.scenario = scenario
        self.budget = (
            None if budget is None else options.number(budget, "budget", 0, limits.MAX_DOSES)
        )
        narrowest = max(max_age / limits.MAX_WINDOWS, 2 * limits.MIN_WINDOW)
        width = options.number(width, "width", narrowest, max_age)
        self.layout = options.number(earliest_age, "earliest_age", 0, max_age - width), width
        self.coverage = options.number(highest_coverage, "highest_coverage", 0, MOST_COVERAGE)
        self.most_hazard = -math.log1p(-self.coverage)
        self.R0 = reproduction_number(DiscretisedSystem.of(system))

    def _descend(
        self, answers: list[Any], budget: float | None, low: float
    ) -> Iterator[list[Task]]:
        """Yield rounds until nothing is left to gain, or until Rν is below `low`."""
        promising: list[int] = []
        for _ in range(MOST_ROUNDS):
            if answers[-1]["number"] < low:
                return
            yield [self._task(budget, answers[-1]["used"], promising)]
            before, after = answers[-2:]
            stuck = after["used"] == before["used"] and after["promising"] == promising
            if after["gap"] < CLOSE_ENOUGH or stuck:
                return
            promising = after["promising"]

    def _task(
        self, budget: float | None, used: list[list[float]] | None, promising: list[int]
    ) -> Task:
        return partial(
            _round, self.scenario, self.layout, self.most_hazard, budget, used, promising
        )

    def rounds(self, answers: list[Any]) -> Iterator[list[Task]]:
        """Yield one improvement at a time: first to lower Rν, then to save doses."""
        needless = (1 if self.budget is None else 0) >= self.R0
        if needless or not self.most_hazard or self.budget == 0:
            return
        # Elimination starts from a schedule that achieves it, found as if doses were no object.
        plenty = 2 * self.most_hazard if self.budget is None else self.budget
        yield [self._task(plenty, None, [])]
        yield from self._descend(answers, plenty, ELIMINATED if self.budget is None else 0)
        if self.budget is None and answers[-1]["number"] < ELIMINATED:
            yield from self._descend(answers, None, 0)

    def _campaigns(self, used: list[list[float]]) -> Iterator[Campaign]:
        edges = _edges(*self.layout, self.scenario.max_age).tolist()
        for index, hazard in used:
            start, end = edges[int(index) : int(index) + 2]
            # Eight digits, rounded down so that the budget and the highest coverage hold.
            rate = float(f"{hazard / (end - start) * (1 - 2e-7):.8g}")
            yield Campaign(start, end, rate, -math.expm1(-rate * (end - start)))

    def result(self, answers: list[Any], complete: bool) -> Schedule:
        """Turn the latest hazards into campaigns, and compute their Rν and doses afresh."""
        useful = answers and answers[-1]["number"] < (1 - 1e-8) * self.R0
        campaigns = tuple(self._campaigns(answers[-1]["used"] if useful else []))
        scenario = with_schedule(self.scenario, _curve(campaigns))
        discretised = DiscretisedSystem.of(system_of(scenario))
        number, warnings = reproduction_number(discretised), []
        if complete and self.budget is None and number > 1:
            warnings.append(
                f"No schedule from age {self.layout[0]:g} that reaches at most "
                f"{100 * self.coverage:g}% eliminates the disease. This one has the lowest Rν."
            )
        if complete and answers and answers[-1]["gap"] > 10 * CLOSE_ENOUGH:
            warnings.append(f"Another schedule may be better, by up to {answers[-1]['gap']:.1%}.")
        coverage = 1 - math.prod(1 - each.coverage for each in campaigns)
        doses = doses_per_birth(disease_free(discretised))
        return Schedule(scenario, campaigns, coverage, doses, number, tuple(warnings), complete)


def _curve(campaigns: tuple[Campaign, ...]) -> Any:
    """Write campaigns as a scenario's vaccination curve."""
    if not campaigns:
        return 0.0
    if len(campaigns) == 1:
        (only,) = campaigns
        width = round(only.end - only.start, 9)
        return {"shape": "window", "level": only.rate, "start": only.start, "width": width}
    steps = {0.0: 0.0}
    for each in campaigns:
        steps |= {each.start: each.rate, each.end: 0.0}
    return {"ages": list(steps), "values": list(steps.values()), "interpolation": "step"}


def best_schedule(
    scenario: Scenario,
    *,
    budget: float | None = None,
    earliest_age: float = 0.0,
    highest_coverage: float = HIGHEST_COVERAGE,
    width: float = WIDTH,
    progress: Observer[Schedule] | None = None,
) -> Schedule:
    """Find the schedule that eliminates with the fewest doses, or the best for a budget.

    It optimises the rates in a few windows of age, and adds the windows that the gradient favours,
    until at most 0.01% is left to gain. Doses go to the immune as well.

    Args:
        scenario: A scenario with vaccination, fixed births and no vertical transmission. The
            schedule replaces its own vaccination.
        budget: Doses per birth. If given, the schedule has the lowest Rν for so many.
        earliest_age: The age in years at which the first campaign may start. Others start whole
            widths later.
        highest_coverage: The largest share of a cohort that all campaigns together may reach.
        width: The width of each campaign, in years of age.
        progress: Called after each step with an object that has `share`, from 0 to 1, and
            `result()`, the result so far. Raise StopIteration in it to stop with that result.

    Returns:
        A `Schedule`. If none can eliminate, it is the one with the lowest Rν, with a warning.

    Raises:
        InputError: If the scenario is of another kind, or an argument is out of range.

    Example:
        >>> import epilexis
        >>> best = epilexis.best_schedule(epilexis.preset("measles"), earliest_age=1)
        >>> [(each.start, each.end, round(each.coverage, 2)) for each in best.campaigns]
        [(1.0, 1.5, 0.94)]
        >>> best.Rv < 1
        True
    """
    job = Designing(scenario, budget, earliest_age, highest_coverage, width)
    return run(job, workers=1, progress=progress)
