"""What a programme averts, and the doses that it takes, against a baseline."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from epilexis import presenting
from epilexis.export.table import Table, Tabular
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.to_system import system_of
from epilexis.tools.counting import (
    CASES,
    CountingRun,
    Reproduction,
    Span,
    checked_span,
    without_doses,
)
from epilexis.tools.tallies import Estimate, Tally, ratio
from solvers.errors import InputError
from solvers.model.declaration import VACCINATION
from solvers.numerics.curves import Array
from solvers.numerics.lazy import cached_property

if TYPE_CHECKING:
    import plotly.graph_objects as go

NEW_INFECTIONS = "Cases are new infections"
COLUMNS = (
    "quantity",
    "kind",
    "from_year",
    "to_year",
    "age_from_years",
    "age_to_years",
    "number",
    "error",
)


@dataclass(frozen=True, eq=False, repr=False)
class Impact(Tabular):
    """Outcomes and doses by year and age, against a baseline, as `impact` returns them.

    Each count of outcomes or doses is a `Tally`.

    Its table has a row for each tally, year and band of age. Its further table is "reproduction".

    Attributes:
        scenario: The scenario with the programme.
        baseline: What it is compared with. None if there is nothing: it has no doses, and no
            baseline was given. The baseline's tallies and `averted` are then empty.
        year_edges: The calendar years between which is counted, shape (years + 1,).
        age_edges: The edges of the age bands in years, shape (bands + 1,).
        outcomes: The scenario's outcomes, by name.
        baseline_outcomes: The baseline's.
        averted: The baseline's outcomes less the scenario's, for those that both count.
        doses: The doses given, by name, to immune people too.
        baseline_doses: The baseline's.
        extra_doses: All the scenario's doses less all the baseline's.
        doses_per_averted: By outcome, the extra doses for each one averted, as a `value` and an
            `error`. None unless both are surely positive.
        warnings: Caveats, as sentences.
    """

    scenario: Scenario
    baseline: Scenario | None
    year_edges: Array
    age_edges: Array
    outcomes: dict[str, Tally]
    baseline_outcomes: dict[str, Tally]
    averted: dict[str, Tally]
    doses: dict[str, Tally]
    baseline_doses: dict[str, Tally]
    extra_doses: Tally
    doses_per_averted: dict[str, Estimate[float] | None]
    warnings: tuple[str, ...]
    _runs: Sequence[CountingRun] = field(repr=False)

    @cached_property
    def reproduction(self) -> Reproduction:
        """R from the people and rates of each date: `values` at `times`, in calendar years."""
        return self._runs[0].reproduction

    @cached_property
    def baseline_reproduction(self) -> Reproduction | None:
        """The same for the baseline."""
        return self._runs[1].reproduction if self.baseline else None

    def _other_tables(self) -> dict[str, Callable[[Any], Table]]:
        return {"reproduction": reproduction_table}

    def plot(self, kind: str = "by_year", *, outcome: str | None = None) -> go.Figure:
        """Return a Plotly figure of the scenario against its baseline.

        Args:
            kind: An outcome "by_year" or "by_age", or "reproduction" for R over time.
            outcome: Which to draw; by default the first.
        """
        return presenting.figure(self, kind, outcome)

    def _facts(self) -> list[str]:
        found = [f"{each.total} {name}" for name, each in self.outcomes.items()]
        found += [f"{each.total} {name} averted" for name, each in self.averted.items()]
        return [f"{self.year_edges[0]:.10g} to {self.year_edges[-1]:.10g}", *found]

    def _table(self) -> Table:
        return Table(COLUMNS, self._rows())

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        kinds = {
            "outcome": self.outcomes,
            "baseline_outcome": self.baseline_outcomes,
            "averted": self.averted,
            "doses": self.doses,
            "baseline_doses": self.baseline_doses,
        }
        for kind, tallies in kinds.items():
            for name, tally in tallies.items():
                for row, years in enumerate(pairwise(self.year_edges)):
                    for column, ages in enumerate(pairwise(self.age_edges)):
                        cell = tally.by_year_and_age[row, column]
                        yield name, kind, *years, *ages, cell.value, cell.error


def reproduction_table(result: Impact) -> Table:
    """Tabulate R, with a row for each run and span of time."""
    runs = {"scenario": result.reproduction, "baseline": result.baseline_reproduction}
    rows = (
        (name, *years, value)
        for name, each in runs.items()
        if each
        for years, value in zip(pairwise(each.edges), each.values, strict=True)
    )
    return Table(("run", "from_year", "to_year", "reproduction_number"), rows)


class Comparison(NamedTuple):
    """The scenario and then its baseline, if it has one, and what is counted in them."""

    scenarios: tuple[Scenario, ...]
    span: Span


def comparison_of(
    scenario: Scenario,
    baseline: Scenario | None = None,
    since: float | None = None,
    until: float | None = None,
    ages: Sequence[float] | Array | None = None,
) -> Comparison:
    """Check the arguments of `impact`, and fill in its defaults."""
    if baseline is None and (plain := without_doses(scenario)) != scenario:
        baseline = plain
    if baseline is not None:
        spec_of(baseline)  # refuses anything but a scenario
    scenarios = (scenario,) if baseline is None else (scenario, baseline)
    return Comparison(scenarios, checked_span(scenarios, since, until, ages))


@contextmanager
def naming_baseline(is_baseline: bool) -> Iterator[None]:
    """Make an error in the baseline say that it is the baseline's."""
    try:
        yield
    except InputError as error:
        if is_baseline:
            raise InputError(str(error), "baseline") from None
        raise


def finished_runs(comparison: Comparison, lenient: bool = False) -> list[CountingRun]:
    """Run both scenarios to the end."""
    runs: list[CountingRun] = []
    for scenario in comparison.scenarios:
        with naming_baseline(bool(runs)):
            run = CountingRun(scenario, comparison.span, lenient)
            run.advance()
            if run.failure:
                raise run.failure
        runs.append(run)
    return runs


def _starts_vaccinated(scenario: Scenario) -> bool:
    system = system_of(scenario)
    vaccinating = bool(system.dose_jumps) or system.is_used(VACCINATION)
    return vaccinating and spec_of(scenario).origin != "endemic_unvaccinated"


def _notes_on_counting(scenarios: Sequence[Scenario], span: Span) -> Iterator[str]:
    """Say what the numbers mean, where a reader could take them for something else."""
    scenario, models = scenarios[0], [spec_of(each).model for each in scenarios]
    if any(CASES not in model.outcomes for model in models):
        whose = "the model" if CASES not in models[0].outcomes else "the baseline's model"
        yield f"{NEW_INFECTIONS}, since {whose} has no line “count cases”."
    if len(scenarios) == 1:
        yield "The scenario has no doses and no baseline was given, so nothing is compared."
        return
    named = [{CASES, *model.outcomes} for model in models]
    if alone := sorted(named[0] ^ named[1]):
        yield f"Only one of the two models counts {', '.join(alone)}, so that is not compared."
    if scenario.start != scenarios[1].start:
        yield f"The baseline starts in {scenarios[1].start:g}, the scenario in {scenario.start:g}."
    if _starts_vaccinated(scenario) and not _starts_vaccinated(scenarios[1]):
        yield (
            "The scenario starts with people whom its routine vaccination reached earlier, and "
            "the baseline without. Their protection counts as averted, but their doses do not "
            "count. For a new programme, start from the endemic state before vaccination."
        )
    first, campaigns = scenario.start, system_of(scenario).campaigns
    if missed := [each for each in campaigns if not len(each.dates(first, span.until))]:
        dates = ", ".join(f"{each.time:g}" for each in missed[:3])
        yield f"The run, from {first:g} to {span.until:g}, leaves out the campaign of {dates}."


def run_warnings(runs: Sequence[CountingRun]) -> list[str]:
    """Gather the caveats on the runs themselves."""
    run, *others = runs
    return [*run.notes, *(f"In the baseline: {note}" for each in others for note in each.notes)]


def _all_of(doses: Mapping[str, Tally], nothing: Tally) -> Tally:
    return sum(doses.values(), nothing)


def compare(comparison: Comparison, runs: Sequence[CountingRun]) -> Impact:
    """Put the finished runs of a comparison side by side."""
    (scenario, *others), span = comparison
    run, base = runs[0], runs[1] if others else None
    before, doses_before = (base.outcomes, base.doses) if base else ({}, {})
    averted = {name: before[name] - each for name, each in run.outcomes.items() if name in before}
    nothing = Tally.of(np.zeros((len(span.year_edges) - 1, len(span.ages))))
    extra = _all_of(run.doses, nothing) - _all_of(doses_before, nothing)
    warnings = [*_notes_on_counting(comparison.scenarios, span), *run_warnings(runs)]
    if unsure := [name for name, each in averted.items() if not each.total.resolved]:
        warnings.append(
            f"The difference in {' and '.join(unsure)} is within the error of the two runs, so "
            "not even its sign is known. A lower `tolerance` narrows that error."
        )
    return Impact(
        scenario=scenario,
        baseline=others[0] if others else None,
        year_edges=span.year_edges,
        age_edges=np.array([*span.ages, max(each.max_age for each in comparison.scenarios)]),
        outcomes=run.outcomes,
        baseline_outcomes=before,
        averted=averted,
        doses=run.doses,
        baseline_doses=doses_before,
        extra_doses=extra,
        doses_per_averted={name: ratio(extra.total, each.total) for name, each in averted.items()},
        warnings=tuple(warnings),
        _runs=runs,
    )


def impact(
    scenario: Scenario,
    baseline: Scenario | None = None,
    *,
    since: float | None = None,
    until: float | None = None,
    ages: Sequence[float] | Array | None = None,
) -> Impact:
    """Count outcomes and doses by year and age, and what is averted against a baseline.

    The outcomes are the model's `count` lines. A model that counts no `cases` gets them too: its
    new infections. The error of a difference is the sum of the two runs' errors.

    Args:
        scenario: The scenario with the programme.
        baseline: The scenario to compare with. By default it is the same one without `doses`, and
            with the parameter `vaccination` at zero.
        since: The date from which to count; by default the start, or the later of two.
        until: The date at which to stop, where 2040 is 1 January 2040; by default the scenario's
            end. Both scenarios are run that far, whatever their horizons.
        ages: The lower edges of age bands, in years. The first band always starts at birth.

    Returns:
        An `Impact`, with the tallies of both scenarios, their differences, and R over time.

    Raises:
        InputError: If a date or an age is outside the scenarios, or one of them cannot be run.

    Example:
        >>> import epilexis
        >>> found = epilexis.impact(epilexis.preset("measles_two_doses"), until=10, ages=[0, 5])
        >>> round(found.averted["deaths"].total.value, -3)
        14000.0
        >>> found.outcomes["cases"].by_year_and_age.value.shape
        (10, 2)
    """
    comparison = comparison_of(scenario, baseline, since, until, ages)
    return compare(comparison, finished_runs(comparison))
